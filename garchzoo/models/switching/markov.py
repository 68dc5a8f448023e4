"""Markov-switching GARCH, after Haas, Mittnik and Paolella (2004)."""

import copy
import dataclasses
import functools
import itertools
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import NamedTuple, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
from jax.scipy.special import ndtr
from numpyro.distributions import Distribution

from garchzoo.exceptions import InputError
from garchzoo.models import likelihood
from garchzoo.models.composed import Composed, ComposedState, checked_parts
from garchzoo.models.conditional import FiniteMixture
from garchzoo.models.data import Data, Day
from garchzoo.models.dynamics import Dynamics
from garchzoo.models.errors import Errors, Normal
from garchzoo.models.means import ConstantMean, Mean
from garchzoo.models.offers import DensityFactors, Filtered, LongRun, PriorPart, RegimeFigures
from garchzoo.models.parts import Parameter, PriorKey, checked_order
from garchzoo.models.regression import Regression
from garchzoo.models.switching import regime_chain
from garchzoo.models.switching.regime_chain import Densities, Probabilities
from garchzoo.models.switching.regime_parameters import RegimeParameters
from garchzoo.models.variance import GARCH, Variance
from garchzoo.runtime.arrays import Array, Columns, Flag, Params, Regressors, Scalar
from garchzoo.runtime.powers import fast_log

MAX_REGIMES = 4
# After so many days without a shock, the default priors allow a regime's density to reach at most this many times
# one over the sample's standard deviation. That is a normal law with a tenth of that standard deviation.
QUIET_DAYS = 3
HIGHEST_PEAK = 4.0

Result = TypeVar("Result")


class SwitchingState(NamedTuple):
    """Each regime's own state, and the probability that today is in it."""

    each: tuple[ComposedState, ...]
    probabilities: Probabilities


Weigher: TypeAlias = Callable[[SwitchingState, Scalar, Regressors, bool], Densities]


@dataclass(frozen=True, repr=False)
class MarkovSwitching(Dynamics[SwitchingState]):
    """A hidden Markov chain picks each day's regime, and each regime has its own variance equation and error law.

    Every regime's variance is updated by every return, as in Haas, Mittnik and Paolella (2004), so the likelihood is
    exact. The regimes are numbered from the calmest to the wildest, by the variance at which each would rest. p11 is
    the probability that regime 1 is followed by regime 1. The name "ms2-gjr-t" stands for two regimes of "gjr-t".

    Args:
        variance: The equation that each regime follows, with parameters of its own.
        errors: The error law, likewise.
        regimes: The number of regimes, from 2 to 4.
        mean: The conditional mean, whose parameters are the same in every regime. By default `gz.ConstantMean()`.
        shared: The names of further parameters that are the same in every regime, such as "nu".

    Examples:
        >>> gz.Model(gz.MarkovSwitching(gz.GARCH(), gz.StudentT(), shared="nu")).parameters
        ('mu', 'omega1', 'alpha1', 'beta1', 'omega2', 'alpha2', 'beta2', 'nu', 'p11', 'p22')
    """

    variance: Variance = field(default_factory=GARCH)
    errors: Errors = field(default_factory=Normal)
    regimes: int = 2
    _: KW_ONLY
    mean: Mean | None = None
    shared: str | Sequence[str] = ()
    _single: Composed = field(init=False)

    costly = True
    unrolled = False
    has_hard_constraints = True

    def __post_init__(self) -> None:
        regimes = checked_order("regimes", self.regimes, 2, MAX_REGIMES, "Use 2, 3 or 4.")
        shared = tuple(self.shared) if isinstance(self.shared, list | tuple | set) else (self.shared,)
        if not all(isinstance(name, str) for name in shared):
            raise InputError(f'shared takes the names of parameters, as in shared=["nu"], and not {self.shared!r}.')
        vars(self).update(regimes=regimes, shared=tuple(sorted(set(shared))))
        self._wrap(Composed(*checked_parts(self.mean or ConstantMean(), self.variance, self.errors)))

    def _wrap(self, single: Composed) -> None:
        layout = RegimeParameters(single, self.regimes, tuple(self.shared))
        with jax.ensure_compile_time_eval(), jax.enable_x64(True):
            vars(self).update(_single=single, _layout=layout, parameters=layout.listed())
        alike = ("regressors", "measures", "lags", "days_at_once", "integrated")
        vars(self).update({name: getattr(single, name) for name in alike}, hidden_regimes=self.regimes)

    def with_parts(self, mean: Mean | None, start: str, regressions: tuple[Regression, ...]) -> "MarkovSwitching":
        if mean and self.mean:
            raise InputError("The mean is given twice. Pass it to gz.MarkovSwitching or to gz.Model, and not to both.")
        parts = checked_parts(mean or self._single.mean, self.variance, self.errors)
        changed = copy.copy(self)
        in_mean, in_variance = regressions
        changed._wrap(Composed(*parts, start, in_mean, in_variance))
        return changed

    def __getstate__(self) -> dict[str, object]:
        """The parameters hold functions, so they are made again and not pickled."""
        return {each.name: getattr(self, each.name) for each in dataclasses.fields(self)}

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self._wrap(self._single)

    def __repr__(self) -> str:
        options = {"regimes": self.regimes, "mean": self.mean, "shared": self.shared}
        given = ", ".join(f"{name}={value!r}" for name, value in options.items() if value)
        return f"MarkovSwitching({self.variance!r}, {self.errors!r}, {given})"

    @property
    def init_ignores_days(self) -> bool:  # type: ignore[override]
        return self._single.init_ignores_days

    @property
    def _copies(self) -> RegimeParameters:
        return vars(self)["_layout"]

    def _each(self, params: Params, function: Callable[[Params], Result]) -> tuple[Result, ...]:
        return tuple(function(self._copies.view(params, regime)) for regime in range(self.regimes))

    def _along(self, params: Params, state: SwitchingState) -> Iterator[tuple[Params, ComposedState]]:
        """Each regime's parameters with its state."""
        return zip(self._each(params, dict), state.each, strict=True)

    def _transitions(self, params: Params) -> regime_chain.Transitions:
        return regime_chain.transitions(params, self.regimes)

    # The filter.

    def _begun(self, params: Params, begin: Callable[[Params], ComposedState]) -> SwitchingState:
        return SwitchingState(self._each(params, begin), regime_chain.long_run_shares(self._transitions(params)))

    def init(self, params: Params, data: Data) -> SwitchingState:
        return self._begun(params, lambda own: self._single.init(own, data))

    def init_at(self, params: Params, data: Data, variance: Scalar) -> SwitchingState:
        return self._begun(params, lambda own: self._single.init_at(own, data, variance))

    def init_without_returns(self, params: Params, data: Data, *, has_start: bool) -> SwitchingState:
        return self._begun(params, lambda own: self._single.init_without_returns(own, data, has_start=has_start))

    def predict(self, params: Params, state: SwitchingState, x: Regressors) -> FiniteMixture:
        laws = [self._single.predict(own, each, x) for own, each in self._along(params, state)]
        return FiniteMixture(jnp.stack(state.probabilities), _stacked(laws))

    def _weigher(self, params: Params) -> Weigher:
        """The function that gives each regime's density of a day's return, and if `joint` of any measure too."""
        laws = self._each(params, self.errors.factors)

        def densities(state: SwitchingState, y: Scalar, x: Regressors, joint: bool) -> Densities:
            terms, rests = [], []
            for (own, each), (constant, powers, of) in zip(self._along(params, state), laws, strict=True):
                law = self._single.predict(own, each, x)
                term, factors = of(y - law.mean, law.h, None)
                terms.append(term + (self._single.measure_log_density(own, each, y, x) if joint else 0.0))
                rests.append(constant + sum(power * fast_log(f) for power, f in zip(powers, factors, strict=True)))
            return Densities.from_logs(terms, rests)

        return densities

    def _moved(
        self,
        params: Params,
        state: SwitchingState,
        y: Scalar,
        x: Regressors,
        weigh: Weigher,
        update: Callable[..., ComposedState],
    ) -> SwitchingState:
        """The filter's step, in which `update` moves each regime's own state."""
        today = weigh(state, y, x, True).filtered(state.probabilities)
        each = tuple(update(own, each, y, x) for own, each in self._along(params, state))
        return SwitchingState(each, regime_chain.carried(today, self._transitions(params)))

    def update(self, params: Params, state: SwitchingState, y: Scalar, x: Regressors) -> SwitchingState:
        return self._moved(params, state, y, x, self._weigher(params), self._single.update)

    def update_in_forecast(self, params: Params, state: SwitchingState, y: Scalar, x: Regressors) -> SwitchingState:
        return self._moved(params, state, y, x, self._weigher(params), self._single.update_in_forecast)

    def density_factors(self, params: Params, unit: Scalar) -> DensityFactors[SwitchingState]:
        weigh = self._weigher(params)

        def of(state: SwitchingState, day: Day) -> tuple[Scalar, tuple[Scalar, ...]]:
            today = weigh(state, day.y, day.x, False)
            return today.log_unit, (today.mixed(state.probabilities) * (1 / unit),)

        def after(state: SwitchingState, day: Day) -> SwitchingState:
            return self._moved(params, state, day.y, day.x, weigh, self._single.update)

        return DensityFactors(jnp.log(unit), (1.0,), of, after)

    def filter_stretch(
        self, params: Params, state: SwitchingState, days: Day, count: Array
    ) -> Filtered[SwitchingState]:
        regimes = [self._single.filter_stretch(own, each, days, count) for own, each in self._along(params, state)]
        densities = Densities.from_logs([each.log_densities for each in regimes])
        predicted = regime_chain.forward(state.probabilities, densities, self._transitions(params))
        each_day = tuple(values[:-1] for values in predicted)
        laws = FiniteMixture(jnp.stack(each_day, 1), _stacked([each.laws for each in regimes]))
        last = SwitchingState(tuple(each.state for each in regimes), tuple(values[count] for values in predicted))
        return Filtered(last, laws, jnp.asarray(densities.log_mixed(each_day)))

    def looking_ahead(self, state: SwitchingState, days: int) -> SwitchingState:
        return state._replace(each=tuple(self._single.looking_ahead(each, days) for each in state.each))

    def expected_returns(self, params: Params, state: SwitchingState, days: Day) -> tuple[Array, Array] | None:
        return self._single.expected_returns(*next(self._along(params, state)), days)

    # Realized measures.

    def measure_log_density(self, params: Params, state: SwitchingState, y: Scalar, x: Regressors) -> Scalar:
        def mixed(joint: bool) -> Scalar:
            return self._weigher(params)(state, y, x, joint).log_mixed(state.probabilities)

        return mixed(joint=True) - mixed(joint=False) if self.measures else 0.0

    def measures_given(
        self, params: Params, state: SwitchingState, y: Scalar, x: Regressors, noise: Array, *, is_forecast: bool
    ) -> Regressors:
        today = jnp.stack(self._weigher(params)(state, y, x, False).filtered(state.probabilities))
        regime = (ndtr(noise[1]) > jnp.cumsum(today)[:-1]).sum()
        given = functools.partial(self._single.measures_given, y=y, x=x, noise=noise, is_forecast=is_forecast)
        return jax.tree.map(
            lambda each: each[regime], _stacked([*itertools.starmap(given, self._along(params, state))])
        )

    # The regimes.

    def regime_figures(self, params: Params) -> RegimeFigures:
        matrix = self._transitions(params)
        variances = [self._copies.long_run_variance(params, regime) for regime in range(self.regimes)]
        durations = 1 / (1 - jnp.array(matrix).diagonal())
        return RegimeFigures(durations, jnp.array(regime_chain.long_run_shares(matrix)), jnp.array(variances))

    def regime_probabilities(self, params: Params, data: Data, kind: str) -> Array:
        matrix = self._transitions(params)
        densities = Densities.from_logs(self._each(params, lambda own: likelihood.pointwise(self._single, own, data)))
        forward = regime_chain.forward(regime_chain.long_run_shares(matrix), densities, matrix)
        predicted = tuple(values[:-1] for values in forward)
        before, after = jnp.stack(predicted, 1), jnp.stack(densities.filtered(predicted), 1)
        return {"predicted": before, "filtered": after, "smoothed": regime_chain.smoothed(before, after, matrix)}[kind]

    # The region and the priors.

    @property
    def variance_regressors(self) -> tuple[str, ...]:
        return self._single.variance_regressors

    @property
    def in_turn(self) -> list[Parameter]:
        by_name = {parameter.name: parameter for parameter in self.parameters}
        return [by_name[name] for name in self._copies.names_in_turn()]

    def has_linear_weights(self) -> bool:
        return self._single.has_linear_weights()

    def weight_ceiling(self, params: Params, weight: str, free: Collection[str]) -> Scalar:
        return self._copies.ceiling(params, weight, free)

    def label_floor(self, params: Params, name: str) -> Scalar | None:
        intercepts = self._copies.intercepts
        return self._copies.floor(params, intercepts.index(name)) if name in intercepts[1:] else None

    def admits(self, params: Params) -> Flag:
        """Return whether each regime is allowed, and they are in order."""
        variances = self.regime_figures(params).variance
        return jnp.array(self._each(params, self._single.admits)).all() & (variances[:-1] <= variances[1:]).all()

    def is_plausible(self, params: Params, data: Data, given: Collection[str]) -> Flag:
        """Return whether no regime is narrow enough to collapse on tied returns. A prior on an intercept lifts this."""
        single, x = self._single, data.scale.regressor_mean

        def peak(regime: int) -> Scalar:
            own = self._copies.view(params, regime)
            # A nearly integrated regime follows the returns, however high its long-run variance is.
            usual = jnp.minimum(self._copies.long_run_variance(params, regime), data.scale.sd**2)
            state = single.init_at(own, data, usual)
            for _ in range(QUIET_DAYS):
                state = single.update(own, state, single.predict(own, state, x).mean, x)
            law = single.predict(own, state, x)
            return jnp.exp(law.log_density(law.mean)) * data.scale.sd

        if set(given) & set(self._copies.intercepts):
            return True
        return (jnp.array([peak(regime) for regime in range(self.regimes)]) < HIGHEST_PEAK).all()

    def prior_parts(self) -> Iterator[PriorPart]:
        return self._copies.prior_parts(self.parameters)

    def check_priors(self, priors: Mapping[PriorKey, Distribution]) -> None:
        for regime in range(self.regimes):
            own = {name: self._copies.name(name, regime) for name in self._single.names}
            self._single.check_priors({name: priors[label] for name, label in own.items() if label in priors})

    def check_regressors(self, x: Columns, *, is_sample: bool) -> None:
        self._single.check_regressors(x, is_sample=is_sample)

    def persistence(self, params: Params) -> Scalar:
        """Return the highest persistence of any regime."""
        return jnp.array(self._each(params, self._single.persistence)).max()

    def long_run(self, params: Params, x: Regressors) -> LongRun:
        """Return no figures, as the switching leaves them no general formula."""
        return LongRun()


def _stacked(trees: Sequence[Result]) -> Result:
    """One pytree whose numbers have a last axis over the regimes."""
    return jax.tree.map(lambda *leaves: jnp.stack(jnp.broadcast_arrays(*likelihood.as_floats(leaves)), -1), *trees)
