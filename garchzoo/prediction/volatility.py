"""What a fit says about the days of its sample."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from garchzoo.exceptions import InputError
from garchzoo.inference.sample import Sample, conditioning_days
from garchzoo.models.errors import NormalMixture
from garchzoo.prediction.bands import band, with_finite_variance
from garchzoo.prediction.dominance import ruled_by_few, warn_of_few
from garchzoo.prediction.outlook import predictor_of
from garchzoo.runtime import float64


@float64
def volatility(fit: Sample, interval: float = 0.95) -> pd.DataFrame:
    """Each day's conditional standard deviation, given the returns before it, on the returns' index.

    The columns are its posterior mean ("volatility"), "lower", "median" and "upper", and the posterior mean of
    the "variance". Days on which a mean with lags conditions are NaN.
    """
    pieces: list[np.ndarray] = []
    ruled_days = 0
    for stretch in predictor_of(fit).history():
        variance = stretch.variance[with_finite_variance(stretch.variance[:, 0], warn=not pieces)]
        pieces.append(
            np.vstack([np.sqrt(variance).mean(0), np.sqrt(band(stretch.variance, interval)), variance.mean(0)])
        )
        ruled_days += ruled_by_few(variance).sum()
    if ruled_days:
        warn_of_few(f"The mean variance on {ruled_days:,} of the days", 'Use the "median" column and the band.')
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
