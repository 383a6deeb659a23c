"""Take the jumps of a navigator's resets out of its track, and read that track at the checkpoints."""

import numpy as np

from flightpath._utils.arrays import Floats, Ints, Points
from flightpath.stages.motion import bridge, carry_on

# The track's direction at a reset is taken from this many fixes on each side.
_FIXES_CARRIED = 7
# A reset reduces the drift. A jump that would increase the drift by this much is a gap in the recording instead.
_RESET_SLACK_M = 200.0
# A curve of the next degree must cut the squared misfit by this factor to be believed.
_DEGREE_PENALTY = 1.6


def _jump_at_fix(clock: Floats, points: Points, first: int, start: int, stop: int) -> complex:
    """How far fix `first` is from where the track was heading. Its only break from `start` to `stop` is there."""
    earlier = slice(max(first - _FIXES_CARRIED, start), first)
    later = slice(first, min(first + _FIXES_CARRIED, stop))
    if earlier.stop - earlier.start < 2:
        return carry_on(clock[later], points[later], clock[first - 1]) - complex(points[first - 1])
    # One curve through both sides, with an offset between them, measures the jump in a turn as well.
    both = slice(earlier.start, later.stop)
    time = (clock[both] - clock[first]) / (clock[both][-1] - clock[both][0])
    is_later = np.arange(both.start, both.stop) >= first
    fits = []
    for degree in range(1, max(2, min(5, len(time) - 3))):
        design = np.column_stack([is_later, np.vander(time, degree + 1)])
        solution = np.linalg.lstsq(design, points[both] - points[first], rcond=None)[0]
        misfit = (np.abs(design @ solution - points[both] + points[first]) ** 2).sum()
        fits.append((misfit * _DEGREE_PENALTY**degree, degree, complex(solution[0])))
    return min(fits)[2]


def reset_jumps(clock: Floats, points: Points, when: Floats, known: Points, resets: Ints, steps: Ints) -> Points:
    """The jump at each fix: 0 but at a reset. A step between two checkpoints is taken for one as well."""
    starts = np.r_[0, np.union1d(resets, steps), len(clock)].tolist()
    jumps = np.zeros(len(points), complex)
    for start, first, stop in zip(starts, starts[1:], starts[2:], strict=False):
        jumps[first] = _jump_at_fix(clock, points, first, start, stop)
    unlisted = np.setdiff1d(steps, resets)
    candidates = jumps[unlisted]
    jumps[unlisted] = 0
    changes = np.diff(known - np.interp(when, clock, points - np.cumsum(jumps)))
    for first, jump in zip(unlisted, candidates, strict=True):
        link = np.searchsorted(when, clock[first]) - 1
        if 0 <= link < len(changes) and abs(changes[link] + jump) < abs(changes[link]) + _RESET_SLACK_M:
            jumps[first] = jump
            changes[link] += jump
    return jumps


def track_at(clock: Floats, points: Points, when: Floats) -> Points:
    """An unbroken track at other moments, carried on where they lie beyond its ends."""
    positions = bridge(clock, points, when.clip(clock[0], clock[-1]))
    for edge, outside in ((slice(_FIXES_CARRIED), when < clock[0]), (slice(-_FIXES_CARRIED, None), when > clock[-1])):
        positions[outside] = [carry_on(clock[edge], points[edge], moment) for moment in when[outside]]
    return positions
