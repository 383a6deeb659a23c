"""The reference lines: those that were planned, and those that were inferred from the flights."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np
import shapely

from flightpath._utils.arrays import Floats, Ints, Points, as_pairs, sample, typical, unit
from flightpath.stages.lines.blocks import REPEAT_SPACINGS
from flightpath.stages.lines.passes import families, plain_name
from flightpath.stages.lines.polyline import Polyline
from flightpath.stages.lines.ties import FAMILY_DEG, find_ties

# The lane of a line that has no neighbour.
_LONE_LANE_M = 500.0
# Within this share of a lane a track is still on its line. Further off, it could as well be on the next one.
OWN_LANE = 0.75
# This many points along all lines are enough to find the nearest line, and fit in memory.
_MOST_STATIONS = 2_000_000


def lane_widths(lines: Sequence[Polyline]) -> Floats:
    """The width of the lane that belongs to each line: the spacing of the lines of its direction."""
    lengths = np.array([line.length_m for line in lines])
    widths = np.full(len(lines), _LONE_LANE_M)
    for _, members in families(np.array([line.chord for line in lines]), FAMILY_DEG):
        shapes = [shapely.linestrings(as_pairs(lines[k].points)) for k in members]
        middles = shapely.line_interpolate_point(sample(np.array(shapes), 20), 0.5, normalized=True)
        apart = shapely.distance(middles[:, None], shapes)
        nearest = np.where(apart > 1, apart, np.inf).min(1)
        nearest = nearest[np.isfinite(nearest)]
        # A line that was flown again under another name is no neighbour of itself.
        is_next = nearest > REPEAT_SPACINGS * np.quantile(nearest, 0.9) if len(nearest) else []
        widths[members] = typical(nearest[is_next], _LONE_LANE_M)
    # Ties lie far apart, but are flown as closely as traverses.
    return np.minimum(widths, np.maximum(lengths / 5, widths.min())).clip(max=2 * np.median(widths))


class ReferenceLines:
    """Lines by their names, indexed by position and direction. All are planned, but for those named as `inferred`.

    If no `ties` are given, they are told by the names and the geometry.
    """

    def __init__(
        self, lines: Mapping[str, Points], ties: Collection[str] | None = None, inferred: Collection[str] = ()
    ) -> None:
        self.lines = {name: Polyline(points) for name, points in lines.items()}
        self.names = list(self.lines)
        self.inferred = frozenset(inferred)
        if ties is None:
            ends = np.array([line.points[[0, -1]] for line in self.lines.values()])
            ties = list(compress(self.names, find_ties(ends, self.names)))
        self.ties = frozenset(ties)
        self._by_plain_name = {plain_name(name): name for name in reversed(self.names)}

    def is_planned(self, name: str) -> bool:
        return name in self.lines and name not in self.inferred

    def namesake(self, label: str) -> str | None:
        """The line that a label names, whatever an operator added to it."""
        return label if label in self.lines else self._by_plain_name.get(plain_name(label))

    @cached_property
    def lanes_m(self) -> dict[str, float]:
        return dict(zip(self.names, lane_widths(list(self.lines.values())).tolist(), strict=True))

    @cached_property
    def _usual_lane_m(self) -> float:
        return float(np.median(list(self.lanes_m.values())))

    def _keys(self, points: Points, directions: Points) -> Floats:
        # The doubled angle makes a line and its reverse the same.
        return np.hstack([as_pairs(points), as_pairs(self._usual_lane_m * unit(directions) ** 2)])

    @cached_property
    def _stations(self) -> tuple[Any, Ints]:
        """A tree of points along all lines, and the number of the line of each."""
        from scipy.spatial import KDTree

        shapes = list(self.lines.values())
        every_m = max(self._usual_lane_m / 2, sum(line.length_m for line in shapes) / _MOST_STATIONS)
        points = []
        directions = []
        for line in shapes:
            along_m = np.linspace(0, line.length_m, int(line.length_m / every_m) + 2)
            points.append(line.at(along_m))
            directions.append(line.directions[line.segment_at(along_m)])
        tree = KDTree(self._keys(np.concatenate(points), np.concatenate(directions)), balanced_tree=False)
        return tree, np.repeat(np.arange(len(shapes)), [len(stations) for stations in points])

    def nearest(self, points: Points, directions: Points) -> Ints:
        """The number of the nearest line that runs in about the direction of flight; -1 if none is within a lane."""
        tree, owner = self._stations
        station = tree.query(self._keys(points, directions), distance_upper_bound=max(self.lanes_m.values()))[1]
        return np.append(owner, -1)[station]
