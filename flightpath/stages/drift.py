"""Correct a navigator's drift with checkpoints.

At a reset the recorded track jumps, and the drift with it. With those jumps taken out of the track, the
drift is one continuous curve with a knot at each checkpoint. Interpolating that curve and putting the jumps
back gives the sawtooth.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from flightpath._utils import arguments
from flightpath._utils.arrays import Flags, Floats, Ints, Points, typical
from flightpath.errors import ArgumentError
from flightpath.stages import error_model
from flightpath.stages.motion import bridge, carry_on

Method = Literal["linear", "doppler"]

MIN_CHECKPOINTS_FOR_MODEL = 5
_READING_M = 3.0
_FIXES_CARRIED = 7
# A reset takes out drift. A jump that would add this much of it is a hole in the recording instead.
_RESET_SLACK_M = 200.0
_MISREAD_SIGMAS = 4.0
_MISREAD_M = 50.0
# The model is used only if the checkpoints fix the gain to better than this.
_GAIN_TOLERANCE = 0.008


@dataclass(frozen=True)
class Corrected:
    """Corrections to add to each position, with their estimated error, and a verdict on each checkpoint.

    `at_checkpoints` is the correction that each asked for (at an update, the one that had built up), as
    ``easting + 1j * northing``. `miss_m` gives, for each method, how far the other checkpoints predict it
    wrongly. `fallback` says why the linear method was used in place of the one asked for. The heading error
    is positive where the navigator's track is turned clockwise, the scale error where it is too long.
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


def _jump(clock: Floats, points: Points, starts: Ints, first: int) -> complex:
    """How far fix `first` is from where the track before it was heading. `starts` begin unbroken pieces."""
    earlier = slice(max(first - _FIXES_CARRIED, starts[starts < first].max(initial=0)), first)
    later = slice(first, min(first + _FIXES_CARRIED, starts[starts > first].min(initial=len(clock))))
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
        fits.append((misfit * 1.6**degree, degree, complex(solution[0])))
    return min(fits)[2]


@dataclass(frozen=True)
class _Knots:
    """Checkpoints in flight order: distance flown at the usual speed, model terms, and continuous drift."""

    flown_m: Floats
    terms: Points
    drift: Points
    reading_m: float

    def only(self, keep: Flags) -> "_Knots":
        return _Knots(self.flown_m[keep], self.terms[keep], self.drift[keep], self.reading_m)

    def fit(self, method: Method) -> error_model.Fit:
        return error_model.fit(self.terms, self.flown_m, self.drift, self.reading_m, method == "doppler")

    def predict(self, model: error_model.Fit, flown_m: Floats, terms: Points) -> tuple[Points, Floats]:
        """The drift elsewhere, through every checkpoint, and its expected error."""
        unexplained = terms - error_model.interpolate(flown_m, self.flown_m, self.terms)
        drift = error_model.interpolate(flown_m, self.flown_m, self.drift) + unexplained @ model.weights
        return drift, error_model.error_m(model, unexplained, flown_m, self.flown_m, self.reading_m)

    def leave_one_out(self, method: Method, sound: Flags) -> tuple[Floats, Floats]:
        """Each checkpoint's miss when predicted from the other sound ones, and the miss to be expected."""
        miss_m, expected_m = np.full((2, len(sound)), np.nan)
        # With many checkpoints, one less hardly changes the fit.
        common = self.only(sound).fit(method) if sound.sum() > 60 else None
        for k in range(len(sound)):
            others = self.only(sound & (np.arange(len(sound)) != k))
            if len(others.drift):
                model = common or others.fit(method)
                drift, error = others.predict(model, self.flown_m[k : k + 1], self.terms[k : k + 1])
                miss_m[k], expected_m[k] = abs(drift[0] - self.drift[k]), error[0]
        return miss_m, expected_m

    def misread(self) -> Flags:
        """The checkpoints that the others contradict, found one at a time: each drags its neighbours off."""
        sound = np.ones(len(self.drift), bool)
        while sound.sum() >= MIN_CHECKPOINTS_FOR_MODEL:
            miss_m, expected_m = self.leave_one_out("doppler", sound)
            surprise = np.where(sound & (miss_m > _MISREAD_M), miss_m / expected_m, 0)
            if surprise.max() < _MISREAD_SIGMAS:
                break
            sound[surprise.argmax()] = False
        return ~sound


def _why_no_model(model: error_model.Fit, count: int) -> str | None:
    if count < MIN_CHECKPOINTS_FOR_MODEL:
        return f"the fit needs {MIN_CHECKPOINTS_FOR_MODEL} checkpoints, and there are {count}"
    if model.belief < 0.6 or np.sqrt(np.diag(model.covariance)[:2].max()) > _GAIN_TOLERANCE:
        return "the checkpoints do not determine a compass or scale error"
    return None


def _steady_track(clock: Floats, points: Points, when: Floats, known: Points, resets: Ints, steps: Ints) -> Points:
    """The track without the jumps of its resets. A step between two checkpoints is taken for one as well."""
    starts = np.union1d(resets, steps)
    jumps = np.zeros(len(points), complex)
    for first in resets:
        jumps[first] = _jump(clock, points, starts, first)
    for first in np.setdiff1d(steps, resets):
        after = np.searchsorted(when, clock[first])
        if 0 < after < len(when):
            pair, jump = slice(after - 1, after + 1), _jump(clock, points, starts, first)
            change = np.diff(known[pair] - np.interp(when[pair], clock, points - np.cumsum(jumps)))[0]
            jumps[first] = jump if abs(change + jump) < abs(change) + _RESET_SLACK_M else 0
    return points - np.cumsum(jumps)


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
    noise_m: float = 0.0,
) -> Corrected:
    """The correction that takes a despiked track through its checkpoints.

    Parameters
    ----------
    clock, easting, northing
        The track: strictly rising fiducials or times, and metres in one plane, with NaN for no position.
    checkpoint_clock, checkpoint_easting, checkpoint_northing
        Where the aircraft really was and when, in rising order. They may fall between fixes.
    is_update
        For each checkpoint, whether the navigator was reset there.
    method
        ``"linear"`` interpolates the drift. ``"doppler"`` removes fitted compass and scale errors,
        and interpolates only the rest.
    steps, noise_m
        As `despike` found them.

    Returns
    -------
    Corrected
        The metres to add to each easting and northing, with their estimated error.

    Examples
    --------
    >>> found = correct_drift([0, 1, 2, 3], [0, 30, 60, 90], [0] * 4, [0, 2], [0, 60], [0, 10])
    >>> found.drift_northing.tolist()
    [0.0, 5.0, 10.0, 10.0]
    """
    all_clock, all_points = arguments.track(clock, easting, northing)
    when, known = arguments.track(checkpoint_clock, checkpoint_easting, checkpoint_northing, "checkpoint_")
    arguments.finite("checkpoint_easting and checkpoint_northing", known)
    arguments.choice("method", method, Method)
    noise_m, has_fix = arguments.number("noise_m", noise_m, 0), np.isfinite(all_points)
    if not len(when):
        raise ArgumentError("checkpoint_clock is empty, and drift correction needs a checkpoint")
    if has_fix.sum() < 2:
        raise ArgumentError("easting and northing must hold at least two positions")
    time, points = all_clock[has_fix], all_points[has_fix]
    is_update = arguments.flags("is_update", is_update, len(when))
    resets, lasting = (
        np.setdiff1d(np.searchsorted(time, moments), [0, len(time)])
        for moments in (when[is_update], all_clock[arguments.indices("steps", steps, len(all_clock))])
    )
    steady = _steady_track(time, points, when, known, resets, lasting)

    speed = typical(np.abs(np.diff(steady)) / np.diff(time), 1.0)
    flown_m, known_at = (time - time[0]) * speed, (when - time[0]) * speed
    terms = error_model.terms(steady, flown_m)
    recorded = bridge(time, steady, when.clip(time[0], time[-1]))
    for edge, outside in ((slice(_FIXES_CARRIED), when < time[0]), (slice(-_FIXES_CARRIED, None), when > time[-1])):
        recorded[outside] = [carry_on(time[edge], steady[edge], moment) for moment in when[outside]]
    knots = _Knots(
        known_at, error_model.interpolate(known_at, flown_m, terms), known - recorded, np.hypot(_READING_M, noise_m)
    )

    misread = knots.misread()
    model = knots.only(~misread).fit("doppler")
    obstacle = _why_no_model(model, int((~misread).sum()))
    used: Method = "linear" if obstacle else method
    drift, error_m = knots.predict(model, flown_m, terms)
    if used == "linear":
        # What the model would have added is part of the linear method's error.
        modelled, drift = drift, error_model.interpolate(flown_m, knots.flown_m, knots.drift)
        error_m = np.hypot(error_m, np.abs(modelled - drift))
    result = np.full((3, len(all_clock)), np.nan)
    drift += steady - points
    result[:, has_fix] = drift.real, drift.imag, np.hypot(error_m, 2**0.5 * noise_m)

    gain = 1 / (1 + complex(*model.weights[:2]))
    reset_before = (steady - points)[(np.searchsorted(time, when) - is_update).clip(0, len(time) - 1)]
    methods: list[Method] = ["linear"] if obstacle else ["linear", "doppler"]
    return Corrected(
        drift_easting=result[0],
        drift_northing=result[1],
        error_m=result[2],
        method=used,
        fallback=obstacle if method == "doppler" else None,
        heading_error_deg=None if obstacle else -float(np.degrees(np.angle(gain))),
        scale_error_percent=None if obstacle else 100 * (abs(gain) - 1),
        at_checkpoints=knots.drift + reset_before,
        miss_m={name: knots.leave_one_out(name, ~misread)[0] for name in methods},
        misread=misread,
    )
