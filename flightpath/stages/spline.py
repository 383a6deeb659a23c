"""A smoothing spline that finds its own strength, and relaxes where the aircraft manoeuvres.

The model: a fix is the true position plus white noise, and the true velocity is a random walk whose strength,
here called agility, changes along the track. Given the agility, the likeliest track solves one banded system.
Given the track, the agility is its bending for each degree of freedom (MacKay's update for the marginal
likelihood). The two steps take turns.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Points, typical
from flightpath.stages.noise import noise_along, resolution_of, rounding_noise_m

# The number of iterations with one agility for the whole flight. These come first.
_FLIGHT_ROUNDS = 4
# The number of iterations with a separate agility for each fix. More iterations of either kind change little.
_LOCAL_ROUNDS = 8
# The first spline is too stiff on purpose: the iterations converge faster from there than from a soft one.
_FIRST_STIFFNESS = 1e4
# Agility is averaged over this many degrees of freedom to each side: fewer follow noise, more blunt corners.
_REACH = 2.0
# The largest weight of a bend relative to that of a fix. Above it, the solve would lose numerical precision.
_MAX_STIFFNESS = 1e10
# Keeps a track without any noise from dividing by zero.
_LEAST_NOISE_M = 1e-4


@dataclass(frozen=True)
class Spline:
    """At each fix: the likeliest position, and on one axis the noise before and the error after smoothing.

    `agility` is the variance that the velocity gains on one axis in one unit of the clock.
    """

    points: Points
    noise_m: Floats
    error_m: Floats
    agility: Floats


class _Round(NamedTuple):
    """One solve. `freedom` is the share of each bend that the fixes decide, and not the stiffness."""

    bands: Floats
    shift: Points
    bends: Points
    freedom: Floats


class _Bends:
    """The change of velocity at each inner fix, scaled so that its variance is the agility there."""

    def __init__(self, clock: Floats, points: Points, joined: Flags) -> None:
        before, after = np.diff(clock[:-1]), np.diff(clock[1:])
        self.counted = joined[:-1] & joined[1:]
        self.spacing_cubed = ((before + after) / 2) ** 3
        scale = self.counted * np.sqrt(2 / (before + after))
        self.weights = scale / before, -scale / before - scale / after, scale / after
        self.recorded = self.of(points)

    def of(self, points: Points) -> Points:
        moved = np.diff(points)
        return self.weights[2] * moved[1:] - self.weights[0] * moved[:-1]

    def solve(self, noise_m2: Floats, agility: Floats) -> _Round:
        """Solve for the shift of each fix, which unlike its coordinates is a small number."""
        from scipy.linalg import solveh_banded

        count = len(self.recorded)
        inner_m2 = noise_m2[1:-1]
        rigidity = 1 / np.maximum(agility, inner_m2 * (self.weights[1] ** 2 + 1e-30) / _MAX_STIFFNESS)
        bands = np.zeros((3, count + 2))
        pull = np.zeros(count + 2, complex)
        bands[0] = 1 / noise_m2
        for i, weight in enumerate(self.weights):
            held = rigidity * weight
            pull[i : i + count] -= held * self.recorded
            for j in range(i, 3):
                bands[j - i, i : i + count] += held * self.weights[j]
        east, north = solveh_banded(bands, pull.view(float).reshape(-1, 2), lower=True, check_finite=False).T
        shift = east + 1j * north
        # The leverage of an endless even spline of this stiffness: near enough, and it needs no inverse.
        root = np.sqrt(1 + 16 * inner_m2 * rigidity / self.spacing_cubed)
        return _Round(bands, shift, self.recorded + self.of(shift), self.counted * np.sqrt((1 + root) / 2) / root)


def _squared(values: Points) -> Floats:
    """The mean square of the two axes."""
    return (values.real**2 + values.imag**2) / 2


def _local_agility(solution: _Round, reach: int) -> Floats:
    """The bending for each degree of freedom, weighted by a triangle that spans `reach` fixes to each side."""
    from scipy.ndimage import uniform_filter1d

    both = np.array([_squared(solution.bends), solution.freedom])
    bending, freedom = uniform_filter1d(uniform_filter1d(both, reach | 1), reach | 1).clip(0)
    return bending / (freedom + 1e-9)


def _variance(bands: Floats) -> Floats:
    """The diagonal of the inverse. Two neighbouring fixes separate what the rest says from either side."""
    from scipy.linalg import cholesky_banded

    def from_the_start(matrix: Floats) -> Floats:
        root = cholesky_banded(matrix, lower=True, check_finite=False)
        diagonal = root[0]
        below = root[1, :-1]
        return np.array([diagonal[:-1] ** 2, diagonal[:-1] * below, below**2 + diagonal[1:] ** 2])

    backwards = np.array([np.roll(band[::-1], -k) for k, band in enumerate(bands)])
    shared_entries = np.array([bands[0, :-1], bands[1, :-1], bands[0, 1:]])
    first, mixed, second = from_the_start(bands) + from_the_start(backwards)[::-1, ::-1] - shared_entries
    determinant = first * second - mixed**2
    return np.r_[second / determinant, first[-1] / determinant[-1]]


def fit_spline(clock: Floats, points: Points, joined: Flags, resolution_m: float = 0.0) -> Spline:
    """Smooth a track without NaN. `joined` says for each link whether the spline may run across it."""
    resolution_m = resolution_m or resolution_of(points)
    noise_m = noise_along(clock, points).clip(max(resolution_m / 12**0.5, _LEAST_NOISE_M))
    if not (joined[:-1] & joined[1:]).any():
        return Spline(points, noise_m, noise_m, np.zeros(len(points)))
    bends = _Bends(clock, points, joined)
    noise_m2 = np.maximum(noise_m, rounding_noise_m(points, resolution_m)) ** 2
    agility = np.full(len(points) - 2, noise_m2.max() / typical(bends.spacing_cubed) / _FIRST_STIFFNESS)
    for _ in range(_FLIGHT_ROUNDS):
        solution = bends.solve(noise_m2, agility)
        agility[:] = _squared(solution.bends).sum() / solution.freedom.sum()
    reach = int(min(_REACH / typical(solution.freedom), len(points)))
    for _ in range(_LOCAL_ROUNDS):
        solution = bends.solve(noise_m2, agility)
        agility = _local_agility(solution, reach)
    error_m = np.minimum(np.sqrt(_variance(solution.bands)), noise_m)
    return Spline(points + solution.shift, noise_m, error_m, np.pad(agility, 1, "edge"))
