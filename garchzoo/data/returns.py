"""Turn what a user passes as returns into a checked pandas Series or table."""

import numbers
from collections.abc import Hashable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchzoo.data.dates import label_text, on_its_dates, refuse_disorder, time_index
from garchzoo.data.warnings import are_surely_prices
from garchzoo.exceptions import InputError
from garchzoo.reading.days import is_daily, on_shared_days
from garchzoo.reading.provenance import facts_of, record

#: What a user may pass as returns, or as the bars that give them. Polars' series and tables serve too.
Returns: TypeAlias = pd.Series | pd.DataFrame | ArrayLike
#: Returns that follow a fitted sample. One number is one return.
NewReturns: TypeAlias = Returns | float
#: What a user may pass as the returns of many assets. A Polars table serves too.
ReturnsTable: TypeAlias = pd.DataFrame | np.ndarray | Mapping[Hashable, Returns]

MIN_LENGTH = 10
MAX_LENGTH = 10_000_000


def as_returns(y: Returns) -> pd.Series:
    """Check that a model can be fitted to `y`, and return a float64 copy on the user's dates or labels."""
    return fittable(as_series(y))


def fittable(series: pd.Series) -> pd.Series:
    """The series, unless it is too short, too long, constant or of an impossible size."""
    if len(series) < MIN_LENGTH:
        raise InputError(
            f"The series has {len(series)} values, too few to fit. Pass at least {MIN_LENGTH}; "
            "a GARCH model wants several hundred."
        )
    if len(series) > MAX_LENGTH:
        raise InputError(
            f"The series has {len(series):,} values, and the limit is {MAX_LENGTH:,}: a fit would need about "
            f"{len(series) * 200 / 1e9:.1f} GB of memory. Fit a part of it, or sum it to a lower frequency."
        )
    values = series.to_numpy()
    size = np.abs(values).max()
    if np.ptp(values) <= 1e-12 * size:
        raise InputError(
            f"The series is constant (every value is {values[0]:g}), so it has no volatility to model. "
            "Check that you passed the right column."
        )
    if not 1e-60 < size < 1e60:
        raise InputError(f"Returns as large or small as {size:g} cannot be squared safely. Rescale them.")
    return series


def as_series(y: object, after: pd.Index | None = None) -> pd.Series:
    """A float64 copy of a one-dimensional, finite series of any length, oldest first.

    `after` is the index of a series that this one continues, as in `time_index`.
    """
    if isinstance(y, str | bytes) or hasattr(y, "__fspath__"):
        raise InputError(
            f"Expected a series of returns, not the text {str(y)[:60]!r}. Read a file with "
            "gz.read_returns(path), or a shipped series with gz.datasets.load(name)."
        )
    if hasattr(y, "columns"):
        if (table := on_its_dates(as_pandas(y), after)).shape[1] != 1:
            columns = ", ".join(map(repr, table.columns[:8]))
            raise InputError(
                f"Expected one series of returns, not a table. Pick one of its columns: {columns}. A table of bars "
                "needs the columns high, low and close, and the backtest of a book needs weights or positions."
            )
        y = table.iloc[:, 0]
    series = y if isinstance(y, pd.Series) else series_from_array(y)
    series = pd.Series(as_numbers(series, "The series"), index=time_index(series.index, after), name=series.name)
    refuse_missing(series, "The series")
    refuse_disorder(series.index)
    return record(series, facts_of(y))


def as_pandas(table: object) -> pd.DataFrame:
    """A table that has `columns`, in pandas. Polars converts its own, as NumPy would lose their time zone."""
    if hasattr(table, "to_pandas"):
        table = table.to_pandas()
    if isinstance(table, pd.DataFrame):
        return table
    return pd.DataFrame({name: np.asarray(table[name]) for name in table.columns})  # type: ignore[attr-defined,index]


def as_table(frame: ReturnsTable, after: pd.Index | None = None) -> pd.DataFrame:
    """A float64 copy with a column for each asset, oldest first, in which NaN is a day without a return."""
    frame = as_pandas(frame) if hasattr(frame, "columns") else frame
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
    table = on_its_dates(table, after)
    refuse_disorder(index := table.index)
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


def later_series(new_returns: object, after: pd.Index) -> pd.Series:
    """Checked returns of one series that follow `after`. One number is one return."""
    later = as_series([new_returns] if isinstance(new_returns, numbers.Real) else new_returns, after)
    if later.empty:
        raise InputError("There are no new returns. Pass at least one.")
    return later


def later_table(new_returns: ReturnsTable | pd.Series, assets: pd.Index, after: pd.Index) -> pd.DataFrame:
    """Checked returns of these `assets` that follow `after`. A Series or a dict of numbers by asset is one day."""
    if isinstance(new_returns, Mapping) and all(map(np.isscalar, new_returns.values())):
        new_returns = pd.Series(dict(new_returns))
    later = as_table(new_returns.to_frame().T if isinstance(new_returns, pd.Series) else new_returns, after)
    if isinstance(new_returns, np.ndarray | list) and later.shape[1] == len(assets):
        later.columns = assets
    if absent := [name for name in assets if name not in later]:
        raise InputError(
            f"The new returns have no column {absent[0]!r}. Give one for each asset, with NaN where it did not trade."
        )
    if unknown := [name for name in later if name not in assets]:
        raise InputError(f"The new returns have a column {unknown[0]!r}, which was not fitted. Drop it.")
    if later.empty:
        raise InputError("There are no new returns. Pass at least one.")
    return later[assets]


def refuse_implausible(y: pd.Series, later: pd.Series) -> None:
    """Refuse numbers that cannot be returns which follow `y`."""
    if (size := later.abs().max()) >= 1e60:
        raise InputError(f"Returns as large as {size:g} cannot be squared safely. Check the new returns.")
    if are_surely_prices(y, later):
        raise InputError(
            f"The new returns look like prices: they stay near {later.median():.4g}, and the fitted returns have a "
            f"standard deviation of {y.std():.2g}. Pass returns in the fitted unit, such as "
            "100 * np.log(prices).diff().dropna() for percent, or read the file as prices (--kind prices)."
        )


def series_from_array(y: object) -> pd.Series:
    try:
        values = np.ma.filled(y.astype(float), np.nan) if isinstance(y, np.ma.MaskedArray) else np.asarray(y)
    except ValueError:
        raise InputError("Expected one series of returns, not nested lists. Pass a flat list.") from None
    if values.ndim == 0:
        raise InputError(f"Expected a series of returns, not a {type(y).__name__}. Pass a list or an array.")
    if values.ndim > 1:
        raise InputError(
            f"Expected one series of returns, not a table of shape {values.shape}. Pass one column: y[:, 0]."
        )
    return pd.Series(values, name=getattr(y, "name", None) or None)


def as_numbers(series: pd.Series, what: str) -> np.ndarray:
    if series.dtype == np.float64:
        return series.to_numpy(copy=True)
    if series.dtype.kind in "mMc":
        raise InputError(f"{what} holds {series.dtype} values. Pass real numbers.")
    values = pd.to_numeric(series, errors="coerce")
    text = np.flatnonzero(values.isna().to_numpy() & series.notna().to_numpy())
    if text.size:
        raise InputError(
            f"{what} has {series.iloc[text[0]]!r} at {_place(series, text[0])}, which is not a number. "
            "Correct or drop it."
        )
    return values.to_numpy(dtype=np.float64, na_value=np.nan, copy=True)


def _place(series: pd.Series, position: int) -> str:
    label = series.index[position]
    dated = not isinstance(series.index, pd.RangeIndex)
    return f"position {position}" + (f" ({label_text(label)})" if dated else "")


def refuse_missing(series: pd.Series, what: str, remedy: str = "") -> None:
    bad = np.flatnonzero(~np.isfinite(series.to_numpy()))
    if not bad.size:
        return
    missing = np.isnan(series.iloc[bad[0]])
    if not missing:
        usual = "A price of zero gives an infinite return: correct or drop it."
    elif bad[0] == 0:
        usual = "A difference such as .diff() or .pct_change() leaves its first value empty: use .dropna()."
    else:
        usual = "Fill the gap, or drop it with .dropna()."
    more = f", and {bad.size - 1} more that are not finite" if bad.size > 1 else ""
    raise InputError(
        f"{what} has {'NaN' if missing else 'an infinite value'} at {_place(series, bad[0])}{more}. {remedy or usual}"
    )
