"""Forecasts of the variance and of returns."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchzoo.data.returns import as_series
from garchzoo.exceptions import InputError
from garchzoo.models.simulation import Simulated
from garchzoo.prediction import next_day
from garchzoo.prediction.bands import RULED_BY_FEW, band, ruled_by_few, warn_of_few, with_finite_variance
from garchzoo.prediction.origin import Origin

KEPT_VALUES = 20_000_000


class Paths(NamedTuple):
    """(path, day) arrays of simulated returns and their conditional variances."""

    returns: np.ndarray
    variance: np.ndarray


def forecast(origin: Origin, interval: float, paths: int | None) -> pd.DataFrame:
    """The table of `Fit.forecast`. Means are exact where the model offers that, and are otherwise over the paths."""
    predictor, horizon, x, _ = origin
    count = min(100_000, KEPT_VALUES // horizon) if paths is None else paths
    returns, variances, simulated_means = _joined(origin, count)
    rows = origin.rows(count)
    lower, median, upper = band(variances, interval)
    return_lower, _, return_upper = band(returns, interval)
    if (expected := predictor.expected_variances(horizon, x)) is not None:
        rows, variances = np.arange(len(expected)), expected
    finite = with_finite_variance(variances[:, 0])
    rows, variances = rows[finite], variances[finite]
    ruled = ruled_by_few(variances)
    if ruled.any():
        warn_of_few(
            f"The mean variance on {ruled.sum():,} of the {horizon:,} days, first on day {ruled.argmax() + 1},",
            'So are "volatility" and "return_sd" there. Use the "median" column and the intervals.',
        )
    if (expected_returns := predictor.expected_returns(horizon, x)) is None:
        means, from_shocks = simulated_means, variances.mean(0)
    else:
        means, from_shocks = expected_returns[0], _return_variance(variances, expected_returns[1], rows)
    table = {
        "variance": variances.mean(0),
        "lower": lower,
        "upper": upper,
        "volatility": np.sqrt(variances.mean(0)),
        "return_mean": means.mean(0),
        "return_sd": np.sqrt(means.var(0) + from_shocks),
        "return_lower": return_lower,
        "return_upper": return_upper,
        "median": median,
    }
    result = pd.DataFrame(table, index=pd.RangeIndex(1, horizon + 1, name="day"))
    result.attrs[RULED_BY_FEW] = bool(ruled.any())
    return result


def _return_variance(variances: np.ndarray, effects: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The posterior mean of sum_j effect_j^2 variance_(t-j), the first term of Ausin and Galeano's (21)."""
    horizon = variances.shape[1]
    total = np.zeros(horizon)
    for lag in np.flatnonzero(np.abs(effects).max(0) > 1e-5):
        total[lag:] += np.square(effects[rows, lag]) @ variances[:, : horizon - lag]
    return total / len(rows)


def _joined(origin: Origin, count: int) -> Simulated[np.ndarray]:
    return Simulated(*map(np.concatenate, zip(*origin.simulate(count), strict=True)))


def simulate(origin: Origin, count: int) -> Paths:
    """`count` futures from the posterior predictive law."""
    return Paths(*map(np.concatenate, zip(*(chunk[:2] for chunk in origin.simulate(count)), strict=True)))


def predictive_density(origin: Origin, at: ArrayLike | None) -> pd.Series:
    """The next return's density at the points `at`, or on a grid over its central 99.9%."""
    law = next_day.predictive(origin.predictor.next_day(origin.x))
    if at is None:
        points = np.linspace(next_day.quantile(law, 0.0005)[0], next_day.quantile(law, 0.9995)[0], 401)
    elif not len(points := as_series(np.atleast_1d(at)).to_numpy()):
        raise InputError("There are no points to evaluate the density at. Pass some as at=, or leave it out.")
    density = np.exp([next_day.log_density(law, point[None])[0] for point in points])
    return pd.Series(density, index=pd.Index(points, name="return"), name="density")
