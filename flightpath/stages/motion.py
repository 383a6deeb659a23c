"""How an aircraft moves between fixes: roughness of a track, and bridges over its gaps."""

import numpy as np

from flightpath._utils.arrays import Floats, Ints, Points, median, sample


def spike_size(clock: Floats, points: Points) -> Floats:
    """The fourth difference at each fix, as the size in metres of the spike that would cause it (D4 / 6).

    On uneven spacing it is the distance from the cubic through the four neighbours, scaled to the same
    noise. It is NaN for the first and last two fixes.

    >>> spike_size(np.arange(7.0), np.array([0, 30, 60, 90 + 60j, 120, 150, 180])).tolist()
    [nan, nan, 40.0, 60.0, 40.0, nan, nan]
    """
    size = np.full(len(points), np.nan)
    if len(points) < 5:
        return size
    np.divide(np.abs(np.diff(points, 4)), 6, out=size[2:-2])
    interval = np.diff(clock)
    changes = np.abs(np.diff(interval)) > 1e-3 * interval[1:]
    if not changes.any():
        return size
    uneven = np.flatnonzero(changes[:-2] | changes[1:-1] | changes[2:]) + 2
    around = uneven + np.array([-2, -1, 1, 2])[:, None]
    time = clock[around] - clock[uneven]
    weights = np.array([np.prod([time[k] / (time[k] - time[j]) for k in range(4) if k != j], 0) for j in range(4)])
    miss = np.abs((weights * (points[around] - points[uneven])).sum(0))
    size[uneven] = miss * np.sqrt(70 / 36 / (1 + (weights**2).sum(0)))
    return size


def noise_m(size: Floats, points: Points) -> float:
    """The scatter of one coordinate, from `spike_size`. Spikes and standing still do not count."""
    sizes = size[size > 1e-6]
    if 2 * len(sizes) <= np.count_nonzero(points[1:] != points[:-1]):
        # Mostly without roughness: a computed track, or rounded moves that happen to be all alike.
        moved = np.diff(points)
        moves = sample(moved[np.isfinite(moved)]).copy().view(float)
        units_m = [unit for unit in (100, 10, 1) if np.allclose(moves, np.round(moves / unit) * unit, 0, 1e-4)]
        is_rounded = bool(units_m) and ((sizes > units_m[0] / 7) & (sizes < units_m[0])).sum() > 40
        return units_m[0] / 12**0.5 if is_rounded else 0.0
    sizes = sample(sizes)
    middle = np.quantile(sizes, 0.3)
    for _ in range(3):
        middle = median(sizes[sizes <= 4 * middle])
    # The median of a Rayleigh distribution, times the filter's gain.
    return float(middle / (1.1774 * np.sqrt(70) / 6))


def velocity(clock: Floats, points: Points, start: Ints, end: Ints) -> Points:
    """Mean velocity between two fixes; NaN where they are the same one, after clipping to the track."""
    start = start.clip(0, len(clock) - 1)
    end = end.clip(0, len(clock) - 1)
    with np.errstate(invalid="ignore"):
        return (points[end] - points[start]) / (clock[end] - clock[start])


def bridge(clock: Floats, points: Points, when: Floats, piece: Ints | None = None) -> Points:
    """Positions at times between fixes, on a cubic that leaves and joins the track at its velocity.

    Velocities are not measured across a change of `piece`.
    """
    left = (np.searchsorted(clock, when, side="right") - 1).clip(0, len(clock) - 2)
    right = left + 1
    span = clock[right] - clock[left]
    chord = (points[right] - points[left]) / span
    lowest = 0 if piece is None else np.searchsorted(piece, piece[left])
    highest = len(clock) - 1 if piece is None else np.searchsorted(piece, piece[right], side="right") - 1
    # A long bridge would magnify the noise of a velocity from just two fixes.
    interval = np.minimum(clock[left] - clock[left - 1], clock[(right + 1) % len(clock)] - clock[right])
    links = (span / np.abs(interval) / 4).astype(int).clip(1, 4)
    tangents = []
    for near, far in ((left, np.maximum(left - links, lowest)), (right, np.minimum(right + links, highest))):
        base = np.abs(clock[far] - clock[near])
        outside = np.nan_to_num(velocity(clock, points, near, far))
        tangents.append(np.where(base > 0, (outside * span + chord * base) / (span + base), chord) - chord)
    u = (when - clock[left]) / span
    return points[left] + span * u * (chord + (1 - u) * ((1 - u) * tangents[0] - u * tangents[1]))


def carry_on(clock: Floats, points: Points, when: float) -> complex:
    """The position at a time just beyond a few fixes: straight on, unless they clearly curve."""
    time = clock - when
    if len(time) < 2:
        return complex(points[0])
    straight, straight_misfit = np.polyfit(time, points, 1, full=True)[:2]
    if len(time) >= 5:
        curved, curved_misfit = np.polyfit(time, points, 2, full=True)[:2]
        if np.sum(curved_misfit) < 0.4 * np.sum(straight_misfit):
            return complex(curved[-1])
    return complex(straight[-1])
