"""Draws of the whole model: the margins, the copula's parameters and the target, with Q at the end of the sample."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from garchzoo.portfolio.dcc.copula import NormalCopula
from garchzoo.portfolio.dcc.correlation import Correlation
from garchzoo.portfolio.dcc.likelihood import Scores, padded, pair_correlations
from garchzoo.portfolio.dcc.recursion import Recursion, recursion_of
from garchzoo.portfolio.margins import KNOTS, Margin
from garchzoo.runtime import parallel_map
from garchzoo.runtime.arrays import Array, Columns, Params, Scalar


class CopulaState(NamedTuple):
    """One draw of the copula's parameters and recursion, and the Q of the next day."""

    params: Params
    recursion: Recursion
    q: np.ndarray

    def of_assets(self, assets: np.ndarray) -> "CopulaState":
        """The state of these assets alone, whose law does not depend on the others."""
        rows, columns = np.ix_(assets, assets)
        return CopulaState(self.params, self.recursion.entries(rows, columns), self.q[rows, columns])


def bootstrap_weights(count: int, days: int, rng: np.random.Generator) -> np.ndarray:
    """(draw, block) weights of a Bayesian bootstrap, by which each draw has a target of its own.

    The blocks are about sqrt(days) long, because the products of the shocks are autocorrelated.
    """
    return rng.exponential(size=(count, math.isqrt(days)))


def common_scores(margins: Sequence[Margin], traded: np.ndarray, is_common: np.ndarray) -> np.ndarray:
    """(draw, day, asset) normal scores on the common days. They are the largest array, so are in single precision."""
    scores = np.empty((margins[0].predictor.count, is_common.sum(), len(margins)), np.float32)

    def fill(asset: int) -> None:
        scores[:, :, asset] = margins[asset].scores()[:, is_common[traded[:, asset]]]

    parallel_map(fill, range(len(margins)))
    return scores


@dataclass(frozen=True)
class Joint:
    """Equally weighted draws of the whole model.

    Attributes:
        scores: What `common_scores` gives.
        params: Each draw's parameters of the copula.
        block_weights: What `bootstrap_weights` gives.
    """

    correlation: Correlation
    margins: Sequence[Margin]
    scores: np.ndarray
    params: Columns
    block_weights: np.ndarray

    @property
    def count(self) -> int:
        return len(self.scores)

    def _arguments(self, draw: int) -> tuple[NormalCopula, Params, Scores, float]:
        _, days, assets = self.scores.shape
        weights = self.block_weights[draw, np.arange(days) * self.block_weights.shape[1] // days]
        params = {name: values[draw] for name, values in self.params.items()}
        scores = padded(self.scores[draw], weights / weights.mean())
        return self.correlation.copula, params, scores, self.correlation.shrinkage_for(assets, days)

    @functools.cached_property
    def states(self) -> list[CopulaState]:
        """Each draw's state after the sample."""

        def state(draw: int) -> CopulaState:
            arguments = self._arguments(draw)
            return CopulaState(arguments[1], *jax.device_get(_after_sample(*arguments)))

        return parallel_map(state, range(self.count))

    def correlations(self, pairs: np.ndarray) -> np.ndarray:
        """(draw, day, pair) correlations of `pairs`, on each common day and then on the next."""
        days = self.scores.shape[1]

        def path(draw: int) -> np.ndarray:
            return np.asarray(_correlations(*self._arguments(draw), pairs), np.float32)[: days + 1]

        return np.stack(parallel_map(path, range(self.count)))

    def residuals(self, draw: int, assets: np.ndarray, shocks: np.ndarray) -> np.ndarray:
        """The standardised residuals that have the same probabilities as (asset, ...) `shocks` of the copula."""
        scores = np.stack([self.margins[asset].knot_scores[draw] for asset in assets])
        knots = self.correlation.copula.shocks(self.states[draw].params, scores)
        return np.stack([np.interp(own, own_knots, KNOTS) for own, own_knots in zip(shocks, knots, strict=True)])


@functools.partial(jax.jit, static_argnums=0)
def _after_sample(copula: NormalCopula, params: Params, scores: Scores, shrinkage: Scalar) -> tuple[Recursion, Array]:
    shocks = copula.shocks(params, scores.values)
    recursion = recursion_of(params, shocks, scores.weights, shrinkage)

    def day(index: Array, q: Array) -> Array:
        return recursion.step(q, shocks[index, :, None], shocks[index, None])

    return recursion, lax.fori_loop(0, (scores.weights > 0).sum(), day, recursion.target)


@functools.partial(jax.jit, static_argnums=0)
def _correlations(copula: NormalCopula, params: Params, scores: Scores, shrinkage: Scalar, pairs: Array) -> Array:
    shocks = copula.shocks(params, scores.values)
    recursion = recursion_of(params, shocks, scores.weights, shrinkage)
    return pair_correlations(jnp.pad(shocks, ((0, 1), (0, 0))), recursion, pairs)
