"""From what the lines still lack to segments that are worth flying."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Points
from flightpath.qc.courses import Course, smooth_course
from flightpath.qc.intervals import Interval, union
from flightpath.qc.ledger import Account
from flightpath.stages.lines.passes import numbered

# By default the run-in is this share of the usual line, but no more than the second. The least length is twice that.
_RUN_IN_SHARE, _LONGEST_RUN_IN_M = 0.05, 500.0


class Reflight(NamedTuple):
    """`points` include the run-in at both ends, and `length_m` too."""

    name: str
    points: Points
    length_m: float
    reasons: tuple[str, ...]


def _worth_flying(needed: list[Interval], extent: Interval, run_in_m: float, min_length_m: float) -> list[Interval]:
    """Stretches made long enough, and joined where leaving the line between them would save nothing."""
    longer = []
    for start, end in union(needed, 2 * run_in_m):
        length_m = min(max(end - start, min_length_m), extent[1] - extent[0])
        start = min(max((start + end - length_m) / 2, extent[0]), extent[1] - length_m)
        longer.append((start, start + length_m))
    return [(start - run_in_m, end + run_in_m) for start, end in union(longer, 2 * run_in_m)]


def _segments(account: Account, run_in_m: float, min_length_m: float) -> Iterator[tuple[Course, Interval, set[str]]]:
    course = account.course
    for start, end in _worth_flying([span for span, _ in account.to_fly], account.extent, run_in_m, min_length_m):
        yield course, (start, end), {found.check for (low, high), found in account.to_fly if low < end and high > start}
    # With a plan, a missing line is a matter of coverage.
    for found in () if course.is_planned else account.findings:
        if found.infill is not None and len(found.infill) > 1:
            infill = Course(f"{found.line}-infill", smooth_course(found.infill), False, course.ground, [])
            yield infill, (-run_in_m, infill.shape.length_m + run_in_m), {found.check}


def plan_reflights(accounts: Sequence[Account], run_in_m: float | None, min_length_m: float | None) -> list[Reflight]:
    usual_m = float(np.median([account.course.shape.length_m for account in accounts])) if accounts else 0.0
    default_m = min(_RUN_IN_SHARE * usual_m, _LONGEST_RUN_IN_M)
    sizes_m = default_m if run_in_m is None else run_in_m, 2 * default_m if min_length_m is None else min_length_m
    segments = [segment for account in accounts for segment in _segments(account, *sizes_m)]
    return [
        Reflight(name, course.shape.between(*span), (span[1] - span[0]) * course.ground, tuple(sorted(reasons)))
        for name, (course, span, reasons) in zip(numbered([c.name for c, _, _ in segments]), segments, strict=True)
    ]
