"""The long-run moments of an equation in which log h is an autoregression with one lag."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import lax

from garchzoo.models.errors import Errors
from garchzoo.models.variance.base import Unconditional, if_it_exists
from garchzoo.runtime.arrays import Params, Scalar

_DEGREE = 10
_FAR = 1e150


def autoregressive_moments(
    params: Params, errors: Errors, level: Scalar, beta: Scalar, news: Callable[[Scalar], Scalar]
) -> Unconditional:
    """The moments of u when log h_t = level + sum_i beta^i news(z_(t-1-i)). For a negative beta they are NaN."""
    is_stationary, far = jnp.abs(beta) < 1, jnp.array([-_FAR, _FAR])
    # `to_coefficients` takes a function's values at Chebyshev points of (0, 1] to the c_k of sum_k c_k t^k.
    powers = np.arange(1, _DEGREE + 1)
    points = np.sin(np.pi / 2 * powers / _DEGREE) ** 2
    to_coefficients = np.linalg.inv(points[:, None] ** powers)

    def log_moment(order: int) -> Scalar:
        """log E h^order = order level + sum_i K(beta^i), with K(t) = log E exp(t order news).

        K is replaced by a polynomial, which makes the sum over i geometric.
        """

        def cumulant(t: Scalar) -> Scalar:
            total = errors.expect(params, lambda z: jnp.exp(t * order * news(z)))
            return jnp.log(total / errors.expect(params, jnp.ones_like))

        series = (to_coefficients @ lax.map(cumulant, points)) @ (1 / (1 - beta**powers))
        tails_vanish = jnp.all(errors.log_density(params, far) + order * news(far) < 0)
        return if_it_exists(tails_vanish & is_stationary, jnp.where(beta >= 0, order * level + series, jnp.nan))

    first, second = log_moment(1), log_moment(2)
    return Unconditional(
        jnp.where(is_stationary, 1.0, 0.0),
        errors.variance(params) * jnp.exp(first),
        if_it_exists(second != jnp.inf, errors.kurtosis(params) * jnp.exp(second - 2 * first)),
    )
