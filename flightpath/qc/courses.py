"""The course of each line, and the place of each pass along it."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from flightpath._utils.arrays import Floats, Ints, Points, as_pairs, running_total, sample, unit
from flightpath.qc.fixes import OnCourse
from flightpath.qc.model import Course
from flightpath.qc.track import Stretch
from flightpath.stages.lines.matching import OWN_LANE, PlannedLines, lane_widths
from flightpath.stages.lines.passes import plain_name
from flightpath.stages.lines.polyline import Polyline, shape_fixes

# Passes with different names are one line if they lie within this share of the spacing, and this many metres.
_SAME_PLACE_SHARE = 0.3
_SAME_PLACE_M = 100.0
# A flown line's bends are its course where they exceed this share of its length, and else its wandering.
_BEND_SHARE = 0.02

# The factor from grid metres to ground metres between pairs of points.
GroundFactors = Callable[[Points, Points], Floats]
# A stretch by the number of its track and its first record.
Key = tuple[int, int]


def corners_of(points: Points) -> Ints:
    """The fixes that make a flown line's course."""
    return shape_fixes(points, _BEND_SHARE * np.abs(points - points[0]).max())


class Outline(NamedTuple):
    """A stretch of a pass that has no planned line, as far as finding its course needs it."""

    key: Key
    line: str
    is_tie: bool
    shape: Polyline
    some_points: Points

    @classmethod
    def of(cls, track: int, stretch: Stretch) -> "Outline":
        shape = Polyline(stretch.points[corners_of(stretch.points)])
        key = (track, int(stretch.records[0]))
        return cls(key, stretch.one.line, bool(stretch.one.is_tie), shape, sample(stretch.points, 20).copy())


class Courses(NamedTuple):
    """`flown` gives the course of each stretch that has no planned line. Those in `leading` gave theirs its shape."""

    planned: Mapping[str, Course]
    flown: Mapping[Key, Course]
    leading: frozenset[Key]

    @property
    def every(self) -> list[Course]:
        return [*self.planned.values(), *dict.fromkeys(self.flown[key] for key in sorted(self.flown))]


def same_line_m(shapes: Sequence[Polyline]) -> Floats:
    """How close a pass of another name must lie to each line, to be a pass of it."""
    return np.minimum(_SAME_PLACE_SHARE * lane_widths(list(shapes)), _SAME_PLACE_M)


def _grouped(outlines: Sequence[Outline]) -> list[list[Outline]]:
    """The outlines of each line, the longest first.

    One that lies on a longer one belongs to it, whatever number the crew gave the reflight. So does one that has
    its name and lies in its lane, even beyond its ends.
    """
    outlines = sorted(outlines, key=lambda outline: (-outline.shape.length_m, outline.line))
    longest = {plain_name(outline.line): outline.shape for outline in reversed(outlines)}
    lanes_m = dict(zip(longest, lane_widths(list(longest.values())), strict=True))
    near_m = dict(zip(longest, same_line_m(list(longest.values())), strict=True))
    lines = np.array([shapely.linestrings(as_pairs(outline.shape.points)) for outline in outlines])
    index = shapely.STRtree(lines)
    groups: dict[int, list[Outline]] = {}
    of_name = defaultdict[str, list[int]](list)

    def apart_m(outline: Outline, k: int) -> float:
        return float(np.quantile(np.abs(outlines[k].shape.locate(outline.some_points)[1]), 0.7))

    for k, outline in enumerate(outlines):
        name = plain_name(outline.line)
        middle = shapely.line_interpolate_point(lines[k], 0.5, normalized=True)
        near = [j for j in index.query(middle, "dwithin", near_m[name]).tolist() if j in groups]
        hosts = [j for j in near if apart_m(outline, j) < min(near_m[name], near_m[plain_name(outlines[j].line)])]
        hosts = [j for j in hosts if outlines[j].is_tie == outline.is_tie]
        hosts = hosts or [j for j in of_name[name] if apart_m(outline, j) < OWN_LANE * lanes_m[name]]
        if hosts:
            groups[min(hosts)].append(outline)
        else:
            groups[k] = [outline]
            of_name[name].append(k)
    return list(groups.values())


def _factors(shapes: Sequence[Polyline], ground: GroundFactors) -> list[float]:
    ends = np.array([shape.points[[0, -1]] for shape in shapes], complex).reshape(-1, 2)
    return list(ground(ends[:, 0], ends[:, 1]).tolist()) if shapes else []


def courses_of(plan: PlannedLines | None, outlines: Sequence[Outline], ground: GroundFactors) -> Courses:
    """Every planned line, and every other line that was flown."""
    planned = {}
    if plan:
        for (name, shape), factor in zip(plan.lines.items(), _factors(list(plan.lines.values()), ground), strict=True):
            planned[name] = Course(name, shape, factor, True, name in plan.ties)
    groups = _grouped(outlines) if outlines else []
    flown: dict[Key, Course] = {}
    for group, factor in zip(groups, _factors([group[0].shape for group in groups], ground), strict=True):
        course = Course(group[0].line, group[0].shape, factor, False, group[0].is_tie)
        flown |= {outline.key: course for outline in group}
    return Courses(planned, flown, frozenset(group[0].key for group in groups))


def _along_its_own_course(points: Points) -> Floats:
    """Fix by fix, so that a ring or a line that crosses itself is not confused with another part of itself."""
    corners = corners_of(points)
    sides = np.diff(points[corners])
    side = (np.searchsorted(corners, np.arange(len(points)), side="right") - 1).clip(max=len(sides) - 1)
    within_m = ((points - points[corners[side]]) * np.conj(unit(sides[side]))).real
    return running_total(np.abs(sides))[side] + within_m.clip(0, np.abs(sides[side]))


def placed_on(courses: Courses, track: int, stretch: Stretch) -> Iterator[OnCourse]:
    """A stretch on its course, cut where it skips a part of that: straying to the other arm does not fly a bend."""
    key = (track, int(stretch.records[0]))
    points = stretch.points
    course = courses.planned[stretch.planned] if stretch.planned else courses.flown[key]
    if not course.is_planned and key in courses.leading:
        along_m = _along_its_own_course(points) * course.ground
        left_m = np.zeros(len(points))
    else:
        along_m, left_m = course.locate(points)
    direction = course.shape.directions[course.shape.segment_at(along_m / course.ground)]
    possible_m = np.abs(np.diff(points)) * course.ground + 2 * np.abs(left_m[1:]) + stretch.tolerances.link_m
    skips = np.flatnonzero(np.abs(np.diff(along_m)) > possible_m) + 1
    if not course.is_planned:
        left_m = np.full(len(points), np.nan)
        # An open line should be straight between its ends, and a ring has only its own sides to go by.
        if abs(course.shape.chord) > course.shape.length_m / 2:
            direction = np.full(len(points), course.shape.chord)
    for start, stop in pairwise([0, *skips.tolist(), len(points)]):
        own = slice(start, stop)
        if np.ptp(along_m[own]) > 0:
            is_reckoned = (stretch.is_reckoned[0] and start == 0, stretch.is_reckoned[1] and stop == len(points))
            part = stretch._replace(records=stretch.records[own], points=points[own], is_reckoned=is_reckoned)
            yield OnCourse(part, course, along_m[own], left_m[own], direction[own])
