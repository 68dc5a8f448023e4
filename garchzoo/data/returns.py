"""Turn what a user passes as returns into a checked pandas Series."""

import numbers
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchzoo.data.calendars import dates_after, next_dates
from garchzoo.data.dates import fitted_index, is_dated, label_text, refuse_disorder, time_index
from garchzoo.data.warnings import are_surely_prices, later_warnings
from garchzoo.exceptions import InputError, warn
from garchzoo.reading.provenance import facts_of, record

#: What a user may pass as returns. A Polars series serves too, as it converts to an array.
Returns: TypeAlias = pd.Series | ArrayLike
#: Returns that follow a fitted sample. One number is one return.
NewReturns: TypeAlias = Returns | float

MIN_LENGTH = 10
MAX_LENGTH = 10_000_000


def as_returns(y: Returns) -> pd.Series:
    """Check that a model can be fitted to `y`, and return a float64 copy on the user's dates or labels."""
    series = as_series(y)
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
    return record(series, facts_of(y))


def as_series(y: object, after: pd.Index | None = None) -> pd.Series:
    """A float64 copy of a one-dimensional, finite series of any length, oldest first.

    `after` is the index of a series that this one continues, as in `time_index`.
    """
    if isinstance(y, str | bytes) or hasattr(y, "__fspath__"):
        raise InputError(
            f"Expected a series of returns, not the text {str(y)[:60]!r}. Read a file with "
            "gz.read_returns(path), or a shipped series with gz.datasets.load(name)."
        )
    if isinstance(y, pd.DataFrame) and y.shape[1] == 1:
        y = y.iloc[:, 0]
    elif len(names := list(getattr(y, "columns", ()))) == 1:  # as a Polars table has
        y = y[names[0]]  # type: ignore[index]
    if hasattr(y, "columns"):
        columns = ", ".join(map(repr, list(y.columns)[:8]))
        raise InputError(f"Expected one series of returns, not a table. Pick one of its columns: {columns}.")
    series = y if isinstance(y, pd.Series) else series_from_array(y)
    series = pd.Series(as_numbers(series, "The series"), index=time_index(series.index, after), name=series.name)
    refuse_missing(series, "The series")
    refuse_disorder(series.index)
    return series


class Continued(NamedTuple):
    """A series and the returns that follow it, on the same kind of index.

    `assumed_dates` is true if the later returns came without dates and were given the next ones of the calendar.
    """

    earlier: pd.Series
    later: pd.Series
    assumed_dates: bool


def continued(y: pd.Series, new: object) -> Continued:
    """Check the returns `new` that follow `y`. Without dates, they continue its calendar or its numbering."""
    y = y.set_axis(fitted_index(y.index))  # a saved fit may still have its dates as text
    later = as_series([new] if isinstance(new, numbers.Real) else new, after=y.index)
    later.name = y.name
    if later.empty:
        raise InputError("There are no new returns. Pass at least one.")
    if (size := later.abs().max()) >= 1e60:
        raise InputError(f"Returns as large as {size:g} cannot be squared safely. Check the new returns.")
    if are_surely_prices(y, later):
        raise InputError(
            f"The new returns look like prices: they stay near {later.median():.4g}, and the fitted returns have a "
            f"standard deviation of {y.std():.2g}. Pass returns in the fitted unit, such as "
            "100 * np.log(prices).diff().dropna() for percent."
        )
    dates = dates_after(y.index, later.index, "The new returns")
    if is_dated(y.index):
        later.index = next_dates(y.index, len(later)) if dates is None else dates
    elif y.index.dtype.kind in "iu" and not (later.index.dtype.kind in "iu" and later.index[0] > y.index[-1]):
        later.index = pd.RangeIndex(y.index[-1] + 1, y.index[-1] + 1 + len(later))
    return Continued(y, later, is_dated(y.index) and dates is None)


def as_later_returns(y: pd.Series, new: object) -> pd.Series:
    """Check the returns that follow `y` for a forecast, and issue a Python warning if they look wrong."""
    earlier, later, _ = continued(y, new)
    for message in later_warnings(earlier, later):
        warn(message)
    return later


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


def refuse_missing(series: pd.Series, what: str) -> None:
    bad = np.flatnonzero(~np.isfinite(series.to_numpy()))
    if not bad.size:
        return
    missing = np.isnan(series.iloc[bad[0]])
    if not missing:
        remedy = "A price of zero gives an infinite return: correct or drop it."
    elif bad[0] == 0:
        remedy = "A difference such as .diff() or .pct_change() leaves its first value empty: use .dropna()."
    else:
        remedy = "Fill the gap, or drop it with .dropna()."
    more = f", and {bad.size - 1} more that are not finite" if bad.size > 1 else ""
    raise InputError(
        f"{what} has {'NaN' if missing else 'an infinite value'} at {_place(series, bad[0])}{more}. {remedy}"
    )
