"""From one flight's records to its positions: order, project, despike, correct the drift."""

import numpy as np
import pandas as pd

from flightpath._utils.arrays import Flags, Floats, Ints, Points, as_points, runs, sample, typical
from flightpath._utils.wording import counted, fiducial_text
from flightpath.errors import GeodesyError, InputError
from flightpath.geodesy.mercator import wrap_deg
from flightpath.pipeline import apply_checkpoints as checkpoints
from flightpath.pipeline.read import joined_table
from flightpath.readers.text import QUOTED_CHARACTERS
from flightpath.stages import correct_drift, despike, order_records
from flightpath.stages.motion import noise_m, spike_size
from flightpath.survey import columns
from flightpath.survey.model import Flight, Survey

# The columns of a flight's table, while they are being made.
Track = dict[str, np.ndarray]

_DEGREE_M = 111_000
# Beyond these an aircraft turns round between two fixes, and a turn looks like a spike.
_SPARSE_INTERVAL_S = 12.0
_SPARSE_STEP_M = 450.0
_FASTEST_M_S = 400.0
_BURST_S = 60.0
_BURST_FIXES = 100


def _reject(flight: Flight, table: pd.DataFrame, reasons: dict[int, str]) -> None:
    index = np.fromiter(reasons, int, len(reasons))
    rows, texts = table["row"].to_numpy()[index].tolist(), table["text"].iloc[index].tolist()
    files = np.searchsorted(np.cumsum([part.count for part in flight.parts]), index, side="right")
    flight.rejected += [
        (flight.parts[file].file, row, text[:QUOTED_CHARACTERS], reason)
        for file, row, text, reason in zip(files, rows, texts, reasons.values(), strict=True)
    ]


def _new_line(table: pd.DataFrame) -> Flags:
    if "label" not in table:
        return np.zeros(len(table), bool)
    return np.diff(pd.factorize(table["label"])[0], prepend=0) != 0


def _in_order(flight: Flight, table: pd.DataFrame) -> tuple[pd.DataFrame, Floats, Ints]:
    """The usable records in flight order, their clock, and the restarts of the counter."""
    fiducial = table["fiducial"].to_numpy()
    if (np.diff(fiducial) > 0).all():
        return table, fiducial, np.zeros(0, int)
    latitude, longitude = table["latitude"].to_numpy(), table["longitude"].to_numpy()
    east = wrap_deg(longitude - np.median(sample(longitude))) * np.cos(np.radians(np.median(sample(latitude))))
    found = order_records(fiducial, east * _DEGREE_M, latitude * _DEGREE_M, _new_line(table))
    if sum("another position" in reason for reason in found.rejected.values()) > max(10, len(table) / 4):
        raise InputError(
            f"{flight.parts[0].file}: most fiducials come more than once, with different positions. If the file "
            "holds several flights or the column is no fiducial, set input.columns.flight or input.columns.fiducial"
        )
    _reject(flight, table, found.rejected)
    if len(found.restarts):
        last, first = (fiducial_text(fiducial[found.order[found.restarts[0] + k]]) for k in (-1, 0))
        flight.warnings.append(
            f"{flight.name}: the fiducial counter wraps or restarts {counted(len(found.restarts), 'time')}, first "
            f"from {last} to {first}; the flight order is kept"
        )
    return table.iloc[found.order], found.clock, found.restarts


def _project(survey: Survey, flight: Flight, table: pd.DataFrame) -> Points:
    """A wild fix may be out of the grid's reach, but not a whole stretch of the flight."""
    raw = survey.frame.to_grid(flight.system, table["latitude"].to_numpy(), table["longitude"].to_numpy())
    starts, stops = runs(np.isnan(raw))
    if (stops - starts).sum() > len(raw) / 5 or (stops - starts).max(initial=0) > 25:
        hint = ", or too far from the meridian for the Taylor series" * (survey.config.transform.series == "taylor")
        raise GeodesyError(
            f"{flight.parts[0].file}, row {table['row'].iloc[starts[0]]}: {(stops - starts).sum()} fixes are out "
            f"of the reach of grid {survey.frame.grid.name} or its datum operation{hint}"
        )
    return raw


def _seconds(survey: Survey, flight: Flight, table: pd.DataFrame, clock: Floats, raw: Points) -> Floats | None:
    """The time of every fix. Blank ones, and the repeats of a clock that ticks too seldom, are filled in."""
    if "seconds" in table:
        given = table["seconds"].to_numpy()
        ticks = np.flatnonzero(np.isfinite(given) & (np.diff(given, prepend=np.nan) != 0))
        if len(ticks) > 1:
            rate = typical(np.diff(given[ticks]) / np.diff(clock[ticks]))
            beyond = clock - clock.clip(clock[ticks[0]], clock[ticks[-1]])
            seconds = np.interp(clock, clock[ticks], given[ticks]) + rate * beyond
            if typical(np.abs(np.diff(raw))) < _FASTEST_M_S * typical(np.diff(seconds)):
                return seconds
        flight.warnings.append(f"{flight.name}: the time column does not run in seconds, and was not used")
    per_fiducial = survey.config.input.seconds_per_fiducial
    return clock * per_fiducial if per_fiducial else None


def _pace(clock: Floats, seconds: Floats | None, raw: Points) -> Floats:
    """Time shows the dropouts that a record count hides, but a logger's time stamps can jitter."""
    if seconds is None or len(raw) < 5 or not (np.diff(seconds) > 0).all():
        return clock
    by_time, by_clock = (typical(spike_size(pace[:5000], raw[:5000])) for pace in (seconds, clock))
    return clock if by_time > 2 * by_clock + 0.01 else seconds


def _far_links(pace: Floats, raw: Points, factor: float) -> Flags:
    """The fixes that are `factor` times further from the one before than the aircraft usually gets."""
    speed = np.abs(np.diff(raw)) / np.diff(pace)
    fast = np.nanquantile(sample(speed), 0.9) if np.isfinite(sample(speed)).any() else np.inf
    return np.r_[False, speed > factor * fast]


def _why_no_despiking(survey: Survey, raw: Points, seconds: Floats | None) -> str | None:
    if survey.config.despike is None:
        return ""
    if len(raw) < 5:
        return "it has too few fixes"
    if survey.config.despike.threshold_m:
        return None
    if seconds is not None:
        interval_s = typical(np.diff(seconds))
        return f"its sampling is too sparse (a fix in {interval_s:.0f} s)" if interval_s > _SPARSE_INTERVAL_S else None
    step_m = typical(np.abs(np.diff(raw)))
    return f"its sampling is too sparse (a fix in {step_m:.0f} m)" if step_m > _SPARSE_STEP_M else None


def _despike(survey: Survey, flight: Flight, track: Track, breaks: Ints) -> Ints:
    """Add `point`, `spike` and `roughness_m` to the track. Returns the steps."""
    pace, raw, seconds = track["pace"], track["raw"], track.get("seconds")
    obstacle = _why_no_despiking(survey, raw, seconds)
    if obstacle is None:
        assert survey.config.despike is not None
        burst = _BURST_FIXES if seconds is None else max(_BURST_FIXES, int(_BURST_S / typical(np.diff(seconds), 1.0)))
        threshold_m = survey.config.despike.threshold_m
        found = despike(
            pace, raw.real, raw.imag, threshold_m, resolution_m=flight.resolution_m, breaks=breaks, max_burst=burst
        )
        track |= {"point": as_points(found.easting, found.northing), "spike": found.spike, "roughness_m": found.size_m}
        flight.noise_m, flight.threshold_m = found.noise_m, round(found.threshold_m, 2)
        return found.steps
    if obstacle:
        flight.warnings.append(f"{flight.name}: spikes were not looked for, because {obstacle}")
    track |= {"point": raw, "spike": np.isnan(raw), "roughness_m": spike_size(pace, raw)}
    flight.noise_m = flight.resolution_m / 12**0.5 if obstacle else noise_m(track["roughness_m"], raw)
    return np.setdiff1d(np.flatnonzero(_far_links(pace, raw, 5)), breaks)


def _report_steps(flight: Flight, track: Track, steps: Ints) -> None:
    known = np.flatnonzero(np.isfinite(track["point"]))
    for first in steps:
        apart_m = abs(track["point"][first] - track["point"][known[np.searchsorted(known, first) - 1]])
        flight.steps.append({"fiducial": float(track["fiducial"][first]), "distance_m": round(float(apart_m), 1)})
    if len(steps):
        some = ", ".join(f"{fiducial_text(s['fiducial'])} ({s['distance_m']:,.0f} m)" for s in flight.steps[:5])
        flight.warnings.append(
            f"{flight.name}: the track has {counted(len(steps), 'lasting step')}, kept and not drawn across: it jumps "
            f"at fiducial {some}{', …' if len(steps) > 5 else ''}"
        )


def _seams(table: pd.DataFrame, restarts: Ints, pace: Floats, raw: Points) -> Flags:
    """Where a new line begins or the counter restarts, and the recording was evidently off before."""
    seams = _new_line(table)
    seams[restarts] = True
    if seams.any():
        seams &= _far_links(pace, raw, 2) | np.r_[False, np.diff(pace) > 3 * typical(np.diff(pace))]
    return seams


def _correct_drift(
    survey: Survey, flight: Flight, track: Track, known: checkpoints.Checkpoints, own: pd.DataFrame, steps: Ints
) -> None:
    """Move the track's `point`, and add its `drift` and `error_m`."""
    clock, pace, points = track["clock"], track["pace"], track["point"]
    if own.empty or np.isfinite(points).sum() < 2:
        flight.warnings.append(f"{flight.name}: has no checkpoints, so its drift is not corrected")
        return
    checkpoints.require_plausible(known, own, clock, points)
    places = own["point"].to_numpy()
    control = np.interp(own["clock"], clock, pace), places.real, places.imag, own["kind"] == "update"
    method = survey.config.drift.method
    result = correct_drift(pace, points.real, points.imag, *control, method, steps=steps, noise_m=flight.noise_m)
    checkpoints.report_drift(flight, known, own, result, clock, points)
    drift = as_points(result.drift_easting, result.drift_northing)
    track |= {"point": points + drift, "drift": drift, "error_m": result.error_m}


def correct_flight(survey: Survey, flight: Flight, known: checkpoints.Checkpoints | None) -> pd.DataFrame:
    """The flight's corrected table, which also takes the place of its records in the store."""
    table, clock, restarts = _in_order(flight, joined_table(flight, survey.store).reset_index(drop=True))
    fiducial, raw = table["fiducial"].to_numpy(), _project(survey, flight, table)
    seconds = _seconds(survey, flight, table, clock, raw)
    track = {"fiducial": fiducial, "clock": clock, "pace": _pace(clock, seconds, raw), "raw": raw}
    track |= {} if seconds is None else {"seconds": seconds}

    seams = _seams(table, restarts, track["pace"], raw)
    breaks = np.flatnonzero(seams)
    if known:
        own = checkpoints.on_the_clock(known, flight, fiducial, clock, raw)
        breaks = np.union1d(breaks, np.searchsorted(clock, own["clock"][own["kind"] == "update"]))
    steps = _despike(survey, flight, track, breaks)
    _report_steps(flight, track, steps)
    if known:
        _correct_drift(survey, flight, track, known, own, steps)

    seams[steps] = True
    track |= {"piece": np.cumsum(seams, dtype=np.int32), "roughness_m": track["roughness_m"].astype(np.float32)}
    kept = [name for name in table.columns if name in ("label", "clearance_m") or name.startswith(columns.PASSED)]
    corrected = pd.DataFrame(track | {name: table[name].array for name in kept}, copy=False)
    flight.count, flight.spikes = len(corrected), int(track["spike"].sum())
    flight.key = survey.store.put(corrected)
    return corrected
