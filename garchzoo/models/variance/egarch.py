"""Nelson's exponential GARCH."""

import math

import jax.numpy as jnp
import numpyro.distributions as dist

from garchzoo.models.errors import Errors
from garchzoo.models.parts import Parameter, Scale
from garchzoo.models.variance.base import Unconditional, Variance
from garchzoo.models.variance.log_moments import autoregressive_moments
from garchzoo.runtime.arrays import Params, Scalar

NORMAL_MEAN_SIZE = math.sqrt(2 / math.pi)


class EGARCH(Variance[Scalar]):
    """log h_t = omega + alpha (|z_(t-1)| - sqrt(2/pi)) + gamma z_(t-1) + beta log h_(t-1)  (Nelson 1991).

    The state is log h. |z| is centred by its mean under the normal law, whatever the errors' law is.
    The default prior keeps alpha positive: below zero the filter can be chaotic, and the likelihood spiky.

    Examples:
        >>> gz.Model(gz.EGARCH()).parameters
        ('mu', 'omega', 'alpha', 'gamma', 'beta')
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

    def start(self, params: Params, h: Scalar, errors: Errors) -> Scalar:
        return jnp.log(h)

    def variance(self, params: Params, state: Scalar) -> Scalar:
        return jnp.exp(state / 2) ** 2  # the same exponential as in `step`, so that it is taken once

    def _news(self, params: Params, z: Scalar) -> Scalar:
        return params["alpha"] * (jnp.abs(z) - NORMAL_MEAN_SIZE) + params["gamma"] * z

    def step(self, params: Params, state: Scalar, u: Scalar) -> Scalar:
        return params["omega"] + self._news(params, u / jnp.exp(state / 2)) + params["beta"] * state

    def persistence(self, params: Params, errors: Errors) -> Scalar:
        return params["beta"]

    def resting_variance(self, params: Params, errors: Errors) -> Scalar:
        return jnp.exp((params["omega"] + self._mean_news(params, errors)) / (1 - params["beta"]))

    def level_units(self, params: Params, errors: Errors, shift: Scalar, factor: Scalar) -> tuple[Scalar, Scalar]:
        return super().level_units(params, errors, shift - self._mean_news(params, errors), factor)

    def _mean_news(self, params: Params, errors: Errors) -> Scalar:
        return params["alpha"] * (sum(errors.half_moments(params, 1)) - NORMAL_MEAN_SIZE)

    def growth(self, params: Params, z: Scalar, errors: Errors) -> Scalar:
        return params["beta"] * jnp.ones_like(z)

    def moments(self, params: Params, errors: Errors) -> Unconditional:
        """Under t errors neither the variance nor the kurtosis exists, as E exp(alpha |z|) is infinite."""
        level = params["omega"] / (1 - params["beta"])
        return autoregressive_moments(params, errors, level, params["beta"], lambda z: self._news(params, z))


def _intercept_units(params: Params, scale: Scale) -> tuple[Scalar, Scalar]:
    return 2 * jnp.log(scale.sd) * (1 - params["beta"]), 1.0
