"""Coverage, accepted kilometres and reflights: arithmetic on intervals along each line."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from flightpath._utils.arrays import Points
from flightpath.qc.along import shape_fixes
from flightpath.qc.model import Finding, Trace
from flightpath.stages.lines.passes import numbered, plain_name
from flightpath.stages.lines.polyline import Polyline

Interval = tuple[float, float]

# Without a plan, passes with one name are one line only if they lie this close.
_SAME_LINE_M = 100.0


@dataclass
class Course:
    """A line as it should be flown: its plan, or else its longest pass made smooth."""

    name: str
    shape: Polyline
    is_planned: bool
    ground: float
    traces: list[Trace] = field(default_factory=list)

    def span(self, points: Points) -> Interval:
        along_m = self.shape.locate(points)[0]
        return float(along_m.min()), float(along_m.max())


@dataclass(frozen=True)
class Reflight:
    """`points` include the run-in at both ends, and `length_m` too."""

    name: str
    points: Points
    length_m: float
    reasons: tuple[str, ...]


@dataclass(frozen=True)
class Outcome:
    coverage: list[Finding]
    reflights: list[Reflight]
    accepted_m: float


def union(intervals: Iterable[Interval], bridging_m: float = 0.0) -> list[Interval]:
    """
    >>> union([(5, 9), (0, 2), (8, 12)], bridging_m=1)
    [(0, 2), (5, 12)]
    """
    merged: list[Interval] = []
    for start, end in sorted(intervals):
        if merged and start <= merged[-1][1] + bridging_m:
            earlier = merged.pop()
            start, end = earlier[0], max(end, earlier[1])
        merged.append((start, end))
    return merged


def without(intervals: Iterable[Interval], removed: Iterable[Interval]) -> list[Interval]:
    """
    >>> without([(0, 10)], [(2, 3), (8, 12)])
    [(0, 2), (3, 8)]
    """
    left, holes = [], union(removed)
    for start, end in intervals:
        for low, high in holes:
            if low < end and high > start:
                left.append((start, low))
                start = high
        left.append((start, end))
    return [(start, end) for start, end in left if end > start]


def _smooth_course(points: Points) -> Polyline:
    return Polyline(points[shape_fixes(points, 0.02 * np.abs(points - points[0]).max())])


def courses_of(traces: Sequence[Trace], planned: Mapping[str, Polyline], ground: Mapping[str, float]) -> list[Course]:
    """Every planned line and every other flown one, each with its passes."""
    courses = {name: Course(name, shape, True, ground[name]) for name, shape in planned.items()}
    others: dict[str, list[Course]] = defaultdict(list)
    for trace in sorted(traces, key=lambda trace: -trace.length_m):
        if trace.planned:
            courses[trace.planned].traces.append(trace)
            continue
        namesakes = others[plain_name(trace.line)]
        near = (c for c in namesakes if np.median(np.abs(c.shape.locate(trace.points)[1])) < _SAME_LINE_M)
        if (course := next(near, None)) is None:
            namesakes.append(course := Course(trace.line, _smooth_course(trace.points), False, trace.ground))
        course.traces.append(trace)
    order = {id(trace): position for position, trace in enumerate(traces)}
    unplanned = [course for namesakes in others.values() for course in namesakes]
    return [*courses.values(), *sorted(unplanned, key=lambda course: order[id(course.traces[0])])]


def _worth_flying(needed: list[Interval], extent: Interval, run_in_m: float, min_length_m: float) -> list[Interval]:
    """Stretches made long enough, and joined where leaving the line between them would save nothing."""
    longer = []
    for start, end in union(needed, 2 * run_in_m):
        length_m = min(max(end - start, min_length_m), extent[1] - extent[0])
        start = min(max((start + end - length_m) / 2, extent[0]), extent[1] - length_m)
        longer.append((start, start + length_m))
    return [(start - run_in_m, end + run_in_m) for start, end in union(longer, 2 * run_in_m)]


def _assess(
    course: Course, findings: Mapping[str, list[Finding]]
) -> tuple[Interval, list[tuple[Interval, str]], float]:
    """A line's extent, what it still lacks and why, and its accepted length. Marks the cleared findings."""
    covered: list[Interval] = []
    good: list[Interval] = []
    faults: list[tuple[Interval, Finding]] = []
    for trace in course.traces:
        start, end = course.span(trace.points)
        # The fix before the first may have been just short of the line.
        flown = [(start - 1.5 * trace.step_m, end + 1.5 * trace.step_m)] if course.is_planned else [(start, end)]
        flown = without(flown, map(course.span, trace.holes))
        own = [(course.span(found.path), found) for found in findings.get(trace.name, ()) if found.infill is None]
        own = [((low - trace.step_m / 2, high + trace.step_m / 2), found) for (low, high), found in own]
        covered, faults = covered + flown, faults + own
        good += without(flown, (span for span, _ in own))
    extent = (0.0, course.shape.length_m) if course.is_planned else (min(covered)[0], max(end for _, end in covered))
    sliver_m = max((1.5 * trace.step_m for trace in course.traces), default=0.0)
    lacking = [(span, "coverage") for span in without([extent], covered) if span[1] - span[0] > sliver_m]
    for (low, high), found in faults:
        left = without([(max(low, extent[0]), min(high, extent[1]))], good)
        found.cleared = not left
        lacking += [(span, found.check) for span in left]
    missing_m = sum(end - start for start, end in union(span for span, _ in lacking))
    return extent, lacking, max(extent[1] - extent[0] - missing_m, 0.0) * course.ground


def plan_reflights(
    courses: Sequence[Course], findings: Sequence[Finding], run_in_m: float | None, min_length_m: float | None
) -> Outcome:
    """What is not covered, what to fly again, and how much is accepted.

    By default the run-in is a twentieth of the usual line, at most 500 m, and the least length twice that.
    """
    usual_m = float(np.median([course.shape.length_m for course in courses])) if courses else 0.0
    default_m = min(500.0, usual_m / 20)
    run_in = default_m if run_in_m is None else run_in_m
    least_m = 2 * default_m if min_length_m is None else min_length_m
    by_line: dict[str, list[Finding]] = defaultdict(list)
    for found in findings:
        by_line[found.line].append(found)

    coverage, accepted_m = [], 0.0
    segments: list[tuple[Course, Interval, set[str]]] = []
    for course in courses:
        extent, lacking, good_m = _assess(course, by_line)
        accepted_m += good_m
        if not course.is_planned:
            lacking = [(span, "gap" if reason == "coverage" else reason) for span, reason in lacking]
        for (start, end), reason in lacking:
            if reason == "coverage":
                length_m, path = (end - start) * course.ground, course.shape.between(start, end)
                coverage.append(Finding(reason, "", course.name, np.nan, np.nan, length_m, length_m, path))
        for start, end in _worth_flying([span for span, _ in lacking], extent, run_in, least_m):
            segments.append((course, (start, end), {why for (low, high), why in lacking if low < end and high > start}))
        # With a plan, a missing line is a matter of coverage.
        for found in (found for trace in course.traces for found in by_line[trace.name] if not course.is_planned):
            if found.infill is not None and len(found.infill) > 1:
                infill = Course(f"{found.line}-infill", _smooth_course(found.infill), False, course.ground)
                segments.append((infill, (-run_in, infill.shape.length_m + run_in), {found.check}))

    names = numbered([course.name for course, _, _ in segments])
    reflights = [
        Reflight(name, course.shape.between(*span), (span[1] - span[0]) * course.ground, tuple(sorted(reasons)))
        for name, (course, span, reasons) in zip(names, segments, strict=True)
    ]
    return Outcome(coverage, reflights, accepted_m)
