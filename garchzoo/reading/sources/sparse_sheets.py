"""Close the wide gaps between the cells of an .xlsx workbook before it is read.

The workbook library holds a sheet as a full rectangle, so one stray cell in the last row or column would cost
gigabytes. Moving the cells together loses none of them and keeps their order.
"""

import io
import re
import string
import zipfile
from collections.abc import Sequence
from itertools import count, product

from garchzoo.reading.sources.source import ZIP

SMALL_AREA = 200_000
WIDEST_GAP = 8

_SHEET = re.compile(r"xl/worksheets/[^/]+\.xml", re.IGNORECASE)
# The opening tag of a cell that is not empty: the text before its address, its column and its row.
_CELL = re.compile(rb"""(<(?:\w+:)?c\s(?:[^<>]*?\s)??r=["'])([A-Z]{1,3})(\d{1,7})(?=["'][^<>]*(?<!/)>)""")
_CELL_WITHOUT_ADDRESS = re.compile(rb"<(?:\w+:)?c(?=[\s>])(?![^<>]*\sr=)[^<>]*(?<!/)>")


def compacted(data: bytes) -> tuple[bytes, Sequence[int]]:
    """The workbook without its wide gaps, and the original number of each of its rows. Others are left as they are."""
    unchanged = data, range(1, 2**32)
    if not data.startswith(ZIP):
        return unchanged
    archive = zipfile.ZipFile(io.BytesIO(data))
    sheets = {name: archive.read(name) for name in archive.namelist() if _SHEET.fullmatch(name)}
    used_columns, used_rows = set(), set()
    for xml in sheets.values():
        for cell in _CELL.finditer(xml):
            used_columns.add(cell[2])
            used_rows.add(cell[3])
    if not used_rows:
        return unchanged
    names = ["".join(name).encode() for size in (1, 2, 3) for name in product(string.ascii_uppercase, repeat=size)]
    positions = [position for position, name in enumerate(names) if name in used_columns]
    rows, new_positions = sorted({int(row) for row in used_rows}), _closer(positions)
    area, new_area = rows[-1] * (positions[-1] + 1), len(rows) * (new_positions[-1] + 1)
    if area < max(SMALL_AREA, 2 * new_area) or any(map(_CELL_WITHOUT_ADDRESS.search, sheets.values())):
        return unchanged

    new_column = {names[old]: names[new] for old, new in zip(positions, new_positions, strict=True)}
    new_row = dict(zip(rows, count(1)))

    def moved(cell: re.Match[bytes]) -> bytes:
        return b"%s%s%d" % (cell[1], new_column[cell[2]], new_row[int(cell[3])])

    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as copy:
        for name in archive.namelist():
            copy.writestr(name, _CELL.sub(moved, sheets[name]) if name in sheets else archive.read(name))
    return packed.getvalue(), rows


def _closer(positions: list[int]) -> list[int]:
    """New positions for the columns in use. Those of A to Z stay, so that a column can still be chosen by number."""
    new: list[int] = []
    for position in positions:
        new.append(min(position, max([len(string.ascii_uppercase), *new[-1:]]) + WIDEST_GAP + 1))
    return new
