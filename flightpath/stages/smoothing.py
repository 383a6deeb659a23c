"""Take noise and rounding out of a track: where it may be smoothed, and what becomes of bridged fixes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from flightpath._utils import arguments
from flightpath._utils.arrays import Flags, Floats, Points, pieces
from flightpath.stages.motion import bridge
from flightpath.stages.spline import Spline, fit_spline

# A tape drops up to eight records in a row. A link of more sampling intervals than this is an outage.
_OUTAGE_INTERVALS = 10.0
# Between fixes further apart than this, a pilot's wander about the line looks just like noise.
_SPARSE_LINK_M = 150.0
# A logger may change its rate, so the usual interval and length are the median of this many links.
_USUAL_LINKS = 11
# Less noise than this on one axis is centimetre GNSS.
_PRECISE_M = 0.05
# A fix is left as recorded if smoothing would move it by this many times the noise. The cause is then a wrong time
# stamp, not noise.
_MAX_SHIFT_SIGMAS = 6.0


@dataclass(frozen=True)
class Smoothed:
    """A smoothed track, in metres, with NaN wherever it had no position.

    Attributes
    ----------
    easting, northing
        The likeliest position of each fix.
    error_m
        Its expected distance (RMS) from the track without noise. Drift and other slow errors are not in it.
    noise_m
        The same error on one axis, which is what `correct_drift` takes as its `noise_m`.
    """

    easting: Floats
    northing: Floats
    error_m: Floats

    @property
    def noise_m(self) -> Floats:
        return self.error_m / 2**0.5


def _running_median(values: Floats) -> Floats:
    from scipy.ndimage import median_filter

    return median_filter(values, _USUAL_LINKS, mode="mirror") if len(values) else values


def smoothable(clock: Floats, points: Points) -> Flags:
    """For each link of a track without NaN, whether it is neither an outage nor in a sparse stretch."""
    interval = np.diff(clock)
    return (interval <= _OUTAGE_INTERVALS * _running_median(interval)) & (
        _running_median(np.abs(np.diff(points))) <= _SPARSE_LINK_M
    )


def _bridge_error_m(clock: Floats, spline: Spline, when: Floats) -> Floats:
    """The error of the fixes on either side, and what the aircraft may have done between them."""
    after = np.searchsorted(clock, when)
    padded = np.r_[-np.inf, clock, np.inf]
    free = 1 / (1 / (when - padded[after]) + 1 / (padded[after + 1] - when))
    return np.sqrt(np.interp(when, clock, spline.error_m**2) + np.interp(when, clock, spline.agility) * free**3 / 3)


def smooth(
    clock: ArrayLike,
    easting: ArrayLike,
    northing: ArrayLike,
    *,
    breaks: ArrayLike = (),
    bridged: ArrayLike = False,
    resolution_m: float = 0.0,
) -> Smoothed:
    """Smooth a despiked track as much as its own noise calls for, and less in turns.

    Nothing is smoothed across a break, or across an outage of more than ten sampling intervals. Fixes with
    under 5 cm of noise stay as they are, and so do those that are usually over 150 m apart.

    Parameters
    ----------
    clock
        Strictly rising fiducials or times, in any unit. The spacing may be uneven.
    easting, northing
        Metres in one plane, with NaN for no position.
    breaks
        The index of the first fix after each step or navigator reset.
    bridged
        For each fix, whether its position was filled in, as `despike` does with a spike. Such a fix does
        not pull on the track. It is put on the smoothed track, except in an outage or next to a break.
    resolution_m
        The unit that positions were rounded to, if known. The noise is then at least that of the rounding.

    Returns
    -------
    Smoothed
        The easting, northing and remaining error of each fix, in metres.

    Examples
    --------
    A straight line, rounded to 10 m:

    >>> clock = np.arange(200)
    >>> smoothed = smooth(clock, np.round(31.7 * clock, -1), np.round(4.3 * clock, -1))
    >>> bool(np.abs(smoothed.northing - 4.3 * clock).max() < 1)
    True
    """
    ticks, points = arguments.track(clock, easting, northing)
    all_pieces = pieces(arguments.indices("breaks", breaks, len(ticks)), len(ticks))
    has_fix = np.isfinite(points)
    is_bridged = arguments.flags("bridged", bridged, len(ticks))
    resolution_m = arguments.number("resolution_m", resolution_m, 0)
    measured = has_fix & ~is_bridged
    filled = np.flatnonzero(has_fix & is_bridged)

    time = ticks[measured]
    recorded = points[measured]
    piece = all_pieces[measured]
    joined = smoothable(time, recorded) & (np.diff(piece) == 0)
    spline = fit_spline(time, recorded, joined, resolution_m)
    stays = (spline.noise_m < _PRECISE_M) | (np.abs(spline.points - recorded) > _MAX_SHIFT_SIGMAS * spline.noise_m)
    error_m = np.full(len(ticks), np.nan)
    points[~has_fix] = complex(np.nan, np.nan)
    points[measured] = np.where(stays, recorded, spline.points)
    error_m[measured] = np.where(stays, spline.noise_m, spline.error_m)
    if len(time):
        error_m[filled] = _bridge_error_m(time, spline, ticks[filled])
    is_inside = np.r_[False, joined, False][np.searchsorted(time, ticks[filled])]
    inside = filled[is_inside]
    if len(inside):
        points[inside] = bridge(time, points[measured], ticks[inside], np.cumsum(np.r_[0, ~joined]))
    return Smoothed(points.real, points.imag, 2**0.5 * error_m)
