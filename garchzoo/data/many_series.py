"""Take a table or a dict apart into series that are each on their own days, with what was passed for each."""

import os
from collections.abc import Collection, Hashable, Mapping
from typing import NamedTuple, TypeAlias, TypeVar, cast

import numpy as np
import pandas as pd

from garchzoo.data.bars import SQUARED_RANGE, are_bars, by_asset
from garchzoo.data.calendars import calendar_named
from garchzoo.data.implied import IMPLIED, Implied, as_implied
from garchzoo.data.regressors import PanelRegressors, Supplied, on_rows, refuse_absent, supplied_by_asset
from garchzoo.data.returns import Returns
from garchzoo.exceptions import InputError
from garchzoo.reading.panel import OWN_CALENDARS
from garchzoo.reading.provenance import recorded_unit, stated_units

Label = TypeVar("Label", bound=Hashable)
#: What a user may pass as several series.
ManySeries: TypeAlias = pd.DataFrame | np.ndarray | Mapping[Label, Returns]


class OneSeries(NamedTuple):
    """Returns or bars `y` that are yet to be checked, and what goes with them. `rows` flags the rows that they keep."""

    y: Returns
    rows: np.ndarray
    regressors: Supplied
    unit: str | None
    calendar: str | None
    implied: Implied | None


def taken_apart(
    frame: ManySeries[Label],
    regressors: PanelRegressors | None,
    needed: Collection[str],
    unit: str | Mapping[Hashable, str] | None,
    calendar: str | None,
    implied: Implied | Mapping[Hashable, Implied] | None,
) -> dict[Hashable, OneSeries]:
    """Each series by name. `needed` lists the columns that the models name."""
    series, calendar = _columns(frame), calendar and calendar_named(calendar)
    own_implied = _implied_by_series(implied, series)
    recorded = {name: "percent" if are_bars(y) else recorded_unit(y) for name, (y, _) in series.items()}
    units, given = stated_units(recorded, unit), supplied_by_asset(regressors, dict.fromkeys(series, needed))
    found = {}
    for name, (y, rows) in series.items():
        brought = [SQUARED_RANGE] * are_bars(y) + [IMPLIED] * (implied is not None)
        refuse_absent(given[name], [each for each in needed if each not in brought])
        found[name] = OneSeries(y, rows, on_rows(given[name], rows), units[name], calendar, own_implied.get(name))
    return found


def _implied_by_series(
    implied: Implied | Mapping[Hashable, Implied] | None, names: Collection[Hashable]
) -> Mapping[Hashable, Implied]:
    if not isinstance(implied, Mapping):
        return {} if implied is None else dict.fromkeys(names, as_implied(implied))
    if odd := [name for name in (*names, *implied) if name not in names or name not in implied]:
        raise InputError(f"implied and the series differ in {odd[0]!r}. Give one for each series, or one for them all.")
    return implied


def _columns(frame: ManySeries[Label]) -> dict[Hashable, tuple[Returns, np.ndarray]]:
    """Each series by name, with flags for the rows of its column that it keeps."""
    if isinstance(frame, np.ndarray) and frame.ndim == 2:
        frame = pd.DataFrame(frame)
    if not hasattr(frame, "columns") and not isinstance(frame, Mapping):
        raise InputError("Expected a table with a column for each series, or a dict of series. For one, use gz.fit.")
    # Returns too may stand under the names of a bar, and some of those are negative.
    if isinstance(frame, pd.DataFrame) and are_bars(frame) and not (frame.select_dtypes("number") < 0).any(axis=None):
        tables = {
            frame.attrs.get("title", "close") if name is None else name: own for name, own in by_asset(frame).items()
        }
        frame = cast(Mapping[Label, Returns], tables)
    names = list(frame.columns if hasattr(frame, "columns") else frame)
    if not names:
        raise InputError("There are no series to fit. Pass a table with at least one column.")
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise InputError(f"Two series are called {repeated!r}. Give each a name of its own.")
    has_own_calendars = getattr(frame, "attrs", {}).get(OWN_CALENDARS, False)
    # A Polars table has no `items`, so the columns are taken by name.
    return {name: _without_gaps(frame[name], name, has_own_calendars) for name in names}  # type: ignore[index]


def _without_gaps(column: Returns, name: Hashable, is_every_gap: bool) -> tuple[Returns, np.ndarray]:
    """The column without its leading and trailing gaps, or without any. What is no series is left to be refused."""
    if are_bars(column) or isinstance(column, str | os.PathLike):
        return column, np.zeros(0, bool)
    try:
        series = column if isinstance(column, pd.Series) else pd.Series(np.asarray(column))
    except ValueError:
        return column, np.zeros(0, bool)
    rows = series.notna().to_numpy()
    rows = rows if is_every_gap else (rows.cumsum() > 0) & (rows[::-1].cumsum()[::-1] > 0)
    (kept := series[rows]).name = name
    return kept, rows
