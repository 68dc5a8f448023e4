"""Simulate whole samples from a fitted copula, to measure what estimating the target does to the likelihood."""

import numpy as np

from garchzoo.portfolio.dcc.copula import NormalCopula
from garchzoo.portfolio.dcc.recursion import Recursion, recursion_of
from garchzoo.runtime import Program
from garchzoo.runtime.arrays import Params

_recursion_of = Program(recursion_of)


def replicas_of(
    scores: np.ndarray, copula: NormalCopula, params: Params, shrinkage: float, count: int, rng: np.random.Generator
) -> np.ndarray:
    """`count` samples like these (day, asset) normal `scores`, from the model that has their target and `params`."""
    days, assets = scores.shape
    fitted = _recursion_of(params, copula.shocks(params, scores.astype(float)), np.ones(days), shrinkage)
    recursion = Recursion(*map(np.asarray, fitted))
    shocks = rng.standard_normal((days, count, assets)) * copula.radii(params, rng, (days, count, 1))
    q = np.broadcast_to(recursion.target, (count, assets, assets))
    for x in shocks:
        x[:] = (np.linalg.cholesky(q) @ x[..., None])[..., 0] / np.sqrt(np.diagonal(q, 0, 1, 2))
        q = np.asarray(recursion.step(q, x[:, :, None], x[:, None]))
    return copula.scores(params, shocks.swapaxes(0, 1))
