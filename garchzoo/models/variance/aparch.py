"""The asymmetric power model of Ding, Granger and Engle."""

import jax.numpy as jnp
import numpyro.distributions as dist

from garchzoo.models.errors import Errors
from garchzoo.models.parts import Parameter, Scale
from garchzoo.models.variance.base import Unconditional, Variance, if_it_exists
from garchzoo.models.variance.garch import weights
from garchzoo.runtime.arrays import Array, Params, Scalar
from garchzoo.runtime.powers import safe_power


class APARCH(Variance[Scalar]):
    """s_t^delta = omega + alpha (|u_(t-1)| - gamma u_(t-1))^delta + beta s_(t-1)^delta,  h_t = s_t^2.

    From Ding, Granger and Engle (1993). The state is s^delta.

    Examples:
        >>> gz.Model(gz.APARCH()).parameters
        ('mu', 'omega', 'alpha', 'gamma', 'beta', 'delta')
    """

    costly = True

    def parameters(self) -> tuple[Parameter, ...]:
        return (
            Parameter("omega", dist.Exponential(1.0), 0.1, low=0.0, units=_intercept_units, role="intercept"),
            *weights("alpha", 1, 0.1),
            Parameter("gamma", dist.Uniform(-1.0, 1.0), 0.0, low=-1.0, high=1.0),
            *weights("beta", 1, 0.75, "memory"),
            Parameter("delta", dist.Gamma(9.0, 6.0), 1.5, low=0.0),
        )

    def start(self, params: Params, h: Scalar, errors: Errors) -> Scalar:
        return safe_power(h, params["delta"] / 2)

    def variance(self, params: Params, state: Scalar) -> Scalar:
        return safe_power(state, 2 / params["delta"])

    def _news(self, params: Params, u: Scalar) -> Scalar:
        return params["alpha"] * safe_power(jnp.abs(u) - params["gamma"] * u, params["delta"])

    def step(self, params: Params, state: Scalar, u: Scalar) -> Scalar:
        return params["omega"] + self._news(params, u) + params["beta"] * state

    def persistence(self, params: Params, errors: Errors) -> Scalar:
        below, above = errors.half_moments(params, params["delta"])
        return self._news(params, -1.0) * below + self._news(params, 1.0) * above + params["beta"]

    def growth(self, params: Params, z: Scalar, errors: Errors) -> Scalar:
        return self._news(params, z) + params["beta"]

    def _has_moment(self, params: Params, errors: Errors, order: int) -> Array:
        """E |u|^order is finite where E growth^(order / delta) < 1."""
        rate = errors.expect(params, lambda z: self.growth(params, z, errors) ** (order / params["delta"]))
        return jnp.logical_and(rate < 1, order < errors.tail_index(params))

    def is_weakly_stationary(self, params: Params, errors: Errors) -> Scalar:
        return self._has_moment(params, errors, 2)

    def moments(self, params: Params, errors: Errors) -> Unconditional:
        """Return the long-run moments. Only E |u|^delta has a formula, so the variance is known when delta is 2."""
        variance = errors.variance(params) * self.resting_variance(params, errors)
        return Unconditional(
            self._is_strictly_stationary(params, errors),
            if_it_exists(self._has_moment(params, errors, 2), jnp.where(params["delta"] == 2, variance, jnp.nan)),
            if_it_exists(self._has_moment(params, errors, 4), jnp.nan),
        )


def _intercept_units(params: Params, scale: Scale) -> tuple[Scalar, Scalar]:
    return 0.0, scale.sd ** params["delta"]
