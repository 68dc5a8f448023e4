"""The forecast origin: the draws after the last known return, from which every forecast starts."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from garchzoo.arrays import Columns
from garchzoo.data.regressors import RegressorTable, columns_of, later_regressors
from garchzoo.data.returns import NewReturns, as_later_returns
from garchzoo.exceptions import InputError, whole_number
from garchzoo.inference.sampler import spread_over
from garchzoo.models.simulation import Simulated
from garchzoo.prediction.predictor import Predictor
from garchzoo.runtime import Keys, parallel_map

MAX_HORIZON = 5000
MAX_SIMULATED = 500_000_000
CHUNK_VALUES = 2**20


class Origin(NamedTuple):
    """The draws on the eve of a forecast of `horizon` days, those days' regressors, and a stream of random keys."""

    predictor: Predictor
    horizon: int
    x: Columns
    keys: Keys

    def simulate(self, count: int) -> Iterator[Simulated[np.ndarray]]:
        """`count` paths spread evenly over the draws, in chunks."""
        if whole_number("paths", count, 1) * self.horizon > MAX_SIMULATED:
            raise InputError(
                f"{count:,} paths of {self.horizon:,} days are {count * self.horizon * 8e-9:,.0f} GB of returns, and "
                f"the limit is {MAX_SIMULATED:,} simulated days. Ask for fewer paths."
            )
        chunks = math.ceil(count * self.horizon / CHUNK_VALUES)
        size = math.ceil(count / chunks)
        rows = np.resize(self.rows(count), chunks * size).reshape(chunks, size)
        keys = self.keys(chunks)
        for first in range(0, chunks, 4):
            group = range(first, min(first + 4, chunks))
            results = parallel_map(lambda i: self.predictor.paths(rows[i], self.horizon, self.x, keys[i]), group)
            for chunk, paths in zip(group, results, strict=True):
                yield Simulated(*(values[: max(count - chunk * size, 0)] for values in paths))

    def rows(self, count: int) -> np.ndarray:
        """The draw that each of `count` paths follows."""
        return spread_over(self.predictor.count, count)


def forecast_origin(
    predictor: Predictor, horizon: int, new_returns: NewReturns | None, regressors: RegressorTable | None, seed: int = 0
) -> Origin:
    """Move the draws on by any `new_returns`. `regressors` has a row for each of those, and then for each day ahead."""
    if whole_number("horizon", horizon, 1) > MAX_HORIZON:
        raise InputError(f"The horizon is limited to {MAX_HORIZON:,} days, and {horizon:,} is beyond it. Shorten it.")
    later = np.zeros(0) if new_returns is None else as_later_returns(predictor.y, new_returns).to_numpy()
    x = columns_of(later_regressors(predictor.y.index, predictor.regressors, regressors, len(later) + horizon))
    predictor.check_regressors(x)
    keys = Keys(seed, "forecast")
    if len(later):
        predictor, _ = predictor.observe(later, x, keys())
    return Origin(predictor, int(horizon), {name: values[len(later) :] for name, values in x.items()}, keys)
