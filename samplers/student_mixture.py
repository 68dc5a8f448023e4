"""A mixture of multivariate Student-t laws, used as a proposal, and its fit to weighted points."""

import math
from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
from jax import lax
from jax.scipy.special import erfinv

from samplers.base import Array

COMPONENTS = 6
SCOUT_SHARE = 0.12
SCOUT_REACH = 4.0
TAIL_START = 2.7
MAX_TAIL_EMPHASIS = 50.0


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
        """(count, dimension) independent draws."""
        components, dimension = self.means.shape
        dtype, pairs, odd = jnp.result_type(self.means), *divmod(self.df, 2)
        # One call for all the random numbers, and a chi-square with no rejection loop, keep this cheap.
        eps = jnp.finfo(dtype).eps
        uniform = jax.random.uniform(rng_key, (1 + pairs + odd + dimension, count), dtype, eps, 1 - eps)
        normal = math.sqrt(2) * erfinv(2 * uniform[1 + pairs :] - 1)
        chi_square = -2 * jnp.log(uniform[1 : 1 + pairs]).sum(0) + jnp.square(normal[:odd]).sum(0)
        pick = jnp.minimum((uniform[0] > jnp.cumsum(self.weights)[:, None]).sum(0), components - 1)
        standard = (normal[odd:] * jnp.sqrt(self.df / chi_square)).T
        return jnp.asarray(self.means)[pick] + (jnp.asarray(self.roots)[pick] * standard[:, None, :]).sum(-1)

    def log_density(self, points: Array) -> Array:
        """At (count, dimension) points."""
        log_largest, ratios = self._terms(self._distances(points))
        return log_largest + jnp.log(ratios.sum(0))

    def _distances(self, points: Array) -> Array:
        """(components, count) squared Mahalanobis distances."""
        identity = jnp.broadcast_to(jnp.eye(self.means.shape[1], dtype=points.dtype), self.roots.shape)
        inverse = lax.linalg.triangular_solve(self.roots, identity, left_side=True, lower=True)
        return jnp.square(inverse @ (points.T - self.means[:, :, None])).sum(1)

    def _terms(self, distances: Array) -> tuple[Array, Array]:
        """At each point, the log of the largest term of q, and (components, count) ratios of the terms to it.

        A term is a base to the power -(df + dimension) / 2, so the ratios take no log and no exponential.
        """
        dimension = self.means.shape[1]
        power, (whole, is_odd) = (self.df + dimension) / 2, divmod(self.df + dimension, 2)
        constant = math.lgamma(power) - math.lgamma(self.df / 2) - dimension / 2 * math.log(self.df * math.pi)
        log_volumes = jnp.log(jnp.diagonal(self.roots, axis1=1, axis2=2)).sum(1)
        bases = jnp.exp((log_volumes - jnp.log(self.weights)) / power)[:, None] * (1 + distances / self.df)
        least = bases.min(0)
        ratios = jnp.nan_to_num(least / bases, nan=1.0)
        return constant - power * jnp.log(least), ratios**whole * (jnp.sqrt(ratios) if is_odd else 1)


def single(mean: Array, scale: Array, df: int) -> StudentMixture:
    """One Student-t with this scale matrix."""
    return StudentMixture(jnp.ones(1, mean.dtype), mean[None], jnp.linalg.cholesky(scale)[None], df)


def around(mean: Array, covariance: Array, components: int = COMPONENTS, df: int = 6) -> StudentMixture:
    """A mixture much like one Student-t: `components` set apart so that `refit` can bend them, then the scouts."""
    values, vectors = jnp.linalg.eigh(covariance)
    axes = (vectors * jnp.sqrt(jnp.abs(values))).T[::-1]  # the longest first
    order = jnp.arange(components)
    reach = 0.7 * (-1.0) ** order / (1 + order // (2 * len(mean)))
    offsets = axes[order // 2 % len(mean)] * reach.astype(mean.dtype)[:, None]
    roots = jnp.broadcast_to(jnp.linalg.cholesky(0.8 * covariance), (components, *covariance.shape))
    body = StudentMixture(jnp.full(components, 1 / components, mean.dtype), mean + offsets, roots, df)
    return _with_scouts(body, mean, covariance)


def weighted_moments(points: Array, weights: Array) -> tuple[Array, Array]:
    """Mean and covariance, for weights that sum to 1."""
    mean = weights @ points
    return mean, (points - mean).T * weights @ (points - mean)


def refit(mixture: StudentMixture, points: Array, weights: Array, iterations: Array) -> StudentMixture:
    """Move a mixture from `around` towards weighted points by EM (Hoogerheide, Opschoor and van Dijk 2012).

    Far points count for more than their weight. Too many proposals in a tail cost a little acceptance, whereas
    too few make the variance wrong, and with each fit the mixture reaches further along a bent tail.
    A few imagined points with the overall moments join each component, so that none collapses or dies.
    """
    mean, covariance = weighted_moments(points, weights)
    dimension, df = len(mean), mixture.df
    centred = points - mean
    farness = (jnp.square(centred) / jnp.diag(covariance)).max(1) / TAIL_START**2
    weights = weights * jnp.minimum(1 + farness**2, MAX_TAIL_EMPHASIS)
    weights /= weights.sum()
    imagined = 0.25 * (dimension + 2) * jnp.square(weights).sum()
    squares = (centred[:, :, None] * centred[:, None, :]).reshape(len(points), -1)

    def improve(_: Array, body: StudentMixture) -> StudentMixture:
        distances = body._distances(points)
        _, ratios = body._terms(distances)
        shares = ratios * (weights / ratios.sum(0))
        pulls = shares * (df + dimension) / (df + distances)
        mass, pull = shares.sum(1) + imagined, pulls.sum(1) + imagined
        offsets = pulls @ centred / pull[:, None]
        scatter = (pulls @ squares).reshape(-1, dimension, dimension) + imagined * covariance
        scatter -= pull[:, None, None] * offsets[:, :, None] * offsets[:, None, :]
        roots = jnp.linalg.cholesky(scatter / mass[:, None, None])
        return StudentMixture(mass / mass.sum(), mean + offsets, roots, df)

    body = jax.tree.map(lambda rows: rows[:-dimension], mixture)
    body = StudentMixture(body.weights / body.weights.sum(), body.means, body.roots, df)
    return _with_scouts(lax.fori_loop(0, iterations, improve, body), mean, covariance)


def _with_scouts(body: StudentMixture, mean: Array, covariance: Array) -> StudentMixture:
    """Add, for each coordinate, a component that is not fitted and is stretched along that coordinate alone.

    Scouts keep the weights bounded and find tails. One that was wide in every direction would seldom hit one.
    """
    dimension = len(mean)
    axes = jnp.eye(dimension, dtype=mean.dtype)
    stretched = covariance * (1 + SCOUT_REACH**2 * axes[:, :, None] * axes[:, None, :])
    return StudentMixture(
        jnp.append((1 - SCOUT_SHARE) * body.weights, jnp.full(dimension, SCOUT_SHARE / dimension, mean.dtype)),
        jnp.vstack([body.means, jnp.broadcast_to(mean, axes.shape)]),
        jnp.concatenate([body.roots, jnp.linalg.cholesky(stretched)]),
        body.df,
    )
