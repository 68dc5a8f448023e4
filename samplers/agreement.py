"""Whether two independent sets of (chain, draw) arrays come from one law, judged by their Monte Carlo errors.

Examples:
    >>> first, second = np.random.default_rng(0).normal(size=(2, 4, 500))
    >>> found = differences(first, second + 1)
    >>> limit = threshold(len(found), false_alarms=0.01, effective_draws=2000)
    >>> abs(found["mean"].z) > limit, abs(found["sd"].z) > limit
    (True, False)
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from samplers.diagnostics import mcse

TAILS = (0.05, 0.95)


class Difference(NamedTuple):
    """A statistic in the `first` and the `second` set of draws, and their gap `z` in Monte Carlo errors."""

    first: float
    second: float
    z: float


def differences(first: np.ndarray, second: np.ndarray) -> dict[str, Difference]:
    """Return the differences between `first` and `second` in the mean, the sd and two tail quantiles.

    Quantiles are compared by the share of each set that lies beyond the pooled quantile. That needs no estimate
    of a density, and holds for whole numbers too.
    """
    pair = first.astype(float), second.astype(float)
    found = {
        "mean": Difference(pair[0].mean(), pair[1].mean(), _z(*pair)),
        "sd": Difference(pair[0].std(), pair[1].std(), _z(*(np.square(draws - draws.mean()) for draws in pair))),
    }
    for level in TAILS:
        cut = np.quantile(np.concatenate(pair, axis=None), level)
        above = [1.0 * (draws > cut if level < 0.5 else draws >= cut) for draws in pair]
        found[f"{level:.0%}"] = Difference(np.quantile(pair[0], level), np.quantile(pair[1], level), _z(*above))
    return found


def threshold(comparisons: int, false_alarms: float, effective_draws: float) -> float:
    """Return the |z| above which a difference counts.

    If the laws are the same, the chance that any of the `comparisons` exceeds it is at most `false_alarms`, by
    Bonferroni's bound. The errors are themselves estimates, from about a tenth as many independent pieces as there are
    `effective_draws`, so z has Student's tails.
    """
    return float(-special.stdtrit(effective_draws / 10, false_alarms / (2 * comparisons)))


def _z(first: np.ndarray, second: np.ndarray) -> float:
    gap = first.mean() - second.mean()
    with np.errstate(divide="ignore"):
        return float(gap / np.hypot(mcse(first), mcse(second))) if gap else 0.0
