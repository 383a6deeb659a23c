"""The jumps that are left in a track without its spikes: steps off it, slips along it, and loose ends."""

from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, Points, ranges, unit
from flightpath.stages.spikes.track import AHEAD, AHEAD_ALONE, TOO_FAST, Track, turn_share

# In each interval without a fix, the aircraft's velocity can change by this share of its speed.
_AGILITY = 0.1
# This many ordinary links in a row are flown track.
_STEADY_LINKS = 3
# The velocity at a step is the median over this many links on each side, so that one bad link does not count.
_VELOCITY_LINKS = 3


class Links(NamedTuple):
    """Some links of a track, each known by the fix at its `start`.

    Attributes
    ----------
    jump
        The displacement that the velocity around a link leaves unexplained.
    turn
        The change of velocity across the link.
    askew
        The link's angle to the headings between those two velocities.
    is_jump, is_slip
        Whether no manoeuvre explains it; and whether it jumps along the track, as when records are missing.
    """

    start: Ints
    jump: Points
    turn: Floats
    askew: Floats
    is_jump: Flags
    is_slip: Flags

    @property
    def is_step(self) -> Flags:
        return self.is_jump & (self.askew >= AHEAD)


def _velocities(track: Track, start: Ints) -> tuple[Points, Flags, Points]:
    """The velocities before and after each link, whether each is known, and their mean heading.

    If only one of the two is known, it is used for both.
    """
    around = track.velocity(np.array([start - 1, start + 1]))
    is_known = np.abs(around) < TOO_FAST * track.link_m + track.threshold_m[start]
    # A gap beside the link is too fast to give a velocity, but still gives a heading.
    heading = np.nansum(np.where(is_known | ~is_known.any(0), unit(around), 0), axis=0)
    return np.where(is_known, around, np.where(is_known[::-1], around[::-1], 0)), is_known, heading


def judged(track: Track, start: Ints) -> Links:
    start = start[track.piece[start] == track.piece[start + 1]]
    chord = track.points[start + 1] - track.points[start]
    span = track.clock[start + 1] - track.clock[start]
    threshold_m = track.threshold_m[start]
    around, is_known, heading = _velocities(track, start)
    turn = np.abs(around[1] - around[0])
    speed = np.abs(around).max(0).clip(track.link_m)
    # If the velocity is known on one side only, the aircraft may have turned by 60°. In a long dropout it may have
    # turned by any angle.
    unseen = np.maximum(2 - is_known.sum(0), _AGILITY * (span - 1)).clip(max=2)
    jump = chord - around.mean(0) * span
    doubt_m = np.maximum(turn, unseen * speed) * span
    swerve_m = turn_share(speed * span).clip(max=2) * speed * span
    is_jump = np.abs(jump) > threshold_m + np.maximum(doubt_m, swerve_m)

    has_heading = (turn < speed) & (np.abs(heading) > 0.5)
    askew = np.where(has_heading, np.abs(np.angle(chord / unit(heading))) - turn / speed / 2, np.pi)
    askew[np.abs(chord) < threshold_m / 2] = 0
    is_slip = (askew < AHEAD) & (np.abs(jump) > threshold_m + doubt_m)
    return Links(start, jump, turn, askew, is_jump, is_slip)


def _clusters(track: Track, starts: Ints) -> tuple[Ints, Ints]:
    """The first and the last of each group of these links that has no flown track inside it."""
    is_apart = (np.diff(starts) > _STEADY_LINKS) | (np.diff(track.piece[starts]) > 0)
    return np.flatnonzero(np.r_[True, is_apart][: len(starts)]), np.flatnonzero(np.r_[is_apart, True][: len(starts)])


def _loose_ends(track: Track, links: Links, max_burst: int) -> Ints:
    """The fixes that jumps cut off from an end of a piece, where they are too few to be flown track."""
    # A jump longer than the longest burst cuts off an end even if it points straight ahead, as a gap does.
    cuts = links.start[links.is_jump & ((links.askew > AHEAD_ALONE) | (np.abs(links.jump) > max_burst * track.link_m))]
    start, last = (cuts[end] for end in _clusters(track, cuts))
    low, high = (np.searchsorted(track.piece, track.piece[start], side=side) for side in ("left", "right"))
    at_start = start + 1 - low <= _STEADY_LINKS
    at_end = high - last - 1 <= _STEADY_LINKS
    is_loose = (at_start != at_end) & (last - start < max_burst)
    return ranges(np.where(at_start, low, start + 1)[is_loose], np.where(at_start, last + 1, high)[is_loose])


def suspect_links(track: Track, is_rough: Flags) -> Links:
    """The links at a rough fix, or over fixes that were taken out."""
    rough = is_rough[track.index]
    return judged(track, np.flatnonzero(rough[:-1] | rough[1:] | (np.diff(track.index) > 1)))


def without_loose_ends(track: Track, is_rough: Flags, max_burst: int) -> Track:
    return track.without(_loose_ends(track, suspect_links(track, is_rough), max_burst))


def step_offsets(pace: Floats, points: Points, steps: Ints) -> Points:
    """How far the track is shifted at each step: the jump, less what was flown meanwhile.

    `steps` are the first records after the jumps. Records whose point is NaN are passed over. The offset is NaN
    where a step has no position on one of its sides.

    >>> step_offsets(np.arange(6.0), np.array([0, 50, 100, 150 + 35j, 200 + 35j, 250 + 35j]), np.array([3])).tolist()
    [35j]
    """
    if not len(steps):
        return np.zeros(0, complex)
    known = np.flatnonzero(np.isfinite(points))
    jumps = np.searchsorted(known, steps) - 1
    is_inside = (jumps >= 0) & (jumps < len(known) - 1)
    is_jump = np.zeros(len(known), bool)
    is_jump[jumps[is_inside]] = True

    offsets = np.full(len(jumps), complex(np.nan, np.nan))
    for k in np.flatnonzero(is_inside):
        first = max(jumps[k] - _VELOCITY_LINKS, 0)
        around = known[first : jumps[k] + _VELOCITY_LINKS + 2]
        moves = np.diff(points[around])
        spans = np.diff(pace[around])
        is_flown = (spans > 0) & ~is_jump[first : first + len(spans)]
        velocities = moves[is_flown] / spans[is_flown]
        velocity = complex(np.median(velocities.real), np.median(velocities.imag)) if len(velocities) else 0
        offsets[k] = moves[jumps[k] - first] - velocity * spans[jumps[k] - first]
    return offsets
