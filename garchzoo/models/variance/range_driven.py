"""A score-driven equation that also learns from each day's high and low."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpyro.distributions as dist

from garchzoo.data.bars import SQUARED_RANGE
from garchzoo.exceptions import InputError
from garchzoo.models.errors import Errors
from garchzoo.models.parts import Parameter, Scale
from garchzoo.models.variance.base import Variance, checked_measure
from garchzoo.models.variance.score_driven import log_sd_units
from garchzoo.runtime.arrays import Columns, Params, Regressors, Scalar
from garchzoo.runtime.powers import fast_log

#: The slope c and the standard deviation of the surprise, as pooled over many assets.
RANGE_LAW, REALIZED_LAW = (0.5, 0.3), (0.15, 0.25)
LARGEST_SIZE, USUAL_SIZE, LARGEST_SURPRISE = 2.5, 0.72, 1.0


class RangeState(NamedTuple):
    """Today's `measure`, which is 0 until it is seen, the two components, and the log of sqrt(h)."""

    measure: Scalar
    slow: Scalar
    fast: Scalar
    log_sd: Scalar


class RangeDriven(Variance[RangeState]):
    """log sqrt(h_t) = omega + d1_t + d2_t,  a score-driven equation that also learns from each day's range.

        d_i,t+1 = beta_i d_i,t + alpha s_t - gamma l_t + kappa_i e_t
        e_t = log(range_t / sqrt(h_t)) - xi - c min(|z_t|, 2.5),  kept between -1 and 1

    s_t and l_t are the scores of the day's volatility and of its location, so a positive gamma is the leverage effect.
    e_t is the surprise in the range, given the size of the return. It is 0 on a day without a range, and forecasts draw
    it from a normal law. The likelihood is that of the returns alone, which forecasts better than a joint one.

    l_t is -d log f(z) / dz, and under t errors both scores are bounded. The slope c is 0.5, and the surprise's standard
    deviation in a forecast is 0.3. For a realized variance they are 0.15 and 0.25. These constants were pooled over
    many assets. Both components start at zero, so the first variance holds for one day only.

    Args:
        measure: A column of `regressors=` with each day's realized variance, whose root then takes the range's place.
            By default the range comes from the bars that are fitted.

    Examples:
        >>> gz.Model(gz.RangeDriven(), mean=gz.ZeroMean()).parameters
        ('omega', 'alpha', 'gamma', 'kappa1', 'kappa2', 'xi', 'beta1', 'beta2')
    """

    logarithmic = True
    costly = True
    _learns_one_normal = True

    def __init__(self, measure: str = SQUARED_RANGE) -> None:
        self.measure = checked_measure(measure)

    @property
    def measures(self) -> tuple[str, ...]:
        return (self.measure,)

    @property
    def prior_key(self) -> str:
        return "RangeDriven()" if self.measure == SQUARED_RANGE else "RangeDriven() on a realized variance"

    @property
    def _law(self) -> tuple[float, float]:
        return RANGE_LAW if self.measure == SQUARED_RANGE else REALIZED_LAW

    def parameters(self) -> tuple[Parameter, ...]:
        def xi_units(params: Params, scale: Scale) -> tuple[Scalar, Scalar]:
            return scale.log_mean[self.measure] / 2 - jnp.log(scale.sd) - self._law[0] * USUAL_SIZE, 0.3

        # Returns say little about so many weights, so even the flat set keeps each near its usual size.
        slow = dist.Beta(60.0, 1.0)
        return (
            Parameter("omega", dist.Normal(0.0, 0.25), 0.0, units=log_sd_units, role="intercept"),
            Parameter("alpha", dist.LogNormal(-4.0, 0.8), 0.02, low=0.0),
            Parameter("gamma", dist.Normal(0.0, 1.0), 0.0, units=lambda params, scale: (0.0, 0.04)),
            Parameter("kappa1", dist.LogNormal(-3.5, 0.8), 0.03, low=0.0),
            Parameter("kappa2", dist.LogNormal(-2.0, 0.6), 0.1, low=0.0),
            Parameter("xi", dist.Normal(0.0, 1.0), 0.3, units=xi_units),
            Parameter("beta1", slow, 0.99, low=lambda params: params["beta2"], weight=True, role="memory"),
            Parameter("beta2", dist.Beta(12.0, 3.0), 0.85, low=0.0, high=1.0),
        )

    def check_measures(self, x: Columns) -> None:
        if (count := (x[self.measure] < 0).sum()) > 0:
            raise InputError(
                f"The measure {self.measure!r} is negative on {count:,} of the days. Pass the variance itself and not "
                "its log, with 0 on a day that has none."
            )

    def start(self, params: Params, h: Scalar, errors: Errors) -> RangeState:
        """Return the state in which h is `h` for today alone, and both components are zero."""
        return RangeState(0.0, 0.0, 0.0, jnp.log(h) / 2)

    def variance(self, params: Params, state: RangeState) -> Scalar:
        return jnp.exp(state.log_sd) ** 2

    def measured(self, state: RangeState, x: Regressors) -> RangeState:
        return state._replace(measure=x[self.measure])

    def step_under(self, params: Params, state: RangeState, u: Scalar, errors: Errors) -> RangeState:
        z, is_seen = jnp.asarray(u / jnp.exp(state.log_sd), float), state.measure > 0
        location = -jax.jvp(lambda z: errors.log_density(params, z), (z,), (jnp.ones_like(z),))[1]
        gap = fast_log(jnp.where(is_seen, state.measure, 1.0)) / 2 - self._expected_log_range(params, state, z)
        surprise = jnp.where(is_seen, jnp.clip(gap, -LARGEST_SURPRISE, LARGEST_SURPRISE), 0.0)
        news = params["alpha"] * (z * location - 1) - params["gamma"] * location
        slow = params["beta1"] * state.slow + news + params["kappa1"] * surprise
        fast = params["beta2"] * state.fast + news + params["kappa2"] * surprise
        return RangeState(0.0, slow, fast, params["omega"] + slow + fast)

    def _expected_log_range(self, params: Params, state: RangeState, z: Scalar) -> Scalar:
        return state.log_sd + params["xi"] + self._law[0] * jnp.minimum(jnp.abs(z), LARGEST_SIZE)

    def measures_given(self, params: Params, state: RangeState, u: Scalar, noise: Scalar, errors: Errors) -> Regressors:
        expected = self._expected_log_range(params, state, u / jnp.exp(state.log_sd))
        return {self.measure: jnp.exp(2 * (expected + self._law[1] * noise))}

    def persistence(self, params: Params, errors: Errors) -> Scalar:
        return params["beta1"]

    def resting_variance(self, params: Params, errors: Errors) -> Scalar:
        """Return the h at which both components are zero."""
        return jnp.exp(2 * params["omega"])

    def level_units(self, params: Params, errors: Errors, shift: Scalar, factor: Scalar) -> tuple[Scalar, Scalar]:
        return shift, factor
