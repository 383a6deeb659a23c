"""Measure the passes of one track, and keep of each only where it has fixes, lacks values and is beyond a limit."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, median, path_distance, runs, thinned
from flightpath.qc.checks import MEASURES
from flightpath.qc.fixes import Fixes, OnCourse
from flightpath.qc.intervals import Interval, between_pairs, union, without
from flightpath.qc.measures import Values
from flightpath.qc.model import Tolerances, Trace, statistics_of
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


def measure(fixes: Fixes) -> dict[str, Values]:
    """Each measure that the track can give."""
    found = {name: one.on_passes(fixes) for name, one in MEASURES.items() if one.on_passes}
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


def _beyond(along_m: Floats, flown_m: Floats, values: Floats, rule: Rule, tolerances: Tolerances) -> Beyond:
    """The first and the last value also stand for what the trace serves beyond them."""
    if not (rule.excess(values) > 0).any():
        return NOTHING_BEYOND
    known = np.isfinite(values)
    known_m = along_m[known]
    # A gap that the limit allows is not unmeasured, so it must count as a part of the stretch beside it.
    found = beyond_the_limit(known_m, flown_m[known], values[known], rule, tolerances.link_m, tolerances.allowed_m)

    def further_m(missing_m: float) -> float:
        return missing_m + tolerances.end_m if missing_m <= tolerances.values_m else 0.0

    start_m = found.start_m - (found.start_m <= known_m.min()) * further_m(known_m.min() - along_m.min())
    end_m = found.end_m + (found.end_m >= known_m.max()) * further_m(along_m.max() - known_m.max())
    return found._replace(start_m=start_m, end_m=np.maximum(end_m, start_m + TOUCHING_M))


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
    goes_on_m: Floats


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


def _limited(fixes: Fixes, found: Values | None, rule: Rule, joins: Ints) -> _Limited:
    values, repeats = found or Values(np.full(len(fixes.points), np.nan))
    is_beyond = rule.excess(values) > 0
    is_sound = np.isfinite(values) & ~repeats.doubtful(is_beyond) if repeats else np.isfinite(values)
    return _Limited(values, is_sound, _goes_on_m(fixes, is_beyond, joins))


def _trace(
    fixes: Fixes,
    own: slice,
    part: OnCourse,
    measured: Mapping[str, Values],
    limited: Mapping[str, _Limited],
    rules: Mapping[str, Rule],
) -> Trace:
    track = fixes.track
    stretch = part.stretch
    along_m = part.along_m
    tolerances = stretch.tolerances
    gap = rules["gap"]
    links_m = np.abs(np.diff(stretch.points)) * part.course.ground
    is_hole = links_m > tolerances.fixes_m
    holes = union(between_pairs(along_m[:-1][is_hole], along_m[1:][is_hole]))

    flown_m = _flown_m(part, track.stride, track.table["standing"][stretch.records])
    is_shifted = fixes.is_shifted[own]
    shifted = _stretches_of(is_shifted, along_m, tolerances)
    has_fix = fixes.is_measured[own]
    lacks = {}
    beyond = {}
    for name, (values, is_sound, goes_on_m) in limited.items():
        lacks[name] = without(_lacks(along_m, is_sound[own], has_fix, tolerances, gap), holes)
        found = _beyond(along_m, flown_m, values[own], rules[name], tolerances)
        beyond[name] = found._replace(detour_m=found.detour_m + goes_on_m[own][rules[name].excess(values[own]) > 0])
    for name in MEASURES:
        if shifted and (rules[name].is_set or (name == "coverage" and part.course.is_planned)):
            lacks[name] = union([*lacks.get(name, []), *shifted])
    if part.course.is_planned and not rules["deviation"].is_set:
        # With no limit to say otherwise, what was flown a whole spacing away does not cover a line.
        astray = _stretches_of(np.abs(part.left_m) > part.course.lane_m, along_m, tolerances)
        lacks["coverage"] = union([*lacks.get("coverage", []), *astray])
    is_gap = links_m > gap.high
    ends_m = np.sort([along_m[:-1][is_gap], along_m[1:][is_gap]], axis=0)
    beyond["gap"] = Beyond.of(ends_m[0], np.maximum(ends_m[1], ends_m[0] + TOUCHING_M), links_m[is_gap])

    series = {name: values[own] for name, (values, _) in measured.items()} | {"gap": links_m}
    statistics = {name: some for name, values in series.items() if (some := statistics_of(values))}
    records = stretch.records
    fiducials = track.table["fiducial"][records]
    shape = _shape(part, fiducials, track.noise_m)
    is_real = ~fixes.is_reckoned[own]
    has_label = track.has_label(records, stretch.one.label)
    is_far = np.abs(part.left_m) > _FAR_LANES * part.course.lane_m
    far_without_label = _stretches_of(is_far & ~has_label, along_m, tolerances)
    return Trace(
        name=stretch.one.name,
        course=part.course,
        sources=track.sources,
        order=(track.start_s, track.sources[0].name, int(records[0])),
        first=int(records[0]),
        along_m=np.interp(np.arange(records[0], records[-1] + 1), records[is_real], along_m[is_real]).astype(
            np.float32
        ),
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
        measured=statistics,
        labelled=_stretches_of(has_label, along_m, tolerances),
        ways=_ways(part, _FAR_LANES, _CLOSE_LANES),
        far_off=[] if "deviation" in limited else [*_ways(part, _FAR_LANES, _FAR_LANES), *far_without_label],
        aside_m=median(np.abs(part.left_m)),
    )


def traces_of(
    fixes: Fixes, parts: Sequence[OnCourse], measured: Mapping[str, Values], rules: Mapping[str, Rule], has_plan: bool
) -> list[Trace]:
    """`fixes` are those of the `parts`, and `measured` their values."""
    stops = np.cumsum([len(part.along_m) for part in parts])
    # With no plan, only the label tells one line from the next, and an operator may change it in mid-line.
    joins = stops[:-1] if not has_plan else stops[:0]
    before = fixes.records[joins - 1]
    after = fixes.records[joins]
    is_near = np.abs(fixes.points[joins] - fixes.points[joins - 1]) < 3 * fixes.link_m[joins]
    joins = joins[(after - before <= 2) & is_near]
    limited = {
        name: _limited(fixes, measured.get(name), rules[name], joins)
        for name, one in MEASURES.items()
        if one.on_passes and rules[name].is_set
    }
    # In a survey with a plan, a line outside it has nothing to deviate from.
    off_the_plan = {name: own for name, own in limited.items() if name != "deviation" or not has_plan}
    return [
        _trace(
            fixes,
            slice(stop - len(part.along_m), stop),
            part,
            measured,
            limited if part.course.is_planned else off_the_plan,
            rules,
        )
        for part, stop in zip(parts, stops, strict=True)
    ]
