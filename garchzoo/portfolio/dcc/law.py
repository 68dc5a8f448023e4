"""The law of the next day's shocks, under one draw of a conditional correlation model."""

from typing import NamedTuple

import numpy as np

from garchzoo.portfolio.dcc.copula import NormalCopula
from garchzoo.portfolio.dcc.recursion import Recursion, limited
from garchzoo.runtime.arrays import Params


class CorrelatedShocks(NamedTuple):
    """The `JointLaw` of a `copula` with these `params`, whose `recursion` has come to `q`."""

    copula: NormalCopula
    params: Params
    recursion: Recursion
    q: np.ndarray

    def shocks(self, scores: np.ndarray) -> np.ndarray:
        return np.asarray(self.copula.shocks(self.params, scores))

    def simulate(self, assets: np.ndarray, paths: int, horizon: int, rng: np.random.Generator) -> np.ndarray:
        """A path's Q is a part that all paths share, plus F'F, where the rows of F are its own discounted shocks.

        Normal numbers with the covariance Q are then a sum over those parts, so no path needs a Cholesky factor a day.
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

    def through(
        self, scores: np.ndarray, is_common: np.ndarray, assets: np.ndarray, paths: int, rng: np.random.Generator
    ) -> tuple["CorrelatedShocks", np.ndarray, np.ndarray]:
        copula, params, traded = self.copula, self.params, ~np.isnan(scores)
        shocks, q = self.shocks(np.nan_to_num(scores)), [self.q]
        for x, moves in zip(shocks, is_common, strict=True):
            q.append(np.asarray(self.recursion.step(q[-1], x[:, None], x[None])) if moves else q[-1])
        # An asset that did not trade is made uncorrelated, and so drops out.
        factors = traded / np.sqrt([own.diagonal() for own in q[:-1]])
        r = np.where(np.eye(len(self.q), dtype=bool), 1.0, q[:-1] * factors[:, :, None] * factors[:, None])
        squared_length = (shocks * np.linalg.solve(r, shocks[..., None])[..., 0]).sum(1)
        together = copula.log_radial(params, squared_length, traded.sum(1)) - np.linalg.slogdet(r)[1] / 2
        alone = (copula.log_radial(params, shocks**2, 1) * traded).sum(1)
        drawn = np.linalg.cholesky(r[:, assets[:, None], assets]) @ rng.standard_normal((len(r), len(assets), paths))
        drawn *= copula.radii(params, rng, (len(r), 1, paths))
        return self._replace(q=q[-1]), together - alone, drawn.swapaxes(0, 1)
