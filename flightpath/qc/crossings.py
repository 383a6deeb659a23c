"""The difference of altitude where the final tracks of ties and traverses cross, and which line is at fault."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from flightpath._utils.arrays import Flags, Floats, Ints, as_points, equal_runs, grouped
from flightpath.qc.intervals import between_pairs
from flightpath.qc.model import Comparison, FinalTrack, LineSamples, Trace, statistics_of
from flightpath.qc.rule import Beyond, Rule


def _evidence_of_fault(is_out: Flags) -> Floats:
    """For each crossing of a line, three scores for how likely it is that this line is at fault.

    The scores of two lines are compared in this order: whether the line has several crossings and all are beyond the
    limit, how many in a row are beyond it, and what fraction of its crossings is beyond it.
    """
    starts, stops = equal_runs(is_out)
    is_all = np.full(len(is_out), is_out.all() and len(is_out) > 1)
    return np.column_stack([is_all, np.repeat(stops - starts, stops - starts), np.full(len(is_out), is_out.mean())])


def _trace_numbers_of_records(traces: Sequence[Trace], names: np.ndarray, records: Ints) -> Ints:
    """For each record of a named pass, the number of the nearest trace of that pass; -1 if the pass has no trace."""
    of_pass = defaultdict[str, list[int]](list)
    for k, trace in enumerate(traces):
        of_pass[trace.name].append(k)
    passes, distinct = pd.factorize(names)
    numbers = np.full(len(names), -1)
    for k, rows_of_pass in grouped(passes, np.arange(len(names))):
        if candidates := of_pass[distinct[k]]:
            first, last = np.array([traces[number].records[[0, -1]] for number in candidates]).T
            outside = np.maximum(first[:, None] - records[rows_of_pass], records[rows_of_pass] - last[:, None])
            numbers[rows_of_pass] = np.array(candidates)[outside.argmin(0)]
    return numbers


def _final_trace_numbers(final: FinalTrack, along_m: Floats, numbers: Mapping[Trace, int]) -> Ints:
    """For each distance along a line, the number of the trace that the final track uses there, or close by."""
    starts_m = [share.span[0] for share in final.shares]
    shares = (np.searchsorted(starts_m, along_m, side="right") - 1).clip(min=0)
    return np.array([numbers[share.trace] for share in final.shares])[shares]


def check_crossings(finals: Sequence[FinalTrack], crossings: pd.DataFrame, rule: Rule) -> Comparison:
    """Compare the altitudes at the crossings of the final tracks.

    The result at a crossing applies to its line half way to the next crossing on each side. The first and the last
    crossing apply as far as the ends of the line.
    """
    finals = [final for final in finals if final.shares]
    result = Comparison({}, {}, {final.course: [final.extent] for final in finals}, [], {}, {})
    count = len(crossings)
    if not count:
        return result
    # These arrays hold each crossing twice: in the first half for its traverse, and in the second for its tie.
    names = np.r_[crossings["line"].to_numpy(object), crossings["tie"].to_numpy(object)]
    traces = [trace for final in finals for trace in final.traces]
    numbers = {trace: k for k, trace in enumerate(traces)}
    passes = _trace_numbers_of_records(traces, names, np.r_[crossings["record"], crossings["tie_record"]])
    lines = np.array([*(k for k, final in enumerate(finals) for _ in final.traces), -1])[passes]
    size_m = np.tile(np.abs(crossings["difference_m"].to_numpy(float)), 2)
    has_no_altitude = np.isnan(np.r_[crossings["altitude_m"], crossings["tie_altitude_m"]].astype(float))
    places = np.tile(as_points(crossings["easting"], crossings["northing"]), 2)

    along_m = np.zeros(2 * count)
    is_delivered = np.zeros(2 * count, bool)
    for k, line_rows in grouped(lines, np.arange(2 * count)):
        if k >= 0:
            along_m[line_rows] = finals[k].course.locate(places[line_rows])[0]
            is_delivered[line_rows] = _final_trace_numbers(finals[k], along_m[line_rows], numbers) == passes[line_rows]
    rows = np.flatnonzero(is_delivered & np.roll(is_delivered, count))
    rows = rows[np.argsort(along_m[rows], kind="stable")]

    evidence = np.zeros((2 * count, 3))
    for _, line_rows in grouped(lines[rows], rows):
        known = line_rows[np.isfinite(size_m[line_rows])]
        if len(known):
            evidence[known] = _evidence_of_fault(size_m[known] > rule.high)
    tie_lead = evidence[count:] - evidence[:count]
    is_tie_at_fault = tie_lead[np.arange(count), (tie_lead != 0).argmax(1)] > 0
    is_blamed = np.r_[~is_tie_at_fault, is_tie_at_fault] & (size_m > rule.high)

    for k, line_rows in grouped(lines[rows], rows):
        course = finals[k].course
        extent = finals[k].extent
        edges_m = np.r_[extent[0], (along_m[line_rows[:-1]] + along_m[line_rows[1:]]) / 2, extent[1]].clip(*extent)
        is_unknown = np.isnan(size_m[line_rows])
        result.lacks[course] = between_pairs(edges_m[:-1][is_unknown], edges_m[1:][is_unknown])
        is_own_lack = has_no_altitude[line_rows]
        result.own_lacks[course] = between_pairs(edges_m[:-1][is_own_lack], edges_m[1:][is_own_lack])
        result.beyond[course] = Beyond.of(edges_m[:-1], edges_m[1:], size_m[line_rows]).only(is_blamed[line_rows])
        result.samples[course] = [LineSamples(places[line_rows], size_m[line_rows], size_m[line_rows])]
        if statistics := statistics_of(size_m[line_rows]):
            result.measured[course] = statistics
    return result
