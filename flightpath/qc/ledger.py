"""Account for every metre of a line: it is accepted, failed, unmeasured or not flown.

A metre is accepted if one pass flew it, had every value that a rule needs there, and broke no rule. Else it
has failed if some pass broke a rule there. Else it is unmeasured if some pass came by. Else it was not flown.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from flightpath.qc.courses import Course
from flightpath.qc.intervals import Interval, length_of, union, within, without
from flightpath.qc.model import Finding, Trace

PARTS = ("accepted", "failed", "unmeasured", "not_flown")
# A pass ends at its last fix on the line, and the aircraft flew on for up to this many steps to the line's end.
_END_STEPS = 1.5


class Account(NamedTuple):
    """One line's metres on the ground: its `parts`, all that its passes flew, and what each measure lacks.

    `to_fly` has each stretch that is to be flown again, with the finding that says why.
    """

    course: Course
    extent: Interval
    parts: dict[str, float]
    flown_m: float
    lacking_m: dict[str, float]
    findings: list[Finding]
    to_fly: list[tuple[Interval, Finding]]


class _Entry(NamedTuple):
    """One pass, as stretches of its course."""

    visited: Interval
    faults: list[tuple[Interval, Finding]]
    holes: list[tuple[Interval, Finding]]
    lacks: list[tuple[Interval, str]]

    @property
    def good(self) -> list[Interval]:
        return without([self.visited], (span for span, _ in [*self.faults, *self.holes, *self.lacks]))


def _entry(course: Course, trace: Trace) -> _Entry:
    start, end = course.span(trace.points)
    reach_m = _END_STEPS * trace.step_m * course.is_planned

    def around(path: np.ndarray) -> Interval:
        """A value stands for half a step to either side, and the first and the last for the rest of the way."""
        low, high = course.span(path)
        beyond_m, half_m = max(reach_m, trace.step_m / 2), trace.step_m / 2
        return low - (beyond_m if low <= start else half_m), high + (beyond_m if high >= end else half_m)

    return _Entry(
        (start - reach_m, end + reach_m),
        [(around(found.path), found) for found in trace.findings if found.infill is None],
        [(course.span(hole.path), hole) for hole in trace.holes],
        [(around(lack.path), lack.measure) for lack in trace.lacks],
    )


def _coverage(course: Course, span: Interval) -> Finding:
    length_m = (span[1] - span[0]) * course.ground
    return Finding("coverage", "", course.name, np.nan, np.nan, length_m, length_m, course.shape.between(*span))


def account_for(course: Course, traces: Sequence[Trace]) -> Account:
    """`traces` are the passes of this course."""
    entries = [_entry(course, trace) for trace in traces]
    visited = union(entry.visited for entry in entries)
    extent = (0.0, course.shape.length_m) if course.is_planned else (visited[0][0], visited[-1][1])
    # What two passes leave between them, or one at an end, is no more than the way between two fixes.
    sliver_m = max((_END_STEPS * trace.step_m for trace in traces), default=0.0)
    not_flown = [span for span in without([extent], visited) if span[1] - span[0] > sliver_m]
    slivers = without([extent], visited + not_flown)

    accepted = within([span for entry in entries for span in entry.good] + slivers, [extent])
    rest = without([extent], accepted + not_flown)
    faults = [(within([span], rest), found) for entry in entries for span, found in entry.faults]
    failed = union(span for spans, _ in faults for span in spans)
    unmeasured = without(rest, failed)
    # A hole needs a finding of its own only where no other explains the reflight.
    holes = [(within([span], unmeasured), hole) for entry in entries for span, hole in entry.holes]
    faults += [(spans, hole) for spans, hole in holes if length_of(spans) > sliver_m]
    faults += [([span], _coverage(course, span)) for span in not_flown]

    lacking: dict[str, list[Interval]] = defaultdict(list)
    for span, measure in (lack for entry in entries for lack in entry.lacks):
        lacking[measure] += within([span], rest)
    flown_m = sum(trace.length_m for trace in traces)
    infills = [found for trace in traces for found in trace.findings if found.infill is not None]
    return Account(
        course=course,
        extent=extent,
        parts={
            name: length_of(spans) * course.ground
            for name, spans in zip(PARTS, (accepted, failed, unmeasured, not_flown), strict=True)
        },
        # The passes also flew from their last fixes to the ends of the line.
        flown_m=max(flown_m, length_of(accepted) * course.ground),
        lacking_m={measure: length_of(spans) * course.ground for measure, spans in lacking.items()},
        findings=[replace(found, cleared=not spans) for spans, found in faults] + infills,
        to_fly=[(span, found) for spans, found in faults for span in spans],
    )
