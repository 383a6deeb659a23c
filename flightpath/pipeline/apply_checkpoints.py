"""Bring checkpoints and flights together, refuse the impossible ones, and report the drift."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from flightpath._utils.arrays import Floats, Points, centre_of, equal_runs, path_distance
from flightpath._utils.wording import fiducial_text
from flightpath.errors import InputError
from flightpath.pipeline.choose_grid import placement
from flightpath.pipeline.read import flight_named, joined_table
from flightpath.readers.side_tables.checkpoints import read_checkpoints
from flightpath.readers.side_tables.placement import Placement, likely_mistake
from flightpath.stages.drift import Corrected
from flightpath.survey import columns
from flightpath.survey.model import Flight, Survey


@dataclass(frozen=True)
class Checkpoints:
    """A survey's checkpoints, each with the name of its flight."""

    file: str
    table: pd.DataFrame
    placement: Placement
    max_distance_m: float

    def where(self, row: int) -> str:
        return f"{self.file}, row {row}"


def _near_fiducial(fiducial: Floats, points: Points, wanted: float) -> complex:
    """Roughly where the track is at a fiducial, even next to a spike."""
    return centre_of(points[np.argsort(np.abs(fiducial - wanted), kind="stable")[:7]])


def _flights_by_place(survey: Survey, found: Checkpoints, unnamed: pd.DataFrame) -> list[str]:
    """Without a flight column: the one flight that has the fiducial, or that was there at that fiducial."""
    apart_m = np.full((len(survey.flights), len(unnamed)), np.inf)
    for k, flight in enumerate(survey.flights):
        table = joined_table(flight, survey.store, keep=True)
        fiducial = table["fiducial"].to_numpy()
        points = survey.frame.to_grid(flight.system, table["latitude"].to_numpy(), table["longitude"].to_numpy())
        for j in np.flatnonzero(unnamed["fiducial"].between(fiducial.min(), fiducial.max())).tolist():
            apart_m[k, j] = abs(
                _near_fiducial(fiducial, points, unnamed["fiducial"].iloc[j]) - unnamed["point"].iloc[j]
            )
    for j, point in enumerate(unnamed.itertuples()):
        fitting = [survey.flights[k].name for k in np.flatnonzero(apart_m[:, j] <= found.max_distance_m)]
        if len(fitting) > 1 or np.isinf(apart_m[:, j]).all():
            cause = (
                f"fits flights {' and '.join(fitting[:3])}; add a flight column"
                if fitting
                else "is outside every flight"
            )
            raise InputError(f"{found.where(point.row)}: fiducial {fiducial_text(point.fiducial)} {cause}")
    return [survey.flights[k].name for k in apart_m.argmin(0)]


def load_checkpoints(survey: Survey) -> Checkpoints | None:
    if not survey.config.checkpoints:
        return None
    path, where = Path(survey.config.checkpoints), placement(survey)
    table = read_checkpoints(path, where)
    found = Checkpoints(path.name, table, where, survey.config.drift.max_distance_m)
    names = {
        name: flight_named(survey.flights, name, found.where(row)).name
        for name, row in table.groupby("flight", sort=False)["row"].first().items()
        if name
    }
    table["flight"] = table["flight"].map(names | {"": survey.flights[0].name if len(survey.flights) == 1 else ""})
    if (unnamed := table["flight"] == "").any():
        table.loc[unnamed, "flight"] = _flights_by_place(survey, found, table[unnamed])
    return found


def cycles(fiducial: Floats, clock: Floats) -> list[tuple[slice, float]]:
    """The stretches between restarts of the counter, and what each adds to a fiducial to give the clock."""
    starts, stops = equal_runs(np.cumsum(np.diff(fiducial, prepend=-np.inf) <= 0))
    return [(slice(start, stop), clock[start] - fiducial[start]) for start, stop in zip(starts, stops, strict=True)]


def on_the_clock(found: Checkpoints, flight: Flight, fiducial: Floats, clock: Floats, points: Points) -> pd.DataFrame:
    """A flight's checkpoints in order, with their `clock`. Where a fiducial comes twice, the place decides."""
    own = found.table[found.table["flight"] == flight.name].drop_duplicates(["fiducial", "point", "kind"])
    parts, moments = cycles(fiducial, clock), []
    for point in own.itertuples():
        options = [
            (abs(_near_fiducial(fiducial[part], points[part], point.fiducial) - point.point), point.fiducial + added)
            for part, added in parts
            if fiducial[part][0] <= point.fiducial <= fiducial[part][-1]
        ]
        if not options:
            spans = " and ".join(
                f"{fiducial_text(fiducial[p][0])} to {fiducial_text(fiducial[p][-1])}" for p, _ in parts[:4]
            )
            raise InputError(
                f"{found.where(point.row)}: fiducial {fiducial_text(point.fiducial)} is outside flight "
                f"{flight.name}, which runs from {spans}"
            )
        moments.append(min(options)[1])
    own = own.assign(clock=np.array(moments, float)).sort_values("clock", kind="stable")
    if (twice := own["clock"].duplicated(keep=False)).any():
        first, second = own["row"][twice].iloc[:2]
        raise InputError(f"{found.where(second)}: contradicts row {first}, which has the same fiducial")
    return own


def require_plausible(found: Checkpoints, own: pd.DataFrame, clock: Floats, points: Points) -> None:
    known = np.isfinite(points)
    track = np.interp(own["clock"], clock[known], points[known])
    for point, expected in zip(own.itertuples(), track, strict=True):
        if (apart_m := abs(point.point - expected)) > found.max_distance_m:
            cause = likely_mistake(point.point, expected, found.placement, max(found.max_distance_m, 2000))
            raise InputError(
                f"{found.where(point.row)}: the checkpoint at fiducial {fiducial_text(point.fiducial)} is "
                f"{apart_m / 1000:,.1f} km from the track of flight {point.flight}, "
                f"beyond drift.max_distance_m; {cause}"
            )


def _rms(values: Floats) -> float | None:
    return round(float(np.sqrt(np.nanmean(values**2))), 2) if np.isfinite(values).any() else None


def report_drift(
    flight: Flight, found: Checkpoints, own: pd.DataFrame, result: Corrected, clock: Floats, points: Points
) -> None:
    """Give the flight its residuals, its drift summary and its warnings."""
    known, drift = own["point"].to_numpy(), result.at_checkpoints
    misses = {f"miss_{method}_m": result.miss_m.get(method, np.nan) for method in ("linear", "doppler")}
    flight.residuals = own.assign(
        easting=known.real, northing=known.imag, drift_easting=drift.real, drift_northing=drift.imag,
        drift_m=np.abs(drift), miss_m=result.miss_m[result.method], suspect=result.misread, **misses,
    )[[*columns.RESIDUALS, "clock"]]  # fmt: skip

    has_fix = np.isfinite(points)
    flown_m = path_distance(points[has_fix])
    first_m, last_m = np.interp(own["clock"].iloc[[0, -1]], clock[has_fix], flown_m)
    held_m = first_m + flown_m[-1] - last_m
    summary: dict[str, Any] = {"method": result.method, "checkpoints": len(own), "held_km": round(held_m / 1000, 2)}
    for key in ("heading_error_deg", "scale_error_percent"):
        summary[key] = None if (value := getattr(result, key)) is None else round(value, 3)
    summary["miss_rms_m"] = {method: _rms(miss[~result.misread]) for method, miss in result.miss_m.items()}
    flight.drift = summary | {"fallback": result.fallback}

    if held_m > 0:
        flight.warnings.append(
            f"{flight.name}: the drift correction is held for {first_m / 1000:.1f} km before the first checkpoint and "
            f"{(flown_m[-1] - last_m) / 1000:.1f} km after the last, {held_m / flown_m[-1]:.0%} of the track"
        )
    if result.fallback:
        flight.warnings.append(f"{flight.name}: drift correction falls back to linear, because {result.fallback}")
    best_miss_m = result.miss_m.get("doppler", result.miss_m["linear"])
    for point, miss_m in zip(own[result.misread].itertuples(), best_miss_m[result.misread], strict=True):
        flight.warnings.append(
            f"{found.where(point.row)}: checkpoint {point.name + ' ' if point.name else ''}at fiducial "
            f"{fiducial_text(point.fiducial)} looks misread: the others put it {miss_m:.0f} m away. It is still used"
        )
