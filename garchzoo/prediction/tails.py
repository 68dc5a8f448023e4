"""The lower tail of simulated returns, for one series, a backtest and a portfolio alike."""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from garchzoo.exceptions import InputError, Option, tail_level, whole_number
from garchzoo.prediction.bands import dominated_by_extremes, warn_of_extremes

Levels: TypeAlias = Sequence[float] | np.ndarray

LEAST_IN_TAIL = 40
GROUPS = 20


class Tail(NamedTuple):
    """A value at risk and an expected shortfall, with their simulation errors."""

    var: float
    es: float
    var_se: float = 0.0
    es_se: float = 0.0


def tail_levels(level: float | Levels) -> list[float]:
    """One level or several, as a checked list."""
    levels = [tail_level(each) for each in np.atleast_1d(np.asarray(level, object))]
    if not levels or len(set(levels)) < len(levels):
        raise InputError(
            f"level must be a probability, or a list of different ones such as [0.01, 0.025], not {level!r}."
        )
    return levels


def least_paths(level: float) -> int:
    """The fewest paths that leave enough of them in a tail of this probability."""
    return math.ceil(LEAST_IN_TAIL / level)


def refuse_few_paths(paths: int, least: int) -> None:
    """Refuse a number of `paths` below the `least`."""
    if whole_number("paths", paths, 1) < least:
        raise InputError(f"{paths:,} paths leave too few for this figure. Pass ", Option("paths", least), " or more.")


def path_sums(returns: np.ndarray) -> np.ndarray:
    """Each path's total. A path that overflowed has no sign, and counts as a loss beyond all others."""
    with np.errstate(invalid="ignore", over="ignore"):
        sums = returns.sum(-1, dtype=float)
    return np.where(np.isnan(sums), -np.inf, sums)


def low_quantile(sums: np.ndarray, level: float) -> np.ndarray:
    """The median-unbiased quantile along the last axis. NumPy's is several times faster on the lowest values alone."""
    count = sums.shape[-1]
    rank = np.clip((count + 1 / 3) * level - 2 / 3, 0, count - 1)
    last = min(int(rank) + 1, count - 1)
    found = np.quantile(np.partition(sums, last)[..., : last + 1], rank / max(last, 1), axis=-1)
    return np.where(np.isnan(sums).any(-1), np.nan, found)  # The partition would pass a NaN off as a gain.


def tail_of(sums: np.ndarray, level: float) -> tuple[np.ndarray, np.ndarray]:
    """The VaR and the shortfall of simulated `sums`, along their last axis."""
    var = low_quantile(sums, level)
    return var, np.mean(sums, axis=-1, where=sums <= var[..., None])


def tail_with_errors(sums: np.ndarray, level: float) -> Tail:
    """The same for `sums` that come draw after draw. The errors are from groups that each span all the draws."""
    by_group = [tail_of(sums[group::GROUPS], level) for group in range(GROUPS)]
    return Tail(*map(float, (*tail_of(sums, level), *np.std(by_group, axis=0, ddof=1) / np.sqrt(GROUPS))))


def pit_of(sums: np.ndarray, outcome: np.ndarray | float) -> np.ndarray:
    """The probability of a return at or below the `outcome`, from simulated `sums` along their last axis."""
    return ((sums <= np.expand_dims(outcome, -1)).sum(-1) + 0.5) / (sums.shape[-1] + 1)


def check_shortfall(terms: np.ndarray, level: float, horizon: int) -> None:
    """Warn if a few of the `terms` whose mean is the shortfall dominate it."""
    if dominated_by_extremes(terms[:, None]).any():
        warn_of_extremes(
            f"The expected shortfall at a horizon of {horizon:,}",
            f"The VaR is not affected, and the VaR at level {level / 2:g} is the median of the same tail.",
        )
