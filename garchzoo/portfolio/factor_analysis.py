"""A static factor model of a table with gaps:  x_t = B f_t + e_t,  with f_t ~ N(0, I) and e_t ~ N(0, diag(psi)).

It is fitted by the EM algorithm, in which a gap simply drops out. The rows of B share a normal prior, whose mean and
spread are those of the rows themselves. That is how an asset with a short history borrows from the others.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

ITERATIONS = 12
#: The spread of the loadings counts so many further assets, which lie so far from the mean.
PRIOR_ASSETS, PRIOR_SPREAD = 2, 0.5
LEAST_OWN_VARIANCE = 1e-5
#: Two assets are compared if they share so many days. So many are compared with all the others at once.
LEAST_SHARED, AT_ONCE = 10, 500


class FactorAnalysis(NamedTuple):
    """The (asset, factor) `loadings` B, their posterior standard deviations, and psi."""

    loadings: np.ndarray
    loading_sds: np.ndarray
    own_variances: np.ndarray

    @classmethod
    def among(cls, estimates: Mapping[str, np.ndarray]) -> "FactorAnalysis":
        """The analysis whose fields are among some `estimates`."""
        return cls(*(estimates[name] for name in cls._fields))

    def drawn_loadings(self, rng: np.random.Generator) -> np.ndarray:
        """One draw of B from its posterior."""
        return self.loadings + self.loading_sds * rng.standard_normal(self.loadings.shape)

    def prior(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the variance of each factor's loadings."""
        centre, count = self.loadings.mean(0), len(self.loadings) + PRIOR_ASSETS
        scatter = ((self.loadings - centre) ** 2 + self.loading_sds**2).sum(0)
        return centre, (scatter + PRIOR_ASSETS * PRIOR_SPREAD**2) / count

    def factors_given(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and the covariance of each day's factors, given its entries of `x` that are not NaN."""
        weighted = self.loadings / self.own_variances[:, None]
        covariances = np.linalg.inv(np.eye(weighted.shape[1]) + summed(~np.isnan(x), outer(weighted, self.loadings)))
        return np.einsum("tkl,tl->tk", covariances, np.nan_to_num(x) @ weighted), covariances


def analyse(x: np.ndarray, most: int, weights: np.ndarray) -> FactorAnalysis:
    """Fit (day, asset) values with a variance of about 1. A day counts by its weight, up to 1.

    There are at `most` so many factors, and at most one for every two assets and for every five days.
    """
    count = max(1, min(most, x.shape[1] // 2, len(x) // 5))
    values, counted = np.nan_to_num(x), ~np.isnan(x) * weights[:, None]
    days, squares = counted.sum(0), (counted * values**2).sum(0)
    # Starting with a small psi for near twins makes what they share a factor, however many other assets there are.
    own = np.clip(1 - nearest_assets(x)[1] ** 2, LEAST_OWN_VARIANCE, 0.6)
    whitened = values * np.sqrt(counted / own / weights.sum())
    directions = np.linalg.svd(whitened, full_matrices=False)[0][:, :count]
    means = directions * np.sqrt(weights.sum() / weights[:, None])
    covariances, centre, spread = np.zeros((len(x), count, count)), np.zeros(count), np.ones(count)
    for _ in range(ITERATIONS):
        moments, products = summed(counted.T, covariances + outer(means, means)), (counted * values).T @ means
        uncertainty = np.linalg.inv(moments / own[:, None, None] + np.diag(1 / spread))
        loadings = np.einsum("ikl,il->ik", uncertainty, products / own[:, None] + centre / spread)
        explained = 2 * (loadings * products).sum(1) - (moments * (uncertainty + outer(loadings, loadings))).sum((1, 2))
        own = np.maximum((squares - explained) / days, LEAST_OWN_VARIANCE)
        found = FactorAnalysis(loadings, np.sqrt(uncertainty.diagonal(0, 1, 2)), own)
        (means, covariances), (centre, spread) = found.factors_given(x), found.prior()
    return found


def nearest_assets(x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each column of `x`, the one with which it is most correlated on the days that both have, and how much."""
    values, is_seen = np.nan_to_num(x), (~np.isnan(x)).astype(float)
    nearest, correlations = [], []
    for first in range(0, x.shape[1], AT_ONCE):
        own, seen = values[:, first : first + AT_ONCE].T, is_seen[:, first : first + AT_ONCE].T
        sizes = np.sqrt((own**2 @ is_seen) * (seen @ values**2))
        found = np.divide(
            own @ values, sizes, np.zeros_like(sizes), where=(seen @ is_seen >= LEAST_SHARED) & (sizes > 0)
        )
        np.fill_diagonal(found[:, first:], 0.0)
        nearest.append(np.abs(found).argmax(1))
        correlations.append(found[np.arange(len(found)), nearest[-1]])
    return np.concatenate(nearest), np.concatenate(correlations)


def summed(weights: np.ndarray, matrices: np.ndarray) -> np.ndarray:
    """For each row of `weights`, that combination of the stacked `matrices`."""
    return np.tensordot(weights.astype(float), matrices, 1)


def outer(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return left[:, :, None] * right[:, None]
