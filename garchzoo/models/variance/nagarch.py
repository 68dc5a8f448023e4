"""Engle and Ng's nonlinear asymmetric GARCH."""

import jax.numpy as jnp
import numpyro.distributions as dist

from garchzoo.models.errors import Errors
from garchzoo.models.parts import Parameter
from garchzoo.models.variance.base import Unconditional, Variance, if_it_exists, shifted_moment
from garchzoo.models.variance.garch import weights
from garchzoo.runtime.arrays import Params, Scalar


class NAGARCH(Variance[Scalar]):
    """h_t = omega + alpha (u_(t-1) - gamma sqrt(h_(t-1)))^2 + beta h_(t-1)  (Engle and Ng 1993).

    A positive gamma is the leverage effect. Engle and Ng write it with the other sign.

    Examples:
        >>> gz.Model(gz.NAGARCH()).parameters
        ('mu', 'omega', 'alpha', 'gamma', 'beta')
    """

    costly = True

    def parameters(self) -> tuple[Parameter, ...]:
        return (
            Parameter("omega", dist.Exponential(1.0), 0.1, low=0.0, units=2, role="intercept"),
            *weights("alpha", 1, 0.1),
            Parameter("gamma", dist.Normal(0.0, 1.0), 0.0),
            *weights("beta", 1, 0.75, "memory"),
        )

    def step(self, params: Params, state: Scalar, u: Scalar) -> Scalar:
        return params["omega"] + params["alpha"] * (u - params["gamma"] * jnp.sqrt(state)) ** 2 + params["beta"] * state

    def expected_step(self, params: Params, state: Scalar, errors: Errors) -> Scalar:
        return params["omega"] + self.persistence(params, errors) * state

    def persistence(self, params: Params, errors: Errors) -> Scalar:
        return params["alpha"] * (errors.variance(params) + params["gamma"] ** 2) + params["beta"]

    def growth(self, params: Params, z: Scalar, errors: Errors) -> Scalar:
        return params["alpha"] * (z - params["gamma"]) ** 2 + params["beta"]

    def moments(self, params: Params, errors: Errors) -> Unconditional:
        """Return the long-run moments, which follow from the first two moments of `growth`."""
        gamma, spread, persistence = params["gamma"], errors.variance(params), self.persistence(params, errors)
        below, above = errors.half_moments(params, 3)
        of_z = [1.0, 0.0, spread, above - below, errors.kurtosis(params) * spread**2]
        fourth = shifted_moment(-gamma, of_z, 4)
        growth_squared = persistence**2 + params["alpha"] ** 2 * (fourth - (spread + gamma**2) ** 2)
        return Unconditional(
            self._is_strictly_stationary(params, errors),
            if_it_exists(persistence < 1, spread * self.resting_variance(params, errors)),
            if_it_exists(growth_squared < 1, errors.kurtosis(params) * (1 - persistence**2) / (1 - growth_squared)),
        )
