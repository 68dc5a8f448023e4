"""One asset's part of what was observed."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np
import pandas as pd

from garchzoo.data.bars import SQUARED_RANGE, Bars, are_bars, as_bars, notes_on_ranges
from garchzoo.data.calendars import positions_in
from garchzoo.data.dates import is_dated
from garchzoo.data.implied import IMPLIED, implied_on
from garchzoo.data.regressors import (
    RegressorTable,
    Supplied,
    from_last_day,
    has_dates,
    refuse_absent,
    supplied,
    values_on,
)
from garchzoo.data.returns import Returns, as_returns, fittable, refuse_implausible
from garchzoo.data.units import Unit, measure_doubts, regressor_doubts, unit_of
from garchzoo.data.warnings import unit_doubts
from garchzoo.exceptions import InputError, Option
from garchzoo.reading.provenance import TITLE, facts_of, in_unit, record

#: The columns that come from bars and from `implied=`, which have checks of their own.
NOT_REGRESSORS = {SQUARED_RANGE, IMPLIED}


class UsesColumns(Protocol):
    """A model, as far as the data need to know it: the columns that it names, and the measures among those."""

    @property
    def regressors(self) -> tuple[str, ...]: ...
    @property
    def measures(self) -> tuple[str, ...]: ...


@dataclass(frozen=True, eq=False)
class Asset:
    """The returns `y` of one asset on the days on which it traded, in this `unit`, and its `columns` on those days.

    Attributes:
        measures: The columns that are seen only at the end of their day. The others are known ahead.
        later_columns: Those columns that were supplied for later dates too, from the last day on.
        came_in: The unit in which the returns were passed, if they have been converted from it.
        last_close: The price at the end of the last return, if that came from a bar. Later bars go on from it.
    """

    y: pd.Series
    unit: Unit
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    measures: tuple[str, ...] = ()
    later_columns: dict[str, pd.Series] = field(default_factory=dict)
    came_in: str | None = None
    last_close: float | None = None

    @classmethod
    def of(cls, given: Returns) -> "Asset":
        """Checked returns, or those of a table of bars together with their ranges."""
        if not are_bars(given):
            return cls(y := as_returns(given), unit_of(y))
        y = fittable((bars := as_bars(given)).returns())
        columns = {SQUARED_RANGE: bars.squared_ranges(y.to_numpy(), len(y))}
        return cls(y, unit_of(y), columns, (SQUARED_RANGE,), last_close=bars.last_close)

    @property
    def regressors(self) -> tuple[str, ...]:
        return tuple(self.columns)

    def with_columns(self, models: Sequence[UsesColumns], given: Supplied) -> "Asset":
        """The asset with just the columns that these `models` name. Those `given` replace any that it has."""
        names, measures = roles_in(models)
        refuse_absent({**self.columns, **given}, names)
        if early := [name for name in names if name in self.measures and name not in (*measures, *given)]:
            raise InputError(
                f"{early[0]!r} is not known until its day is over, so it cannot be that day's regressor. Pass a lagged "
                "copy in regressors=, under another name."
            )
        columns = {
            name: values_on(name, given[name], self.y.index) if name in given else self.columns[name] for name in names
        }
        for name in given.keys() & set(measures) - NOT_REGRESSORS:
            measure_doubts(name, columns[name], self.y)
        later = {name: own for name, own in self.later_columns.items() if name in names and name not in given}
        return replace(
            self, columns=columns, measures=measures, later_columns=later | from_last_day(given, self.y.index)
        )

    def regressors_with(self, further: RegressorTable | None) -> dict[str, np.ndarray]:
        """The columns that are known ahead, and every column of a `further` table on the asset's days."""
        given = supplied(further, None)
        own = {name: values for name, values in self.columns.items() if name not in self.measures}
        return own | {name: values_on(name, column, self.y.index) for name, column in given.items()}

    def days(self, rows: slice) -> "Asset":
        """Some consecutive days."""
        columns = {name: values[rows] for name, values in self.columns.items()}
        return replace(self, y=self.y.iloc[rows], columns=columns, later_columns={}, last_close=None)

    def unknown_within(self, horizon: int) -> list[str]:
        """The columns that a forecast of so many days needs, and that have not been supplied so far ahead."""
        needed = [name for name in self.columns if name not in self.measures]
        return [name for name in needed if len(self.later_columns.get(name, ())) <= horizon]

    def in_own_unit(self, later: pd.Series, recorded: str | None) -> pd.Series:
        """Later returns in the asset's unit. Unless theirs was `recorded`, they are taken to come as its own did."""
        return in_unit(later, recorded or self.came_in, self.unit.known)

    def returns_of(self, later: Bars) -> pd.Series:
        """The returns of bars that begin on the asset's last day, or else on the day after it."""
        dates = later.closes.index
        if is_dated(self.y.index) and is_dated(dates) and positions_in(dates[:2], self.y.index[-1:])[0] == 0:
            return later.returns()
        if self.last_close is None:
            raise InputError(
                "The fit's last return did not come from a bar, so the close before the first later bar is not known. "
                "Begin the bars on the fit's last day, with dates, or pass returns."
            )
        return later.returns(self.last_close)

    def measures_of(self, later: pd.Series, bars: Bars | None, implied: object) -> Supplied:
        """The ranges and the implied volatility on the days of some `later` returns, if the asset uses them.

        Returns that came without `bars` have no range.
        """
        found: Supplied = {}
        if implied is not None and IMPLIED not in self.measures:
            raise InputError(
                "The fit was made without ", Option("implied"), ". Fit it with that, or leave it out here."
            )
        if implied is not None and later.empty:
            raise InputError(
                "A forecast simulates implied volatility from the last value that was fitted, so ",
                Option("implied"),
                " only goes with new returns. Leave it out.",
            )
        if implied is not None:
            found[IMPLIED] = implied_on(implied, self.y.index.append(later.index), self.columns[IMPLIED])
        if SQUARED_RANGE in self.measures and len(later):
            y, unit = np.append(self.y, later), 0.01 if self.unit.known == "fraction" else 1.0
            found[SQUARED_RANGE] = np.zeros(len(later)) if bars is None else bars.squared_ranges(y, len(later), unit)
        return found

    def columns_on(self, given: Supplied, days: pd.Index, seen: int) -> dict[str, np.ndarray]:
        """Each column on later `days`, of which the first so many were `seen`. After those a measure is an unread 1."""
        needed = [name for name in self.columns if seen or name not in self.measures]
        refuse_absent(given, needed, f" on the next {len(days)} days")
        found, what = {}, "the new returns' dates" if seen == len(days) else "the days of the forecast"
        for name in self.columns:
            column, count = given.get(name, np.zeros(0)), seen if name in self.measures else len(days)
            if not has_dates(column) or not is_dated(days):
                column = np.asarray(column)
                if count < len(days) and pd.notna(column[count:]).any():
                    raise InputError(
                        f"A forecast simulates {name!r}, so it takes no values on the days ahead. Leave them out."
                    )
                column = column[:count] if count < len(days) else column
            found[name] = np.append(values_on(name, column, days[:count], what), np.ones(len(days) - count))
        return found

    def joined(self, later: pd.Series, x: dict[str, np.ndarray], given: Supplied, bars: Bars | None) -> "Asset":
        """The asset with `later` returns, on which its columns are `x`, and what is left of those kept or `given`."""
        if later.empty:
            return self
        refuse_implausible(self.y, later)
        y = pd.concat([self.y, later]).rename(self.y.name)
        y.attrs = {}  # of what was known about the earlier returns, only the unit and the title hold for them all
        record(y, {name: fact for name, fact in facts_of(self.y).items() if name in ("unit", *TITLE)})
        columns = {name: np.append(values, x[name][: len(later)]) for name, values in self.columns.items()}
        left = from_last_day(dict(self.later_columns), y.index) | from_last_day(given, y.index)
        return replace(
            self, y=y, unit=unit_of(y), columns=columns, later_columns=left, last_close=bars and bars.last_close
        )

    def measure_doubts(self, first: int = 0) -> list[str]:
        """Signs that a measure is in another unit on some day from `first` on. A sure one is refused."""
        names = [name for name in self.measures if name not in NOT_REGRESSORS]
        return [text for name in names for text in measure_doubts(name, self.columns[name], self.y, first)]

    def notes(self) -> list[str]:
        """What a user should know of how the data were taken."""
        return notes_on_ranges(self.columns[SQUARED_RANGE]) if SQUARED_RANGE in self.measures else []

    def regressor_doubts(self, x: dict[str, np.ndarray]) -> list[str]:
        """Signs that the later values `x` of a column that is known ahead are in another unit."""
        known = [name for name in self.columns if name not in self.measures]
        return [text for name in known for text in regressor_doubts(name, self.columns[name], x[name])]

    def unit_doubts(self, later: "Asset") -> list[str]:
        """Signs that the returns or regressors of some `later` days are in another unit."""
        return unit_doubts(self.y, later.y) + self.regressor_doubts(later.columns)


def roles_in(models: Sequence[UsesColumns]) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The columns that some models name, and the measures among those that none of them needs ahead."""
    names = tuple(dict.fromkeys(name for model in models for name in model.regressors))
    ahead = {name for model in models for name in model.regressors if name not in model.measures}
    return names, tuple(name for name in names if name not in ahead)
