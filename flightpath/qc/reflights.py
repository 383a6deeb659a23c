"""From what the lines still lack to segments that are worth flying."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from flightpath._utils.arrays import Floats, Points, as_pairs, as_points
from flightpath.qc.intervals import Interval, length_of, overlaps, union, within, without
from flightpath.qc.ledger import Account
from flightpath.qc.model import Course
from flightpath.stages.lines.polyline import Polyline, shape_fixes

# By default the run-in is this share of the usual line, but no more than the second. The least length is twice that.
_RUN_IN_SHARE = 0.05
_LONGEST_RUN_IN_M = 500.0
# A line that is less than this many times as long as the way between its ends was meant to be straight.
_STRAIGHT_FACTOR = 1.02


class ReflightSettings(NamedTuple):
    """The config's settings for reflights. A length that is None is chosen to suit the survey."""

    run_in_m: float | None = None
    min_length_m: float | None = None
    tie_to_tie: bool = False


class Reflight(NamedTuple):
    """`points` include the run-in at both ends, and `length_m` too. `reasons` are the checks that ask for it.

    `again_m` leaves out what is not yet flown, and is 0 if that is the only reason.
    """

    name: str
    line: str
    is_tie: bool
    points: Points
    length_m: float
    again_m: float
    reasons: tuple[str, ...]

    @property
    def reason(self) -> str:
        """The reasons in words."""
        return ", ".join(self.reasons) if self.again_m else "coverage (not yet flown)"


def _long_enough(span: Interval, room: Interval, min_length_m: float) -> Interval:
    length_m = min(max(span[1] - span[0], min_length_m), room[1] - room[0])
    start_m = min(max((span[0] + span[1] - length_m) / 2, room[0]), room[1] - length_m)
    return start_m, start_m + length_m


def _to_the_crossings(span: Interval, room: Interval, crossings_m: Floats) -> Interval:
    """Where no crossing is left on one side, it runs to the end of the line."""
    return crossings_m[crossings_m <= span[0]].max(initial=room[0]), crossings_m[crossings_m >= span[1]].min(
        initial=room[1]
    )


def _worth_flying(
    account: Account, run_in_m: float, min_length_m: float, crossings_m: Floats | None
) -> Iterator[Interval]:
    """Stretches made long enough, and joined where leaving the line between them would save nothing.

    None reaches into a no-fly area, not even with its run-in.
    """
    needed = [
        *account.parts["failed"],
        *account.parts["not_flown"],
        *within(account.holes, account.parts["unmeasured"]),
    ]
    for free in without([(-np.inf, np.inf)], account.no_fly) if needed else ():
        for room in within([account.final.extent], [free]):
            spans = union(within(needed, [room]), 2 * run_in_m)
            if crossings_m is not None:
                spans = [_to_the_crossings(span, room, crossings_m) for span in spans]
            spans = [_long_enough(span, room, min_length_m) for span in spans]
            for start_m, end_m in union(spans, 2 * run_in_m):
                yield max(start_m - run_in_m, free[0]), min(end_m + run_in_m, free[1])


def _crossings_m(course: Course, others: shapely.STRtree) -> Floats:
    line = shapely.linestrings(as_pairs(course.shape.points))
    places = shapely.get_coordinates(shapely.intersection(line, others.geometries[others.query(line)]))
    return course.locate(as_points(places[:, 0], places[:, 1]))[0] if len(places) else np.zeros(0)


def _straightened(course: Course) -> Course:
    """A flown line that is nearly straight without its swerves, which a reflight for separation must not repeat."""
    if course.is_planned or course.shape.length_m > _STRAIGHT_FACTOR * abs(course.shape.chord):
        return course
    return replace(course, shape=Polyline(course.shape.points[[0, -1]]))


def _segments(account: Account, run_in_m: float, min_length_m: float, crossings_m: Floats | None) -> Iterator[Reflight]:
    course = account.final.course
    findings = [found for found in account.findings if found.is_open and found.infill is None]
    for span in _worth_flying(account, run_in_m, min_length_m, crossings_m):
        own = [found for found in findings if overlaps(found.span, [span])]
        length_m = span[1] - span[0]
        is_again = not all(found.is_not_flown for found in own)
        again_m = length_m - length_of(within(account.parts["not_flown"], [span])) if is_again else 0.0
        reasons = tuple(sorted({found.check for found in own}))
        points = _straightened(course).between(*span) if "separation" in reasons else course.between(*span)
        yield Reflight(course.name, course.name, course.is_tie, points, length_m, again_m, reasons)


def _infills(account: Account, run_in_m: float) -> Iterator[Reflight]:
    """Without a plan, a line that is missing between two good ones is to be flown half way between them."""
    for found in account.findings:
        if found.is_open and found.infill is not None and np.diff(found.infill).any():
            shape = Polyline(found.infill[shape_fixes(found.infill, account.final.course.lane_m / 10)])
            length_m = shape.length_m * account.final.course.ground + 2 * run_in_m
            points = shape.between(-run_in_m, shape.length_m + run_in_m)
            name = f"{account.final.course.name}-infill"
            yield Reflight(name, name, False, points, length_m, length_m, (found.check,))


def _named(segments: Sequence[Reflight], taken: set[str]) -> Iterator[Reflight]:
    """A line's second segment is 120-2, since 120.1 is its second pass. No line's own name is given to another."""
    counts = Counter[str]()
    for segment in segments:
        counts[segment.line] += 1
        if counts[segment.line] == 1:
            yield segment
            continue
        while f"{segment.line}-{counts[segment.line]}" in taken:
            counts[segment.line] += 1
        yield segment._replace(name=f"{segment.line}-{counts[segment.line]}")


def plan_reflights(accounts: Sequence[Account], settings: ReflightSettings) -> list[Reflight]:
    """With a plan, only planned lines are flown again."""
    has_plan = any(account.final.course.is_planned for account in accounts)
    accounts = [account for account in accounts if account.final.course.is_planned == has_plan]
    courses = [account.final.course for account in accounts]
    usual_m = float(np.median([course.length_m for course in courses])) if courses else 0.0
    default_m = min(_RUN_IN_SHARE * usual_m, _LONGEST_RUN_IN_M)
    run_in_m = default_m if settings.run_in_m is None else settings.run_in_m
    min_length_m = 2 * default_m if settings.min_length_m is None else settings.min_length_m

    crossed_by = {
        is_tie: shapely.STRtree(
            [shapely.linestrings(as_pairs(one.shape.points)) for one in courses if one.is_tie != is_tie]
        )
        for is_tie in ((False, True) if settings.tie_to_tie else ())
    }
    segments: list[Reflight] = []
    for account, course in zip(accounts, courses, strict=True):
        crossings_m = _crossings_m(course, crossed_by[course.is_tie]) if settings.tie_to_tie else None
        segments += _segments(account, run_in_m, min_length_m, crossings_m)
        segments += () if has_plan else _infills(account, run_in_m)
    return list(_named(segments, {course.name for course in courses}))
