"""Measure the passes of one track, and reduce each to where it has fixes, lacks values or is beyond a limit."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, median, path_distance, runs, thinned
from flightpath.qc.checks import Measure
from flightpath.qc.fixes import Fixes, OnCourse
from flightpath.qc.intervals import Interval, between_pairs, union, without
from flightpath.qc.measures import Values
from flightpath.qc.model import Decided, Tolerances, Trace, statistics_of
from flightpath.qc.profiles import profile_of
from flightpath.qc.rule import NOTHING_BEYOND, TOUCHING_M, Beyond, Rule, beyond_the_limit
from flightpath.stages.lines.polyline import shape_fixes

# The stored shape of a trace is accurate to `_SHAPE_NOISES` times the noise, or to `_SHAPE_M` if that is more. It keeps
# at least one fix in every `_SHAPE_FIXES`.
_SHAPE_NOISES = 3
_SHAPE_M = 0.5
_SHAPE_FIXES = 40
# An approach ends when the pass is within this fraction of a lane of its smallest distance from the line.
_CLOSE_LANES = 0.02
# If deviation has no limit, an approach or a pass without a label cannot replace a failed pass where it is more than
# this fraction of a lane from the line.
_FAR_LANES = 0.2


def _measure_at_fixes(fixes: Fixes, measures: Mapping[str, Measure]) -> dict[str, Values]:
    """The values of each measure for which the track has data."""
    values_by_name = {name: measure.on_passes(fixes) for name, measure in measures.items() if measure.on_passes}
    return {name: values for name, values in values_by_name.items() if values is not None}


def _covered_span(part: OnCourse) -> Interval:
    """The stretch of the course that a part of a pass covers.

    A fix covers half a link to either side. A fix close to an end of the line covers the line up to that end.
    """
    course = part.course
    tolerances = part.stretch.tolerances
    start_m = float(part.along_m.min())
    end_m = float(part.along_m.max())
    start_m = 0.0 if abs(start_m) <= tolerances.end_m else start_m - tolerances.link_m / 2
    end_m = course.length_m if abs(course.length_m - end_m) <= tolerances.end_m else end_m + tolerances.link_m / 2
    return start_m, end_m


def _spans_without_values(
    along_m: Floats, has_value: Flags, has_fix: Flags, tolerances: Tolerances, gap: Rule
) -> list[Interval]:
    """The stretches where two values are too far apart.

    If there is no fix between the two values either, the limit for gaps can allow a longer distance.
    """
    reach_m = tolerances.end_m
    if not has_value.any():
        return [(along_m.min() - reach_m, along_m.max() + reach_m)]
    is_mark = has_value.copy()
    is_mark[[0, -1]] = True
    marks = np.flatnonzero(is_mark)
    apart_m = np.abs(np.diff(along_m[marks]))
    if apart_m.max() <= tolerances.values_m:
        return []
    fixes_so_far = np.cumsum(has_fix)
    fixes_between = fixes_so_far[marks[1:] - 1] - fixes_so_far[marks[:-1]]
    is_allowed = (fixes_between == 0) & (apart_m <= gap.high) & gap.is_set
    links = np.flatnonzero((apart_m > tolerances.values_m) & ~is_allowed)
    first, second = marks[links], marks[links + 1]
    way = np.sign(along_m[second] - along_m[first])
    return between_pairs(
        along_m[first] + way * np.where(has_value[first], tolerances.link_m / 2, -reach_m),
        along_m[second] - way * np.where(has_value[second], tolerances.link_m / 2, -reach_m),
    )


def _spans_without_readings(part: OnCourse, readings: Floats, longest_m: float) -> list[Interval]:
    """The stretches longer than `longest_m` between two valid readings of a channel, or up to an end of the pass."""
    along_m = part.along_m
    records = part.stretch.records
    has_reading = np.isfinite(readings[0])
    first_m, last_m = (np.interp(records[has_reading] + offsets[has_reading], records, along_m) for offsets in readings)
    from_m, to_m = np.r_[along_m[0], last_m], np.r_[first_m, along_m[-1]]
    is_far = (np.abs(to_m - from_m) > longest_m) | (not has_reading.any())
    beyond_m = np.sign(along_m[-1] - along_m[0]) * part.stretch.tolerances.end_m
    from_m[0] -= beyond_m
    to_m[-1] += beyond_m
    return between_pairs(from_m[is_far], to_m[is_far])


def _flagged_spans(flags: Flags, along_m: Floats, tolerances: Tolerances) -> list[Interval]:
    """The stretches of the course that the flagged fixes cover."""
    spans = []
    for start, stop in zip(*runs(flags), strict=True):
        low_m = along_m[start:stop].min()
        high_m = along_m[start:stop].max()
        low_m -= tolerances.end_m if low_m == along_m.min() else tolerances.link_m / 2
        high_m += tolerances.end_m if high_m == along_m.max() else tolerances.link_m / 2
        spans.append((float(low_m), float(high_m)))
    return spans


def _approach_and_departure(part: OnCourse, at_an_end: float, in_mid_line: float) -> list[Interval]:
    """The stretches before a pass first comes close to its line, and after it leaves the line for the last time.

    "Close" is given in lanes: `at_an_end` if the pass starts or stops at an end of the line, and else `in_mid_line`.
    """
    course = part.course
    tolerances = part.stretch.tolerances
    further = (np.abs(part.left_m) - np.abs(part.left_m).min()) / course.lane_m
    ends_m = part.along_m[[0, -1]]
    first, last = np.where(np.minimum(ends_m, course.length_m - ends_m) < tolerances.end_m, at_an_end, in_mid_line)
    is_reached = np.logical_or.accumulate(further <= first) & np.logical_or.accumulate(further[::-1] <= last)[::-1]
    return _flagged_spans(~is_reached, part.along_m, tolerances)


def _values_beyond_limit(
    along_m: Floats, flown_m: Floats, values: Floats, measure: Measure, zones: Ints, tolerances: Tolerances
) -> Beyond:
    """The values of a trace that are beyond the limit. The first and the last value also apply up to its ends."""
    is_beyond = measure.rule_at(zones).excess(values) > 0
    if not is_beyond.any():
        return NOTHING_BEYOND
    known = np.isfinite(values)
    known_m = along_m[known]
    # An allowed gap does not count as unmeasured, so it must count as a part of the stretch next to it.
    rule = measure.rule_at(zones[known])
    beyond = beyond_the_limit(known_m, flown_m[known], values[known], rule, tolerances.link_m, tolerances.allowed_m)

    def further_m(missing_m: float) -> float:
        return missing_m + tolerances.end_m if missing_m <= tolerances.values_m else 0.0

    start_m = beyond.start_m - (beyond.start_m <= known_m.min()) * further_m(known_m.min() - along_m.min())
    end_m = beyond.end_m + (beyond.end_m >= known_m.max()) * further_m(along_m.max() - known_m.max())
    return beyond._replace(start_m=start_m, end_m=np.maximum(end_m, start_m + TOUCHING_M), zones=zones[is_beyond])


def _widen_by_half_a_record(beyond: Beyond, part: OnCourse, is_beyond: Flags) -> Beyond:
    """Widen each stretch to half a record on both sides of its fix: the worst reading may lie anywhere there."""
    records = part.stretch.records
    edges_m = np.interp(records[is_beyond] + np.array([[-0.5], [0.5]]), records, part.along_m)
    start_m = np.minimum(beyond.start_m, edges_m.min(0) - TOUCHING_M)
    return beyond._replace(start_m=start_m, end_m=np.maximum(beyond.end_m, edges_m.max(0) + TOUCHING_M))


def _flown_m(part: OnCourse, stride: int, standing: Flags) -> Floats:
    """The distance flown to each fix, without what noise and hovering would add."""
    is_node = np.zeros(len(standing), bool)
    is_node[thinned(np.flatnonzero(~standing), stride)] = True
    is_node[[0, 1, -2, -1]] = True
    nodes = np.flatnonzero(is_node)
    return np.interp(np.arange(len(standing)), nodes, path_distance(part.stretch.points[nodes])) * part.course.ground


def _fixes_to_keep(part: OnCourse, fiducials: Floats, noise_m: float) -> Ints:
    """The fixes from which the others' places and fiducials can be interpolated."""
    apart = np.diff(part.stretch.records)
    rate = np.diff(fiducials) / np.maximum(apart, 1)
    is_kept = np.zeros(len(fiducials), bool)
    is_kept[1:-1] = (np.abs(np.diff(rate)) > 1e-3 * np.abs(rate[1:])) | (apart[1:] != apart[:-1])
    is_kept[shape_fixes(part.stretch.points, max(_SHAPE_NOISES * noise_m, _SHAPE_M))] = True
    is_kept[::_SHAPE_FIXES] = True
    return np.flatnonzero(is_kept)


class _Limited(NamedTuple):
    """A measure with a limit, at all fixes of a track. A value `is_sound` if it is reliable enough to pass.

    A stretch beyond the limit may continue under another label. At the fix on each side of the change of label,
    `goes_on_m` is the length of the stretch on the other side.
    """

    values: Floats
    is_sound: Flags
    is_beyond: Flags
    goes_on_m: Floats
    readings: Floats | None


def _continuation_m(fixes: Fixes, is_beyond: Flags, joins: Ints) -> Floats:
    """How far a stretch beyond the limit continues in the next or the previous pass.

    `joins` are the first fixes of the passes that follow another pass without a break.
    """
    lengths_m = np.zeros(len(is_beyond))
    joins = joins[is_beyond[joins] & is_beyond[joins - 1]]
    if len(joins):
        flown_m = path_distance(fixes.points)
        starts, stops = runs(is_beyond)
        run = np.searchsorted(starts, joins, side="right") - 1
        lengths_m[joins - 1] += flown_m[stops[run] - 1] - flown_m[joins - 1]
        lengths_m[joins] += flown_m[joins] - flown_m[starts[run]]
    return lengths_m


def _compare_with_limit(fixes: Fixes, measured: Values | None, measure: Measure, joins: Ints) -> _Limited:
    values, repeats, readings = measured or Values(np.full(len(fixes.points), np.nan))
    rule = measure.rule_at(fixes.zones)
    is_beyond = rule.excess(values) > 0
    is_sound = np.isfinite(values) & ~repeats.doubtful(is_beyond) if repeats else np.isfinite(values)
    # A limit that holds only in a zone needs no values outside it.
    is_sound |= np.isinf(rule.low) & np.isinf(rule.high) & (not measure.channel)
    return _Limited(values, is_sound, is_beyond, _continuation_m(fixes, is_beyond, joins), readings)


class _Tracer:
    """Makes the traces of one track. `measured` are the values at its `fixes`."""

    def __init__(
        self, fixes: Fixes, measured: Mapping[str, Values], measures: Mapping[str, Measure], fixes_in_a_bin: int
    ) -> None:
        self._fixes = fixes
        self._measure_at_fixes = measured
        self._measures = measures
        self._fixes_in_a_bin = fixes_in_a_bin

    def _faults(
        self, in_part: slice, part: OnCourse, limited: Mapping[str, _Limited], flown_m: Floats, links_m: Floats
    ) -> tuple[list[Interval], dict[str, list[Interval]], dict[str, Beyond]]:
        """The holes of a part of a pass, and for each measure where it lacks values and is beyond the limit."""
        fixes = self._fixes
        along_m = part.along_m
        tolerances = part.stretch.tolerances
        gap = self._measures["gap"].rule
        is_hole = links_m > tolerances.fixes_m
        holes = union(between_pairs(along_m[:-1][is_hole], along_m[1:][is_hole]))
        lacks = {}
        beyond = {}
        for name, (values, is_sound, is_beyond, goes_on_m, readings) in limited.items():
            measure = self._measures[name]
            if readings is None:
                missing = _spans_without_values(along_m, is_sound[in_part], fixes.is_measured[in_part], tolerances, gap)
            else:
                missing = _spans_without_readings(part, readings[:, in_part], measure.gap_m or tolerances.values_m)
            lacks[name] = [] if name == "decision" else without(missing, holes)
            beyond_limit = _values_beyond_limit(
                along_m, flown_m, values[in_part], measure, fixes.zones[in_part], tolerances
            )
            if readings is not None and len(beyond_limit.values):
                beyond_limit = _widen_by_half_a_record(beyond_limit, part, is_beyond[in_part])
            beyond[name] = beyond_limit._replace(
                detour_m=beyond_limit.detour_m + goes_on_m[in_part][is_beyond[in_part]]
            )

        unsure = _flagged_spans(fixes.is_shifted[in_part], along_m, tolerances)
        for name, measure in self._measures.items() if unsure else ():
            if measure.is_set or (name == "coverage" and part.course.is_planned):
                lacks[name] = union([*lacks.get(name, []), *unsure])
        if part.course.is_planned and "deviation" not in limited:
            # If deviation has no limit, a pass that is more than one spacing away does not cover the line.
            astray = _flagged_spans(np.abs(part.left_m) > part.course.lane_m, along_m, tolerances)
            lacks["coverage"] = union([*lacks.get("coverage", []), *astray])
        is_gap = links_m > gap.high
        ends_m = np.sort([along_m[:-1][is_gap], along_m[1:][is_gap]], axis=0)
        beyond["gap"] = Beyond.of(ends_m[0], np.maximum(ends_m[1], ends_m[0] + TOUCHING_M), links_m[is_gap])
        return holes, lacks, beyond

    def trace(self, in_part: slice, part: OnCourse, limited: Mapping[str, _Limited]) -> Trace:
        fixes = self._fixes
        track = fixes.track
        stretch = part.stretch
        records = stretch.records
        along_m = part.along_m
        tolerances = stretch.tolerances
        links_m = np.abs(np.diff(stretch.points)) * part.course.ground
        flown_m = _flown_m(part, track.stride, track.table["standing"][records])
        holes, lacks, beyond = self._faults(in_part, part, limited, flown_m, links_m)

        series = {name: measured.values[in_part] for name, measured in self._measure_at_fixes.items()}
        series["gap"] = np.append(links_m, np.nan)
        stamps = track.table["stamp"][records] if "stamp" in track.table else np.full(len(records), np.nan)
        fiducials = track.table["fiducial"][records]
        shape = _fixes_to_keep(part, fiducials, track.noise_m)
        is_real = ~fixes.is_reckoned[in_part]
        record_along_m = np.interp(np.arange(records[0], records[-1] + 1), records[is_real], along_m[is_real])
        has_label = track.has_label(records, stretch.one.label)
        is_far = ~has_label & (np.abs(part.left_m) > _FAR_LANES * part.course.lane_m)
        far_off = [*_approach_and_departure(part, _FAR_LANES, _FAR_LANES), *_flagged_spans(is_far, along_m, tolerances)]
        return Trace(
            name=stretch.one.name,
            course=part.course,
            sources=track.sources,
            order=(track.start_s, track.sources[0].name, int(records[0])),
            first=int(records[0]),
            along_m=record_along_m.astype(np.float32),
            records=records[shape],
            points=stretch.points[shape],
            shape_along_m=along_m[shape],
            fiducials=fiducials[shape],
            span=_covered_span(part),
            length_m=float(np.ptp(flown_m[is_real])),
            tolerances=tolerances,
            holes=holes,
            lacks=lacks,
            beyond=beyond,
            measured={name: statistics for name, values in series.items() if (statistics := statistics_of(values))},
            labelled=_flagged_spans(has_label, along_m, tolerances),
            ways=_approach_and_departure(part, _FAR_LANES, _CLOSE_LANES),
            far_off=[] if "deviation" in limited else far_off,
            aside_m=median(np.abs(part.left_m)),
            decided=[
                Decided(span, ruling)
                for ruling in track.rulings
                if ruling.start <= records[-1] and ruling.stop > records[0]
                for span in _flagged_spans((records >= ruling.start) & (records < ruling.stop), along_m, tolerances)
            ],
            profile=profile_of(records, stamps, along_m, fixes.zones[in_part], series, self._fixes_in_a_bin),
        )


def traces_of(fixes: Fixes, measures: Mapping[str, Measure], has_plan: bool, fixes_in_a_bin: int) -> list[Trace]:
    """Make one trace for each of the parts of `fixes`."""
    parts = fixes.parts
    stops = np.cumsum([len(part.along_m) for part in parts])
    # With no plan, only the label tells one line from the next, and an operator may change it in mid-line.
    joins = stops[:-1] if not has_plan else stops[:0]
    before = fixes.records[joins - 1]
    after = fixes.records[joins]
    is_near = np.abs(fixes.points[joins] - fixes.points[joins - 1]) < 3 * fixes.link_m[joins]
    joins = joins[(after - before <= 2) & is_near]
    measured = _measure_at_fixes(fixes, measures)
    limited = {
        name: _compare_with_limit(fixes, measured.get(name), measure, joins)
        for name, measure in measures.items()
        if measure.on_passes and measure.is_set
    }
    # In a survey with a plan, a line outside it has nothing to deviate from.
    limited_if_unplanned = {name: compared for name, compared in limited.items() if name != "deviation" or not has_plan}
    tracer = _Tracer(fixes, measured, measures, fixes_in_a_bin)
    return [
        tracer.trace(
            slice(stop - len(part.along_m), stop), part, limited if part.course.is_planned else limited_if_unplanned
        )
        for part, stop in zip(parts, stops, strict=True)
    ]
