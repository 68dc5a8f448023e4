"""Find the open, high and low that go with a column of closes, and adjust them as the closes are."""

import contextlib
import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd

from garchzoo.exceptions import InputError, spelled
from garchzoo.reading.assets import numbers
from garchzoo.reading.assets.table import Table
from garchzoo.reading.cells import vocabulary as known
from garchzoo.reading.layout import columns
from garchzoo.reading.layout.headings import Column
from garchzoo.reading.provenance import entitle, record, recorded_unit
from garchzoo.reading.wording import quoted

#: A high and a low belong to the closes only if these lie between them on at least this share of the days.
LEAST_INSIDE = 0.05


class NoBarsError(InputError):
    """The file can be read as returns, but holds no bars."""


class _Fields(NamedTuple):
    """The columns that may hold each price of one asset's bars."""

    opens: list[Column]
    highs: list[Column]
    lows: list[Column]
    closes: list[Column]


def bars_of(table: Table, column: Column, asset: str | None = None, kind: str | None = None) -> pd.DataFrame:
    """The bars whose closes give `table.returns`. The `attrs` are those of the returns, with their name."""
    y, rows = table.returns_and_rows(column, asset, kind)
    if recorded_unit(y) is None or column.words & (known.OPEN | known.HIGH | known.LOW):
        raise NoBarsError(
            f"Column {quoted(column.name)} does not hold closing prices. Name those with {spelled('column')}."
        )
    fields = _named(table, column) or _unnamed(table, column, asset) or _Fields([], [], [], [])
    prices = {each: _prices(table, each, rows) for each in itertools.chain(*fields)}

    def share_inside(high: Column, low: Column, inner: Column) -> float:
        return float(np.mean((prices[low] <= prices[inner]) & (prices[inner] <= prices[high])))

    # The close that lies between the high and the low is the one that was adjusted as they were.
    best = max(itertools.product(*fields[1:]), key=lambda each: share_inside(*each), default=None)
    if best is None or share_inside(*best) < LEAST_INSIDE:
        raise NoBarsError(
            f"It has no high and low beside {quoted(column.name)}, and so no bars. Read its returns with "
            "gz.read_returns, and fit a model that needs no range."
        )
    (high, low, close), adjusted = best, table.values_on(column, rows)
    opening = max(fields.opens, key=lambda each: share_inside(high, low, each), default=None)
    factors = adjusted / prices[close]
    values = {"open": np.nan if opening is None else prices[opening], "high": prices[high], "low": prices[low]}
    bars = pd.DataFrame({name: factors * own for name, own in values.items()} | {"close": adjusted})
    if (moments := table.times[column].moments) is not None:
        bars.index = pd.DatetimeIndex(moments[rows], name="date")
    adjustment = "" if close is column else f", adjusted as it is from {quoted(close.name)}"
    report = f"{y.attrs['report'][:-1]}; took the range from {quoted(high.name)} and {quoted(low.name)}{adjustment}."
    bars.attrs = {**entitle(record(y, {"report": report}), table.title(column, asset)).attrs, "name": y.name}
    return bars


def _named(table: Table, close: Column) -> _Fields | None:
    """By their headings. Where some columns bear the name of the close's asset, no others count."""
    beside = [each for each in table.values if table.times[each] is table.times[close]]

    def own(some: list[Column]) -> list[Column]:
        return [each for each in some if columns.owner(each) == columns.owner(close)] or some

    def headed(words: frozenset[str]) -> list[Column]:
        return own([each for each in beside if each.words & words and not each.words & known.QUANTITY])

    closes = [close, *own([each for each in beside if columns.rank(each) <= columns.PRICE])]
    fields = _Fields(headed(known.OPEN), headed(known.HIGH), headed(known.LOW), closes)
    is_same_asset = {columns.owner(each) for each in fields.highs} <= {"", columns.owner(close)}
    return fields if fields.highs and fields.lows and is_same_asset else None


def _unnamed(table: Table, close: Column, asset: str | None) -> _Fields | None:
    """By their values, if the close and its neighbours move as a bar does."""
    specimen = table.specimen(columns.numeric(table.values), asset)
    if (bar := next((each for each in columns.bars_among(specimen) if close is each.close), None)) is None:
        return None
    others = [each for each in bar.columns if each is not close][:3]
    low, *opens, high = sorted(others, key=lambda each: np.nanmean(specimen[each]))
    return _Fields(opens, [high], [low], [close])


def _prices(table: Table, column: Column, rows: np.ndarray) -> np.ndarray:
    """A column as it stands. Any cell that is no price is NaN, which costs its day the range and no more."""
    with contextlib.suppress(InputError):
        values = numbers.read_what_can_be(column, table.options)[rows]
        return np.where(values > 0, values, np.nan)
    return np.full(len(rows), np.nan)
