"""Engle and Lee's component GARCH."""

import jax.numpy as jnp
import numpyro.distributions as dist

from garchzoo.models.errors import Errors
from garchzoo.models.parts import Parameter
from garchzoo.models.variance.base import Unconditional, Variance, if_it_exists
from garchzoo.runtime.arrays import Params, Scalar

#: The long-run component q, and the variance h.
State = tuple[Scalar, Scalar]


class ComponentGARCH(Variance[State]):
    """h_t = q_t + alpha (u^2 - q) + beta (h - q),  q_t = omega + rho q + phi (u^2 - h)  (Engle and Lee 1999).

    On the right, u, h and q are the previous day's. The variance returns to q at the rate alpha + beta, and q returns
    to its own level more slowly, at the rate rho. The ranges 0 < phi < beta and alpha + beta < rho keep both positive.

    On the first day q equals h. Under `gz.UnitScaleT` errors u^2 is divided by E z^2, so that rho stays the
    persistence.

    Examples:
        >>> gz.Model(gz.ComponentGARCH()).parameters
        ('mu', 'omega', 'alpha', 'beta', 'rho', 'phi')
    """

    common_names = ("rho", "phi")

    def parameters(self) -> tuple[Parameter, ...]:
        flat = dist.Uniform(0.0, 1.0)
        return (
            Parameter("omega", dist.Exponential(1.0), 0.02, low=0.0, units=2, role="intercept"),
            Parameter("alpha", flat, 0.06, low=0.0, high=1.0),
            Parameter("beta", flat, 0.75, low=0.0, high=lambda params: 1 - params["alpha"]),
            Parameter(self.own("rho"), flat, 0.98, low=self._short_run_rate, weight=True, role="memory"),
            Parameter(self.own("phi"), flat, 0.03, low=0.0, high=lambda params: params["beta"]),
        )

    def _short_run_rate(self, params: Params) -> Scalar:
        return params["alpha"] + params["beta"]

    def start(self, params: Params, h: Scalar, errors: Errors) -> State:
        """Return the state in which the long-run component is all of `h`."""
        return h, h

    def variance(self, params: Params, state: State) -> Scalar:
        return state[1]

    def _moved(self, params: Params, state: State, surprise: Scalar) -> State:
        """Tomorrow's state, when today's squared residual exceeds its expectation by `surprise`."""
        q, h = state
        next_q = params["omega"] + params[self.own("rho")] * q + params[self.own("phi")] * surprise
        return next_q, next_q + self._short_run_rate(params) * (h - q) + params["alpha"] * surprise

    def step_under(self, params: Params, state: State, u: Scalar, errors: Errors) -> State:
        return self._moved(params, state, u**2 * (1 / errors.variance(params)) - state[1])

    def expected_step(self, params: Params, state: State, errors: Errors) -> State:
        return self._moved(params, state, 0.0)

    def persistence(self, params: Params, errors: Errors) -> Scalar:
        return params[self.own("rho")]

    def resting_variance(self, params: Params, errors: Errors) -> Scalar:
        return params["omega"] / (1 - self.persistence(params, errors))

    def moments(self, params: Params, errors: Errors) -> Unconditional:
        """Return the long-run moments. A surprise moves h, j days later, by phi rho^j + alpha (alpha + beta)^j."""
        alpha, phi = params["alpha"], params[self.own("phi")]
        slow, fast, kurtosis = self.persistence(params, errors), self._short_run_rate(params), errors.kurtosis(params)
        squares = phi**2 / (1 - slow**2) + 2 * phi * alpha / (1 - slow * fast) + alpha**2 / (1 - fast**2)
        random_share = (kurtosis - 1) * squares
        return Unconditional(
            jnp.where(slow < 1, 1.0, jnp.nan),
            if_it_exists(slow < 1, errors.variance(params) * self.resting_variance(params, errors)),
            if_it_exists((slow < 1) & (random_share < 1), kurtosis / (1 - random_share)),
        )
