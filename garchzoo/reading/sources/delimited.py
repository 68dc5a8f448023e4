"""Split text into cells, at the separator that leaves the most dates and numbers intact."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from garchzoo.exceptions import InputError, spelled
from garchzoo.reading.cells.grid import (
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

UNSPLIT = "\x1f"  # a separator that no file has, for a single column
SEPARATORS = [UNSPLIT, "\t", ";", "|", ",", " "]  # the first wins a tie
READABLE = f"{NUMBER}|{DATE}|{CLOCK}"
# In bytes: a file that is worth handing to Arrow, and how much of each end may hold titles and footers.
LONG, ENDS = 2**20, 2**15


def split(data: bytes, separator: str | None) -> Grid:
    """Split text in UTF-8 into a grid of cells. The separator is guessed if it is None."""
    separator = separator or _guess_separator(data)
    if separator != " " and separator.isascii() and len(data) > LONG and (grid := _by_arrow(data, separator)):
        return grid
    return grid_of(_rows(data, separator), separator)


def _by_arrow(data: bytes, separator: str) -> Grid | None:
    """The same grid many times faster, if all the lines but those at the two ends are rows of one width."""
    begin, end = data.find(b"\n", ENDS) + 1, data.rfind(b"\n", 0, -ENDS) + 1
    if not 0 < begin < end:
        return None
    try:
        head, foot = (list(_rows(part, separator)) for part in (data[:begin], data[end:]))
        middle = _columns(pa.py_buffer(data)[begin:end], len(head[-1][1]), separator)
    except (InputError, pa.ArrowInvalid):
        return None
    width, between = len(middle), sum(map(len, middle[0]))
    widths = np.full(len(head) + between + len(foot), width, np.int32)
    widths[: len(head)], widths[len(head) + between :] = ([len(row) for _, row in rows] for rows in (head, foot))
    has_odd_quotes = b'"' in data and any(b'"' in bytes(piece.buffers()[2] or b"") for piece in chain(*middle))
    if has_odd_quotes or len(widths) != _count_lines(data) or widths.max() > width:
        return None

    def whole_column(place: int) -> list[pa.Array]:
        """The column in pieces. They are let go here, so that the next column can have their memory."""
        first, last = ([row[place] if place < len(row) else "" for _, row in rows] for rows in (head, foot))
        return list(map(tidied, [pa.array(first, pa.string()), *middle.pop(0), pa.array(last, pa.string())]))

    grid = grid_of_columns(map(whole_column, range(width)), widths, 1, separator)
    is_blank = pc.equal(grid.column(0), "").to_numpy(zero_copy_only=False)
    for place in range(1, width):
        is_blank[is_blank] = pc.equal(grid[is_blank].column(place), "").to_numpy(zero_copy_only=False)
    return grid[~is_blank]


def _columns(data: pa.Buffer, width: int, separator: str) -> list[list[pa.Array]]:
    """Each column in pieces, from lines that all have this `width`."""
    names = [str(place) for place in range(width)]
    table = arrow_csv.read_csv(
        data,
        arrow_csv.ReadOptions(column_names=names, block_size=LONG),
        arrow_csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
        arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
    )
    return [column.chunks for column in table.columns]


def _count_lines(data: bytes) -> int:
    """NumPy counts several times faster than `bytes.count`, if its pieces stay in the cache."""
    pieces = np.array_split(np.frombuffer(data, np.uint8), 1 + len(data) // LONG)
    return sum(int(np.count_nonzero(piece == ord("\n"))) for piece in pieces) + (data[-1:] != b"\n")


def resplit(grid: Grid, separator: str | None) -> Grid:
    """The grid, split again if a spreadsheet has left each whole line in one cell."""
    sample = grid.sample()
    if not len(grid) or np.median(sample.widths) > 1 or matches(sample.column(0), READABLE).mean() > 0.3:
        return grid
    lines = [""] * grid.numbers[-1]
    for number, line in zip(grid.numbers, grid.column(0).to_pylist(), strict=True):
        lines[number - 1] = line
    return split("\n".join(lines).encode(), separator)


def _reader(lines: Iterable[str], separator: str) -> "csv._reader":  # type: ignore[name-defined]
    if separator == " ":
        lines = (re.sub(r'(?i)(?<!")\badj\.? close\b', r'"\g<0>"', line.expandtabs().strip()) for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _rows(data: bytes, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader, number = _reader(io.TextIOWrapper(io.BytesIO(data), "utf-8"), separator), 1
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


def _some_lines(data: bytes, start: int) -> list[str]:
    return re.split(r"[\r\n]+", data[start : start + 100_000].decode(errors="ignore"))


def _guess_separator(data: bytes) -> str:
    head = list(islice(filter(str.strip, _some_lines(data, 0)), 200))
    if head and (declared := re.fullmatch(r'(?i)"?sep=([^"])"?\W*', head[0])):
        return declared[1]
    middle = _some_lines(data, len(data) // 2)[1:-1][:100] if len(data) > 5000 else []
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
