"""What a Doppler navigator's error is made of, estimated from checkpoints.

Dead reckoning adds up velocity, so each fault of the instrument adds up along the track in its own way:

- a scale error and a compass error in proportion to the displacement, as one complex gain;
- a velocity bias in proportion to time;
- compass deviation, which varies once and twice around the compass rose;
- and the rest as a random walk.

The weights of these terms have Gaussian priors. Models with more or fewer terms, random walks of several
strengths and checkpoints of several qualities are averaged by how well each explains the checkpoints. So a
flight with few checkpoints, or with no such faults, gets little or no model.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from flightpath._utils.arrays import Flags, Floats, Ints, Points, running_total, unit

# The usual size of each fault, as a share of the distance flown.
_GAIN = 0.015
_BIAS = 0.001
_DEVIATION = 0.004
# The rival models, each as its multiples of those three.
_MODELS = np.array([(0, 0, 0), (0, 1, 0), (1, 0, 0), (1, 1, 0), (1, 1, 1), (3, 4, 0), (3, 4, 3), (0.3, 0.3, 0)])
# A column for each of the `terms`: scale, heading, bias east and north, then four of deviation.
_PRIORS = np.repeat(_MODELS * [_GAIN, _BIAS, _DEVIATION], [2, 2, 4], axis=1)
# The first model, with no fault of the instrument, is as probable beforehand as all the others together.
_PRIOR_WEIGHTS = np.array([7.0, 1, 1, 1, 1, 1, 1, 1])
# How far the random walk strays on each axis in one kilometre of flight.
_WALKS_M = np.geomspace(0.1, 100, 19)
# A walk of over 10 m, which is 1% of that kilometre, is poor for a navigator, and so ever less likely.
_WALK_WEIGHTS = 1 / (1 + (_WALKS_M / 10) ** 2)
# Checkpoints may be worse than stated by these factors, but it takes evidence to say so.
_READING_FACTORS = np.array([1, 2, 4, 8])
_READING_WEIGHTS = np.array([0.91, 0.03, 0.03, 0.03])
# A model that is less probable than this is dropped, because it cannot change a result.
_NEGLIGIBLE = 1e-6
# Nothing is known of the drift before the first checkpoint.
_UNKNOWN_M2 = 1e14


def terms(points: Points, flown_m: Floats) -> Points:
    """The drift at each fix that one unit of each fault would have built up: a row a fix."""
    moved = np.diff(points, prepend=points[0])
    heading = unit(moved)
    harmonics = [heading.real, heading.imag, (heading**2).real, (heading**2).imag]
    rates = np.column_stack([moved, 1j * moved, *(1j * moved * wave for wave in harmonics)])
    built_up = np.cumsum(rates, axis=0)
    return np.column_stack([built_up[:, :2], flown_m, 1j * flown_m, built_up[:, 2:]])


def interpolate(where: Floats, known_at: Floats, values: Points) -> Points:
    """Linear between the known rows of `values`, and held beyond them."""
    if values.ndim == 1:
        return np.interp(where, known_at, values)
    return np.column_stack([np.interp(where, known_at, column) for column in values.T])


@dataclass(frozen=True)
class Places:
    """Places along a flight, in order. All variances here are those of one axis.

    `flown_m` is time at the usual speed. `sudden_m2` is the variance that the drift has gained so far other
    than by its random walk, as from the uncertain size of each reset.
    """

    flown_m: Floats
    sudden_m2: Floats
    terms: Points

    def strayed_m2(self, walk_m2: float | Floats) -> Floats:
        """The variance that the drift has gained so far beyond the terms. It is linear in this between knots."""
        return walk_m2 * self.flown_m + self.sudden_m2


@dataclass(frozen=True)
class Knots(Places):
    """Checkpoints: the drift that each shows, the noise of the track there, and their stated reading error."""

    drift: Points
    noise_m2: Floats
    reading_m2: Floats

    def only(self, keep: Flags | Ints) -> "Knots":
        return Knots(**{name: column[keep] for name, column in vars(self).items()})

    def own_m2(self, factor: float | Floats) -> Floats:
        """The variance of each drift, if the reading errors are `factor` times those stated."""
        return self.noise_m2 + factor**2 * self.reading_m2

    def loosened(self, links_m2: Floats) -> "Knots":
        """With more variance between each checkpoint and the next."""
        return replace(self, sudden_m2=self.sudden_m2 + running_total(links_m2))

    def changes(self) -> Points:
        """What each term and, in the last column, the drift gained since the checkpoint before."""
        values = np.column_stack([self.terms, self.drift])
        return np.diff(values, axis=0, prepend=values[:1])

    def solve(self, changes: Points, walk_m2: float, factor: float) -> tuple[Points, float]:
        """`changes` divided by their covariance, and the log of its determinant.

        Two changes in a row share a checkpoint and nothing else, so the matrix has three bands.
        """
        from scipy.linalg import cho_solve_banded, cholesky_banded

        own_m2 = self.own_m2(factor)
        links_m2 = np.diff(self.strayed_m2(walk_m2)) + own_m2[:-1] + own_m2[1:]
        root = cholesky_banded([np.r_[_UNKNOWN_M2, links_m2], -own_m2], lower=True)
        solved = cho_solve_banded((root, True), changes.view(float), check_finite=False)
        return np.ascontiguousarray(solved).view(complex), 2 * np.log(root[0]).sum()


class Models(NamedTuple):
    """Alternative error models for the checkpoints, one in each row.

    Each has its probability; a weight for each term, with their covariance; the random walk's variance for a
    metre flown; and a factor on the stated reading errors.
    """

    share: Floats
    weights: Floats
    covariance: Floats
    walk_m2: Floats
    factor: Floats


class Fit(NamedTuple):
    """The `models` that are probable enough to keep, and their average.

    `prior` is the likely size of each weight, and `belief` the probability that there is a gain error at all.
    `evidence` is the log of the probability density of the checkpoints, in metres.
    """

    models: Models
    weights: Floats
    covariance: Floats
    walk_m2: float
    factor: float
    prior: Floats
    belief: float
    evidence: float


def doubt_m2(own_terms: Points, covariance: Floats) -> Floats:
    """The mean squared distance by which each row of terms times weights of this covariance may be off."""
    east, north = (np.einsum("...ni,ni->...n", axis @ covariance, axis) for axis in (own_terms.real, own_terms.imag))
    return east + north


def _normal_equations(knots: Knots, levels: Floats) -> tuple[Floats, Floats]:
    """For each level of walk and reading error: the weighted products of terms and drift and the log determinant."""
    changes = knots.changes()
    products = []
    log_determinants = []
    across = changes.conj().T
    for walk_m2, factor in levels:
        solved, log_determinant = knots.solve(changes, walk_m2, factor)
        products.append((across @ solved).real)
        log_determinants.append(2 * log_determinant)
    return np.array(products), np.array(log_determinants)


def posterior_covariance(prior: Floats, information: Floats) -> tuple[Floats, Floats]:
    """The weights' covariance, and the log of the factor by which the checkpoints shrank its determinant."""
    scale = prior[..., :, None] * prior[..., None, :]
    precision = np.eye(prior.shape[-1]) + scale * information
    return scale * np.linalg.inv(precision), np.linalg.slogdet(precision)[1]


def fit(knots: Knots, modelled: bool = True) -> Fit:
    """Fit the drift at the checkpoints. With ``modelled=False`` it is a random walk and nothing else."""
    levels = np.array([(walk**2 / 1000, factor) for walk in _WALKS_M for factor in _READING_FACTORS])
    products, log_determinants = _normal_equations(knots, levels)
    priors = _PRIORS if modelled else _PRIORS[:1]
    pull = products[:, :-1, -1]
    covariance, narrowing = posterior_covariance(priors[:, None], products[:, :-1, :-1])
    weights = np.einsum("plij,lj->pli", covariance, pull)
    evidence = -(products[:, -1, -1] - (weights * pull).sum(2) + log_determinants + narrowing) / 2
    share = np.exp(evidence - evidence.max()) * _PRIOR_WEIGHTS[: len(priors), None]
    share *= np.outer(_WALK_WEIGHTS, _READING_WEIGHTS).ravel()
    total = share.sum()
    share /= total

    mean = np.einsum("pl,pli->i", share, weights)
    scatter = covariance + (weights - mean)[..., :, None] * (weights - mean)[..., None, :]
    walk_m2, factor = np.exp(share.sum(0) @ np.log(levels))
    counts = share > _NEGLIGIBLE
    return Fit(
        models=Models(share[counts], weights[counts], covariance[counts], *levels[np.nonzero(counts)[1]].T),
        weights=mean,
        covariance=np.einsum("pl,plij->ij", share, scatter),
        walk_m2=walk_m2,
        factor=factor,
        prior=np.sqrt(share.sum(1) @ priors**2),
        belief=float(share[priors[:, 0] > 0].sum()),
        evidence=float(evidence.max() + np.log(total) - len(knots.drift) * np.log(2 * np.pi)),
    )
