"""The log-linear Realized GARCH, which learns each day's variance from a realized measure."""

from typing import NamedTuple

import jax.numpy as jnp
import numpyro.distributions as dist

from garchzoo.exceptions import InputError
from garchzoo.models.errors import Errors
from garchzoo.models.errors.normal import LOG_ROOT_TWO_PI
from garchzoo.models.parts import Parameter, Scale
from garchzoo.models.variance.base import Variance, checked_measure
from garchzoo.runtime.arrays import Columns, Params, Regressors, Scalar


class RealizedState(NamedTuple):
    """Today's log h, and the logs of today's and yesterday's measures. Until it is seen, today's is as expected."""

    log_h: Scalar
    today: Scalar
    yesterday: Scalar


class RealizedGARCH(Variance[RealizedState]):
    """log h_t = omega + beta log h_(t-1) + gamma1 log x_(t-1) + gamma2 log x_(t-2)  (Hansen, Huang and Shek 2012).

    The realized measure x follows log x_t = xi + phi log h_t + tau1 z_t + tau2 (z_t^2 - 1) + N(0, var_u). The
    likelihood is that of the returns and log x together. Forecasts simulate x, and the evidence and the scores are
    those of the returns alone, so they compare with other models'.

    On the day before the sample, log x has its expected value. The persistence is beta + phi (gamma1 + gamma2).

    Args:
        measure: The column of `regressors=` that holds each day's own measure, such as a realized variance.

    Examples:
        >>> gz.Model(gz.RealizedGARCH(measure="rk"), mean=gz.ZeroMean()).parameters
        ('omega', 'beta', 'gamma1', 'gamma2', 'phi', 'xi', 'tau1', 'tau2', 'var_u')
    """

    logarithmic = True
    costly = True
    common_names = ("phi",)

    def __init__(self, measure: str = "rk") -> None:
        self.measure = checked_measure(measure)

    @property
    def measures(self) -> tuple[str, ...]:
        return (self.measure,)

    @property
    def prior_key(self) -> str:
        return "RealizedGARCH()"

    def parameters(self) -> tuple[Parameter, ...]:
        def omega_units(params: Params, scale: Scale) -> tuple[Scalar, Scalar]:
            gammas = params["gamma1"] + params["gamma2"]
            return 2 * jnp.log(scale.sd) * (1 - params["beta"] - self._feedback(params)) - gammas * params["xi"], 1.0

        def xi_units(params: Params, scale: Scale) -> tuple[Scalar, Scalar]:
            return jnp.log(scale.regressor_mean[self.measure]) - 2 * params[self.own("phi")] * jnp.log(scale.sd), 1.0

        def least_beta(params: Params) -> Scalar:
            return -1 - self._feedback(params)

        return (
            Parameter("omega", dist.Normal(0.0, 0.25), 0.0, units=omega_units, role="intercept"),
            Parameter("beta", dist.Normal(0.6, 0.3), 0.6, low=least_beta, weight=True, role="memory"),
            Parameter("gamma1", dist.Normal(0.4, 0.4), 0.35),
            Parameter("gamma2", dist.Normal(0.0, 0.25), 0.0),
            Parameter(self.own("phi"), dist.LogNormal(0.0, 0.5), 1.0),
            Parameter("xi", dist.Normal(0.0, 1.0), 0.0, units=xi_units),
            Parameter("tau1", dist.Normal(0.0, 0.25), 0.0),
            Parameter("tau2", dist.Normal(0.0, 0.25), 0.05),
            Parameter("var_u", dist.LogNormal(-1.5, 1.5), 0.2, low=0.0),
        )

    def check_measures(self, x: Columns) -> None:
        if (count := (x[self.measure] <= 0).sum()) > 0:
            raise InputError(
                f"The realized measure {self.measure!r} is zero or negative on {count:,} of the days, and the model "
                "takes its log. Pass the measure itself and not its log, and drop days without trading."
            )

    def _feedback(self, params: Params) -> Scalar:
        """How much of log h returns to it by way of the measure."""
        return params[self.own("phi")] * (params["gamma1"] + params["gamma2"])

    def _usual_measure(self, params: Params, log_h: Scalar) -> Scalar:
        return params["xi"] + params[self.own("phi")] * log_h

    def start(self, params: Params, h: Scalar, errors: Errors) -> RealizedState:
        usual = self._usual_measure(params, jnp.log(h))
        return RealizedState(jnp.log(h), usual, usual)

    def variance(self, params: Params, state: RealizedState) -> Scalar:
        return jnp.exp(state.log_h)

    def measured(self, state: RealizedState, x: Regressors) -> RealizedState:
        return state._replace(today=jnp.log(jnp.where(x[self.measure] > 0, x[self.measure], 1.0)))  # padding is zero

    def step(self, params: Params, state: RealizedState, u: Scalar) -> RealizedState:
        news = params["gamma1"] * state.today + params["gamma2"] * state.yesterday
        log_h = params["omega"] + params["beta"] * state.log_h + news
        return RealizedState(log_h, self._usual_measure(params, log_h), state.today)

    def _expected_measure(self, params: Params, state: RealizedState, u: Scalar, errors: Errors) -> Scalar:
        z = u * jnp.exp(-state.log_h / 2) * errors.variance(params) ** -0.5
        return self._usual_measure(params, state.log_h) + params["tau1"] * z + params["tau2"] * (z**2 - 1)

    def measure_log_density(
        self, params: Params, state: RealizedState, u: Scalar, x: Regressors, errors: Errors
    ) -> Scalar:
        gap = self.measured(state, x).today - self._expected_measure(params, state, u, errors)
        return -LOG_ROOT_TWO_PI - 0.5 * (jnp.log(params["var_u"]) + gap**2 * (1 / params["var_u"]))

    def measures_given(
        self, params: Params, state: RealizedState, u: Scalar, noise: Scalar, errors: Errors
    ) -> Regressors:
        expected = self._expected_measure(params, state, u, errors)
        return {self.measure: jnp.exp(expected + jnp.sqrt(params["var_u"]) * noise)}

    def persistence(self, params: Params, errors: Errors) -> Scalar:
        return params["beta"] + self._feedback(params)

    def decay_rate(self, params: Params, errors: Errors) -> Scalar:
        """Return the size of the larger root of log h's autoregression, which has two lags."""
        second = params[self.own("phi")] * params["gamma2"]
        half = (self.persistence(params, errors) - second) / 2
        return jnp.abs(jnp.abs(half) + jnp.sqrt(half**2 + second + 0j))

    def resting_variance(self, params: Params, errors: Errors) -> Scalar:
        constant = params["omega"] + (params["gamma1"] + params["gamma2"]) * params["xi"]
        return jnp.exp(constant / (1 - self.persistence(params, errors)))
