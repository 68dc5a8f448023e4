"""Name the columns from the rows above the data."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

from garchzoo.exceptions import InputError, spelled
from garchzoo.reading.cells import vocabulary
from garchzoo.reading.cells.grid import DATE, MISSING, NUMBER, Grid, matches, spread
from garchzoo.reading.layout.rows import Layout
from garchzoo.reading.options import ROW_RANGE
from garchzoo.reading.wording import counted

MOST_HEADING_ROWS = 15


@dataclass(frozen=True, eq=False)
class Column:
    """A column of the data. `labels` holds all the headings above it, and is empty if it has none."""

    name: str
    labels: tuple[str, ...]
    position: int
    body: Grid

    @property
    def cells(self) -> pa.Array:
        return self.body.column(self.position)

    @cached_property
    def sample(self) -> pa.Array:
        """Some of the cells that are not missing."""
        cells = self.body.sample().column(self.position)
        if matches(cells, MISSING).mean() > 0.9:
            cells = self.cells
        cells = cells.filter(~matches(cells, MISSING))
        return cells.take(spread(len(cells)))

    @cached_property
    def filled(self) -> float:
        """Estimate the share of the rows that have a value."""
        return 1 - float(matches(self.body.sample().column(self.position), MISSING).mean())

    @cached_property
    def words(self) -> set[str]:
        return vocabulary.words(self.name) if self.labels else set()

    def share(self, shape: str) -> float:
        """Estimate the share of the cells, missing ones aside, that match the pattern `shape`."""
        return float(matches(self.sample, shape).mean()) if len(self.sample) else 0.0


def columns_of(layout: Layout, notes: list[str]) -> list[Column]:
    """The columns of the data, each with a name of its own."""
    body, sample = layout.body, layout.body.sample()
    if len(body) < 2:
        raise InputError(f"It has {counted(len(body), 'row')} of data. Put the series in a column, one row a date.")
    width = int(np.bincount(body.widths).argmax())
    numeric = [position for position in range(width) if matches(sample.column(position), NUMBER).any()]
    values = [position for position in numeric if position != layout.key] or [layout.key]
    rows = _heading_rows(layout, values)
    main = max(reversed(rows), key=lambda row: _merit(row, layout.key, values), default=[])
    _refuse_misfits(body, len(main) or width)
    if skipped := len(layout.above) - bool(main):
        notes.append(f"skipped {counted(skipped, 'title or heading row')}")
    width = max(len(main), width)
    labels = [tuple(row[position] for row in rows if _label(row, position)) for position in range(width)]
    names = _names(main, rows, width)
    return [Column(names[position], labels[position], position, body) for position in range(width)]


def _label(row: list[str], position: int) -> str:
    return row[position] if position < len(row) else ""


def _heading_rows(layout: Layout, values: list[int]) -> list[list[str]]:
    """Return the rows just above the data that have a label over some column of values."""
    above = layout.above
    if len(above) > 1:  # rows of data that the user has skipped are no headings
        above = above[~matches(above.column(layout.key), f"{DATE}|{NUMBER}") | (above.numbers == 0)]
    rows = [above.row(position) for position in range(len(above))[-MOST_HEADING_ROWS:]]
    if rows and not any(len(row) > 1 for row in rows):
        rows[-1] = _split_again(rows[-1], layout)
    rows = [_aligned([row[0].lstrip("# ") or row[0], *row[1:]], layout.body) for row in rows]
    sample = layout.body.sample()
    dated = [
        place
        for place in range(max(values))
        if place not in values and matches(sample.column(place), DATE).mean() > 0.1
    ]
    filled = [place in dated or place in values for place in range(max(values) + 1)]
    rows = [_over_blocks(row, dated, filled) for row in rows]
    return [row for row in rows if any(_label(row, position).strip("-=: ") for position in values)]


def _over_blocks(row: list[str], dated: list[int], filled: list[bool]) -> list[str]:
    """Where series stand side by side, each with its name above its dates alone, spread the names over the values."""
    if len(dated) < 2 or [place for place, label in enumerate(row) if label] != dated:
        return row
    names = [row[max((first for first in dated if first <= place), default=dated[0])] for place in range(len(filled))]
    return [name if is_filled else "" for name, is_filled in zip(names, filled, strict=True)]


def _split_again(row: list[str], layout: Layout) -> list[str]:
    """Split a heading that has another separator than its rows. A title is left whole, as its words are not known."""
    width = int(np.bincount(layout.body.widths).argmax())
    for separator in (";", ",", "|", " "):
        labels = [label.strip(' "') for label in row[0].split(separator)]
        known = [bool(vocabulary.words(label) & vocabulary.KNOWN) for label in labels]
        is_dated = len(labels) == width > 1 and bool(vocabulary.words(labels[layout.key]) & vocabulary.DATE)
        if is_dated or (len(labels) == width > 1 and (all(known) or separator in ";|")):
            return labels
    return row


def _aligned(row: list[str], body: Grid) -> list[str]:
    """Add an empty first heading where R has left it out, above a column of row names."""
    sample = body.sample()
    if not (sample.widths == len(row) + 1).all() or matches(sample.column(len(row)), MISSING).all():
        return row
    first, last = sample.column(0), sample.column(len(row))
    dated = matches(first, DATE).all() and not vocabulary.words(row[0]) & vocabulary.DATE
    numbered = matches(first, r"\d+").all() and len(set(first.to_pylist())) == len(first)
    # With commas between cells, a last cell of digits alone may be the decimals of the one before.
    split = body.separator == "," and len(row) <= 2 and matches(last, r"\d+").all()
    return ["", *row] if (dated or numbered) and not split and (len(row) > 1 or len(row[0].split()) < 3) else row


def _merit(row: list[str], key: int, values: list[int]) -> tuple[bool, bool, int, int, bool]:
    """How much a row looks like the main heading, and not like a title, a unit or a ticker."""
    labels = [_label(row, position) for position in values]
    worded = {label for label in labels if any(map(str.isalpha, label))}
    return (
        sum(map(bool, labels)) > len(labels) / 2,
        bool(worded) and vocabulary.plain(_label(row, key)) in vocabulary.DATE,
        sum(bool(vocabulary.words(label) & vocabulary.KNOWN) for label in labels if len(label.split()) <= 4),
        len(worded),
        _label(row, key).lower() in ("name", "ticker", "symbol"),
    )


def _names(main: list[str], rows: list[list[str]], width: int) -> list[str]:
    """Name each column by its main heading. A repeated name gains the other headings, and then its column number."""
    names = [_label(main, position) for position in range(width)]
    for row in rows[::-1]:
        repeats, carried = Counter(names), ""
        if row is main or len(set(row[1:]) - {""}) < 2:
            continue
        for position in range(width):
            carried = _label(row, position) or carried  # a merged cell leaves its neighbours empty
            if names[position] and repeats[names[position]] > 1:
                parts = [carried, names[position]] if rows.index(row) < rows.index(main) else [names[position], carried]
                names[position] = " ".join(parts).strip()
    repeats = Counter(names)
    return [
        name if name and repeats[name] == 1 else f"{name} (column {number})" if name else f"column {number}"
        for number, name in enumerate(names, 1)
    ]


def _refuse_misfits(body: Grid, width: int) -> None:
    """Refuse a row with a number beyond the last heading, as its cells have shifted."""
    wide = body[body.widths > width]
    slipped = np.zeros(len(wide), bool)
    for position in range(width, min(wide.widths.max(initial=0), width + 20)):
        slipped |= matches(wide.column(position), NUMBER)
    if slipped.any():
        number, count = wide.numbers[slipped][0], wide.widths[slipped][0]
    elif body.separator == " " and np.median(body.widths) < width:
        number, count = body.numbers[0], body.widths[0]
    else:
        return
    raise InputError(
        f"Row {number} has {counted(count, 'cell')} where the table has {width}. Put quotation marks round any cell "
        f"that holds the separator, or set {spelled('separator')}, or {ROW_RANGE}."
    )
