"""Choose a line's final track: for each metre one pass, a good one before a bad one, with few joins."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, equal_runs
from flightpath.qc.intervals import Interval, lie_in, within
from flightpath.qc.model import Course, FinalTrack, Share, Trace
from flightpath.qc.segments import tie_to_tie

# If two choices have equally few joins, prefer the one with less length beyond a limit, and then the later pass.
_BEYOND_COST = 1e-3
_EARLIER_COST = 1e-9
# If segments must run from tie to tie, a join away from a tie costs as much as this many joins at ties.
_OFF_TIE_COST = 1000.0
# A pass counts as well flown within this fraction of a lane from its line, and of the usual height and speed.
_WELL_FLOWN = 0.15


class Offer(NamedTuple):
    """A trace as a candidate for the final track, with its faults from the mildest to the worst.

    A stretch is `unlabelled` only if another pass has a label there. A `mild` fault, such as a waived finding or an
    approach, needs no reflight. A `failed` stretch is chosen before an `unmeasured` one, because it shows what to fly
    again. `roughness` is 0 if the pass was flown well.

    A stretch that the crew has preferred is chosen first, and one that the crew has rejected is chosen last.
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
    """How far a pass is from its line, and from the `usual` value of each measure. A ferry gets a high value."""
    fractions = [abs(trace.measured[name].mean / value - 1) for name, value in usual.items() if name in trace.measured]
    return sum(max(fraction - _WELL_FLOWN, 0.0) for fraction in [trace.aside_m / trace.course.lane_m, *fractions])


def extent_of(course: Course, traces: Sequence[Trace]) -> Interval:
    """The start and the end of a line: from the plan if it is planned, else from all its passes together."""
    if course.is_planned:
        return 0.0, course.length_m
    return min(trace.span[0] for trace in traces), max(trace.span[1] for trace in traces)


def _rank_along_line(offer: Offer, middles_m: Floats) -> Floats:
    """The rank of a trace at each place. Lower is better: 0 has no fault, and infinity means it was not flown there."""
    rank = np.where(lie_in(middles_m, [offer.trace.span]), 0.0, np.inf)
    for worse, faults in enumerate(offer.faults, start=1):
        rank = np.maximum(rank, worse * lie_in(middles_m, faults))
    for span, ruling in offer.trace.decided:
        is_served = lie_in(middles_m, [span]) & np.isfinite(rank) & ~lie_in(middles_m, offer.empty)
        # Of two preferred passes the later decision wins.
        rank[is_served] = {"prefer": -1 - ruling.number, "reject": len(offer.faults) + 1}.get(
            ruling.action, rank[is_served]
        )
    return rank


def _fewest_joins(is_best: Flags, costs: Floats, join_costs: Floats) -> Ints:
    """Choose a pass (row) for each stretch (column) among those that are best there, with the fewest joins.

    The result is -1 where there is no pass. `join_costs` is the cost of changing the pass before each stretch.
    """
    count, places = is_best.shape
    came_from = np.zeros((count, places), int)
    total = np.zeros(count)
    for k in range(places):
        stays = total <= total.min() + join_costs[k]
        came_from[:, k] = np.where(stays, np.arange(count), total.argmin())
        total = np.minimum(total, total.min() + join_costs[k])
        if is_best[:, k].any():
            total = np.where(is_best[:, k], total + costs[:, k], np.inf)
    chosen = np.zeros(places, int)
    row = int(total.argmin())
    for k in reversed(range(places)):
        chosen[k] = row if is_best[row, k] else -1
        row = came_from[row, k]
    return chosen


def _close_small_gaps(shares: list[Share]) -> list[Share]:
    """Extend two passes to meet half way, if the gap between them is within the tolerance for the end of a pass."""
    closed = shares[:1]
    for (start_m, end_m), trace in shares[1:]:
        (before_m, reached_m), earlier = closed[-1]
        both_tolerances = earlier.tolerances, trace.tolerances
        if start_m - reached_m <= min(tolerances.end_m - tolerances.link_m for tolerances in both_tolerances):
            start_m = (reached_m + start_m) / 2
            closed[-1] = Share((before_m, start_m), earlier)
        closed.append(Share((start_m, end_m), trace))
    return closed


def _extend_mild_faults_to_ties(offer: Offer, extent: Interval, ties_m: Floats) -> Offer:
    """Extend each mild fault to the ties on both sides, so that it causes no join between two ties."""
    unlabelled, mild = (
        [tie_to_tie(span, extent, ties_m) for span in spans] for spans in (offer.unlabelled, offer.mild)
    )
    return offer._replace(unlabelled=unlabelled, mild=mild)


def choose(course: Course, offers: Sequence[Offer], ties_m: Floats | None = None) -> FinalTrack:
    """Choose the final track of a line. With `ties_m`, passes are joined at these distances wherever possible."""
    offers = sorted(offers, key=lambda offer: offer.trace.order, reverse=True)
    traces = [offer.trace for offer in offers]
    extent = extent_of(course, traces)
    if len(traces) < 2:
        shares = [Share(span, trace) for trace in traces for span in within([trace.span], [extent])]
        return FinalTrack(course, extent, traces, shares)
    if ties_m is not None:
        offers = [_extend_mild_faults_to_ties(offer, extent, ties_m) for offer in offers]
    beyond = [trace.beyond_any_limit for trace in traces]
    spans = [span for offer in offers for faults in offer.faults for span in faults]
    spans += [trace.span for trace in traces] + [span for beyond_spans in beyond for span in beyond_spans]
    spans += [decided.span for trace in traces for decided in trace.decided]
    edges_m = np.unique(np.clip(np.append(spans, () if ties_m is None else ties_m), *extent))
    middles_m = (edges_m[:-1] + edges_m[1:]) / 2
    ranks = np.array([_rank_along_line(offer, middles_m) for offer in offers])
    is_best = (ranks == ranks.min(0)) & np.isfinite(ranks)

    costs = _BEYOND_COST * np.array([lie_in(middles_m, beyond_spans) for beyond_spans in beyond])
    costs += _BEYOND_COST * np.array([lie_in(middles_m, offer.unlabelled) for offer in offers])
    # A roughness of 0.1 over the whole line costs as much as one join.
    costs += 10 * np.array([offer.roughness for offer in offers])[:, None]
    costs += _EARLIER_COST * np.arange(len(traces))[:, None]
    join_costs = np.ones(len(edges_m)) if ties_m is None else np.where(np.isin(edges_m, ties_m), 1, _OFF_TIE_COST)
    chosen = _fewest_joins(is_best, costs * np.diff(edges_m) / (extent[1] - extent[0]), join_costs)
    shares = [
        Share((float(edges_m[start]), float(edges_m[stop])), traces[chosen[start]])
        for start, stop in zip(*equal_runs(chosen), strict=True)
        if chosen[start] >= 0
    ]
    return FinalTrack(course, extent, traces, _close_small_gaps(shares))
