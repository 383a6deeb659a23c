"""The course of each reference line, and the place of each pass along it."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from flightpath._utils.arrays import Floats, Points, path_distance, runs
from flightpath.qc.fixes import OnCourse
from flightpath.qc.model import Course
from flightpath.qc.track import Stretch
from flightpath.stages.lines.matching import END_M
from flightpath.stages.lines.references import ReferenceLines

# The factor from grid metres to ground metres between pairs of points.
GroundFactors = Callable[[Points, Points], Floats]


def courses_of(lines: ReferenceLines | None, ground: GroundFactors) -> dict[str, Course]:
    if not lines:
        return {}
    ends = np.array([shape.points[[0, -1]] for shape in lines.lines.values()])
    return {
        name: Course(name, shape, factor, lines.lanes_m[name], lines.is_planned(name), name in lines.ties)
        for (name, shape), factor in zip(lines.lines.items(), ground(ends[:, 0], ends[:, 1]).tolist(), strict=True)
    }


def _locate_on_course(course: Course, points: Points) -> tuple[Floats, Floats]:
    """The distance of each point along the course, and to the left of it.

    An inferred line may be a ring or cross itself, so the nearest place on it can be the wrong one. For the pass from
    which the line was inferred, the distance flown is used instead.
    """
    along_m, left_m = course.locate(points)
    corners = course.shape.points
    if not course.is_planned and len(corners) > 2:
        places = np.flatnonzero(np.isin(points, corners))
        if np.array_equal(points[places], corners) and places[-1] - places[0] == len(points) - 1:
            flown_m = path_distance(points)
            along_m = np.interp(flown_m, flown_m[places], course.shape.along_m) * course.ground
    return along_m, left_m


def _reversals(along_m: Floats, least_m: float) -> list[int]:
    """The fixes at which the aircraft turns back along the line, and then goes on for more than `least_m`."""
    back_m = [np.maximum.accumulate(way_m) - way_m for way_m in (along_m, -along_m)]
    if min(retreat_m.max() for retreat_m in back_m) <= least_m:
        return []
    # The aircraft starts in the direction in which it takes longer to fall back by more than `least_m`.
    turned = [int((retreat_m > least_m).argmax()) for retreat_m in back_m]
    sense = 1 if turned[0] > turned[1] else -1
    reversal = int((sense * along_m[: max(turned)]).argmax())
    return [reversal, *(reversal + later for later in _reversals(along_m[reversal:], least_m))]


def _runs_between_ends(course: Course, along_m: Floats) -> list[tuple[int, int]]:
    """The runs of fixes between the ends of a planned line. A very short line gets its two nearest fixes."""
    if not course.is_planned:
        return [(0, len(along_m))]
    is_inside = (along_m >= -END_M) & (along_m <= course.length_m + END_M)
    if is_inside.sum() < 2:
        is_inside[np.argsort(np.abs(along_m - course.length_m / 2))[:2]] = True
    return [(int(start), int(stop)) for start, stop in zip(*runs(is_inside), strict=True)]


def placed_on(course: Course, stretch: Stretch) -> Iterator[OnCourse]:
    """Split a pass into parts that each move in one direction along the course.

    The pass is cut where it turns back, and where it skips a part of the line. For example, an aircraft that strays
    from one arm of a bent line to the other has not flown the bend.
    """
    points = stretch.points
    along_m, left_m = _locate_on_course(course, points)
    direction = course.shape.directions[course.shape.segment_at(along_m / course.ground)]
    possible_m = np.abs(np.diff(points)) * course.ground + 2 * np.abs(left_m[1:]) + stretch.tolerances.link_m
    skips = (np.flatnonzero(np.abs(np.diff(along_m)) > possible_m) + 1).tolist()
    # An unplanned line should be straight between its ends. On a ring, each side gives its own direction.
    if not course.is_planned and abs(course.shape.chord) > course.shape.length_m / 2:
        direction = np.full(len(points), course.shape.chord)
    for first, after in _runs_between_ends(course, along_m):
        cuts = {first + k for k in _reversals(along_m[first:after], stretch.tolerances.values_m)}
        cuts |= {skip for skip in skips if first < skip < after}
        for start, stop in pairwise(sorted({first, *cuts, after})):
            in_part = slice(start, stop)
            if np.ptp(along_m[in_part]) > 0:
                is_reckoned = (stretch.is_reckoned[0] and start == 0, stretch.is_reckoned[1] and stop == len(points))
                part = stretch._replace(
                    records=stretch.records[in_part], points=points[in_part], is_reckoned=is_reckoned
                )
                yield OnCourse(part, course, along_m[in_part], left_m[in_part], direction[in_part])
