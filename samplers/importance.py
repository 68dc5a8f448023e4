"""Importance sampling from one Student-t, as in Bauwens and Lubrano (1998, section 4).

This is no Markov chain. Draw and weigh with `adaptive_imh.weigh`, then estimate E g by sum w g / sum w, or
`resample`. The same Student-t in `adaptive_imh.as_top_level_api` gives their independence chain.
"""

import jax
import jax.numpy as jnp
import numpy as np

from samplers import diagnostics, student_mixture
from samplers.base import Array
from samplers.student_mixture import StudentMixture

__all__ = ["calibrate", "recalibrate", "resample", "variation"]


def calibrate(centre: Array, covariance: Array, inflation: Array = 1.2, df: int = 5) -> StudentMixture:
    """The Student-t whose standard deviations are `inflation` times those of `covariance`.

    The paper centres it on the mode, and takes the covariance from the Hessian there.
    """
    inflation = inflation * jnp.ones_like(centre)
    return student_mixture.single(centre, covariance * jnp.outer(inflation, inflation) * (df - 2) / df, df)


def recalibrate(positions: Array, log_weights: Array, inflation: Array = 1.2, df: int = 5) -> StudentMixture:
    """The Student-t for a second round, from the mean and covariance that the first round estimates."""
    return calibrate(*student_mixture.weighted_moments(positions, jax.nn.softmax(log_weights)), inflation, df)


def variation(log_weights: Array) -> float:
    """The weights' coefficient of variation. Below 1 is good."""
    efficiency = diagnostics.efficiency(np.asarray(log_weights))
    return max(1 / efficiency - 1, 0.0) ** 0.5 if efficiency else np.inf


def resample(rng_key: Array, log_weights: Array, count: int) -> Array:
    """The indices of `count` equally weighted draws, by systematic resampling.

    Copies of one draw stay side by side. What the weights cost thus shows as autocorrelation, and the usual
    effective sample size and Monte Carlo error of a chain hold for the result.
    """
    upto = jnp.cumsum(jax.nn.softmax(log_weights))
    levels = (jnp.arange(count) + jax.random.uniform(rng_key, dtype=upto.dtype)) / count
    return jnp.minimum(jnp.searchsorted(upto, levels * upto[-1], side="right"), jnp.argmax(upto))
