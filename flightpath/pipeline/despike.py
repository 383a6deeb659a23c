"""Despike one flight, give the records with no fix their positions, and say what was found."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, Points, at, pieces, typical
from flightpath._utils.wording import counted, fiducial_text, first_few
from flightpath.config.schema import Despike
from flightpath.errors import FlightpathWarning
from flightpath.pipeline.order import InOrder
from flightpath.pipeline.understand import Understood
from flightpath.stages.spikes.bridging import Status, bridged
from flightpath.stages.spikes.jumps import step_offsets
from flightpath.stages.spikes.search import SCATTER_M, Search, search
from flightpath.survey.model import Jump, Recording, Repairs

# The longest burst is this many fixes, or this many seconds if that is more.
_BURST_FIXES, _BURST_S = 100, 60.0
# Two fixes are close enough to interpolate between at this many usual intervals, or at this many seconds.
_CLOSE_INTERVALS, _CLOSE_S = 3.5, 10.0
# The same for the fixes around a burst. In a longer time the aircraft can leave its line and come back unseen.
_BRIDGE_INTERVALS, _BRIDGE_S = 30.0, 30.0


class Cleaned(NamedTuple):
    """The flight's columns that despiking makes, and the first record after each step and each slip.

    `unplaced` are the records that never had a position, and get none.
    """

    columns: dict[str, np.ndarray]
    steps: Ints
    slips: Ints
    unplaced: Flags
    noise_m: float
    threshold_m: float | None


def _far_from_a_fix(pace: Floats, fixes: Ints, interval: float) -> Flags:
    """A logger that outruns its receiver starts and stops less than an interval from a fix."""
    after = np.searchsorted(pace[fixes], pace)
    nearest = np.abs(pace[fixes[np.array([after - 1, after]).clip(0, len(fixes) - 1)]] - pace).min(0)
    return nearest > 0.99 * interval


def _false_seams(pace: Floats, raw: Points, fixes: Ints, seams: Ints, found: Search, longest: int) -> Ints:
    """The seams that are only one end of a burst, which began or ended just as the line label changed."""
    jumps = np.union1d(found.steps, found.slips)
    if not len(jumps) or not len(seams):
        return seams[:0]
    believed = fixes[found.believed.index]
    places = np.searchsorted(fixes, seams)
    of_seams = step_offsets(pace[believed], raw[believed], np.searchsorted(believed, seams))
    of_jumps = step_offsets(pace[believed], raw[believed], np.searchsorted(believed, fixes[jumps]))
    after = np.searchsorted(jumps, places)
    nearest = np.array([after - 1, after]).clip(0, len(jumps) - 1)
    cancels = np.abs(of_seams + of_jumps[nearest]) < np.minimum(np.abs(of_seams) / 2, 2 * found.threshold_m)
    return seams[(cancels & (np.abs(jumps[nearest] - places) <= longest)).any(0)]


def despike(
    settings: Despike | None, recording: Recording, records: InOrder, known: Understood, breaks: Ints
) -> Cleaned:
    raw, is_blank = records.raw, np.isnan(records.table["latitude"])
    fixes, pace, has_time = known.fixes, known.pace, known.seconds is not None
    longest = max(_BURST_FIXES, int(has_time * _BURST_S / typical(np.diff(at(pace, fixes)), 1.0))) if settings else 0
    threshold_m, piece = settings.threshold_m if settings else None, pieces(np.searchsorted(fixes, breaks), len(fixes))
    found = search(at(pace, fixes), at(raw, fixes), piece, threshold_m, recording.resolution_m, longest)
    false_seams = _false_seams(pace, raw, fixes, known.seams, found, longest)
    seams = np.setdiff1d(known.seams, false_seams)
    if len(false_seams):
        piece = pieces(np.searchsorted(fixes, np.setdiff1d(breaks, false_seams)), len(fixes))
        found = search(pace[fixes], raw[fixes], piece, threshold_m, recording.resolution_m, longest)
    # With no time, an interval is taken for a second.
    interval = found.motion.interval
    second = 1 if has_time else interval
    points, status = bridged(
        pace,
        raw,
        fixes,
        found,
        as_spikes=np.isnan(raw) & ~is_blank,
        longest_outage=max(_CLOSE_INTERVALS * interval, _CLOSE_S * second),
        longest_burst=max(_BRIDGE_INTERVALS * interval, _BRIDGE_S * second),
    )

    steps, slips = fixes[found.steps], fixes[found.slips]
    roughness_m, (slipped, standing) = np.full(len(raw), np.nan, np.float32), np.zeros((2, len(raw)), bool)
    roughness_m[fixes], slipped[slips] = found.size_m, True
    # A step within a receiver's scatter is reported, and no speed is taken across it, but the line goes on.
    is_small = np.abs(step_offsets(pace, points, steps)) < SCATTER_M
    slipped[steps[is_small]] = True
    if not found.motion.under_way.all():
        standing = ~found.motion.under_way[(np.searchsorted(fixes, np.arange(len(raw)), side="right") - 1).clip(0)]
        standing &= np.isfinite(points)
    unplaced = is_blank & np.isnan(points) & bool(len(fixes))
    if unplaced.any():
        unplaced &= _far_from_a_fix(pace, fixes, interval)
    columns = {
        "point": points, "status": status, "roughness_m": roughness_m,
        "piece": pieces(np.union1d(steps[~is_small], seams), len(raw)), "slip": slipped, "standing": standing,
    }  # fmt: skip
    return Cleaned(columns, steps, slips, unplaced, found.noise_m, round(found.threshold_m, 2) if settings else None)


def _jumps(fiducials: Floats, moves: Points) -> list[Jump]:
    return list(map(Jump, fiducials.tolist(), np.abs(moves).round(1).tolist()))


def repairs_of(clean: Cleaned, fiducial: Floats, pace: Floats) -> Repairs:
    """A step is reported with its offset, and a slip with the distance between its two fixes."""
    points, status = clean.columns["point"], clean.columns["status"]
    measured = np.flatnonzero(status == Status.OK)
    offsets = step_offsets(pace[measured], points[measured], np.searchsorted(measured, clean.steps))
    before_slips = measured[np.searchsorted(measured, clean.slips) - 1]
    is_lost = np.isnan(points) & ~clean.unplaced
    return Repairs(
        spikes=int((status == Status.SPIKE).sum()),
        bridged=int(((status == Status.SPIKE) & ~is_lost).sum()),
        interpolated=int((status == Status.INTERPOLATED).sum()),
        no_position=int(is_lost.sum()),
        first_lost=float(fiducial[is_lost.argmax()]),
        steps=_jumps(fiducial[clean.steps], offsets),
        slips=_jumps(fiducial[clean.slips], points[clean.slips] - points[before_slips]),
    )


def warnings_of(name: str, repairs: Repairs, has_time: bool) -> Iterator[FlightpathWarning]:
    def listed(jumps: list[Jump]) -> str:
        return first_few([f"{fiducial_text(when)} ({apart_m:,.{int(apart_m < 10)}f} m)" for when, apart_m in jumps])

    if repairs.interpolated:
        text = f"{counted(repairs.interpolated, 'record')} with no fix of their own (blank, or the last one held)"
        yield FlightpathWarning("positions-interpolated", f"{name}: interpolated the position of {text}")
    if repairs.no_position:
        lost = repairs.spikes - repairs.bridged
        causes = [f"{counted(lost, 'spike')} that could not be interpolated safely"] * bool(lost)
        causes += [f"{repairs.no_position - lost:,} with no fix of their own (an outage)"] * (
            lost < repairs.no_position
        )
        yield FlightpathWarning(
            "no-position",
            f"{name}: {counted(repairs.no_position, 'record')} left with no position, the first at fiducial "
            f"{fiducial_text(repairs.first_lost)}: {' and '.join(causes)}",
        )
    if repairs.steps:
        yield FlightpathWarning(
            "track-steps",
            f"{name}: the track has {counted(len(repairs.steps), 'lasting step')}, as from a GNSS jump, a reset or a "
            f"splice. Both sides stay, and nothing is drawn across: it jumps at fiducial {listed(repairs.steps)}",
        )
    if repairs.slips:
        cause = "the clock slips, or records are missing," if has_time else "records are missing, which leaves a gap,"
        text = f"{cause} at {counted(len(repairs.slips), 'place')} along the track: fiducial {listed(repairs.slips)}"
        yield FlightpathWarning("clock-slips" if has_time else "records-missing", f"{name}: {text}. The positions stay")
