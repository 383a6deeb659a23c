"""Correct one flight's drift: find its checkpoints on its clock, refuse the impossible ones, and report."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from flightpath._utils.arrays import Floats, Ints, Points, as_points, centre_of, path_distance
from flightpath._utils.wording import fiducial_text
from flightpath.config.schema import Drift
from flightpath.errors import FlightpathWarning, InputError
from flightpath.readers.side_tables.checkpoints import Checkpoints
from flightpath.readers.side_tables.placement import likely_mistake
from flightpath.stages.drift import Corrected, correct_drift
from flightpath.stages.ordering import cycles
from flightpath.survey import columns
from flightpath.survey.model import DriftReport


@dataclass(frozen=True)
class Applied:
    """The columns that the correction adds or replaces, and its report. Both are empty without checkpoints."""

    columns: dict[str, np.ndarray]
    report: DriftReport | None
    warnings: list[FlightpathWarning]


def near_fiducial(fiducial: Floats, points: Points, wanted: float) -> complex:
    """Roughly where the track is at a fiducial, even next to a spike."""
    return centre_of(points[np.argsort(np.abs(fiducial - wanted), kind="stable")[:7]])


def on_the_clock(found: Checkpoints, flight: str, fiducial: Floats, clock: Floats, points: Points) -> pd.DataFrame:
    """A flight's checkpoints in order, with their `clock`. Where a fiducial comes twice, the place decides."""
    own = found.table[found.table["flight"] == flight].drop_duplicates(["fiducial", "point", "kind"])
    parts = cycles(fiducial, clock)
    moments = []
    for point in own.itertuples():
        options = [
            (abs(near_fiducial(fiducial[part], points[part], point.fiducial) - point.point), point.fiducial + added)
            for part, added in parts
            if fiducial[part][0] <= point.fiducial <= fiducial[part][-1]
        ]
        if not options:
            spans = " and ".join(
                f"{fiducial_text(fiducial[p][0])} to {fiducial_text(fiducial[p][-1])}" for p, _ in parts[:4]
            )
            raise InputError(
                f"{found.where(point.row)}: fiducial {fiducial_text(point.fiducial)} is outside flight "
                f"{flight}, which runs from {spans}"
            )
        moments.append(min(options)[1])
    own = own.assign(clock=np.array(moments, float)).sort_values("clock", kind="stable")
    twice = own["clock"].duplicated(keep=False)
    if twice.any():
        first, second = own["row"][twice].iloc[:2]
        raise InputError(f"{found.where(second)}: contradicts row {first}, which has the same fiducial")
    return own


def _require_plausible(found: Checkpoints, own: pd.DataFrame, clock: Floats, points: Points, within_m: float) -> None:
    known = np.isfinite(points)
    track = np.interp(own["clock"], clock[known], points[known])
    for point, expected in zip(own.itertuples(), track, strict=True):
        apart_m = abs(point.point - expected)
        if apart_m > within_m:
            cause = likely_mistake(point.point, expected, found.placement, max(within_m, 2000))
            raise InputError(
                f"{found.where(point.row)}: the checkpoint at fiducial {fiducial_text(point.fiducial)} is "
                f"{apart_m / 1000:,.1f} km from the track of flight {point.flight}, "
                f"beyond drift.max_distance_m; {cause}"
            )


def _rms(values: Floats) -> float | None:
    return round(float(np.sqrt(np.nanmean(values**2))), 2) if np.isfinite(values).any() else None


def _residuals(own: pd.DataFrame, result: Corrected) -> pd.DataFrame:
    known = own["point"].to_numpy()
    drift = result.at_checkpoints
    misses = {f"miss_{method}_m": result.miss_m.get(method, np.nan) for method in ("linear", "doppler")}
    return own.assign(
        easting=known.real, northing=known.imag, drift_easting=drift.real, drift_northing=drift.imag,
        drift_m=np.abs(drift), miss_m=result.miss_m[result.method], suspect=result.misread, **misses,
    )[[*columns.RESIDUALS, "clock"]]  # fmt: skip


def _held_m(own: pd.DataFrame, clock: Floats, points: Points) -> tuple[float, float, float]:
    """The length of the track before the first checkpoint, after the last, and in all."""
    has_fix = np.isfinite(points)
    flown_m = path_distance(points[has_fix])
    first_m, last_m = np.interp(own["clock"].iloc[[0, -1]], clock[has_fix], flown_m)
    return first_m, flown_m[-1] - last_m, flown_m[-1]


def _summary(result: Corrected, held_m: float) -> dict[str, Any]:
    summary: dict[str, Any] = {
        "method": result.method,
        "checkpoints": len(result.misread),
        "held_km": round(held_m / 1000, 2),
    }
    for key in ("heading_error_deg", "scale_error_percent"):
        value = getattr(result, key)
        summary[key] = None if value is None else round(value, 3)
    misses = {method: _rms(miss[~result.misread]) for method, miss in result.miss_m.items()}
    return summary | {"miss_rms_m": misses, "fallback": result.fallback}


def _warnings(
    flight: str,
    found: Checkpoints,
    own: pd.DataFrame,
    result: Corrected,
    held_m: tuple[float, float, float],
    method: str,
) -> Iterator[FlightpathWarning]:
    before_m, after_m, flown_m = held_m
    if before_m + after_m > 0:
        yield FlightpathWarning(
            "drift-held",
            f"{flight}: the drift correction stays constant for {before_m / 1000:.1f} km before the first checkpoint "
            f"and {after_m / 1000:.1f} km after the last, {(before_m + after_m) / flown_m:.0%} of the track",
        )
    if result.fallback:
        text = f"{flight}: drift correction falls back to linear, because {result.fallback}"
        yield FlightpathWarning("drift-fallback", text)
    best_miss_m = result.miss_m.get("doppler", result.miss_m["linear"])
    for point, miss_m in zip(own[result.misread].itertuples(), best_miss_m[result.misread], strict=True):
        yield FlightpathWarning(
            "checkpoint-misread",
            f"{found.where(point.row)}: checkpoint {point.name + ' ' if point.name else ''}at fiducial "
            f"{fiducial_text(point.fiducial)} looks misread: the others put it {miss_m:.0f} m away. "
            + ("It is still used" if method == "linear" else "It is left out"),
        )
    for k in np.flatnonzero(result.unexplained_m):
        yield FlightpathWarning(
            "drift-jumps",
            f"{found.where(own['row'].iloc[k])}: the drift changes by {result.unexplained_m[k]:.0f} m since the "
            "checkpoint before, and does not change back. That is too much for a navigator; check both rows",
        )


def apply_checkpoints(
    flight: str,
    track: dict[str, np.ndarray],
    found: Checkpoints,
    own: pd.DataFrame,
    settings: Drift,
    steps: Ints,
    noise_m: float | Floats,
) -> Applied:
    """Correct a despiked track with `own`, which are its checkpoints from `on_the_clock`."""
    clock = track["clock"]
    pace = track["pace"]
    points = track["point"]
    if own.empty or np.isfinite(points).sum() < 2:
        text = f"{flight}: has no checkpoints, so its drift is not corrected"
        return Applied({}, None, [FlightpathWarning("drift-uncorrected", text)])
    _require_plausible(found, own, clock, points, settings.max_distance_m)
    places = own["point"].to_numpy()
    control = np.interp(own["clock"], clock, pace), places.real, places.imag, own["kind"] == "update"
    result = correct_drift(
        pace,
        points.real,
        points.imag,
        *control,
        settings.method,
        steps=steps,
        noise_m=noise_m,
        checkpoint_error_m=settings.checkpoint_error_m,
    )
    drift = as_points(result.drift_easting, result.drift_northing)
    held_m = _held_m(own, clock, points)
    return Applied(
        {"point": points + drift, "drift": drift, "error_m": result.error_m},
        DriftReport(_summary(result, held_m[0] + held_m[1]), _residuals(own, result)),
        list(_warnings(flight, found, own, result, held_m, settings.method)),
    )
