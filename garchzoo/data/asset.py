"""One asset's part of what was observed."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np
import pandas as pd

from garchzoo.data.dates import is_dated
from garchzoo.data.regressors import Supplied, from_last_day, has_dates, refuse_absent, values_on
from garchzoo.data.returns import refuse_implausible
from garchzoo.data.units import Unit, measure_doubts, regressor_doubts, unit_of
from garchzoo.data.warnings import unit_doubts
from garchzoo.exceptions import InputError
from garchzoo.reading.provenance import TITLE, facts_of, in_unit, record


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
    """

    y: pd.Series
    unit: Unit
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    measures: tuple[str, ...] = ()
    later_columns: dict[str, pd.Series] = field(default_factory=dict)
    came_in: str | None = None

    @property
    def regressors(self) -> tuple[str, ...]:
        return tuple(self.columns)

    def with_columns(self, models: Sequence[UsesColumns], given: Supplied) -> "Asset":
        """The asset with just the columns that these `models` name. Those `given` replace any that it has."""
        names, measures = roles_in(models)
        refuse_absent({**self.columns, **given}, names)
        columns = {
            name: values_on(name, given[name], self.y.index) if name in given else self.columns[name] for name in names
        }
        for name in given.keys() & measures:
            measure_doubts(name, columns[name], self.y)
        later = {name: own for name, own in self.later_columns.items() if name in names and name not in given}
        return replace(
            self, columns=columns, measures=measures, later_columns=later | from_last_day(given, self.y.index)
        )

    def days(self, rows: slice) -> "Asset":
        """Some consecutive days."""
        columns = {name: values[rows] for name, values in self.columns.items()}
        return replace(self, y=self.y.iloc[rows], columns=columns, later_columns={})

    def unknown_within(self, horizon: int) -> list[str]:
        """The columns that a forecast of so many days needs, and that have not been supplied so far ahead."""
        needed = [name for name in self.columns if name not in self.measures]
        return [name for name in needed if len(self.later_columns.get(name, ())) <= horizon]

    def in_own_unit(self, later: pd.Series, recorded: str | None) -> pd.Series:
        """Later returns in the asset's unit. Unless theirs was `recorded`, they are taken to come as its own did."""
        return in_unit(later, recorded or self.came_in, self.unit.known)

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

    def joined(self, later: pd.Series, x: dict[str, np.ndarray], given: Supplied) -> "Asset":
        """The asset with `later` returns, on which its columns are `x`, and what is left of those kept or `given`."""
        if later.empty:
            return self
        refuse_implausible(self.y, later)
        y = pd.concat([self.y, later]).rename(self.y.name)
        y.attrs = {}  # of what was known about the earlier returns, only the unit and the title hold for them all
        record(y, {name: fact for name, fact in facts_of(self.y).items() if name in ("unit", *TITLE)})
        columns = {name: np.append(values, x[name][: len(later)]) for name, values in self.columns.items()}
        left = from_last_day(dict(self.later_columns), y.index) | from_last_day(given, y.index)
        return replace(self, y=y, unit=unit_of(y), columns=columns, later_columns=left)

    def measure_doubts(self, first: int = 0) -> list[str]:
        """Signs that a measure is in another unit on some day from `first` on. A sure one is refused."""
        return [text for name in self.measures for text in measure_doubts(name, self.columns[name], self.y, first)]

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
