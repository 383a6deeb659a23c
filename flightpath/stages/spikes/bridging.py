"""Give each record its status, and an interpolated position where the good fixes around it allow one."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, Points, equal_runs, pieces
from flightpath._utils.runs import Runs
from flightpath.stages.motion import bridge
from flightpath.stages.spikes.jumps import judged
from flightpath.stages.spikes.search import Search
from flightpath.stages.spikes.track import Track

# A record gets no position if the error of its bridge may be more than this many links.
_MOST_DOUBT_LINKS = 3.0


class Status(IntEnum):
    """Where a record's position comes from. Only `OK` is a measurement."""

    OK = 0
    SPIKE = 1
    INTERPOLATED = 2
    OUTAGE = 3


class Bridges(NamedTuple):
    """For some moments: the position on the bridge (NaN where there is none), its doubt, and its time span."""

    points: Points
    doubt_m: Floats
    span: Floats


def _bridges(believed: Track, piece: Ints, when: Floats) -> Bridges:
    """Bridges join believed fixes of one piece. Time is in the track's own intervals."""
    points = np.full(len(when), complex(np.nan, np.nan))
    doubt_m = np.full(len(when), np.inf)
    span = np.full(len(when), np.inf)
    after = np.searchsorted(believed.clock, when)
    inside = np.flatnonzero((after > 0) & (after < len(believed)))
    inside = inside[piece[after[inside] - 1] == piece[after[inside]]]
    if len(inside):
        starts, which = np.unique(after[inside] - 1, return_inverse=True)
        links = judged(believed, starts)
        lasts = believed.clock[starts + 1] - believed.clock[starts]
        # Half of what the velocities leave unexplained, and half of the rise of an arc with their turn.
        doubt_m[inside] = (np.abs(links.jump) / 2 + links.turn * lasts / 16)[which]
        span[inside] = lasts[which]
        points[inside] = bridge(believed.clock, believed.points, when[inside], piece)
    return Bridges(points, doubt_m, span)


def _spike_m(records: Ints, off_bridge_m: Floats) -> Floats:
    """The size of each spike. In the middle of a burst the bridge is unreliable, so the burst's ends limit the size."""
    runs = Runs(*equal_runs(records - np.arange(len(records))))
    return np.fmin(off_bridge_m, runs.spread(np.fmax(off_bridge_m[runs.first], off_bridge_m[runs.last])))


def bridged(
    clock: Floats,
    raw: Points,
    fixes: Ints,
    found: Search,
    as_spikes: Flags,
    longest_outage: float = np.inf,
    longest_burst: float = np.inf,
) -> tuple[Points, Ints]:
    """Every record's position and `Status`, given the search among those that are `fixes`.

    A record with no fix is interpolated between two fixes that are at most `longest_outage` apart on the clock.
    For spikes, and for the records that are to be treated `as_spikes`, the limit is `longest_burst`.
    """
    believed = found.believed
    motion = found.motion
    status = np.full(len(raw), Status.OUTAGE, np.uint8)
    has_fix = np.zeros(len(raw), bool)
    has_fix[fixes] = True
    status[has_fix | as_spikes] = Status.SPIKE
    status[fixes[believed.index]] = Status.OK
    points = raw.copy()
    without_good_fix = np.flatnonzero(status)
    if len(without_good_fix):
        piece = believed.piece + pieces(np.searchsorted(believed.index, found.steps), len(believed))
        bridges = _bridges(believed, piece, (clock[without_good_fix] - clock[fixes[:1]].sum()) / motion.interval)
        is_spike = status[without_good_fix] == Status.SPIKE
        is_fix = has_fix[without_good_fix]
        is_sure = bridges.doubt_m <= _MOST_DOUBT_LINKS * max(motion.link_m, found.threshold_m)
        # Replace a spike only if the uncertainty of the bridge is smaller than the spike.
        is_sure &= ~is_fix | (
            bridges.doubt_m < _spike_m(without_good_fix, np.abs(raw[without_good_fix] - bridges.points))
        )
        is_sure &= bridges.span * motion.interval <= np.where(is_spike, longest_burst, longest_outage)
        points[without_good_fix] = np.where(is_sure, bridges.points, complex(np.nan, np.nan))
        status[without_good_fix[is_sure & ~is_spike]] = Status.INTERPOLATED
    return points, status
