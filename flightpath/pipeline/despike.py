"""Despike one track, and give its records with no fix their positions."""

from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, Points, pieces, typical
from flightpath.config.schema import Despike
from flightpath.pipeline.classify import SEAM_INTERVALS, Classified
from flightpath.pipeline.uncut import Uncut, places_in
from flightpath.stages.spikes.bridging import bridged
from flightpath.stages.spikes.jumps import step_offsets
from flightpath.stages.spikes.search import Search, search
from flightpath.stages.spikes.track import SCATTER_M

# The longest burst is this many fixes, or this many seconds if that is more.
_BURST_FIXES, _BURST_S = 100, 60.0
# Two fixes are close enough to interpolate between at this many usual intervals, or at this many seconds.
_CLOSE_INTERVALS, _CLOSE_S = 3.5, 10.0
# The same for the fixes around a burst. In a longer time the aircraft can leave its line and come back unseen.
_BRIDGE_INTERVALS, _BRIDGE_S = 30.0, 30.0


class Cleaned(NamedTuple):
    """What despiking makes of some records.

    Attributes
    ----------
    columns
        The new columns of their table.
    steps, step_m
        The first record after each step, and the step's offset.
    slips, slip_m
        The first record after each slip, and its distance from the fix before.
    breaks
        The first record after each seam and each reset of the navigator.
    unplaced
        Whether a record never had a position, and gets none.
    """

    columns: dict[str, np.ndarray]
    steps: Ints
    step_m: Floats
    slips: Ints
    slip_m: Floats
    breaks: Ints
    unplaced: Flags
    noise_m: float
    threshold_m: float | None

    def of_flight(self, rows: slice) -> "Cleaned":
        """The part for one flight of the track. A flight with no position at all keeps its records."""
        is_own_step, steps = places_in(rows, self.steps)
        is_own_slip, slips = places_in(rows, self.slips)
        return self._replace(
            columns={name: column[rows] for name, column in self.columns.items()},
            steps=steps,
            step_m=self.step_m[is_own_step],
            slips=slips,
            slip_m=self.slip_m[is_own_slip],
            breaks=places_in(rows, self.breaks)[1],
            unplaced=self.unplaced[rows] & ~self.unplaced[rows].all(),
        )


def _false_seams(raw: Points, known: Classified, found: Search, max_burst: int) -> Flags:
    """Whether each seam is only one end of a burst, which began or ended just as the line label changed."""
    if not len(known.seams):
        return np.zeros(0, bool)
    believed = known.fixes[found.believed.index]
    pace = known.pace[believed]
    points = raw[believed]
    of_seams = step_offsets(pace, points, np.searchsorted(believed, known.seams))
    seams = np.searchsorted(known.fixes, known.seams)
    before = known.fixes[seams - 1]
    # A short burst is gone already, and the track or the recorded time then runs on across the seam.
    is_at_a_spike = ~np.isin([before, known.seams], believed).all(0)
    is_in_time = known.pace[known.seams] - known.pace[before] < SEAM_INTERVALS * found.motion.interval
    is_false = is_at_a_spike & ((np.abs(of_seams) < 2 * found.threshold_m) | (is_in_time & bool(known.timing)))

    jumps = np.union1d(found.steps, found.slips)
    if not len(jumps):
        return is_false
    # A longer one still has its other end as a jump.
    of_jumps = step_offsets(pace, points, np.searchsorted(believed, known.fixes[jumps]))
    after = np.searchsorted(jumps, seams)
    nearest = np.array([after - 1, after]).clip(0, len(jumps) - 1)
    cancels = np.abs(of_seams + of_jumps[nearest]) < np.minimum(np.abs(of_seams) / 2, 2 * found.threshold_m)
    return is_false | (cancels & (np.abs(jumps[nearest] - seams) <= max_burst)).any(0)


def _search(
    settings: Despike | None, raw: Points, known: Classified, resets: Ints, resolution_m: float
) -> tuple[Search, Ints]:
    """The search among the fixes, and the seams that it leaves."""
    pace = known.pace
    points = raw
    if len(known.fixes) < len(raw):  # a copy is a twelfth of a long flight's memory
        pace = pace[known.fixes]
        points = points[known.fixes]
    threshold_m = settings.threshold_m if settings else None
    by_time = int(_BURST_S / typical(np.diff(pace), 1.0)) if known.has_seconds else 0
    max_burst = max(_BURST_FIXES, by_time) if settings else 0

    def between(seams: Ints) -> Search:
        piece = pieces(np.searchsorted(known.fixes, np.union1d(seams, resets)), len(points))
        return search(pace, points, piece, threshold_m, resolution_m, max_burst)

    found = between(known.seams)
    is_false = _false_seams(raw, known, found, max_burst)
    if not is_false.any():
        return found, known.seams
    del found  # a second search of a long flight needs its memory
    seams = known.seams[~is_false]
    return between(seams), seams


def _unplaced(is_lost: Flags, known: Classified, interval: float) -> Flags:
    """The lost records that are far from a fix. A logger that outruns its receiver starts and stops nearer to one."""
    unplaced = np.zeros(len(is_lost), bool)
    if len(known.fixes):
        lost = np.flatnonzero(is_lost)
        after = np.searchsorted(known.fixes, lost)
        around = known.fixes[np.array([after - 1, after]).clip(0, len(known.fixes) - 1)]
        unplaced[lost] = np.abs(known.pace[around] - known.pace[lost]).min(0) > 0.99 * interval
    return unplaced


def _standing(points: Points, fixes: Ints, under_way: Flags) -> Flags:
    """A record stands if the last fix up to it does, unless it has no position."""
    if under_way.all():
        return np.zeros(len(points), bool)
    last_fix = (np.searchsorted(fixes, np.arange(len(points)), side="right") - 1).clip(0)
    return ~under_way[last_fix] & np.isfinite(points)


def despike(settings: Despike | None, records: Uncut, known: Classified, resets: Ints, resolution_m: float) -> Cleaned:
    """`resets` are the first records after the navigator was set to a known place."""
    raw = records.raw
    fixes = known.fixes
    found, seams = _search(settings, raw, known, resets, resolution_m)
    interval = found.motion.interval
    # With no time, an interval is taken for a second.
    second = 1 if known.has_seconds else interval
    points, status = bridged(
        known.pace,
        raw,
        fixes,
        found,
        as_spikes=np.isnan(raw) & ~records.is_blank,
        longest_outage=max(_CLOSE_INTERVALS * interval, _CLOSE_S * second),
        longest_burst=max(_BRIDGE_INTERVALS * interval, _BRIDGE_S * second),
    )

    steps = fixes[found.steps]
    slips = fixes[found.slips]
    believed = found.believed
    measured = fixes[believed.index]
    step_m = np.abs(step_offsets(known.pace[measured], believed.points, np.searchsorted(measured, steps)))
    slip_m = np.abs(raw[slips] - believed.points[np.searchsorted(measured, slips) - 1])
    # A step within a receiver's scatter is reported, and no speed is taken across it, but the line goes on.
    is_small = step_m < SCATTER_M
    is_slip = np.zeros(len(raw), bool)
    is_slip[np.r_[slips, steps[is_small]]] = True
    roughness_m = np.full(len(raw), np.nan, np.float32)
    roughness_m[fixes] = found.size_m

    return Cleaned(
        columns={
            "point": points,
            "status": status,
            "roughness_m": roughness_m,
            "piece": pieces(np.union1d(steps[~is_small], seams), len(raw)),
            "slip": is_slip,
            "standing": _standing(points, fixes, found.motion.under_way),
        },
        steps=steps,
        step_m=step_m,
        slips=slips,
        slip_m=slip_m,
        breaks=np.union1d(seams, resets),
        unplaced=_unplaced(records.is_blank & np.isnan(points), known, interval),
        noise_m=found.noise_m,
        threshold_m=round(found.threshold_m, 2) if settings else None,
    )
