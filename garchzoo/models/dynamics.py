"""The interface between a model and everything that is done with it."""

from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import jax.numpy as jnp
import numpy as np

from garchzoo.arrays import Array, Columns, Params, Regressors, Scalar
from garchzoo.models.conditional import Conditional
from garchzoo.models.data import Data, Day
from garchzoo.models.parts import Parameter, Piece, with_role

State = TypeVar("State")


class DensityFactors(NamedTuple, Generic[State]):
    """A day's log density, in a form that lets the likelihood take one log for many days:

    constant + term + sum_k powers[k] * log(factors[k]),  where  term, factors = of(state, day).
    """

    constant: Scalar
    powers: tuple[Scalar, ...]
    of: Callable[[State, Day], tuple[Scalar, tuple[Scalar, ...]]]


class LongRun(NamedTuple):
    """What is known of the long-run law. A moment that does not exist is inf, and one with no formula is NaN.

    Attributes:
        decay_rate: The factor by which the slowest part of a shock shrinks in a day.
        weakly_stationary, strictly_stationary: 1 or 0.
        variance, kurtosis: Of the residual, unconditionally.
        conditional_kurtosis: Of one day's law.
    """

    decay_rate: Scalar = np.nan
    weakly_stationary: Scalar = np.nan
    strictly_stationary: Scalar = np.nan
    variance: Scalar = np.nan
    kurtosis: Scalar = np.nan
    conditional_kurtosis: Scalar = np.nan


class Dynamics(Piece, Generic[State]):
    """A model without its priors: a recursion that gives the law of today's return, given the past.

    The likelihood, volatility, simulation, forecasts, risk, backtests and updating all come from `init`, `predict` and
    `update`. Give those three and `parameters`, and fit the model as `gz.Model(dynamics)`. Write the methods in
    `jax.numpy`, for one day. In all of them `params` holds one value for each parameter, `data` describes the series,
    and `x` holds the day's regressors. The `state` may be any pytree of floating-point numbers.

    Every other method is optional. A fast path that is not offered is replaced by the general one, which gives the
    same figures, and a figure that is not known is NaN.

    Attributes:
        parameters: The `gz.Parameter` objects, in the order in which results list them.
        regressors: The names of the columns that `predict` and `update` read from `x`.
        lags: How many first returns the likelihood conditions on. `init` finds them in `data.first`.
        unrolled: Whether the fast likelihood writes out a block of days as one expression. Set it to False where each
            day waits on an exponential of the last day's state: a plain loop is then faster.

    Examples:
        >>> import numpyro.distributions as dist
        >>> class Smoothed(gz.Dynamics):
        ...     parameters = (gz.Parameter("decay", dist.Uniform(0.0, 1.0), guess=0.9),)
        ...     def init(self, params, data):
        ...         return data.h1
        ...     def predict(self, params, h, x):
        ...         return gz.LocationScale(0.0, h, gz.Normal(), {})
        ...     def update(self, params, h, y, x):
        ...         return params["decay"] * h + (1 - params["decay"]) * y**2
        >>> round(gz.Model(Smoothed()).log_likelihood([1.0, -1.0] * 5, {"decay": 0.94}), 3)
        -14.189
    """

    parameters: tuple[Parameter, ...]
    regressors: tuple[str, ...] = ()
    lags: int = 0
    unrolled: bool = True

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters' names."""
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def variance_regressors(self) -> tuple[str, ...]:
        """Those of the regressors that can move the variance."""
        return self.regressors

    def init(self, params: Params, data: Data) -> State:
        """Return the state before the first day. `data.h1` is the first variance, and `data.scale` has the moments."""
        raise NotImplementedError

    def predict(self, params: Params, state: State, x: Regressors) -> Conditional:
        """Return the law of today's return, given the `state` and today's regressors `x`."""
        raise NotImplementedError

    def update(self, params: Params, state: State, y: Scalar, x: Regressors) -> State:
        """Return the state after today's return `y`, from the `state` before it and today's regressors `x`."""
        raise NotImplementedError

    # What a model may know about itself.

    def persistence(self, params: Params) -> Scalar:
        """Return the share of a shock that is expected to survive a day. `stationary=True` keeps it below 1."""
        return np.nan

    def inertia(self, params: Params) -> Scalar:
        """Return the share of the variance that survives a day without a shock. It only helps the sampler."""
        return sum(params[parameter.name] for parameter in with_role(self.parameters, "memory"))

    def level_units(self, params: Params, shift: Scalar, factor: Scalar) -> tuple[Scalar, Scalar]:
        """Return the shift and factor for which (intercept - shift) / factor measures the long-run level.

        `shift` and `factor` are the intercept's own units, and `params` holds the other parameters. For GARCH the
        measure is the long-run variance over the sample variance, and for EGARCH it is the log of that ratio.
        """
        return shift, factor * (1 - self.persistence(params))

    def has_linear_weights(self) -> bool:
        """Return whether there are weights, persistence really rises linearly with them, and so bounds each."""
        lows = [parameter.low for parameter in self.parameters if parameter.weight]
        return bool(lows) and None not in lows[1:] and _rises_linearly(self.persistence, self.parameters)

    def long_run(self, params: Params, x: Regressors) -> LongRun:
        """Return the figures of `fit.derived`, with the regressors held at `x`."""
        return LongRun(decay_rate=self.persistence(params))

    def check_regressors(self, x: Columns, *, is_sample: bool) -> None:
        """Raise an InputError for regressors `x` that the model cannot use or, if `is_sample`, cannot learn from."""

    # Other starts and steps.

    def init_at(self, params: Params, data: Data, variance: Scalar) -> State:
        """Return a state in which today's variance is `variance`, from which the news impact curve starts."""
        return self.init(params, data._replace(h1=variance))

    def init_without_returns(self, params: Params, data: Data, *, has_start: bool) -> State:
        """Return the state from which `Model.simulate` starts. Unless the model `has_start`, `data.h1` is 1."""
        return self.init(params, data)

    def update_in_forecast(self, params: Params, state: State, y: Scalar, x: Regressors) -> State:
        """Return the state after a simulated return `y` in a forecast. By default this is `update`."""
        return self.update(params, state, y, x)

    # Fast paths.

    def density_factors(self, params: Params, unit: Scalar) -> DensityFactors[State]:
        """Return each day's density as factors for the blocked likelihood.

        Residuals should be multiplied by `unit` inside the factors, to keep their products in range.
        """
        return DensityFactors(0.0, (), lambda state, day: (self.predict(params, state, day.x).log_density(day.y), ()))

    def expected_variances(self, params: Params, state: State, days: Day) -> Array | None:
        """Return the exact expectation of the conditional variance on each of the coming `days`, or None."""
        return None

    def expected_returns(self, params: Params, state: State, days: Day) -> tuple[Array, Array] | None:
        """Return the exact expected return on each of the coming `days`, or None.

        With it comes the effect on each of those returns of a unit residual on the first day.
        """
        return None


def _rises_linearly(persistence: Callable[[Params], Scalar], parameters: tuple[Parameter, ...]) -> bool:
    """Try `persistence` at the guesses, and after raising each weight and then all of them by a few amounts."""
    start = {parameter.name: jnp.asarray(parameter.guess) for parameter in parameters}
    weights = [parameter.name for parameter in parameters if parameter.weight]

    def rise(names: list[str], step: float) -> float:
        return float(persistence(start | {name: start[name] + step for name in names}) - persistence(start))

    slopes = [rise([name], 1.0) for name in weights]
    tried = [*([name] for name in weights), weights]
    return all(slope > 0 for slope in slopes) and all(
        np.allclose([rise(names, step) / step for names in tried], [*slopes, sum(slopes)], rtol=1e-6)
        for step in (0.03, 0.3)
    )
