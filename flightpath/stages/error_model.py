"""What a Doppler navigator's error is made of, estimated from a few checkpoints.

Dead reckoning adds up velocity, so each fault of the instrument adds up along the track in its own way:

- a scale error and a compass error in proportion to the displacement, as one complex gain;
- a velocity bias in proportion to time;
- compass deviation, which varies once and twice around the compass rose;
- and the rest as a random walk.

The weights of these terms have Gaussian priors. Models with more or fewer terms, and random walks of
several strengths, are averaged by how well each explains the checkpoints. So a flight with few checkpoints,
or with no such faults, gets little or no model.
"""

from dataclasses import dataclass

import numpy as np

from flightpath._utils.arrays import Floats, Points, unit

# Columns of `terms`: scale, heading, bias east and north, then four of deviation.
_GAIN, _BIAS, _DEVIATION = 0.015, 0.001, 0.004
_PRIORS = np.array(
    [[_GAIN * g] * 2 + [_BIAS * b] * 2 + [_DEVIATION * d] * 4 for g, b, d in
     [(0, 0, 0), (0, 1, 0), (1, 0, 0), (1, 1, 0), (1, 1, 1), (3, 4, 0), (3, 4, 3), (0.3, 0.3, 0)]]
)  # fmt: skip
# No model at all weighs as much as all the others together.
_PRIOR_WEIGHTS = np.array([7.0, 1, 1, 1, 1, 1, 1, 1])
# How far the random walk strays on each axis in one kilometre of flight.
_WALKS_M = np.geomspace(0.1, 100, 19)


def terms(points: Points, flown_m: Floats) -> Points:
    """The drift at each fix that one unit of each fault would have built up: a row a fix."""
    moved = np.diff(points, prepend=points[0])
    heading = unit(moved)
    harmonics = [heading.real, heading.imag, (heading**2).real, (heading**2).imag]
    rates = np.column_stack([moved, 1j * moved, *(1j * moved * wave for wave in harmonics)])
    built_up = np.cumsum(rates, axis=0)
    return np.column_stack([built_up[:, :2], flown_m, 1j * flown_m, built_up[:, 2:]])


@dataclass(frozen=True)
class Fit:
    """The weight of each term with its covariance, and the random walk's variance for a metre flown."""

    weights: Floats
    covariance: Floats
    walk_m2: float
    # The probability that the instrument has a gain error at all.
    belief: float


def _stacked(values: Points) -> Floats:
    return np.concatenate([values.real, values.imag])


def fit(known_terms: Points, flown_m: Floats, drift: Points, reading_m: float, modelled: bool = True) -> Fit:
    """Fit the changes of `drift` between checkpoints that were read to `reading_m`.

    With ``modelled=False`` only the random walk is fitted, for which linear interpolation is the best guess.
    """
    count = len(drift) - 1
    design, change = _stacked(np.diff(known_terms, axis=0)), _stacked(np.diff(drift))
    # Whiten once, so that every strength of random walk is a diagonal: two changes share a checkpoint.
    root = np.sqrt(np.diff(flown_m).clip(1.0))
    shared = reading_m**2 * (2 * np.eye(count) - np.eye(count, k=1) - np.eye(count, k=-1))
    spread, basis = np.linalg.eigh(shared / np.outer(root, root))
    whiten = np.kron(np.eye(2), basis.T / root)
    design, change = whiten @ design, whiten @ change
    walks = _WALKS_M**2 / 1000
    variance = np.tile(spread, 2) + walks[:, None]

    priors = _PRIORS if modelled else _PRIORS[:1]
    scale = priors[:, None, :, None] * priors[:, None, None, :]
    precision = np.eye(design.shape[1]) + scale * np.einsum("ni,wn,nj->wij", design, 1 / variance, design)
    covariance = scale * np.linalg.inv(precision)
    pull = (change / variance) @ design
    weights = np.einsum("pwij,wj->pwi", covariance, pull)
    misfit = (change**2 / variance).sum(1) - (weights * pull).sum(2)
    evidence = -(misfit + np.log(variance).sum(1) + np.linalg.slogdet(precision)[1]) / 2
    share = np.exp(evidence - evidence.max()) * _PRIOR_WEIGHTS[: len(priors), None]
    share /= share.sum()

    mean = np.einsum("pw,pwi->i", share, weights)
    scatter = covariance + (weights - mean)[..., :, None] * (weights - mean)[..., None, :]
    walk_m2 = float(np.exp(share.sum(0) @ np.log(walks)))
    return Fit(mean, np.einsum("pw,pwij->ij", share, scatter), walk_m2, float(share[priors[:, 0] > 0].sum()))


def interpolate(where: Floats, known_at: Floats, values: Points) -> Points:
    """Linear between the known rows of `values`, and held beyond them."""
    if values.ndim == 1:
        return np.interp(where, known_at, values)
    return np.column_stack([np.interp(where, known_at, column) for column in values.T])


def error_m(model: Fit, unexplained_terms: Points, flown_m: Floats, known_at: Floats, reading_m: float) -> Floats:
    """The expected distance (RMS) between the interpolated drift and the true one."""
    after = np.searchsorted(known_at, flown_m).clip(max=len(known_at) - 1)
    before = (after - 1).clip(0)
    since, until = np.abs(flown_m - known_at[before]), np.abs(known_at[after] - flown_m)
    between = (flown_m > known_at[0]) & (flown_m < known_at[-1])
    share = np.where(between, since / (since + until + 1e-9), 0.0)
    free_m = np.where(between, share * until, np.minimum(since, until))
    variance = 2 * (model.walk_m2 * free_m + reading_m**2 * (share**2 + (1 - share) ** 2))
    variance += ((unexplained_terms @ model.covariance) * unexplained_terms.conj()).real.sum(1)
    return np.sqrt(variance)
