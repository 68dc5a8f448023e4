"""`gz.read_returns` and `gz.read_bars`: one asset from a file."""

import os
import sys
from collections.abc import Callable, Iterable
from dataclasses import fields, replace
from typing import Literal, TypeVar, cast

import pandas as pd

from garchzoo.exceptions import InputError, spelled
from garchzoo.reading.assets.bars import NoBarsError, bars_of
from garchzoo.reading.assets.table import Table, naming
from garchzoo.reading.cells import vocabulary
from garchzoo.reading.cells.grid import Grid, grid_of
from garchzoo.reading.layout.headings import Column
from garchzoo.reading.options import Options, checked
from garchzoo.reading.provenance import entitle, recorded_unit, stated_units, with_stated_unit
from garchzoo.reading.sources.sheets import Sheet, sheets_of
from garchzoo.reading.sources.source import Source, name_of
from garchzoo.reading.wording import listed, quoted

Read = TypeVar("Read", bound=pd.Series | pd.DataFrame)
FLAGS = {"true": "1", "false": "0"}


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
    asset: str | int | None = None,
    unit: str | None = None,
) -> pd.Series:
    """Read a CSV, TSV, JSON, Excel or Parquet file as percent log returns, 100 (log p_t - log p_{t-1}).

    A column that already holds returns keeps its own units. One line on standard error reports what was read,
    dropped and assumed. Whatever is left as None is worked out from the file. Rows, columns and sheets count from 1.

    The finer rules by which it guesses are these:

    - A column is passed over, even if it is headed as the close, if it is a lagged copy or a moving average of another,
      or has under three quarters as many values as another of the same asset.
    - If no heading is known, it looks in the last 400 rows for a bar: four columns near each other, of which two
      enclose the other two, with gaps that are new each day. So a strip of futures is no bar. The open is the inner
      column nearer the last close. If that is unclear, the order must be open, high, low, close.
    - Block deals are dropped: rows with a label, such as "BL", that nearly always shares its date with an ordinary row
      of the asset.
    - A two-digit year is the latest such year up to the next one. Under headings in traditional Chinese, 60 to 99 are
      years of the Republic of China. A Buddhist year needs four digits.
    - Whether the dot in 1.234 marks decimals is decided by the rest of the column, and then by the other columns. If
      every price has that form, the returns are the same either way.
    - Without dates, a column of times or one with a heading such as "Day" gives the order. Otherwise the first row is
      the oldest.
    - Of several tables with one heading, the first is read. A row that repeats another's date and value is dropped.
    - A JSON table may lie at any depth. It may be records, rows with or without a list of headings, an object keyed by
      date, or lists of one length. A record on each line serves too, as does all that pandas writes. Lists under
      "events", "dividends" and "splits" are passed over, several tables count as sheets, and rows count from the first
      record.

    Args:
        source: A path, "-" for standard input, or an open file.
        column: The name or number of the column to read. By default the adjusted close, or else the close. In a table
            with a row for each asset and date, it may be an asset's name.
        kind: Whether the column holds "prices" or "returns".
        date_column: The name or number of the column of dates, or False to ignore dates.
        dayfirst: Whether 01/02/2024 is the first of February.
        date_format: The dates' spelling in the codes of `strptime`, such as "%d/%m/%Y".
        newest_first: Whether the rows of a file without dates run backwards.
        decimal: The decimal mark, "." or ",".
        separator: The character between cells, or "tab" or "space".
        encoding: The text's encoding, such as "cp1252".
        sheet: The name or number of a workbook's sheet, or of one of several tables in a JSON file.
        first_row: The first row of data, as an editor numbers it. Headings are looked for above it.
        last_row: The last row of data.
        missing: Further marks for a missing value, such as "0" or "closed". A number matches in any spelling.
        quiet: Whether to keep the report off standard error.
        asset: The asset to read from such a table, which leaves `column` free to name a column. It may also be
            a sheet's name, or a label such as "EQ" that marks the rows to read.
        unit: Whether a column of returns is in "percent" or is a "fraction". That is recorded, and no value changes.

    Returns:
        The returns, oldest first, on the file's dates if it has any. The report is in `.attrs["report"]`.

    Examples:
        >>> prices = pd.DataFrame({"Date": ["2024-01-02", "2024-01-03", "2024-01-04"], "Close": [100, 102, 101]})
        >>> prices.to_csv("prices.csv", index=False)
        >>> gz.read_returns("prices.csv", quiet=True).round(2).tolist()
        [1.98, -0.99]
    """
    parameters = locals()
    given = {field.name: parameters[field.name] for field in fields(Options)}
    return _read(source, column, given, quiet, _returns_of)


def read_bars(
    source: Source, column: str | int | None = None, *, quiet: bool = False, **options: object
) -> pd.DataFrame:
    """Read a file's open, high, low and close, which `gz.fit` and the like take in place of returns.

    The closes are those that `gz.read_returns` would take. If they are adjusted, the other prices are adjusted with
    them. A bar that is at odds with itself is kept as it is, and a fit takes it for a day without a range.

    Args:
        source, column, quiet: As for `gz.read_returns`. `column` names the closes.
        **options: The other options of `gz.read_returns`.

    Returns:
        The columns "open", "high", "low" and "close", oldest first, on the file's dates if it has any. A price that
        the file lacks is NaN. The report is in `.attrs["report"]`.

    Examples:
        >>> prices = {"Date": ["2024-01-02", "2024-01-03"], "High": [104, 103], "Low": [98, 99], "Close": [100, 102]}
        >>> pd.DataFrame({**prices, "Adj Close": [50, 51]}).to_csv("prices.csv", index=False)
        >>> gz.read_bars("prices.csv", quiet=True)["high"].tolist()
        [52.0, 51.5]
    """
    return _read(source, column, options, quiet, bars_of)


def read_bars_or_returns(
    source: Source, column: str | int | None = None, **options: object
) -> pd.DataFrame | pd.Series:
    """The bars if the file has them, and otherwise its returns. Standard input can be read only once."""

    def take(table: Table, column: Column, asset: str | None) -> pd.DataFrame | pd.Series:
        try:
            return bars_of(table, column, asset)
        except NoBarsError:
            return _returns_of(table, column, asset)

    return _read(source, column, options, False, take)


def _returns_of(table: Table, column: Column, asset: str | None) -> pd.Series:
    return entitle(table.returns(column, asset), table.title(column, asset))


def _read(
    source: Source,
    column: str | int | None,
    given: dict[str, object],
    quiet: bool,
    take: Callable[[Table, Column, str | None], Read],
) -> Read:
    """What `take` makes of the column and asset that were asked for, with its unit and the call that reads it again."""
    options = checked(given)
    with naming(source):
        table, wanted = _table(sheets_of(source, options), options, column)
        found = take(table, *table.pick(wanted))
    is_series = isinstance(found, pd.Series)
    unit = stated_units({None: recorded_unit(found) if is_series else "percent"}, options.unit)[None]
    if isinstance(found, pd.Series):
        found = cast(Read, with_stated_unit(found, unit))
    if not quiet:
        print(found.attrs["report"], file=sys.stderr)
    if isinstance(source, str | os.PathLike):
        given = {**given, "column": column, "newest_first": options.newest_first or None}
        arguments = "".join(f", {name}={value!r}" for name, value in given.items() if value is not None)
        found.attrs["call"] = f"gz.read_{'returns' if is_series else 'bars'}({os.fspath(source)!r}{arguments})"
    return found


def read_implied(source: Source, dayfirst: bool | None = None) -> pd.Series:
    """A file's implied volatility on its dates: the column that is headed as such, or else the closes as they stand."""
    with naming(source):
        options = Options(dayfirst=dayfirst)
        table, _ = _table(sheets_of(source, options), options, None)
        named = [each.position + 1 for each in table.values if each.words & vocabulary.IMPLIED]
        column, asset = table.pick(named[0] if len(named) == 1 else None)
        series = table.on_dates(column, asset)
    print(f"{name_of(source)}: took the implied volatility from {quoted(column.name)}.", file=sys.stderr)
    return series


def read_regressors(source: Source, names: Iterable[str], dayfirst: bool | None = None) -> dict[str, pd.Series]:
    """The columns of a file that have these `names`, each on its dates. True and false count as 1 and 0."""
    with naming(source):
        sheets = [replace(sheet, grid=_with_flags_as_numbers(sheet.grid)) for sheet in sheets_of(source, Options())]
        table, _ = _table(sheets, Options(dayfirst=dayfirst), None)
        return {name: table.on_dates(*table.pick(name)) for name in names}


def _with_flags_as_numbers(grid: Grid) -> Grid:
    rows = ((int(grid.numbers[row]), grid.row(row)) for row in range(len(grid)))
    return grid_of(((number, [FLAGS.get(cell.lower(), cell) for cell in row]) for number, row in rows), grid.separator)


def _table(sheets: list[Sheet], options: Options, column: str | int | None) -> tuple[Table, str | int | None]:
    """The one table to read, and the column still to be chosen. A sheet may be asked for as an asset is."""
    if len(sheets) == 1:
        return Table(sheets[0], options), column
    by_name = {str(sheet.name).casefold(): sheet for sheet in sheets}
    if options.asset is not None and (sheet := by_name.get(str(options.asset).casefold())):
        return Table(sheet, replace(options, asset=None)), column
    if isinstance(column, str) and (sheet := by_name.get(column.casefold())):
        return Table(sheet, options), None
    raise InputError(
        f"It has data on the sheets {listed([str(sheet.name) for sheet in sheets])}. Choose one with "
        f"{spelled('sheet')}, or read them all with gz.read_panel (--all-columns)."
    )
