"""What is measured at each fix of a pass. A function returns None if the flight cannot give its measure at all."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import (
    Floats,
    Ints,
    Points,
    axis_angle_deg,
    equal_runs,
    running_total,
    widened,
)
from flightpath.qc.fixes import Fixes, Heights
from flightpath.qc.planned_drape import PlannedDrape
from flightpath.qc.rule import Rule
from flightpath.qc.stuck import StuckValues, repeats_in

# No receiver uses more satellites. Loggers write 99, 127 or 255 for "unknown".
_MOST_SATELLITES = 90
# No altimeter reaches this far. Loggers write 9999 or 65535 for "no echo".
_HIGHEST_CLEARANCE_M = 9000.0


class Values(NamedTuple):
    """The value of a measure at each fix, or NaN where there is none.

    A value that only `repeats` an earlier one can fail a check, but cannot pass it.

    A channel has its own sampling rate, so each fix has a group of nearest readings. The two rows of `readings` give
    the first and the last valid reading of that group, as offsets in records from the fix. They are NaN if the fix has
    no valid reading.
    """

    values: Floats
    repeats: StuckValues | None = None
    readings: Floats | None = None


def _within_piece(piece: Ints, before: Ints, after: Ints) -> tuple[Ints, Ints]:
    starts, stops = equal_runs(piece)
    counts = stops - starts
    return np.maximum(before, np.repeat(starts, counts)), np.minimum(after, np.repeat(stops - 1, counts))


def ground_speed(points: Points, seconds: Floats, piece: Ints, stride: int) -> Floats:
    """Speed over `stride` fixes to either side, within the unbroken pieces of a track."""
    index = np.arange(len(points))
    before, after = _within_piece(piece, index - stride, index + stride)
    elapsed = seconds[after] - seconds[before]
    way_m = np.abs(points[after] - points) + np.abs(points - points[before])
    return way_m / np.where(elapsed > 0, elapsed, np.nan)


def _at_measured_fixes(fixes: Fixes, values: Floats) -> Values:
    """Keep values that are computed from positions only at the fixes whose position was measured."""
    return Values(np.where(fixes.is_measured, values, np.nan))


def _height_above(fixes: Fixes, surface: Heights | None) -> Values | None:
    altitude_m = fixes.column("altitude_m")
    if surface is None or altitude_m is None:
        return None
    return Values(
        altitude_m - fixes.surfaces.altitude_offset_m - surface.heights_m(fixes.points),
        repeats_in(altitude_m, fixes.usual_repeats.get("altitude_m")),
    )


def deviation(fixes: Fixes) -> Values | None:
    return _at_measured_fixes(fixes, np.abs(fixes.planned_left_m))


def clearance(fixes: Fixes) -> Values | None:
    """From the altimeter, else from the altitude and the terrain. A height of zero in flight is a lost echo."""
    height_m = fixes.column("clearance_m")
    if height_m is None or np.isnan(height_m).all():
        return _height_above(fixes, fixes.surfaces.terrain)
    height_m = np.where((height_m > 0) & (height_m < _HIGHEST_CLEARANCE_M), height_m, np.nan)
    return Values(height_m, repeats_in(height_m, fixes.usual_repeats.get("clearance_m")))


def drape(fixes: Fixes) -> Values | None:
    return _height_above(fixes, fixes.surfaces.drape or (PlannedDrape(fixes) if fixes.surfaces.planned else None))


def speed(fixes: Fixes) -> Values | None:
    seconds = fixes.column("seconds")
    if seconds is None:
        return None
    piece = fixes.piece + np.cumsum(fixes.track.table["slip"])[fixes.records]
    speed_m_s = ground_speed(fixes.points, seconds, piece, fixes.stride) * fixes.ground
    if (stamps := fixes.column("stamp")) is not None:
        # While the logged time stands still, the seconds are estimates, and then the time jumps. Neither gives a speed.
        stands = np.diff(stamps, prepend=np.nan) == 0
        speed_m_s[widened(stands & np.roll(stands, 1), fixes.stride + 2)] = np.nan
    return _at_measured_fixes(fixes, speed_m_s)


def heading(fixes: Fixes) -> Values | None:
    """The angle between the track and its line.

    The direction of the track is taken over a fixed distance, so that noise does not disturb it in slow flight.
    """
    progress_m = running_total(np.abs(np.diff(fixes.along_m)))
    index = np.arange(len(progress_m))
    reach_m = fixes.stride * fixes.link_m / 2
    before = np.minimum(np.searchsorted(progress_m, progress_m - reach_m), index - fixes.stride)
    after = np.maximum(np.searchsorted(progress_m, progress_m + reach_m), index + fixes.stride)
    before, after = _within_piece(fixes.piece, before, after)
    way = fixes.points[after] - fixes.points[before]
    return _at_measured_fixes(fixes, np.where(np.abs(way) > reach_m / 2, axis_angle_deg(way, fixes.direction), np.nan))


def satellites(fixes: Fixes) -> Values | None:
    count = fixes.column("satellites")
    return None if count is None else Values(np.where((count >= 0) & (count <= _MOST_SATELLITES), count, np.nan))


def dop(fixes: Fixes) -> Values | None:
    """The dilution of precision. Receivers write 0 where they have not computed it."""
    dilution = fixes.column("dop")
    return None if dilution is None else Values(np.where(dilution > 0, dilution, np.nan))


def _channel_columns(fixes: Fixes, name: str, *figures: str) -> Floats | None:
    columns = [fixes.column(f"{figure}:{name}") for figure in figures]
    return None if columns[0] is None else np.array(columns)


def channel(name: str, rule_at: Callable[[Ints], Rule], fixes: Fixes) -> Values | None:
    """For each fix, the worst of its nearest readings: the furthest beyond the limits, or else the closest to them."""
    figures = _channel_columns(fixes, name, "least", "most", "first", "last")
    if figures is None:
        return None
    rule = rule_at(fixes.zones)
    return Values(
        np.where(rule.excess(figures[0]) > rule.excess(figures[1]), figures[0], figures[1]), readings=figures[2:]
    )


def noise(name: str, fixes: Fixes) -> Values | None:
    figures = _channel_columns(fixes, name, "noise", "first", "last")
    return None if figures is None else Values(figures[0], readings=np.where(np.isnan(figures[0]), np.nan, figures[1:]))


def diurnal(fixes: Fixes) -> Values | None:
    departure_nt = fixes.column("diurnal_nt")
    return None if departure_nt is None else Values(departure_nt)


def rejected(fixes: Fixes) -> Values | None:
    return Values(fixes.track.ruled(fixes.records, "reject").astype(float))
