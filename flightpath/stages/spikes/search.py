"""Find the spikes and the lasting jumps of a track in which every point is a fix."""

from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, Points, sample
from flightpath.stages.motion import spike_size
from flightpath.stages.record import Motion, motion_of, noise_under_way
from flightpath.stages.spikes import threshold
from flightpath.stages.spikes.bursts import without_bursts
from flightpath.stages.spikes.detours import Passage, without_detours, without_lone_spikes
from flightpath.stages.spikes.jumps import suspect_links, without_loose_ends
from flightpath.stages.spikes.track import Track, is_scatter

# In the fourth difference a step shows at half its size, and the edge of a burst at a third.
_ROUGH_SHARE = 0.3
# A flagged fix that lies on the bridge is restored only within this many fixes of a good fix. Further away it could lie
# there by chance.
_CLEARING_DEPTH = 6
# The same limit for a flagged fix that lies straight ahead of the good track.
_CARRIED_DEPTH = 2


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


def _is_on_track(believed: Track, flagged: Track) -> Flags:
    """Whether fixes lie where the believed track leads: on from either side, or between the two."""
    after = np.searchsorted(believed.index, flagged.index).clip(1, len(believed) - 1)
    sides = np.array([after - 1, after])
    depth = np.abs(believed.index[sides] - flagged.index)
    is_near = (depth <= _CLEARING_DEPTH) & (believed.piece[sides] == flagged.piece)
    velocity = believed.velocity(np.array([after - 2, after]))
    carried_on = believed.points[sides] + velocity * (flagged.clock - believed.clock[sides])
    continues = is_near & (depth <= _CARRIED_DEPTH) & (np.abs(flagged.points - carried_on) < flagged.threshold_m / 2)

    passage = Passage(believed, after - 1, after)
    is_between = (believed.index[after - 1] < flagged.index) & (flagged.index < believed.index[after])
    is_between &= believed.piece[after - 1] == believed.piece[after]
    fits = is_near.any(0) & (passage.off_time_m(flagged.clock, flagged.points) < flagged.threshold_m)
    # Where a long burst hides a turn, the bridge is a guess, and a wrong fix can lie on it by chance.
    fits &= is_near.all(0) | (passage.turn_m < flagged.threshold_m)
    return continues.any(0) | (is_between & fits)


def _with_good_fixes_back(whole_track: Track, believed: Track) -> Track:
    """Take back the fixes that were thrown out with their neighbours, but lie on the track that is left."""
    is_kept = np.zeros(len(whole_track), bool)
    is_kept[believed.index] = True
    flagged = whole_track.only(np.flatnonzero(~is_kept))
    is_cleared = _is_on_track(believed, flagged)
    while is_cleared.any():
        is_kept[flagged.index[is_cleared]] = True
        believed = whole_track.only(is_kept)
        flagged = flagged.only(~is_cleared)
        is_cleared = _is_on_track(believed, flagged)
    return believed


def _without_spikes(whole_track: Track, is_rough: Flags, is_restless: Flags, max_burst: int) -> Track:
    # Remove single spikes first. Otherwise one of their two jumps could be paired with a gap or a step nearby.
    believed = without_lone_spikes(whole_track, is_rough)
    # Remove bursts before the other spikes. Removing a burst fix by fix would destroy the jumps by which it is
    # recognised.
    believed = without_bursts(believed, is_rough[believed.index], is_restless[believed.index], max_burst)
    believed = without_detours(believed, is_rough)
    believed = without_loose_ends(believed, is_rough, max_burst)
    return _with_good_fixes_back(whole_track, believed)


def search(
    clock: Floats, points: Points, piece: Ints, threshold_m: float | None, resolution_m: float, max_burst: int
) -> Search:
    """With a `max_burst` of 0 nothing is taken for a spike, and only the jumps are found."""
    motion = motion_of(clock, points)
    size_m = spike_size(clock, points)
    noise_m = max(noise_under_way(size_m, points, motion), resolution_m / 12**0.5)
    usual_m = threshold_m or threshold.automatic_m(
        points[sample(np.flatnonzero(motion.under_way))], noise_m, motion.link_m
    )
    limits_m = np.full(len(points), usual_m) if threshold_m else threshold.along_the_track(size_m, usual_m)
    track = Track(np.arange(len(points)), (clock - clock[:1]) / motion.interval, points, piece, limits_m, motion.link_m)
    if len(points) < 5:
        return Search(track, track.index[:0], track.index[:0], motion, size_m, usual_m, noise_m)

    is_rough = ~(size_m < _ROUGH_SHARE * limits_m)
    is_restless = size_m > usual_m
    believed = _without_spikes(track, is_rough, is_restless, max_burst) if max_burst else track
    links = suspect_links(believed, is_rough)
    lasts = ~is_scatter(is_restless[believed.index], links.start, links.start, np.abs(links.jump))
    steps = believed.index[links.start[links.is_step & lasts] + 1]
    slips = believed.index[links.start[links.is_slip & lasts] + 1]
    return Search(believed, steps, slips, motion, size_m, usual_m, noise_m)
