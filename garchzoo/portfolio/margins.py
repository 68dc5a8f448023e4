"""One asset's fit as the copula sees it: a map between its returns and normal scores, under each of some draws."""

import functools
from collections.abc import Hashable

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from scipy import special

from garchzoo.catalog import ModelLike, get_model
from garchzoo.exceptions import InputError
from garchzoo.inference.sampler import spread_over
from garchzoo.models.conditional import Conditional, LocationScale
from garchzoo.models.data import Data
from garchzoo.models.dynamics import Dynamics
from garchzoo.models.likelihood import conditionals, over_draws
from garchzoo.models.model import Model
from garchzoo.models.offers import State
from garchzoo.models.simulation import Simulated
from garchzoo.prediction.parametric import ParametricPredictor
from garchzoo.results import Fit
from garchzoo.runtime.arrays import Array, Params

CANDIDATES = 2000
#: The standardised residuals at which each error law is tabulated, to be inverted. They reach 4,000 each way.
KNOTS = np.sinh(np.linspace(-9.0, 9.0, 721))
TABLED_SCORES = 5.5

_program = functools.partial(jax.jit, static_argnums=0)


def checked_model(model: ModelLike) -> Model:
    """The model, if it can be a margin."""
    found = get_model(model)
    if not isinstance(found, Model) or found.dynamics.hidden_regimes > 1:
        raise InputError(f'A margin must be a model with one regime, such as "gjr-t", and {found} is not.')
    if found.regressors:
        raise InputError(f'A margin takes no regressors, and {found} needs {found.regressors[0]!r}. Try "gjr-t".')
    return found


def _predictor(fit: Fit, rows: np.ndarray) -> ParametricPredictor:
    whole = fit._predictor
    assert isinstance(whole, ParametricPredictor)
    return ParametricPredictor(fit.y, fit.posterior, {name: values[rows] for name, values in whole.params.items()})


def representative_rows(name: Hashable, fit: Fit, count: int, rng: np.random.Generator) -> np.ndarray:
    """`count` of a fit's draws in random order, one from each equal slice of the posterior of tomorrow's volatility."""
    candidates = spread_over(fit._predictor.count, max(count, min(CANDIDATES, fit._predictor.count)))
    law = _predictor(fit, candidates).next_day({})
    if not isinstance(law, LocationScale):
        raise InputError(f"A margin's returns must follow a gz.LocationScale law, and those of {name!r} do not.")
    ranks = ((np.arange(count) + 0.5) * len(candidates) / count).astype(int)
    return rng.permutation(candidates[np.argsort(np.asarray(law.scale))[ranks]])


class Margin:
    """The draws `rows` of a `fit`. In the methods, `draw` counts among those."""

    def __init__(self, fit: Fit, rows: np.ndarray) -> None:
        self.predictor = _predictor(fit, rows)
        self.dynamics, self.params = self.predictor.dynamics, self.predictor.params

    def scores(self) -> np.ndarray:
        """(draw, day) normal scores of the sample. Those of days on which a mean with lags conditions are zero."""
        lags, y = self.dynamics.lags, self.predictor.y.to_numpy()
        laws = jax.device_get(_laws_in_sample(self.dynamics, self.params, self.predictor.data))
        laws = jax.tree.map(lambda values: values[:, : len(y) - lags], laws)
        if any(np.ptp(laws.params[each.name], axis=1).any() for each in laws.errors.parameters()):
            raise InputError("A margin's error law must keep its shape from day to day. Choose another model.")
        # The table is several times quicker than the distribution function, and within 1e-4 of it.
        residuals = np.asarray((y[lags:] - laws.mean) / laws.scale)
        scores = np.array([np.interp(z, KNOTS, own) for z, own in zip(residuals, self.knot_scores, strict=True)])
        if (far := np.flatnonzero(((np.abs(scores) > TABLED_SCORES) | (np.abs(residuals) > KNOTS[-1])).any(0))).size:
            scores[:, far] = normal_scores(jax.tree.map(lambda values: values[:, far], laws), y[lags:][far])
        return np.pad(scores, ((0, 0), (lags, 0)))

    def later_laws(self, states: object, y: np.ndarray) -> tuple[object, LocationScale, np.ndarray]:
        """The `states` after later returns `y`, and (draw, day) laws and log densities. A NaN is a holiday."""
        return jax.device_get(_later_laws(self.dynamics, self.params, states, y))

    @functools.cached_property
    def knot_scores(self) -> np.ndarray:
        """The (draw, knot) normal scores of `KNOTS`."""
        law = self.predictor.next_day({})
        assert isinstance(law, LocationScale)
        shape = {name: np.asarray(values)[:, None] for name, values in law.params.items()}
        scores = special.ndtri(np.clip(law.errors.cdf(shape, KNOTS[None]), 1e-15, 1 - 1e-15))
        return np.maximum.accumulate(np.broadcast_to(scores, (self.predictor.count, len(KNOTS))), axis=1)

    def paths(self, draw: int, residuals: np.ndarray) -> Simulated[np.ndarray]:
        """The futures that follow from (path, day) standardised `residuals`."""
        state = self.predictor.looking_ahead(residuals.shape[1])._states
        params, state = jax.tree.map(lambda values: values[draw], (self.params, state))
        return jax.device_get(_paths(self.dynamics, params, state, residuals))


def normal_scores(laws: LocationScale, y: np.ndarray) -> np.ndarray:
    """The standard normal quantiles of the probabilities of `y`."""
    below = laws.cdf(y)
    scores = special.ndtri(np.clip(below, 1e-300, 1.0))
    # Near 1 the distribution function has no digits left, so the upper tail is integrated instead.
    if (is_high := below > 1 - 1e-9).any():
        shape = {name: np.broadcast_to(values, below.shape)[is_high] for name, values in laws.params.items()}
        above = -laws.errors._outer_integral(shape, np.asarray((y - laws.mean) / laws.scale)[is_high], 0)
        scores[is_high] = -special.ndtri(np.maximum(above, 1e-300))
    return scores


@_program
def _laws_in_sample(dynamics: Dynamics[State], draws: Params, data: Data) -> Conditional:
    return over_draws(dynamics, lambda params: conditionals(dynamics, params, data), draws)


@_program
def _later_laws(dynamics: Dynamics[State], draws: Params, states: State, y: Array) -> tuple[State, Conditional, Array]:
    def run(params: Params, state: State) -> tuple[State, Conditional, Array]:
        def day(state: State, y: Array) -> tuple[State, tuple[Conditional, Array]]:
            law, moved = dynamics.predict(params, state, {}), dynamics.update(params, state, y, {})
            state = jax.tree.map(functools.partial(jnp.where, jnp.isnan(y)), state, moved)
            return state, (law, jnp.where(jnp.isnan(y), 0.0, law.log_density(y)))

        state, by_day = lax.scan(day, state, y)
        return state, *by_day

    return jax.vmap(run)(draws, states)


@_program
def _paths(dynamics: Dynamics[State], params: Params, state: State, residuals: Array) -> Simulated[Array]:
    def day(state: State, z: Array) -> tuple[State, Simulated[Array]]:
        law = dynamics.predict(params, state, {})
        y = law.mean + law.scale * z
        today = Simulated[Array](*map(jnp.asarray, (y, law.variance, law.mean)))
        return dynamics.update_in_forecast(params, state, y, {}), today

    return jax.vmap(lambda path: lax.scan(day, state, path)[1])(residuals)
