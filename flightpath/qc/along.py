"""The checks that need only one line: deviation, clearance, speed and gaps."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import shapely

from flightpath._utils.arrays import Floats, Ints, Points, thinned, typical
from flightpath.qc.model import PATH_POINTS, Finding, Trace
from flightpath.qc.rule import Rule, offending
from flightpath.stages.lines.passes import Pass
from flightpath.stages.lines.polyline import Polyline

# Without a limit for gaps, a hole of this length is not coverage.
_HOLE_M = 1000.0


@dataclass(frozen=True)
class Fixes:
    """The fixes of one line that have a position. Distances are on the ground."""

    fiducial: Floats
    points: Points
    distance_m: Floats
    speed_m_s: Floats | None
    clearance_m: Floats | None


def ground_speed(distance_m: Floats, seconds: Floats, piece: Ints, stride: int) -> Floats:
    """Speed over `stride` fixes to either side, within the unbroken pieces of a track."""
    index = np.arange(len(seconds))
    before = np.maximum(index - stride, np.searchsorted(piece, piece))
    after = np.minimum(index + stride, np.searchsorted(piece, piece, side="right") - 1)
    elapsed = seconds[after] - seconds[before]
    return (distance_m[after] - distance_m[before]) / np.where(elapsed > 0, elapsed, np.nan)


def shape_fixes(points: Points, tolerance_m: float) -> Ints:
    """The indices of the points that give a line its shape to within `tolerance_m`."""
    if len(points) < 3:
        return np.arange(len(points))
    line = shapely.linestrings(points.real, points.imag, np.arange(len(points)))
    kept = shapely.get_coordinates(shapely.simplify(line, tolerance_m, preserve_topology=False), include_z=True)
    return np.union1d(kept[:, 2].astype(int), [0, len(points) - 1])


def _trace(flight: str, one: Pass, fixes: Fixes, noise_m: float, ground: float) -> Trace:
    interval = np.diff(fixes.fiducial)
    uneven = np.flatnonzero(np.abs(np.diff(interval)) > 1e-3 * np.abs(interval[1:])) + 1
    index = np.unique(np.r_[shape_fixes(fixes.points, max(3 * noise_m, 0.5)), uneven, : len(fixes.points) : 40])
    length_m, step_m = fixes.distance_m[-1] - fixes.distance_m[0], typical(np.diff(fixes.distance_m))
    shape = fixes.points[index], index.astype(float), fixes.fiducial[index]
    return Trace(flight, one.name, one.line, one.planned, bool(one.is_tie), *shape, length_m, step_m, ground)


def check_line(
    flight: str,
    one: Pass,
    fixes: Fixes,
    planned: Polyline | None,
    rules: Mapping[str, Rule],
    noise_m: float,
    ground: float,
) -> tuple[Trace, list[Finding], Floats | None]:
    """The trace of a pass with its statistics, its findings, and its signed deviation at each fix."""
    trace, every = _trace(flight, one, fixes, noise_m, ground), np.arange(len(fixes.points))
    left_m = planned.locate(fixes.points)[1] * ground if planned else None
    gaps_m = np.abs(np.diff(fixes.points)) * ground
    series = {
        "deviation": (every, None if left_m is None else np.abs(left_m)),
        "clearance": (every, fixes.clearance_m),
        "speed": (every, fixes.speed_m_s),
        # A gap has one value from one fix to the next, so each fix stands twice.
        "gap": (np.repeat(every, 2)[1:-1], np.repeat(gaps_m, 2)),
    }
    findings = []
    for check, (index, values) in series.items():
        if values is None:
            continue
        index, values = index[np.isfinite(values)], values[np.isfinite(values)]
        trace.record(check, values)
        for stretch in offending(fixes.distance_m[index], values, rules[check]):
            first, last = index[stretch.first], index[stretch.last]
            path = thinned(fixes.points[first : last + 1], (last - first) // PATH_POINTS + 1)
            ends = float(fixes.fiducial[first]), float(fixes.fiducial[last])
            findings.append(
                Finding(check, flight, one.name, *ends, stretch.length_m, float(values[stretch.worst]), path)
            )
    if not rules["gap"].is_set:
        holes = np.flatnonzero(gaps_m > max(_HOLE_M, 5 * trace.step_m))
        trace.holes = fixes.points[holes[:, None] + np.arange(2)]
    return trace, findings, left_m
