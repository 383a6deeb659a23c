"""Correct a navigator's drift with checkpoints.

At a reset the recorded track jumps, and the drift with it. With those jumps taken out of the track, the
drift is one continuous curve with a knot at each checkpoint. Interpolating that curve and putting the jumps
back gives the sawtooth.
"""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from flightpath._utils import arguments
from flightpath._utils.arrays import Flags, Floats, Ints, Points, typical
from flightpath.errors import ArgumentError
from flightpath.stages.drift import error_model
from flightpath.stages.drift.error_model import Fit, Knots, Places, interpolate
from flightpath.stages.drift.estimate import Estimate
from flightpath.stages.drift.misreading import MIN_CHECKPOINTS, judge
from flightpath.stages.drift.resets import reset_jumps, track_at

Method = Literal["linear", "doppler"]

# The model of the navigator is used only if a gain error (compass or scale) is at least this probable.
_MIN_BELIEF = 0.6
# The standard deviation of the fitted gain must also be below this, which is about the size of a usual gain error.
_GAIN_TOLERANCE = 0.008
# No checkpoint is exact, and the solve divides by its error.
_LEAST_READING_M = 0.01


@dataclass(frozen=True)
class Corrected:
    """Corrections to add to each position, with their estimated error, and which checkpoints are misread.

    Attributes
    ----------
    drift_easting, drift_northing, error_m
        For each fix: the metres to add, and the expected distance (RMS) of the result from the truth.
    method, fallback
        The method used, and why that is ``"linear"`` if ``"doppler"`` was asked for.
    heading_error_deg, scale_error_percent
        Positive where the navigator's track is turned clockwise, and where it is too long. None if the
        checkpoints do not show them.
    at_checkpoints
        The correction that each asked for (at an update, the one that had built up), as
        ``easting + 1j * northing``.
    miss_m
        For each method, how far the other sound checkpoints predict each one wrongly.
    misread
        The checkpoints that the others contradict. ``"doppler"`` leaves them out, even when it falls back.
    unexplained_m
        For each checkpoint, 0 or the size of a lasting change of drift since the sound one before, which the
        navigator's errors cannot explain. Either it jumped, or all checkpoints on one side are wrong. Both
        methods follow the checkpoints there.
    """

    drift_easting: Floats
    drift_northing: Floats
    error_m: Floats
    method: Method
    fallback: str | None
    heading_error_deg: float | None
    scale_error_percent: float | None
    at_checkpoints: Points
    miss_m: dict[str, Floats]
    misread: Flags
    unexplained_m: Floats


def _errors_m(name: str, values: ArrayLike, needed: Flags) -> Floats:
    """The errors of the things that are `needed`, given as one number for all or one for each."""
    errors_m = arguments.floats(name, values)
    if errors_m.shape not in ((), needed.shape):
        raise ArgumentError(f"{name} must be one value or {len(needed)}, not {errors_m.size}")
    errors_m = np.broadcast_to(errors_m, needed.shape)[needed]
    bad = errors_m[~np.isfinite(errors_m) | (errors_m < 0)]
    if len(bad):
        arguments.wrong_value(name, "a finite number of at least 0", float(bad[0]))
    return errors_m


def _fixes_after(time: Floats, moments: Floats) -> Ints:
    """The first fix at or after each moment that lies inside the track."""
    return np.setdiff1d(np.searchsorted(time, moments), [0, len(time)])


def _places_and_knots(
    time: Floats, steady: Points, noise_m: Floats, resets: Ints, when: Floats, known: Points, reading_m: Floats
) -> tuple[Places, Knots]:
    """The fixes and the checkpoints as the error model sees them."""
    speed = typical(np.abs(np.diff(steady)) / np.diff(time), 1.0)
    flown_m = (time - time[0]) * speed
    known_at = (when - time[0]) * speed
    # A reset's jump is measured no better than the fixes on its two sides. An update lies between those two
    # errors, so the track's noise there parts it from the drift on each side and is not in its own reading.
    before_m2 = np.bincount(resets, noise_m[resets - 1] ** 2, len(time))
    after_m2 = np.bincount(resets, noise_m[resets] ** 2, len(time))
    sudden_m2 = np.cumsum(before_m2 + after_m2)
    following = np.searchsorted(time, when).clip(max=len(time) - 1)
    at_reset = np.isin(following, resets)
    fixes = Places(flown_m, sudden_m2, error_model.terms(steady, flown_m))
    return fixes, Knots(
        flown_m=known_at,
        sudden_m2=(sudden_m2 - after_m2)[following],
        terms=interpolate(known_at, flown_m, fixes.terms),
        drift=known - track_at(time, steady, when),
        noise_m2=np.interp(when, time, noise_m**2) * ~at_reset,
        reading_m2=reading_m.clip(_LEAST_READING_M) ** 2,
    )


def _why_no_model(model: Fit, count: int) -> str | None:
    if count < MIN_CHECKPOINTS:
        return f"the fit needs {MIN_CHECKPOINTS} checkpoints, and there are {count}"
    if model.belief < _MIN_BELIEF or np.sqrt(np.diag(model.covariance)[:2].max()) > _GAIN_TOLERANCE:
        return "the checkpoints do not determine a compass or scale error"
    return None


def _linear_miss_m(knots: Knots, sound: Flags) -> Floats:
    """How far each checkpoint is from the line between the nearest other sound ones; NaN if there is none."""
    sound_checkpoints = np.flatnonzero(sound)
    checkpoints = np.arange(len(sound))
    padded = np.r_[-1, sound_checkpoints, -1]
    before = padded[np.searchsorted(sound_checkpoints, checkpoints)]
    after = padded[np.searchsorted(sound_checkpoints, checkpoints, side="right") + 1]
    before = np.where(before < 0, after, before)
    after = np.where(after < 0, before, after)
    span_m = knots.flown_m[after] - knots.flown_m[before]
    share = (knots.flown_m - knots.flown_m[before]) / np.where(span_m > 0, span_m, np.inf)
    predicted = knots.drift[before] + share * (knots.drift[after] - knots.drift[before])
    return np.where(before < 0, np.nan, np.abs(predicted - knots.drift))


def _doppler_miss_m(knots: Knots, sound: Flags, best: Estimate) -> Floats:
    miss_m = np.abs(best.at(knots)[0] - knots.drift)
    miss_m[sound] = best.left_out_miss_m()
    return miss_m


def _with_jumps(fixes: Places, knots: Knots, sound: Flags, jump_m: Floats) -> tuple[Places, Knots]:
    """Let the drift change by `jump_m` anywhere between a sound checkpoint and the one before."""
    known_at = knots.flown_m[sound]
    gained_m2 = np.cumsum(jump_m[sound] ** 2 / 2)
    return (
        replace(fixes, sudden_m2=fixes.sudden_m2 + np.interp(fixes.flown_m, known_at, gained_m2)),
        replace(knots, sudden_m2=knots.sudden_m2 + np.interp(knots.flown_m, known_at, gained_m2)),
    )


def _drift_and_error(
    fixes: Places, knots: Knots, best: Estimate, method: Method, has_model: bool
) -> tuple[Points, Floats]:
    """The drift at each fix by one method, and its error, which includes its distance from the best estimate."""
    likeliest, error_m = best.at(fixes)
    if method == "doppler" and has_model:
        return likeliest, error_m
    followed = knots if method == "linear" else best.knots
    if method == "doppler" and len(followed.drift) >= MIN_CHECKPOINTS:
        drift = Estimate(followed, error_model.fit(followed, modelled=False)).at(fixes)[0]
    else:
        drift = interpolate(fixes.flown_m, followed.flown_m, followed.drift)
    return drift, np.hypot(error_m, np.abs(likeliest - drift))


def correct_drift(
    clock: ArrayLike,
    easting: ArrayLike,
    northing: ArrayLike,
    checkpoint_clock: ArrayLike,
    checkpoint_easting: ArrayLike,
    checkpoint_northing: ArrayLike,
    is_update: ArrayLike = False,
    method: Method = "linear",
    *,
    steps: ArrayLike = (),
    noise_m: ArrayLike = 0.0,
    checkpoint_error_m: ArrayLike = 3.0,
) -> Corrected:
    """The correction that brings a despiked, and perhaps smoothed, track to its checkpoints.

    Parameters
    ----------
    clock, easting, northing
        The track: strictly rising fiducials or times, and metres in one plane, with NaN for no position.
    checkpoint_clock, checkpoint_easting, checkpoint_northing
        Where the aircraft really was and when, in rising order. They may fall between fixes.
    is_update
        For each checkpoint, whether the navigator was reset there.
    method
        ``"linear"`` interpolates the drift through every checkpoint. ``"doppler"`` estimates the
        navigator's compass and scale errors, its random walk and the checkpoints' reading errors together,
        and leaves out misread checkpoints.
    steps
        The index of the first fix after each lasting jump, as `despike` found them.
    noise_m
        The track's noise in metres on one axis, as one number or one for each fix: the `noise_m` of
        `smooth` if the track was smoothed, else that of `despike`.
    checkpoint_error_m
        How well the checkpoints were read, in metres on one axis (standard deviation), as one number or one
        for each. More is assumed if they clearly scatter more.

    Returns
    -------
    Corrected
        The metres to add to each easting and northing, with their estimated error.

    Examples
    --------
    >>> corrected = correct_drift([0, 1, 2, 3], [0, 30, 60, 90], [0] * 4, [0, 2], [0, 60], [0, 10])
    >>> corrected.drift_northing.tolist()
    [0.0, 5.0, 10.0, 10.0]
    """
    all_clock, all_points = arguments.track(clock, easting, northing)
    when, known = arguments.track(checkpoint_clock, checkpoint_easting, checkpoint_northing, "checkpoint_")
    arguments.finite("checkpoint_easting and checkpoint_northing", known)
    arguments.choice("method", method, Method)
    has_fix = np.isfinite(all_points)
    noise = _errors_m("noise_m", noise_m, has_fix)
    reading_m = _errors_m("checkpoint_error_m", checkpoint_error_m, np.ones(len(when), bool))
    if not len(when):
        raise ArgumentError("checkpoint_clock is empty, and drift correction needs a checkpoint")
    if has_fix.sum() < 2:
        raise ArgumentError("easting and northing must hold at least two positions")
    time = all_clock[has_fix]
    points = all_points[has_fix]
    is_update = arguments.flags("is_update", is_update, len(when))
    resets = _fixes_after(time, when[is_update])
    lasting = _fixes_after(time, all_clock[arguments.indices("steps", steps, len(all_clock))])
    jumps = reset_jumps(time, points, when, known, resets, lasting)
    undone = -np.cumsum(jumps)
    fixes, knots = _places_and_knots(time, points + undone, noise, np.flatnonzero(jumps), when, known, reading_m)

    suspects = judge(knots)
    sound = ~suspects.misread
    fixes, knots = _with_jumps(fixes, knots, sound, suspects.jump_m)
    best = Estimate(knots.only(sound), error_model.fit(knots.only(sound)))
    obstacle = _why_no_model(best.model, int(sound.sum()))
    drift, error_m = _drift_and_error(fixes, knots, best, method, not obstacle)

    result = np.full((3, len(all_clock)), np.nan)
    result[:, has_fix] = (drift + undone).real, (drift + undone).imag, np.hypot(error_m, 2**0.5 * noise)
    gain = 1 / (1 + complex(*best.model.weights[:2]))
    miss_m = {"linear": _linear_miss_m(knots, sound)}
    return Corrected(
        drift_easting=result[0],
        drift_northing=result[1],
        error_m=result[2],
        method="linear" if obstacle else method,
        fallback=obstacle if method == "doppler" else None,
        heading_error_deg=None if obstacle else -float(np.degrees(np.angle(gain))),
        scale_error_percent=None if obstacle else 100 * (abs(gain) - 1),
        at_checkpoints=knots.drift + undone[(np.searchsorted(time, when) - is_update).clip(0, len(time) - 1)],
        miss_m=miss_m if obstacle else miss_m | {"doppler": _doppler_miss_m(knots, sound, best)},
        misread=suspects.misread,
        unexplained_m=suspects.jump_m,
    )
