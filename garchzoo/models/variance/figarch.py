"""Fractionally integrated GARCH, in which a shock fades as a power of its age."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpyro.distributions as dist
from jax import lax

from garchzoo.models.errors import Errors
from garchzoo.models.parts import Parameter
from garchzoo.models.variance.base import Unconditional, Variance
from garchzoo.runtime.arrays import Array, Params, Scalar

LAGS = 1000


class FIGARCHState(NamedTuple):
    """Today's `h`, what earlier days add to the variance on each day `ahead` of today, and the lags' `weights`."""

    h: Scalar
    ahead: jax.Array
    weights: jax.Array


class FIGARCH(Variance[FIGARCHState]):
    """h_t = omega / (1 - beta) + sum_i w_i u_(t-i)^2, over 1,000 lags  (Baillie, Bollerslev and Mikkelsen 1996).

    The weights are those of 1 - (1 - phi L) (1 - L)^d / (1 - beta L). The ranges 0 < d < 1, 0 < phi < (1 - d) / 2 and
    0 < beta < d + phi keep them positive. The truncation is part of the model, and is that of the package arch.

    The weights decay as a power of the lag, so there is no half-life, and the persistence is their sum. The squared
    residuals before the sample all take the value that gives the first variance. Under `gz.UnitScaleT` errors u^2 is
    divided by E z^2.

    The likelihood is a fast convolution. With `gz.InMean`, variance or scale regressors or implied volatility it goes
    day by day, and a fit takes minutes. Simulating hundreds of days ahead is slow too.

    Examples:
        >>> gz.Model(gz.FIGARCH()).parameters
        ('mu', 'omega', 'phi', 'd', 'beta')
    """

    common_names = ("phi",)
    days_at_once = 3072  # with the lags, this nearly fills a transform of 4,096

    def parameters(self) -> tuple[Parameter, ...]:
        flat, phi = dist.Uniform(0.0, 1.0), self.own("phi")
        return (
            Parameter("omega", dist.Exponential(1.0), 0.05, low=0.0, units=2, role="intercept"),
            Parameter(phi, flat, 0.2, low=0.0, high=0.5),
            Parameter("d", flat, 0.4, low=0.0, high=lambda params: 1 - 2 * params[phi]),
            Parameter("beta", flat, 0.45, low=0.0, high=lambda params: params["d"] + params[phi], role="memory"),
        )

    def _weights(self, params: Params) -> jax.Array:
        """w_i = beta w_(i-1) + f_i - phi f_(i-1), where 1 - (1 - L)^d = sum_i f_i L^i, from w_0 = f_0 = -1."""
        phi, d, beta = params[self.own("phi")], params["d"], params["beta"]

        def next_lag(last: tuple[Scalar, Scalar], lag: Array) -> tuple[tuple[Scalar, Scalar], Scalar]:
            fraction = last[0] * (lag - 1 - d) * (1 / lag)
            weight = beta * last[1] + fraction - phi * last[0]
            return (fraction, weight), weight

        first: Scalar = -jnp.ones_like(phi + d + beta, float)
        return jnp.asarray(lax.scan(next_lag, (first, first), jnp.arange(1.0, LAGS + 1))[1])

    def _constant(self, params: Params) -> Scalar:
        return params["omega"] / (1 - params["beta"])

    def start(self, params: Params, h: Scalar, errors: Errors) -> FIGARCHState:
        """Return the state after days whose squared residuals were all the same, and make today's variance `h`."""
        weights = self._weights(params)
        total = weights.sum()
        remaining = jnp.maximum(1 - jnp.cumsum(weights) / jnp.where(total > 0, total, jnp.inf), 0) * (total > 0)
        return FIGARCHState(h, remaining * (h - self._constant(params)), weights)

    def variance(self, params: Params, state: FIGARCHState) -> Scalar:
        return state.h

    def _moved(self, params: Params, state: FIGARCHState, square: Scalar) -> FIGARCHState:
        ahead = state.ahead + square * state.weights
        return FIGARCHState(self._constant(params) + ahead[0], jnp.pad(ahead[1:], (0, 1)), state.weights)

    def step_under(self, params: Params, state: FIGARCHState, u: Scalar, errors: Errors) -> FIGARCHState:
        return self._moved(params, state, u**2 / errors.variance(params))

    def expected_step(self, params: Params, state: FIGARCHState, errors: Errors) -> FIGARCHState:
        return self._moved(params, state, state.h)

    def steps(
        self, params: Params, state: FIGARCHState, u: Array, count: Array, errors: Errors
    ) -> tuple[FIGARCHState, Array]:
        """Return the state after `count` of the residuals `u`, and each day's h, by one convolution."""
        squares = jnp.where(jnp.arange(len(u)) < count, u**2, 0.0) / errors.variance(params)
        lags = len(state.weights)
        size = 512 * math.ceil((len(u) + lags) / 512)
        added = jnp.fft.irfft(jnp.fft.rfft(squares, size) * jnp.fft.rfft(state.weights, size), size)
        ahead = added[: len(u) + lags] + jnp.pad(state.ahead, (0, len(u)))
        h = jnp.append(state.h, self._constant(params) + ahead[: len(u)])
        return FIGARCHState(h[count], lax.dynamic_slice_in_dim(ahead, count, lags), state.weights), h[:-1]

    def looking_ahead(self, state: FIGARCHState, days: int) -> FIGARCHState:
        return FIGARCHState(state.h, state.ahead[..., :days], state.weights[..., :days])

    def persistence(self, params: Params, errors: Errors) -> Scalar:
        """Return the sum of the weights, which the truncation keeps below 1."""
        return self._weights(params).sum()

    def decay_rate(self, params: Params, errors: Errors) -> Scalar:
        """Return NaN, as a shock does not fade at any one rate."""
        return jnp.nan

    def resting_variance(self, params: Params, errors: Errors) -> Scalar:
        return self._constant(params) / (1 - self.persistence(params, errors))

    def level_units(self, params: Params, errors: Errors, shift: Scalar, factor: Scalar) -> tuple[Scalar, Scalar]:
        return super().level_units(params, errors, shift, factor * (1 - params["beta"]))

    def moments(self, params: Params, errors: Errors) -> Unconditional:
        return Unconditional(1.0, errors.variance(params) * self.resting_variance(params, errors), jnp.nan)
