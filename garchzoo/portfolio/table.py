"""Check a table of returns, and find the days on which its assets can be compared."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from garchzoo.data.dates import is_dated, label_text, refuse_disorder, time_index, wall_clock
from garchzoo.data.returns import Returns, as_numbers, continued
from garchzoo.data.warnings import later_warnings
from garchzoo.exceptions import InputError
from garchzoo.reading.days import is_daily, on_shared_days

#: What a user may pass as the returns of many assets. A Polars table serves too.
Table: TypeAlias = pd.DataFrame | np.ndarray | Mapping[Hashable, Returns]

LEAST_DAYS, ENOUGH_DAYS = 20, 100
SAME_ASSET = 0.9999
STALE_ROWS = 10


def as_table(frame: Table, after: pd.Index | None = None) -> pd.DataFrame:
    """A float64 copy with a column for each asset, oldest first, in which NaN is a day without a return."""
    if hasattr(frame, "columns") and not isinstance(frame, pd.DataFrame):
        frame = {name: np.asarray(frame[name]) for name in frame.columns}
    if not isinstance(frame, pd.DataFrame | Mapping) and np.ndim(frame) != 2:
        raise InputError(
            "Expected a table of returns with a column for each asset. Read one from a file with gz.read_panel(path). "
            "For one series, use gz.fit."
        )
    try:
        table = pd.DataFrame(dict(frame) if isinstance(frame, Mapping) else frame)
    except (ValueError, TypeError) as error:
        raise InputError(
            f"The series cannot be lined up ({error}). Pass a DataFrame with a row for each date."
        ) from None
    if table.empty:
        raise InputError("The table holds no returns. Pass one with a column for each asset, and a row for each date.")
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise InputError(f"The asset {twice!r} is in the table twice. Keep one column, and add up its weights.")
    index = time_index(table.index, after)
    refuse_disorder(index)
    values = np.column_stack([as_numbers(column, f"The column {name!r}") for name, column in table.items()])
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0]
        raise InputError(
            f"The return of {table.columns[column]!r} at {label_text(index[row])} is infinite, as after a price of "
            "zero. Correct it, or make it NaN."
        )
    table = pd.DataFrame(values, index, table.columns).dropna(how="all")
    return table if after is not None and not is_daily(after) else _on_days(table)


def _on_days(table: pd.DataFrame) -> pd.DataFrame:
    """The table with one row for each date, if its assets are daily and stamped with different times."""
    if not isinstance(table.index, pd.DatetimeIndex) or table.index.is_normalized:
        return table
    columns, notes = on_shared_days({name: column.dropna() for name, column in table.items()})
    return pd.concat(columns.values(), axis=1, sort=True).set_axis(table.columns, axis=1) if notes else table


def later_table(sample: pd.DataFrame, new_returns: Table | pd.Series) -> pd.DataFrame:
    """Checked returns that follow the `sample`, in its columns. A Series or a dict of numbers by asset is one day."""
    if isinstance(new_returns, Mapping) and all(map(np.isscalar, new_returns.values())):
        new_returns = pd.Series(dict(new_returns))
    if isinstance(new_returns, pd.Series):
        new_returns = new_returns.to_frame().T
    later = as_table(new_returns, sample.index)
    if isinstance(new_returns, np.ndarray | list) and later.shape[1] == sample.shape[1]:
        later.columns = sample.columns
    if absent := [name for name in sample if name not in later]:
        raise InputError(
            f"The new returns have no column {absent[0]!r}. Give one for each asset, with NaN where it did not trade."
        )
    if unknown := [name for name in later if name not in sample]:
        raise InputError(f"The new returns have a column {unknown[0]!r}, which was not fitted. Drop it.")
    later = later[sample.columns]
    # Only the rows' labels are wanted here, so the returns are stand-ins.
    return later.set_axis(continued(pd.Series(1.0, sample.index), pd.Series(0.0, later.index)).later.index)


def doubts_about(sample: pd.DataFrame, later: pd.DataFrame) -> list[str]:
    """Signs that `later` returns are not in the `sample`'s unit. Prices in place of returns are refused."""
    doubts = []
    for name in sample:
        if len(own := later[name].dropna()):
            doubts += [f"{name}: {doubt}" for doubt in later_warnings(*continued(sample[name].dropna(), own)[:2])]
    return doubts


def comparable_days(traded: np.ndarray, before: np.ndarray | None = None) -> np.ndarray:
    """The rows on which every asset has a return over the same span, from (day, asset) flags of who `traded`.

    The return after a holiday spans it, so that day is left out too. `before` holds the flags of the previous row.
    """
    complete = np.asarray(traded.all(1))
    return complete & np.append(True if before is None else before.all(), complete[:-1])


class Calendar(NamedTuple):
    """The rows from which the correlation learns, and what a user should know about them."""

    is_common: np.ndarray
    notes: list[str]
    warnings: list[str]


def calendar_of(table: pd.DataFrame) -> Calendar:
    """The common days of a table. Too few of them are refused, and so is an asset that is there under two names."""
    traded = table.notna().to_numpy()
    is_common = comparable_days(traded)
    common, dates, notes, warnings = int(is_common.sum()), len(table), [], []
    sparsest = f"{table.columns[traded.sum(0).argmin()]!r} has the fewest returns, {traded.sum(0).min():,}"
    if common == dates < LEAST_DAYS:
        raise InputError(f"The table has {dates} days, too few for a correlation. Pass at least {LEAST_DAYS}.")
    period = f"{sparsest}. Drop the assets that cover another period, or use weekly returns."
    if common < max(LEAST_DAYS, min(ENOUGH_DAYS, dates / 2)):
        raise InputError(
            f"The assets' calendars barely overlap: all of them have a return over the same span on only {common:,} "
            f"of the {dates:,} dates. {_other_times(table) or period}"
        )
    _refuse_copies(table[is_common])
    if common < dates:
        notes.append(
            f"The calendars differ. Each margin uses all of its own returns. The correlation learns from the "
            f"{common:,} of {dates:,} dates on which every asset traded, as it had on the date before."
        )
    if common < dates / 2:
        warnings.append(
            f"The correlation rests on only {common:,} of the {dates:,} dates. {sparsest}. "
            "Drop the assets with many gaps, or use weekly returns."
        )
    if stale := list(table.columns[table.iloc[-STALE_ROWS:].isna().all()]):
        last = table[stale[0]].last_valid_index()
        warnings.append(
            f"{stale[0]!r} has no return after {'' if is_dated(table.index) else 'row '}{label_text(last)}, so its "
            "forecasts start from its volatility then. Drop it, or end the table there."
        )
    return Calendar(is_common, notes, warnings)


def _other_times(table: pd.DataFrame) -> str | None:
    """The cause and the remedy, if some asset has returns at a time of day at which another seldom has any."""
    if not is_dated(table.index):
        return None
    shares = table.notna().groupby(wall_clock(table.index).time).sum().pipe(lambda counts: counts / counts.sum())
    row = shares.iloc[int((shares.max(axis=1) - shares.min(axis=1)).argmax())]
    if row.min() > 0.1 * row.max():
        return None
    return (
        f"{row.idxmax()!r} has returns at {row.name}, and {row.idxmin()!r} has few or none then. Put all the assets "
        "on the same times of day, or give each one return a day."
    )


def _refuse_copies(table: pd.DataFrame) -> None:
    with np.errstate(all="ignore"):  # a constant column is refused when it is fitted
        alike = np.triu(np.abs(np.atleast_2d(np.corrcoef(table.to_numpy().T))) > SAME_ASSET, 1)
    if alike.any():
        first, second = table.columns[np.argwhere(alike)[0]]
        raise InputError(
            f"{first!r} and {second!r} are the same asset twice: their returns are perfectly correlated. "
            "Keep one of them, and add up their weights."
        )
