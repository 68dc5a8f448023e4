"""The reader's two entry points."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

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
    """Read a CSV, TSV, Excel or Parquet file as percent log returns, 100 (log p_t - log p_{t-1}).

    A column that already holds returns keeps its own units. One line on standard error reports what was read,
    dropped and assumed. Whatever is left as None is worked out from the file. Rows, columns and sheets count from 1.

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

    Returns:
        The returns, oldest first, on the file's dates if it has any. The report is in `.attrs["report"]`.

    Examples:
        >>> prices = pd.DataFrame({"Date": ["2024-01-02", "2024-01-03", "2024-01-04"], "Close": [100, 102, 101]})
        >>> prices.to_csv("prices.csv", index=False)
        >>> gz.read_returns("prices.csv", quiet=True).round(2).tolist()
        [1.98, -0.99]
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


def read_columns(
    source: Source, *, quiet: bool = False, **options: object
) -> tuple[dict[str, pd.Series], dict[str, str]]:
    """Read every numeric column of a file as returns. The file is parsed only once.

    Args:
        source: A path, "-" for standard input, or an open file.
        quiet: Whether to keep the reports off standard error.
        **options: Any options of `read_returns` except `column`.

    Returns:
        Two dicts by column name: the returns of each column that was read, and the reason for each that was refused.
        A fault of the whole file raises an InputError.

    Examples:
        >>> from garchzoo.reading import read_columns
        >>> prices = pd.DataFrame({"Gold": [100, 102, 101], "Peg": [7.8, 7.8, 7.8]})
        >>> prices.to_csv("assets.csv", index=False)
        >>> returns, refused = read_columns("assets.csv", quiet=True)
        >>> list(returns), list(refused)
        (['Gold'], ['Peg'])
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
    """Put the source's name before the message of any InputError."""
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
