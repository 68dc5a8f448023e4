"""Warnings about returns that can be used, but probably should not be as they are."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from garchzoo.data.dates import day_text, is_dated, wall_clock
from garchzoo.data.time_of_day import time_of_day_warnings

SHORT_LENGTH = 100
NEIGHBOURS = 20
# The S&P 500 on 19 October 1987 reached 10, and an unadjusted 2-for-1 split is usually above 25.
OUTLIER_RATIO = 15.0
# Percent and fractions differ by a factor of 100. A real change of regime seldom reaches 10.
UNIT_RATIO = 20.0
LONG_GAP_DAYS = 15


def doubts(y: pd.Series, variance_regressors: Sequence[np.ndarray] = (), fitted: int | None = None) -> list[str]:
    """The warnings about a series. In a backtest, `fitted` is the length of the first window."""
    values = y.to_numpy()
    first = values[:fitted]
    found = []
    if first.min() > 0 and np.diff(first).var() < 0.4 * first.var():
        found.append(
            "The series looks like prices, not returns: it is positive and moves slowly. "
            "Fit 100 * np.log(prices).diff().dropna() instead, or read the file as prices (--kind prices)."
        )
    if len(first) < SHORT_LENGTH:
        found.append(
            f"The series is very short ({len(first)} returns), so the posterior leans on the priors. "
            "Use several hundred returns if you have them."
        )
    found += (_zeros(first) or _zeros(values)) + (_change_of_unit(y) or _outliers(y))
    return found + _long_gaps(y.index) + _repeated_dates(y.index) + time_of_day_warnings(y, variance_regressors)


def later_warnings(y: pd.Series, later: pd.Series) -> list[str]:
    """The warnings about returns that follow the fitted `y`. Those about `y` itself are not repeated."""
    whole = pd.concat([y, later])
    size = unit_doubts(y, later) or _change_of_unit(whole.iloc[max(len(y) - NEIGHBOURS, 0) :])
    zeros = _zeros(later.to_numpy()) if len(later) >= SHORT_LENGTH or _longest_zeros(later.to_numpy()) >= 10 else []
    return (size or _outliers(whole, len(y))) + zeros + _long_gaps(whole.index, len(y))


def are_surely_prices(y: pd.Series, later: pd.Series) -> bool:
    """Whether `later` stays at a level so high that it cannot be returns like those in `y`."""
    level = later.min() / np.sqrt(np.mean(y.to_numpy() ** 2))
    return bool(len(later) >= 3 and level > UNIT_RATIO and _moves_like_prices(later.to_numpy(), 0.1))


def _moves_like_prices(values: np.ndarray, step: float) -> bool:
    return bool(values.min() > 0 and np.mean(np.abs(np.diff(values)) / values[1:]) < step)


def unit_doubts(y: pd.Series, later: pd.Series) -> list[str]:
    """Warn if the returns that follow `y` look like prices, or like returns in another unit.

    One large number is left to the check for outliers. One small number cannot be told from a quiet day.
    """
    old, new = (np.abs(values[values != 0]) for values in (y.to_numpy(), later.to_numpy()))
    what = f"The returns from {day_text(later.index, 0)} on"
    step = 0.1 if len(later) >= 10 else 0.02
    if len(later) >= 4 and _moves_like_prices(later.to_numpy(), step) and y.min() <= 0:
        return [f"{what} look like prices: they are positive and move slowly. Pass returns in the fitted unit."]
    if len(new) < 2 or not len(old):
        return []
    usual, recent = np.median(old), np.median(old[-NEIGHBOURS:])
    # A few returns may all be small by chance, and this is roughly that chance.
    chance = min(new.max() / (2 * min(usual, recent)), 1.0) ** len(new)
    if np.quantile(new, 0.5, method="lower") > UNIT_RATIO * max(usual, recent):
        size = f"{np.median(new) / usual:.0f} times as large as"
        remedy = "percent and the fit is of fractions, divide"
    elif np.median(new) < max(usual, recent) / UNIT_RATIO and chance < 2e-4:
        size = f"{usual / np.median(new):.0f} times smaller than"
        remedy = "fractions and the fit is of percent, multiply"
    else:
        return []
    return [
        f"{what} are about {size} the fitted ones, so they may be prices or in another unit. "
        f"If they are {remedy} them by 100."
    ]


def _longest_zeros(values: np.ndarray) -> int:
    edges = np.flatnonzero(np.diff(values == 0, prepend=False, append=False))
    return int((edges[1::2] - edges[::2]).max(initial=0))


def _zeros(values: np.ndarray) -> list[str]:
    share, longest = np.mean(values == 0), _longest_zeros(values)
    if longest < 10 and (share <= 0.1 or (share <= 0.15 and _are_rounded(values))):
        return []
    return [
        f"{share:.0%} of the returns are exactly zero, with a longest run of {longest}. Stale prices "
        "distort the volatility and the tails: drop the days without trading, or use a lower frequency."
    ]


def _are_rounded(values: np.ndarray) -> bool:
    """Whether the zeros take the place of the smallest returns, as when prices move in ticks, and not of any at all.

    Without rounding, the 5% point of the absolute returns is about 0.09 of their median.
    """
    low, middle = np.quantile(np.abs(values[values != 0]), [0.05, 0.5])
    return bool(low > 0.2 * middle)


def _change_of_unit(y: pd.Series) -> list[str]:
    """Warn of a change of unit, which shows as a jump in the geometric mean of the absolute returns."""
    values = y.to_numpy()
    moved = np.flatnonzero(values)
    totals = np.append(0.0, np.log(np.abs(values[moved])).cumsum())
    level = (totals[NEIGHBOURS:] - totals[:-NEIGHBOURS]) / NEIGHBOURS
    jumps = np.abs(level[NEIGHBOURS:] - level[:-NEIGHBOURS])
    if jumps.max(initial=0) < np.log(2 * UNIT_RATIO):
        return []
    return [
        f"The size of the returns changes about {np.exp(jumps.max()):.0f}-fold near "
        f"{day_text(y.index, moved[jumps.argmax() + NEIGHBOURS])}. Check that the whole series is of returns, in "
        "one unit."
    ]


def outlier_ratios(values: np.ndarray) -> np.ndarray:
    """Divide each absolute return by the usual size: that of the series, or of its neighbours if they are larger.

    A real crash comes among other large returns, and an error in the data stands alone.
    """
    size = np.abs(values)
    moved = size[size > 0]
    if len(moved) < 2:
        return np.zeros(len(values))
    reach = NEIGHBOURS // 2
    others = np.insert(np.ones(2 * reach), reach, 0.0)
    total, count = (np.convolve(each, others)[reach:-reach] for each in (size, np.ones(len(size))))
    nearby = total / count
    overall = np.minimum(moved, np.quantile(moved, 0.99, method="lower")).mean()
    # Under a normal law, this factor turns a mean size into a standard deviation.
    return size / (np.sqrt(np.pi / 2) * np.maximum(nearby, overall))


def _outliers(y: pd.Series, first: int = 0) -> list[str]:
    ratios = outlier_ratios(y.to_numpy())[first:]
    count, worst = np.count_nonzero(ratios > OUTLIER_RATIO), first + int(ratios.argmax())
    if not count:
        return []
    more = f", and there are {count} such returns" if count > 1 else ""
    return [
        f"The return of {y.iloc[worst]:.4g} on {day_text(y.index, worst)} is an outlier, {ratios.max():.0f} times the "
        f"usual size{more}. It may be an unadjusted split, a price or a value in another unit, and it can dominate the "
        "forecasts. Correct it unless it is real."
    ]


def _long_gaps(index: pd.Index, first: int = 1) -> list[str]:
    """Warn of an unusually long gap before any date from position `first` on."""
    if not is_dated(index):
        return []
    steps = np.diff(wall_clock(index).to_numpy()) / np.timedelta64(1, "D")
    longest = max(LONG_GAP_DAYS, 4 * np.quantile(steps, 0.9, method="lower"))
    steps = steps[first - 1 :]
    count, end = np.count_nonzero(steps > longest), first + int(steps.argmax())
    if not count:
        return []
    more = f", the longest of {count}" if count > 1 else ""
    return [
        f"The dates have a gap of {steps.max():,.0f} days, from {day_text(index, end - 1)} to {day_text(index, end)}"
        f"{more}. The model takes the two for neighbours, so the variance after the gap rests on old returns. "
        "Add the missing returns, or fit only those after the gap."
    ]


def _repeated_dates(index: pd.Index) -> list[str]:
    if not is_dated(index) or (share := index.duplicated().mean()) < 0.25:
        return []
    return [
        f"{share:.0%} of the dates repeat an earlier one. If the rows are of several assets, fit each by itself, "
        "as gz.fit_many (--all-columns) does. If they are intraday returns, give them their times."
    ]
