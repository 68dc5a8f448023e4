"""The one step of a model, from which the likelihood, filtering, simulation and forecasts all come."""

import dataclasses
import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpyro.distributions as dist
from jax import lax

from garchzoo.models.data import Data, Day
from garchzoo.models.errors import Errors
from garchzoo.models.means import Mean
from garchzoo.models.parts import Array, Parameter, Params, Scale
from garchzoo.models.variance import Variance


class State(NamedTuple):
    mean: Any
    variance: Any


class Moments(NamedTuple):
    """A day's conditional mean and h, and its residual."""

    mean: Array
    h: Array
    u: Array


@dataclass(frozen=True)
class Dynamics:
    """A model without its priors. `start` is "given" (by `Data.h1`), "omega", "unconditional" or "presample"."""

    mean: Mean
    variance: Variance
    errors: Errors
    start: str = "given"
    mean_regressors: tuple[str, ...] = ()
    variance_regressors: tuple[str, ...] = ()

    @functools.cached_property
    def parameters(self) -> tuple[Parameter, ...]:
        """Every parameter, in the order in which results list them."""
        with jax.ensure_compile_time_eval(), jax.enable_x64(True):
            return (
                *map(self._centred, self.mean.parameters()),
                *map(_mean_coefficient, self.mean_regressors),
                *map(self._centred, self.variance.parameters()),
                *map(self._variance_coefficient, self.variance_regressors),
                *self.errors.parameters(),
            )

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @property
    def regressors(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.mean_regressors + self.variance_regressors))

    @property
    def costly(self) -> bool:
        return self.variance.costly or self.errors.costly

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def _centred(self, parameter: Parameter) -> Parameter:
        """An intercept of either sign, with its default prior moved by what the regressors add on average."""
        if parameter.name == "mu" and self.mean_regressors:
            place, names = "mean", self.mean_regressors
        elif parameter.name == "omega" and self.variance_regressors and self.variance.logarithmic:
            place, names = "variance", self.variance_regressors
        else:
            return parameter

        def units(params: Params, scale: Scale) -> tuple[Array, Array]:
            shift, factor = parameter.shift_and_factor(params, scale)
            return shift - _regression(place, names, params, scale.regressor_mean), factor

        return dataclasses.replace(parameter, units=units)

    def _variance_coefficient(self, name: str) -> Parameter:
        omega = next(parameter for parameter in self.variance.parameters() if parameter.name == "omega")

        def units(params: Params, scale: Scale) -> tuple[Array, Array]:
            if self.variance.logarithmic:
                return 0.0, 1 / scale.regressor_sd[name]
            size = jnp.hypot(scale.regressor_mean[name], scale.regressor_sd[name])
            return 0.0, omega.shift_and_factor(params, scale)[1] / size

        if self.variance.logarithmic:
            return Parameter(f"variance_{name}", dist.Normal(0.0, 0.5), 0.0, units=units)
        return Parameter(f"variance_{name}", dist.Exponential(1.0), 0.02, low=0.0, units=units)

    def conditional_mean(self, params: Params, state: Any, x: dict[str, Array]) -> Array:
        return self.mean.mean(params, state) + _regression("mean", self.mean_regressors, params, x)

    def with_regressors(self, params: Params, x: dict[str, Array]) -> Params:
        """The variance equation's parameters on a day with regressors `x`, which add to omega."""
        return {
            **params,
            "omega": params["omega"] + _regression("variance", self.variance_regressors, params, x),
        }

    def step(self, params: Params, state: State, day: Day, shock: Array = None) -> tuple[State, Moments]:
        """Move one day on: by the observed return, or by the standardised `shock` if there is one."""
        mean = self.conditional_mean(params, state.mean, day.x)
        h = self.variance.variance(params, state.variance)
        u = day.y - mean if shock is None else jnp.sqrt(h) * shock
        y = day.y if shock is None else mean + u
        state = State(
            self.mean.step(params, state.mean, y, u),
            self.variance.step(self.with_regressors(params, day.next_x), state.variance, u),
        )
        return state, Moments(mean, h, u)

    def begin(self, params: Params, data: Data) -> State:
        """The state on the first day of the likelihood."""
        variance, errors = self.variance, self.errors
        today = self.with_regressors(params, {name: values[0] for name, values in data.days.x.items()})
        if self.start == "given":
            state = variance.start(today, data.h1, errors)
        elif self.start == "unconditional":
            state = variance.start(today, variance.resting_variance(today, errors), errors)
        elif self.start == "omega":
            state = variance.step(today, variance.start(today, 0.0, errors), 0.0)
        else:
            before = variance.start(today, self._average(params, data, jnp.square), errors)
            state = self._average(params, data, lambda u: variance.step(today, before, u))
        return jax.tree.map(_as_float, State(self.mean.start(params, data.first), state))

    def _average(self, params: Params, data: Data, function: Callable[[Array], Any]) -> Any:
        """The sample mean of function(u), with no array of the residuals."""

        def add(carry: Any, inputs: tuple[Day, Array]) -> tuple[Any, None]:
            (state, total), (day, real) = carry, inputs
            u = day.y - self.conditional_mean(params, state, day.x)
            total = jax.tree.map(lambda a, b: a + jnp.where(real, b, 0.0), total, function(u))
            return (self.mean.step(params, state, day.y, u), total), None

        zero = jax.tree.map(jnp.zeros_like, function(_as_float(0.0)))
        start = jax.tree.map(_as_float, (self.mean.start(params, data.first), zero))
        (_, total), _ = lax.scan(add, start, (data.days, is_real(data)))
        return jax.tree.map(lambda value: value / data.n, total)

    def filter(self, params: Params, data: Data) -> tuple[State, Moments]:
        """The state on the day after the sample, and every day's moments. Padding leaves the state alone."""

        def step(state: State, inputs: tuple[Day, Array]) -> tuple[State, Moments]:
            day, real = inputs
            moved, moments = self.step(params, state, day)
            return jax.tree.map(lambda new, old: jnp.where(real, new, old), moved, state), moments

        return lax.scan(step, self.begin(params, data), (data.days, is_real(data)))

    def simulate(self, params: Params, state: State, days: Day, shocks: Array) -> Moments:
        """The moments along the path that the standardised `shocks` drive."""
        return lax.scan(lambda state, inputs: self.step(params, state, *inputs), state, (days, shocks))[1]


def is_real(data: Data) -> Array:
    return jnp.arange(len(data.days.y)) < data.n


def _as_float(value: Array) -> Array:
    return jnp.asarray(value, dtype=jnp.result_type(float))


def _regression(place: str, names: tuple[str, ...], params: Params, x: dict[str, Array]) -> Array:
    return sum(params[f"{place}_{name}"] * x[name] for name in names)


def _mean_coefficient(name: str) -> Parameter:
    def units(params: Params, scale: Scale) -> tuple[Array, Array]:
        return 0.0, scale.sd / scale.regressor_sd[name]

    return Parameter(f"mean_{name}", dist.Normal(0.0, 1.0), 0.0, units=units)
