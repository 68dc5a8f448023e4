"""A model seen with some of its parameters fixed, or with the returns' part of its likelihood alone."""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Concatenate, ParamSpec, TypeVar

from numpyro.distributions import Distribution

from garchzoo.arrays import Columns, Flag, Params, Regressors, Scalar
from garchzoo.exceptions import InputError
from garchzoo.models.dynamics import Dynamics, PriorPart, State
from garchzoo.models.parts import Parameter, PriorKey, guesses, reading

P = ParamSpec("P")
Result = TypeVar("Result")
_SHARED = (
    "regressors",
    "measures",
    "lags",
    "hidden_regimes",
    "days_at_once",
    "costly",
    "unrolled",
    "integrated",
    "starts_blind",
)


def _forwarded(
    method: Callable[Concatenate[Dynamics, Params, P], Result],
) -> Callable[Concatenate[Dynamics, Params, P], Result]:
    """A method that calls the inner model's, with all of that model's parameters."""

    @functools.wraps(method)
    def call(self: Dynamics, params: Params, /, *args: P.args, **kwargs: P.kwargs) -> Result:
        assert isinstance(self, Wrapper)
        return getattr(self.inner, method.__name__)(self.whole(params), *args, **kwargs)

    return call


@dataclass(frozen=True)
class Wrapper(Dynamics[State]):
    """The `inner` model as it is. A subclass changes what it needs to."""

    inner: Dynamics[State]

    def __post_init__(self) -> None:
        vars(self).update({name: getattr(self.inner, name) for name in _SHARED}, parameters=self._parameters())

    def __reduce__(self) -> tuple[type["Wrapper"], tuple[object, ...]]:
        return type(self), tuple(getattr(self, field.name) for field in dataclasses.fields(self))

    def _parameters(self) -> tuple[Parameter, ...]:
        return self.inner.parameters

    def whole(self, params: Params) -> Params:
        """The inner model's parameters."""
        return params

    @property
    def variance_regressors(self) -> tuple[str, ...]:
        return self.inner.variance_regressors

    @property
    def in_turn(self) -> list[Parameter]:
        by_name = {parameter.name: parameter for parameter in self.parameters}
        return [by_name[parameter.name] for parameter in self.inner.in_turn if parameter.name in by_name]

    @property
    def has_walls(self) -> bool:
        return self.inner.has_walls

    def has_linear_weights(self) -> bool:
        return self.inner.has_linear_weights()

    def prior_parts(self) -> Iterator[PriorPart]:
        return self.inner.prior_parts()

    def check_priors(self, priors: Mapping[PriorKey, Distribution]) -> None:
        self.inner.check_priors(priors)

    def check_regressors(self, x: Columns, *, is_sample: bool) -> None:
        self.inner.check_regressors(x, is_sample=is_sample)

    def looking_ahead(self, state: State, days: int) -> State:
        return self.inner.looking_ahead(state, days)


for _name in (
    *("init", "init_at", "init_without_returns", "predict", "update", "update_in_forecast", "filter_stretch"),
    *("admits", "is_plausible", "persistence", "inertia", "level_units", "long_run", "label_floor", "weight_ceiling"),
    *("density_factors", "expected_variances", "expected_returns", "measure_log_density", "measures_given"),
    *("regime_figures", "regime_probabilities"),
):
    setattr(Wrapper, _name, _forwarded(getattr(Dynamics, _name)))


@dataclass(frozen=True)
class ReturnsOnly(Wrapper[State]):
    """The model with its realized measures taken as given, so that its likelihood is that of the returns alone."""

    def measure_log_density(self, params: Params, state: State, y: Scalar, x: Regressors) -> Scalar:
        return 0.0


@dataclass(frozen=True)
class Fixed(Wrapper[State]):
    """The model with some parameters held at `values`, which are pairs of a name and a number."""

    values: tuple[tuple[str, float], ...]

    def whole(self, params: Params) -> Params:
        return {**params, **dict(self.values)}

    def _parameters(self) -> tuple[Parameter, ...]:
        return tuple(reading(each, self.whole) for each in self.inner.parameters if each not in self._held)

    @property
    def _held(self) -> list[Parameter]:
        return [parameter for parameter in self.inner.parameters if parameter.name in dict(self.values)]

    @property
    def has_walls(self) -> bool:
        """A fixed value whose range depends on other parameters rules some of their values out."""
        return self.inner.has_walls or any(callable(each.low) or callable(each.high) for each in self._held)

    def admits(self, params: Params) -> Flag:
        params = self.whole(params)
        allowed = self.inner.admits(params)
        for parameter in self._held:
            (low, high), value = parameter.bounds(params), params[parameter.name]
            allowed &= (True if low is None else value >= low) & (True if high is None else value <= high)
        return allowed

    def has_linear_weights(self) -> bool:
        """With every weight fixed, none is left to keep persistence below 1."""
        is_left = any(each.weight for each in self.parameters) or not any(each.weight for each in self._held)
        return is_left and self.inner.has_linear_weights()


def refuse_unit_root(whole: Dynamics, fixed: Mapping[str, float]) -> None:
    """Raise an InputError if `fixed` weights leave no stationary values, even with the free ones at their least."""
    weights, least = [each for each in whole.parameters if each.weight], guesses(whole.parameters) | dict(fixed)
    for weight in (each for each in weights if each.name not in fixed):
        least[weight.name] = math.nan if (low := weight.bounds(least)[0]) is None else low
    if any(each.name in fixed for each in weights) and whole.persistence(least) >= 1:
        raise InputError(
            f"The fixed values {dict(fixed)} make persistence 1 or more. Lower them, set stationary=False, or use "
            "gz.IGARCH()."
        )
