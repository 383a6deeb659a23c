"""Tell the white noise of a track from its motion."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from flightpath._utils.arrays import Floats, Points, sample, unit

# Roughness of more than this many medians, which is 3.4 standard deviations, is a corner, a step or an outage.
_OUTLIER_MEDIANS = 5.0
# On every second fix noise is as rough as on all, and motion has 8 times the variance or more. From this
# ratio on nothing counts as noise: a margin, since to mistake motion for noise cuts corners.
_MOTION_RATIO = 4.0
# The noise is measured on this many fixes at a time. With half as many, chance can hide it altogether.
_BLOCK = 128
# The noise of a block of fixes is averaged with that of this many blocks on each side.
_POOLED_BLOCKS = 8
# Only blocks whose noise agrees within this factor are averaged, because such a difference can be chance.
_SAME_NOISE_FACTOR = 2.0
# Rounding shows in a change from link to link at one fix in twenty or more; the corners of a computed track are rarer.
_ROUNDED_SHARE = 0.05
# Fewer values than this show neither noise nor rounding.
_LEAST_COUNT = 20
# How far off its lattice, in units of it, a change of projection can put a link.
_LATTICE_SLACK = 0.05


def resolution_of(points: Points) -> float:
    """The spacing of the square lattice that the positions lie on, however it is turned; 0 if there is none.

    >>> round(resolution_of(np.round(np.arange(99) * (31.7 + 4.3j), -1) * (0.6 + 0.8j)), 6)
    10.0
    """
    links = np.diff(points)
    changes = sample(np.diff(links))
    links = sample(links)
    real = changes[np.abs(changes) > _LATTICE_SLACK * np.abs(changes).mean()] if len(changes) else changes
    if len(real) < max(_LEAST_COUNT, _ROUNDED_SHARE * len(changes)):
        return 0.0
    # Most changes are one side of a cell, or its diagonal; the very smallest could be a stray.
    side = real[np.argsort(np.abs(real))[len(real) // 10]]
    cells = links[links != 0] / side
    fits = (np.abs(cells - np.round(cells)) < _LATTICE_SLACK) & (np.round(cells) != 0)
    return float(abs(side)) if fits.mean() > 0.5 else 0.0


def _roughness_m(clock: Floats, points: Points) -> Floats:
    """The fourth difference across the track, scaled to the noise that would cause it; not for two fixes at each end.

    Noise has no direction. Along the track, time stamps that slip and records that were culled look the same,
    and those leave the positions right.
    """
    times = sliding_window_view(clock, 5).T
    places = sliding_window_view(points, 5).T
    weights = np.array([1 / np.prod([times[j] - times[k] for k in range(5) if k != j], 0) for j in range(5)])
    difference = sum(weight * (place - places[2]) for weight, place in zip(weights, places, strict=True))
    return np.abs((difference / unit(places[4] - places[0])).imag) / np.linalg.norm(weights, axis=0)


def _white_noise_m(sizes: Floats) -> Floats:
    """The noise, from the roughness of all fixes and of every second one (first axis) over a stretch (last)."""
    # The median itself would jump between the few values that rounding allows.
    usual = sizes <= _OUTLIER_MEDIANS * np.median(sizes, axis=-1, keepdims=True)
    fine_m2, coarse_m2 = np.mean(sizes**2, axis=-1, where=usual)
    return np.sqrt((fine_m2 - (coarse_m2 - fine_m2).clip(0) / (_MOTION_RATIO - 1)).clip(0))


def _average_similar_blocks(level_m: Floats) -> Floats:
    """Average each block's noise with nearby blocks of similar noise. A single outlier takes its neighbours' level."""
    around_m = sliding_window_view(np.pad(level_m, _POOLED_BLOCKS, "reflect"), 2 * _POOLED_BLOCKS + 1)
    block_noise_m = np.median(around_m[:, _POOLED_BLOCKS - 1 : _POOLED_BLOCKS + 2], axis=1, keepdims=True)
    alike = (around_m <= block_noise_m * _SAME_NOISE_FACTOR) & (around_m >= block_noise_m / _SAME_NOISE_FACTOR)
    return np.mean(around_m, axis=1, where=alike)


def rounding_noise_m(points: Points, resolution_m: float) -> Floats:
    """The white noise that is worth as much as the rounding at each fix.

    Where many fixes fall in one cell they share its error, and count as one.
    """
    from scipy.ndimage import uniform_filter1d

    link_m = uniform_filter1d(np.abs(np.diff(points, prepend=points[:1])), _BLOCK)
    sharing = (resolution_m / (link_m + 1e-9)).clip(1, _BLOCK)
    return resolution_m * np.sqrt(sharing / 12)


def noise_along(clock: Floats, points: Points) -> Floats:
    """The noise on one axis at each fix of a track without NaN."""
    if len(points) < _LEAST_COUNT:
        return np.zeros(len(points))
    sizes = np.array([_roughness_m(clock, points)[2:-2]] * 2)
    for first in (0, 1):
        sizes[1, first::2] = _roughness_m(clock[first::2], points[first::2])
    length = min(_BLOCK, sizes.shape[1])
    count = sizes.shape[1] // length
    level_m = np.pad(
        _average_similar_blocks(_white_noise_m(sizes[:, : count * length].reshape(2, count, length))), 1, "edge"
    )
    # Use the lowest noise of three neighbouring blocks, so that precise fixes next to noisy ones are not over-smoothed.
    quietest_m = np.minimum.reduce([level_m[:-2], level_m[1:-1], level_m[2:]])
    return quietest_m[(np.arange(len(points)) // length).clip(max=count - 1)]
