"""A mixture of multivariate Student-t laws, used as a proposal, and its fit to weighted points.

Examples:
    >>> points = np.random.default_rng(0).normal(3.0, 1.0, (500, 2)).astype("float32")
    >>> weights = np.full(500, 1 / 500, "float32")
    >>> fitted = jax.jit(lambda: refit(around(*weighted_moments(points, weights)), points, weights, 5))()
    >>> [round(float(mean)) for mean in fitted.weights @ fitted.means]
    [3, 3]
    >>> single(jnp.zeros(2), jnp.eye(2), df=5).means.shape
    (1, 2)
    >>> fitted.transform(open_uniform(jax.random.key(0), (fitted.uniforms_per_draw, 3))).shape
    (3, 2)
    >>> moments = weighted_moments(points, weights)
    >>> refit_again = jax.jit(lambda: refit_in_parts(fitted, lambda add: add(points, weights), *moments, 5))
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.special import erfinv

from samplers.base import Array
from samplers.triangular import cholesky, invert_lower

#: A weighted sample that may be held in parts. It sums an array that is a function of (points, weights) over them.
WeightedSum: TypeAlias = Callable[[Callable[[Array, Array], Array]], Array]

COMPONENTS = 6
DEFENSIVE_SHARE = 0.1
DEFENSIVE_REACH = 4.0
TAIL_START = 2.7
MAX_TAIL_EMPHASIS = 50.0
# Up to this dimension, the distances are written out term by term, which a CPU does several times faster.
WRITTEN_OUT = 8


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class StudentMixture:
    """q(x) = sum_k weights[k] t(x; means[k], roots[k] roots[k]', df).

    Attributes:
        weights: (components,), summing to 1.
        means: (components, dimension).
        roots: (components, dimension, dimension), lower Cholesky factors of the scale matrices.
        df: The degrees of freedom, a whole number.
    """

    weights: Array
    means: Array
    roots: Array
    df: int = field(default=6, metadata={"static": True})

    def sample(self, rng_key: Array, count: int) -> Array:
        """Return `count` independent draws, made with `rng_key`, in the shape (count, dimension)."""
        return self.transform(open_uniform(rng_key, (self.uniforms_per_draw, count)))

    @property
    def uniforms_per_draw(self) -> int:
        """How many uniform numbers `transform` takes for a draw."""
        return 1 + sum(divmod(self.df, 2)) + self.means.shape[1]

    def transform(self, uniform: Array) -> Array:
        """Return the draw that each column of `uniform` numbers gives. The chi-square needs no rejection loop."""
        means, roots, (pairs, odd) = jnp.asarray(self.means), jnp.asarray(self.roots), divmod(self.df, 2)
        normal = math.sqrt(2) * erfinv(2 * uniform[1 + pairs :] - 1)
        chi_square = -2 * sum(map(jnp.log, uniform[1 : 1 + pairs])) + sum(map(jnp.square, normal[:odd]))
        pick = (uniform[0] > jnp.cumsum(self.weights)[:-1, None]).sum(0)
        standard = (normal[odd:] * jnp.sqrt(self.df / chi_square)).astype(means.dtype)
        pick, standard = lax.optimization_barrier((pick, standard))  # or each coordinate would work them out again
        return means[pick] + (roots[pick] * standard.T[:, None, :]).sum(-1)

    def log_density(self, points: Array) -> Array:
        """Return log q at each of the (count, dimension) `points`."""
        log_largest, ratios = self._terms(self._distances(points))
        return log_largest + jnp.log(ratios.sum(0))

    def _distances(self, points: Array) -> Array:
        """(components, count) squared Mahalanobis distances."""
        return _squared_distances(invert_lower(self.roots), self.means, points)

    def _terms(self, distances: Array) -> tuple[Array, Array]:
        """At each point, the log of the largest term of q, and (components, count) ratios of the terms to it.

        A term is a base to the power -(df + dimension) / 2, so the ratios take no log and no exponential.
        """
        dimension = self.means.shape[1]
        power, (whole, is_odd) = (self.df + dimension) / 2, divmod(self.df + dimension, 2)
        constant = math.lgamma(power) - math.lgamma(self.df / 2) - dimension / 2 * math.log(self.df * math.pi)
        log_volumes = jnp.log(_diagonal(self.roots)).sum(1)
        bases = jnp.exp((log_volumes - jnp.log(self.weights)) / power)[:, None] * (1 + distances / self.df)
        least = bases.min(0)
        ratios = jnp.nan_to_num(least / bases, nan=1.0)
        return constant - power * jnp.log(least), ratios**whole * (jnp.sqrt(ratios) if is_odd else 1)


def _diagonal(matrices: Array) -> Array:
    """A strided slice, which compiles to less than `jnp.diagonal` does."""
    return matrices.reshape(*matrices.shape[:-2], -1)[..., :: matrices.shape[-1] + 1]


def _squared_distances(inverse_roots: Array, means: Array, points: Array) -> Array:
    if (dimension := means.shape[1]) > WRITTEN_OUT:
        return jnp.square(inverse_roots @ (points.T - means[:, :, None])).sum(1)
    gaps = [row - means[:, column, None] for column, row in enumerate(points.T)]
    rows = (sum(inverse_roots[:, i, j, None] * gaps[j] for j in range(i + 1)) for i in range(dimension))
    return lax.optimization_barrier(sum(row * row for row in rows))  # or each use of them would work them out again


def open_uniform(rng_key: Array, shape: tuple[int, ...]) -> Array:
    """Return numbers in this `shape` that are uniform between 0 and 1 and never either, made with `rng_key`.

    They are in single precision, in which the compiler vectorises their logs. That moves the probability of any
    interval by about 1e-7.
    """
    # They are the middles of 2^23 equal cells. JAX's own uniforms lie on a grid that depends on its settings.
    return ((jax.random.bits(rng_key, shape, jnp.uint32) >> 9).astype(jnp.float32) + 0.5) * 2.0**-23


def single(mean: Array, scale: Array, df: int) -> StudentMixture:
    """Return one Student-t with this `mean`, this `scale` matrix and `df` degrees of freedom."""
    return StudentMixture(jnp.ones(1, mean.dtype), mean[None], cholesky(scale)[None], df)


def around(mean: Array, covariance: Array, components: int = COMPONENTS, df: int = 6) -> StudentMixture:
    """Return a mixture that is much like one Student-t with this `mean` and `covariance`, and `df` degrees of freedom.

    Its first `components` are set a little apart, so that `refit` can move them separately. One defensive component for
    each coordinate follows them.
    """
    # They lie along the lines on which the other coordinates follow one of the widest.
    order, variances = np.arange(components + len(mean)), _diagonal(covariance)
    is_before = np.tri(len(mean), k=-1, dtype=bool)
    ranks = jnp.where(is_before, variances >= variances[:, None], variances > variances[:, None]).sum(1)
    reach = (order < components) * 0.7 * (-1.0) ** order / (1 + order // (2 * len(mean)))
    steps = jnp.where(ranks == (order // 2 % len(mean))[:, None], reach.astype(mean.dtype)[:, None], 0)
    # A defensive component is never fitted, and is stretched along its coordinate alone. Such components keep the
    # weights bounded and find long tails, which a component that is wide in all directions seldom hits.
    corners = np.eye(len(mean))[:, :, None] * np.eye(len(mean))[:, None, :]
    stretches = np.concatenate([np.full((components, *covariance.shape), 0.8), 1 + DEFENSIVE_REACH**2 * corners])
    weights = np.repeat([(1 - DEFENSIVE_SHARE) / components, DEFENSIVE_SHARE / len(mean)], [components, len(mean)])
    return StudentMixture(
        jnp.asarray(weights, mean.dtype),
        mean + steps / jnp.sqrt(variances) @ covariance,
        cholesky(covariance * stretches.astype(mean.dtype)),
        df,
    )


def weighted_moments(points: Array, weights: Array) -> tuple[Array, Array]:
    """Return the mean and covariance of (count, dimension) `points`, under `weights` that sum to 1."""
    mean = weights @ points
    return mean, (points - mean).T * weights @ (points - mean)


def refit(mixture: StudentMixture, points: Array, weights: Array, iterations: Array | int) -> StudentMixture:
    """Return `mixture`, which came from `around`, after `iterations` EM steps towards `points` with these `weights`.

    The method is that of Hoogerheide, Opschoor and van Dijk (2012), with two changes. Far points count for more than
    their weight, because too many proposals in a tail cost only a little acceptance, whereas too few make the variance
    wrong. Each fit thus reaches further along a curved tail. And each component is given a few pseudo-observations with
    the overall moments, so that none collapses or loses all its weight.
    """
    moments = weighted_moments(points, weights)
    return refit_in_parts(mixture, lambda function: function(points, weights), *moments, iterations)


def refit_in_parts(
    mixture: StudentMixture, total: WeightedSum, mean: Array, covariance: Array, iterations: Array | int
) -> StudentMixture:
    """Return `refit` of `mixture`, for a sample that `total` sums over and that has this `mean` and `covariance`.

    The weights need not sum to 1. With no `iterations`, the result starts afresh `around` the moments.
    """
    dimension, df = len(mean), mixture.df

    def improve(_: Array, body: StudentMixture) -> StudentMixture:
        inverse_roots = invert_lower(body.roots)

        def sums(points: Array, weights: Array) -> Array:
            centred = (points - mean).T
            extremity = (jnp.square(centred) / _diagonal(covariance)[:, None]).max(0) / TAIL_START**2
            weights = weights * jnp.minimum(1 + extremity**2, MAX_TAIL_EMPHASIS)
            distances = _squared_distances(inverse_roots, body.means, points)
            _, ratios = body._terms(distances)
            shares = ratios * (weights / ratios.sum(0))
            pulls = shares * (df + dimension) / (df + distances)
            # With a row of ones before the points, one product gives every sum that the step needs.
            rows = jnp.pad(centred, ((1, 0), (0, 0)), constant_values=1)
            factors = [(pulls[:, None, :] * rows).reshape(-1, len(weights)), shares, jnp.square(weights)[None]]
            return jnp.concatenate(factors) @ rows.T

        summed, count = total(sums), len(body.weights)
        products, mass = summed[: -count - 1].reshape(count, dimension + 1, -1), summed[-count - 1 : -1, 0]
        pseudo_weight = 0.25 * (dimension + 2) * summed[-1, 0] / mass.sum()
        mass, pull = mass + pseudo_weight, products[:, 0, 0] + pseudo_weight
        offsets = products[:, 0, 1:] / pull[:, None]
        scatter = products[:, 1:, 1:] + pseudo_weight * covariance
        scatter -= pull[:, None, None] * offsets[:, :, None] * offsets[:, None, :]
        weights = (1 - DEFENSIVE_SHARE) * mass / mass.sum()
        return StudentMixture(weights, mean + offsets, cholesky(scatter / mass[:, None, None]), df)

    fresh = around(mean, covariance, len(mixture.weights) - dimension, df)
    body = jax.tree.map(lambda new, old: jnp.where(iterations > 0, old, new)[:-dimension], fresh, mixture)
    body = lax.fori_loop(0, iterations, improve, body)
    return jax.tree.map(lambda fitted, rows: jnp.concatenate([fitted, rows[-dimension:]]), body, fresh)
