"""Tell prices from returns, by a column's values first and its name second."""

import numpy as np

from garchzoo.exceptions import InputError, spelled
from garchzoo.reading.layout import columns
from garchzoo.reading.layout.headings import Column
from garchzoo.reading.wording import quoted

ENOUGH = 30  # values, to judge whether a series moves slowly
EITHER = f"Pass {spelled('kind', 'prices')} or {spelled('kind', 'returns')}"


def guess(values: np.ndarray, column: Column) -> str:
    """Return "prices" or "returns" for values that run oldest first, or refuse them if it is unclear."""
    size = np.abs(values).max()
    values = values / size
    middle = np.median(values)
    scatter = np.median(np.abs(values - middle))
    far = middle > 3 * scatter
    long = len(values) >= ENOUGH
    slow = long and (np.diff(values).var() < 0.4 * values.var() or np.median(np.abs(np.diff(values))) < 0.4 * scatter)
    rank = columns.rank(column)
    called_returns = rank in (columns.RETURN, columns.CHANGE)
    if (values < 0).mean() >= (0.05 if long else 0.15) and not far and not slow:
        return "returns"
    if column.words == {"rf"} and size < 2:  # a risk-free return moves as slowly as a price
        return "returns"
    if called_returns and not slow and (not far or (not long and middle * size < 0.7)):
        return "returns"
    if called_returns and not (slow and values.min() * size > 5):  # so high a level is a total return index
        raise _unclear(column, "is named like returns, but moves like a price, an index or a gross return")
    if column.share(".*%.*") > 0.5:
        if not slow:
            return "returns"
        raise _unclear(column, "is in percent like returns, but moves slowly like a yield")
    if column.words & {"log", "ln", "logprice", "logclose"}:
        raise _unclear(column, "may hold logarithms of prices, of which you should take the differences yourself")
    if column.words & {"volume", "vol", "volumen", "turnover"} and rank == columns.OTHER and not slow:
        raise _unclear(column, "looks like neither prices nor returns")
    if rank > columns.PRICE and long and not slow and not far:
        raise _unclear(column, "jumps about like returns, but is seldom or never negative")
    return "prices"


def refuse_gross_returns(values: np.ndarray, column: Column) -> None:
    """Refuse ratios of prices. They are positive like prices, but scatter round 1 without autocorrelation."""
    if len(values) < ENOUGH or not values.min() < 1 < values.max() or abs(np.median(values) - 1) > 0.02:
        return
    if columns.rank(column) > columns.PRICE and np.diff(values).var() > 1.4 * values.var():
        raise _unclear(column, "scatters round 1 like gross returns, from which you should subtract 1")


def _unclear(column: Column, reason: str) -> InputError:
    return InputError(f"Column {quoted(column.name)} {reason}. {EITHER} to take it as it is.")
