"""A parsed file: its columns, their dates and its assets, from which any series can be taken."""

import contextlib
import functools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from garchzoo.exceptions import InputError, spelled
from garchzoo.reading.assets import databases, kinds, numbers, series, titles
from garchzoo.reading.cells.dates import run_one_way
from garchzoo.reading.layout import blocks, columns, deals, evidence, headings, stacks, timeline
from garchzoo.reading.layout.headings import Column
from garchzoo.reading.layout.rows import find_rows
from garchzoo.reading.options import Options
from garchzoo.reading.provenance import record
from garchzoo.reading.sources import delimited
from garchzoo.reading.sources.sheets import Sheet
from garchzoo.reading.sources.source import Source, name_of
from garchzoo.reading.wording import listed, quoted

SPECIMEN_ROWS = 400


@contextlib.contextmanager
def naming(source: Source) -> Iterator[None]:
    """Put the source's name before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name_of(source)}: {error}") from None


class Table:
    """A `sheet`, parsed once.

    Attributes:
        notes: What was assumed or dropped, as far as that holds for the whole file.
        times: Each column's dates. They differ where series stand side by side.
        stack: The assets, if a column names them.
    """

    def __init__(self, sheet: Sheet, options: Options) -> None:
        self.sheet, self.options, self.notes = sheet, options, list(sheet.notes)
        self._values: dict[Column, tuple[np.ndarray, list[str]]] = {}
        self._specimens: dict[tuple[Column, str | None], np.ndarray] = {}
        grid = delimited.resplit(sheet.grid, options.separator)
        found = headings.columns_of(find_rows(grid, options, self.notes), self.notes)
        parts = blocks.side_by_side(found) if options.date_column is None else [found]
        lines = [timeline.find(part, options, self.notes) for part in parts]
        self.times = {column: line for part, line in zip(parts, lines, strict=True) for column in part}
        self._undated = [column for column, line in self.times.items() if column not in line.columns]
        self.has_blocks = len(parts) > 1
        if self.has_blocks:
            self.notes[:] = [*dict.fromkeys(self.notes), "took each series on the dates to its left"]
        levels = functools.cache(self._levels)
        self.stack = None if self.has_blocks else stacks.find(self._undated, lines[0].moments, levels, self.notes)

    @cached_property
    def values(self) -> list[Column]:
        """The columns that hold neither dates nor the names of assets."""
        return [column for column in self._undated if not self.stack or column not in self.stack.columns]

    @property
    def assets(self) -> list[str]:
        """The names of the assets of a long table. Any other table has none."""
        return self.stack.labels.names if self.stack and len(self.stack.labels.names) > 1 else []

    @cached_property
    def _kept(self) -> np.ndarray | None:
        """Which rows count, if not all do. `pick` sets it where the user has asked for the rows with some label."""
        moments = next(iter(self.times.values())).moments
        if self.has_blocks or moments is None:
            return None
        if all(run_one_way(moments[rows]) for rows in (self.stack.rows.values() if self.stack else [slice(None)])):
            return None
        assets = self.stack.labels.codes if self.stack else np.zeros(len(moments), int)
        return deals.ordinary(self.values, moments, assets, self.notes)

    def _levels(self) -> np.ndarray | None:
        """The values of the likeliest column, if it has one that can be read."""
        found = [column for column in columns.numeric(self._undated) if not stacks.is_named_as_asset(column)]
        with contextlib.suppress(InputError):
            return self._values_of(min(found, key=columns.rank), list, []) if found else None
        return None

    def _values_of(self, column: Column, histories: databases.Histories, notes: list[str]) -> np.ndarray:
        block = [other for other in self._undated if self.times[other] is self.times[column]]
        return databases.values_of(column, block, histories, self.options, notes)

    def _read(self, column: Column) -> tuple[np.ndarray, list[str]]:
        if column not in self._values:
            notes: list[str] = []
            assets: Sequence[str | None] = self.assets or (None,)
            values = self._values_of(column, lambda: (self._oldest_first(column, each) for each in assets), notes)
            self._values = {column: (values, notes)}
        return self._values[column]

    def pick(self, wanted: str | int | None) -> tuple[Column, str | None]:
        """The column and the asset that the user has asked for. `wanted` may name either, or some rows' label."""
        asset = None if self.options.asset is None else self._asset(str(self.options.asset))
        if wanted is not None and not columns.matching(list(self.times), wanted):
            is_asset = asset is None and self.stack and self.stack.find(str(wanted))
            if not is_asset and self._keep_labelled(str(wanted)):
                wanted = None
            elif is_asset or (asset is None and self.assets):
                asset, wanted = self._asset(str(wanted)), None
        if self.stack and self.assets and asset is None:
            raise self.stack.several()
        return self.choose(wanted, asset), asset

    def _keep_labelled(self, label: str) -> bool:
        """Keep only the rows that have this label, if any have, and say whether they do."""
        if self.has_blocks or (rows := deals.labelled(self.values, label)) is None:
            return False
        self._kept = rows
        self.notes.append(f"kept the rows marked {quoted(label)}")
        return True

    def _asset(self, name: str) -> str | None:
        """The asset of this name. It is None if the name is the label of some rows, which are then the only ones."""
        found = self.stack.find(name) if self.stack else None
        if found is not None or self._keep_labelled(name):
            return found
        if self.stack is None:
            raise InputError(f"No column of it names assets. Leave out {spelled('asset')}, or use {spelled('column')}.")
        raise InputError(
            f"It has no asset or column {quoted(name)}. Its assets are {listed(self.stack.labels.names)}, and its "
            f"columns {listed([column.name for column in self.times])}."
        )

    def choose(self, wanted: str | int | None, asset: str | None = None, among: list[Column] | None = None) -> Column:
        """The column that is `wanted`, or else the best, of all or of those `among`. It is judged on this `asset`."""
        among = among or self.values
        if wanted is None and (found := databases.preferred(among)):
            return found
        return columns.choose(among, list(self.times), wanted, lambda some: self.specimen(some, asset), self.notes)

    def specimen(self, some: list[Column], asset: str | None = None) -> dict[Column, np.ndarray]:
        """The values of those columns that can be read, on the last rows of an asset or the longest, oldest first."""
        if any(self.times[column] is not self.times[some[0]] for column in some):
            return {}
        rows = self._oldest_first(some[0], asset)[-SPECIMEN_ROWS:]
        for column in some:
            if (column, asset) not in self._specimens:
                with contextlib.suppress(InputError):
                    part = replace(column, body=column.body[rows])
                    self._specimens[column, asset] = numbers.read_what_can_be(part, self.options)
        return {column: self._specimens[column, asset] for column in some if (column, asset) in self._specimens}

    def _rows_of(self, column: Column, asset: str | None) -> np.ndarray:
        """The rows of an asset, or of the longest one."""
        if self.stack is None:
            rows = np.arange(len(column.body))
        else:
            rows = max(self.stack.rows.values(), key=len) if asset is None else self.stack.rows[asset]
        return rows if self._kept is None else rows[self._kept[rows]]

    def _oldest_first(self, column: Column, asset: str | None) -> np.ndarray:
        line, rows = self.times[column], self._rows_of(column, asset)
        if line.moments is not None:
            return rows[np.argsort(line.moments[rows], kind="stable")]
        return rows[::-1] if line.newest_first else rows

    def returns(self, column: Column, asset: str | None = None, kind: str | None = None) -> pd.Series:
        """The returns of a column, for one `asset` if the table has several. `kind` saves a guess for each."""
        return self.returns_and_rows(column, asset, kind)[0]

    def returns_and_rows(self, column: Column, asset: str | None, kind: str | None) -> tuple[pd.Series, np.ndarray]:
        """The same, with the rows that they came from, oldest first."""
        (values, notes), rows = self._read(column), self._rows_of(column, asset)
        found, rows, own = series.returns_of(column, values, rows, self.times[column], self.options, kind, notes)
        subject = name_of(self.sheet.source)
        if asset is not None and self.assets:
            subject, found.name = f"{subject}, {quoted(asset)}", asset
        elif self.sheet.name is not None and self.options.sheet is None:
            subject = f"{subject}, {quoted(self.sheet.name)}"
        return record(found, {"report": f"{subject}: {'; '.join(dict.fromkeys(own + self.notes))}."}), rows

    def values_on(self, column: Column, rows: np.ndarray) -> np.ndarray:
        """The values of a column on some `rows`, adjusted by any factors that the table has for them."""
        return self._read(column)[0][rows]

    def on_dates(self, column: Column, asset: str | None = None) -> pd.Series:
        """The values of a column as they stand, oldest first."""
        if (moments := self.times[column].moments) is None:
            raise InputError("It has no dates, so its rows cannot be lined up with the returns. Add a column of them.")
        rows = self._oldest_first(column, asset)
        return pd.Series(self.values_on(column, rows), pd.DatetimeIndex(moments[rows]))

    def title(self, column: Column, asset: str | None = None) -> str | None:
        """What reports and plots call the returns of a column."""
        if self.stack:
            return titles.with_field(asset or self.stack.labels.names[0], column)
        near = [each for each in self.values if abs(each.position - column.position) <= evidence.REACH]
        return titles.title(column, self.sheet, lambda: self.specimen(columns.numeric(near)))

    def kind_of(self, column: Column) -> str:
        """Whether a column holds "prices" or "returns", judged by the longest asset."""
        values = self.values_on(column, self._oldest_first(column, None))
        values = values[~np.isnan(values)]
        return self.options.kind or (kinds.guess(values, column) if values.size and np.ptp(values) else "prices")

    def notes_on(self, column: Column) -> list[str]:
        """What was assumed or dropped in reading a column, and the file."""
        return self._read(column)[1] + self.notes
