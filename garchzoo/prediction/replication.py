"""Posterior predictive checks: the sample beside series that the fit would give."""

import numpy as np
import pandas as pd

from garchzoo.exceptions import whole_number
from garchzoo.inference.draws import spread_over
from garchzoo.inference.sample import Sample, conditioning_days
from garchzoo.prediction.bands import band
from garchzoo.prediction.outlook import CHUNK_VALUES, predictor_of
from garchzoo.runtime import Keys, float64


@float64
def predictive_check(
    fit: Sample, lags: tuple[int, ...] = (1, 5, 20), *, interval: float = 0.95, series: int = 1000, seed: int = 0
) -> pd.DataFrame:
    """The sample's kurtosis and autocorrelations of squares, beside those of `series` series from the posterior.

    "p_value" is the share of those series with a larger statistic. Near 0 or 1, the model misses that feature.
    """
    predictor, keys = predictor_of(fit), Keys(seed, "replicate")
    y = fit.y.to_numpy()[conditioning_days(fit.model) :]
    lags = tuple(lag for lag in np.atleast_1d(lags) if whole_number("A lag", lag, 1) < len(y))
    size = min(whole_number("series", series, 1), max(1, CHUNK_VALUES // len(y)))
    rows = np.resize(spread_over(predictor.count, series), (-(-series // size), size))
    replicated = np.vstack([_statistics(predictor.replicate(chunk, keys()), lags) for chunk in rows])[:series]
    replicated = replicated[np.isfinite(replicated).all(1)]
    observed = _statistics(y[None], lags)[0]
    return pd.DataFrame(
        np.vstack([observed, band(replicated, interval), (replicated > observed).mean(0)]).T,
        index=["kurtosis", *(f"autocorrelation of squares at lag {lag}" for lag in lags)],
        columns=["observed", "lower", "median", "upper", "p_value"],
    )


def _statistics(series: np.ndarray, lags: tuple[int, ...]) -> np.ndarray:
    with np.errstate(over="ignore", invalid="ignore"):  # a draw that is not stationary may overflow
        centred = series - series.mean(1, keepdims=True)
        squares = np.square(centred / np.abs(centred).max(1, keepdims=True))
        kurtosis = np.square(squares).mean(1) / np.square(squares.mean(1))
        squares -= squares.mean(1, keepdims=True)
        products = [(squares[:, lag:] * squares[:, :-lag]).sum(1) / np.square(squares).sum(1) for lag in lags]
    return np.stack([kurtosis, *products], axis=1)
