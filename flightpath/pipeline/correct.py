"""From each flight's records to its positions: order, project, despike, correct the drift."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from flightpath._utils.arrays import Flags, Floats, Ints, Points, as_points, sample, typical
from flightpath._utils.wording import counted, fiducial_text
from flightpath.config.schema import Config, Despike
from flightpath.errors import FlightpathWarning
from flightpath.pipeline.apply_checkpoints import Applied, apply_checkpoints, on_the_clock
from flightpath.pipeline.order import InOrder, new_line, order
from flightpath.readers.side_tables.checkpoints import Checkpoints
from flightpath.stages import despike
from flightpath.stages.motion import noise_m, spike_size
from flightpath.survey import columns
from flightpath.survey.model import Flight, Recording, Workspace

# Beyond these an aircraft turns round between two fixes, and a turn looks like a spike.
_SPARSE_INTERVAL_S = 12.0
_SPARSE_STEP_M = 450.0
_FASTEST_M_S = 400.0
_BURST_S = 60.0
_BURST_FIXES = 100


@dataclass(frozen=True)
class _Cleaned:
    """The columns `point`, `spike` and `roughness_m`, and what else despiking found."""

    columns: dict[str, np.ndarray]
    steps: Ints
    noise_m: float
    threshold_m: float | None
    warnings: list[FlightpathWarning]


def _seconds(config: Config, name: str, records: InOrder) -> tuple[Floats | None, list[FlightpathWarning]]:
    """The time of every fix. Blank ones, and the repeats of a clock that ticks too seldom, are filled in."""
    clock, warnings = records.clock, []
    if "seconds" in records.table:
        given = records.table["seconds"].to_numpy()
        ticks = np.flatnonzero(np.isfinite(given) & (np.diff(given, prepend=np.nan) != 0))
        if len(ticks) > 1:
            rate = typical(np.diff(given[ticks]) / np.diff(clock[ticks]))
            beyond = clock - clock.clip(clock[ticks[0]], clock[ticks[-1]])
            seconds = np.interp(clock, clock[ticks], given[ticks]) + rate * beyond
            if typical(np.abs(np.diff(records.raw))) < _FASTEST_M_S * typical(np.diff(seconds)):
                return seconds, []
        text = f"{name}: the time column does not run in seconds, and was not used"
        warnings.append(FlightpathWarning("time-unused", text))
    per_fiducial = config.input.seconds_per_fiducial
    return clock * per_fiducial if per_fiducial else None, warnings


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


def _why_no_despiking(settings: Despike | None, raw: Points, seconds: Floats | None) -> str | None:
    if settings is None:
        return ""
    if len(raw) < 5:
        return "it has too few fixes"
    if settings.threshold_m:
        return None
    if seconds is not None:
        interval_s = typical(np.diff(seconds))
        return f"its sampling is too sparse (a fix in {interval_s:.0f} s)" if interval_s > _SPARSE_INTERVAL_S else None
    step_m = typical(np.abs(np.diff(raw)))
    return f"its sampling is too sparse (a fix in {step_m:.0f} m)" if step_m > _SPARSE_STEP_M else None


def _despike(settings: Despike | None, recording: Recording, track: dict[str, np.ndarray], breaks: Ints) -> _Cleaned:
    pace, raw, seconds = track["pace"], track["raw"], track.get("seconds")
    obstacle = _why_no_despiking(settings, raw, seconds)
    if obstacle is None and settings:
        burst = _BURST_FIXES if seconds is None else max(_BURST_FIXES, int(_BURST_S / typical(np.diff(seconds), 1.0)))
        found = despike(
            pace, raw.real, raw.imag, settings.threshold_m,
            resolution_m=recording.resolution_m, breaks=breaks, max_burst=burst,
        )  # fmt: skip
        made = {"point": as_points(found.easting, found.northing), "spike": found.spike, "roughness_m": found.size_m}
        return _Cleaned(made, found.steps, found.noise_m, round(found.threshold_m, 2), [])
    text = f"{recording.name}: spikes were not looked for, because {obstacle}"
    made = {"point": raw, "spike": np.isnan(raw), "roughness_m": spike_size(pace, raw)}
    noise = recording.resolution_m / 12**0.5 if obstacle else noise_m(made["roughness_m"], raw)
    steps = np.setdiff1d(np.flatnonzero(_far_links(pace, raw, 5)), breaks)
    return _Cleaned(made, steps, noise, None, [FlightpathWarning("not-despiked", text)] if obstacle else [])


def _described(steps: Ints, fiducial: Floats, points: Points) -> list[dict[str, float]]:
    known = np.flatnonzero(np.isfinite(points))
    apart_m = np.abs(points[steps] - points[known[np.searchsorted(known, steps) - 1]])
    return [
        {"fiducial": at, "distance_m": round(size_m, 1)}
        for at, size_m in zip(fiducial[steps].tolist(), apart_m.tolist(), strict=True)
    ]


def _step_warnings(name: str, steps: list[dict[str, float]]) -> list[FlightpathWarning]:
    some = ", ".join(f"{fiducial_text(step['fiducial'])} ({step['distance_m']:,.0f} m)" for step in steps[:5])
    text = (
        f"{name}: the track has {counted(len(steps), 'lasting step')}, kept and not drawn across: it jumps "
        f"at fiducial {some}{', …' if len(steps) > 5 else ''}"
    )
    return [FlightpathWarning("track-steps", text)] if steps else []


def _seams(table: pd.DataFrame, restarts: Ints, pace: Floats, raw: Points) -> Flags:
    """Where a new line begins or the counter restarts, and the recording was evidently off before."""
    seams = new_line(table)
    seams[restarts] = True
    if seams.any():
        seams &= _far_links(pace, raw, 2) | np.r_[False, np.diff(pace) > 3 * typical(np.diff(pace))]
    return seams


def _correct_flight(work: Workspace, recording: Recording, checkpoints: Checkpoints | None) -> Flight:
    name, records = recording.name, order(work, recording)
    table, clock, raw = records.table, records.clock, records.raw
    seconds, of_time = _seconds(work.config, name, records)
    track = {"fiducial": table["fiducial"].to_numpy(), "clock": clock, "pace": _pace(clock, seconds, raw), "raw": raw}
    track |= {} if seconds is None else {"seconds": seconds}

    seams = _seams(table, records.restarts, track["pace"], raw)
    breaks = np.flatnonzero(seams)
    if checkpoints:
        own = on_the_clock(checkpoints, name, track["fiducial"], clock, raw)
        breaks = np.union1d(breaks, np.searchsorted(clock, own["clock"][own["kind"] == "update"]))
    clean = _despike(work.config.despike, recording, track, breaks)
    track |= clean.columns
    steps, drift = _described(clean.steps, track["fiducial"], track["point"]), Applied({}, None, [])
    if checkpoints:
        drift = apply_checkpoints(name, track, checkpoints, own, work.config.drift, clean.steps, clean.noise_m)

    seams[clean.steps] = True
    track |= drift.columns
    track |= {"piece": np.cumsum(seams, dtype=np.int32), "roughness_m": track["roughness_m"].astype(np.float32)}
    kept = [key for key in table.columns if key in ("label", "clearance_m") or key.startswith(columns.PASSED)]
    corrected = pd.DataFrame(track | {key: table[key].array for key in kept}, copy=False)
    return Flight(
        recording=recording,
        key=work.store.put(corrected),
        count=len(corrected),
        spikes=int(track["spike"].sum()),
        steps=steps,
        noise_m=clean.noise_m,
        threshold_m=clean.threshold_m,
        drift=drift.report,
        rejected=records.rejected,
        warnings=records.warnings + of_time + clean.warnings + _step_warnings(name, steps) + drift.warnings,
    )


def correct(work: Workspace, recordings: list[Recording], checkpoints: Checkpoints | None) -> list[Flight]:
    """The corrected flights. Their tables take the place of their records in the store."""
    return list(work.workers.each("Correcting", lambda one: _correct_flight(work, one, checkpoints), recordings))
