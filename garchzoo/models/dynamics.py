"""The interface between a model and everything that is done with it."""

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeVar

import jax.numpy as jnp
import numpy as np

from garchzoo.arrays import Array, Columns, Flag, Params, Regressors, Scalar
from garchzoo.exceptions import InputError
from garchzoo.models.conditional import Conditional
from garchzoo.models.data import Data, Day
from garchzoo.models.parts import Parameter, Piece, with_role

if TYPE_CHECKING:
    from garchzoo.models.means import Mean
    from garchzoo.models.regression import Regression

State = TypeVar("State")


class DensityFactors(NamedTuple, Generic[State]):
    """A day's log density, in a form that lets the likelihood take one log for many days:

    constant + term + sum_k powers[k] * log(factors[k]),  where  term, factors = of(state, day).

    A model whose `update` needs that density too may give the same step as `after(state, day)`, to share the work.
    """

    constant: Scalar
    powers: tuple[Scalar, ...]
    of: Callable[[State, Day], tuple[Scalar, tuple[Scalar, ...]]]
    after: Callable[[State, Day], State] | None = None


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


class Filtered(NamedTuple, Generic[State]):
    """The `state` after a stretch of days, and each day's law and log density, stacked."""

    state: State
    laws: Conditional
    log_densities: Array


class PriorPart(NamedTuple):
    """Parameters that have a learned prior together.

    Attributes:
        key: What a set of priors calls the part.
        is_equation: Whether it is a variance equation. Unless those have learned priors, no part takes one.
        like: The key of the figures that stand in where the set has none for exactly these parameters.
        names_there: What those figures call each of the parameters, where that differs.
    """

    key: str
    parameters: tuple[Parameter, ...]
    is_equation: bool = False
    like: str | None = None
    names_there: Mapping[str, str] = {}


class RegimeFigures(NamedTuple):
    """For each regime, the expected days of a stay, its share of all days, and its long-run variance."""

    duration: Array
    share: Array
    variance: Array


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
        measures: Those of the regressors that are seen only at the end of their day, and that the model can simulate.
        hidden_regimes: The number of regimes. With several, samplers search for several modes.
        integrated: Whether persistence is 1 by construction, so that stationarity sets no bound.
        days_at_once: If the model gives `filter_stretch`, the number of days that it best takes at once.
        starts_blind: Whether `init` leaves `data.days` unread, so that one program can serve series of any length.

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
    measures: tuple[str, ...] = ()
    hidden_regimes: int = 1
    integrated: bool = False
    days_at_once: int = 0
    starts_blind: bool = False

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters' names."""
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def variance_regressors(self) -> tuple[str, ...]:
        """Those of the regressors that can move the variance, apart from realized measures."""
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

    def with_parts(self, mean: "Mean | None", start: str, regressions: tuple["Regression", ...]) -> "Dynamics":
        """Return the model with the `mean`, `start` and `regressions` that `gz.Model` was given, or refuse them."""
        if mean or start != "given" or any(regression.columns for regression in regressions):
            raise InputError(
                f"{self!r} is a whole model. Leave out errors, mean and the regressors' names, and let start be "
                '"sample" or a number.'
            )
        return self

    # The region that is sampled, and its priors.

    @property
    def in_turn(self) -> list[Parameter]:
        """The parameters in the order in which they get their values."""

        def turn(parameter: Parameter) -> tuple[bool, ...]:
            role = parameter.role
            return role != "shape", role in ("location", "intercept"), role == "regression", parameter.weight

        return sorted(self.parameters, key=turn)

    def weight_ceiling(self, params: Params, weight: str, free: Collection[str]) -> Scalar:
        """Return the value of a `weight` at which persistence is 1, with the later `free` weights at their least."""
        weights = [parameter for parameter in self.parameters if parameter.weight and parameter.name in free]

        def persistence(value: float) -> Scalar:
            trial = {**params, weight: value}
            for later in weights[[each.name for each in weights].index(weight) + 1 :]:
                low = later.bounds(trial)[0]
                assert low is not None, "`has_linear_weights` asks every weight for a lower bound"
                trial[later.name] = low
            return self.persistence(trial)

        at_zero = persistence(0.0)
        return (1 - at_zero) / (persistence(1.0) - at_zero)

    def label_floor(self, params: Params, name: str) -> Scalar | None:
        """Return the value above which the parameter `name` must lie for labels to be in order, or None."""
        return None

    def is_plausible(self, params: Params, data: Data, given: Collection[str]) -> Flag:
        """Return whether the default priors allow `params`. The parameters in `given` have a user's priors instead."""
        return True

    @property
    def has_walls(self) -> bool:
        """Whether `admits` or `is_plausible` rules out values that a search is likely to meet."""
        return False

    def prior_parts(self) -> Iterator[PriorPart]:
        """Return the groups of parameters for which a prior may be learned."""
        yield PriorPart(repr(self), self.parameters, is_equation=True)

    # Realized measures and regimes.

    def measure_log_density(self, params: Params, state: State, y: Scalar, x: Regressors) -> Scalar:
        """Return the log density of the measures in `x`, given the `state` before today and today's return `y`."""
        return 0.0

    def measures_given(
        self, params: Params, state: State, y: Scalar, x: Regressors, noise: Array, *, is_forecast: bool
    ) -> Regressors:
        """Return today's measures, given its return `y` and two standard normal numbers, `noise`.

        If it `is_forecast`, an extreme return may be treated as in `update_in_forecast`.
        """
        return {}

    def regime_figures(self, params: Params) -> RegimeFigures:
        """Return what the parameters say of each regime, in a model that has several."""
        raise NotImplementedError

    def regime_probabilities(self, params: Params, data: Data, kind: str) -> Array:
        """Return (day, regime) probabilities of this `kind`: "predicted", "filtered" or "smoothed"."""
        raise NotImplementedError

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

    def filter_stretch(self, params: Params, state: State, days: Day, count: Array) -> Filtered[State]:
        """Return the `state` moved at once through the first `count` of these `days`, given `days_at_once`."""
        raise NotImplementedError

    def looking_ahead(self, state: State, days: int) -> State:
        """Return the `state` of one or many draws without whatever has no effect within so many `days`."""
        return state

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
