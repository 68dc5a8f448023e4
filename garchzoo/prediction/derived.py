"""Functions of the parameters, draw by draw."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchzoo.data.returns import as_series
from garchzoo.exceptions import InputError, warn
from garchzoo.inference.checks.priors import is_near_unit_root
from garchzoo.prediction.bands import DOMINATED, band, dominated_by_extremes, warn_of_extremes, with_finite_variance
from garchzoo.prediction.predictor import Predictor

CONDITIONS = ("weakly_stationary", "strictly_stationary")
QUANTITIES = ("persistence", "half_life", *CONDITIONS, "variance", "conditional_kurtosis", "kurtosis")


def derived(predictor: Predictor, shape: tuple[int, ...]) -> pd.DataFrame:
    """The table of `Fit.derived`, for draws of the `shape` (chain, draw)."""
    columns = predictor.long_run()
    if is_near_unit_root(columns["persistence"], len(predictor.y)):
        warn(
            "The posterior is concentrated at the stationarity bound: the data cannot tell the persistence from 1, so "
            "the half-life and the unconditional moments rest on the prior. Forecasts of the next days do not."
        )
    size = np.abs(columns["decay_rate"])
    with np.errstate(divide="ignore"):
        columns["half_life"] = np.where(size >= 1, np.inf, np.log(0.5) / np.log(size))
    index = pd.MultiIndex.from_product([range(count) for count in shape], names=["chain", "draw"])
    return pd.DataFrame(columns, index=index, columns=list(QUANTITIES), dtype=float)


def derived_summary(table: pd.DataFrame, interval: float) -> pd.DataFrame:
    """The summary of a table from `derived`. It leads with medians, as the means explode near a unit root."""
    rows, ruled = {}, []
    for name in table.columns:
        values = table[name].to_numpy()
        existing = values[np.isfinite(values)]
        probability = np.nan if np.isnan(values).any() else len(existing) / len(values)
        if name in CONDITIONS:
            rows[name] = [values.mean(), *[np.nan] * 5]
        elif len(existing):
            lower, median, upper = band(existing, interval)
            rows[name] = [probability, median, lower, upper, existing.mean(), existing.std()]
            if dominated_by_extremes(existing[:, None]).any():
                ruled.append(name)
        else:
            rows[name] = [probability, *[np.nan] * 5]
    rows["variance"][0] = rows["weakly_stationary"][0]  # known even where the variance has no formula
    if ruled:
        warn_of_extremes(f"The mean of {' and of '.join(ruled)}", 'Use the "median" column and the interval.')
    return pd.DataFrame(rows, index=["probability", "median", "lower", "upper", "mean", "sd"]).T


def news_impact(predictor: Predictor, shocks: ArrayLike | None, interval: float) -> pd.DataFrame:
    """The table of `Fit.news_impact`."""
    sd = predictor.y.std(ddof=0)
    shocks = np.linspace(-5 * sd, 5 * sd, 101) if shocks is None else as_series(np.atleast_1d(shocks)).to_numpy()
    if not len(shocks):
        raise InputError("There are no shocks to evaluate the curve at. Pass some, or leave them out.")
    curves = predictor.news_impact(shocks, sd**2)
    lower, median, upper = band(curves, interval)
    curves = curves[with_finite_variance(curves[:, 0])]
    columns = {"variance": curves.mean(0), "lower": lower, "upper": upper, "median": median}
    table = pd.DataFrame(columns, index=pd.Index(shocks, name="shock"))
    table.attrs[DOMINATED] = bool(dominated_by_extremes(curves).any())
    if table.attrs[DOMINATED]:
        warn_of_extremes("The mean news impact", 'Use the "median" column and the band.')
    return table
