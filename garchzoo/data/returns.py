"""Turn what a user passes as returns or regressors into checked pandas objects."""

import numbers
from typing import Any

import numpy as np
import pandas as pd

from garchzoo.exceptions import InputError

MIN_LENGTH = 10
MAX_LENGTH = 10_000_000


def as_returns(y: Any) -> pd.Series:
    """A float64 copy of a series that a model can be fitted to, on the user's index."""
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
    return series


def as_series(y: Any) -> pd.Series:
    """A float64 copy of a one-dimensional, finite series of any length, oldest first."""
    if isinstance(y, str | bytes) or hasattr(y, "__fspath__"):
        raise InputError(
            f"Expected a series of returns, not the text {str(y)[:60]!r}. Read a file with "
            "gz.read_returns(path), or a shipped series with gz.datasets.load(name)."
        )
    if hasattr(y, "columns"):
        columns = ", ".join(map(repr, list(y.columns)[:8]))
        raise InputError(f"Expected one series of returns, not a table. Pick one of its columns: {columns}.")
    series = y if isinstance(y, pd.Series) else _from_array(y)
    series = pd.Series(_numbers(series, "The series"), index=series.index, name=series.name)
    _refuse_gaps(series, "The series")
    _refuse_disorder(series.index)
    return series


def as_later_returns(y: pd.Series, new: Any) -> pd.Series:
    """Returns that follow `y`. One number is one return. Without dates they carry on the numbering of `y`."""
    later = as_series([new] if isinstance(new, numbers.Real) else new)
    if later.empty:
        raise InputError("There are no new returns. Pass at least one.")
    refuse_overlap(y.index, later.index, "The new returns")
    if not _is_dated(later.index) and y.index.dtype.kind in "iu" and not _follows(y.index, later.index):
        later.index = pd.RangeIndex(y.index[-1] + 1, y.index[-1] + 1 + len(later))
    return later.rename(y.name)


def refuse_overlap(index: pd.Index, later: pd.Index, what: str) -> None:
    if _is_dated(index) and _is_dated(later) and not _follows(index, later):
        raise InputError(
            f"{what} start on {later[0]}, which is not after the fit's last day, {index[-1]}. "
            "Pass only the later days, with dates of the same kind."
        )


def _is_dated(index: pd.Index) -> bool:
    return isinstance(index, pd.DatetimeIndex | pd.PeriodIndex)


def _follows(index: pd.Index, later: pd.Index) -> bool:
    try:
        return bool(later[0] > index[-1])
    except (TypeError, ValueError):
        return False


def _from_array(y: Any) -> pd.Series:
    try:
        values = np.ma.filled(y.astype(float), np.nan) if np.ma.isMaskedArray(y) else np.asarray(y)
    except ValueError:
        raise InputError("Expected one series of returns, not nested lists. Pass a flat list.") from None
    if values.ndim == 0:
        raise InputError(f"Expected a series of returns, not a {type(y).__name__}. Pass a list or an array.")
    if values.ndim > 1:
        raise InputError(
            f"Expected one series of returns, not a table of shape {values.shape}. Pass one column: y[:, 0]."
        )
    return pd.Series(values, name=getattr(y, "name", None) or None)


def _numbers(series: pd.Series, what: str) -> np.ndarray:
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
    return f"position {position}" + (f" ({str(label).removesuffix(' 00:00:00')})" if dated else "")


def _refuse_gaps(series: pd.Series, what: str) -> None:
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


def _refuse_disorder(index: pd.Index) -> None:
    if _is_dated(index) and not index.is_monotonic_increasing:
        raise InputError(
            "The series' dates are not in order, oldest first. Sort the prices with .sort_index() "
            "before you take returns."
        )
