"""Losses that rank forecasts, and the test of whether two models' losses differ. Lower is better."""

import numpy as np
from scipy.special import stdtr


def fz0(y: np.ndarray, var: np.ndarray, es: np.ndarray, level: float) -> np.ndarray:
    """The joint loss of the VaR and the shortfall (Patton, Ziegel and Chen 2019). It needs a negative shortfall."""
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.minimum(y - var, 0) / (level * es) + var / es + np.log(-es) - 1


def qlike(y: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """The loss of a variance forecast, log h + y^2 / h (Patton 2011). In this form a return of zero does no harm."""
    return np.log(variance) + np.square(y) / variance


def diebold_mariano(differences: np.ndarray) -> tuple[float, float, float]:
    """The mean of the differences between two series of losses, its t statistic, and the two-sided p-value.

    The standard error is Newey and West's, with the bandwidth 1.3 sqrt(n) of Lazarus, Lewis, Stock and Watson (2018).
    A narrower one rejects too often. With b the bandwidth over n, the variance is divided by its bias 1 - b + b^2 / 3,
    and the t law has 1.5 / b degrees of freedom. Days without both losses are left out.
    """
    differences = differences[np.isfinite(differences)]
    if (n := len(differences)) < 2:
        return np.nan, np.nan, np.nan
    mean, bandwidth = float(differences.mean()), round(1.3 * np.sqrt(n))
    centred, b = differences - mean, bandwidth / n
    products = [(1 - lag / bandwidth) * (centred[lag:] @ centred[:-lag]) for lag in range(1, bandwidth)]
    error = np.sqrt((centred @ centred + 2 * sum(products)) / (1 - b + b**2 / 3)) / n
    if not error > 0:
        return (mean, 0.0, 1.0) if mean == 0 else (mean, np.copysign(np.inf, mean), 0.0)
    return mean, mean / error, float(2 * stdtr(1.5 / b, -abs(mean) / error))
