"""What a fit says about the days of its sample."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from garchzoo.exceptions import InputError, whole_number
from garchzoo.inference.sample import Sample, conditioning_days, spread_over
from garchzoo.models.errors import NormalMixture
from garchzoo.prediction.bands import band, with_finite_variance
from garchzoo.prediction.outlook import CHUNK_VALUES, predictor_of
from garchzoo.runtime import Keys, float64


@float64
def volatility(fit: Sample, interval: float = 0.95) -> pd.DataFrame:
    """Each day's conditional standard deviation, given the returns before it, on the returns' index.

    The columns are its posterior mean ("volatility"), "lower", "median" and "upper", and the posterior mean of
    the "variance". Days on which a mean with lags conditions are NaN.
    """
    pieces: list[np.ndarray] = []
    for stretch in predictor_of(fit).history():
        variance = stretch.variance[with_finite_variance(stretch.variance[:, 0], warn=not pieces)]
        pieces.append(
            np.vstack([np.sqrt(variance).mean(0), np.sqrt(band(stretch.variance, interval)), variance.mean(0)])
        )
    columns = ["volatility", "lower", "median", "upper", "variance"]
    return pd.DataFrame(_on_all_days(fit, np.hstack(pieces).T), index=fit.y.index, columns=columns)


@float64
def residuals(fit: Sample) -> pd.Series:
    """The posterior mean of each day's standardised residual, (return - mean) / volatility."""
    return _posterior_mean(fit, lambda z: z).rename("residual")


@float64
def wide_probability(fit: Sample) -> pd.Series:
    """Each day's posterior probability of the wide component, under two-normal mixture errors."""
    errors = getattr(fit.model, "errors", None)
    if not isinstance(errors, NormalMixture):
        raise InputError(
            f'{fit.model} has no wide component. Fit a model with mixture errors, such as "garch-mixture".'
        )
    shape = {name: fit.draws[name].reshape(-1, 1) for name in ("rho", "lam")}
    return _posterior_mean(fit, lambda z: np.asarray(errors.wide_probability(shape, z))).rename("wide_probability")


def _posterior_mean(fit: Sample, function: Callable[[np.ndarray], np.ndarray]) -> pd.Series:
    """Of a function of each day's standardised residual."""
    y = fit.y.to_numpy()[conditioning_days(fit.model) :]
    pieces: list[np.ndarray] = []
    for mean, variance, _ in predictor_of(fit).history():
        today, y = np.split(y, [mean.shape[1]])
        finite = with_finite_variance(variance[:, 0], warn=not pieces)
        pieces.append(function((today - mean) / np.sqrt(variance))[finite].mean(0))
    return pd.Series(_on_all_days(fit, np.concatenate(pieces)), index=fit.y.index)


def _on_all_days(fit: Sample, values: np.ndarray) -> np.ndarray:
    """Rows for the days in the likelihood, after rows of NaN for those on which it conditions."""
    return np.concatenate([np.full((len(fit.y) - len(values), *values.shape[1:]), np.nan), values])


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
