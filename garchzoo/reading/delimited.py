"""Split text into cells, at the separator that leaves the most dates and numbers intact."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from garchzoo.exceptions import InputError
from garchzoo.reading.cells import (
    CLOCK,
    COMPACT_DATE,
    DATE,
    NUMBER,
    Grid,
    grid_of,
    grid_of_columns,
    matches,
    replaced,
    spread,
    tidied,
)
from garchzoo.reading.options import spelled

UNSPLIT = "\x1f"  # a separator that no file has, for a single column
SEPARATORS = [UNSPLIT, "\t", ";", "|", ",", " "]  # the first wins a tie
READABLE = f"{NUMBER}|{DATE}|{CLOCK}"
# In bytes: a file that is worth handing to Arrow, and how much of each end may hold titles and footers.
LONG, ENDS = 2**20, 2**15


def split(text: str, separator: str | None) -> Grid:
    """Split text into a grid of cells. The separator is guessed if it is None."""
    separator = separator or _guess_separator(text)
    data = text.encode()
    if separator != " " and separator.isascii() and len(data) > LONG and (grid := _by_arrow(data, separator)):
        return grid
    return grid_of(_rows(_lines(data), separator), separator)


def _lines(data: bytes) -> io.TextIOWrapper:
    return io.TextIOWrapper(io.BytesIO(data), "utf-8")


def _by_arrow(data: bytes, separator: str) -> Grid | None:
    """The same grid many times faster, if all the lines but those at the two ends are rows of one width."""
    begin, end = data.find(b"\n", ENDS) + 1, data.rfind(b"\n", 0, -ENDS) + 1
    if not 0 < begin < end:
        return None
    try:
        head, foot = (list(_rows(_lines(part), separator)) for part in (data[:begin], data[end:]))
        names = [str(place) for place in range(len(head[-1][1]))]
        middle = arrow_csv.read_csv(
            pa.py_buffer(data)[begin:end],
            arrow_csv.ReadOptions(column_names=names, block_size=4 * LONG),
            arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False),
        )
    except (InputError, pa.ArrowInvalid):
        return None
    widths = np.concatenate(
        [[len(row) for _, row in head], np.full(len(middle), len(names)), [len(row) for _, row in foot]]
    )
    has_odd_quotes = b'"' in data and any(
        b'"' in bytes(piece.buffers()[2] or b"") for column in middle.columns for piece in column.chunks
    )
    if has_odd_quotes or len(widths) != data.count(b"\n") + (data[-1:] != b"\n") or widths.max() > len(names):
        return None

    def padded(rows: list[tuple[int, list[str]]], place: int) -> pa.Array:
        return pa.array([row[place] if place < len(row) else "" for _, row in rows], pa.large_string())

    columns = [
        list(map(tidied, [padded(head, place), *column.chunks, padded(foot, place)]))
        for place, column in enumerate(middle.columns)
    ]
    grid = grid_of_columns(columns, widths, 1, separator)
    blank = np.arange(len(grid))
    for place in range(len(names)):
        blank = blank[pc.binary_length((grid[blank] if place else grid).column(place)).to_numpy() == 0]
    return grid[np.isin(np.arange(len(grid)), blank, invert=True)] if blank.size else grid


def resplit(grid: Grid, separator: str | None) -> Grid:
    """The grid, split again if a spreadsheet has left each whole line in one cell."""
    sample = grid.sample()
    if not len(grid) or np.median(sample.widths) > 1 or matches(sample.column(0), READABLE).mean() > 0.3:
        return grid
    lines = [""] * grid.numbers[-1]
    for number, line in zip(grid.numbers, grid.column(0).to_pylist(), strict=True):
        lines[number - 1] = line
    return split("\n".join(lines), separator)


def _reader(lines: Iterable[str], separator: str) -> "csv._reader":  # type: ignore[name-defined]
    if separator == " ":
        lines = (re.sub(r'(?i)(?<!")\badj\.? close\b', r'"\g<0>"', line.expandtabs().strip()) for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _rows(lines: Iterable[str], separator: str) -> Iterator[tuple[int, list[str]]]:
    reader, number = _reader(lines, separator), 1
    try:
        for row in reader:
            if reader.line_num > number and _swallows_data(row, separator):
                raise csv.Error
            yield number, row
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"Row {number} opens a quotation mark that it does not close, or has an endless cell. Correct it, "
            f"or name the separator with {spelled('separator')}."
        ) from None


def _swallows_data(row: list[str], separator: str) -> bool:
    """Whether a cell of several lines holds rows of data, not a wrapped heading or remark."""
    for cell in row:
        parts = [part.strip(' "') for line in cell.splitlines() for part in line.split(separator)]
        if "\n" in cell and sum(bool(re.fullmatch(r"[-+$]?\d[-\d.,/: ]*", part)) for part in parts) > 1:
            return True
    return separator == " "


def _guess_separator(text: str) -> str:
    head = list(islice(filter(str.strip, re.split(r"[\r\n]+", text[:100_000])), 200))
    if head and (declared := re.fullmatch(r'(?i)"?sep=([^"])"?\W*', head[0])):
        return declared[1]
    middle = (
        re.split(r"[\r\n]+", text[len(text) // 2 : len(text) // 2 + 100_000])[1:-1][:100] if len(text) > 5000 else []
    )
    lines = [line[:20_000] for line in head + middle]
    grids = {mark: grid_of(enumerate(next(_reader([line], mark)) for line in lines)) for mark in SEPARATORS}
    scores = {mark: _readable_digits(grid.cells) for mark, grid in grids.items()}
    # Spaces also stand inside names, dates and numbers, so they must win clearly.
    best = max(SEPARATORS, key=lambda mark: scores[mark] * (0.7 if mark == " " else 1))
    if scores[UNSPLIT] < 0.8 * scores[best]:
        return best
    # Whole lines read as numbers, so "1,234" or "1 234" may be one number or two.
    return next((mark for mark in ", " if _has_columns(grids[mark][: len(head)], mark)), UNSPLIT)


def _readable_digits(cells: pa.Array) -> int:
    return len("".join(replaced(cells.filter(matches(cells, READABLE)), r"\D").to_pylist()))


def _has_columns(grid: Grid, separator: str) -> bool:
    """Whether lines that read as single numbers have a heading for each part, or begin with a count or a date."""
    numeric = np.flatnonzero(matches(grid.column(0), NUMBER))
    if not numeric.size or grid.widths[numeric].min() < 2:
        return False
    if separator == "," and numeric[0] and grid.widths[numeric[0] - 1] == grid.widths[numeric[0]]:
        second = grid[numeric].column(1)
        # "Close, EUR" may head one column; a second part that begins with a zero shows that it does.
        return not matches(second, r"0\d.*").any()
    first = grid[numeric].column(0)
    if matches(first.take(spread(len(first))), COMPACT_DATE).all():
        return True
    if len(first) < 3 or not matches(first, r"\d{1,18}").all():
        return False
    steps = np.diff(first.cast(pa.int64()).to_numpy())
    return bool((steps == 1).all() or (len(steps) > 20 and ((steps > 0).all() or (steps < 0).all())))
