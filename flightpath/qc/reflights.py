"""Turn the stretches that the lines still need into segments to fly."""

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

# The default run-in is this fraction of the median line length, up to `_LONGEST_RUN_IN_M`. The default minimum length
# of a reflight is twice the default run-in.
_RUN_IN_SHARE = 0.05
_LONGEST_RUN_IN_M = 500.0
# A line counts as straight if its length is at most this many times the distance between its ends.
_STRAIGHT_FACTOR = 1.02


class ReflightSettings(NamedTuple):
    """The config's settings for reflights. A length that is None is chosen to suit the survey."""

    run_in_m: float | None = None
    min_length_m: float | None = None
    tie_to_tie: bool = False
    unmeasured: bool = True
    least: LeastSegment = LeastSegment()


class Reflight(NamedTuple):
    """A segment to fly. `points` and `length_m` include the run-in at both ends.

    `reasons` are the checks that ask for it. `is_again` is false if the only reason is that it has not been flown yet.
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


def _extend_to_min_length(span: Interval, room: Interval, min_length_m: float) -> Interval:
    length_m = min(max(span[1] - span[0], min_length_m), room[1] - room[0])
    start_m = min(max((span[0] + span[1] - length_m) / 2, room[0]), room[1] - length_m)
    return start_m, start_m + length_m


def _spans_to_fly(
    account: Account, needed: Sequence[Interval], settings: ReflightSettings, places: CrossingPlaces
) -> Iterator[Interval]:
    """The stretches to fly, with run-ins: made long enough, and joined where their run-ins would overlap.

    No stretch reaches into a no-fly area, not even with its run-in.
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
            spans = [
                _extend_to_min_length(span, room, max(settings.min_length_m or 0.0, least.length_m)) for span in spans
            ]
            for start_m, end_m in union(spans, 2 * run_in_m):
                yield max(start_m - run_in_m, free[0]), min(end_m + run_in_m, free[1])


def _straightened(course: Course) -> Course:
    """Make a nearly straight unplanned line straight, so that a reflight for separation does not repeat its swerves."""
    if course.is_planned or course.shape.length_m > _STRAIGHT_FACTOR * abs(course.shape.chord):
        return course
    return replace(course, shape=Polyline(course.shape.points[[0, -1]]))


def _segments(
    account: Account, needs: Sequence[Need], settings: ReflightSettings, places: CrossingPlaces
) -> Iterator[Reflight]:
    course = account.final.course
    for span in _spans_to_fly(account, [need.span for need in needs], settings, places):
        needs_in_span = [need for need in needs if overlaps(need.span, [span])]
        reasons = tuple(sorted({need.check for need in needs_in_span}))
        points = _straightened(course).between(*span) if "separation" in reasons else course.between(*span)
        is_again = any(need.is_again for need in needs_in_span)
        yield Reflight(course.name, course.name, course.is_tie, points, span[1] - span[0], is_again, reasons)


def _infills(account: Account, run_in_m: float) -> Iterator[Reflight]:
    """Without a plan, a line that is missing between two good ones is to be flown half way between them."""
    for finding in account.findings:
        if finding.is_open and finding.infill is not None and np.diff(finding.infill).any():
            shape = Polyline(finding.infill[shape_fixes(finding.infill, account.final.course.lane_m / 10)])
            length_m = shape.length_m * account.final.course.ground + 2 * run_in_m
            points = shape.between(-run_in_m, shape.length_m + run_in_m)
            name = f"{account.final.course.name}-infill"
            yield Reflight(name, name, False, points, length_m, True, (finding.check,))


def _with_unique_names(segments: Sequence[Reflight], taken: set[str]) -> Iterator[Reflight]:
    """Name the second segment of line 120 as 120-2, since 120.1 is its second pass. Skip names that lines have."""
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
    """The list of all segments to fly. `accounts` are those of the lines that count for the verdict."""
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
    return list(_with_unique_names(segments, {course.name for course in courses}))
