"""Prediction from a parametric model. Every program here runs the model's `Dynamics` over the draws."""

import copy
import functools
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Self, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import lax

from garchzoo.inference.sampler import thinned
from garchzoo.models.conditional import Conditional
from garchzoo.models.data import Data, Day
from garchzoo.models.dynamics import Dynamics
from garchzoo.models.likelihood import blocked_filter, first_state, over_draws
from garchzoo.models.offers import State
from garchzoo.models.posterior import Posterior
from garchzoo.models.simulation import Simulated, draw_path
from garchzoo.models.wrappers import freed
from garchzoo.prediction import futures
from garchzoo.prediction.predictor import PathTotals, Predictor, Stretch
from garchzoo.runtime import Program
from garchzoo.runtime.arrays import Array, Columns, Params, Scalar
from garchzoo.runtime.powers import root_to_divide_by

STRETCH_VALUES = 2**20
LAWS_AT_ONCE = 2**16
SHORTEST_STRETCH = 16
SHORTEST_LOOK = 32
NEWS_DRAWS = 2000

Figures = TypeVar("Figures")
_program = functools.partial(Program, static_argnums=0)


class ParametricPredictor(Predictor):
    """The draws `params` of a `posterior`, whose sample is `y`."""

    def __init__(self, y: pd.Series, posterior: Posterior, params: Columns) -> None:
        self.y, self.posterior, self.data = y, posterior, posterior.data
        self.dynamics, fixed = freed(posterior.dynamics)
        self.count = len(next(iter(params.values())))
        self.lags, self.regressors = self.dynamics.lags, self.dynamics.regressors
        self.days_in_stretch = int(np.clip(LAWS_AT_ONCE // self.count, 1, SHORTEST_STRETCH))
        # A fixed value is passed as a draw is, so the programs are those of the model with nothing fixed.
        whole = {name: np.full(self.count, value) for name, value in fixed.items()} | params
        self.params = {name: whole[name] for name in self.dynamics.names} or params  # a model may have no parameters

    @functools.cached_property
    def _states(self) -> object:
        return jax.device_get(_after_sample(self.dynamics, self.params, self.data))

    def take(self, rows: np.ndarray) -> "ParametricPredictor":
        """These draws alone, at the end of the sample."""
        return ParametricPredictor(self.y, self.posterior, {name: values[rows] for name, values in self.params.items()})

    def looking_ahead(self, days: int) -> Self:
        nearer = copy.copy(self)
        nearer._states = self.dynamics.looking_ahead(self._states, max(1 << days.bit_length(), SHORTEST_LOOK))
        return nearer

    def check_regressors(self, x: Columns) -> None:
        self.dynamics.check_regressors(x, is_sample=False)

    def history(self) -> Iterator[Stretch]:
        return (Stretch(*(np.asarray(values).T for values in fields)) for fields in self._over_sample(_filter))

    def variance_history(self, rows: np.ndarray) -> Iterator[np.ndarray]:
        return (np.asarray(variances) for (variances,) in self.take(rows)._over_sample(_filter_variances))

    def residual_history(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        return ((np.asarray(means), np.asarray(shares)) for means, shares in self._over_sample(_filter_residuals))

    def past_laws(self, rows: np.ndarray) -> Iterator[Conditional]:
        return self.take(rows)._over_sample(_filter_laws)

    def later_laws(self, y: np.ndarray, x: Columns, length: int) -> Iterator[Conditional]:
        days = jax.tree.map(lambda values: np.pad(values[: len(y)], (0, -len(y) % length)), Day(y, dict(x)))
        return self._filtered(_filter_laws, self._states, days, len(y), length)

    def _over_sample(self, program: Callable[..., tuple[object, Figures]]) -> Iterator[Figures]:
        states = _first_states(self.dynamics, self.params, self.data)
        length = 1 << min(8, max(0, (STRETCH_VALUES // self.count).bit_length() - 1))
        return self._filtered(program, states, self.data.days, int(self.data.n), length)

    def _filtered(
        self, program: Callable[..., tuple[object, Figures]], states: object, days: Day, n: int, length: int
    ) -> Iterator[Figures]:
        """The (day, draw) arrays that a filter gives on `n` days. It works on the next stretch while one is used."""

        def begin(start: int, states: object) -> tuple[object, Figures]:
            return program(
                self.dynamics, self.params, states, jax.tree.map(lambda own: own[start : start + length], days)
            )

        coming = begin(0, states)
        for start in range(0, n, length):
            states, fields = coming
            if start + length < n:
                coming = begin(start + length, states)
            yield jax.tree.map(operator.itemgetter(slice(n - start)), jax.device_get(fields))

    def next_day(self, x: Columns) -> Conditional:
        today = {name: values[0] for name, values in x.items()}
        return jax.device_get(_predict(self.dynamics, self.params, self._states, today))

    def paths(
        self, rows: np.ndarray, horizon: int, x: Columns, rng_key: np.ndarray, residuals: np.ndarray | None = None
    ) -> Simulated[np.ndarray]:
        """A copula passes the (path, day) standardised `residuals`, which are otherwise drawn."""
        return self._futures(horizon, x).paths(rows, rng_key, residuals)

    def sums(self, rows: np.ndarray, horizon: int, x: Columns, rng_key: np.ndarray) -> np.ndarray:
        return self._futures(horizon, x).sums(rows, rng_key)

    def totals(
        self, rows: np.ndarray, horizons: Sequence[int], outcomes: np.ndarray, x: Columns, rng_key: np.ndarray
    ) -> PathTotals:
        return self._futures(horizons[-1], x).totals(rows, rng_key, horizons, outcomes)

    def bridged(self, rows: np.ndarray, horizon: int, outcome: float, x: Columns, rng_key: np.ndarray) -> np.ndarray:
        return self._futures(horizon, x).bridged(rows, rng_key, outcome)

    def common_sums(self, rows: np.ndarray, count: int, horizon: int, x: Columns, rng_key: np.ndarray) -> np.ndarray:
        return self._futures(horizon, x).common_sums(rows, count, rng_key)

    def expected_variances(self, horizon: int, x: Columns) -> np.ndarray | None:
        return jax.device_get(self._futures(horizon, x).expectations(futures.expected_variances))

    def expected_returns(self, horizon: int, x: Columns) -> tuple[np.ndarray, np.ndarray] | None:
        return jax.device_get(self._futures(horizon, x).expectations(futures.expected_returns))

    def _futures(self, horizon: int, x: Columns) -> futures.Futures:
        return futures.Futures(self.dynamics, self.params, self._states, horizon, x, self.pricing)

    def replicate(self, rows: np.ndarray, rng_key: np.ndarray) -> np.ndarray:
        params = {name: values[rows] for name, values in self.params.items()}
        return np.asarray(_replicate(self.dynamics, params, self.data, rng_key))[:, : int(self.data.n)]

    def observe(self, y: np.ndarray, x: Columns, rng_key: np.ndarray) -> tuple[Self, np.ndarray]:
        """One day at a time, so that a new number of days compiles nothing."""
        states, densities = self._states, []
        for day in range(len(y)):
            today = Day(y[day : day + 1], {name: values[day : day + 1] for name, values in x.items()})
            states, (_, _, log_density) = _filter(self.dynamics, self.params, states, today)
            densities.append(np.asarray(log_density)[0])
        moved = copy.copy(self)
        moved._states = jax.device_get(states)
        return moved, np.stack(densities, axis=1)

    def long_run(self) -> Columns:
        return jax.device_get(_long_run(self.dynamics, self.params, self.data))

    def news_impact(self, shocks: np.ndarray, today: float) -> np.ndarray:
        params = thinned(self.params, min(NEWS_DRAWS, self.count))
        return np.asarray(_news_impact(self.dynamics, params, self.data, shocks, today))


@_program
def _first_states(dynamics: Dynamics[State], draws: Params, data: Data) -> State:
    return jax.vmap(lambda params: first_state(dynamics, params, data))(draws)


@_program
def _after_sample(dynamics: Dynamics[State], draws: Params, data: Data) -> State:
    if dynamics.days_at_once:
        return over_draws(dynamics, lambda params: blocked_filter(dynamics, params, data, 1)[0], draws)

    def step(index: Array, states: State) -> State:
        day = jax.tree.map(lambda values: values[index], data.days)
        return jax.vmap(lambda params, state: dynamics.update(params, state, day.y, day.x))(draws, states)

    return lax.fori_loop(0, data.n, step, _first_states(dynamics, draws, data))


@_program
def _filter(dynamics: Dynamics[State], draws: Params, states: State, days: Day) -> tuple[State, tuple[Array, ...]]:
    """The states after `days`, and (day, draw) arrays of the fields of a `Stretch`."""

    def at_once(draw: tuple[Params, State]) -> tuple[State, tuple[Array, ...]]:
        state, laws, log_densities = dynamics.filter_stretch(*draw, days, jnp.array(len(days.y)))
        return state, (*jax.vmap(lambda law: (jnp.asarray(law.mean), jnp.asarray(law.variance)))(laws), log_densities)

    if dynamics.days_at_once and len(days.y) >= SHORTEST_STRETCH:
        states, fields = over_draws(dynamics, at_once, (draws, states))
        return states, tuple(values.T for values in fields)

    def run(params: Params, state: State) -> tuple[State, tuple[Array, ...]]:
        def figures(state: State, day: Day) -> tuple[Array, ...]:
            law = dynamics.predict(params, state, day.x)
            return tuple(map(jnp.asarray, (law.mean, law.variance, law.log_density(day.y))))

        state, before = lax.scan(lambda state, day: (dynamics.update(params, state, day.y, day.x), state), state, days)
        return state, jax.vmap(figures)(before, days)

    return jax.vmap(run, out_axes=(0, 1))(draws, states)


@_program
def _filter_variances(dynamics: Dynamics[State], draws: Params, states: State, days: Day) -> tuple[State, tuple[Array]]:
    """The same for the variances alone. The compiler drops the densities, which cost the most."""
    states, (_, variances, _) = _filter(dynamics, draws, states, days)
    return states, (variances,)


@_program
def _filter_residuals(
    dynamics: Dynamics[State], draws: Params, states: State, days: Day
) -> tuple[State, tuple[Array, Array]]:
    """The same for the figures of `Predictor.residual_history`."""
    states, (means, variances, _) = _filter(dynamics, draws, states, days)
    is_finite = jnp.isfinite(variances[0])
    total = jnp.where(is_finite, (days.y[:, None] - means) / root_to_divide_by(variances), 0.0).sum(1)
    return states, (total / is_finite.sum(), jnp.full(len(total), is_finite.mean(dtype=float)))


@_program
def _filter_laws(dynamics: Dynamics[State], draws: Params, states: State, days: Day) -> tuple[State, Conditional]:
    """The states after `days`, and each day's law, stacked as (day, draw)."""

    def run(draw: tuple[Params, State]) -> tuple[State, Conditional]:
        params, state = draw
        if dynamics.days_at_once:
            return dynamics.filter_stretch(params, state, days, jnp.array(len(days.y)))[:2]

        def step(state: State, day: Day) -> tuple[State, Conditional]:
            return dynamics.update(params, state, day.y, day.x), dynamics.predict(params, state, day.x)

        return lax.scan(step, state, days)

    states, laws = over_draws(dynamics, run, (draws, states))
    return states, jax.tree.map(lambda values: values.swapaxes(0, 1), laws)


@_program
def _predict(dynamics: Dynamics[State], draws: Params, states: State, x: Params) -> Conditional:
    return jax.vmap(lambda params, state: dynamics.predict(params, state, x))(draws, states)


@_program
def _replicate(dynamics: Dynamics[State], draws: Params, data: Data, rng_key: Array) -> Array:
    def run(params: Params, key: Array) -> Array:
        return draw_path(dynamics, params, dynamics.init(params, data), data.days, key).returns

    return jax.vmap(run)(draws, jax.random.split(rng_key, len(jax.tree.leaves(draws)[0])))


@_program
def _long_run(dynamics: Dynamics[State], draws: Params, data: Data) -> dict[str, Scalar]:
    def of(params: Params) -> dict[str, Scalar]:
        figures = dynamics.long_run(params, data.scale.regressor_mean)
        return {"persistence": dynamics.persistence(params), **figures._asdict()}

    return lax.map(of, draws, batch_size=500)


@_program
def _news_impact(dynamics: Dynamics[State], draws: Params, data: Data, shocks: Array, today: Array) -> Array:
    x = data.scale.regressor_mean

    def curve(params: Params) -> Array:
        state = dynamics.looking_ahead(dynamics.init_at(params, data, today), 2)

        def variance_after(y: Scalar) -> Scalar:
            usual = dynamics.measures_given(params, state, y, x, jnp.zeros(2), is_forecast=False)
            return dynamics.predict(params, dynamics.update(params, state, y, {**x, **usual}), x).variance

        return jnp.asarray(jax.vmap(variance_after)(dynamics.predict(params, state, x).mean + shocks))

    return jax.vmap(curve)(draws)
