"""Nelson's exponential GARCH."""

import math
from typing import Any

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax import lax

from garchzoo.arrays import Array, Params, Scalar
from garchzoo.models.errors import Errors
from garchzoo.models.parts import Parameter, Scale
from garchzoo.models.variance.base import Unconditional, Variance, if_it_exists

NORMAL_MEAN_SIZE = math.sqrt(2 / math.pi)

# Fits sum_k c_k t^k, k = 1..10, to a function's values at Chebyshev points of (0, 1].
_ORDERS = np.arange(1, 11)
_POINTS = np.sin(np.pi / 2 * _ORDERS / len(_ORDERS)) ** 2
_FIT = np.linalg.inv(_POINTS[:, None] ** _ORDERS)
_FAR = 1e150


class EGARCH(Variance):
    """log h_t = omega + alpha (|z_(t-1)| - sqrt(2/pi)) + gamma z_(t-1) + beta log h_(t-1)  (Nelson 1991).

    The state is log h. |z| is centred by its mean under the normal law, whatever the errors' law is.
    The default prior keeps alpha positive: below zero the filter can be chaotic, and the likelihood spiky.
    """

    logarithmic = True
    costly = True

    def parameters(self) -> tuple[Parameter, ...]:
        return (
            Parameter("omega", dist.Normal(0.0, 0.5), 0.0, units=_intercept_units, role="intercept"),
            Parameter("alpha", dist.HalfNormal(0.5), 0.2),
            Parameter("gamma", dist.Normal(0.0, 0.25), 0.0),
            Parameter("beta", dist.Uniform(0.0, 1.0), 0.9, low=-1.0, weight=True, role="memory"),
        )

    def start(self, params: Params, h: Array, errors: Errors) -> Any:
        return jnp.log(h)

    def variance(self, params: Params, state: Any) -> Array:
        return jnp.exp(state / 2) ** 2  # the same exponential as in `step`, so that it is taken once

    def _news(self, params: Params, z: Array) -> Array:
        return params["alpha"] * (jnp.abs(z) - NORMAL_MEAN_SIZE) + params["gamma"] * z

    def step(self, params: Params, state: Any, u: Array) -> Any:
        return params["omega"] + self._news(params, u / jnp.exp(state / 2)) + params["beta"] * state

    def persistence(self, params: Params, errors: Errors) -> Array:
        return params["beta"]

    def resting_variance(self, params: Params, errors: Errors) -> Array:
        return jnp.exp((params["omega"] + self._mean_news(params, errors)) / (1 - params["beta"]))

    def level_units(self, params: Params, errors: Errors, shift: Scalar, factor: Scalar) -> tuple[Scalar, Scalar]:
        return super().level_units(params, errors, shift - self._mean_news(params, errors), factor)

    def _mean_news(self, params: Params, errors: Errors) -> Scalar:
        return params["alpha"] * (sum(errors.half_moments(params, 1)) - NORMAL_MEAN_SIZE)

    def growth(self, params: Params, z: Array, errors: Errors) -> Array:
        return params["beta"] * jnp.ones_like(z)

    def moments(self, params: Params, errors: Errors) -> Unconditional:
        """Under t errors neither the variance nor the kurtosis exists, as E exp(alpha |z|) is infinite."""
        first, second = (self._log_moment(params, errors, order) for order in (1, 2))
        return Unconditional(
            jnp.where(jnp.abs(params["beta"]) < 1, 1.0, 0.0),
            errors.variance(params) * jnp.exp(first),
            if_it_exists(second != jnp.inf, errors.kurtosis(params) * jnp.exp(second - 2 * first)),
        )

    def _log_moment(self, params: Params, errors: Errors, order: int) -> Array:
        """log E h^order = order omega / (1 - beta) + sum_i K(beta^i), with K(t) = log E exp(t order news).

        With K as a polynomial the sum is geometric. For a negative beta the result is NaN.
        """
        beta, far = params["beta"], jnp.array([-_FAR, _FAR])

        def cumulant(t: Array) -> Array:
            total = errors.expect(params, lambda z: jnp.exp(t * order * self._news(params, z)))
            return jnp.log(total / errors.expect(params, jnp.ones_like))

        series = (_FIT @ lax.map(cumulant, _POINTS)) @ (1 / (1 - beta**_ORDERS))
        tails_vanish = (errors.log_density(params, far) + order * self._news(params, far) < 0).all()
        value = jnp.where(beta >= 0, order * params["omega"] / (1 - beta) + series, jnp.nan)
        return if_it_exists(tails_vanish & (jnp.abs(beta) < 1), value)


def _intercept_units(params: Params, scale: Scale) -> tuple[Array, Array]:
    return 2 * jnp.log(scale.sd) * (1 - params["beta"]), 1.0
