"""Take the columns that models name from what a user passes as regressors, and line them up with the days."""

from collections.abc import Collection, Hashable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchzoo.data.bars import SQUARED_RANGE
from garchzoo.data.calendars import in_kind_of, positions_in
from garchzoo.data.dates import is_dated, label_text, time_index
from garchzoo.data.implied import IMPLIED
from garchzoo.data.returns import as_numbers, refuse_missing, series_from_array
from garchzoo.exceptions import InputError, Option

#: What a user may pass as regressors: a table, one named series, or a dict of columns.
RegressorTable: TypeAlias = pd.DataFrame | pd.Series | Mapping[str, pd.Series | ArrayLike]
#: For many assets: one such table for them all, or a dict with one for each.
PanelRegressors: TypeAlias = RegressorTable | Mapping[Hashable, RegressorTable]
#: Columns as they were passed. A Series has labels, and an array has none.
Supplied: TypeAlias = dict[str, pd.Series | np.ndarray]


def supplied(regressors: object, names: Collection[str] | None, after: pd.Index | None = None) -> Supplied:
    """The columns of a table, all of which must be among any `names`. `after` is as in `time_index`."""
    if regressors is None:
        return {}
    table = regressors.to_frame() if isinstance(regressors, pd.Series) else regressors
    if not _is_table(table):
        raise InputError("regressors must be a DataFrame, or a dict from each regressor's name to its values.")
    given = list(getattr(table, "columns", table))  # type: ignore[call-overload]
    if len(set(given)) < len(given):
        raise InputError(f"The regressors' names repeat: {given}. Give each column a name of its own.")
    if spare := [name for name in given if names is not None and name not in names]:
        raise InputError(
            f"The model makes no use of the regressors {spare}. Name them in Model(mean_regressors=...), "
            "Model(variance_regressors=...) or Model(scale_regressors=...), or leave them out."
        )
    columns = {name: table[name] for name in given}  # type: ignore[index]
    return {
        name: own.set_axis(time_index(own.index, after))
        if isinstance(own, pd.Series)
        else series_from_array(own).to_numpy()
        for name, own in columns.items()
    }


def _is_table(thing: object) -> bool:
    return hasattr(thing, "columns") or hasattr(thing, "keys")


def supplied_by_asset(
    regressors: object, names: Mapping[Hashable, Collection[str]], after: pd.Index | None = None
) -> dict[Hashable, Supplied]:
    """Each asset's own columns, from one table for all or a dict of tables by asset. `names` lists those it uses."""
    used = {name for own in names.values() for name in own}
    if isinstance(regressors, Mapping) and regressors and all(key in names and key not in used for key in regressors):
        return {asset: supplied(regressors.get(asset), own, after) for asset, own in names.items()}
    shared = supplied(regressors, used, after)
    return {asset: {name: shared[name] for name in own if name in shared} for asset, own in names.items()}


def refuse_absent(columns: Supplied, names: Collection[str], when: str = "") -> None:
    """Refuse `columns` that lack one of `names`."""
    missing = [name for name in names if name not in columns]
    if SQUARED_RANGE in missing:
        raise InputError(
            "The model learns from each day's high and low, and only returns were given. Pass bars, as gz.read_bars "
            "reads them from a file that has those columns, or choose a model such as gas2-t."
        )
    if IMPLIED in missing:
        raise InputError("The model follows implied volatility. Pass that series as ", Option("implied"), ".")
    if missing:
        raise InputError(
            f"The model needs the regressors {missing}. Pass their values{when} as ", Option("regressors"), "."
        )


def on_rows(columns: Supplied, rows: np.ndarray) -> Supplied:
    """Of columns that have no dates and a value for each row of a table, only the `rows` that are flagged."""
    return {name: own if has_dates(own) or len(own) != len(rows) else own[rows] for name, own in columns.items()}


def has_dates(column: pd.Series | np.ndarray) -> bool:
    return isinstance(column, pd.Series) and is_dated(column.index)


def values_on(
    name: str,
    column: pd.Series | np.ndarray,
    index: pd.Index,
    days: str = "the returns' index",
    kind: str = "The regressor",
) -> np.ndarray:
    """A column as finite numbers on `index`, which errors call `days`. One with dates may have other dates too."""
    what = f"{kind} {name!r}"
    count = f"{len(column)} values where {len(index)} are needed"
    if isinstance(column, pd.Series) and is_dated(dates := column.index) and is_dated(index):
        if not (own := in_kind_of(index, dates)).equals(index):
            if not own.is_monotonic_increasing or not own.is_unique:
                raise InputError(
                    f"{what} is not on {days}, as its dates repeat or are out of order. Sort them, oldest first."
                )
            if (rows := positions_in(dates, index)).min(initial=0) < 0:
                raise InputError(
                    f"{what} is not on {days}: it has {count + ', and ' if len(column) < len(index) else ''}no value "
                    f"for {label_text(index[int(rows.argmin())])}. Add the {(rows < 0).sum():,} that it lacks, or pass "
                    "plain arrays if the rows already match."
                )
            column = column.iloc[rows]
    elif len(column) != len(index):
        raise InputError(f"{what} has {count}, one for each day.")
    elif isinstance(column, pd.Series) and not column.index.equals(index):
        raise InputError(
            f"{what} is not on {days}. Align it with .reindex(y.index), or pass plain arrays if the rows already match."
        )
    series = pd.Series(as_numbers(pd.Series(column), what), index=index)
    refuse_missing(series, what, "Give it a number on that day.")
    return series.to_numpy()


def as_regressors(regressors: RegressorTable | None, names: Collection[str], index: pd.Index) -> dict[str, np.ndarray]:
    """The columns `names` on `index`. Missing, unused or misaligned columns are refused."""
    refuse_absent(columns := supplied(regressors, names), names)
    return {name: values_on(name, columns[name], index) for name in names}


def from_last_day(columns: Supplied, index: pd.Index) -> dict[str, pd.Series]:
    """Those dated columns that go on after `index`, from its last day on."""
    found: dict[str, pd.Series] = {}
    for name, column in columns.items():
        if isinstance(column, pd.Series) and is_dated(column.index) and is_dated(index) and len(column) > 1:
            rest = column.iloc[positions_in(column.index, index[-1:])[0] :] if column.index.is_unique else column[:0]
            found |= {name: pd.Series(as_numbers(rest, f"The regressor {name!r}"), rest.index)} if len(rest) > 1 else {}
    return found
