"""Read workbooks and Parquet files, whose cells have types, into the same grid as text."""

import io
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from garchzoo.exceptions import InputError, spelled
from garchzoo.reading.cells.grid import Grid, grid_of, grid_of_columns, replaced, tidied
from garchzoo.reading.options import Options
from garchzoo.reading.sources.source import ZIP, refuse_large
from garchzoo.reading.sources.sparse_sheets import compacted
from garchzoo.reading.wording import listed, quoted

WORKBOOK = (ZIP, b"\xd0\xcf\x11\xe0")
PARQUET = b"PAR1"
BYTES_PER_CELL = 10  # about what a cell takes in a CSV file


@contextmanager
def _opening(what: str) -> Iterator[None]:
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # a panic in the workbook library is not an Exception
        raise InputError(
            f"It cannot be read as {what} ({quoted(str(error), 80)}): it may be damaged, cut short or locked by a "
            "password. Save it again, or export it as CSV."
        ) from None


def workbook(data: bytes, options: Options) -> dict[str, Grid]:
    """The sheet that was asked for, or else all the visible ones, by name."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    with _opening("a workbook"):
        data, row_numbers = compacted(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        if options.sheet is None:
            names = [
                sheet.name
                for sheet in book.sheets_metadata
                if (sheet.typ, sheet.visible) == (SheetTypeEnum.WorkSheet, SheetVisibleEnum.Visible)
            ]
        else:
            names = [sheet_name(book.sheet_names, options.sheet)]
        grids = {}
        for name in names:
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            filled = ((number, row) for number, row in zip(row_numbers, rows, strict=False) if row.count("") < len(row))
            grids[name] = grid_of((number, [as_text(cell, options) for cell in row]) for number, row in filled)
    return grids


def sheet_name(names: list[str], wanted: str | int) -> str:
    """The sheet with this name, in any letter case, or with this number from 1."""
    known = {str(number): name for number, name in enumerate(names, 1)} | {name.casefold(): name for name in names}
    if str(wanted).casefold() not in known:
        raise InputError(
            f"It has no sheet {wanted!r}. Set {spelled('sheet')} to a number from 1, or to one of {listed(names)}."
        )
    return known[str(wanted).casefold()]


def as_text(cell: object, options: Options) -> str:
    """A typed value as text that reads back as the same value."""
    if not isinstance(cell, float):
        return str(cell)
    text = repr(cell).removesuffix(".0")
    # An exponent keeps 1.234 from being taken for a thousand and more.
    return (text + "e0" if text[-4:-3] == "." and "e" not in text else text).replace(".", options.decimal or ".")


def parquet(data: bytes, options: Options) -> Grid:
    """A Parquet table, whose names are row 0."""
    from pyarrow.parquet import ParquetFile

    with _opening("Parquet"):
        file = ParquetFile(pa.BufferReader(data))
        refuse_large(file.metadata.num_rows * file.metadata.num_columns * BYTES_PER_CELL)
        table = file.read(use_threads=False)
        names = replaced(pa.array(table.column_names, pa.large_string()), r"^__index_level_\d+__$|^\('|'\)$")
        columns = [tidied(_texts(column.combine_chunks(), options)) for column in table.columns]
    height, width = table.shape
    if not width:
        return grid_of([])
    names = tidied(replaced(names, "', '", " "))
    return grid_of_columns(
        [[names[place:][:1], cells] for place, cells in enumerate(columns)], np.full(height + 1, width), 0
    )


def _texts(column: pa.Array, options: Options) -> pa.Array:
    if isinstance(column, pa.ExtensionArray) and column.type.extension_name == "pandas.period":
        column = pa.array(column.type.to_pandas_dtype().__from_arrow__(column).to_timestamp())
    try:
        texts = column.cast(pa.large_string()).fill_null("")
    except (pa.ArrowNotImplementedError, pa.ArrowInvalid):
        return pa.array([""] * len(column), pa.large_string())  # lists, records and raw bytes hold no prices
    if pa.types.is_floating(column.type) or pa.types.is_decimal(column.type):
        texts = pc.replace_substring(replaced(texts, r"\.\d{3}$", r"\0e0"), ".", options.decimal or ".")
    return texts
