"""What stands in for each day's true variance when QLIKE judges a forecast of it."""

from collections.abc import Collection, Hashable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchzoo.data.dates import day_text, is_dated, on_its_dates
from garchzoo.data.regressors import has_dates, on_rows, supplied, values_on
from garchzoo.data.returns import as_pandas
from garchzoo.evaluation.losses import diebold_mariano
from garchzoo.exceptions import InputError

#: What a user may pass as realized variances: one series, or a table or dict with one for each series.
Realized: TypeAlias = pd.Series | pd.DataFrame | ArrayLike | Mapping[Hashable, pd.Series | ArrayLike]
#: A measure's mean may differ from that of the squared returns by the first factor. The second means another unit.
BIASED, OTHER_UNIT = 1.2, 20.0
REMEDY = "Pass realized variances in the returns' unit squared."


def by_series(realized: Realized, names: Collection[Hashable]) -> dict[Hashable, object]:
    """Each series' own measure. Further columns of a table are passed over."""
    if isinstance(realized, str):
        raise InputError(f"realized takes the measure itself, and not a name. Pass table[{realized!r}].")
    table = on_its_dates(as_pandas(realized)) if hasattr(realized, "columns") else realized
    columns: dict[Hashable, object] = (
        dict(table.items()) if isinstance(table, Mapping | pd.DataFrame) else {None: table}
    )
    if len(names) == len(columns) == 1 and not isinstance(table, Mapping):
        return dict(zip(names, columns.values(), strict=True))
    if missing := [name for name in names if name not in columns]:
        raise InputError(f"realized has no column for {missing[0]!r}. Pass a table with one for each series, by name.")
    return {name: columns[name] for name in names}


def realized_from(start: int, measure: object, y: pd.Series, rows: np.ndarray) -> np.ndarray:
    """The `measure` on the days of `y` from `start` on. `rows` flags the rows that `y` has kept of its table."""
    column = on_rows(supplied({"realized": measure}, None), rows)["realized"]
    first = start if has_dates(column) and is_dated(y.index) else 0  # A dated measure need not cover the first window.
    values = values_on("realized", column, y.index[first:], "the days that are forecast", "The measure")
    if ((values := values[start - first :]) < 0).any():
        day = day_text(y.index, start + int(values.argmin()))
        raise InputError(f"realized is negative on {day}. Pass variances, and not their logarithms.")
    squares = np.square(y.to_numpy())
    usual = squares[start:].mean(), squares.mean()  # A few days alone may be far calmer than their measure.
    if not min(usual) / OTHER_UNIT < values.mean() < max(usual) * OTHER_UNIT:
        raise InputError(f"{_finding(values.mean() / usual[1])}, so it is in another unit. {REMEDY}")
    return values


def bias_warnings(values: np.ndarray, squares: np.ndarray) -> list[str]:
    """QLIKE ranks forecasts rightly only if the measure has the same mean as the `squares` of the returns."""
    if not diebold_mariano(values - squares)[2] < 0.05 or 1 / BIASED < (ratio := values.sum() / squares.sum()) < BIASED:
        return []
    return [
        f"{_finding(ratio)}, so QLIKE favours forecasts that are too {'low' if ratio < 1 else 'high'}. {REMEDY} To "
        f"remove the bias, such as that of leaving out the night, divide them by {ratio:.3g}."
    ]


def _finding(ratio: float) -> str:
    return f"The realized measure is on average {ratio:.3g} times the squared return"
