"""A parsed file: its columns, their dates and its assets, from which any series can be taken."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from garchzoo.data.provenance import record
from garchzoo.exceptions import InputError
from garchzoo.reading import (
    blocks,
    columns,
    databases,
    decoding,
    delimited,
    headings,
    layout,
    numbers,
    series,
    stacks,
    timeline,
    typed,
)
from garchzoo.reading.cells import Grid
from garchzoo.reading.headings import Column
from garchzoo.reading.options import Options, spelled
from garchzoo.reading.source import Source, load, name_of
from garchzoo.reading.wording import listed, quoted

SPECIMEN_ROWS = 400
SPECIMEN_COLUMNS = 16


@contextlib.contextmanager
def naming(source: Source) -> Iterator[None]:
    """Put the source's name before the message of any InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name_of(source)}: {error}") from None


def _grid(contents: bytes | str, options: Options, notes: list[str]) -> Grid:
    if isinstance(contents, bytes) and contents.startswith(typed.WORKBOOK):
        return typed.workbook(contents, options, notes)
    if options.sheet is not None:
        raise InputError(f"It is not a workbook, so leave out {spelled('sheet')}.")
    if isinstance(contents, bytes) and contents.startswith(typed.PARQUET):
        return typed.parquet(contents, options)
    return delimited.split(decoding.as_utf8(contents, options.encoding, notes), options.separator)


class Table:
    """The file `source`, parsed once.

    Attributes:
        notes: What was assumed or dropped, as far as that holds for the whole file.
        times: Each column's dates. They differ where series stand side by side.
        stack: The assets, if a column names them.
    """

    def __init__(self, source: Source, options: Options) -> None:
        self.name, self.options = name_of(source), options
        self.notes: list[str] = []
        self._values: dict[Column, tuple[np.ndarray, list[str]]] = {}
        grid = delimited.resplit(_grid(load(source), options, self.notes), options.separator)
        found = headings.columns_of(layout.find(grid, options, self.notes), self.notes)
        parts = blocks.side_by_side(found) if options.date_column is None else [found]
        lines = [timeline.find(part, options, self.notes) for part in parts]
        self.times = {column: line for part, line in zip(parts, lines, strict=True) for column in part}
        self._undated = [column for column, line in self.times.items() if column not in line.columns]
        self.has_blocks = len(parts) > 1
        if self.has_blocks:
            self.notes[:] = [*dict.fromkeys(self.notes), "took each series on the dates to its left"]
        self.stack = None if self.has_blocks else stacks.find(self._undated, lines[0].moments, self._levels, self.notes)

    @cached_property
    def values(self) -> list[Column]:
        """The columns that hold neither dates nor the names of assets."""
        return [column for column in self._undated if not self.stack or column not in self.stack.columns]

    @property
    def assets(self) -> list[str]:
        """The names of the assets of a long table. Any other table has none."""
        return self.stack.labels.names if self.stack and len(self.stack.labels.names) > 1 else []

    def _levels(self) -> np.ndarray | None:
        """The values of the likeliest column, if it has one that can be read."""
        found = [column for column in columns.numeric(self._undated) if not stacks.is_named_as_asset(column)]
        with contextlib.suppress(InputError):
            return self._read(min(found, key=columns.rank))[0] if found else None
        return None

    def _read(self, column: Column) -> tuple[np.ndarray, list[str]]:
        if column not in self._values:
            notes: list[str] = []
            block = [other for other in self._undated if self.times[other] is self.times[column]]
            is_return = columns.rank(column) == columns.RETURN
            self._values = {column: (databases.values_of(column, block, is_return, self.options, notes), notes)}
        return self._values[column]

    def pick(self, wanted: str | int | None) -> tuple[Column, str | None]:
        """The column and the asset that the user has asked for, with `wanted` as the name of either."""
        asset = None if self.options.asset is None else self._asset(str(self.options.asset))
        is_open = wanted is not None and asset is None and not columns.matching(list(self.times), wanted)
        if is_open and self.stack and (self.assets or self.stack.find(str(wanted))):
            asset, wanted = self._asset(str(wanted)), None
        if self.stack and self.assets and asset is None:
            raise self.stack.several()
        return self.choose(wanted, asset), asset

    def _asset(self, name: str) -> str:
        if self.stack is None:
            raise InputError(f"No column of it names assets. Leave out {spelled('asset')}, or use {spelled('column')}.")
        if (found := self.stack.find(name)) is None:
            raise InputError(
                f"It has no asset or column {quoted(name)}. Its assets are {listed(self.stack.labels.names)}, and its "
                f"columns {listed([column.name for column in self.times])}."
            )
        return found

    def choose(self, wanted: str | int | None, asset: str | None = None) -> Column:
        """The column that is `wanted`, or else the best one. Its values are judged on this `asset`, or the longest."""
        if wanted is None and (found := databases.total_return(self.values)) and len(found.sample):
            return found
        return columns.choose(
            self.values, list(self.times), wanted, lambda some: self._specimen(some, asset), self.notes
        )

    def _specimen(self, some: list[Column], asset: str | None) -> dict[Column, np.ndarray]:
        """The values of those columns that can be read, on one asset's last rows, oldest first."""
        if self.has_blocks or len(some) > SPECIMEN_COLUMNS:
            return {}
        line, rows = self.times[some[0]], self.rows_of(asset)
        if line.moments is not None:
            rows = rows[np.argsort(line.moments[rows], kind="stable")]
        rows = (rows[::-1] if line.newest_first else rows)[-SPECIMEN_ROWS:]
        found = {}
        for column in some:
            with contextlib.suppress(InputError):
                found[column] = numbers.read(replace(column, body=column.body[rows]), self.options, [])
        return found

    def rows_of(self, asset: str | None) -> np.ndarray:
        """The rows of an asset, or of the longest one."""
        if self.stack is None:
            return np.arange(len(next(iter(self.times)).body))
        return max(self.stack.rows.values(), key=len) if asset is None else self.stack.rows[asset]

    def returns(self, column: Column, asset: str | None = None, kind: str | None = None) -> pd.Series:
        """The returns of a column, for one `asset` if the table has several. `kind` saves a guess for each."""
        (values, notes), options = self._read(column), self.options
        rows = np.arange(len(values)) if asset is None else self.rows_of(asset)
        found, own = series.returns_of(column, values, rows, self.times[column], options, kind, notes)
        subject = f"{self.name}, {quoted(asset)}" if asset is not None and self.assets else self.name
        found.name = asset if asset is not None and self.assets else found.name
        return record(found, {"report": f"{subject}: {'; '.join(own + self.notes)}."})

    def kind_of(self, column: Column) -> str:
        """Whether a column holds "prices" or "returns", judged by the longest asset."""
        return series.kind_of(column, self._read(column)[0], self.rows_of(None), self.times[column], self.options)

    def notes_on(self, column: Column) -> list[str]:
        """What was assumed or dropped in reading a column, and the file."""
        return self._read(column)[1] + self.notes
