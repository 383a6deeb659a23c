"""Find the spikes and the lasting jumps of a track in which every point is a fix."""

from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, Points, sample
from flightpath.stages.motion import spike_size
from flightpath.stages.record import Motion, motion_of, noise_under_way
from flightpath.stages.spikes import threshold
from flightpath.stages.spikes.bursts import without_bursts
from flightpath.stages.spikes.detours import Passage, without_detours
from flightpath.stages.spikes.jumps import Links, suspect_links, without_loose_ends
from flightpath.stages.spikes.track import Track

# In the fourth difference a step shows at half its size, and the edge of a burst at a third.
_ROUGH_SHARE = 0.3
# Further than this many fixes from a believed fix, agreement with the bridge would be chance.
_APPEAL_DEPTH = 6
# A receiver without corrections scatters by this much. In a slow track that is more than the way between fixes.
SCATTER_M = 5.0
# A jump shows in the fourth difference of two fixes on each side. Scatter is looked for in the next few.
_BEYOND_A_JUMP = np.r_[-8:-1, 3:10]


class Search(NamedTuple):
    """`believed` is the track without its spikes.

    `steps` and `slips` hold the first fix after each jump off the track, and along it.
    """

    believed: Track
    steps: Ints
    slips: Ints
    motion: Motion
    size_m: Floats
    threshold_m: float
    noise_m: float


def _is_on_track(believed: Track, accused: Track) -> Flags:
    """Whether fixes lie where the believed track leads: on from either side, or between the two."""
    after = np.searchsorted(believed.index, accused.index).clip(1, len(believed) - 1)
    sides = np.array([after - 1, after])
    is_near = (np.abs(believed.index[sides] - accused.index) <= _APPEAL_DEPTH) & (
        believed.piece[sides] == accused.piece
    )
    velocity = believed.velocity(np.array([after - 2, after]))
    carried_on = believed.points[sides] + velocity * (accused.clock - believed.clock[sides])
    continues = is_near & (np.abs(accused.points - carried_on) < accused.threshold_m / 2)

    passage = Passage(believed, after - 1, after)
    is_between = (believed.index[after - 1] < accused.index) & (accused.index < believed.index[after])
    fits = is_near.any(0) & (passage.off_time_m(accused.clock, accused.points) < accused.threshold_m)
    # Where a long burst hides a turn, the bridge is a guess, and a wrong fix can lie on it by chance.
    fits &= is_near.all(0) | (passage.turn_m < accused.threshold_m)
    return continues.any(0) | (is_between & fits)


def _after_appeal(every: Track, believed: Track) -> Track:
    """Take back the fixes that were thrown out with their neighbours, but lie on the track that is left."""
    is_kept = np.zeros(len(every), bool)
    is_kept[believed.index] = True
    accused = every.only(np.flatnonzero(~is_kept))
    while (is_cleared := _is_on_track(believed, accused)).any():
        is_kept[accused.index[is_cleared]] = True
        believed, accused = every.only(is_kept), accused.only(~is_cleared)
    return believed


def _without_spikes(every: Track, is_rough: Flags, max_burst: int) -> Track:
    # Bursts go first. Taken apart fix by fix, they would lose the jumps that prove them.
    believed = without_bursts(every, is_rough, max_burst)
    believed = without_detours(believed, is_rough)
    believed = without_loose_ends(believed, is_rough, max_burst)
    return _after_appeal(every, believed)


def _is_scatter(believed: Track, links: Links, size_m: Floats) -> Flags:
    """Whether each link is one of many small ups and downs, and so no lasting jump."""
    around = (links.start[:, None] + _BEYOND_A_JUMP).clip(0, len(believed) - 1)
    is_restless = (size_m[believed.index[around]] > believed.threshold_m[around]).any(1)
    return is_restless & (np.abs(links.jump) < SCATTER_M)


def search(
    clock: Floats, points: Points, piece: Ints, threshold_m: float | None, resolution_m: float, max_burst: int
) -> Search:
    """With a `max_burst` of 0 nothing is taken for a spike, and only the jumps are found."""
    motion, size_m = motion_of(clock, points), spike_size(clock, points)
    noise_m = max(noise_under_way(size_m, points, motion), resolution_m / 12**0.5)
    usual_m = threshold_m or threshold.automatic_m(
        points[sample(np.flatnonzero(motion.under_way))], noise_m, motion.step_m
    )
    limits_m = np.full(len(points), usual_m) if threshold_m else threshold.along_the_track(size_m, usual_m)
    track = Track(np.arange(len(points)), (clock - clock[:1]) / motion.interval, points, piece, limits_m, motion.step_m)
    if len(points) < 5:
        return Search(track, track.index[:0], track.index[:0], motion, size_m, usual_m, noise_m)

    is_rough = ~(size_m < _ROUGH_SHARE * limits_m)
    believed = _without_spikes(track, is_rough, max_burst) if max_burst else track
    links = suspect_links(believed, is_rough)
    lasts = ~_is_scatter(believed, links, size_m)
    steps = believed.index[links.start[links.is_step & lasts] + 1]
    slips = believed.index[links.start[links.is_slip & lasts] + 1]
    return Search(believed, steps, slips, motion, size_m, usual_m, noise_m)
