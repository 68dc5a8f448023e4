"""The classical diagnostics of a chain's mean. Draws have the shape (chain, draw).

Spectral densities at zero come from Geyer's initial monotone sequence, as in `diagnostics.ess`.

Examples:
    >>> draws = np.random.default_rng(0).normal(size=(2, 1000))
    >>> bool((abs(geweke(draws)) < 3).all()), round(inefficiency(draws))
    (True, 1)
    >>> t, paths = cumsum(draws)
    >>> t[:3].tolist(), paths.shape
    ([50, 100, 150], (2, 20))
    >>> settling_time(draws, epsilon=1.0).tolist()
    [0, 0]
"""

import numpy as np

from samplers.diagnostics import ess, mcse

CUMSUM_STEP = 50


def geweke(draws: np.ndarray, first: float = 0.1, last: float = 0.5) -> np.ndarray:
    """Return Geweke's (1992) statistic for each chain of `draws`.

    It is (mean_1 - mean_2) / sqrt(S_1(0) / n_1 + S_2(0) / n_2), over the `first` and the `last` share of the chain, and
    is standard normal once the chain has converged. It is NaN if the chain is too short or never moves.
    """
    length = draws.shape[1]
    early, late = draws[:, : int(first * length)], draws[:, length - int(last * length) :]
    if min(early.shape[1], late.shape[1]) < 4:
        return np.full(len(draws), np.nan)
    errors = np.array([np.hypot(mcse(one[None]), mcse(two[None])) for one, two in zip(early, late, strict=True)])
    with np.errstate(divide="ignore"):
        return np.where(np.ptp(draws, axis=1) > 0, early.mean(1) - late.mean(1), np.nan) / errors


def inefficiency(draws: np.ndarray) -> float:
    """Return how many `draws` are worth one independent draw: 2 tau = 1 + 2 sum_t ACF(t), Takaishi's (14)."""
    return draws.size / ess(draws) if np.ptp(draws) > 0 else np.nan


def cumsum(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return t = 50, 100, ..., N, and each chain's CS_t = (the mean of its first t `draws` - its mean) / its sd.

    This is Bauwens and Lubrano's (13), after Yu and Mykland (1994).
    """
    length = draws.shape[1]
    t = np.r_[np.arange(CUMSUM_STEP, length, CUMSUM_STEP), length]
    centred = draws - draws.mean(1, keepdims=True)
    sd = np.where(np.ptp(draws, axis=1) > 0, draws.std(1), np.nan)
    return t, centred.cumsum(1)[:, t - 1] / t / sd[:, None]


def settling_time(draws: np.ndarray, epsilon: float = 0.05) -> np.ndarray:
    """Return K(epsilon) for each chain of `draws`: the last t at which |CS_t| exceeds `epsilon`, or 0.

    This is Bauwens and Lubrano's Definition 1.
    """
    t, paths = cumsum(draws)
    return np.where(np.abs(paths) <= epsilon, 0, t).max(1)
