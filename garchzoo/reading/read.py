"""The reader's two entry points."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal

import pandas as pd

from garchzoo.exceptions import InputError
from garchzoo.reading import columns, decoding, delimited, headings, layout, timeline, typed
from garchzoo.reading.cells import Grid
from garchzoo.reading.options import Options, checked, spelled
from garchzoo.reading.series import returns_of
from garchzoo.reading.source import Source, load, name_of
from garchzoo.reading.wording import counted


def read_returns(
    source: Source,
    column: str | int | None = None,
    *,
    kind: Literal["prices", "returns"] | None = None,
    date_column: str | int | Literal[False] | None = None,
    dayfirst: bool | None = None,
    date_format: str | None = None,
    newest_first: bool = False,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    sheet: str | int | None = None,
    first_row: int | None = None,
    last_row: int | None = None,
    missing: str | Iterable[str] | None = None,
    quiet: bool = False,
) -> pd.Series:
    """Percent log returns, 100 (log p_t - log p_{t-1}), from a CSV, TSV, Excel or Parquet file.

    The series runs oldest first, on the file's dates if it has any. A column that already holds returns keeps
    its own units. One line on what was read, dropped and assumed goes to standard error and `attrs["report"]`.
    Whatever is left as None is worked out from the file. Rows, columns and sheets count from 1.

    Args:
        source: A path, "-" for standard input, or an open file.
        column: The name or number of the column to read. By default the adjusted close, or else the close.
        kind: Whether the column holds "prices" or "returns".
        date_column: The name or number of the column of dates, or False to ignore dates.
        dayfirst: Whether 01/02/2024 is the first of February.
        date_format: The dates' spelling in the codes of `strptime`, such as "%d/%m/%Y".
        newest_first: Whether the rows of a file without dates run backwards.
        decimal: The decimal mark, "." or ",".
        separator: The character between cells, or "tab" or "space".
        encoding: The text's encoding, such as "cp1252".
        sheet: The name or number of a workbook's sheet.
        first_row: The first row of data, as an editor numbers it. Headings are looked for above it.
        last_row: The last row of data.
        missing: Further marks for a missing value, such as "0" or "closed".
        quiet: Whether to keep the report off standard error.
    """
    options = checked(
        {
            "kind": kind,
            "date_column": date_column,
            "dayfirst": dayfirst,
            "date_format": date_format,
            "newest_first": newest_first,
            "decimal": decimal,
            "separator": separator,
            "encoding": encoding,
            "sheet": sheet,
            "first_row": first_row,
            "last_row": last_row,
            "missing": missing,
        }
    )
    with _naming(source):
        table = _open(source, options)
        series = table.returns(columns.choose(table.values, table.columns, column))
    if not quiet:
        print(series.attrs["report"], file=sys.stderr)
    return series


def read_columns(source: Source, *, quiet: bool = False, **options: Any) -> tuple[dict[str, pd.Series], dict[str, str]]:
    """The returns of every numeric column, and the reason for each column that was refused.

    It takes the options of `read_returns`, and parses the file once. A fault of the whole file is raised.
    """
    if options.pop("column", None) is not None:
        raise InputError(f"Every column is being read, so leave out {spelled('column')}.")
    settled = checked(options)
    with _naming(source):
        table = _open(source, settled)
        if not (numeric := columns.numeric(table.values)):
            raise InputError(f"It has no column of numbers. Name the separator with {spelled('separator')}.")
    read, refused = {}, {}
    for column in numeric:
        try:
            read[column.name] = table.returns(column)
        except InputError as error:
            refused[column.name] = str(error)
    if not quiet:
        for series in read.values():
            print(series.attrs["report"], file=sys.stderr)
        if refused:
            print(f"{table.name}: refused {counted(len(refused), 'column')}.", file=sys.stderr)
    return read, refused


@dataclass(frozen=True)
class _Table:
    """A parsed file, with the notes that hold for all its columns."""

    name: str
    columns: list[headings.Column]
    times: timeline.Timeline
    options: Options
    notes: list[str]

    @property
    def values(self) -> list[headings.Column]:
        return [column for column in self.columns if column not in self.times.columns]

    def returns(self, column: headings.Column) -> pd.Series:
        series, notes = returns_of(column, self.times, self.options)
        series.attrs["report"] = f"{self.name}: {'; '.join(notes + self.notes)}."
        return series


@contextmanager
def _naming(source: Source) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{name_of(source)}: {error}") from None


def _open(source: Source, options: Options) -> _Table:
    notes: list[str] = []
    grid = delimited.resplit(_grid(load(source), options, notes), options.separator)
    found = headings.columns_of(layout.find(grid, options, notes), notes)
    return _Table(name_of(source), found, timeline.find(found, options, notes), options, notes)


def _grid(contents: bytes | str, options: Options, notes: list[str]) -> Grid:
    if isinstance(contents, bytes) and contents.startswith(typed.WORKBOOK):
        return typed.workbook(contents, options, notes)
    if options.sheet is not None:
        raise InputError(f"It is not a workbook, so leave out {spelled('sheet')}.")
    if isinstance(contents, bytes) and contents.startswith(typed.PARQUET):
        return typed.parquet(contents, options)
    return delimited.split(decoding.decode(contents, options.encoding, notes), options.separator)
