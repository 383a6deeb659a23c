"""How a flight moves: where the aircraft is under way, how fast it flies, and how its fixes scatter.

Despiking, line finding and the checks all take their scales from here, so that neither time on the ground
nor a logger that outruns its receiver changes what they find.
"""

from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Points, sample, typical, unit
from flightpath.stages.motion import noise_m

# Below this share of its cruising speed an aircraft is parked, taxiing or hovering.
_STANDING_SHARE = 0.1
# Movement is measured over this many fixes.
_LAG = 8
# That number is doubled until the aircraft covers this many times the noise.
_LAG_NOISES = 60


class Motion(NamedTuple):
    """How a flight moves. `interval` is the usual time between fixes, and `link_m` the usual distance."""

    under_way: Flags
    interval: float
    link_m: float

    @property
    def speed(self) -> float:
        return self.link_m / self.interval


def cruising_m(points: Points, lag: int) -> float:
    """How far the aircraft gets in `lag` fixes when it flies, however small a share of the record that is."""
    first = sample(np.arange(len(points) - 3 * lag))
    moves = np.diff(points[first + lag * np.arange(4)[:, None]], axis=0)
    # Three like moves in a row are no spike and no step. Weighting them by their square ignores standing.
    is_steady = (np.abs(np.diff(moves, axis=0)) < np.abs(moves).min(0)).all(0)
    moves_m = np.sort(np.abs(moves[1, is_steady]))
    weights = np.cumsum(moves_m**2)
    return float(moves_m[np.searchsorted(weights, weights[-1] / 2)]) if len(moves_m) else 0.0


def rough_noise_m(points: Points) -> float:
    """The scatter of one coordinate, from the median of some fourth differences and with no regard to the clock."""
    sampled_fixes = sample(np.arange(max(len(points) - 4, 0)), 1000)
    return typical(np.abs(np.diff(points[sampled_fixes + np.arange(5)[:, None]], 4, axis=0)[0])) / (1.1774 * 70**0.5)


def under_way(points: Points, noise_m: float) -> Flags:
    """False for the fixes of a track from which the aircraft does not get away, before or after."""
    lag = _LAG
    cruise_m = cruising_m(points, lag)
    while cruise_m < _LAG_NOISES * noise_m and lag < len(points) / 16:
        lag *= 2
        cruise_m = cruising_m(points, lag)
    standing = np.zeros(len(points), bool)
    still = np.flatnonzero(np.abs(points[lag:] - points[:-lag]) < _STANDING_SHARE * cruise_m)
    # A circling aircraft comes back to its place too, but not also at a second, unrelated lag.
    for here, there in ((still, still + lag * 5 // 8), (still + lag, still + lag * 3 // 8)):
        standing[here[np.abs(points[there] - points[here]) < _STANDING_SHARE * cruise_m]] = True
    return ~standing | standing.all()


def motion_of(clock: Floats, points: Points) -> Motion:
    """The motion of a track in which every point is a fix."""
    moving = under_way(points, rough_noise_m(points))
    links = sample(np.flatnonzero(moving[:-1] & moving[1:]))
    interval = typical(clock[links + 1] - clock[links], 1.0)
    speed = typical(np.abs(points[links + 1] - points[links]) / (clock[links + 1] - clock[links]))
    return Motion(moving, interval, speed * interval)


def noise_under_way(size_m: Floats, points: Points, motion: Motion) -> float:
    """The scatter of one coordinate in flight, from `spike_size`."""
    moving = slice(None) if motion.under_way.all() else motion.under_way
    return noise_m(size_m[moving], points[moving])


def sideways_noise_m(points: Points) -> float:
    """The scatter of fixes across their track, which no fault of the clock adds to."""
    first = sample(np.arange(max(len(points) - 4, 0)))
    five = points[first + np.arange(5)[:, None]]
    across_m = np.abs((np.diff(five, 4, axis=0)[0] / unit(five[4] - five[0])).imag)
    # The median of a normal deviate's size, times the gain of a fourth difference.
    return float(np.median(across_m) / (0.6745 * 70**0.5)) if len(first) else 0.0
