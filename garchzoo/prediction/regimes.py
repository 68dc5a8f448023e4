"""Which regime each day was in, and how long regimes last."""

import functools

import jax
import numpy as np
import pandas as pd
from jax import lax

from garchzoo.exceptions import InputError, unknown_name, whole_number
from garchzoo.inference.sample import Sample
from garchzoo.inference.sampler import thinned
from garchzoo.models.data import Data
from garchzoo.models.dynamics import Dynamics
from garchzoo.models.offers import RegimeFigures
from garchzoo.models.posterior import Posterior
from garchzoo.prediction.bands import band
from garchzoo.prediction.parametric import ParametricPredictor
from garchzoo.prediction.predictor import Predictor
from garchzoo.runtime import Program
from garchzoo.runtime.arrays import Array, Params

KINDS = ("smoothed", "filtered", "predicted")
# The draws that are filtered side by side hold about this many days in all.
DAYS_AT_ONCE = 2**18


def _switching(fit: Sample, predictor: Predictor) -> ParametricPredictor:
    if not isinstance(fit.posterior, Posterior) or fit.posterior.dynamics.hidden_regimes == 1:
        raise InputError(f'{fit.model} has no regimes. Fit a Markov-switching model, such as "ms2-garch-t".')
    assert isinstance(predictor, ParametricPredictor)
    return predictor


def _labels(count: int) -> pd.Index:
    return pd.RangeIndex(1, count + 1, name="regime")


def probabilities(fit: Sample, predictor: Predictor, kind: str, draws: int) -> pd.DataFrame:
    """The table of `Fit.regimes`."""
    model = _switching(fit, predictor)
    if kind not in KINDS:
        raise unknown_name("kind", kind, KINDS)
    params = thinned(model.params, min(whole_number("draws", draws, 1), model.count))
    size, total = max(DAYS_AT_ONCE // len(model.data.days.y), 1), np.zeros(())
    count = len(next(iter(params.values())))
    for first in range(0, count, size):
        rows = np.arange(first, first + size)
        batch = {name: values.take(rows, mode="clip") for name, values in params.items()}
        total = total + np.asarray(_probabilities(model.dynamics, kind, batch, model.data))[rows < count].sum(0)
    values = np.vstack(
        [np.full((model.lags, model.dynamics.hidden_regimes), np.nan), total[: int(model.data.n)] / count]
    )
    return pd.DataFrame(values, fit.y.index, _labels(model.dynamics.hidden_regimes))


def durations(fit: Sample, predictor: Predictor, interval: float) -> pd.DataFrame:
    """The table of `Fit.durations`."""
    model = _switching(fit, predictor)
    figures = jax.device_get(_figures(model.dynamics, model.params))
    lower, median, upper = band(figures.duration, interval)
    next_day = model.next_day({name: np.ones(1) for name in model.regressors}).weights  # type: ignore[attr-defined]
    columns = {"median": median, "lower": lower, "upper": upper, "share": figures.share.mean(0)}
    columns |= {"volatility": np.sqrt(np.median(figures.variance, 0)), "next_day": next_day.mean(0)}
    return pd.DataFrame(columns, _labels(model.dynamics.hidden_regimes))


@functools.partial(Program, static_argnums=(0, 1))
def _probabilities(dynamics: Dynamics, kind: str, draws: Params, data: Data) -> Array:
    return jax.vmap(lambda params: dynamics.regime_probabilities(params, data, kind))(draws)


@functools.partial(Program, static_argnums=0)
def _figures(dynamics: Dynamics, draws: Params) -> RegimeFigures:
    return lax.map(dynamics.regime_figures, draws, batch_size=500)
