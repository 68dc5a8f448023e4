"""The copula's log-likelihood given the normal scores: in full, or as a composite likelihood over pairs.

The composite likelihood pairs each asset with the three columns after it, and the last ones with the first. From 50
assets that falls to two columns, and from 100 to one. In the equation for Q a shock counts as at most 20, so that one
extreme return cannot dominate it for years.

The likelihood leaves an asset out of a day on which it was shut, and out of the next. In Q and its target, each joint
draw fills such a gap with a draw from a factor analysis of the normal scores. After the sample, Q takes the expected
products in its place.
"""

import functools
import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from garchzoo.portfolio.dcc.copula import NormalCopula
from garchzoo.portfolio.dcc.recursion import Recursion, limited, recursion_of
from garchzoo.runtime import Program
from garchzoo.runtime.arrays import Array, Params, Scalar
from samplers.base import largest_batch

#: The days are padded to a multiple of this, so that a few more of them compile nothing.
PADDING = 128
LONGEST_BLOCK = 64
#: In the composite likelihood each asset is paired with up to three of those after it, round a ring. With many assets
#: fewer are enough, as further pairs add little that those with the same assets have not.
NEIGHBOURS, ENOUGH_PAIRS = 3, 100


class Scores(NamedTuple):
    """(day, asset) normal scores, and a weight for each day, which is 0 on the padding.

    Scores that were not `seen` have been filled in. They feed the recursion and its target, and have no likelihood.
    """

    values: Array
    weights: Array
    seen: Array | None


def padded(scores: np.ndarray, weights: np.ndarray | None = None, seen: np.ndarray | None = None) -> Scores:
    """The `scores` in double precision, with days of no weight after them."""
    spare = -len(scores) % PADDING
    weights = np.ones(len(scores)) if weights is None else weights
    seen = None if seen is None or seen.all() else np.pad(seen, ((0, spare), (0, 0)))
    return Scores(np.pad(scores.astype(float), ((0, spare), (0, 0))), np.pad(weights, (0, spare)), seen)


def ring_of_pairs(assets: int) -> np.ndarray:
    """The two rows of indices of the pairs in the composite likelihood. Every asset is in as many as every other."""
    steps = range(1, min(NEIGHBOURS, assets - 1, math.ceil(ENOUGH_PAIRS / assets)) + 1)
    return np.unique([sorted((first, (first + step) % assets)) for first in range(assets) for step in steps], axis=0).T


@functools.partial(Program, static_argnums=0)
def log_densities(
    copula: NormalCopula, params: Params, scores: Scores, shrinkage: Scalar, pairs: Array | None
) -> Array:
    """(day, pair) log densities of the copula, and 0 on the padding. Without `pairs`, one column has all assets."""
    shocks = copula.shocks(params, scores.values)
    recursion = recursion_of(params, shocks, scores.weights, shrinkage)
    alone, counts, seen = copula.log_radial(params, shocks**2, 1), scores.weights[:, None] > 0, scores.seen
    if pairs is None:
        determinant, squared_length = _in_full(shocks, recursion, seen)
        count = shocks.shape[1] if seen is None else seen.sum(1, keepdims=True)
        alone = (alone if seen is None else alone * seen).sum(1, keepdims=True)
    else:
        determinant, squared_length = _by_pairs(shocks, recursion, pairs)
        count, alone = 2, alone[:, pairs[0]] + alone[:, pairs[1]]
        counts = counts if seen is None else seen[:, pairs[0]] & seen[:, pairs[1]]
    together = copula.log_radial(params, squared_length, count) - jnp.log(determinant) / 2
    return jnp.where(counts, together - alone, 0.0)


def _in_full(shocks: Array, recursion: Recursion, seen: Array | None) -> tuple[Array, Array]:
    """det R and x' R^-1 x on each day, for the assets that were `seen`.

    Both come from one Cholesky factor, that of Q with a border v = sqrt(diag Q) x. Its last row is L^-1 v, whatever
    large number stands in the corner. The days are factorised in blocks, which spreads the cost of calling LAPACK.
    """
    assets = shocks.shape[1]

    def bordered(q: Array, x: Array, seen: Array | None) -> jax.Array:
        if seen is not None:  # the others are made uncorrelated, and so drop out
            q, x = jnp.where(seen[:, None] & seen | jnp.eye(assets, dtype=bool), q, 0.0), x * seen
        v = x * jnp.sqrt(jnp.diag(q))
        return jnp.block([[q, v[:, None]], [v[None], jnp.full((1, 1), 1e300)]])

    @jax.checkpoint  # or else the gradient would keep every day's matrices
    def block(q: Array, days: tuple[Array, Array | None]) -> tuple[Array, tuple[Array, Array]]:
        q, by_day = lax.scan(lambda q, x: (recursion.step(q, x[:, None], x[None]), q), q, days[0])
        factors = lax.linalg.cholesky(jax.vmap(bordered)(by_day, *days), symmetrize_input=False)
        ratios = jnp.diagonal(factors, 0, 1, 2)[:, :-1] ** 2 / jnp.diagonal(by_day, 0, 1, 2)
        return q, (ratios.prod(1), (factors[:, -1, :-1] ** 2).sum(1))

    size = min(LONGEST_BLOCK, 1 << largest_batch(assets + 1).bit_length() - 1)
    blocks = jax.tree.map(lambda values: values.reshape(-1, size, assets), (shocks, seen))
    determinant, squared_length = lax.scan(block, recursion.target, blocks)[1]
    return determinant.reshape(-1, 1), squared_length.reshape(-1, 1)


def _by_pairs(shocks: Array, recursion: Recursion, pairs: Array) -> tuple[Array, Array]:
    """The same for each day and pair."""
    rho, (x, y) = pair_correlations(shocks, recursion, pairs), (shocks[:, side] for side in pairs)
    return 1 - rho**2, (x**2 - 2 * rho * x * y + y**2) / (1 - rho**2)


def pair_correlations(shocks: Array, recursion: Recursion, pairs: Array) -> Array:
    """Each day's correlation of each of the `pairs`, which needs only their own entries of Q and the diagonal."""
    (first, second), each = pairs, np.arange(shocks.shape[1])
    own, between = recursion.entries(each, each), recursion.entries(first, second)

    def day(state: tuple[Array, Array], x: Array) -> tuple[tuple[Array, Array], Array]:
        diagonal, q = state
        rho = q * lax.rsqrt(diagonal[first] * diagonal[second])
        return (own.step(diagonal, x, x), between.step(q, x[first], x[second])), rho

    return lax.scan(day, (own.target, between.target), shocks)[1]


@functools.partial(Program, tuned=False, static_argnums=0)
def after_sample(copula: NormalCopula, params: Params, scores: Scores, shrinkage: Scalar) -> tuple[Recursion, Array]:
    """The recursion, and the Q of the day after the sample, as a discounted sum over the days."""
    shocks = copula.shocks(params, scores.values)
    recursion = recursion_of(params, shocks, scores.weights, shrinkage)
    days, x = (scores.weights > 0).sum(), limited(shocks)
    discounts = jnp.where(scores.weights > 0, recursion.b ** jnp.maximum(days - 1 - jnp.arange(len(x)), 0), 0.0)
    q = recursion.b**days * recursion.target + discounts.sum() * recursion.intercept
    for name, news in {"a": x, "g": jnp.minimum(x, 0.0)}.items():
        q += getattr(recursion, name) * (news.T * discounts) @ news if name in params else 0.0
    return recursion, q


@functools.partial(Program, tuned=False, static_argnums=0)
def correlation_paths(copula: NormalCopula, params: Params, scores: Scores, shrinkage: Scalar, pairs: Array) -> Array:
    """(day, pair) correlations, with one day more than the `scores` have."""
    shocks = copula.shocks(params, scores.values)
    recursion = recursion_of(params, shocks, scores.weights, shrinkage)
    return pair_correlations(jnp.pad(shocks, ((0, 1), (0, 0))), recursion, pairs)
