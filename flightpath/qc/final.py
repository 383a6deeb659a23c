"""Choose a line's final track: for each metre one pass, a good one before a bad one, with few joins."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, equal_runs
from flightpath.qc.intervals import Interval, lie_in, within
from flightpath.qc.model import Course, FinalTrack, Share, Trace

# Among choices with equally few joins, the one that is less beyond a limit is better, and then the later one.
_BEYOND_COST = 1e-3
_EARLIER_COST = 1e-9
# A pass that is this far from its line, in lanes, or this share off its height or speed, is flown as well as any.
_WELL_FLOWN = 0.15


class Offer(NamedTuple):
    """A trace with its faults, from the mildest to the worst.

    It is `unlabelled` only where another pass has a label. A `mild` fault, such as a waived finding or an approach,
    costs no reflight. A failure ranks above missing values, because it says what to fly again. `roughness` is 0 if it
    was flown well.
    """

    trace: Trace
    unlabelled: list[Interval]
    mild: list[Interval]
    failed: list[Interval]
    unmeasured: list[Interval]
    empty: list[Interval]
    roughness: float = 0.0

    @property
    def faults(self) -> tuple[list[Interval], ...]:
        return self.unlabelled, self.mild, self.failed, self.unmeasured, self.empty


def roughness_of(trace: Trace, usual: Mapping[str, float]) -> float:
    """How far a pass is off its line, and off the `usual` value of each measure. A ferry is far off."""
    shares = [abs(trace.measured[name].mean / value - 1) for name, value in usual.items() if name in trace.measured]
    return sum(max(share - _WELL_FLOWN, 0.0) for share in [trace.aside_m / trace.course.lane_m, *shares])


def extent_of(course: Course, traces: Sequence[Trace]) -> Interval:
    """A planned line is as long as its plan, and any other as all its passes together."""
    if course.is_planned:
        return 0.0, course.length_m
    return min(trace.span[0] for trace in traces), max(trace.span[1] for trace in traces)


def _rank(offer: Offer, middles_m: Floats) -> Floats:
    """The rank of what a trace offers at each place: 0 is good, and infinite where it is absent."""
    rank = np.where(lie_in(middles_m, [offer.trace.span]), 0.0, np.inf)
    for worse, faults in enumerate(offer.faults, start=1):
        rank = np.maximum(rank, worse * lie_in(middles_m, faults))
    return rank


def _fewest_joins(is_best: Flags, costs: Floats) -> Ints:
    """For each column one of its best rows, changing rows as seldom as can be; -1 where no row is."""
    count, places = is_best.shape
    came_from = np.zeros((count, places), int)
    total = np.zeros(count)
    for k in range(places):
        stays = total <= total.min() + 1
        came_from[:, k] = np.where(stays, np.arange(count), total.argmin())
        total = np.minimum(total, total.min() + 1)
        if is_best[:, k].any():
            total = np.where(is_best[:, k], total + costs[:, k], np.inf)
    chosen = np.zeros(places, int)
    row = int(total.argmin())
    for k in reversed(range(places)):
        chosen[k] = row if is_best[row, k] else -1
        row = came_from[row, k]
    return chosen


def _met(shares: list[Share]) -> list[Share]:
    """What two passes leave between them may be no more than the way between two fixes. Then they meet half way."""
    met = shares[:1]
    for (start_m, end_m), trace in shares[1:]:
        (before_m, reached_m), earlier = met[-1]
        reaches = earlier.tolerances, trace.tolerances
        if start_m - reached_m <= min(own.end_m - own.link_m for own in reaches):
            start_m = (reached_m + start_m) / 2
            met[-1] = Share((before_m, start_m), earlier)
        met.append(Share((start_m, end_m), trace))
    return met


def choose(course: Course, offers: Sequence[Offer]) -> FinalTrack:
    offers = sorted(offers, key=lambda offer: offer.trace.order, reverse=True)
    traces = [offer.trace for offer in offers]
    extent = extent_of(course, traces)
    if len(traces) < 2:
        shares = [Share(span, trace) for trace in traces for span in within([trace.span], [extent])]
        return FinalTrack(course, extent, traces, shares)
    beyond = [trace.beyond_any_limit for trace in traces]
    spans = [span for offer in offers for faults in offer.faults for span in faults]
    spans += [trace.span for trace in traces] + [span for own in beyond for span in own]
    edges_m = np.unique(np.clip(spans, *extent))
    middles_m = (edges_m[:-1] + edges_m[1:]) / 2
    ranks = np.array([_rank(offer, middles_m) for offer in offers])
    is_best = (ranks == ranks.min(0)) & np.isfinite(ranks)

    costs = _BEYOND_COST * np.array([lie_in(middles_m, own) for own in beyond])
    costs += _BEYOND_COST * np.array([lie_in(middles_m, offer.unlabelled) for offer in offers])
    # To be a tenth further off over a whole line is as bad as a join.
    costs += 10 * np.array([offer.roughness for offer in offers])[:, None]
    costs += _EARLIER_COST * np.arange(len(traces))[:, None]
    chosen = _fewest_joins(is_best, costs * np.diff(edges_m) / (extent[1] - extent[0]))
    shares = [
        Share((float(edges_m[start]), float(edges_m[stop])), traces[chosen[start]])
        for start, stop in zip(*equal_runs(chosen), strict=True)
        if chosen[start] >= 0
    ]
    return FinalTrack(course, extent, traces, _met(shares))
