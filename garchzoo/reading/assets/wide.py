"""Find the assets of a wide table, where an asset may have one column or several, such as an open and a close."""

from garchzoo.exceptions import InputError
from garchzoo.reading.assets.table import Table
from garchzoo.reading.cells import vocabulary
from garchzoo.reading.layout import columns, evidence
from garchzoo.reading.layout.headings import Column
from garchzoo.reading.wording import listed


def assets_among(table: Table, numeric: list[Column], wanted: str | int | None) -> dict[str, Column]:
    """A column for each asset, by the asset's name: the one that is `wanted`, or else the one `read_returns` takes."""
    if wanted is not None:
        field = vocabulary.words(str(wanted))
        found = [column for column in numeric if field and field <= column.words and _field(column) <= field]
        chosen = [(_owner(column, table), column) for column in found or columns.named(numeric, wanted, "column")]
    else:
        blocks: dict[int, list[Column]] = {}
        for column in numeric:
            blocks.setdefault(id(table.times[column]), []).append(column)
        chosen = [each for block in blocks.values() for each in _assets_of(block, table)]
    names = [name for name, _ in chosen]
    return {name if name and names.count(name) == 1 else column.name: column for name, column in chosen}


def _assets_of(block: list[Column], table: Table) -> list[tuple[str, Column]]:
    """The name and the best column of each asset among columns that share their dates."""
    specimen = table.specimen(block)
    bars = columns.bars_among(specimen)
    is_one = len(bars) == 1 and not columns.shared_owner(bars[0].columns)
    if is_one or (not bars and not table.has_blocks and _is_headed_as_one(table, specimen)):
        best = table.choose(None, among=block)
        return _noted([(_owner(best, table) if table.has_blocks else "", best)], block, table)
    groups = _groups(block, bars, table)
    chosen = [(name, table.choose(None, among=group) if len(group) > 1 else group[0]) for name, group in groups]
    # A bar, or a heading such as "Close" that names no asset, shows that other columns may be fields and not assets.
    prices = [best for _, best in chosen[: len(bars)]] + [best for _, best in chosen if _is_bare_price(best)][:1]

    def is_field(column: Column) -> bool:
        if column in prices or column not in specimen or columns.rank(column) <= columns.PRICE:
            return False
        return any(evidence.belongs_beside(specimen[column], specimen[each]) for each in prices if each in specimen)

    return _noted([(name, best) for name, best in chosen if not is_field(best)], block, table)


def _groups(block: list[Column], bars: list[evidence.Bar], table: Table) -> list[tuple[str, list[Column]]]:
    """The columns by asset: first each bar with the columns that bear its name, and then the rest by their headings."""
    with_bars = [(columns.shared_owner(bar.columns), list(bar.columns)) for bar in bars]
    named = dict(sorted((each for each in with_bars if each[0]), key=lambda each: -len(each[0])))
    in_bars = {column for bar in bars for column in bar.columns}
    owners = {column: _owner(column, table) for column in block if column not in in_bars}
    priced = {owner for column, owner in owners.items() if columns.rank(column) <= columns.RETURN}
    others: dict[str, list[Column]] = {}
    for column, owner in owners.items():
        is_known = columns.rank(column) != columns.UNKNOWN
        name = next((name for name in named if columns.bears(column, name)), None)
        if name is not None and (owner == name or owner not in priced):
            named[name].append(column)
        elif is_known and owner in priced:
            others.setdefault(owner, []).append(column)
        elif len(named) == len(bars):  # beside bars that bear no name, a heading is that of a field
            others.setdefault(column.name, []).append(column)
    return [*with_bars, *others.items()]


def _is_headed_as_one(table: Table, specimen: evidence.Specimen) -> bool:
    """Whether the headings are the plain ones of a bar or a long table, or only one column could be an asset."""
    try:
        best = table.choose(None)
    except InputError:
        return False
    beside = [each for each in table.values if each is not best and columns.rank(each) == columns.BESIDE]
    if columns.rank(best) < columns.UNKNOWN:
        return not columns.owner(best) and (len(beside) > 1 or table.stack is not None)
    # "Low" and "High" may be this asset's prices, or portfolios of their own.
    known = [specimen[each] for each in beside if each in specimen and best in specimen]
    return all(len(values) < evidence.ENOUGH or evidence.belongs_beside(values, specimen[best]) for values in known)


def _noted(chosen: list[tuple[str, Column]], block: list[Column], table: Table) -> list[tuple[str, Column]]:
    """Report the columns that were left out although they could be assets. Among tickers, even "LOW" could."""
    taken = {column for _, column in chosen}
    left = [
        column.name
        for column in block
        if column not in taken
        and (columns.rank(column) == columns.UNKNOWN or (len(taken) > 1 and not columns.owner(column)))
    ]
    if left:
        table.notes.append(f"did not take {listed(left, 5)} for assets")
    return chosen


def _is_bare_price(column: Column) -> bool:
    return columns.rank(column) <= columns.PRICE and not columns.shared_owner([column])


def _field(column: Column) -> set[str]:
    return column.words & vocabulary.KNOWN


def _owner(column: Column, table: Table) -> str:
    """The asset that a heading names. Where series stand side by side, a block's number may stand in."""
    block = f"block {table.times[column].columns[0].position + 1}" if table.has_blocks else ""
    return columns.owner(column) or block
