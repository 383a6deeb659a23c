"""Distances along and across a straight or curved line."""

from functools import cached_property
from typing import Any

import numpy as np
import shapely

from flightpath._utils.arrays import Floats, Ints, Points, as_pairs, path_distance

# For so few pairs of a point and a station, trying each is faster than loading and building a tree.
_FEW_PAIRS = 50_000


class Polyline:
    """A line through `points`, carried straight on beyond both ends."""

    def __init__(self, points: Points) -> None:
        self.points = points[np.r_[True, np.diff(points) != 0]]
        if len(self.points) < 2:
            raise ValueError("a line needs two different points")
        self.along_m = path_distance(self.points)
        self.length_m = float(self.along_m[-1])
        self.directions = np.diff(self.points) / np.diff(self.along_m)

    @property
    def chord(self) -> complex:
        return complex(self.points[-1] - self.points[0])

    def segment_at(self, along_m: Floats) -> Ints:
        return self.along_m[1:-1].searchsorted(along_m, side="right")

    def at(self, along_m: Floats) -> Points:
        segment = self.segment_at(along_m)
        return self.points[segment] + (along_m - self.along_m[segment]) * self.directions[segment]

    def between(self, start_m: float, end_m: float) -> Points:
        inner = self.along_m[1:-1]
        return self.at(np.concatenate([[start_m], inner[(inner > start_m) & (inner < end_m)], [end_m]]))

    @cached_property
    def _stations(self) -> tuple[Points, Ints]:
        along_m = np.union1d(self.along_m, np.linspace(0, self.length_m, 500))
        return self.at(along_m), self.segment_at(along_m)

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(as_pairs(self._stations[0]))

    def _near_segments(self, points: Points) -> Ints:
        stations, segments = self._stations
        if len(points) * len(stations) <= _FEW_PAIRS:
            return segments[np.abs(points[:, None] - stations).argmin(1)]
        return segments[self._tree.query(as_pairs(points))[1]]

    def locate(self, points: Points) -> tuple[Floats, Floats]:
        """Each point's distance along the line, and to the left of it.

        >>> along_m, left_m = Polyline(np.array([0, 100, 100 + 100j])).locate(np.array([-5 + 2j, 103 + 40j]))
        >>> along_m.tolist(), left_m.tolist()
        ([-5.0, 140.0], [2.0, -3.0])
        """
        last = len(self.directions) - 1
        if last == 0:
            local = (points - self.points[0]) * np.conj(self.directions[0])
            return local.real, local.imag
        near = (self._near_segments(points) + np.array([[-1], [0], [1]])).clip(0, last)
        local = (points - self.points[near]) * np.conj(self.directions[near])
        within = local.real.clip(0, np.diff(self.along_m)[near])
        best = np.abs(local - within).argmin(0), np.arange(len(points))
        segment = near[best]
        local = local[best]
        within = within[best]
        beyond = ((segment == 0) & (local.real < 0)) | ((segment == last) & (local.real > within))
        within = np.where(beyond, local.real, within)
        return self.along_m[segment] + within, np.copysign(np.abs(local - within), local.imag)


def shape_fixes(points: Points, tolerance_m: float) -> Ints:
    """The indices of the points that give a line its shape to within `tolerance_m`."""
    if len(points) < 3:
        return np.arange(len(points))
    line = shapely.linestrings(points.real, points.imag, np.arange(len(points)))
    kept = shapely.get_coordinates(shapely.simplify(line, tolerance_m, preserve_topology=False), include_z=True)
    return np.union1d(kept[:, 2].astype(int), [0, len(points) - 1])
