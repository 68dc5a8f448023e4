"""The recursion of Q and its target. Constant correlation is the case in which a, g and b are zero."""

from typing import NamedTuple

import jax
import jax.numpy as jnp

from garchzoo.runtime.arrays import Array, Params, Scalar

# A return far beyond its margin's tails becomes a shock of millions under the t copula, and would rule Q for years.
# So in the recursion and its target, though not in the density, a shock counts as at most this.
LARGEST_SHOCK = 20.0


class Recursion(NamedTuple):
    """Q_t+1 = intercept + a x x' + g n n' + b Q_t from Q_1 = target, with n = min(x, 0).

    Each entry of Q moves by itself, so the matrices may be replaced by any choice of their entries.
    """

    target: Array
    intercept: Array
    a: Scalar
    g: Scalar
    b: Scalar

    def step(self, q: Array, x: Array, y: Array) -> Array:
        """The next day's entries of Q, from today's `q` and the shocks `x` and `y` of their rows and columns."""
        x, y = limited(x), limited(y)
        return self.intercept + (self.a + self.g * ((x < 0) & (y < 0))) * x * y + self.b * q

    def entries(self, rows: Array, columns: Array) -> "Recursion":
        """The recursion of these entries alone."""
        return self._replace(target=self.target[rows, columns], intercept=self.intercept[rows, columns])


def limited(shocks: Array) -> Array:
    """The shocks as they enter the recursion."""
    return shocks.clip(-LARGEST_SHOCK, LARGEST_SHOCK)


def recursion_of(params: Params, shocks: Array, weights: Array, shrinkage: Scalar) -> Recursion:
    """The recursion whose target comes from (day, asset) `shocks`. The days' `weights` sum to their number."""
    a, g, b = (jnp.asarray(params.get(name, 0.0)) for name in ("a", "g", "b"))
    target, of_falls = targets(shocks, weights, shrinkage)
    if "g" not in params:
        return Recursion(target, (1 - a - b) * target, a, g, b)
    # The prior keeps the intercept positive definite for one target, and another draw's target differs a little.
    g = jnp.minimum(g, (1 - 1e-6) * (1 - a - b) / asymmetry_cost(target, of_falls))
    return Recursion(target, (1 - a - b) * target - g * of_falls, a, g, b)


def targets(shocks: Array, weights: Array, shrinkage: Scalar) -> tuple[Array, Array]:
    """Qbar, the shocks' sample covariance, and Nbar, the mean of n n'. Both are shrunk."""
    x, days = limited(shocks), weights.sum()
    centred, falls = x - weights @ x / days, jnp.minimum(x, 0.0)
    covariance, of_falls = (centred.T * weights) @ centred / (days - 1), (falls.T * weights) @ falls / days
    return _shrunk(covariance, shrinkage), _shrunk(of_falls + 1e-12 * jnp.eye(len(of_falls)), shrinkage)


def asymmetry_cost(target: Array, of_falls: Array) -> Array:
    """The largest eigenvalue delta of Qbar^-1 Nbar. The intercept is positive definite if a + b + delta g < 1."""
    factor = jnp.linalg.cholesky(target)
    half = jax.scipy.linalg.solve_triangular(factor, of_falls, lower=True)
    return jnp.linalg.eigvalsh(jax.scipy.linalg.solve_triangular(factor, half.T, lower=True))[-1]


def _shrunk(matrix: Array, share: Scalar) -> Array:
    """The matrix with each of its correlations moved this `share` of the way to their mean.

    With a share for each asset, that much of its variance is replaced, so that the matrix stays positive definite.
    """
    size, scales = len(matrix), jnp.sqrt(jnp.outer(jnp.diag(matrix), jnp.diag(matrix)))
    mean = ((matrix / scales).sum() - size) / max(size * (size - 1), 1)
    kept, moved = (jnp.sqrt(own * jnp.ones(size)) for own in (1 - share, share))
    return jnp.outer(kept, kept) * matrix + jnp.outer(moved, moved) * scales * (mean + (1 - mean) * jnp.eye(size))
