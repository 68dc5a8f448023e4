"""The tables in a file: one for most files, and one for each sheet of a workbook or each list in a JSON document."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from garchzoo.exceptions import InputError, spelled
from garchzoo.reading.cells.grid import NUMBER, Grid, grid_of, matches
from garchzoo.reading.options import Options
from garchzoo.reading.sources import decoding, delimited, documents, typed
from garchzoo.reading.sources.source import Source, load, name_of
from garchzoo.reading.wording import listed, quoted

LEAST_ROWS = 20


@dataclass(frozen=True)
class Sheet:
    """A table's cells, the `source` that holds it, and what was assumed. It has a `name` if it is one of several."""

    source: Source
    name: str | None
    grid: Grid
    notes: list[str]


def sheets_of(source: Source, options: Options) -> list[Sheet]:
    """The sheet that was asked for, or else every one that holds a series. There is always at least one."""
    notes: list[str] = []
    grids = _grids(load(source), options, notes)
    if len(grids) < 2 and options.sheet is None:
        return [Sheet(source, None, next(iter(grids.values()), grid_of([])), notes)]
    sizes = {name: _rows_with_numbers(grid) for name, grid in grids.items()}
    full = [name for name, size in sizes.items() if size and size >= min(LEAST_ROWS, max(sizes.values()) / 2)]
    if len(full) > 1:
        if skipped := [name for name in grids if len(grids[name]) and name not in full]:
            notes.append(f"found no series on {listed(skipped, 5)}")
        return [Sheet(source, name, grids[name], notes) for name in full]
    (name,) = full or [max(grids, key=lambda name: len(grids[name]))]
    notes.append(f"took the sheet {quoted(name)}")
    return [Sheet(source, None if options.sheet is None else name, grids[name], notes)]


def _grids(contents: bytes | str, options: Options, notes: list[str]) -> dict[str, Grid]:
    if isinstance(contents, bytes) and contents.startswith(typed.WORKBOOK):
        return typed.workbook(contents, options)
    if isinstance(contents, bytes) and contents.startswith(typed.PARQUET):
        grid = typed.parquet(contents, options)
    elif documents.is_json(text := decoding.as_utf8(contents, options.encoding, notes)):
        return documents.tables(text, options)
    else:
        grid = delimited.split(text, options.separator)
    if options.sheet is not None:
        raise InputError(f"It is not a workbook, so leave out {spelled('sheet')}.")
    return {"": grid}


def _rows_with_numbers(grid: Grid) -> int:
    count = np.r_[0, np.cumsum(matches(grid.cells, NUMBER))]
    return int((count[grid.starts + grid.widths] > count[grid.starts]).sum())


def stem_of(source: Source) -> str | None:
    """A file's name without its folder and its extensions. A dot may be part of a ticker, as in BRK.B.csv."""
    if source == "-" or not isinstance(getattr(source, "name", source), str | os.PathLike):
        return None
    path = Path(name_of(source))
    return (path.with_suffix("") if path.suffix.lower() in (".gz", ".bz2", ".xz", ".zip") else path).stem
