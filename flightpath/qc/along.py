"""The checks that need only one pass: a value at each fix against its rule, and the stretches with no value."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, Points, axis_angle_deg, equal_runs, ranges, runs, thinned
from flightpath.qc.model import PATH_POINTS, Finding, Lack, Trace, statistics_of
from flightpath.qc.rule import Rule, offending
from flightpath.stages.lines.passes import Pass
from flightpath.stages.lines.polyline import Polyline, shape_fixes

ALONG = ("deviation", "clearance", "speed", "drape", "satellites", "dop", "heading")
# A stretch without fixes, or without values, is too long to accept beyond this many steps and this many metres;
# on a short line, beyond a tenth of it.
_HOLE, _LACK, _LINE_SHARE = (5.0, 500.0), (3.5, 100.0), 0.1
# An instrument has stuck when it repeats a value this often, and this many times as often as it usually does.
_STUCK_COUNT, _STUCK_FACTOR = 15, 20


class Fixes(NamedTuple):
    """The fixes of one pass that count. Distances are on the ground, and `ground` turns grid metres into those.

    `values` has what was measured at each, and `stuck` which of those only repeat an earlier one. `step_m` is the
    usual way between two of them, `fix_step_m` that between two measured ones, and `hole_m` the longest that
    counts as flown.
    """

    fiducial: Floats
    points: Points
    distance_m: Floats
    values: dict[str, Floats]
    stuck: dict[str, Flags]
    step_m: float
    fix_step_m: float
    hole_m: float
    noise_m: float
    ground: float

    def path(self, first: int, last: int) -> Points:
        return thinned(self.points[first : last + 1], (last - first) // PATH_POINTS + 1)


def _tolerance_m(steps_and_metres: tuple[float, float], step_m: float, length_m: float) -> float:
    return max(steps_and_metres[0] * step_m, min(steps_and_metres[1], _LINE_SHARE * length_m))


def longest_hole_m(step_m: float, length_m: float, gap: Rule) -> float:
    """A limit for gaps can allow more than is usual."""
    return max(_tolerance_m(_HOLE, step_m, length_m), gap.high if gap.is_set else 0)


def longest_lack_m(step_m: float, length_m: float) -> float:
    return _tolerance_m(_LACK, step_m, length_m)


def stuck(values: Floats) -> Flags:
    """The values of a lively instrument that repeat the one before for far too long."""
    known = np.flatnonzero(np.isfinite(values))
    (starts, stops), flags = equal_runs(values[known]), np.zeros(len(values), bool)
    if len(starts) > _STUCK_FACTOR:
        is_long = stops - starts >= max(_STUCK_COUNT, _STUCK_FACTOR * np.quantile(stops - starts, 0.75))
        flags[known[ranges(starts[is_long] + 1, stops[is_long])]] = True
    return flags


def ground_speed(distance_m: Floats, seconds: Floats, piece: Ints, stride: int) -> Floats:
    """Speed over `stride` fixes to either side, within the unbroken pieces of a track."""
    before, after = _reach(piece, stride)
    elapsed = seconds[after] - seconds[before]
    return (distance_m[after] - distance_m[before]) / np.where(elapsed > 0, elapsed, np.nan)


def _reach(piece: Ints, stride: int) -> tuple[Ints, Ints]:
    index = np.arange(len(piece))
    if not len(piece) or piece[0] == piece[-1]:
        return np.maximum(index - stride, 0), np.minimum(index + stride, len(piece) - 1)
    first, stop = np.searchsorted(piece, piece), np.searchsorted(piece, piece, side="right")
    return np.maximum(index - stride, first), np.minimum(index + stride, stop - 1)


def course_over_ground(points: Points, piece: Ints, stride: int) -> Points:
    """The track's direction at each fix, as a vector of any length; NaN for a fix that stands alone."""
    before, after = _reach(piece, stride)
    return np.where(after > before, points[after] - points[before], np.nan)


def _long_runs(flags: Flags, fixes: Fixes) -> tuple[Ints, Ints]:
    """The runs of flagged fixes that are too long to judge by the fixes on either side."""
    (starts, stops), distance_m = runs(flags), fixes.distance_m
    length_m = distance_m[stops.clip(max=len(flags) - 1)] - distance_m[(starts - 1).clip(0)]
    is_long = (length_m > longest_lack_m(fixes.fix_step_m, np.ptp(distance_m))) | (stops - starts == len(flags))
    return starts[is_long], stops[is_long]


def _findings(names: tuple[str, str, str], fixes: Fixes, index: Ints, values: Floats, rule: Rule) -> Iterator[Finding]:
    for stretch in offending(fixes.distance_m[index], values, rule):
        first, last = index[stretch.first], index[stretch.last]
        ends = float(fixes.fiducial[first]), float(fixes.fiducial[last])
        yield Finding(*names, *ends, stretch.length_m, float(values[stretch.worst]), fixes.path(first, last))


def _judge(names: tuple[str, str, str], fixes: Fixes, values: Floats, rule: Rule) -> tuple[list[Finding], list[Lack]]:
    """A few missing values are passed over. A long lack of them ends a finding, and is unmeasured."""
    measure, missing = names[0], np.isnan(values)
    index = (
        np.union1d(np.flatnonzero(~missing), _long_runs(missing, fixes)[0]) if missing.any() else np.arange(len(values))
    )
    lacking = _long_runs(missing | fixes.stuck.get(measure, False), fixes)
    lacks = [Lack(measure, fixes.path(start, stop - 1)) for start, stop in zip(*lacking, strict=True)]
    return list(_findings(names, fixes, index, values[index], rule)), lacks


def _against_the_course(fixes: Fixes, planned: Polyline | None) -> tuple[dict[str, Floats], Floats | None, Flags]:
    """Deviation and heading, the signed deviation, and the links that skip a part of the planned line."""
    if planned is None:
        heading_deg = axis_angle_deg(fixes.values["course"], fixes.points[-1] - fixes.points[0])
        return {"heading": heading_deg}, None, np.zeros(len(fixes.points) - 1, bool)
    along_m, left_m = planned.locate(fixes.points)
    heading_deg = axis_angle_deg(fixes.values["course"], planned.directions[planned.segment_at(along_m)])
    # Where a line doubles back, straying to its other arm is no way of flying the bend.
    skips = np.abs(np.diff(along_m)) > np.abs(np.diff(fixes.points)) + 2 * np.abs(left_m[1:]) + fixes.step_m
    return {"deviation": np.abs(left_m) * fixes.ground, "heading": heading_deg}, left_m * fixes.ground, skips


def _shape(fixes: Fixes) -> tuple[Points, Floats, Floats]:
    interval = np.diff(fixes.fiducial)
    uneven = np.flatnonzero(np.abs(np.diff(interval)) > 1e-3 * np.abs(interval[1:])) + 1
    index = np.unique(np.r_[shape_fixes(fixes.points, max(3 * fixes.noise_m, 0.5)), uneven, : len(fixes.points) : 40])
    return fixes.points[index], index.astype(float), fixes.fiducial[index]


def check_pass(
    flight: str, one: Pass, fixes: Fixes, planned: Polyline | None, rules: Mapping[str, Rule]
) -> tuple[Trace, Floats | None]:
    """The trace of a pass with all that was found on it, and its signed deviation at each fix."""
    of_course, left_m, skips = _against_the_course(fixes, planned)
    count, series = len(fixes.points), fixes.values | of_course
    findings, lacks = list[Finding](), list[Lack]()
    for measure in (measure for measure in ALONG if rules[measure].is_set):
        values = series.get(measure, np.full(count, np.nan))
        found, lacking = _judge((measure, flight, one.name), fixes, values, rules[measure])
        findings, lacks = findings + found, lacks + lacking

    # A gap has one value from one fix to the next, so each fix stands twice.
    gaps_m = np.abs(np.diff(fixes.points)) * fixes.ground
    series["gap"], twice = np.repeat(gaps_m, 2), np.repeat(np.arange(count), 2)[1:-1]
    findings += _findings(("gap", flight, one.name), fixes, twice, series["gap"], rules["gap"])
    names = ("coverage" if planned else "gap", flight, one.name)
    holes = [
        Finding(*names, fixes.fiducial[k], fixes.fiducial[k + 1], gaps_m[k], gaps_m[k], fixes.path(k, k + 1))
        for k in np.flatnonzero((gaps_m > fixes.hole_m) | skips).tolist()
    ]
    measured = {name: own for name in (*ALONG, "gap") if name in series and (own := statistics_of(series[name]))}
    trace = Trace(
        flight, one.name, one.line, one.planned, bool(one.is_tie), *_shape(fixes),
        float(np.ptp(fixes.distance_m)), fixes.step_m, fixes.ground, measured, findings, holes, lacks,
    )  # fmt: skip
    return trace, left_m
