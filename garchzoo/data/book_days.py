"""One calendar for a table of daily returns. What an asset earns on other dates is summed into the book's next day."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from garchzoo.data.calendars import is_open
from garchzoo.data.dates import is_dated, label_text, wall_clock
from garchzoo.exceptions import InputError
from garchzoo.reading.days import is_daily
from garchzoo.reading.wording import listed

WEEKEND = (5, 6)
#: An asset trades on a day of the week if that has this share of its returns.
REGULAR_SHARE = 0.05
#: An asset is on the market if it has a return in so many of the latest rows.
RECENT_ROWS = 15


class OffDays(NamedTuple):
    """The `assets` that have traded outside the book's days, and the rows that are `waiting` for its next day."""

    assets: tuple[Hashable, ...] = ()
    waiting: pd.DataFrame | None = None

    def notes(self) -> list[str]:
        notes = [
            f"The book has one calendar. The returns of {listed(list(map(str, self.assets)), 5)} on other dates, "
            "such as weekends, are summed into its next day."
        ] * bool(self.assets)
        if self.waiting is not None:
            notes.append(
                f"The returns from {label_text(self.waiting.index[0])} on are kept for the book's next day, and are "
                "not yet in any figure."
            )
        return notes


def on_book_days(table: pd.DataFrame, calendar: str | None) -> tuple[pd.DataFrame, OffDays]:
    """A (day, asset) table on the book's days."""
    is_book_day = _book_days(table, calendar)
    summed, off_days = _summed(table, is_book_day)
    spans = table.notna().groupby(is_book_day.cumsum() - is_book_day).any().sum()
    if strangers := list(table.columns[2 * summed.count() < spans]):
        raise InputError(
            f"The assets' calendars barely overlap: {strangers[0]!r} has most of its returns on other dates than the "
            "rest. Put them all on the same days, or drop it."
        )
    return summed, off_days


def later_on_book_days(
    table: pd.DataFrame, off_days: OffDays, later: pd.DataFrame, calendar: str | None
) -> tuple[pd.DataFrame, OffDays]:
    """The same for the rows that follow a `table`. Those that were waiting count once, also if they are given again."""
    if off_days.waiting is not None and is_dated(later.index):
        later = later.combine_first(off_days.waiting)[table.columns]
    elif off_days.waiting is not None:
        later = later.add(off_days.waiting.sum(min_count=1).to_frame(later.index[0]).T, fill_value=0)[table.columns]
    if not is_dated(later.index) or not is_dated(table.index):
        return later, OffDays(off_days.assets)
    overdue = int((wall_clock(later.index) <= wall_clock(table.index)[-1]).sum())  # their asset lacked the last days
    is_book_day = _book_days(pd.concat([table, later.iloc[overdue:]]), calendar)[len(table) :]
    summed, found = _summed(later, np.append(np.zeros(overdue, bool), is_book_day))
    return summed, found._replace(assets=tuple(dict.fromkeys(off_days.assets + found.assets)))


def _book_days(table: pd.DataFrame, calendar: str | None) -> np.ndarray:
    """Flag the days of a named `calendar`, or else those on which at least half of the assets on the market traded.

    A Saturday or a Sunday counts only if all the assets trade on such days. A date that every asset has always counts.
    """
    traded = table.notna()
    if traded.all(axis=None) or not is_dated(table.index) or not is_daily(dates := wall_clock(table.index)):
        return np.ones(len(table), bool)
    if calendar:
        return np.asarray(is_open(dates, calendar) | traded.all(axis=1))
    is_book_day = 2 * traded.sum(axis=1) >= traded.rolling(RECENT_ROWS, 1).max().sum(axis=1)
    for weekday in WEEKEND:
        if not (traded[dates.day_of_week == weekday].sum() > REGULAR_SHARE * traded.sum()).all():
            is_book_day &= dates.day_of_week != weekday
    return np.asarray(is_book_day | traded.all(axis=1))


def _summed(table: pd.DataFrame, is_book_day: np.ndarray) -> tuple[pd.DataFrame, OffDays]:
    """Sum each return on another date into the next of the book's days on which its asset has a return."""
    if is_book_day.all():
        return table, OffDays()
    values, waiting = table.to_numpy(copy=True), np.full(table.shape, np.nan)
    has_off_days = table[~is_book_day].count().to_numpy() > 0
    for asset in np.flatnonzero(has_off_days):
        y = values[:, asset]
        is_target = is_book_day & ~np.isnan(y)
        target, count = is_target.cumsum() - is_target, is_target.sum()
        waiting[target == count, asset] = y[target == count]
        y[is_target] = np.bincount(target, np.nan_to_num(y))[:count]
    rest = pd.DataFrame(waiting, table.index, table.columns).dropna(how="all")
    summed = pd.DataFrame(values, table.index, table.columns)[is_book_day]
    return summed, OffDays(tuple(table.columns[has_off_days]), None if rest.empty else rest)
