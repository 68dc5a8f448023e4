"""Losses that rank forecasts, and the test of whether two models' losses differ. Lower is better."""

import numpy as np
from scipy.special import stdtr


def fz0(y: np.ndarray, var: np.ndarray, es: np.ndarray, level: float) -> np.ndarray:
    """The joint loss of the VaR and the shortfall (Patton, Ziegel and Chen 2019). It needs a negative shortfall."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.minimum(y - var, 0) / (level * es) + var / es + np.log(-es) - 1


def qlike(y: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """The loss of a variance forecast, log h + y^2 / h (Patton 2011). In this form a return of zero does no harm.

    The root of a realized variance may stand in for the return `y`.
    """
    return np.log(variance) + np.square(y) / variance


def bandwidth_for(periods: int, overlap: int = 0) -> int:
    """The lags over which losses are taken to be correlated, if each period shares days with `overlap` later ones.

    The first term is that of Lazarus, Lewis, Stock and Watson (2018). A narrower bandwidth rejects too often.
    """
    return round(1.3 * np.sqrt(periods)) + 2 * overlap


def degrees_of_freedom(periods: int, bandwidth: int) -> float:
    """Those of the chi-square law that a Newey-West variance roughly follows."""
    return 1.5 * periods / bandwidth


def standard_error(values: np.ndarray, bandwidth: int) -> float:
    """Newey and West's, of the mean. Its square is divided by its bias 1 - b + b^2 / 3, with b = bandwidth / n."""
    centred, b = values - values.mean(), bandwidth / len(values)
    products = [(1 - lag / bandwidth) * (centred[lag:] @ centred[:-lag]) for lag in range(1, bandwidth)]
    return float(np.sqrt((centred @ centred + 2 * sum(products)) / (1 - b + b**2 / 3)) / len(values))


def diebold_mariano(differences: np.ndarray, overlap: int = 0) -> tuple[float, float, float]:
    """The mean of the differences between two series of losses, its t statistic, and the two-sided p-value.

    Days without both losses are left out.
    """
    differences = differences[np.isfinite(differences)]
    if (n := len(differences)) < 2:
        return np.nan, np.nan, np.nan
    mean, bandwidth = float(differences.mean()), bandwidth_for(n, overlap)
    if not (error := standard_error(differences, bandwidth)) > 0:
        return (mean, 0.0, 1.0) if mean == 0 else (mean, np.copysign(np.inf, mean), 0.0)
    return mean, mean / error, float(2 * stdtr(degrees_of_freedom(n, bandwidth), -abs(mean) / error))
