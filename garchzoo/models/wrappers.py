"""A model seen with some of its parameters fixed, or with the returns' part of its likelihood alone."""

import dataclasses
import functools
import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from garchzoo.exceptions import InputError
from garchzoo.models.dynamics import Dynamics
from garchzoo.models.offers import State
from garchzoo.models.parts import Parameter, guesses, reading
from garchzoo.runtime.arrays import Flag, Params, Regressors, Scalar


@dataclass(frozen=True)
class Wrapper(Dynamics[State]):
    """The `inner` model as it is. A subclass changes what it needs to.

    Every public member that the subclass does not define is the inner model's, so none can fall back on its default.
    """

    inner: Dynamics[State]
    with_parts = Dynamics.with_parts  # the inner model's would return that model unwrapped

    def __getattribute__(self, name: str) -> object:
        if name.startswith("_") or name in _own_members(type(self)):  # type: ignore[arg-type]
            return super().__getattribute__(name)
        member = getattr(self.inner, name)
        declared = getattr(Dynamics, name, getattr(member, "__func__", None))
        if not inspect.isfunction(declared) or not _takes_params(declared):
            return member
        return lambda params, *args, **kwargs: member(self.whole(params), *args, **kwargs)

    def __reduce__(self) -> tuple[type["Wrapper"], tuple[object, ...]]:
        return type(self), tuple(getattr(self, field.name) for field in dataclasses.fields(self))

    def whole(self, params: Params) -> Params:
        """The inner model's parameters."""
        return params


@functools.cache
def _own_members(wrapper: type[Wrapper]) -> set[str]:
    defined = {name for kind in wrapper.__mro__ if issubclass(kind, Wrapper) for name in vars(kind)}
    return defined | {field.name for field in dataclasses.fields(wrapper)}


@functools.cache
def _takes_params(method: Callable[..., object]) -> bool:
    return list(inspect.signature(method).parameters)[1:2] == ["params"]


@dataclass(frozen=True)
class ReturnsOnly(Wrapper[State]):
    """The model with its realized measures taken as given, so that its likelihood is that of the returns alone."""

    def measure_log_density(self, params: Params, state: State, y: Scalar, x: Regressors) -> Scalar:
        return 0.0


@dataclass(frozen=True)
class Fixed(Wrapper[State]):
    """The model with some parameters held at `values`, which are pairs of a name and a number."""

    values: tuple[tuple[str, Scalar], ...]

    def whole(self, params: Params) -> Params:
        return {**params, **dict(self.values)}

    @functools.cached_property
    def parameters(self) -> tuple[Parameter, ...]:  # type: ignore[override]
        return tuple(reading(each, self.whole) for each in self.inner.parameters if each not in self._held)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def in_turn(self) -> list[Parameter]:
        by_name = {parameter.name: parameter for parameter in self.parameters}
        return [by_name[parameter.name] for parameter in self.inner.in_turn if parameter.name in by_name]

    @property
    def _held(self) -> list[Parameter]:
        return [parameter for parameter in self.inner.parameters if parameter.name in dict(self.values)]

    @property
    def has_hard_constraints(self) -> bool:
        """A fixed value whose range depends on other parameters rules some of their values out."""
        return self.inner.has_hard_constraints or any(callable(each.low) or callable(each.high) for each in self._held)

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


def freed(dynamics: Dynamics[State]) -> tuple[Dynamics[State], dict[str, Scalar]]:
    """The model with nothing fixed, and the values that were. A program that takes those as arguments serves any."""
    return (dynamics.inner, dict(dynamics.values)) if isinstance(dynamics, Fixed) else (dynamics, {})


def held(whole: Dynamics[State], values: Params) -> Dynamics[State]:
    """The inverse of `freed`."""
    return Fixed(whole, tuple(values.items())) if values else whole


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
