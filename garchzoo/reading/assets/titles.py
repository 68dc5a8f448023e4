"""What reports and plots call a series: the name of its asset, or else that of its file."""

import re
from collections.abc import Callable

from garchzoo.reading.cells import vocabulary
from garchzoo.reading.layout import columns, evidence
from garchzoo.reading.layout.headings import Column
from garchzoo.reading.sources.sheets import Sheet, stem_of

TICKER = r"[\^A-Z0-9][-.=^ A-Z0-9]+"


def title(column: Column, sheet: Sheet, specimen: Callable[[], evidence.Specimen]) -> str | None:
    """The title of a column, in a table where no column names the assets. If it is None, the heading must serve.

    The `specimen` of its neighbours shows whether an unknown heading is that of a bar's close, and so names no asset.
    """
    bars = columns.bars_among(specimen()) if columns.shared_owner([column]) else []
    bar = next((bar.columns for bar in bars if column in bar.columns), None)
    owner = columns.shared_owner(bar or [column])
    if vocabulary.words(owner) <= vocabulary.VAGUE and not re.search(r"\d{3}", owner):
        owner = ""
    if owner and not bar and columns.rank(column) >= columns.UNKNOWN:
        return None
    tickers = [owner, *(label for label in column.labels if not vocabulary.words(label) & vocabulary.KNOWN)]
    if ticker := next((each for each in tickers if each != column.name and re.fullmatch(TICKER, each)), None):
        return with_field(ticker, column)
    if not (file := ", ".join(filter(None, [stem_of(sheet.source), sheet.name]))):
        return None
    return f"{file}, {column.name}" if owner else with_field(file, column)


def with_field(asset: str, column: Column) -> str:
    """The asset, and the heading too if the column is not its close or its return."""
    return f"{asset}, {column.name}" if columns.rank(column) >= columns.BESIDE else asset
