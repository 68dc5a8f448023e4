"""A mixture of multivariate Student-t laws, used as a proposal, and its fit to weighted points.

Examples:
    >>> points = np.random.default_rng(0).normal(3.0, 1.0, (500, 2)).astype("float32")
    >>> weights = np.full(500, 1 / 500, "float32")
    >>> fitted = jax.jit(lambda: refit(around(*weighted_moments(points, weights)), points, weights, 5))()
    >>> [round(float(mean)) for mean in fitted.weights @ fitted.means]
    [3, 3]
    >>> single(jnp.zeros(2), jnp.eye(2), df=5).means.shape
    (1, 2)
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
from jax import lax
from jax.scipy.special import erfinv

from samplers.base import Array, largest_batch

COMPONENTS = 6
DEFENSIVE_SHARE = 0.12
DEFENSIVE_REACH = 4.0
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
        """Return `count` independent draws, made with `rng_key`, in the shape (count, dimension)."""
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
        """Return log q at each of the (count, dimension) `points`."""
        log_largest, ratios = self._terms(self._distances(points))
        return log_largest + jnp.log(ratios.sum(0))

    def _distances(self, points: Array) -> Array:
        """(components, count) squared Mahalanobis distances."""
        inverse = _for_each_matrix(_invert_lower, self.roots)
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


def _for_each_matrix(function: Callable[[Array], Array], matrices: Array) -> Array:
    """Apply a LAPACK routine to a stack of matrices: in one call if that cannot deadlock, or else one by one."""
    count, dimension, _ = matrices.shape
    return function(matrices) if count <= largest_batch(dimension) else lax.map(function, matrices)


def _invert_lower(roots: Array) -> Array:
    identity = jnp.broadcast_to(jnp.eye(roots.shape[-1], dtype=jnp.result_type(roots)), roots.shape)
    return lax.linalg.triangular_solve(roots, identity, left_side=True, lower=True)


def single(mean: Array, scale: Array, df: int) -> StudentMixture:
    """Return one Student-t with this `mean`, this `scale` matrix and `df` degrees of freedom."""
    return StudentMixture(jnp.ones(1, mean.dtype), mean[None], jnp.linalg.cholesky(scale)[None], df)


def around(mean: Array, covariance: Array, components: int = COMPONENTS, df: int = 6) -> StudentMixture:
    """Return a mixture that is much like one Student-t with this `mean` and `covariance`, and `df` degrees of freedom.

    Its first `components` are set a little apart, so that `refit` can move them separately. One defensive component for
    each coordinate follows them.
    """
    values, vectors = jnp.linalg.eigh(covariance)
    axes = (vectors * jnp.sqrt(jnp.abs(values))).T[::-1]  # the longest first
    order = jnp.arange(components)
    reach = 0.7 * (-1.0) ** order / (1 + order // (2 * len(mean)))
    offsets = axes[order // 2 % len(mean)] * reach.astype(mean.dtype)[:, None]
    roots = jnp.broadcast_to(jnp.linalg.cholesky(0.8 * covariance), (components, *covariance.shape))
    body = StudentMixture(jnp.full(components, 1 / components, mean.dtype), mean + offsets, roots, df)
    return _with_defensive_components(body, mean, covariance)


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
    mean, covariance = weighted_moments(points, weights)
    dimension, df = len(mean), mixture.df
    centred = points - mean
    extremity = (jnp.square(centred) / jnp.diag(covariance)).max(1) / TAIL_START**2
    weights = weights * jnp.minimum(1 + extremity**2, MAX_TAIL_EMPHASIS)
    weights /= weights.sum()
    pseudo_weight = 0.25 * (dimension + 2) * jnp.square(weights).sum()
    squares = (centred[:, :, None] * centred[:, None, :]).reshape(len(points), -1)

    def improve(_: Array, body: StudentMixture) -> StudentMixture:
        distances = body._distances(points)
        _, ratios = body._terms(distances)
        shares = ratios * (weights / ratios.sum(0))
        pulls = shares * (df + dimension) / (df + distances)
        mass, pull = shares.sum(1) + pseudo_weight, pulls.sum(1) + pseudo_weight
        offsets = pulls @ centred / pull[:, None]
        scatter = (pulls @ squares).reshape(-1, dimension, dimension) + pseudo_weight * covariance
        scatter -= pull[:, None, None] * offsets[:, :, None] * offsets[:, None, :]
        roots = _for_each_matrix(jnp.linalg.cholesky, scatter / mass[:, None, None])
        return StudentMixture(mass / mass.sum(), mean + offsets, roots, df)

    body = jax.tree.map(lambda rows: rows[:-dimension], mixture)
    body = StudentMixture(body.weights / body.weights.sum(), body.means, body.roots, df)
    return _with_defensive_components(lax.fori_loop(0, iterations, improve, body), mean, covariance)


def _with_defensive_components(body: StudentMixture, mean: Array, covariance: Array) -> StudentMixture:
    """Add, for each coordinate, a component that is not fitted and is stretched along that coordinate alone.

    These keep the weights bounded and find long tails, which a component that is wide in all directions seldom hits.
    """
    dimension = len(mean)
    axes = jnp.eye(dimension, dtype=mean.dtype)
    stretched = covariance * (1 + DEFENSIVE_REACH**2 * axes[:, :, None] * axes[:, None, :])
    return StudentMixture(
        jnp.append((1 - DEFENSIVE_SHARE) * body.weights, jnp.full(dimension, DEFENSIVE_SHARE / dimension, mean.dtype)),
        jnp.vstack([body.means, jnp.broadcast_to(mean, axes.shape)]),
        jnp.concatenate([body.roots, _for_each_matrix(jnp.linalg.cholesky, stretched)]),
        body.df,
    )
