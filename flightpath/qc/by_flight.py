"""The metres of the final tracks, by the flight that flew them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from flightpath._utils.arrays import Ints, equal_runs
from flightpath.qc.intervals import Interval, length_of, within
from flightpath.qc.ledger import Account
from flightpath.qc.model import Share, Trace, sources_at


def source_numbers(trace: Trace) -> Ints:
    """For each record of a trace, the place of its flight among the trace's `sources`."""
    return sources_at(trace.sources, trace.first + np.arange(len(trace.along_m)))


def _spans_by_flight(trace: Trace) -> Iterator[tuple[int, Interval]]:
    """A pass may run on from one file into the next. Each metre belongs to the flight of the nearest record."""
    first = trace.source_of(trace.first)
    if first == trace.source_of(trace.first + len(trace.along_m) - 1):
        yield first.number, (-np.inf, np.inf)
        return
    order = np.argsort(trace.along_m, kind="stable")
    along_m = trace.along_m[order].astype(float)
    edges_m = np.r_[-np.inf, (along_m[:-1] + along_m[1:]) / 2, np.inf]
    sources = source_numbers(trace)[order]
    for start, stop in zip(*equal_runs(sources), strict=True):
        yield trace.sources[sources[start]].number, (edges_m[start], edges_m[stop])


def metres_by_flight(shares: Iterable[Share]) -> dict[int, float]:
    """The length of some stretches, by the number of the flight that flew them."""
    metres = defaultdict[int, float](float)
    for span, trace in shares:
        for number, own in _spans_by_flight(trace):
            metres[number] += length_of(within([span], [own]))
    return metres


def flown_by_flight(accounts: Iterable[Account]) -> dict[int, float]:
    """The metres flown on lines, by the number of the flight. They include passes that others have replaced.

    A pass also flew from its last fix to the end of its line, so it counts for no less than it serves.
    """
    metres = defaultdict[int, float](float)
    for account in accounts:
        for trace in account.final.traces:
            served = [share.span for share in account.final.shares if share.trace is trace]
            for number, span in _spans_by_flight(trace):
                fraction = length_of(within([trace.span], [span])) / length_of([trace.span])
                metres[number] += max(fraction * trace.length_m, length_of(within(served, [span])))
    return metres
