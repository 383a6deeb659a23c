"""From what the lines still lack to segments that are worth flying."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Points
from flightpath.qc.intervals import Interval, overlaps, union, within, without
from flightpath.qc.ledger import Account
from flightpath.qc.model import Course
from flightpath.qc.segments import CrossingPlaces, LeastSegment, tie_to_tie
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
    unmeasured: bool = True
    least: LeastSegment = LeastSegment()


class Reflight(NamedTuple):
    """`points` include the run-in at both ends, and `length_m` too. `reasons` are the checks that ask for it.

    It `is_again` unless its only reason is that it has not been flown yet.
    """

    name: str
    line: str
    is_tie: bool
    points: Points
    length_m: float
    is_again: bool
    reasons: tuple[str, ...]

    @property
    def reason(self) -> str:
        """The reasons in words."""
        return ", ".join(self.reasons) if self.is_again else "coverage (not yet flown)"


class Need(NamedTuple):
    """A stretch that must be flown, and the check that asks for it."""

    span: Interval
    check: str
    is_again: bool


def _long_enough(span: Interval, room: Interval, min_length_m: float) -> Interval:
    length_m = min(max(span[1] - span[0], min_length_m), room[1] - room[0])
    start_m = min(max((span[0] + span[1] - length_m) / 2, room[0]), room[1] - length_m)
    return start_m, start_m + length_m


def _worth_flying(
    account: Account, needed: Sequence[Interval], settings: ReflightSettings, places: CrossingPlaces
) -> Iterator[Interval]:
    """Stretches made long enough, and joined where leaving the line between them would save nothing.

    None reaches into a no-fly area, not even with its run-in.
    """
    run_in_m = settings.run_in_m or 0.0
    least = settings.least
    for free in without([(-np.inf, np.inf)], account.no_fly) if needed else ():
        for room in within([account.final.extent], [free]):
            spans = union(within(needed, [room]), 2 * run_in_m)
            if settings.tie_to_tie or least.ties:
                spans = [tie_to_tie(span, room, places.of(account.final.course)) for span in spans]
            if least.ties:
                spans = [least.grown(span, room, places.of(account.final.course)) for span in spans]
            spans = [_long_enough(span, room, max(settings.min_length_m or 0.0, least.length_m)) for span in spans]
            for start_m, end_m in union(spans, 2 * run_in_m):
                yield max(start_m - run_in_m, free[0]), min(end_m + run_in_m, free[1])


def _straightened(course: Course) -> Course:
    """A flown line that is nearly straight without its swerves, which a reflight for separation must not repeat."""
    if course.is_planned or course.shape.length_m > _STRAIGHT_FACTOR * abs(course.shape.chord):
        return course
    return replace(course, shape=Polyline(course.shape.points[[0, -1]]))


def _segments(
    account: Account, needs: Sequence[Need], settings: ReflightSettings, places: CrossingPlaces
) -> Iterator[Reflight]:
    course = account.final.course
    for span in _worth_flying(account, [need.span for need in needs], settings, places):
        own = [need for need in needs if overlaps(need.span, [span])]
        reasons = tuple(sorted({need.check for need in own}))
        points = _straightened(course).between(*span) if "separation" in reasons else course.between(*span)
        is_again = any(need.is_again for need in own)
        yield Reflight(course.name, course.name, course.is_tie, points, span[1] - span[0], is_again, reasons)


def _infills(account: Account, run_in_m: float) -> Iterator[Reflight]:
    """Without a plan, a line that is missing between two good ones is to be flown half way between them."""
    for found in account.findings:
        if found.is_open and found.infill is not None and np.diff(found.infill).any():
            shape = Polyline(found.infill[shape_fixes(found.infill, account.final.course.lane_m / 10)])
            length_m = shape.length_m * account.final.course.ground + 2 * run_in_m
            points = shape.between(-run_in_m, shape.length_m + run_in_m)
            name = f"{account.final.course.name}-infill"
            yield Reflight(name, name, False, points, length_m, True, (found.check,))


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


def plan_reflights(
    accounts: Sequence[Account], needs: Mapping[Course, Sequence[Need]], settings: ReflightSettings
) -> list[Reflight]:
    """The one list to fly. `accounts` are those that count."""
    courses = [account.final.course for account in accounts]
    usual_m = float(np.median([course.length_m for course in courses])) if courses else 0.0
    default_m = min(_RUN_IN_SHARE * usual_m, _LONGEST_RUN_IN_M)
    run_in_m = default_m if settings.run_in_m is None else settings.run_in_m
    min_length_m = 2 * default_m if settings.min_length_m is None else settings.min_length_m
    settings = settings._replace(run_in_m=run_in_m, min_length_m=min_length_m)
    places = CrossingPlaces(courses)
    segments: list[Reflight] = []
    for account, course in zip(accounts, courses, strict=True):
        segments += _segments(account, needs.get(course, ()), settings, places)
        segments += () if course.is_planned else _infills(account, run_in_m)
    return list(_named(segments, {course.name for course in courses}))
