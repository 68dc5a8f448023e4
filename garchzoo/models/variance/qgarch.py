"""Sentana's quadratic GARCH."""

import jax.numpy as jnp
import numpyro.distributions as dist

from garchzoo.models.errors import Errors
from garchzoo.models.parts import Parameter
from garchzoo.models.variance.base import Unconditional, Variance, if_it_exists
from garchzoo.models.variance.garch import weights
from garchzoo.runtime.arrays import Params, Scalar


class QGARCH(Variance[Scalar]):
    """h_t = omega + alpha u_(t-1)^2 + gamma u_(t-1) + beta h_(t-1)  (Sentana 1995).

    No residual can make h negative, as omega exceeds gamma^2 / (4 alpha).

    Examples:
        >>> gz.Model(gz.QGARCH()).parameters
        ('mu', 'omega', 'alpha', 'gamma', 'beta')
    """

    def parameters(self) -> tuple[Parameter, ...]:
        return (
            Parameter("omega", dist.Exponential(1.0), 0.1, low=_least_intercept, units=2, role="intercept"),
            *weights("alpha", 1, 0.1),
            Parameter("gamma", dist.Normal(0.0, 0.25), 0.0, units=1),
            *weights("beta", 1, 0.75, "memory"),
        )

    def step(self, params: Params, state: Scalar, u: Scalar) -> Scalar:
        return params["omega"] + (params["alpha"] * u + params["gamma"]) * u + params["beta"] * state

    def expected_step(self, params: Params, state: Scalar, errors: Errors) -> Scalar:
        return params["omega"] + self.persistence(params, errors) * state

    def persistence(self, params: Params, errors: Errors) -> Scalar:
        return params["alpha"] * errors.variance(params) + params["beta"]

    def moments(self, params: Params, errors: Errors) -> Unconditional:
        """Under skewed errors E h^2 depends on E h^(3/2), so the kurtosis has no formula."""
        omega, alpha, gamma, beta = (params[name] for name in ("omega", "alpha", "gamma", "beta"))
        spread, kurtosis = errors.variance(params), errors.kurtosis(params)
        persistence, mean = self.persistence(params, errors), self.resting_variance(params, errors)
        growth_squared = persistence**2 + (alpha * spread) ** 2 * (kurtosis - 1)
        mean_square = (omega**2 + (2 * omega * persistence + gamma**2 * spread) * mean) / (1 - growth_squared)
        below, above = errors.half_moments(params, 3)
        known = jnp.abs(above - below) < 1e-9 * above
        return Unconditional(
            # For large h the term in gamma is negligible, so the condition is GARCH's.
            jnp.where(errors.expect(params, lambda z: jnp.log(alpha * z**2 + beta + 1e-300)) < 0, 1.0, 0.0),
            if_it_exists(persistence < 1, spread * mean),
            if_it_exists(growth_squared < 1, jnp.where(known, kurtosis * mean_square / mean**2, jnp.nan)),
        )


def _least_intercept(params: Params) -> Scalar:
    return params["gamma"] ** 2 / (4 * jnp.maximum(params["alpha"], 1e-30))
