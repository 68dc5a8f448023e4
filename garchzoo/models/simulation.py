"""Simulate returns from any model."""

from typing import Generic, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import lax

from garchzoo.data.regressors import RegressorTable, as_regressors
from garchzoo.exceptions import InputError
from garchzoo.models.data import Day, lay_out
from garchzoo.models.dynamics import Dynamics
from garchzoo.models.likelihood import as_floats
from garchzoo.models.offers import State
from garchzoo.models.parts import Scale
from garchzoo.runtime import Keys, Program
from garchzoo.runtime.arrays import Array, Params, Regressors, Values


class Simulated(NamedTuple, Generic[Values]):
    """Simulated returns, with each one's conditional variance and conditional mean."""

    returns: Values
    variance: Values
    mean: Values


class RiskNeutral(NamedTuple):
    """Duan's (1995) change of measure, under which the expected log return is rate - variance / 2.

    The shock keeps its law and the model sees the moved return, so the risk premium enters the variance recursion.
    `rate` is for one period, as a fraction, and `unit` turns a return into a fraction.
    """

    rate: float
    unit: float

    def mean(self, variance: Values) -> Values:
        """The expected return, in the returns' units."""
        return self.rate / self.unit - self.unit * variance / 2  # type: ignore[return-value]


def draw_path(
    dynamics: Dynamics[State], params: Params, state: State, days: Day, rng_key: Array, is_forecast: bool = False
) -> Simulated[Array]:
    """One path from `state` over `days`, whose regressors are used and whose returns are replaced."""
    return _compiled_days(dynamics, params, state, days, rng_key, is_forecast)[0]


def draw_days(
    dynamics: Dynamics[State], params: Params, state: State, days: Day, rng_key: Array, is_forecast: bool
) -> tuple[Simulated[Array], Regressors]:
    """The path, and any realized measures, which are simulated with it."""

    def step(state: State, inputs: tuple[Day, Array]) -> tuple[State, tuple[Simulated[Array], Regressors]]:
        return draw_day(dynamics, params, state, inputs[0].x, inputs[1], is_forecast)

    return lax.scan(step, as_floats(state), (days, jax.random.split(rng_key, len(days.y))))[1]


# This is keyed by the dynamics, so it cannot serve a posterior inside a program, whose fixed values are traced.
_compiled_days = Program(draw_days, static_argnums=(0, 5))


def draw_day(
    dynamics: Dynamics[State],
    params: Params,
    state: State,
    x: Regressors,
    key: Array,
    is_forecast: bool,
    pricing: RiskNeutral | None = None,
    residual: Array | None = None,
) -> tuple[State, tuple[Simulated[Array], Regressors]]:
    """The state after one simulated day, and that day with its measures. A copula gives the standardised `residual`."""
    law = dynamics.predict(params, state, x)
    measures: Regressors = {}
    key, noise_key = jax.random.split(key) if dynamics.measures else (key, key)
    y, mean = law.sample(key) if residual is None else law.mean + law.scale * residual, law.mean
    if pricing is not None:
        mean = pricing.mean(jnp.where(jnp.isfinite(law.variance), law.variance, law.scale**2))
        y += mean - law.mean
    if dynamics.measures:
        noise = jax.random.normal(noise_key, (2,))
        measures = dynamics.measures_given(params, state, y, x, noise, is_forecast=is_forecast)
    update = dynamics.update_in_forecast if is_forecast else dynamics.update
    today = Simulated[Array](*map(jnp.asarray, (y, law.variance, mean)))
    return update(params, state, y, {**x, **measures}), (today, measures)


def simulate(
    dynamics: Dynamics[State], params: Params, n: int, h1: float | None, seed: int, regressors: RegressorTable | None
) -> pd.DataFrame:
    """`n` days with no sample to start from. `h1` is the first variance, if the model gives one."""
    index = regressors.index if isinstance(regressors, pd.DataFrame | pd.Series) else pd.RangeIndex(n)
    if len(index) != n:
        raise InputError(f"The regressors have {len(index)} rows. Give one for each of the {n} days.")
    x = as_regressors(regressors, [r for r in dynamics.regressors if r not in dynamics.measures], index)
    x |= dict.fromkeys(dynamics.measures, np.ones(n))  # each is replaced before it is read
    dynamics.check_regressors(x, is_sample=False)
    scale = Scale(0.0, 1.0, {name: values.mean() for name, values in x.items()}, {})
    data = lay_out(np.zeros(n), x, 0, h1 or 1.0, scale)._replace(first=np.zeros(dynamics.lags))
    state = dynamics.init_without_returns(params, data, has_start=h1 is not None)
    path, measures = _compiled_days(dynamics, params, state, data.days, Keys(seed, "simulate")(), False)
    y, variance = np.asarray(path.returns)[:n], np.asarray(path.variance)[:n]
    if not np.isfinite(y).all() or (n > 1 and np.ptp(y) == 0):
        raise InputError(
            "The simulated series overflows or never moves. Lower the persistence, or move a parameter that is on "
            "the edge of its range inside it."
        )
    table = pd.DataFrame({"returns": y, "variance": variance}, index=index)
    for name, values in measures.items():
        table.insert(len(table.columns), name, np.asarray(values)[:n], allow_duplicates=True)
    return table
