"""The contract's minimum segment: a pass may be used only where its unbroken good stretch is long enough."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import shapely

from flightpath._utils.arrays import Floats, as_pairs, as_points
from flightpath.qc.intervals import Interval, without
from flightpath.qc.model import Course, Tolerances
from flightpath.qc.rule import Beyond

_EXACT = Tolerances(0.0, 0.0, 0.0, 0.0, 0.0)


class CrossingPlaces:
    """Where ties cross each traverse, and traverses each tie, as distances along its course."""

    def __init__(self, courses: Sequence[Course]) -> None:
        self._courses = courses
        self._others = cache(self._tree_of)
        self.of = cache(self._places_m)

    def _tree_of(self, is_tie: bool) -> shapely.STRtree:
        shapes = [course.shape.points for course in self._courses if course.is_tie == is_tie]
        return shapely.STRtree([shapely.linestrings(as_pairs(points)) for points in shapes])

    def _places_m(self, course: Course) -> Floats:
        others = self._others(not course.is_tie)
        line = shapely.linestrings(as_pairs(course.shape.points))
        places = shapely.get_coordinates(shapely.intersection(line, others.geometries[others.query(line)]))
        return np.sort(course.locate(as_points(places[:, 0], places[:, 1]))[0]) if len(places) else np.zeros(0)


def tie_to_tie(span: Interval, room: Interval, crossings_m: Floats) -> Interval:
    """A stretch extended to the next crossing at both ends. Where none is left, it runs to the end of its `room`."""
    start_m = crossings_m[crossings_m <= span[0]].max(initial=room[0])
    return float(start_m), float(crossings_m[crossings_m >= span[1]].min(initial=room[1]))


class LeastSegment(NamedTuple):
    length_m: float = 0.0
    ties: int = 0

    def is_met(self, span: Interval, room: Interval, crossings_m: Floats, tolerances: Tolerances = _EXACT) -> bool:
        """Whether a stretch is long enough and crosses enough ties. A whole line always qualifies.

        The stretch may be one link too short, because fixes need not lie exactly at its ends.
        """
        start_m, end_m = span[0] - tolerances.link_m, span[1] + tolerances.link_m
        is_whole = span[0] - tolerances.end_m <= room[0] and span[1] + tolerances.end_m >= room[1]
        ties = int(np.count_nonzero((crossings_m >= start_m) & (crossings_m <= end_m)))
        return is_whole or (span[1] - span[0] + tolerances.link_m >= self.length_m and ties >= self.ties)

    def _usable_part(
        self, span: Interval, room: Interval, crossings_m: Floats, tolerances: Tolerances
    ) -> list[Interval]:
        if not self.is_met(span, room, crossings_m, tolerances):
            return []
        if not self.ties:
            return [span]
        ends_m = [end_m for end_m in room if span[0] - tolerances.end_m <= end_m <= span[1] + tolerances.end_m]
        is_crossed = (crossings_m >= span[0] - tolerances.link_m) & (crossings_m <= span[1] + tolerances.link_m)
        stops_m = np.r_[ends_m, crossings_m[is_crossed]]
        return [(float(stops_m.min()), float(stops_m.max()))]

    def shortfall(
        self, good: Sequence[Interval], rooms: Sequence[Interval], crossings_m: Floats, tolerances: Tolerances
    ) -> Beyond:
        """The parts of a pass's good stretches that cannot be used. The value of each is the length of its stretch.

        `rooms` are the parts of the line between its no-fly areas, each of which counts as a whole line.
        """
        short = [
            (*part, span[1] - span[0])
            for room in rooms
            for span in good
            if room[0] <= (span[0] + span[1]) / 2 <= room[1]
            for part in without([span], self._usable_part(span, room, crossings_m, tolerances))
        ]
        start_m, end_m, good_m = np.array(short, float).reshape(-1, 3).T
        return Beyond.of(start_m, end_m, good_m.clip(1))

    def grown(self, span: Interval, room: Interval, crossings_m: Floats) -> Interval:
        """Extend a stretch to the next tie at the nearer end, again and again, until it qualifies as a segment."""
        while not self.is_met(span, room, crossings_m):
            start_m, end_m = tie_to_tie((span[0] - 1, span[1] + 1), room, crossings_m)
            is_start = span[1] >= room[1] or 0 < span[0] - start_m < end_m - span[1]
            span = (start_m, span[1]) if is_start else (span[0], end_m)
        return span
