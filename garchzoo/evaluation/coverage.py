"""Tests of whether VaR breaches come at the stated rate, and unpredictably. Each statistic is chi-square."""

import numpy as np
import pandas as pd
from scipy.special import chdtrc, xlogy

DQ_LAGS = 4


def coverage_tests(hits: np.ndarray, var: np.ndarray, level: float) -> pd.DataFrame:
    """A row for each test of the breaches `hits`: its statistic, degrees of freedom and p-value."""
    rate, clustering = kupiec(hits, level), independence(hits)
    rows = {
        "kupiec": (rate, 1),
        "independence": (clustering, 1),
        "christoffersen": (rate + clustering, 2),
        "dynamic_quantile": dynamic_quantile(hits, var, level),
    }
    table = pd.DataFrame(list(rows.values()), index=list(rows), columns=["statistic", "df"])
    return table.assign(p_value=chdtrc(table["df"], table["statistic"]))


def _log_likelihood(hits: np.ndarray, rate: float | None = None) -> float:
    """The log-likelihood of independent breaches, at the given rate or at their own."""
    rate = hits.sum() / max(len(hits), 1) if rate is None else rate
    return float(xlogy(hits.sum(), rate) + xlogy((~hits).sum(), 1 - rate))


def kupiec(hits: np.ndarray, level: float) -> float:
    """Kupiec's (1995) likelihood ratio for the rate of breaches."""
    return max(2 * (_log_likelihood(hits) - _log_likelihood(hits, level)), 0.0) if len(hits) else np.nan


def independence(hits: np.ndarray) -> float:
    """Christoffersen's (1998) likelihood ratio against a rate that depends on whether yesterday was a breach."""
    if len(hits) < 2:
        return np.nan
    yesterday, today = hits[:-1], hits[1:]
    apart = _log_likelihood(today[yesterday]) + _log_likelihood(today[~yesterday])
    return max(2 * (apart - _log_likelihood(today)), 0.0)


def dynamic_quantile(hits: np.ndarray, var: np.ndarray, level: float) -> tuple[float, int]:
    """Engle and Manganelli's (2004) regression of breaches on a constant, their lags and the VaR.

    With no breach the lags are constant, so the degrees of freedom are the regressors' rank.
    """
    if len(hits) < 3 * DQ_LAGS:
        return np.nan, DQ_LAGS + 2
    excess = hits - level
    lags = [excess[DQ_LAGS - lag : -lag] for lag in range(1, DQ_LAGS + 1)]
    design = np.column_stack([np.ones(len(hits) - DQ_LAGS), *lags, var[DQ_LAGS:] / np.abs(var).mean()])
    coefficients, _, rank, _ = np.linalg.lstsq(design, excess[DQ_LAGS:], rcond=1e-10)
    return float(np.square(design @ coefficients).sum() / (level * (1 - level))), int(rank)
