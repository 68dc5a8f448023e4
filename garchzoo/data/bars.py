"""Turn a table of open, high, low and close into percent log returns and each day's range."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np
import pandas as pd

from garchzoo.data.calendars import next_dates
from garchzoo.data.dates import day_text, is_dated, label_text, on_its_dates, refuse_disorder
from garchzoo.data.returns import MIN_LENGTH, as_numbers, as_pandas
from garchzoo.exceptions import InputError
from garchzoo.reading.cells.vocabulary import letters_of
from garchzoo.reading.layout.columns import SPARSE
from garchzoo.reading.provenance import UNITS, entitle, facts_of, record
from garchzoo.reading.wording import counted, listed

#: The column that holds the square of log(high / low), in the returns' unit, and 0 on a day without a usable range.
SQUARED_RANGE = "squared_range"
NEEDED, MOST_FIELDS = {"high", "low", "close"}, 20
#: Prices are rounded, so an open or a close may lie outside its range by this share.
ROUNDING = 1e-4
#: A range is wild if it exceeds its day's return by so many times the mean size of the returns over so many days.
WILD, RECENT_DAYS = 15.0, 20
#: So is one below this share of that size.
NARROW = 0.15
#: The first later bar is doubtful if its return exceeds its range by so many times that size.
LARGEST_GAP = 5.0
#: So it is if more dates than these are missing before it, or any of a named calendar.
HOLIDAYS = 2
#: Highs and lows have been filled in if the close equals one of them on so many days in a row.
FILLED_RUN = 5


class Bars(NamedTuple):
    """Each bar's adjusted close, and its range in percent, which is 0 where the bar is at odds with itself."""

    closes: pd.Series
    ranges: np.ndarray

    @property
    def last_close(self) -> float:
        return float(self.closes.iloc[-1])

    def returns(self, close_before: float | None = None) -> pd.Series:
        """The percent log returns. The first bar has one only if the `close_before` it is given."""
        values = 100 * np.diff(np.log([*([close_before] if close_before else []), *self.closes.to_numpy()]))
        y = pd.Series(values, self.closes.index[len(self.closes) - len(values) :], name=self.closes.name)
        y.attrs = dict(self.closes.attrs)
        facts, y.attrs = facts_of(y), {}
        return record(y, {**facts, "unit": UNITS["percent"]})

    def squared_ranges(self, y: np.ndarray, count: int, unit: float = 1.0) -> np.ndarray:
        """The column for the last `count` bars. The returns `y` end with theirs, and count a percent as one `unit`.

        Whether a range is wild depends on no later day, except among the first few of a series.
        """
        sizes, ranges = pd.Series(np.abs(y[-count - RECENT_DAYS :])), unit * self.ranges[len(self.ranges) - count :]
        usual = sizes.rolling(RECENT_DAYS, min(MIN_LENGTH, len(sizes))).mean().bfill()
        least, most = (NARROW * usual).to_numpy()[-count:], (sizes + WILD * usual).to_numpy()[-count:]
        return np.where((least < ranges) & (ranges <= most), ranges**2, 0.0)

    def doubts(self, y: pd.Series, count: int, calendar: str | None) -> list[str]:
        """Warn if these bars, which gave the last `count` of the returns `y`, do not follow the close before them."""
        earlier, first, day = y.iloc[:-count], y.iloc[-count], day_text(y.index, len(y) - count)
        if count < len(self.closes):  # they brought that close with them
            return []
        remedy = "begin the bars on the fit's last day."
        if (
            is_dated(earlier.index)
            and next_dates(earlier.index, 1 if calendar else HOLIDAYS + 1, calendar)[-1] < y.index[-count]
        ):
            return [
                f"The bar of {day} was taken to follow that of {day_text(earlier.index, len(earlier) - 1)}, which "
                f"makes one return of {first:.4g}. Unless the market was shut in between, {remedy}"
            ]
        if abs(first) > self.ranges[0] + LARGEST_GAP * earlier.iloc[-RECENT_DAYS:].abs().mean():
            return [
                f"The bar of {day} is far from the last close that was fitted, which makes a return of {first:.4g}. If "
                f"the prices have since been adjusted for a split, {remedy}"
            ]
        return []


def _field(label: object) -> str:
    """A column's name in one spelling: "Adj Close" and "adjusted_close" both give "adjclose"."""
    return letters_of(label).replace("adjusted", "adj")


def _level_of_fields(table: object) -> int | None:
    """The level of the columns' labels that names the high, the low and the close, if this is a table of bars."""
    is_row = isinstance(table, pd.Series) and len(table) <= MOST_FIELDS
    columns = getattr(table, "index" if is_row else "columns", ())
    levels = columns.levels if isinstance(columns, pd.MultiIndex) else [columns]
    return next((place for place, labels in enumerate(levels) if set(map(_field, labels)) >= NEEDED), None)


def are_bars(table: object) -> bool:
    """Whether this is a table of bars, or one row of such a table."""
    return _level_of_fields(table) is not None


def by_asset(table: object) -> dict[Hashable, pd.DataFrame]:
    """Each asset's table. yfinance names the assets in a second level of the columns, and a plain table has None."""
    table = table.to_frame().T if isinstance(table, pd.Series) else as_pandas(table)
    if not isinstance(table.columns, pd.MultiIndex):
        return {None: table}
    others = [level for level in range(table.columns.nlevels) if level != _level_of_fields(table)]
    names = table.columns.get_level_values(others[0]) if others else pd.Index([None] * table.shape[1])
    # After reset_index the dates stand under an empty name, and serve every asset.
    return {
        name: table.loc[:, names.isin([name, ""])].droplevel([*others], axis=1) for name in names.unique() if name != ""
    }


def as_bars(given: object, after: pd.Index | None = None) -> Bars:
    """The checked bars of one asset, without any rows that have no close. `after` is as in `time_index`."""
    (name, table), *others = by_asset(given).items()
    if others:
        assets = listed([str(each) for each in (name, *dict(others))], 5)
        raise InputError(f"The table has the bars of {assets}. Pick one asset's, or fit them all with gz.fit_many.")
    table = on_its_dates(table, after)
    fields = pd.Index(map(_field, table.columns))
    if twice := set(fields[fields.duplicated()]) & {*NEEDED, "open", "adjclose"}:
        raise InputError(f"The bars have several columns for the {twice.pop()}. Keep one asset's, and one of each.")
    wanted = [each for each in ("open", "high", "low", "close", "adjclose") if each in fields]
    columns = {each: table.iloc[:, list(fields).index(each)] for each in wanted}
    numbers = {each: as_numbers(own, f"The column {own.name!r}") for each, own in columns.items()}
    prices = pd.DataFrame(numbers, table.index)
    adjusted = "adjclose" if prices.count().get("adjclose", 0) > SPARSE * prices["close"].count() else "close"
    prices = prices.dropna(subset=adjusted)
    refuse_disorder(prices.index)
    if is_dated(prices.index) and prices.index.has_duplicates:
        raise InputError(
            f"There are several bars for {label_text(prices.index[prices.index.duplicated()][0])}. Keep one for each "
            "date. If they are of several assets, pick one, or pass a dict of tables to gz.fit_many."
        )
    closes = _closes(prices[adjusted].rename(table.attrs.get("name", columns[adjusted].name)))
    closes.attrs = dict(table.attrs)
    return Bars(entitle(closes, None if name is None else str(name)), _ranges(prices))


def _closes(closes: pd.Series) -> pd.Series:
    if closes.empty:
        raise InputError("The table of bars has no closes. Check the download, or the dates that you cut it to.")
    if len(bad := closes[~((closes > 0) & (closes < np.inf))]):
        raise InputError(
            f"The close at {label_text(bad.index[0])} is {bad.iloc[0]:g}, which has no log return. Correct it, or drop "
            "that row."
        )
    return closes


def _ranges(prices: pd.DataFrame) -> np.ndarray:
    """A ratio of one day's prices is the same before and after an adjustment. An open that is missing does no harm.

    A vendor that lacks the high and low may fill them in from the open and close, so a range must reach beyond those.
    """
    high, low, close = (prices[name].to_numpy() for name in ("high", "low", "close"))
    opens = prices.get("open", prices["close"]).to_numpy()
    least, most = np.sort([close, np.where(opens > 0, opens, close)], axis=0)
    is_sound = (low > 0) & (high < np.inf) & (low < high) & ((low < least) | (most < high))
    is_sound &= (low * (1 - ROUNDING) <= least) & (most <= high * (1 + ROUNDING))
    is_sound &= ~(pd.Series((close == high) | (close == low)).rolling(FILLED_RUN).sum() == FILLED_RUN).to_numpy()
    return 100 * np.log(np.divide(high, low, out=np.ones(len(high)), where=is_sound))


def notes_on_ranges(squared_ranges: np.ndarray) -> list[str]:
    """Say how many days have no range."""
    if not (count := int((squared_ranges == 0).sum())):
        return []
    return [
        f"On {counted(count, 'day')} of {len(squared_ranges):,} only the return counts, as there is no usable range: "
        "the high and low are missing, wild or no wider than the open and close, or one of those lies outside them."
    ]
