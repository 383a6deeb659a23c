"""How far each unsteady link of a track departs from the steady flight before and after it.

Inside a burst the links next to a link are wrong too. So the velocity comes from the nearest steady links,
however far away those are.
"""

from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, Points
from flightpath.stages.spikes.track import AHEAD, BEND, TOO_FAST, Track, angle_between, turn_share

# For each interval from the nearest steady link, the velocity may have changed by this share of the speed.
_AGILITY = 0.05
# With steady flight on one side only, it may have changed by this share, which is a turn of 30°.
_ONE_SIDED = 0.5
# The aircraft's own rate of turn is the median over this many steady links on each side.
_TURN_LINKS = 3
# Where records are missing, it turns for longer unseen: this many times as far at each end of the gap.
_UNSEEN_TURNS = 2


class Offsets(NamedTuple):
    """The unsteady links of a track, in order. Each is known by the fix at its `start`.

    Attributes
    ----------
    offset
        The link, less what the aircraft flew meanwhile.
    doubt_m, threshold_m
        How much of that a manoeuvre could be, and how much more could be noise.
    before, after, velocity
        The velocity on the nearest steady link of each side, and between those two at this link.
    sharp_corners
        At how many of its two ends the track turns more sharply than this aircraft can, even if records are missing.
    """

    start: Ints
    offset: Points
    doubt_m: Floats
    threshold_m: Floats
    before: Points
    after: Points
    velocity: Points
    sharp_corners: Ints

    @property
    def limit_m(self) -> Floats:
        return self.threshold_m + self.doubt_m

    @property
    def is_jump(self) -> Flags:
        return np.abs(self.offset) > self.limit_m

    @property
    def is_stray(self) -> Flags:
        """Whether it ends further from straight ahead than a manoeuvre and noise allow."""
        return self.is_jump & (off_course_m(self.offset, self.velocity) > self.limit_m)

    @property
    def is_off_course(self) -> Flags:
        """Whether it jumps so that neither missing records on a straight course nor the clock explain it."""
        return self.is_jump & (angle_between(self.offset + self.velocity, self.velocity) > AHEAD)


def off_course_m(offset: Points, velocity: Points) -> Floats:
    """The part of an offset that no gap and no wrong time explains: how far the link ends from straight ahead."""
    link = offset + velocity
    askew = angle_between(link, velocity) - AHEAD
    return np.abs(link) * np.sin(askew.clip(0, np.pi / 2))


def _is_steady(track: Track, suspects: Ints) -> Flags:
    """Whether each link is one of three in a row that the aircraft can have flown. Only `suspects` can fail."""
    velocity = track.velocity(suspects + np.array([[-1], [0], [1]]))
    speed = np.abs(velocity)
    threshold_m = track.threshold_m[suspects]
    # To change its velocity by its whole speed, an aircraft turns by 60° from one fix to the next.
    agrees = np.abs(np.diff(velocity, axis=0)) < threshold_m + np.minimum(speed[:-1], speed[1:])
    agrees &= speed[1] < TOO_FAST * track.link_m + threshold_m

    is_middle = np.diff(track.piece) == 0
    is_middle[suspects] = agrees.all(0)
    neighbours = np.array([suspects - 1, suspects + 1]).clip(0, len(is_middle) - 1)
    is_steady = is_middle.copy()
    is_steady[suspects] |= (agrees & is_middle[neighbours]).any(0)
    return is_steady


def _sharp_corners(track: Track, start: Ints, steady_sides: Ints) -> Ints:
    outwards = np.array([[-1], [1]])
    beside = track.velocity(steady_sides + outwards * np.arange(_TURN_LINKS + 1)[:, None, None])
    usual_turn = np.median(np.nan_to_num(angle_between(beside[1:], beside[:-1])), axis=0).mean(0)
    turns = angle_between(track.velocity(start), track.velocity(start + outwards))
    # A jump leaves the course and turns back to it. A gap in a turn bends the same way at both of its ends.
    is_left = (track.velocity(start + outwards) * np.conj(track.velocity(start))).imag * outwards > 0
    is_gap_in_turn = (is_left[0] == is_left[1]) & (turns < np.pi / 2).all(0)
    return ((turns > BEND + _UNSEEN_TURNS * usual_turn) & ~is_gap_in_turn).sum(0)


def unsteady_links(track: Track, is_rough: Flags) -> Offsets:
    """`is_rough` marks the fixes at which to look. A piece with no steady flight has no unsteady link either."""
    is_dropout = track.is_dropout
    start = np.flatnonzero((is_rough[:-1] | is_rough[1:] | is_dropout) & (np.diff(track.piece) == 0))
    is_steady = _is_steady(track, start)

    # Where one side has no steady link in the same piece, the other stands in for it.
    steady = np.r_[-1, np.flatnonzero(is_steady), -1]
    sides = steady[np.array([np.searchsorted(steady[1:-1], start), np.searchsorted(steady[1:-1], start, "right") + 1])]
    is_known = (sides >= 0) & (track.piece[sides] == track.piece[start])
    sides = np.where(is_known, sides, sides[::-1])
    can_judge = is_known.any(0)
    start = start[can_judge]
    sides = sides[:, can_judge]
    is_known = is_known[:, can_judge]

    before, after = track.velocity(sides)
    span = track.clock[start + 1] - track.clock[start]
    away = np.abs(track.clock[sides] + track.clock[sides + 1] - track.clock[start] - track.clock[start + 1]) / 2
    velocity = before + (after - before) * away[0] / away.sum(0)
    offset = track.points[start + 1] - track.points[start] - velocity * span

    speed = np.maximum(np.abs(before), np.abs(after)).clip(track.link_m)
    unseen = _AGILITY * (away.min(0) - 1).clip(0) + _ONE_SIDED * ~is_known.all(0)
    change = np.maximum(np.abs(after - before) / 2 + unseen * speed, turn_share(speed * span) * speed)
    # The velocity can change by at most twice the speed, which is a turn of 180°.
    doubt_m = np.minimum(change, 2 * speed) * span

    sharp_corners = _sharp_corners(track, start, sides)
    links = Offsets(start, offset, doubt_m, track.threshold_m[start], before, after, velocity, sharp_corners)
    is_unsteady = links.is_jump | ~is_steady[start] | (is_dropout[start] & (np.abs(offset) > links.threshold_m))
    return Offsets(*(column[is_unsteady] for column in links))
