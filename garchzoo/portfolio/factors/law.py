"""The law of the returns on some days, under one draw of a factor model:

    y = mean + b m + sqrt(W) (B' f + e)

m is the market's shock, and b its loadings. The other factors f and the residuals e are normal, and share the random
scale W, which makes their sum a multivariate t. The factors are portfolios of the assets, and so already hold a part of
each asset's own noise. So e is that noise, of variances G, less its regression on all the loadings B:

    cov(e) = G - B (B^T G^-1 B)^-1 B^T

No step needs a matrix of assets by assets.
"""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import special

from garchzoo.portfolio.dcc.copula import StudentCopula
from garchzoo.portfolio.factor_analysis import outer, summed
from garchzoo.portfolio.margins import KNOTS
from garchzoo.runtime.arrays import Params

_STUDENT = StudentCopula()
#: The market's shock is integrated out over these multiples of two scales: its own, and that of what was seen of it.
NODES = np.sinh(np.linspace(-6.0, 6.0, 241))


@dataclass
class FactorLaw:
    """Each array's first axis is the day, where it has one.

    Attributes:
        params: The degrees of freedom `nu`.
        loadings: (asset, factor). The market comes first.
        means, own_variances: (day, asset). The second is G.
        factor_sds: (day, factor).
        market_scores, market_log_densities: Those of the market's standardised shock, at the `KNOTS`.
    """

    params: Params
    loadings: np.ndarray
    means: np.ndarray
    own_variances: np.ndarray
    factor_sds: np.ndarray
    market_scores: np.ndarray
    market_log_densities: np.ndarray

    def _information(self, precisions: np.ndarray) -> np.ndarray:
        """B^T diag(precisions) B."""
        return summed(precisions, outer(self.loadings, self.loadings))

    @functools.cached_property
    def noise(self) -> np.ndarray:
        """(B^T G^-1 B)^-1: the covariance of the noise that the factors hold."""
        return np.linalg.inv(self._information(1 / self.own_variances))

    @functools.cached_property
    def shared(self) -> np.ndarray:
        """The matrix D for which the returns have the covariance G + B D B^T."""
        return self.factor_sds[:, None] ** 2 * np.eye(self.loadings.shape[1]) - self.noise

    def covariances(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """The (day, pair) covariances of the assets in these columns."""
        through_factors = (self.loadings[first] @ self.shared * self.loadings[second]).sum(-1)
        return np.asarray(through_factors + (first == second) * self.own_variances[:, first])

    def rest_variances(self, weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The variance that each day's weighted return has from the residuals, and from all factors but the market."""
        exposures = weights @ self.loadings
        in_factors = ((exposures[..., None, :] @ self.noise)[..., 0, :] * exposures).sum(-1)
        of_residuals = (weights**2 * self.own_variances).sum(-1) - in_factors
        return of_residuals.clip(0), ((exposures * self.factor_sds)[..., 1:] ** 2).sum(-1)

    def market_shocks(self, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        """Standardised shocks of the market. Along the first axis, each equal slice of its law has one."""
        shares = (rng.permuted(np.indices(shape)[0], axis=0) + rng.random(shape)) / shape[0]
        return np.interp(special.ndtri(shares), self.market_scores, KNOTS)

    def shocks(self, rng: np.random.Generator, shape: tuple[int, ...]) -> np.ndarray:
        """Standardised shocks of the assets' noise and then of the factors, along a new last axis."""
        shocks = rng.standard_normal((*shape, sum(self.loadings.shape)), np.float32)
        shocks *= _STUDENT.radii(self.params, rng, (*shape, 1)).astype(np.float32)
        shocks[..., len(self.loadings)] = self.market_shocks(rng, shape)
        return shocks

    def moves(self, shocks: np.ndarray, assets: np.ndarray) -> np.ndarray:
        """The (day, path, asset) returns of some `assets`, less their means, after (path, series) `shocks`."""
        loadings, sds, dtype = self.loadings, np.sqrt(self.own_variances)[:, None], shocks.dtype
        of_assets, of_factors = np.split(shocks, [len(loadings)], -1)
        in_factors = of_assets @ (loadings / sds.mT @ self.noise).astype(dtype)
        factors = of_factors * self.factor_sds[:, None].astype(dtype) - in_factors
        return np.asarray(
            of_assets[..., assets] * sds[..., assets].astype(dtype) + factors @ loadings[assets].T.astype(dtype)
        )

    def sums(self, weights: np.ndarray, rng: np.random.Generator, paths: int) -> np.ndarray:
        """(day, path) sums of the returns with (day, asset) `weights`. They need just two random numbers a path."""
        rest = rng.standard_normal(paths) * _STUDENT.radii(self.params, rng, (paths,))
        parts = (
            (weights * self.means).sum(1),
            weights @ self.loadings[:, 0] * self.factor_sds[:, 0],
            np.sqrt(np.add(*self.rest_variances(weights))),
        )
        return np.column_stack(parts) @ np.stack([np.ones(paths), self.market_shocks(rng, (paths,)), rest])

    def log_density(self, y: np.ndarray) -> np.ndarray:
        """The log density of each day's returns `y`, apart from any that are NaN."""
        log_densities, estimates, errors, degrees = self._seen_of_market(y)
        is_exact = ~np.isnan(y).any(1)
        log_densities[is_exact] += self._market_log_density(estimates[is_exact])
        if not is_exact.all():
            log_masses = self._market_given(estimates[~is_exact], errors[~is_exact], degrees[~is_exact])[1]
            log_densities[~is_exact] += special.logsumexp(log_masses, axis=1)
        return log_densities

    def given(self, y: np.ndarray, assets: np.ndarray, rng: np.random.Generator, paths: int) -> np.ndarray:
        """(path, asset) returns of some `assets` on the first day, given the returns `y` that are not NaN."""
        if not (known := np.flatnonzero(~np.isnan(y))).size:
            return np.asarray(
                self.means[0, assets].astype(np.float32) + self.moves(self.shocks(rng, (paths,)), assets)[0]
            )
        (nodes,), (log_masses,) = self._market_given(*self._seen_of_market(y[None])[1:])
        shares = (rng.permutation(paths) + rng.random(paths)) / paths
        market = np.interp(shares, np.append(0, special.softmax(log_masses).cumsum()), nodes)
        to_market = self.loadings[:, 0] * self.factor_sds[0, 0]
        centres, everyone = self.means[0] + market[:, None] * to_market, np.arange(len(y))
        normal = rng.standard_normal((paths, sum(self.loadings.shape)))
        normal[:, len(y)] = 0.0
        covariances = self.loadings @ self.shared[0] @ self.loadings[known].T - np.outer(to_market, to_market[known])
        covariances[known, np.arange(len(known))] += self.own_variances[0, known]
        rest = self.moves(normal, everyone)[0]
        rest = _STUDENT.conditioned(self.params, rng, rest, covariances, known, y[known] - centres[:, known])
        return np.asarray((centres + rest)[:, assets])

    def _seen_of_market(self, y: np.ndarray) -> tuple[np.ndarray, ...]:
        """Take each day's density apart into an estimate of the market's standardised shock, and the rest.

        Returns:
            The log density of the rest. The estimate, by generalised least squares. And the scale and the degrees of
            freedom of its error's t law, given the rest. There is no error when every asset has a return.
        """
        is_seen = ~np.isnan(y)
        precisions, u, count = is_seen / self.own_variances, np.where(is_seen, y - self.means, 0.0), is_seen.sum(1) - 1
        information, scores, sd = self._information(precisions), (precisions * u) @ self.loadings, self.factor_sds[:, 0]
        # By Woodbury's identity, products with the inverse covariance need only this matrix of factors by factors.
        inner = np.eye(self.loadings.shape[1]) + information @ self.shared
        solved = np.linalg.solve(inner, np.stack([scores, information[:, 0]], axis=-1))
        length = (precisions * u**2).sum(1) - np.einsum("tk,tkl,tl->t", scores, self.shared, solved[..., 0])
        explained = solved[:, 0, 1] * sd**2
        estimates = solved[:, 0, 0] * sd / explained
        length, nu = (length - estimates**2 * explained).clip(0), self.params["nu"]
        log_determinant = np.log(self.own_variances).sum(1, where=is_seen) + np.linalg.slogdet(inner)[1]
        log_densities = _STUDENT.log_radial(self.params, length, count) - (log_determinant + np.log(explained)) / 2
        errors = np.sqrt((1 / explained - 1).clip(1e-12) * (nu - 2 + length) / (nu + count))
        return np.array(log_densities), estimates, errors, nu + count

    def _market_log_density(self, z: np.ndarray) -> np.ndarray:
        return np.interp(z, KNOTS, self.market_log_densities)

    def _market_given(self, estimates: np.ndarray, errors: np.ndarray, degrees: np.ndarray) -> tuple[np.ndarray, ...]:
        """Each day's nodes for the market's shock, and the log of its joint density with the estimate between them."""
        estimates, errors, degrees = estimates[:, None], errors[:, None], degrees[:, None]
        nodes = np.sort(np.hstack(np.broadcast_arrays(NODES, estimates + errors * NODES)))
        middles = (nodes[:, 1:] + nodes[:, :-1]) / 2
        t = (estimates - middles) / errors
        of_error = (
            -special.betaln(0.5, degrees / 2) - np.log(degrees) / 2 - (degrees + 1) / 2 * np.log1p(t**2 / degrees)
        )
        with np.errstate(divide="ignore"):
            return nodes, self._market_log_density(middles) + of_error + np.log(np.diff(nodes) / errors)
