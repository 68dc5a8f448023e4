"""Forecasts of the variance and of returns."""

from typing import Any

import numpy as np
import pandas as pd

from garchzoo.data.returns import as_series
from garchzoo.exceptions import InputError
from garchzoo.inference.sample import Sample
from garchzoo.prediction import next_day
from garchzoo.prediction.bands import band, with_finite_variance
from garchzoo.prediction.dominance import RULED_BY_FEW, ruled_by_few, warn_of_few
from garchzoo.prediction.outlook import Outlook, outlook
from garchzoo.prediction.predictor import Paths
from garchzoo.runtime import float64

KEPT_VALUES = 20_000_000


@float64
def forecast(
    fit: Sample,
    horizon: int = 10,
    *,
    interval: float = 0.95,
    new_returns: Any = None,
    regressors: Any = None,
    paths: int | None = None,
    seed: int = 0,
) -> pd.DataFrame:
    """Each of the next days, with parameter uncertainty included. Row 1 is the day after the last return.

    Columns:
        variance, volatility: The posterior mean of that day's conditional variance, and its root. It is exact
            where the equation has a closed form, and otherwise an average over the paths.
        lower, upper: The predictive interval of that variance, over the parameters and the shocks before it.
        return_mean, return_sd, return_lower, return_upper: The predictive law of that day's return.
        median: The predictive median of the variance. Use it where a warning says that a few draws rule the mean.

    Args:
        new_returns: Returns since the sample. They move the variance on and leave the draws as they are.
        regressors: A row for each of the new returns, then one for each day of the horizon.
        paths: How many futures to simulate: by default 100,000, and fewer beyond 200 days.
    """
    ahead = outlook(fit, horizon, new_returns, regressors, seed)
    rows, (returns, variances) = _gathered(ahead, min(100_000, KEPT_VALUES // horizon) if paths is None else paths)
    lower, median, upper = band(variances, interval)
    return_lower, _, return_upper = band(returns, interval)
    if (expected := ahead.predictor.expected_variance(horizon, ahead.x)) is not None:
        rows, variances = np.arange(len(expected)), expected
    finite = with_finite_variance(variances[:, 0])
    rows, variances = rows[finite], variances[finite]
    ruled = ruled_by_few(variances)
    if ruled.any():
        warn_of_few(
            f"The mean variance on {ruled.sum():,} of the {horizon:,} days, first on day {ruled.argmax() + 1},",
            'So are "volatility" and "return_sd" there. Use the "median" column and the intervals.',
        )
    means, effects = ahead.predictor.expected_mean(horizon, ahead.x)
    table = {
        "variance": variances.mean(0),
        "lower": lower,
        "upper": upper,
        "volatility": np.sqrt(variances.mean(0)),
        "return_mean": means.mean(0),
        "return_sd": np.sqrt(means.var(0) + _return_variance(variances, effects, rows)),
        "return_lower": return_lower,
        "return_upper": return_upper,
        "median": median,
    }
    result = pd.DataFrame(table, index=_days(horizon))
    result.attrs[RULED_BY_FEW] = bool(ruled.any())
    return result


def _return_variance(variances: np.ndarray, effects: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The posterior mean of sum_j effect_j^2 variance_(t-j), the first term of Ausin and Galeano's (21)."""
    horizon = variances.shape[1]
    total = np.zeros(horizon)
    for lag in np.flatnonzero(np.abs(effects).max(0) > 1e-5):
        total[lag:] += np.square(effects[rows, lag]) @ variances[:, : horizon - lag]
    return total / len(rows)


def _gathered(ahead: Outlook, count: int) -> tuple[np.ndarray, Paths]:
    chunks = [(rows, futures.returns, futures.variance) for rows, futures in ahead.simulate(count)]
    rows, returns, variance = map(np.concatenate, zip(*chunks, strict=True))
    return rows, Paths(returns, variance)


def _days(horizon: int) -> pd.Index:
    return pd.RangeIndex(1, horizon + 1, name="day")


@float64
def simulate(
    fit: Sample,
    horizon: int = 10,
    paths: int = 10_000,
    *,
    new_returns: Any = None,
    regressors: Any = None,
    seed: int = 0,
) -> Paths:
    """Futures from the posterior predictive law: `.returns` and their conditional `.variance`, each (path, day)."""
    return _gathered(outlook(fit, horizon, new_returns, regressors, seed), paths)[1]


@float64
def predictive_density(fit: Sample, at: Any = None, *, new_returns: Any = None, regressors: Any = None) -> pd.Series:
    """The next return's density, a mixture over the draws, at the points `at` or on a grid over its central 99.9%."""
    ahead = outlook(fit, 1, new_returns, regressors, 0)
    law = next_day.predictive(ahead.predictor.next_day(ahead.x))
    if at is None:
        points = np.linspace(next_day.quantile(law, 0.0005)[0], next_day.quantile(law, 0.9995)[0], 401)
    elif not len(points := as_series(np.atleast_1d(at)).to_numpy()):
        raise InputError("There are no points to evaluate the density at. Pass some as at=, or leave it out.")
    density = np.exp([next_day.log_density(law, point[None])[0] for point in points])
    return pd.Series(density, index=pd.Index(points, name="return"), name="density")
