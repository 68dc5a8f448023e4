"""Integrated GARCH, of which RiskMetrics is a case."""

import jax.numpy as jnp
import numpyro.distributions as dist

from garchzoo.models.errors import Errors
from garchzoo.models.parts import Parameter
from garchzoo.models.variance.base import Unconditional, Variance
from garchzoo.runtime.arrays import Params, Scalar


class IGARCH(Variance[Scalar]):
    """h_t = omega + alpha u_(t-1)^2 + (1 - alpha) h_(t-1)  (Engle and Bollerslev 1986).

    A shock never dies out in expectation, so there is no long-run variance, and `stationary=` sets no bound. With
    omega fixed at 0 and alpha at 0.06 it is RiskMetrics, which has the name "riskmetrics".

    Where a long-run level is needed, as for start="unconditional", it is omega / alpha^2, which is about the median of
    h.

    Examples:
        >>> gz.Model(gz.IGARCH()).parameters
        ('mu', 'omega', 'alpha')
    """

    integrated = True

    def parameters(self) -> tuple[Parameter, ...]:
        return (
            Parameter("omega", dist.Exponential(1.0), 0.01, low=0.0, units=2, role="intercept"),
            Parameter("alpha", dist.Uniform(0.0, 1.0), 0.1, low=0.0, high=1.0),
        )

    def step(self, params: Params, state: Scalar, u: Scalar) -> Scalar:
        return params["omega"] + params["alpha"] * u**2 + self.inertia(params) * state

    def expected_step(self, params: Params, state: Scalar, errors: Errors) -> Scalar:
        return params["omega"] + self.persistence(params, errors) * state

    def persistence(self, params: Params, errors: Errors) -> Scalar:
        return 1 + params["alpha"] * (errors.variance(params) - 1)

    def inertia(self, params: Params) -> Scalar:
        return 1 - params["alpha"]

    def resting_variance(self, params: Params, errors: Errors) -> Scalar:
        """Return omega / alpha^2, which is about the median of h, as it has no mean. With no omega it is 1."""
        return jnp.where(params["omega"] > 0, params["omega"] / params["alpha"] ** 2, 1.0)

    def level_units(self, params: Params, errors: Errors, shift: Scalar, factor: Scalar) -> tuple[Scalar, Scalar]:
        return shift, factor * params["alpha"] ** 2

    def growth(self, params: Params, z: Scalar, errors: Errors) -> Scalar:
        return params["alpha"] * z**2 + self.inertia(params)

    def moments(self, params: Params, errors: Errors) -> Unconditional:
        """Return the long-run law. With no omega the variance drifts to zero (Nelson 1990), and so has none."""
        is_stationary = jnp.where(params["omega"] > 0, self._is_strictly_stationary(params, errors), 0.0)
        return Unconditional(is_stationary, jnp.inf, jnp.inf)
