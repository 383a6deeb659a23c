"""The metres of the final tracks, by the flight that flew them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np

from flightpath._utils.arrays import Ints, equal_runs
from flightpath.qc.intervals import Interval, length_of, within
from flightpath.qc.ledger import Account
from flightpath.qc.model import Share, Trace, sources_at


def source_numbers(trace: Trace) -> Ints:
    """For each record of a trace, the index of its flight in the trace's `sources`."""
    return sources_at(trace.sources, trace.first + np.arange(len(trace.along_m)))


def _spans_by_flight(trace: Trace) -> Iterator[tuple[int, Interval]]:
    """The number of each flight of a trace, with the stretch of the line that belongs to that flight.

    A pass may continue from one file into the next. Each metre belongs to the flight of the nearest record.
    """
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
        for number, flight_span in _spans_by_flight(trace):
            metres[number] += length_of(within([span], [flight_span]))
    return metres


def flown_by_flight(accounts: Iterable[Account]) -> dict[int, float]:
    """The metres flown on lines, by the number of the flight. They include passes that others have replaced.

    The aircraft also flew from the last fix to the end of the line. So a pass counts for at least the length that it
    supplies to the final track.
    """
    metres = defaultdict[int, float](float)
    for account in accounts:
        for trace in account.final.traces:
            served = [share.span for share in account.final.shares if share.trace is trace]
            for number, span in _spans_by_flight(trace):
                fraction = length_of(within([trace.span], [span])) / length_of([trace.span])
                metres[number] += max(fraction * trace.length_m, length_of(within(served, [span])))
    return metres
