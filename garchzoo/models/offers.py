"""What a model may offer beyond its recursion, in groups. Nothing is asked of a model that it has not offered.

The methods' arguments are those of `Dynamics`, which inherits all the groups.
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Generic, NamedTuple, TypeVar

import jax.numpy as jnp
import numpy as np

from garchzoo.models.conditional import Conditional
from garchzoo.models.data import Data, Day
from garchzoo.models.parts import Parameter, with_role
from garchzoo.runtime.arrays import Array, Flag, Params, Regressors, Scalar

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
        is_one_normal: Whether the prior to learn is one normal law, and not a mixture with wide components.
    """

    key: str
    parameters: tuple[Parameter, ...]
    is_equation: bool = False
    like: str | None = None
    names_there: Mapping[str, str] = {}
    is_one_normal: bool = False


class RegimeFigures(NamedTuple):
    """For each regime, the expected days of a stay, its share of all days, and its long-run variance."""

    duration: Array
    share: Array
    variance: Array


class Persistence:
    """How long a shock lasts. `stationary=True` and `fit.derived` rest on this.

    Attributes:
        integrated: Whether persistence is 1 by construction, so that stationarity sets no bound.
    """

    parameters: tuple[Parameter, ...]
    integrated: bool = False

    def persistence(self, params: Params) -> Scalar:
        """Return the share of a shock that is expected to survive a day. `stationary=True` keeps it below 1."""
        return np.nan

    def long_run(self, params: Params, x: Regressors) -> LongRun:
        """Return the figures of `fit.derived`, with the regressors held at `x`."""
        return LongRun(decay_rate=self.persistence(params))

    def has_linear_weights(self) -> bool:
        """Return whether there are weights, persistence really rises linearly with them, and so bounds each."""
        lows = [parameter.low for parameter in self.parameters if parameter.weight]
        return bool(lows) and None not in lows[1:] and _rises_linearly(self.persistence, self.parameters)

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


class Region(Persistence):
    """The region of the parameters that is sampled, the coordinates in which that is done, and their priors."""

    @property
    def in_turn(self) -> list[Parameter]:
        """The parameters in the order in which they get their values."""

        def turn(parameter: Parameter) -> tuple[bool, ...]:
            role = parameter.role
            return role != "shape", role in ("location", "intercept"), role == "regression", parameter.weight

        return sorted(self.parameters, key=turn)

    def is_plausible(self, params: Params, data: Data, given: Collection[str]) -> Flag:
        """Return whether the default priors allow `params`. The parameters in `given` have a user's priors instead."""
        return True

    @property
    def has_hard_constraints(self) -> bool:
        """Whether `admits` or `is_plausible` rules out values that a search is likely to meet."""
        return False

    def inertia(self, params: Params) -> Scalar:
        """Return the share of the variance that survives a day without a shock. It only helps the sampler."""
        return sum(params[parameter.name] for parameter in with_role(self.parameters, "memory"))

    def level_units(self, params: Params, shift: Scalar, factor: Scalar) -> tuple[Scalar, Scalar]:
        """Return the shift and factor for which (intercept - shift) / factor measures the long-run level.

        `shift` and `factor` are the intercept's own units, and `params` holds the other parameters. For GARCH the
        measure is the long-run variance over the sample variance, and for EGARCH it is the log of that ratio.
        """
        return shift, factor * (1 - self.persistence(params))

    def prior_parts(self) -> Iterator[PriorPart]:
        """Return the groups of parameters for which a prior may be learned."""
        yield PriorPart(repr(self), self.parameters, is_equation=True)


class Measures(Generic[State]):
    """Realized measures.

    Attributes:
        measures: Those of the regressors that are seen only at the end of their day, and that the model can simulate.
    """

    measures: tuple[str, ...] = ()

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


class Regimes:
    """Hidden regimes.

    Attributes:
        hidden_regimes: The number of regimes. With several, samplers search for several modes.
    """

    hidden_regimes: int = 1

    def label_floor(self, params: Params, name: str) -> Scalar | None:
        """Return the value above which the parameter `name` must lie for labels to be in order, or None."""
        return None

    def regime_figures(self, params: Params) -> RegimeFigures:
        """Return what the parameters say of each regime, in a model that has several."""
        raise NotImplementedError

    def regime_probabilities(self, params: Params, data: Data, kind: str) -> Array:
        """Return (day, regime) probabilities of this `kind`: "predicted", "filtered" or "smoothed"."""
        raise NotImplementedError


class FastPaths(Generic[State]):
    """Quicker ways to the figures that `init`, `predict` and `update` give.

    Attributes:
        unrolled: Whether the fast likelihood writes out a block of days as one expression. Set it to False where each
            day waits on an exponential of the last day's state: a plain loop is then faster.
        days_at_once: If the model gives `filter_stretch`, the number of days that it best takes at once.
        init_ignores_days: Whether `init` leaves `data.days` unread, so that one program can serve series of any length.
    """

    unrolled: bool = True
    days_at_once: int = 0
    init_ignores_days: bool = False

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
