"""Means and bands over draws or paths, where a variance may be infinite or extreme.

An explosive draw or an extreme path can be many orders of magnitude above the rest. The mean then describes that
one value, changes with the seed, and may estimate an expectation that is infinite.
"""

import numpy as np

from garchzoo.exceptions import probability, warn

FEW_SHARE = 0.01
FEW_AT_MOST = 100
#: The key in a table's `attrs` that tells a plot to draw the median in place of the mean.
DOMINATED = "ruled_by_few"


def band(values: np.ndarray, interval: float) -> np.ndarray:
    """The lower end, median and upper end of the central interval, for each column of (draw, day) values."""
    tail = (1 - probability("interval", interval)) / 2
    ranks = np.round(np.array([tail, 0.5, 1 - tail]) * (len(values) - 1)).astype(int)
    return np.sort(values.T, axis=-1)[..., ranks].T


def with_finite_variance(variances: np.ndarray) -> np.ndarray:
    """Which draws of the next day's variance are finite. Means of variances are taken over those."""
    finite = np.isfinite(variances)
    warn_of_infinite_variance(finite.mean())
    return finite


def warn_of_infinite_variance(finite_share: float) -> None:
    """Warn unless the variance is finite in all the draws."""
    if finite_share < 1:
        warn(
            f"The variance is infinite in {1 - finite_share:.2%} of the draws, as it is for unit-scale t errors "
            "with nu <= 2. Means leave those draws out; bands and risk figures keep them."
        )


def dominated_by_extremes(values: np.ndarray) -> np.ndarray:
    """For each column of (draw, column) values, whether the few largest in size more than double the mean size.

    "Few" is 1% of the values, but at least one and at most 100. A mean that is not finite counts too.
    """
    sizes, count = np.abs(values), len(values)
    few = int(np.clip(FEW_SHARE * count, 1, FEW_AT_MOST))
    with np.errstate(over="ignore"):
        means = sizes.mean(0)
        ruled = ~np.isfinite(means)
        if count > few:
            # The few must hold over half of the total. Most columns fall short of that, and need no sorting.
            suspect = ~ruled & (2 * few * sizes.max(0) > count * means)
            rest = np.partition(sizes[:, suspect], -few, axis=0)[:-few]
            ruled[suspect] = means[suspect] > 2 * rest.mean(0)
    return ruled


def warn_of_extremes(subject: str, remedy: str) -> None:
    """Warn that the mean which `subject` names is ruled by a few values."""
    warn(
        f"{subject} is ruled by a few extreme draws or paths, so it is not typical and may change greatly with the "
        f"seed. {remedy}"
    )
