"""Find the assets of a wide table, where an asset may have one column or several, such as an open and a close."""

import contextlib
import re

from garchzoo.exceptions import InputError
from garchzoo.reading import columns, vocabulary
from garchzoo.reading.headings import Column
from garchzoo.reading.options import spelled
from garchzoo.reading.table import Table
from garchzoo.reading.wording import listed, quoted


def assets_among(table: Table, numeric: list[Column], wanted: str | int | None) -> dict[str, Column]:
    """A column for each asset, by the asset's name: the one that is `wanted`, or else its best."""
    owners = {column: _owner(column, table) for column in numeric}
    if wanted is not None:
        field = vocabulary.words(str(wanted))
        found = [column for column in numeric if field and field <= column.words and _field(column) <= field]
        found = found or columns.named(numeric, wanted, "column")
        return _by_name([(owners[column], column) for column in found])
    with contextlib.suppress(InputError):
        best = table.choose(None)
        others = [column for column in numeric if column is not best]
        is_bar = (
            columns.rank(best) >= columns.UNKNOWN or sum(columns.rank(each) == columns.BESIDE for each in others) > 1
        )
        if not table.has_blocks and is_bar and (not owners[best] or columns.rank(best) >= columns.UNKNOWN):
            return {best.name: best}
    groups: dict[str, list[Column]] = {}
    for column in numeric:
        is_field = columns.rank(column) != columns.UNKNOWN and any(
            columns.rank(other) <= columns.RETURN for other in numeric if owners[other] == owners[column]
        )
        groups.setdefault(owners[column] if is_field else column.name, []).append(column)
    return _by_name([(owner, _best(group)) for owner, group in groups.items()])


def _field(column: Column) -> set[str]:
    return column.words & vocabulary.KNOWN


def _owner(column: Column, table: Table) -> str:
    """What is left of a heading without the words for a field: "AAA" of "AAA.Close". A block's title may stand in."""
    parts = re.split(r"([\s_.:,()/]+)", re.sub(r" \(column \d+\)$", "", column.name))
    kept = [part for part in parts if not (words := vocabulary.words(part)) or not words & (vocabulary.KNOWN | {"px"})]
    if own := "".join(kept).strip(" _.:,()/"):
        return own
    return f"block {table.times[column].columns[0].position + 1}" if table.has_blocks else ""


def _best(group: list[Column]) -> Column:
    most = max(column.filled for column in group)
    ranks = {column: (column.filled < columns.SPARSE * most, columns.rank(column)) for column in group}
    equals = [column for column in group if ranks[column] == min(ranks.values())]
    if len(equals) > 1:
        raise InputError(
            f"It has several columns for one asset: {listed([column.name for column in equals])}. Name the field with "
            f"{spelled('column')}, or rename {quoted(equals[1].name)}."
        )
    return equals[0]


def _by_name(chosen: list[tuple[str, Column]]) -> dict[str, Column]:
    names = [name for name, _ in chosen]
    return {name if name and names.count(name) == 1 else column.name: column for name, column in chosen}
