"""Importance sampling from one Student-t, as in Bauwens and Lubrano (1998, section 4).

This is no Markov chain. Draw and weigh with `adaptive_imh.weigh`, then estimate E g by sum w g / sum w, or
`resample`. The same Student-t in `adaptive_imh.as_top_level_api` gives their independence chain.

Examples:
    >>> from samplers.adaptive_imh import weigh
    >>> first = calibrate(jnp.zeros(1), jnp.eye(1), inflation=2.0)
    >>> batch = jax.jit(lambda: weigh(jax.random.key(0), lambda x: -((x - 1) ** 2).sum() / 2, first, 2000))()
    >>> second = recalibrate(batch.positions, batch.log_weights)
    >>> round(float(second.means[0, 0])), variation(batch.log_weights) < 1
    (1, True)
    >>> resample(jax.random.key(0), jnp.log(jnp.array([3.0, 0.0, 1.0])), 4).tolist()
    [0, 0, 0, 2]
"""

import jax
import jax.numpy as jnp
import numpy as np

from samplers import diagnostics, student_mixture
from samplers.base import Array, Scalar, as_rows
from samplers.student_mixture import StudentMixture

__all__ = ["calibrate", "recalibrate", "resample", "variation"]


def calibrate(centre: Array, covariance: Array, inflation: Scalar = 1.2, df: int = 5) -> StudentMixture:
    """Return the Student-t at `centre` whose standard deviations are `inflation` times those of `covariance`.

    It has `df` degrees of freedom. The paper centres it on the mode, and takes the covariance from the Hessian there.
    """
    factors = jnp.ones_like(centre) * inflation
    return student_mixture.single(centre, covariance * jnp.outer(factors, factors) * (df - 2) / df, df)


def recalibrate(positions: Array, log_weights: Array, inflation: Scalar = 1.2, df: int = 5) -> StudentMixture:
    """Return the Student-t for a second round, with the moments of the first's `positions` and `log_weights`.

    `inflation` and `df` are as in `calibrate`.
    """
    return calibrate(*student_mixture.weighted_moments(as_rows(positions), jax.nn.softmax(log_weights)), inflation, df)


def variation(log_weights: Array) -> float:
    """Return the coefficient of variation of the weights with these `log_weights`. Below 1 is good."""
    efficiency = diagnostics.efficiency(log_weights)
    return max(1 / efficiency - 1, 0.0) ** 0.5 if efficiency else np.inf


def resample(rng_key: Array, log_weights: Array, count: int) -> Array:
    """Return the indices of `count` equally weighted draws, by systematic resampling of `log_weights` with `rng_key`.

    Copies of one draw stay side by side. What the weights cost thus shows as autocorrelation, and the usual
    effective sample size and Monte Carlo error of a chain hold for the result.
    """
    upto = jnp.cumsum(jax.nn.softmax(log_weights))
    levels = (jnp.arange(count) + jax.random.uniform(rng_key, dtype=upto.dtype)) / count
    return jnp.minimum(jnp.searchsorted(upto, levels * upto[-1], side="right"), jnp.argmax(upto))
