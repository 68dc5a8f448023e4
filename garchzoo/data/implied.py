"""Line a series of implied volatility up with the returns, so that no day sees a later value."""

from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchzoo.data.bars import are_bars, as_bars
from garchzoo.data.calendars import DAY, in_kind_of
from garchzoo.data.dates import is_dated, label_text, refuse_disorder, time_index, wall_clock
from garchzoo.data.returns import as_numbers
from garchzoo.exceptions import InputError, Option, warn
from garchzoo.reading.cells import vocabulary

#: What a user may pass as implied volatility: a dated series, or a table with one such column or with its bars.
Implied: TypeAlias = pd.Series | pd.DataFrame
#: The column that holds the last implied volatility that was known at the end of each day.
IMPLIED = "implied_volatility"
#: A value may stand for so long, as over holidays.
LONGEST_WAIT = 10 * DAY
#: A series that is passed again is another one if it typically differs by this share on so many last fitted days.
LARGEST_REVISION, COMPARED_DAYS = 0.05, 20
#: Only another unit changes it by this factor from one day to the next.
IMPOSSIBLE_JUMP = 10.0
#: Fewer values than these show neither a series' step nor its size.
FEWEST_VALUES = 5


def as_implied(given: object) -> pd.Series:
    """The positive values on their dates, oldest first, without the days that have none."""
    names = given.columns if isinstance(given, pd.DataFrame) else ()
    named = [name for name in names if vocabulary.words(str(name)) & vocabulary.IMPLIED]
    if isinstance(given, pd.DataFrame) and len(named) == 1:
        given = given[named[0]]
    elif are_bars(given):
        given = as_bars(given).closes
    elif isinstance(given, pd.DataFrame) and given.shape[1] == 1:
        given = given.iloc[:, 0]
    if not isinstance(given, pd.Series) or not is_dated(dates := time_index(given.index)):
        raise InputError(
            Option("implied"), " takes one series with dates, such as the closes of the VIX. Pass a dated pd.Series."
        )
    series = pd.Series(as_numbers(given, "The implied volatility"), dates).dropna()
    if len(bad := series[~((series > 0) & (series < np.inf))]) or series.empty:
        finding = f"is {bad.iloc[0]:g} on {label_text(bad.index[0])}" if len(bad) else "has no values"
        raise InputError(
            f"The implied volatility {finding}. Pass its level, and not its changes or logs, with NaN for a gap."
        )
    refuse_disorder((series := series.sort_index()).index)
    if series.index.has_duplicates:
        twice = label_text(series.index[series.index.duplicated()][0])
        raise InputError(f"The implied volatility has several values for {twice}. Pass one series, with one for each.")
    return series


def implied_on(given: object, index: pd.Index, earlier: ArrayLike = ()) -> np.ndarray:
    """The last value that was known at the end of each return of `index` that has no `earlier` one."""
    series = as_implied(given)
    if not is_dated(index):
        raise InputError("Implied volatility is lined up by date, and the returns have no dates. Give them theirs.")
    (known, ends), earlier = _moments(series.index, index), np.asarray(earlier)
    _refuse_other_series(series.to_numpy(), known, ends[: len(earlier)], earlier)
    wanted, index = ends[len(earlier) :], index[len(earlier) :]
    rows = known.searchsorted(wanted, side="right") - 1
    if rows[0] < 0:
        raise InputError(
            f"The implied volatility begins on {label_text(series.index[0])}, too late for the return of "
            f"{label_text(index[0])}. Pass a series that reaches back so far, or drop the days before it."
        )
    waits = wanted - known[rows]
    if (stale := np.flatnonzero(waits > LONGEST_WAIT)).size:
        raise InputError(
            f"The last implied volatility before the return of {label_text(index[stale[0]])} is that of "
            f"{label_text(series.index[rows[stale[0]]])}. Pass a daily series that covers all the returns."
        )
    if len(known) > FEWEST_VALUES and _step(known) > 3 * max(_step(ends), DAY):
        raise InputError(
            "The implied volatility has far fewer dates than the returns, so a value may bear an earlier date than the "
            "one on which it was known. Pass a daily series."
        )
    if np.busday_count((known[-1] + DAY).date(), (wanted[-1] + DAY).date()) > 0:
        warn(
            f"The last implied volatility is that of {label_text(series.index[rows[-1]])}, and the last return that of "
            f"{label_text(index[-1])}. The forecast misses what it did in between, so pass a newer series if you can."
        )
    _refuse_jumps(values := series.to_numpy()[rows], index, earlier)
    return values


def _moments(offered: pd.Index, index: pd.Index) -> tuple[pd.DatetimeIndex, pd.DatetimeIndex]:
    """When each value was known and each return ended. Daily returns end with their day, whatever their stamp.

    Returns within a day see a daily value from the next day on.
    """
    dates, ends = _ends(offered), _ends(index)
    if ends.normalize().is_unique:
        return dates.normalize(), ends.normalize()
    if dates.normalize().is_unique:
        return dates.normalize() + DAY, ends
    assert is_dated(index)
    return _ends(in_kind_of(index, offered)), ends


def _ends(index: pd.Index) -> pd.DatetimeIndex:
    ends = index.to_timestamp(how="end").floor("s") if isinstance(index, pd.PeriodIndex) else wall_clock(index)
    return ends.as_unit("us")


def _step(moments: pd.DatetimeIndex) -> pd.Timedelta:
    return pd.Timedelta(pd.Series(moments[1:] - moments[:-1]).median())


def _refuse_other_series(
    values: np.ndarray, known: pd.DatetimeIndex, ends: pd.DatetimeIndex, fitted: np.ndarray
) -> None:
    rows = known.searchsorted(ends[-COMPARED_DAYS:], side="right") - 1
    ratios = (values[rows] / fitted[-COMPARED_DAYS:])[rows >= 0]
    if len(ratios) >= FEWEST_VALUES and abs(np.median(ratios) - 1) > LARGEST_REVISION:
        raise InputError(
            f"On the last days of the sample, this implied volatility is {np.median(ratios):.3g} times the one that "
            "was fitted. Pass the same series, in one unit throughout."
        )


def _refuse_jumps(values: np.ndarray, index: pd.Index, earlier: np.ndarray) -> None:
    before = np.append(earlier[-1] if len(earlier) else values[0], values[:-1])
    if (jumps := np.flatnonzero(np.abs(np.log(values / before)) > np.log(IMPOSSIBLE_JUMP))).size:
        raise InputError(
            f"The implied volatility goes from {before[jumps[0]]:.4g} to {values[jumps[0]]:.4g} on "
            f"{label_text(index[jumps[0]])}. Correct that value, or give the series in one unit throughout."
        )
