"""Measure the passes of one track, and keep of each only where it has fixes, lacks values and is beyond a limit."""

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

# A trace's shape is kept to this many times the noise, or to the second if that is more, and at every so many fixes.
_SHAPE_NOISES = 3
_SHAPE_M = 0.5
_SHAPE_FIXES = 40
# An approach has reached its line once it is within this share of a lane of where it comes closest.
_CLOSE_LANES = 0.02
# Where no limit for deviation judges it, an approach or a pass with no label clears no failure beyond this share.
_FAR_LANES = 0.2


def _measured(fixes: Fixes, measures: Mapping[str, Measure]) -> dict[str, Values]:
    """Each measure that the track can give."""
    found = {name: one.on_passes(fixes) for name, one in measures.items() if one.on_passes}
    return {name: values for name, values in found.items() if values is not None}


def _span(part: OnCourse) -> Interval:
    """A fix stands for half a link to either side. The last before the end of a line stands for the rest of it."""
    course = part.course
    tolerances = part.stretch.tolerances
    start_m = float(part.along_m.min())
    end_m = float(part.along_m.max())
    start_m = 0.0 if abs(start_m) <= tolerances.end_m else start_m - tolerances.link_m / 2
    end_m = course.length_m if abs(course.length_m - end_m) <= tolerances.end_m else end_m + tolerances.link_m / 2
    return start_m, end_m


def _lacks(along_m: Floats, has_value: Flags, has_fix: Flags, tolerances: Tolerances, gap: Rule) -> list[Interval]:
    """Where it is too far from one value to the next. A limit for gaps can allow more, where no fix is between."""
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


def _lacks_of_readings(part: OnCourse, readings: Floats, longest_m: float) -> list[Interval]:
    """Where it is more than `longest_m` from one sound reading of a channel to the next, or to an end of the pass."""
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


def _stretches_of(flags: Flags, along_m: Floats, tolerances: Tolerances) -> list[Interval]:
    """The stretches that flagged fixes stand for."""
    found = []
    for start, stop in zip(*runs(flags), strict=True):
        low_m = along_m[start:stop].min()
        high_m = along_m[start:stop].max()
        low_m -= tolerances.end_m if low_m == along_m.min() else tolerances.link_m / 2
        high_m += tolerances.end_m if high_m == along_m.max() else tolerances.link_m / 2
        found.append((float(low_m), float(high_m)))
    return found


def _ways(part: OnCourse, at_an_end: float, in_mid_line: float) -> list[Interval]:
    """The stretches before a pass is first close to its line, and after it last is. Both distances are in lanes."""
    course = part.course
    tolerances = part.stretch.tolerances
    further = (np.abs(part.left_m) - np.abs(part.left_m).min()) / course.lane_m
    ends_m = part.along_m[[0, -1]]
    first, last = np.where(np.minimum(ends_m, course.length_m - ends_m) < tolerances.end_m, at_an_end, in_mid_line)
    is_reached = np.logical_or.accumulate(further <= first) & np.logical_or.accumulate(further[::-1] <= last)[::-1]
    return _stretches_of(~is_reached, part.along_m, tolerances)


def _beyond(
    along_m: Floats, flown_m: Floats, values: Floats, measure: Measure, zones: Ints, tolerances: Tolerances
) -> Beyond:
    """The first and the last value also stand for what the trace serves beyond them."""
    is_beyond = measure.rule_at(zones).excess(values) > 0
    if not is_beyond.any():
        return NOTHING_BEYOND
    known = np.isfinite(values)
    known_m = along_m[known]
    # A gap that the limit allows is not unmeasured, so it must count as a part of the stretch beside it.
    rule = measure.rule_at(zones[known])
    found = beyond_the_limit(known_m, flown_m[known], values[known], rule, tolerances.link_m, tolerances.allowed_m)

    def further_m(missing_m: float) -> float:
        return missing_m + tolerances.end_m if missing_m <= tolerances.values_m else 0.0

    start_m = found.start_m - (found.start_m <= known_m.min()) * further_m(known_m.min() - along_m.min())
    end_m = found.end_m + (found.end_m >= known_m.max()) * further_m(along_m.max() - known_m.max())
    return found._replace(start_m=start_m, end_m=np.maximum(end_m, start_m + TOUCHING_M), zones=zones[is_beyond])


def _over_whole_cells(found: Beyond, part: OnCourse, is_beyond: Flags) -> Beyond:
    """A channel's worst reading may lie up to half a record from its fix, so all of that is beyond the limit."""
    records = part.stretch.records
    edges_m = np.interp(records[is_beyond] + np.array([[-0.5], [0.5]]), records, part.along_m)
    start_m = np.minimum(found.start_m, edges_m.min(0) - TOUCHING_M)
    return found._replace(start_m=start_m, end_m=np.maximum(found.end_m, edges_m.max(0) + TOUCHING_M))


def _flown_m(part: OnCourse, stride: int, standing: Flags) -> Floats:
    """The distance flown to each fix, without what noise and hovering would add."""
    is_node = np.zeros(len(standing), bool)
    is_node[thinned(np.flatnonzero(~standing), stride)] = True
    is_node[[0, 1, -2, -1]] = True
    nodes = np.flatnonzero(is_node)
    return np.interp(np.arange(len(standing)), nodes, path_distance(part.stretch.points[nodes])) * part.course.ground


def _shape(part: OnCourse, fiducials: Floats, noise_m: float) -> Ints:
    """The fixes from which the others' places and fiducials can be interpolated."""
    apart = np.diff(part.stretch.records)
    rate = np.diff(fiducials) / np.maximum(apart, 1)
    is_kept = np.zeros(len(fiducials), bool)
    is_kept[1:-1] = (np.abs(np.diff(rate)) > 1e-3 * np.abs(rate[1:])) | (apart[1:] != apart[:-1])
    is_kept[shape_fixes(part.stretch.points, max(_SHAPE_NOISES * noise_m, _SHAPE_M))] = True
    is_kept[::_SHAPE_FIXES] = True
    return np.flatnonzero(is_kept)


class _Limited(NamedTuple):
    """A measure with a limit, at all fixes of a track. A value `is_sound` if it can pass.

    A stretch beyond the limit may go on under another label. `goes_on_m` says how far, at its last fix under each.
    """

    values: Floats
    is_sound: Flags
    is_beyond: Flags
    goes_on_m: Floats
    readings: Floats | None


def _goes_on_m(fixes: Fixes, is_beyond: Flags, joins: Ints) -> Floats:
    """`joins` are the first fixes of the passes that follow another without a break."""
    lengths_m = np.zeros(len(is_beyond))
    joins = joins[is_beyond[joins] & is_beyond[joins - 1]]
    if len(joins):
        flown_m = path_distance(fixes.points)
        starts, stops = runs(is_beyond)
        run = np.searchsorted(starts, joins, side="right") - 1
        lengths_m[joins - 1] += flown_m[stops[run] - 1] - flown_m[joins - 1]
        lengths_m[joins] += flown_m[joins] - flown_m[starts[run]]
    return lengths_m


def _limited(fixes: Fixes, found: Values | None, measure: Measure, joins: Ints) -> _Limited:
    values, repeats, readings = found or Values(np.full(len(fixes.points), np.nan))
    rule = measure.rule_at(fixes.zones)
    is_beyond = rule.excess(values) > 0
    is_sound = np.isfinite(values) & ~repeats.doubtful(is_beyond) if repeats else np.isfinite(values)
    # A limit that holds only in a zone needs no values outside it.
    is_sound |= np.isinf(rule.low) & np.isinf(rule.high) & (not measure.channel)
    return _Limited(values, is_sound, is_beyond, _goes_on_m(fixes, is_beyond, joins), readings)


class _Tracer:
    """Makes the traces of one track. `measured` are the values at its `fixes`."""

    def __init__(
        self, fixes: Fixes, measured: Mapping[str, Values], measures: Mapping[str, Measure], fixes_in_a_bin: int
    ) -> None:
        self._fixes = fixes
        self._measured = measured
        self._measures = measures
        self._fixes_in_a_bin = fixes_in_a_bin

    def _faults(
        self, own: slice, part: OnCourse, limited: Mapping[str, _Limited], flown_m: Floats, links_m: Floats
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
                missing = _lacks(along_m, is_sound[own], fixes.is_measured[own], tolerances, gap)
            else:
                missing = _lacks_of_readings(part, readings[:, own], measure.gap_m or tolerances.values_m)
            lacks[name] = [] if name == "decision" else without(missing, holes)
            found = _beyond(along_m, flown_m, values[own], measure, fixes.zones[own], tolerances)
            if readings is not None and len(found.values):
                found = _over_whole_cells(found, part, is_beyond[own])
            beyond[name] = found._replace(detour_m=found.detour_m + goes_on_m[own][is_beyond[own]])

        unsure = _stretches_of(fixes.is_shifted[own], along_m, tolerances)
        for name, measure in self._measures.items() if unsure else ():
            if measure.is_set or (name == "coverage" and part.course.is_planned):
                lacks[name] = union([*lacks.get(name, []), *unsure])
        if part.course.is_planned and "deviation" not in limited:
            # With no limit to say otherwise, what was flown a whole spacing away does not cover a line.
            astray = _stretches_of(np.abs(part.left_m) > part.course.lane_m, along_m, tolerances)
            lacks["coverage"] = union([*lacks.get("coverage", []), *astray])
        is_gap = links_m > gap.high
        ends_m = np.sort([along_m[:-1][is_gap], along_m[1:][is_gap]], axis=0)
        beyond["gap"] = Beyond.of(ends_m[0], np.maximum(ends_m[1], ends_m[0] + TOUCHING_M), links_m[is_gap])
        return holes, lacks, beyond

    def trace(self, own: slice, part: OnCourse, limited: Mapping[str, _Limited]) -> Trace:
        fixes = self._fixes
        track = fixes.track
        stretch = part.stretch
        records = stretch.records
        along_m = part.along_m
        tolerances = stretch.tolerances
        links_m = np.abs(np.diff(stretch.points)) * part.course.ground
        flown_m = _flown_m(part, track.stride, track.table["standing"][records])
        holes, lacks, beyond = self._faults(own, part, limited, flown_m, links_m)

        series = {name: found.values[own] for name, found in self._measured.items()}
        series["gap"] = np.append(links_m, np.nan)
        stamps = track.table["stamp"][records] if "stamp" in track.table else np.full(len(records), np.nan)
        fiducials = track.table["fiducial"][records]
        shape = _shape(part, fiducials, track.noise_m)
        is_real = ~fixes.is_reckoned[own]
        every_m = np.interp(np.arange(records[0], records[-1] + 1), records[is_real], along_m[is_real])
        has_label = track.has_label(records, stretch.one.label)
        is_far = ~has_label & (np.abs(part.left_m) > _FAR_LANES * part.course.lane_m)
        far_off = [*_ways(part, _FAR_LANES, _FAR_LANES), *_stretches_of(is_far, along_m, tolerances)]
        return Trace(
            name=stretch.one.name,
            course=part.course,
            sources=track.sources,
            order=(track.start_s, track.sources[0].name, int(records[0])),
            first=int(records[0]),
            along_m=every_m.astype(np.float32),
            records=records[shape],
            points=stretch.points[shape],
            shape_along_m=along_m[shape],
            fiducials=fiducials[shape],
            span=_span(part),
            length_m=float(np.ptp(flown_m[is_real])),
            tolerances=tolerances,
            holes=holes,
            lacks=lacks,
            beyond=beyond,
            measured={name: some for name, values in series.items() if (some := statistics_of(values))},
            labelled=_stretches_of(has_label, along_m, tolerances),
            ways=_ways(part, _FAR_LANES, _CLOSE_LANES),
            far_off=[] if "deviation" in limited else far_off,
            aside_m=median(np.abs(part.left_m)),
            decided=[
                Decided(span, ruling)
                for ruling in track.rulings
                if ruling.start <= records[-1] and ruling.stop > records[0]
                for span in _stretches_of((records >= ruling.start) & (records < ruling.stop), along_m, tolerances)
            ],
            profile=profile_of(records, stamps, along_m, fixes.zones[own], series, self._fixes_in_a_bin),
        )


def traces_of(fixes: Fixes, measures: Mapping[str, Measure], has_plan: bool, fixes_in_a_bin: int) -> list[Trace]:
    """One for each of the parts that the `fixes` are made of."""
    parts = fixes.parts
    stops = np.cumsum([len(part.along_m) for part in parts])
    # With no plan, only the label tells one line from the next, and an operator may change it in mid-line.
    joins = stops[:-1] if not has_plan else stops[:0]
    before = fixes.records[joins - 1]
    after = fixes.records[joins]
    is_near = np.abs(fixes.points[joins] - fixes.points[joins - 1]) < 3 * fixes.link_m[joins]
    joins = joins[(after - before <= 2) & is_near]
    measured = _measured(fixes, measures)
    limited = {
        name: _limited(fixes, measured.get(name), one, joins)
        for name, one in measures.items()
        if one.on_passes and one.is_set
    }
    # In a survey with a plan, a line outside it has nothing to deviate from.
    off_the_plan = {name: own for name, own in limited.items() if name != "deviation" or not has_plan}
    tracer = _Tracer(fixes, measured, measures, fixes_in_a_bin)
    return [
        tracer.trace(slice(stop - len(part.along_m), stop), part, limited if part.course.is_planned else off_the_plan)
        for part, stop in zip(parts, stops, strict=True)
    ]
