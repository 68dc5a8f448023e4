"""Means and bands over draws, where a variance may be infinite."""

import warnings

import numpy as np

from garchzoo.exceptions import probability


def band(values: np.ndarray, interval: float) -> np.ndarray:
    """The lower end, median and upper end of the central interval, for each column of (draw, day) values."""
    tail = (1 - probability("interval", interval)) / 2
    ranks = np.round(np.array([tail, 0.5, 1 - tail]) * (len(values) - 1)).astype(int)
    return np.sort(values.T, axis=-1)[..., ranks].T


def with_finite_variance(variances: np.ndarray, *, warn: bool = True) -> np.ndarray:
    """Which draws of the next day's variance are finite. Means of variances are taken over those."""
    finite = np.isfinite(variances)
    if warn and not finite.all():
        warnings.warn(
            f"The variance is infinite in {1 - finite.mean():.2%} of the draws, as it is for unit-scale t errors "
            "with nu <= 2. Means leave those draws out; bands and risk figures keep them.",
            stacklevel=4,
        )
    return finite
