"""Check a flight's time stamps against its record count and its track. The positions are never changed."""

from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import (
    Flags,
    Floats,
    Ints,
    Points,
    ranges,
    running_total,
    runs,
    sample,
    typical,
    unit,
)
from flightpath.stages.motion import spike_size
from flightpath.stages.record import motion_of

# The time and the record count disagree on a link if they differ by more than this share of its duration.
_DISAGREEMENT = 0.5
# If more than this share of the stamps are repeated, the clock ticks slower than the logger. Fewer are clock faults.
_SELDOM_SHARE = 0.05
# Faster than any survey aircraft: a time column that implies more is not in seconds.
_FASTEST_M_S = 400.0
# The stamps have jitter if the fixes scatter this many times more along the track than across it.
_JITTER_RATIO = 3.0
# Scatter along the track counts as jitter only above this share of a link.
_JITTER_SHARE = 0.02
# An error of the time stands out from the jitter at this many times its size.
_CLEAR_JITTERS = 6
# The roughness of this many fixes is enough to compare two clocks.
_ROUGHNESS_FIXES = 5000


class Timing(NamedTuple):
    """`seconds` rises strictly, and runs as the track does.

    `steps` holds the first record after each step of the stamps, and `step_s` its size.
    """

    seconds: Floats
    steps: Ints
    step_s: Floats
    jitter_s: float


def counted_on(stamps: Floats, points: Points) -> Floats:
    """Time stamps that keep rising where the clock was set back but the track continues.

    Those records are in the right order already, so sorting by time must not move them.
    """
    change = np.diff(stamps)
    falls = np.flatnonzero(change <= 0)
    if len(falls) > len(stamps) / 4:  # shuffled throughout
        return stamps
    moving = np.flatnonzero(np.diff(points) != 0)
    if len(moving) < 3:
        return stamps
    around = moving[(np.searchsorted(moving, falls) + np.array([[-1], [0], [1]])).clip(0, len(moving) - 1)]
    before, here, after = points[around + 1] - points[around]
    runs_on = np.abs(here - (before + after) / 2) < np.minimum(np.abs(before), np.abs(after))
    # A record with the time and the position of the one before is a duplicate.
    falls = falls[runs_on & ((change[falls] < 0) | (points[falls] != points[falls + 1]))]
    added = np.zeros(len(stamps))
    added[falls + 1] = typical(change, 1.0) - change[falls]
    return stamps + np.cumsum(added)


def filled_stamps(count: Floats, stamps: Floats) -> Floats | None:
    """A time for every record. Blank ones, and the repeats of a clock that ticks too seldom, are filled in."""
    repeats = np.diff(stamps, prepend=np.nan) == 0
    # One long run of repeats is a clock that stood still, so each run counts once.
    is_seldom = len(runs(repeats)[0]) > _SELDOM_SHARE * np.count_nonzero(~repeats)
    ticks = np.flatnonzero(np.isfinite(stamps) & ~(repeats & is_seldom))
    if len(ticks) in (0, 1, len(stamps)):
        return stamps if len(ticks) > 1 else None
    rate = typical(np.diff(stamps[ticks]) / np.diff(count[ticks]))
    beyond = count - count.clip(count[ticks[0]], count[ticks[-1]])
    return np.interp(count, count[ticks], stamps[ticks]) + rate * beyond


def _links_with_clock_step(by_time: Floats, by_count: Floats, moves: Points, link_m: float) -> Ints:
    """The links on which the track agrees with the count, and the time alone jumps."""
    disagrees = np.abs(by_time - by_count) > _DISAGREEMENT * by_count
    links = np.flatnonzero(disagrees)
    around = (links + np.array([[-2], [-1], [1], [2]])).clip(0, len(moves) - 1)
    nearby = moves[around] / by_count[around]
    expected = (np.median(nearby.real, 0) + 1j * np.median(nearby.imag, 0)) * by_count[links]
    fits_count = np.abs(moves[links] - expected) < _DISAGREEMENT * np.abs(expected)
    # The count is trusted only in flight, and only where it agrees with the time on the links around.
    is_trusted = ((disagrees[around] & (around != links)).sum(0) <= 1) & (np.abs(expected) > link_m / 3)
    return links[(fits_count & is_trusted) | (by_time[links] <= 0)]


def _jitter_s(seconds: Floats, points: Points, under_way: Flags, link_m: float) -> float:
    """How far the stamps scatter, as the track shows it; 0 where that is lost in the track's own scatter."""
    middle = sample(np.flatnonzero(under_way[1:-1])) + 1
    chord = points[middle + 1] - points[middle - 1]
    span = seconds[middle + 1] - seconds[middle - 1]
    off = (points[middle] - points[middle - 1] - chord * (seconds[middle] - seconds[middle - 1]) / span) / unit(chord)
    along_m, across_m = (np.quantile(np.abs(part), 0.7) if len(part) > 20 else 0.0 for part in (off.real, off.imag))
    is_jitter = along_m > max(_JITTER_RATIO * across_m, _JITTER_SHARE * link_m)
    return float(along_m / typical(np.abs(chord) / span, 1.0)) if is_jitter else 0.0


def _count_is_steadier(count: Floats, seconds: Floats, points: Points, flown: Ints) -> bool:
    """Whether the track is less than half as rough by the count as by the time."""
    sampled_fixes = flown[:_ROUGHNESS_FIXES]
    return typical(spike_size(seconds[sampled_fixes], points[sampled_fixes])) > 2 * typical(
        spike_size(count[sampled_fixes], points[sampled_fixes])
    )


def read_clock(count: Floats, stamps: Floats, points: Points, fixes: Ints) -> Timing | None:
    """The time of each record, from its `filled_stamps`; None if they cannot be seconds.

    `count` is the rising fiducial, and `fixes` are the records that have a fix of their own.
    """
    rate = typical(np.diff(stamps) / np.diff(count))
    motion = motion_of(count[fixes], points[fixes])
    if not rate or motion.speed / rate > _FASTEST_M_S:
        return None
    link_by_time = np.diff(stamps[fixes])
    link_by_count = rate * np.diff(count[fixes])
    stepped = _links_with_clock_step(link_by_time, link_by_count, np.diff(points[fixes]), motion.link_m)

    interval = np.diff(stamps)
    by_count = rate * np.diff(count)
    replaced = np.union1d(ranges(fixes[stepped], fixes[stepped + 1]), np.flatnonzero(interval <= 0))
    interval[replaced] = by_count[replaced]
    seconds = stamps[0] + running_total(interval) if len(replaced) else stamps

    jitter_s = _jitter_s(seconds[fixes], points[fixes], motion.under_way, motion.link_m)
    if jitter_s and _count_is_steadier(count, seconds, points, fixes[motion.under_way]):
        # Use the steadier count as the time. The stamps still give its rate, and the length of each dropout.
        is_even = np.abs(interval - by_count) < np.maximum(_DISAGREEMENT * by_count, _CLEAR_JITTERS * jitter_s)
        interval[is_even] = by_count[is_even] * interval[is_even].sum() / by_count[is_even].sum()
        seconds = stamps[0] + running_total(interval)
    step_s = link_by_time[stepped] - link_by_count[stepped]
    is_clear = np.abs(step_s) > _CLEAR_JITTERS * jitter_s
    return Timing(seconds, fixes[stepped + 1][is_clear], step_s[is_clear], jitter_s)
