"""From a fit to the point at which a forecast starts, and simulation onward from there."""

import math
import weakref
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from garchzoo.data.returns import as_later_returns
from garchzoo.exceptions import InputError, whole_number
from garchzoo.inference.draws import pooled, spread_over
from garchzoo.inference.later_regressors import later_regressors
from garchzoo.inference.sample import Sample
from garchzoo.models.posterior import Posterior
from garchzoo.prediction.nonparametric import MixturePredictor
from garchzoo.prediction.parametric import ParametricPredictor
from garchzoo.prediction.predictor import Futures, Predictor, Regressors
from garchzoo.runtime import Keys, parallel_map

MAX_HORIZON = 5000
MAX_SIMULATED = 500_000_000
CHUNK_VALUES = 2**20

_predictors: "weakref.WeakKeyDictionary[Sample, Predictor]" = weakref.WeakKeyDictionary()


def predictor_of(fit: Sample) -> Predictor:
    if fit not in _predictors:
        if isinstance(fit.posterior, Posterior):
            _predictors[fit] = ParametricPredictor(fit.posterior, pooled(fit.draws))
        else:
            _predictors[fit] = MixturePredictor(fit.posterior, fit._chains)
    return _predictors[fit]


class Outlook(NamedTuple):
    """The draws on the eve of a forecast of `horizon` days, and those days' regressors."""

    predictor: Predictor
    horizon: int
    x: Regressors
    keys: Keys

    def simulate(self, count: int) -> Iterator[tuple[np.ndarray, Futures]]:
        """`count` paths spread evenly over the draws, in chunks: the draws' indices and their paths."""
        if whole_number("paths", count, 1) * self.horizon > MAX_SIMULATED:
            raise InputError(
                f"{count:,} paths of {self.horizon:,} days are {count * self.horizon * 8e-9:,.0f} GB of returns, and "
                f"the limit is {MAX_SIMULATED:,} simulated days. Ask for fewer paths."
            )
        chunks = math.ceil(count * self.horizon / CHUNK_VALUES)
        size = math.ceil(count / chunks)
        rows = np.resize(spread_over(self.predictor.count, count), chunks * size).reshape(chunks, size)
        keys = self.keys(chunks)
        for first in range(0, chunks, 4):
            group = range(first, min(first + 4, chunks))
            results = parallel_map(lambda i: self.predictor.paths(rows[i], self.horizon, self.x, keys[i]), group)
            for chunk, paths in zip(group, results, strict=True):
                wanted = slice(max(count - chunk * size, 0))
                yield rows[chunk, wanted], Futures(*(values[wanted] for values in paths))


def outlook(fit: Sample, horizon: int, new_returns: Any, regressors: Any, seed: int) -> Outlook:
    """`regressors` has a row for each of the new returns, and then one for each day of the horizon."""
    if whole_number("horizon", horizon, 1) > MAX_HORIZON:
        raise InputError(f"The horizon is limited to {MAX_HORIZON:,} days, and {horizon:,} is beyond it. Shorten it.")
    later = np.zeros(0) if new_returns is None else as_later_returns(fit.y, new_returns).to_numpy()
    table = later_regressors(fit, regressors, len(later) + horizon)
    x = {name: table[name].to_numpy() for name in table}
    predictor, keys = predictor_of(fit), Keys(seed, "forecast")
    if len(later):
        predictor, _ = predictor.observe(later, {name: values[: len(later)] for name, values in x.items()}, keys())
    return Outlook(predictor, int(horizon), {name: values[len(later) :] for name, values in x.items()}, keys)
