"""The law of the next day's shocks, under one draw of a conditional correlation model."""

from typing import NamedTuple

import numpy as np

from garchzoo.portfolio.dcc.copula import NormalCopula
from garchzoo.portfolio.dcc.recursion import Recursion, limited
from garchzoo.runtime.arrays import Params


class CorrelatedShocks(NamedTuple):
    """The shocks of a `copula` with these `params`, whose `recursion` has come to `q`."""

    copula: NormalCopula
    params: Params
    recursion: Recursion
    q: np.ndarray

    def shocks(self, scores: np.ndarray) -> np.ndarray:
        """The shocks that have the same probabilities as these normal `scores`."""
        return np.asarray(self.copula.shocks(self.params, scores))

    def simulate(self, assets: np.ndarray, paths: int, horizon: int, rng: np.random.Generator) -> np.ndarray:
        """(asset, path, day) shocks of these `assets` on the days ahead.

        A path's Q is a part that all paths share, plus F'F, where the rows of F are its own discounted shocks. Normal
        numbers with the covariance Q are then a sum over those parts, so no path needs a Cholesky factor a day.
        """
        recursion, shared = self.recursion.entries(*np.ix_(assets, assets)), self.q[np.ix_(assets, assets)]
        rows: np.ndarray = np.zeros((paths, 0, len(assets)))
        shocks = np.empty((len(assets), paths, horizon))
        for day in range(horizon):
            normal = rng.standard_normal((paths, len(assets))) @ np.linalg.cholesky(shared).T
            normal += np.einsum("pk,pki->pi", rng.standard_normal(rows.shape[:2]), rows)
            diagonal = np.diag(shared) + np.einsum("pki,pki->pi", rows, rows)
            x = normal / np.sqrt(diagonal) * self.copula.radii(self.params, rng, (paths, 1))
            shocks[:, :, day] = x.T
            x, shared = limited(x)[:, None], np.asarray(recursion.intercept + recursion.b * shared)
            news = [weight**0.5 * own for weight, own in ((recursion.a, x), (recursion.g, np.minimum(x, 0))) if weight]
            rows = np.concatenate([recursion.b**0.5 * rows, *news], axis=1)
            if rows.shape[1] > 2 * len(assets) + 16:
                rows = np.asarray(np.linalg.qr(rows, mode="r"))  # the same F'F from fewer rows
        return shocks

    def given(self, scores: np.ndarray, assets: np.ndarray, paths: int, rng: np.random.Generator) -> np.ndarray:
        """(path, asset) shocks of these `assets` on the next day, given those of their `scores` that are not NaN."""
        r, known = _scaled(self.q[np.ix_(assets, assets)]), np.flatnonzero(~np.isnan(scores))
        normal = rng.standard_normal((paths, len(assets)), np.float32) @ np.linalg.cholesky(r).T.astype(np.float32)
        return self.copula.conditioned(self.params, rng, normal, r[:, known], known, self.shocks(scores[known]))

    def log_density(self, scores: np.ndarray, assets: np.ndarray) -> float:
        """The log copula density of the next `scores` of these `assets`."""
        shocks, r = self.shocks(scores)[None], _scaled(self.q[np.ix_(assets, assets)])[None]
        return float(self._log_densities(shocks, np.ones(shocks.shape, bool), np.linalg.cholesky(r))[0])

    def through(self, scores: np.ndarray, is_single: np.ndarray) -> tuple["CorrelatedShocks", np.ndarray, np.ndarray]:
        """Go through later (day, asset) `scores`, which are NaN where an asset did not trade.

        Q learns from a return that `is_single`, and so spans only its own day. In the place of any other it takes what
        it expects of that shock's products.

        Returns:
            The law after those days, each day's log copula density, and the Cholesky factor of each day's R.
        """
        recursion, traded, shocks = self.recursion, ~np.isnan(scores), self.shocks(np.nan_to_num(scores))
        q = np.concatenate([self.q[None], recursion.step(np.zeros(()), shocks[:, :, None], shocks[:, None])])
        for day, known in enumerate(is_single):
            if not known.all():
                r = _scaled(q[day])
                slopes = np.linalg.solve(r[np.ix_(known, known)], r[known])
                x = shocks[day, known] @ slopes
                q[day + 1] = recursion.step(np.zeros(()), x[:, None], x[None]) + recursion.a * (
                    r - r[:, known] @ slopes
                )
            q[day + 1] += recursion.b * q[day]
        r = _scaled(q[:-1])
        if not traded.all():  # An asset that did not trade is made uncorrelated, and so drops out.
            r = np.where(traded[:, :, None] & traded[:, None], r, np.eye(len(self.q)))
        roots = np.linalg.cholesky(r)
        return self._replace(q=q[-1].copy()), self._log_densities(shocks, traded, roots), roots

    def _log_densities(self, shocks: np.ndarray, traded: np.ndarray, roots: np.ndarray) -> np.ndarray:
        whitened = np.zeros_like(shocks)
        for row in range(shocks.shape[1]):  # NumPy has no triangular solve for many matrices at once
            whitened[:, row] = (shocks[:, row] - np.vecdot(roots[:, row], whitened)) / roots[:, row, row]
        together = self.copula.log_radial(self.params, (whitened**2).sum(1), traded.sum(1))
        alone = self.copula.log_radial(self.params, shocks**2, 1) * traded + np.log(roots.diagonal(0, 1, 2))
        return np.asarray(together - alone.sum(1))


def _scaled(q: np.ndarray) -> np.ndarray:
    factors = 1 / np.sqrt(q.diagonal(0, -2, -1))
    return q * factors[..., None] * factors[..., None, :]
