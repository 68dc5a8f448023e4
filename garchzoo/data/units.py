"""The unit of returns, and the signs that some assets or some days of a column are in another."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from garchzoo.data.dates import day_text
from garchzoo.exceptions import InputError, Option
from garchzoo.reading.provenance import UNITS, recorded_unit
from garchzoo.reading.wording import listed

OWN_UNIT = "the returns' own unit"
#: The standard deviations that returns over a day or longer have in percent. As fractions they are 100 times smaller.
USUAL_IN_PERCENT = (0.15, 12.0)
#: Assets are taken to differ in unit if their sizes lie so far apart. They may do so from the second factor on.
FAR_APART, APART = 20.0, 6.0
#: A measure is compared with its median over so many days before, and a change lasts if it holds for so many.
DAYS_BEFORE, LASTING_DAYS = 20, 5
#: A change by the first factor is doubtful. Only another unit explains one by the second that lasts, or by the third.
#: The realized variances of 31 indices over 21 years stay below both.
DOUBTFUL, SURE_IF_LASTING, SURE = 30.0, 100.0, 1000.0
#: A smaller change is doubtful too if it holds for as many days as it is compared with.
DOUBTFUL_IF_LONG = 10.0


class Unit(NamedTuple):
    """The `name` "percent" or "fraction", or None. Unless it `is_known` from a record or the user, it is a guess."""

    name: str | None
    is_known: bool

    @property
    def known(self) -> str | None:
        return self.name if self.is_known else None

    def __str__(self) -> str:
        if self.name is None:
            return OWN_UNIT
        guess = "percent" if self.name == "percent" else "fractions"
        return UNITS[self.name] if self.is_known else f"{OWN_UNIT}, which looks like {guess}"


def unit_of(y: pd.Series) -> Unit:
    """The unit that was recorded for some returns, or else the one that their size suggests."""
    if name := recorded_unit(y):
        return Unit(name, True)
    (low, high), sd = USUAL_IN_PERCENT, y.std()
    if low <= 100 * sd <= high / 2:
        return Unit(None if _is_intraday(y) else "fraction", False)
    return Unit("percent" if low <= sd <= high else None, False)


def _is_intraday(y: pd.Series) -> bool:
    return isinstance(y.index, pd.DatetimeIndex) and not y.index.normalize().is_unique


def refuse_mixed_units(assets: Mapping[Hashable, tuple[pd.Series, Unit]], apart: float = FAR_APART) -> None:
    """Refuse assets of unknown unit that their size sets apart from the others.

    Sizes that are less than `FAR_APART`, and still so far `apart`, count if only the larger are usual in percent.
    """
    ranked = sorted(assets, key=lambda name: assets[name][0].std())
    sizes, least = np.array([assets[name][0].std() for name in ranked]), USUAL_IN_PERCENT[0]
    for count, ratio in enumerate(sizes[1:] / sizes[:-1], 1):
        if ratio > (apart if sizes[count - 1] < least <= sizes[count] else FAR_APART):
            small, large = ranked[:count], ranked[count:]
            if not all(any(assets[name][1].is_known for name in side) for side in (small, large)):
                raise _in_another_unit(small, f"{ratio:.0f} or more times smaller than", large)
    small = [name for name, size in zip(ranked, sizes, strict=True) if size < least and not assets[name][1].is_known]
    percent = [name for name in ranked if assets[name][1].known == "percent"]
    if small and percent and not _is_intraday(assets[small[0]][0]):
        raise _in_another_unit(small, "unusually small for percent, which is the unit of", percent)


def _in_another_unit(some: list[Hashable], how: str, others: list[Hashable]) -> InputError:
    return InputError(
        f"The returns of {listed(list(map(str, some)), 5)} are {how} those of {listed(list(map(str, others)), 5)}, so "
        "they may be in another unit. Bring them to one unit, or name the unit of those that have no record of it, as "
        "with ",
        Option("unit", "fraction"),
        " or ",
        Option("unit", "percent"),
        ". In Python that may be a dict by asset.",
    )


def mixed_unit_warnings(assets: Mapping[Hashable, tuple[pd.Series, Unit]]) -> list[str]:
    """Warn of assets whose sizes are not far enough apart to be refused, as those of bills and stocks may be."""
    try:
        refuse_mixed_units(assets, APART)
    except InputError as error:
        return [str(error)]
    return []


def measure_doubts(name: str, values: np.ndarray, y: pd.Series, first: int = 0) -> list[str]:
    """Refuse a realized measure that changes its unit from the day `first` on, and warn of a day on which it may have.

    A true change of volatility shows in the returns `y` too, and so much of the measure's change is allowed for.
    """
    begin = max(first - DAYS_BEFORE, 0)
    logs = pd.Series(np.log(np.where(values > 0, values, np.nan))[begin:])
    squares = pd.Series(y.to_numpy()[begin:] ** 2)
    level = logs.rolling(DAYS_BEFORE, LASTING_DAYS).median().shift()
    variance = squares.rolling(DAYS_BEFORE, LASTING_DAYS).mean().shift().clip(lower=1e-300)

    def change(days: int) -> np.ndarray:
        """The log of the change on so many days from each one on, as far as the returns do not explain it."""
        coming = pd.api.indexers.FixedForwardWindowIndexer(window_size=days)
        whole = logs.rolling(coming, min_periods=1).median() - level
        shown = np.log((squares.rolling(coming, min_periods=1).mean() / variance).clip(lower=1e-300 if days > 1 else 1))
        return np.nan_to_num(whole - np.clip(shown, whole.clip(upper=0), whole.clip(lower=0)))[first - begin :]

    alone, lasting = np.abs(change(1)), np.abs(change(LASTING_DAYS))
    is_recent = np.arange(len(alone), 0, -1) < LASTING_DAYS  # so that it is too early to tell whether a change lasts
    is_sure = (alone > np.log(DOUBTFUL)) & (lasting > np.log(np.where(is_recent, SURE, SURE_IF_LASTING)))
    is_doubtful = (alone > np.log(np.where(is_recent | (first > 0), DOUBTFUL, SURE))) | (lasting > np.log(DOUBTFUL))
    is_doubtful[: 1 - DAYS_BEFORE] |= np.abs(change(DAYS_BEFORE))[: 1 - DAYS_BEFORE] > np.log(DOUBTFUL_IF_LONG)
    if not is_doubtful.any():
        return []
    day = int((is_sure if is_sure.any() else is_doubtful * np.minimum(alone, np.log(DOUBTFUL))).argmax())
    size = _times((logs - level).iloc[first - begin + day])
    finding = f"On {day_text(y.index, first + day)} the measure {name!r} is {size} before, unlike the returns"
    if is_sure.any():
        raise InputError(f"{finding}, so it is in another unit from then on. Give it in one unit throughout.")
    return [f"{finding}. Check that it is in the same unit, as it can dominate the forecasts."]


def regressor_doubts(name: str, before: np.ndarray, later: np.ndarray) -> list[str]:
    """Warn if the `later` values of a regressor lie far outside the sizes that it had `before`."""
    old, new = np.abs(before[before != 0]), np.abs(later[later != 0])
    if not old.size or not new.size:
        return []
    size, usual = np.median(new), np.median(old)
    if old.min() / 10 <= size <= 10 * old.max() and (len(new) < LASTING_DAYS or size > usual / DOUBTFUL):
        return []
    return [
        f"The later values of the regressor {name!r} are {_times(np.log(size / usual))} in the sample. "
        "Check that they are in the same unit."
    ]


def _times(log_ratio: float) -> str:
    return f"about {np.exp(abs(log_ratio)):,.0f} times {'as large as' if log_ratio > 0 else 'smaller than'}"
