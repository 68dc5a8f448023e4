"""Tests of expected shortfall, and the Basel traffic light.

`var` and `es` are returns, so that a loss is negative, and `level` is the probability of the tail.
"""

import numpy as np
import pandas as pd
from scipy.special import bdtr, ndtr

#: The binomial probabilities of so many breaches or fewer from which the light is yellow, and red.
YELLOW_FROM, RED_FROM = 0.95, 0.9999


def shortfall_tests(days: pd.DataFrame, level: float, null_totals: np.ndarray) -> pd.DataFrame:
    """Rows like those of `coverage_tests`, from the "return", "var", "es" and "pit" of the `days`.

    `null_totals` has the sum of `breach_sizes` over those days, for each series that was simulated from the forecasts.
    Neither statistic is chi-square, so "df" is 0.
    """
    y, var, es, pit = (days[name].to_numpy() for name in ("return", "var", "es", "pit"))
    rows = {"acerbi_szekely": (np.nan, 0, np.nan), "du_escanciano": (np.nan, 0, np.nan)}
    if len(days):
        total, z = breach_sizes(y, var, es).sum(), du_escanciano(pit, level)
        as_large = (1 + np.sum(~(null_totals < total))) / (1 + len(null_totals))
        rows["acerbi_szekely"] = 1 - total / (len(days) * level), 0, as_large
        rows["du_escanciano"] = z, 0, 2 * ndtr(-abs(z))
    return pd.DataFrame(list(rows.values()), index=list(rows), columns=["statistic", "df", "p_value"])


def breach_sizes(y: np.ndarray, var: np.ndarray, es: np.ndarray) -> np.ndarray:
    """y [y < var] / es, whose mean is the level if the forecasts are right.

    Acerbi and Szekely's (2014) Z2 is 1 less their mean over the level. It is negative where risk was understated.
    """
    with np.errstate(invalid="ignore"):
        return np.where(y < var, y / es, 0.0)


def du_escanciano(pit: np.ndarray, level: float) -> float:
    """Du and Escanciano's (2017) standard normal statistic, for the mean of the violations max(level - PIT, 0) / level.

    It is positive where risk was understated.
    """
    violations = np.maximum(level - pit, 0) / level
    return float(np.sqrt(len(pit)) * (violations.mean() - level / 2) / np.sqrt(level * (1 / 3 - level / 4)))


def traffic_light(breaches: int, days: int, level: float) -> str:
    """The Basel zone: "green", "yellow" or "red". No breach at all is green, however few the days."""
    as_few = bdtr(breaches, days, level) if breaches else 0.0
    return "red" if as_few >= RED_FROM else "yellow" if as_few >= YELLOW_FROM else "green"
