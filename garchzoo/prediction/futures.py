"""The days after the sample under a parametric model: simulated paths, and expectations.

The programs work on blocks of a fixed size, so a new horizon or a new number of paths compiles nothing.
"""

import functools
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from garchzoo.models.data import Day
from garchzoo.models.dynamics import Dynamics
from garchzoo.models.offers import State
from garchzoo.models.simulation import RiskNeutral, Simulated, draw_day
from garchzoo.prediction import bridges
from garchzoo.prediction.predictor import PathTotals
from garchzoo.prediction.tails import path_sums
from garchzoo.runtime import Program, parallel_map
from garchzoo.runtime.arrays import Array, Columns, Params, padded_range

# A block of paths has so many days, and one of these two numbers of paths.
DAYS = 16
MANY_PATHS, FEW_PATHS = 4096, 256
# A block of paths with common shocks has so many draws and paths.
COMMON_DRAWS, COMMON_PATHS = 20, 1000
# Expectations are found for so many draws at once, and for the first of these numbers of days that is enough.
DRAWS = 1000
HORIZONS = (64, 512, 5120)

Figures = TypeVar("Figures")
_program = functools.partial(Program, static_argnums=0)


class Futures(NamedTuple, Generic[State]):
    """The `horizon` days, with the regressors `x`, that follow the `states` of the draws `params` of a model."""

    dynamics: Dynamics[State]
    params: Params
    states: State
    horizon: int
    x: Columns
    pricing: RiskNeutral | None

    def paths(self, rows: np.ndarray, rng_key: np.ndarray, residuals: np.ndarray | None) -> Simulated[np.ndarray]:
        """A (path, day) future for each of the `rows` of the draws."""
        result = np.empty((len(Simulated._fields), self.horizon, len(rows)))
        for days, paths, block in self._blocks(rows, rng_key, residuals):
            for room, values in zip(result, block, strict=True):
                room[days, paths] = values
        return Simulated(*(values.T for values in result))

    def sums(self, rows: np.ndarray, rng_key: np.ndarray) -> np.ndarray:
        """The sums of the returns on those `paths`, which are not kept."""
        totals = np.zeros(len(rows))
        with np.errstate(invalid="ignore", over="ignore"):
            for _, paths, block in self._blocks(rows, rng_key, None):
                totals[paths] += block.returns.sum(0)
        return path_sums(totals[:, None])

    def totals(
        self, rows: np.ndarray, rng_key: np.ndarray, horizons: Sequence[int], outcomes: np.ndarray
    ) -> PathTotals:
        """What `Predictor.totals` gives. The paths are those of `sums`."""
        lanes, x, pieces = _lanes(len(rows)), self._coming(self._room).x, list[np.ndarray]()
        for first in range(0, len(rows), lanes):
            params, states = self._draws(rows[padded_range(first, lanes, len(rows))])
            key, start, found = rng_key + np.array([first, 0], np.uint32), 0, []
            so_far = _Running(states, states, *np.zeros((3, lanes)))
            for horizon, outcome in zip(horizons, outcomes, strict=True):
                given = _Given(np.int32(horizon), x, self.pricing)
                so_far, log_densities = _run_on(self.dynamics, params, so_far, np.int32(start), given, outcome, key)
                found.append((so_far.sums, so_far.variances, log_densities))
                start = horizon
            pieces.append(np.array(found))
        return PathTotals(*np.concatenate(pieces, axis=-1)[..., : len(rows)].swapaxes(0, 1))

    def bridged(self, rows: np.ndarray, rng_key: np.ndarray, outcome: float) -> np.ndarray:
        """What `Predictor.bridged` gives."""
        x, pieces = self._coming(self._room).x, []
        for first in range(0, len(rows), MANY_PATHS):
            draws, key = self._draws(rows[padded_range(first, MANY_PATHS, len(rows))]), rng_key + np.uint32(first)
            pieces.append(bridges.log_weights(self.dynamics, *draws, np.int32(self.horizon), x, outcome, key))
        return np.hstack(pieces)[: len(rows)]

    def _blocks(
        self, rows: np.ndarray, rng_key: np.ndarray, residuals: np.ndarray | None
    ) -> Iterator[tuple[slice, slice, Simulated[np.ndarray]]]:
        """Some of the days, some of the paths, and (day, path) arrays of those."""
        lanes, x = _lanes(len(rows)), self._coming(self.horizon + DAYS).x
        for first in range(0, len(rows), lanes):
            params, states = self._draws(rows[own := padded_range(first, lanes, len(rows))])
            for start in range(0, self.horizon, DAYS):
                days, count = np.arange(start, start + DAYS), min(DAYS, self.horizon - start)
                z = None if residuals is None else residuals[own].take(days, 1, mode="clip").T
                given = _Given(np.int32(count), {name: x[name][days] for name in x}, self.pricing, z)
                key = rng_key + np.array([first, start], np.uint32)
                states, drawn = _paths(self.dynamics, params, states, given, key)
                block = Simulated(*(np.asarray(values)[:count, : len(rows) - first] for values in drawn))
                yield slice(start, start + DAYS), slice(first, first + lanes), block

    def common_sums(self, rows: np.ndarray, count: int, rng_key: np.ndarray) -> np.ndarray:
        """The (draw, path) sums of the returns on `count` paths, whose shocks are the same for each of the `rows`."""
        given = _Given(np.int32(self.horizon), self._coming(self._room).x, self.pricing)
        keys = [rng_key + np.array([first, 0], np.uint32) for first in range(0, count, COMMON_PATHS)]

        def of(first: int) -> np.ndarray:
            draws = self._draws(rows[padded_range(first, COMMON_DRAWS, len(rows))])
            return np.hstack([_common_sums(self.dynamics, *draws, given, key) for key in keys])

        sums = np.vstack(parallel_map(of, range(0, len(rows), COMMON_DRAWS)))
        return path_sums(sums[: len(rows), :count, None])

    def expectations(self, program: Callable[..., Figures]) -> Figures:
        """The (draw, day) arrays that the `program`, `expected_variances` or `expected_returns`, gives."""
        days, count, pieces = self._coming(self._room), len(jax.tree.leaves(self.params)[0]), []
        for first in range(0, count, DRAWS):
            found = program(self.dynamics, *self._draws(padded_range(first, DRAWS, count)), days)
            pieces.append(jax.tree.map(lambda values: np.asarray(values)[: self.horizon].copy(), found))
        return jax.tree.map(lambda *each: np.hstack(each)[:, :count].T, *pieces)

    def _draws(self, rows: np.ndarray) -> tuple[Params, State]:
        return jax.tree.map(operator.itemgetter(rows), (self.params, self.states))

    @property
    def _room(self) -> int:
        return next((size for size in HORIZONS if size >= self.horizon), self.horizon)

    def _coming(self, size: int) -> Day:
        """The days, whose returns are not known, with the last repeated until there are `size`."""
        return Day(
            np.zeros(size), {name: values[padded_range(0, size, self.horizon)] for name, values in self.x.items()}
        )


def _lanes(paths: int) -> int:
    return MANY_PATHS if paths > MANY_PATHS // 4 else FEW_PATHS


class _Running(NamedTuple, Generic[State]):
    """Each path's states after its last day and before it, that day's return, and its totals with that day."""

    states: State
    before: State
    last: Array
    sums: Array
    variances: Array


class _Given(NamedTuple):
    """How many `days` are wanted, their regressors `x`, and any (day, path) `residuals` from a copula."""

    days: np.int32
    x: Mapping[str, Array]
    pricing: RiskNeutral | None
    residuals: Array | None = None


def _draw(
    dynamics: Dynamics[State], given: _Given, rng_key: Array, day: jax.Array, params: Params, state: State, path: Array
) -> tuple[State, Simulated[Array]]:
    """One day of one path. Both are added to the key, as Threefry gives any two keys independent streams."""
    key, x = rng_key + jnp.stack([path, day]).astype(jnp.uint32), {name: row[day] for name, row in given.x.items()}
    z = None if given.residuals is None else given.residuals[day, path]
    state, (drawn, _) = draw_day(dynamics, params, state, x, key, True, given.pricing, z)
    return state, drawn._replace(variance=jnp.where(jnp.isnan(drawn.variance), jnp.inf, drawn.variance))  # overflow


@_program
def _paths(
    dynamics: Dynamics[State], params: Params, states: State, given: _Given, rng_key: Array
) -> tuple[State, Simulated[Array]]:
    """The states after a block of days, and (day, path) arrays of those days."""
    paths = jnp.arange(len(jax.tree.leaves(params)[0]), dtype=jnp.int32)

    def step(day: jax.Array, so_far: tuple[State, Simulated[Array]]) -> tuple[State, Simulated[Array]]:
        states, drawn = jax.vmap(functools.partial(_draw, dynamics, given, rng_key, day))(params, so_far[0], paths)
        return states, jax.tree.map(
            lambda rows, row: lax.dynamic_update_index_in_dim(rows, row, day, 0), so_far[1], drawn
        )

    room = Simulated[Array](*(jnp.zeros((DAYS, len(paths))) for _ in Simulated._fields))
    return lax.fori_loop(0, given.days, step, (states, room))


@_program
def _run_on(
    dynamics: Dynamics[State],
    params: Params,
    so_far: _Running[State],
    start: Array,
    given: _Given,
    outcome: Array,
    rng_key: Array,
) -> tuple[_Running[State], Array]:
    """The paths after `given.days` days, and the log density that their last day brings their sum to the `outcome`."""
    paths = jnp.arange(len(so_far.sums), dtype=jnp.int32)

    def step(day: jax.Array, so_far: _Running[State]) -> _Running[State]:
        states, drawn = jax.vmap(functools.partial(_draw, dynamics, given, rng_key, day))(params, so_far.states, paths)
        return _Running(
            states, so_far.states, drawn.returns, so_far.sums + drawn.returns, so_far.variances + drawn.variance
        )

    def log_density(params: Params, state: State, y: Array) -> Array:
        x = {name: row[given.days - 1] for name, row in given.x.items()}
        return jnp.asarray(dynamics.predict(params, state, x).log_density(y))

    end = lax.fori_loop(start, given.days, step, so_far)
    return end, jax.vmap(log_density)(params, end.before, outcome - (end.sums - end.last))


@_program
def _common_sums(dynamics: Dynamics[State], draws: Params, states: State, given: _Given, rng_key: Array) -> Array:
    """The keys do not vary with the draw, so their random numbers are made only once."""

    def total(params: Params, state: State, path: Array) -> Array:
        def step(day: jax.Array, so_far: tuple[State, Array]) -> tuple[State, Array]:
            state, drawn = _draw(dynamics, given, rng_key, day, params, so_far[0], path)
            return state, so_far[1] + drawn.returns

        return lax.fori_loop(0, given.days, step, (state, jnp.zeros(())))[1]

    by_path = jax.vmap(total, (None, None, 0))
    return jax.vmap(by_path, (0, 0, None))(draws, states, jnp.arange(COMMON_PATHS, dtype=jnp.int32))


@_program
def expected_variances(dynamics: Dynamics[State], draws: Params, states: State, days: Day) -> Array | None:
    return jax.vmap(lambda params, state: dynamics.expected_variances(params, state, days), out_axes=1)(draws, states)


@_program
def expected_returns(dynamics: Dynamics[State], draws: Params, states: State, days: Day) -> tuple[Array, Array] | None:
    return jax.vmap(lambda params, state: dynamics.expected_returns(params, state, days), out_axes=1)(draws, states)
