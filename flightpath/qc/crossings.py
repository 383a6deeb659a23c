"""The difference of altitude where the final tracks of ties and traverses cross, and which of the two is to blame."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from flightpath._utils.arrays import Flags, Floats, Ints, as_points, equal_runs, grouped
from flightpath.qc.intervals import between_pairs
from flightpath.qc.model import Comparison, FinalTrack, LineSamples, Trace, statistics_of
from flightpath.qc.rule import Beyond, Rule


def _evidence(is_out: Flags) -> Floats:
    """For each crossing along a line, how well a fault of that line explains it. Compare these column by column.

    A line that is out at all its crossings, of several, is the likeliest; then one that is out at more of them
    in a row; then one that is out at a larger share.
    """
    starts, stops = equal_runs(is_out)
    is_all = np.full(len(is_out), is_out.all() and len(is_out) > 1)
    return np.column_stack([is_all, np.repeat(stops - starts, stops - starts), np.full(len(is_out), is_out.mean())])


def _traces_at(traces: Sequence[Trace], names: np.ndarray, records: Ints) -> Ints:
    """The number of the trace that has each record of a pass, or that is nearest to it; -1 if the pass has none."""
    of_pass = defaultdict[str, list[int]](list)
    for k, trace in enumerate(traces):
        of_pass[trace.name].append(k)
    passes, distinct = pd.factorize(names)
    numbers = np.full(len(names), -1)
    for k, own in grouped(passes, np.arange(len(names))):
        if candidates := of_pass[distinct[k]]:
            first, last = np.array([traces[number].records[[0, -1]] for number in candidates]).T
            outside = np.maximum(first[:, None] - records[own], records[own] - last[:, None])
            numbers[own] = np.array(candidates)[outside.argmin(0)]
    return numbers


def _serving(final: FinalTrack, along_m: Floats, numbers: Mapping[Trace, int]) -> Ints:
    """The number of the trace that serves the line at each place, or nearest to it."""
    starts_m = [share.span[0] for share in final.shares]
    shares = (np.searchsorted(starts_m, along_m, side="right") - 1).clip(min=0)
    return np.array([numbers[share.trace] for share in final.shares])[shares]


def check_crossings(finals: Sequence[FinalTrack], crossings: pd.DataFrame, rule: Rule) -> Comparison:
    """Each crossing speaks for its line half way to the next, and the first and the last as far as its ends."""
    finals = [final for final in finals if final.shares]
    result = Comparison({}, {}, {final.course: [final.extent] for final in finals}, [], {}, {})
    count = len(crossings)
    if not count:
        return result
    # Each crossing stands twice: for its traverse, and then for its tie.
    names = np.r_[crossings["line"].to_numpy(object), crossings["tie"].to_numpy(object)]
    traces = [trace for final in finals for trace in final.traces]
    numbers = {trace: k for k, trace in enumerate(traces)}
    passes = _traces_at(traces, names, np.r_[crossings["record"], crossings["tie_record"]])
    lines = np.array([*(k for k, final in enumerate(finals) for _ in final.traces), -1])[passes]
    size_m = np.tile(np.abs(crossings["difference_m"].to_numpy(float)), 2)
    has_no_altitude = np.isnan(np.r_[crossings["altitude_m"], crossings["tie_altitude_m"]].astype(float))
    places = np.tile(as_points(crossings["easting"], crossings["northing"]), 2)

    along_m = np.zeros(2 * count)
    is_delivered = np.zeros(2 * count, bool)
    for k, own in grouped(lines, np.arange(2 * count)):
        if k >= 0:
            along_m[own] = finals[k].course.locate(places[own])[0]
            is_delivered[own] = _serving(finals[k], along_m[own], numbers) == passes[own]
    rows = np.flatnonzero(is_delivered & np.roll(is_delivered, count))
    rows = rows[np.argsort(along_m[rows], kind="stable")]

    evidence = np.zeros((2 * count, 3))
    for _, own in grouped(lines[rows], rows):
        known = own[np.isfinite(size_m[own])]
        if len(known):
            evidence[known] = _evidence(size_m[known] > rule.high)
    lead = evidence[count:] - evidence[:count]
    is_the_ties = lead[np.arange(count), (lead != 0).argmax(1)] > 0
    is_blamed = np.r_[~is_the_ties, is_the_ties] & (size_m > rule.high)

    for k, own in grouped(lines[rows], rows):
        course = finals[k].course
        extent = finals[k].extent
        edges_m = np.r_[extent[0], (along_m[own[:-1]] + along_m[own[1:]]) / 2, extent[1]].clip(*extent)
        is_unknown = np.isnan(size_m[own])
        result.lacks[course] = between_pairs(edges_m[:-1][is_unknown], edges_m[1:][is_unknown])
        result.own_lacks[course] = between_pairs(edges_m[:-1][has_no_altitude[own]], edges_m[1:][has_no_altitude[own]])
        result.beyond[course] = Beyond.of(edges_m[:-1], edges_m[1:], size_m[own]).only(is_blamed[own])
        result.samples[course] = [LineSamples(places[own], size_m[own], size_m[own])]
        if found := statistics_of(size_m[own]):
            result.measured[course] = found
    return result
