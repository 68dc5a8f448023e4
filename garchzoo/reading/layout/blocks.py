"""Find series that stand side by side, each after a column of dates of its own."""

from dataclasses import replace

import numpy as np

from garchzoo.reading.cells import vocabulary
from garchzoo.reading.cells.grid import COMPACT_DATE, DATE, NUMBER
from garchzoo.reading.layout.headings import Column
from garchzoo.reading.layout.timeline import is_count_of_time, variety


def side_by_side(columns: list[Column]) -> list[list[Column]]:
    """The columns in blocks that each begin with their dates. An ordinary table is one block.

    A second column of dates begins a block only if it is headed like the first, or follows an empty column. Otherwise
    it says something else about each row, such as when a trade settles.
    """
    dated = [column for column in columns if _holds_dates(column)]
    starts = [0]
    for column in dated[1:]:
        before, after = columns[starts[-1] : column.position], columns[column.position + 1 :]
        is_apart = not before[-1].labels and not len(before[-1].sample)
        has_values = any(each.share(NUMBER) > 0.5 and each not in dated for each in before)
        is_like_the_first = _own_words(column, after[:1]) == _own_words(dated[0], columns[dated[0].position + 1 :][:1])
        if has_values and after and (is_apart or (is_like_the_first and _is_spelt_out(column))):
            starts.append(column.position)
    if len(starts) == 1:
        return [columns]
    return [_cut_off(columns[first:end]) for first, end in zip(starts, [*starts[1:], len(columns)], strict=True)]


def _holds_dates(column: Column) -> bool:
    return (_is_spelt_out(column) or is_count_of_time(column)) and variety(column) > 0.9


def _is_spelt_out(column: Column) -> bool:
    """Whether the column has dates by its own look, or else by its heading."""
    is_headed = bool(column.words & vocabulary.DATE) and is_count_of_time(column)
    return column.share(f"{DATE}|{COMPACT_DATE}") > 0.9 or is_headed


def _own_words(column: Column, neighbours: list[Column]) -> set[str]:
    """The words of a heading of dates, apart from those for "date" and the name of the series beside it."""
    if not any(neighbour.labels for neighbour in neighbours):
        return set()  # the heading is the series' name
    beside = {word for neighbour in neighbours for label in neighbour.labels for word in vocabulary.words(label)}
    return column.words - vocabulary.DATE - beside - {"column"}


def _cut_off(block: list[Column]) -> list[Column]:
    """The block on its own rows alone, which end where it does."""
    body, first, end = block[0].body, block[0].position, block[-1].position + 1
    filled = np.any([column.cells.to_numpy(zero_copy_only=False) != "" for column in block], axis=0)
    body = replace(body, widths=np.minimum(body.widths, end))[filled & (body.widths > first)]
    return [replace(column, body=body) for column in block]
