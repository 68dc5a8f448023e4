"""Prediction from a parametric model. Every program here is the model's one step, run over the draws."""

import copy
import functools
from collections.abc import Iterator
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from garchzoo.models.data import Data, Day
from garchzoo.models.dynamics import Dynamics, State
from garchzoo.models.parts import Array, Params
from garchzoo.models.posterior import Posterior
from garchzoo.models.simulation import draw_series
from garchzoo.prediction.predictor import Futures, NextDay, Predictor, Regressors, Stretch

STRETCH_VALUES = 2**20
# Under heavy-tailed errors, exp(c |z|) has no mean, and one simulated shock could swamp every average.
LARGEST_LOGARITHMIC_SHOCK = 10.0

_program = functools.partial(jax.jit, static_argnums=0)


class ParametricPredictor(Predictor):
    """The state is kept from before the last return, as the step over that day needs the next day's regressors."""

    def __init__(self, posterior: Posterior, params: dict[str, np.ndarray]) -> None:
        self.dynamics, self.data, self.params = posterior.dynamics, posterior.data, params
        self.count = len(params[posterior.names[0]])
        self._before = _before_last_day(self.dynamics, params, self.data)
        self._last = jax.tree.map(lambda values: values[self.data.n - 1], self.data.days)

    def _state(self, x: Regressors) -> State:
        last = self._last._replace(next_x={name: values[0] for name, values in x.items()})
        return jax.device_get(_step(self.dynamics, self.params, self._before, last))

    def history(self) -> Iterator[Stretch]:
        state = _begin(self.dynamics, self.params, self.data)
        length = 1 << min(8, max(0, (STRETCH_VALUES // self.count).bit_length() - 1))
        for start in range(0, self.data.n, length):
            days = jax.tree.map(lambda values, start=start: values[start : start + length], self.data.days)
            state, stretch = _filter(self.dynamics, self.params, state, days)
            yield Stretch(*(np.asarray(values)[: self.data.n - start].T for values in stretch))

    def next_day(self, x: Regressors) -> NextDay:
        mean, h = jax.device_get(_outlook(self.dynamics, self.params, self._state(x), _days(np.zeros(1), x)))
        return next_day_law(self.dynamics, self.params, mean, h, np.ones(self.count))

    def paths(self, rows: np.ndarray, horizon: int, x: Regressors, key: np.ndarray) -> Futures:
        params, state = jax.tree.map(lambda values: values[rows], (self.params, self._state(x)))
        return jax.device_get(_paths(self.dynamics, params, state, _days(np.zeros(horizon), x), key))

    def expected_variance(self, horizon: int, x: Regressors) -> np.ndarray | None:
        return jax.device_get(_expected(self.dynamics, self.params, self._state(x), _days(np.zeros(horizon), x)))

    def expected_mean(self, horizon: int, x: Regressors) -> tuple[np.ndarray, np.ndarray]:
        return jax.device_get(_mean_path(self.dynamics, self.params, self._state(x), _days(np.zeros(horizon), x)))

    def replicate(self, rows: np.ndarray, key: np.ndarray) -> np.ndarray:
        params = {name: values[rows] for name, values in self.params.items()}
        return np.asarray(_replicate(self.dynamics, params, self.data, key))[:, : self.data.n]

    def observe(self, y: np.ndarray, x: Regressors, key: np.ndarray) -> tuple[Predictor, np.ndarray]:
        moved, densities = copy.copy(self), []
        for day, value in enumerate(y):
            today = {name: values[day : day + 1] for name, values in x.items()}
            days = _days(np.array([value]), today)
            moved._before, moved._last = moved._state(today), jax.tree.map(lambda values: values[0], days)
            densities.append(np.asarray(_filter(self.dynamics, self.params, moved._before, days)[1].log_density)[0])
        return moved, np.stack(densities, axis=1)


def next_day_law(dynamics: Dynamics, params: Params, mean: np.ndarray, h: np.ndarray, weight: np.ndarray) -> NextDay:
    shape = {parameter.name: params[parameter.name][:, None] for parameter in dynamics.errors.parameters()}
    return NextDay(weight[:, None], mean[:, None], np.sqrt(h)[:, None], dynamics.errors, shape)


def _days(y: np.ndarray, x: Regressors) -> Day:
    """The state after the last of these days is never used, so its next regressors do not matter."""
    return Day(y, {k: v[: len(y)] for k, v in x.items()}, {k: np.r_[v[1 : len(y)], 0.0] for k, v in x.items()})


@_program
def _begin(dynamics: Dynamics, draws: Params, data: Data) -> State:
    return jax.vmap(lambda params: dynamics.begin(params, data))(draws)


@_program
def _step(dynamics: Dynamics, draws: Params, states: State, day: Day) -> State:
    return jax.vmap(lambda params, state: dynamics.step(params, state, day)[0])(draws, states)


@_program
def _before_last_day(dynamics: Dynamics, draws: Params, data: Data) -> State:
    def step(index: Array, states: State) -> State:
        return _step(dynamics, draws, states, jax.tree.map(lambda values: values[index], data.days))

    return lax.fori_loop(0, data.n - 1, step, _begin(dynamics, draws, data))


@_program
def _filter(dynamics: Dynamics, draws: Params, states: State, days: Day) -> tuple[State, Stretch]:
    def run(params: Params, state: State) -> tuple[State, Stretch]:
        state, (mean, h, u) = lax.scan(lambda state, day: dynamics.step(params, state, day), state, days)
        log_density = dynamics.errors.log_density(params, u / jnp.sqrt(h)) - 0.5 * jnp.log(h)
        return state, Stretch(mean, h * dynamics.errors.variance(params), log_density)

    return jax.vmap(run, out_axes=(0, 1))(draws, states)


@_program
def _outlook(dynamics: Dynamics, draws: Params, states: State, days: Day) -> tuple[Array, Array]:
    day = jax.tree.map(lambda values: values[0], days)
    return jax.vmap(lambda params, state: dynamics.step(params, state, day)[1][:2])(draws, states)


@_program
def _paths(dynamics: Dynamics, draws: Params, states: State, days: Day, key: Array) -> Futures:
    def run(params: Params, state: State, key: Array) -> Futures:
        shocks = dynamics.errors.sample(params, key, days.y.shape)
        limit = LARGEST_LOGARITHMIC_SHOCK if dynamics.variance.logarithmic else jnp.inf
        mean, h, _ = dynamics.simulate(params, state, days, jnp.clip(shocks, -limit, limit))
        residuals = jnp.sqrt(h) * shocks
        return Futures(mean + residuals, h * dynamics.errors.variance(params), residuals)

    return jax.vmap(run)(draws, states, jax.random.split(key, len(draws["omega"])))


@_program
def _expected(dynamics: Dynamics, draws: Params, states: State, days: Day) -> Array | None:
    """Ausin and Galeano's (17), as a recursion."""
    variance, errors = dynamics.variance, dynamics.errors

    def run(params: Params, start: Any) -> Array | None:
        def step(state: Any, day: Day) -> tuple[Any, Array]:
            tomorrow = variance.expected_step(dynamics.with_regressors(params, day.next_x), state, errors)
            return tomorrow, variance.variance(params, state) * errors.variance(params)

        return None if variance.expected_step(params, start, errors) is None else lax.scan(step, start, days)[1]

    return jax.vmap(run)(draws, states.variance)


@_program
def _mean_path(dynamics: Dynamics, draws: Params, states: State, days: Day) -> tuple[Array, Array]:
    """A mean is linear in the residuals, so residuals of zero give its expectation, and its slope their effect."""

    def run(params: Params, start: Any) -> tuple[Array, Array]:
        def step(state: Any, inputs: tuple[Day, Array]) -> tuple[Any, Array]:
            day, u = inputs
            y = dynamics.conditional_mean(params, state, day.x) + u
            return dynamics.mean.step(params, state, y, u), y

        calm = jnp.zeros_like(days.y)
        return jax.jvp(lambda u: lax.scan(step, start, (days, u))[1], (calm,), (calm.at[0].set(1.0),))

    return jax.vmap(run)(draws, states.mean)


@_program
def _replicate(dynamics: Dynamics, draws: Params, data: Data, key: Array) -> Array:
    keys = jax.random.split(key, len(draws["omega"]))
    return jax.vmap(lambda params, key: draw_series(dynamics, params, data, key)[0])(draws, keys)
