"""Tell the records that only repeat an old fix from those of an aircraft that really stays in its place."""

from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Points
from flightpath.stages.record import Motion, cruising_m, motion_of, rough_noise_m

# A move this many times longer than the speed allows shows that the aircraft flew on while its position was repeated.
_CATCH_UP = 1.5
# A logger that is faster than its receiver repeats a fix for one receiver period, or up to this many if a fix is
# missed.
_HELD_PERIODS = 3
# Such a logger repeats at least this share of the fixes. Rarer repeats are tested one by one.
_RHYTHM_SHARE = 0.25
# Above this share of its cruising speed an aircraft is flying, and not about to stop or just starting.
_FLYING_SHARE = 0.3
# An aircraft that brakes to a stop makes its last move at less than this share of the speed before.
_BRAKING_SHARE = 0.7
# That speed is taken over this many moves, which evens out rounding.
_SPEED_MOVES = 3
# A speed of more than this many times the usual one is a jump of the track.
_FASTEST = 2.0


class Repeats(NamedTuple):
    """Records that only repeat the fix before them while the aircraft flies on.

    They are `held` by a logger that outruns its receiver, or `frozen` by a receiver that lost its fix.
    """

    held: Flags
    frozen: Flags


class _Stays(NamedTuple):
    """The track as runs of records with one position, each from the time it `begins` to the time it `ends`.

    `slack_m` is what rounding or noise can add to a move.
    """

    points: Points
    begins: Floats
    ends: Floats
    motion: Motion
    slack_m: float


def _is_held(stays: _Stays, resolution_m: float) -> Flags:
    is_repeated = stays.ends > stays.begins
    has_rhythm = is_repeated[stays.motion.under_way].mean() > _RHYTHM_SHARE
    if not has_rhythm or cruising_m(stays.points, 1) <= 2 * resolution_m:
        return np.zeros(len(is_repeated), bool)
    return np.diff(stays.begins, append=stays.ends[-1]) <= _HELD_PERIODS * stays.motion.interval


def _is_frozen(stays: _Stays) -> Flags:
    """Whether the aircraft flew on during each stay. The first has no speed before it, and is not judged here."""
    motion = stays.motion
    move_m = np.abs(np.diff(stays.points))
    move_time = np.diff(stays.begins)
    speed = np.r_[0, move_m / move_time].clip(max=_FASTEST * motion.speed)
    # After a pause, as where a turn was cut out, only the flight that follows shows the speed.
    after_pause = np.flatnonzero(stays.begins[1:-2] - stays.ends[:-3] > _HELD_PERIODS * motion.interval) + 1
    speed[after_pause] = speed[after_pause + 2]
    is_flying = speed > _FLYING_SHARE * motion.speed

    # The next fix is further away than the aircraft can have flown since the last repeat.
    next_move_m = np.r_[move_m, np.nan]
    unseen_time = np.r_[stays.begins[1:] - stays.ends[:-1], np.nan].clip(motion.interval)
    catches_up = next_move_m > _CATCH_UP * speed * unseen_time + stays.slack_m

    # A sudden stop without braking also shows a frozen receiver, unless the flight continues from that same place.
    earlier = (np.arange(len(speed)) - _SPEED_MOVES).clip(0)
    earlier_time = (stays.begins - stays.begins[earlier]).clip(motion.interval)
    earlier_speed = (np.abs(stays.points - stays.points[earlier]) / earlier_time).clip(max=_FASTEST * motion.speed)
    has_braked = speed + stays.slack_m / 2 / motion.interval < _BRAKING_SHARE * earlier_speed
    was_fast = earlier_speed - stays.slack_m / earlier_time > _FLYING_SHARE * motion.speed
    is_overdue = earlier_speed * (stays.ends - stays.begins) > stays.slack_m
    goes_on = next_move_m <= _CATCH_UP * speed * motion.interval + stays.slack_m
    stops_dead = was_fast & is_overdue & ~has_braked & ~goes_on
    return is_flying & (catches_up | stops_dead)


def _time_of_first_fix(stays: _Stays) -> float:
    """If the file begins inside a freeze: the time at which the repeated fix was true. Else infinity."""
    motion = stays.motion
    later = min(1 + _SPEED_MOVES, len(stays.points) - 1)
    speed = abs(stays.points[later] - stays.points[1]) / (stays.begins[later] - stays.begins[1])
    move_m = abs(stays.points[1] - stays.points[0])
    unseen_time = max(stays.begins[1] - stays.ends[0], motion.interval)
    is_flying = _FLYING_SHARE * motion.speed < speed < _FASTEST * motion.speed
    if stays.ends[0] > stays.begins[0] and is_flying and move_m > _CATCH_UP * speed * unseen_time + stays.slack_m:
        return float(stays.begins[1] - move_m / speed)
    return np.inf


def find_repeats(clock: Floats, points: Points, resolution_m: float = 0.0, stamps: Floats | None = None) -> Repeats:
    """A parked aircraft repeats its position too, and so does a slow one on a coarse grid. Those are fixes.

    `stamps` is the recorded time, which can show a pause of the logger that a counting `clock` hides.
    """
    held = np.zeros(len(points), bool)
    frozen = np.zeros(len(points), bool)
    known = np.flatnonzero(np.isfinite(points))
    track = points[known]
    is_new = np.r_[True, track[1:] != track[:-1]]
    if is_new.all() or is_new.sum() < 3:
        return Repeats(held, frozen)
    first = known[is_new]
    last = known[np.r_[is_new[1:], True]]
    # Rounding alone repeats a slow aircraft's position, and then moves it on by a whole unit on each axis.
    slack_m = 2 * max(resolution_m, 12**0.5 * rough_noise_m(points[first]))
    stays = _Stays(points[first], clock[first], clock[last], motion_of(clock[first], points[first]), slack_m)

    is_held = _is_held(stays, resolution_m)
    is_frozen = _is_frozen(stays) & ~is_held
    was_paused = stamps is not None and stamps[first[1]] - stamps[last[0]] > _HELD_PERIODS * (
        stamps[first[2]] - stamps[first[1]]
    )
    true_at = np.inf if is_held[0] or was_paused else _time_of_first_fix(stays)
    is_frozen[0] = np.isfinite(true_at)

    stay = np.cumsum(is_new) - 1
    held[known] = is_held[stay] & ~is_new
    frozen[known] = is_frozen[stay] & ~is_new
    # The first record repeats an older fix too, unless the flight leads back to it on time.
    frozen[first[0]] = is_frozen[0] and abs(true_at - stays.begins[0]) > stays.motion.interval / 2
    return Repeats(held, frozen)
