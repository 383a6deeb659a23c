"""The likeliest drift anywhere on a flight, given the checkpoints and the fitted error model."""

import numpy as np

from flightpath._utils.arrays import Floats, Points
from flightpath.stages.drift.error_model import Fit, Knots, Places, doubt_m2, interpolate, posterior_covariance

# The least variance of the drift between two checkpoints. It keeps the solve accurate if their times are almost equal.
_LEAST_LINK_M2 = 1e-6


def _covariance(links_m2: Floats, reading_m2: Floats) -> tuple[Floats, Floats]:
    """The variance of a random walk at each noisy reading of it, and its covariance with the next."""
    from scipy.linalg import cholesky_banded

    coupling = 1 / links_m2.clip(_LEAST_LINK_M2)
    diagonal = 1 / reading_m2 + np.r_[0, coupling] + np.r_[coupling, 0]
    forwards = cholesky_banded([diagonal, np.r_[-coupling, 0]], lower=True)[0] ** 2
    backwards = cholesky_banded([diagonal[::-1], np.r_[-coupling[::-1], 0]], lower=True)[0][::-1] ** 2
    variance = 1 / (forwards + backwards - diagonal)
    return variance, variance[1:] * coupling / forwards[:-1]


class Estimate:
    """The drift from a weighted average of neighbouring checkpoints. The model's terms are averaged in the same way.

    The fitted model then adds the part of each term that this interpolation misses.
    """

    def __init__(self, knots: Knots, model: Fit) -> None:
        self.knots = knots
        self.model = model
        self.walk_m2 = model.walk_m2
        factor = model.factor
        self.strayed_m2 = knots.strayed_m2(self.walk_m2)
        self.own_m2 = knots.own_m2(factor)
        changes = knots.changes()
        solved = knots.solve(changes, self.walk_m2, factor)[0]
        self.products = (changes.conj().T @ solved).real
        # What the weighing takes off each term and, in the last column, off the drift.
        self.removed = -self.own_m2[:, None] * np.diff(solved, axis=0, append=0)
        self.variance, self.with_next = _covariance(np.diff(self.strayed_m2), self.own_m2)

    def at(self, places: Places) -> tuple[Points, Floats]:
        """The drift, and its expected distance (RMS) from the true one."""
        where_m2 = places.strayed_m2(self.walk_m2)
        residual_terms = places.terms - interpolate(where_m2, self.strayed_m2, self.knots.terms - self.removed[:, :-1])
        drift = interpolate(where_m2, self.strayed_m2, self.knots.drift - self.removed[:, -1])
        error_m = np.sqrt(2 * self._walk_m2(where_m2) + doubt_m2(residual_terms, self.model.covariance))
        return drift + residual_terms @ self.model.weights, error_m

    def _walk_m2(self, where_m2: Floats) -> Floats:
        """The variance of the random walk: that at the two nearest checkpoints, plus what it gains away from them."""
        place = np.interp(where_m2, self.strayed_m2, np.arange(len(self.strayed_m2)))
        before = np.floor(place).astype(int)
        after = np.ceil(place).astype(int)
        share = place % 1
        at_knots = (1 - share) ** 2 * self.variance[before] + share**2 * self.variance[after]
        at_knots += 2 * share * (1 - share) * np.r_[self.with_next, 0][before]
        return at_knots + (1 - share) * np.abs(where_m2 - self.strayed_m2[before])

    def left_out_miss_m(self) -> Floats:
        """How far the other checkpoints miss each one, at the same noise levels. It needs no new fit."""
        covariance = posterior_covariance(self.model.prior, self.products[:-1, :-1])[0]
        from_others = 1 - self.variance / self.own_m2
        alone = self.removed / from_others[:, None]
        miss = alone[:, -1] - alone[:, :-1] @ (covariance @ self.products[:-1, -1])
        # The checkpoint also influenced the fitted weights. Remove that influence, in easting and northing.
        residual_terms = np.stack([alone[:, :-1].real, alone[:, :-1].imag], axis=1)
        pull = (
            residual_terms @ covariance @ residual_terms.transpose(0, 2, 1) * (from_others / self.own_m2)[:, None, None]
        )
        undone = np.linalg.solve(np.eye(2) - pull, np.stack([miss.real, miss.imag], axis=1)[..., None])
        return np.linalg.norm(undone[..., 0], axis=1)
