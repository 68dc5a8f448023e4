"""One pass through some days of a series, in which each day's posterior forecasts every horizon."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from garchzoo.evaluation.rolling_model import RollingModel
from garchzoo.exceptions import InputError
from garchzoo.prediction import next_day
from garchzoo.prediction.bands import dominated_by_extremes
from garchzoo.prediction.rolling.day_forecast import DayForecast
from garchzoo.prediction.scoring import TOLERANCE
from garchzoo.prediction.tails import path_sums, tail_of
from garchzoo.runtime import Keys
from samplers.diagnostics import efficiency

#: A density that rests on fewer effective paths than the first number is estimated again, from bridges. One that still
#: rests on fewer than the second is warned of.
ENOUGH_PATHS, FEW_PATHS = 100, 5


class PeriodForecast(NamedTuple):
    """The forecast of the `horizon` days from the position `day` on. A window that `failed` gives no figures.

    The `variance` is a mean over paths, and `is_dominated` says whether a few of them more than double it. `is_rough`
    says whether a few decide the log score.
    """

    horizon: int
    day: int
    variance: float = np.nan
    var: float = np.nan
    es: float = np.nan
    log_score: float = np.nan
    is_dominated: bool = False
    is_rough: bool = False
    failed: bool = False
    warning: str = ""


class Forecasting:
    """A `model` that forecasts the rising `horizons`, with a tail of this `level`, from so many simulated `paths`."""

    def __init__(self, model: RollingModel, horizons: Sequence[int], level: float, paths: int) -> None:
        self._model, self._horizons, self._level, self._paths = model, horizons, level, paths
        self._y, self._columns = model.observed.asset.y.to_numpy(), model.observed.asset.columns

    def over(self, days: range) -> pd.DataFrame:
        """A row for each period that begins on one of these `days` and ends within the series."""
        forecaster, rows = self._model.forecaster(), list[PeriodForecast]()
        for day in days:
            horizons = [horizon for horizon in self._horizons if day + horizon <= len(self._y)]
            try:
                today = forecaster(day)
            except InputError as error:
                rows += [PeriodForecast(horizon, day, failed=True, warning=str(error)) for horizon in horizons]
                continue
            if horizons[0] == 1:
                rows.append(self._one_day(today, day))
            if longer := [horizon for horizon in horizons if horizon > 1]:
                rows += self._several_days(today, day, longer)
        return pd.DataFrame(rows)

    def _one_day(self, today: DayForecast, day: int) -> PeriodForecast:
        var, es = next_day.quantile_and_shortfall(today.law, self._level, tolerance=TOLERANCE)
        log_score = next_day.log_density(today.law, self._y[day : day + 1])
        return PeriodForecast(1, day, today.variance, var[0], es[0], log_score[0], warning=today.warning)

    def _several_days(self, today: DayForecast, day: int, horizons: list[int]) -> Iterator[PeriodForecast]:
        ahead = slice(day, day + horizons[-1])
        outcomes = self._y[ahead].cumsum()[np.array(horizons) - 1]
        x = {name: values[ahead] for name, values in self._columns.items()}
        totals = today.totals(horizons, outcomes, self._paths, x, keys := Keys(self._model.seed, f"race {day}"))
        for horizon, outcome, sums, variances, log_densities in zip(horizons, outcomes, *totals, strict=True):
            density = _Density.of(log_densities)
            if density.paths < ENOUGH_PATHS:
                density = max(density, _Density.of(today.bridged(horizon, outcome, self._paths, x, keys)))
            var, es = tail_of(path_sums(sums[:, None]), self._level)
            finite = variances[np.isfinite(variances)] if np.isfinite(variances).any() else variances
            flags = dominated_by_extremes(finite[:, None])[0], density.paths < FEW_PATHS
            figures = finite.mean(), float(var), float(es), density.log_mean
            yield PeriodForecast(horizon, day, *figures, *flags, warning=today.warning)


class _Density(NamedTuple):
    """An estimate of a density, by the effective number of `paths` behind it and then its log."""

    paths: float
    log_mean: float

    @classmethod
    def of(cls, log_weights: np.ndarray) -> "_Density":
        """A path that overflowed has no weight."""
        log_weights = np.where(np.isfinite(log_weights), log_weights, -np.inf)
        return cls(len(log_weights) * efficiency(log_weights), logsumexp(log_weights) - np.log(len(log_weights)))
