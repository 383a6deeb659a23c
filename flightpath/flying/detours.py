"""The shortest way between two points that stays out of the no-fly areas."""

from functools import cached_property
from typing import Any

import numpy as np
import shapely

from flightpath._utils.arrays import Flags, Floats, Points, as_pairs
from flightpath.errors import InputError
from flightpath.flying.ground import place_text
from flightpath.flying.model import LineToFly

# A transit keeps this far from a no-fly area, except where it leads to a line that ends closer.
_MARGIN_M = 10.0
# Its corners lie twice as far out, on an outline that is simplified by up to this.
_SIMPLIFIED_M = 5.0
# A line that ends on the edge of an area may lie this far inside it, by rounding.
_ON_EDGE_M = 0.1


def _legs(starts: Points, ends: Points) -> Any:
    return shapely.linestrings(as_pairs(np.column_stack([starts, ends]).ravel()).reshape(-1, 2, 2))


class _Obstacle:
    """The few polygons that are in the way of a transit, and the ways between their corners."""

    def __init__(self, area: Any) -> None:
        self._area = area
        self._inside = area.buffer(-_ON_EDGE_M)
        self._near = area.buffer(_MARGIN_M)
        shapely.prepare([self._inside, self._near])

    @cached_property
    def _corners(self) -> Points:
        outline = self._area.buffer(2 * _MARGIN_M, join_style="mitre", mitre_limit=2).simplify(_SIMPLIFIED_M)
        return np.unique(shapely.get_coordinates(outline) @ [1, 1j])

    @cached_property
    def _between_corners(self) -> tuple[Floats, Any]:
        """The length of the shortest way between any two corners, and the last corner before its end."""
        from scipy.sparse.csgraph import shortest_path

        corners = self._corners
        lengths_m = np.zeros((len(corners), len(corners)))
        for k, corner in enumerate(corners):
            lengths_m[k, :k] = np.abs(corners[:k] - corner) * self._is_free(corner, corners[:k])
        return shortest_path(lengths_m, directed=False, return_predecessors=True)

    def _is_free(self, start: complex, ends: Points) -> Flags:
        is_close = shapely.intersects_xy(self._near, start.real, start.imag)
        is_close = is_close | shapely.intersects_xy(self._near, ends.real, ends.imag)
        return ~shapely.intersects(np.where(is_close, self._inside, self._near), _legs(np.full(len(ends), start), ends))

    def way(self, start: complex, end: complex) -> Points:
        if self._is_free(start, np.array([end]))[0]:
            return np.array([start, end])
        corners = self._corners
        between_m, before = self._between_corners
        out_m, in_m = (np.where(self._is_free(at, corners), np.abs(corners - at), np.inf) for at in (start, end))
        total_m = out_m[:, None] + between_m + in_m
        first, last = np.unravel_index(total_m.argmin(), total_m.shape)
        if np.isinf(total_m[first, last]):
            raise InputError(f"no-fly areas close every way from {place_text(start)} to {place_text(end)}")
        backwards = [last]
        while backwards[-1] != first:
            backwards.append(before[first, backwards[-1]])
        return np.r_[start, corners[backwards[::-1]], end]


class NoFlyAreas:
    """`area` is a Shapely geometry in the grid, or None."""

    def __init__(self, area: Any) -> None:
        self._polygons = shapely.STRtree(shapely.get_parts(area))
        self._obstacles: dict[frozenset[int], _Obstacle] = {}

    def _met_by(self, shape: Any) -> Any:
        return shapely.union_all(self._polygons.geometries[self._polygons.query(shape, "intersects")])

    def hold(self, point: complex) -> bool:
        return not self._met_by(shapely.Point(point.real, point.imag)).is_empty

    def cut_back(self, line: LineToFly) -> LineToFly | None:
        """The line without a run-in that reaches into an area. None if all of it lies in one."""
        shape = shapely.LineString(as_pairs(line.points))
        area = self._met_by(shape)
        if area.is_empty or not area.buffer(-_ON_EDGE_M).intersects(shape):
            return line
        if (outside := shape - area).length < _ON_EDGE_M:
            return None
        parts = shapely.get_parts(outside)
        kept = parts[shapely.distance(parts, shape.interpolate(0.5, normalized=True)).argmin()]
        ends_m = shapely.line_locate_point(shape, shapely.points(shapely.get_coordinates(kept)))
        return line.between(ends_m.min(), ends_m.max())

    def way(self, start: complex, end: complex) -> Points:
        """The corners of the way, with both ends. Of thousands of areas, only those that it meets are looked at.

        >>> NoFlyAreas(shapely.box(400, -50, 600, 300)).way(0j, 1000 + 0j).round().tolist()
        [0j, (380-70j), (620-70j), (1000+0j)]
        """
        way = np.array([start, end])
        avoided = frozenset[int]()
        while len(self._polygons) and start != end:
            met = self._polygons.query(shapely.LineString(as_pairs(way)), "dwithin", _MARGIN_M).tolist()
            if avoided.issuperset(met):
                break
            avoided = avoided.union(met)
            if avoided not in self._obstacles:
                self._obstacles[avoided] = _Obstacle(shapely.union_all(self._polygons.geometries[list(avoided)]))
            way = self._obstacles[avoided].way(start, end)
        return way
