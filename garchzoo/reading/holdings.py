"""Read what is held: a name, and a weight or an amount of money, on each row."""

import math
import re
from collections.abc import Sequence

import pyarrow as pa

from garchzoo.exceptions import InputError
from garchzoo.reading.assets.numbers import as_floats, bare_digits, signs_of
from garchzoo.reading.assets.table import naming
from garchzoo.reading.cells.grid import CODES, CURRENCY, DATE, DIGITS, MISSING, NUMBER, matches, replaced
from garchzoo.reading.options import Options
from garchzoo.reading.sources.sheets import sheets_of
from garchzoo.reading.sources.source import Source
from garchzoo.reading.wording import listed

EXAMPLES = {"weight": "AAA=0.6", "position": "AAA=5e6"}
#: The headings by which the two columns are found among more.
NAMES = "ticker|symbol|asset|instrument"
AMOUNTS = {"weight": "weight", "position": "position|amount|value|exposure|notional"}
COUNTS = "quantity|qty|shares|units|contracts"


def read_holdings(source: Source, kind: str) -> dict[str, float]:
    """The weights or the positions, as `kind` says, in a text file or a workbook."""
    with naming(source):
        sheet, *others = sheets_of(source, Options())
        if others:
            raise InputError(f"It has {kind}s on several sheets. Keep one.")
        rows = [_cells(sheet.grid.row(row)) for row in range(len(sheet.grid))]
        first = next((number for number, row in enumerate(rows) if not _is_heading(row)), len(rows))
        return holdings_of(_two_columns(rows[first - 1] if first else [], rows[first:], kind), kind)


def holdings_of(rows: Sequence[Sequence[str]], kind: str) -> dict[str, float]:
    """The same from rows that each have a name and a number."""
    if not rows:
        raise InputError(f"There are no {kind}s. Give a name and a number for each asset, as in {EXAMPLES[kind]}.")
    names = [row[0].strip() for row in rows]
    for pair, name in zip(rows, names, strict=True):
        if len(pair) != 2 or not name or not _matching([pair[1].strip()], NUMBER):
            raise _not_a_number(pair, kind)
        if names.count(name) > 1:
            raise InputError(f"The {kind}s name {name!r} twice. Add the two up.")
    cells = pa.array([row[1].strip() for row in rows])
    _refuse_currencies(replaced(cells.filter(matches(cells, f".*{CURRENCY}.*")), r"[-+()\d.,' ]").to_pylist())
    digits = bare_digits(cells)
    fits = {mark: matches(digits, shape) for mark, shape in DIGITS.items()}
    shown = [mark for mark, other in (".,", ",.") if (fits[mark] & ~fits[other]).any()]
    amounts = {}
    for row, (name, sign) in enumerate(zip(names, signs_of(cells), strict=True)):
        text, marks = str(digits[row]), [mark for mark in DIGITS if fits[mark][row]]
        if len(marks) > 1 and {*text} & {*marks}:  # as in 1,250, which the other rows or the kind must settle
            marks = shown if len(shown) == 1 else ["."] * (("," in text) == (kind == "position"))
        amount, is_percent = (
            sign * as_floats(digits[row : row + 1], marks[0])[0] if marks else math.nan,
            "%" in rows[row][1],
        )
        if not math.isfinite(amount) or (is_percent and kind == "position"):
            raise _not_a_number(rows[row], kind)
        amounts[name] = float(amount / 100 if is_percent else amount)
    return amounts


def _not_a_number(row: Sequence[str], kind: str) -> InputError:
    return InputError(
        f"Each {kind} needs a name and a number, as in {EXAMPLES[kind]}, and {' '.join(row)!r} is not plainly that."
    )


def _matching(cells: Sequence[str], pattern: str) -> list[int]:
    return matches(pa.array(cells, pa.string()), pattern).nonzero()[0].tolist()


def _is_heading(row: list[str]) -> bool:
    """Whether a row has no name, or nothing that could be meant as an amount."""
    cells = [cell for place, cell in enumerate(row[1:]) if place not in _matching(row[1:], DATE)]
    return not row[0] or not _matching(cells, rf"{NUMBER}|{MISSING}|\W*\d.*")


def _cells(row: list[str]) -> list[str]:
    """A row without its empty end. One cell such as AAA=0.6 is two."""
    row = [cell for cell in row[: max(place for place, cell in enumerate(row) if cell) + 1] if cell != "="]
    found = re.fullmatch(r"(.+?)\s*[=\s,;]\s*(\S+)", row[0]) if len(row) == 1 else None
    return list(found.groups()) if found else row


def _two_columns(heading: list[str], rows: list[list[str]], kind: str) -> list[list[str]]:
    """The names and the amounts, by their headings if there are more columns."""
    names, amounts = (_matching(heading, f".*(?:{words}).*") for words in (NAMES, AMOUNTS[kind]))
    if kind == "position" and not amounts and _matching(heading, f".*(?:{COUNTS}).*"):
        raise InputError("Positions are amounts of money, and not numbers of shares. Add a column of their values.")
    if len(heading) <= 2 or any(len(row) > len(heading) for row in rows):
        return rows
    if len(amounts) != 1:
        raise InputError(f"It is not plain which of {listed(heading, 8)} holds the {kind}s. Keep that and the names.")
    name, amount = (names or [0])[0], amounts[0]
    rest = [cell for row in rows for place, cell in enumerate(row) if place not in (name, amount)]
    _refuse_currencies([rest[place] for place in _matching(rest, CODES)])
    if _matching(rest, "short|sell|s") and not _matching(
        [cell for row in rows for cell in row[amount:][:1]], r"\D*[-(].*"
    ):
        raise InputError(f"Some rows are marked as short. Give their {kind}s a minus sign.")
    return [[*row[name:][:1], *row[amount:][:1]] for row in rows]


def _refuse_currencies(currencies: list[str]) -> None:
    if len(found := sorted({each.upper() for each in currencies})) > 1:
        raise InputError(f"The amounts are in {listed(found, 4)}. Convert them, and the prices, to one currency.")
