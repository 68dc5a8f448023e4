"""The factor on one day's variance, from scale regressors and from implied volatility.

    h_t = g_t exp(sum_k scale_k x_k,t + 2 implied_power v_(t-1))

g_t is what the variance equation gives. The factor is taken out of the residual, and of any measure, before that
equation sees them, so it leaves no trace on later days. v_t is the log of the implied volatility at the end of
day t, less its sample mean.
"""

import dataclasses
from typing import NamedTuple

import jax.numpy as jnp
import numpyro.distributions as dist

from garchzoo.data.implied import IMPLIED
from garchzoo.models.implied import ImpliedLaw
from garchzoo.models.parts import Parameter, Scale
from garchzoo.models.regression import Regression
from garchzoo.runtime.arrays import Params, Regressors, Scalar

#: Over many assets, the power of the VIX rises by so much with its closeness to their returns.
POWER_BY_CLOSENESS = 1.2


class ImpliedState(NamedTuple):
    """The implied volatility's law, and yesterday's v."""

    law: ImpliedLaw
    gap: Scalar


class Scaling(NamedTuple):
    """The factor that the columns of a `regression` and any `implied` volatility make. Only that has a state."""

    regression: Regression = Regression("scale", ())
    implied: bool = False

    @property
    def is_used(self) -> bool:
        return self.implied or bool(self.regression.columns)

    @property
    def measures(self) -> tuple[str, ...]:
        return (IMPLIED,) * self.implied

    def parameters(self) -> list[Parameter]:
        """None has a role, so they get their values before the intercept, whose units depend on them."""
        coefficients = [dataclasses.replace(each, role=None) for each in self.regression.signed_coefficients(0.5, 0)]
        power = Parameter("implied_power", dist.Normal(0.0, 0.5), 0.15, units=_power_units)
        return coefficients + [power] * self.implied

    def centred(self, intercept: Parameter) -> Parameter:
        """The equation's intercept, with a default prior for the returns as they are once the usual factor is out."""

        def units(params: Params, scale: Scale) -> tuple[Scalar, Scalar]:
            sd = scale.sd / self.root(params, None, scale.regressor_mean)
            return intercept.shift_and_factor(params, scale._replace(sd=sd))

        return dataclasses.replace(intercept, units=units) if self.regression.columns else intercept

    def start(self, scale: Scale) -> ImpliedState | None:
        return ImpliedState(scale.implied or ImpliedLaw(), 0.0) if self.implied else None

    def root(self, params: Params, state: ImpliedState | None, x: Regressors) -> Scalar:
        """The square root of the factor on a day with the regressors `x`."""
        if state is None and not self.regression.columns:
            return 1.0
        from_implied = 0.0 if state is None else params["implied_power"] * state.gap
        return jnp.exp(self.regression.total(params, x) / 2 + from_implied)

    def step(self, state: ImpliedState | None, x: Regressors) -> ImpliedState | None:
        return state and state._replace(gap=state.law.gap(x[IMPLIED]))

    def measures_given(self, state: ImpliedState | None, u: Scalar, noise: Scalar) -> Regressors:
        return {} if state is None else {IMPLIED: state.law.after(state.gap, u, noise)}


def _power_units(params: Params, scale: Scale) -> tuple[Scalar, Scalar]:
    return POWER_BY_CLOSENESS * (scale.implied or ImpliedLaw()).closeness, 1.0
