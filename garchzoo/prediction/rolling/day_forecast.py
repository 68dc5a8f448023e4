"""What a backtest is told on the eve of each day: the day's law, and the means to simulate beyond it."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from garchzoo.models.conditional import Conditional
from garchzoo.prediction import next_day
from garchzoo.prediction.origin import CHUNK_VALUES
from garchzoo.prediction.predictor import PathTotals, Predictor
from garchzoo.runtime import Keys
from garchzoo.runtime.arrays import Columns


class MemberDraws(NamedTuple):
    """One model's draws, which are only made ready when they are asked for, and their weights in the forecast."""

    predictor: Callable[[], Predictor]
    weights: np.ndarray


class DayForecast(NamedTuple):
    """A day's predictive law, the effective draws in it, whether they are new, and any warning about them.

    `variance` is the mean conditional variance over the draws where that is finite, and `draws` has each model's.
    """

    law: Conditional
    ess: float
    refit: bool
    warning: str
    variance: float
    draws: Sequence[MemberDraws]

    @classmethod
    def of(
        cls, laws: Conditional, weights: np.ndarray, predictor: Callable[[], Predictor], refit: bool, warning: str
    ) -> "DayForecast":
        """The forecast from each draw's law of the day, and the draws' `weights`, which need not sum to 1."""
        weights, variances = weights / weights.sum(), next_day.variance(laws)
        counted = np.isfinite(variances) & (weights > 0)
        variance = np.average(variances[counted], weights=weights[counted]) if counted.any() else np.inf
        law, ess = next_day.predictive(laws, weights), 1 / np.square(weights).sum()
        return cls(law, float(ess), refit, warning, float(variance), [MemberDraws(predictor, weights)])

    @classmethod
    def mixed(cls, weights: np.ndarray, forecasts: Sequence["DayForecast"], warning: str) -> "DayForecast":
        """The mixture of several models' `forecasts`, with `weights` that sum to 1."""
        used = [(weight, each) for weight, each in zip(weights, forecasts, strict=True) if weight > 0]
        return cls(
            next_day.averaged(weights, [each.law for each in forecasts]),
            1 / sum(weight**2 / each.ess for weight, each in used),
            any(each.refit for each in forecasts),
            warning,
            sum(weight * each.variance for weight, each in used),
            [own._replace(weights=weight * own.weights) for weight, each in used for own in each.draws],
        )

    def sums(self, horizon: int, count: int, x: Columns, keys: Keys) -> np.ndarray:
        """About `count` simulated sums of the next `horizon` returns, whose regressors are `x`."""
        chunks = self._chunks(horizon, count, x)
        return np.concatenate([predictor.sums(rows, horizon, own, keys()) for predictor, rows, own in chunks])

    def totals(self, horizons: Sequence[int], outcomes: np.ndarray, count: int, x: Columns, keys: Keys) -> PathTotals:
        """The totals of about `count` paths up to each of the rising `horizons`, whose sums were the `outcomes`."""
        chunks = self._chunks(horizons[-1], count, x)
        pieces = [predictor.totals(rows, horizons, outcomes, own, keys()) for predictor, rows, own in chunks]
        return PathTotals(*np.concatenate(pieces, axis=-1))

    def bridged(self, horizon: int, outcome: float, count: int, x: Columns, keys: Keys) -> np.ndarray:
        """The logs of about `count` weights whose mean is the density of the `outcome`, for one far in the tail."""
        chunks = self._chunks(horizon, count, x)
        return np.concatenate(
            [predictor.bridged(rows, horizon, outcome, own, keys()) for predictor, rows, own in chunks]
        )

    def _chunks(self, horizon: int, count: int, x: Columns) -> Iterator[tuple[Predictor, np.ndarray, Columns]]:
        """About `count` draws, taken by their weights, in chunks of one model's with its own regressors."""
        for ready, weights in self.draws:
            if share := round(count * weights.sum()):
                predictor, edges = ready().looking_ahead(horizon), np.cumsum(weights)
                rows = np.searchsorted(edges, (np.arange(share) + 0.5) / share * edges[-1])
                for chunk in np.array_split(rows, math.ceil(share * horizon / CHUNK_VALUES)):
                    yield predictor, chunk, {name: x[name] for name in predictor.regressors}
