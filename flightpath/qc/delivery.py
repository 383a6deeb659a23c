"""What each flight gives to the final tracks: its metres, and its records with their verdicts."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from flightpath._utils.arrays import Ints, equal_runs
from flightpath.qc.intervals import Interval, length_of, within
from flightpath.qc.model import Trace
from flightpath.qc.verdict import Verdict


def _source_numbers(trace: Trace) -> Ints:
    """For each record of a trace, the place of its flight among the trace's `sources`."""
    starts = [source.start for source in trace.sources]
    return np.searchsorted(starts, trace.first + np.arange(len(trace.along_m)), side="right") - 1


def _spans_by_flight(trace: Trace) -> Iterator[tuple[int, Interval]]:
    """A pass may run on from one file into the next. Each metre belongs to the flight of the nearest record."""
    first = trace.source_of(trace.first)
    if first == trace.source_of(trace.first + len(trace.along_m) - 1):
        yield first.number, (-np.inf, np.inf)
        return
    order = np.argsort(trace.along_m, kind="stable")
    along_m = trace.along_m[order].astype(float)
    edges_m = np.r_[-np.inf, (along_m[:-1] + along_m[1:]) / 2, np.inf]
    sources = _source_numbers(trace)[order]
    for start, stop in zip(*equal_runs(sources), strict=True):
        yield trace.sources[sources[start]].number, (edges_m[start], edges_m[stop])


def metres_by_flight(verdict: Verdict, part: str) -> dict[int, float]:
    """One part of the survey's kilometres, such as the accepted one, by the number of the flight that serves it."""
    metres = defaultdict[int, float](float)
    for account in verdict.counted_accounts:
        for share in account.final.shares:
            served = within(account.parts[part], [share.span])
            for number, span in _spans_by_flight(share.trace):
                metres[number] += length_of(within(served, [span]))
    return metres


def flown_by_flight(verdict: Verdict) -> dict[int, float]:
    """The metres flown on lines, by the number of the flight. They include passes that others have replaced."""
    metres = defaultdict[int, float](float)
    for account in verdict.accounts:
        traces = account.final.traces
        between_fixes_m = sum(trace.length_m for trace in traces)
        # As in the survey's total, the passes also flew from their last fixes to the ends of the line.
        scale = max(length_of(account.parts["accepted"]) / between_fixes_m, 1.0) if between_fixes_m else 1.0
        for trace in traces:
            for number, span in _spans_by_flight(trace):
                fraction = length_of(within([trace.span], [span])) / length_of([trace.span])
                metres[number] += fraction * scale * trace.length_m
    return metres
