"""Read what is held: a name, and a weight or an amount of money, on each row."""

import itertools
import math
import re
from collections.abc import Sequence

import pyarrow as pa

from garchzoo.exceptions import InputError
from garchzoo.reading.assets.numbers import as_floats, bare_digits, signs_of
from garchzoo.reading.assets.table import naming
from garchzoo.reading.cells.grid import CURRENCY, DATE, DIGITS, MISSING, NUMBER, matches, replaced
from garchzoo.reading.options import Options
from garchzoo.reading.sources.sheets import sheets_of
from garchzoo.reading.sources.source import Source
from garchzoo.reading.wording import listed

EXAMPLES = {"weight": "AAA=0.6", "position": "AAA=5e6"}
#: The words in headings by which the columns are found. Those of the names are in order of preference.
NAMES = ("ticker|symbol", "(?:asset|instrument)(?: name| id)?$")
AMOUNTS = {"weight": "weight", "position": "position|amount|value|exposure|notional"}
COUNTS = "quantity|qty|shares|units|contracts"
NOT_MONEY = f"{COUNTS}|price|weight|date|%"
TOTAL = "(?:grand |net )?total|sum|summe|gesamt"
NEGATIVE = r"\D*[-(].*"


def read_holdings(source: Source, kind: str) -> dict[str, float]:
    """The weights or the positions, as `kind` says, in a text file or a workbook."""
    with naming(source):
        sheet, *others = sheets_of(source, Options())
        if others:
            raise InputError(f"It has {kind}s on several sheets. Keep one.")
        cells = [sheet.grid.row(row) for row in range(len(sheet.grid))]
        used = {place for row in cells for place, cell in enumerate(row) if cell}
        rows = [_cells([cell for place, cell in enumerate(row) if place in used]) for row in cells]
        if (heading := _heading_row(rows, kind)) is not None:
            rows = _two_columns(rows[heading], rows[heading + 1 :], kind)
        amounts = holdings_of(rows, kind)
        *each, last = amounts.values()
        if _matching([name := [*amounts][-1]], TOTAL) and each and math.isclose(sum(each), last, rel_tol=1e-4):
            del amounts[name]
        return amounts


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


def _headed(heading: Sequence[str], words: str) -> list[int]:
    return _matching(heading, f".*(?:{words}).*")


def _heading_row(rows: list[list[str]], kind: str) -> int | None:
    """The last row before any number that names the amounts, or else the first row if it can be a heading.

    What stands above it is a title. Every other row must be a holding, so that none is lost.
    """
    above = itertools.takewhile(lambda row: not _matching(row[1:], f"{NUMBER}|#.*"), rows)
    named = [number for number, row in enumerate(above) if _headed(row, AMOUNTS[kind]) and _is_heading(row, kind)]
    return named[-1] if named else 0 if rows and _is_heading(rows[0], kind) else None


def _is_heading(row: list[str], kind: str) -> bool:
    """Whether a row has no name, or nothing that could be meant as an amount, such as 5m or a spreadsheet's #REF!."""
    amounts = {*_matching(row, rf"{MISSING}|#.*|.*\d.*")} - {
        0,
        *_matching(row, DATE),
        *_matching(row, f"[^#]*(?:{AMOUNTS[kind]}).*"),
    }
    return len(row) > 1 and (not row[0] or not any(row[place] for place in amounts))


def _cells(row: list[str]) -> list[str]:
    """A row without its empty end. One cell such as AAA=0.6 is two."""
    row = [cell for cell in row[: max(place for place, cell in enumerate(row) if cell) + 1] if cell != "="]
    found = re.fullmatch(r"(.+?)\s*[=\s,;]\s*(\S+)", row[0]) if len(row) == 1 else None
    return list(found.groups()) if found else row


def _two_columns(heading: list[str], rows: list[list[str]], kind: str) -> list[list[str]]:
    """The names and the amounts, by their headings if there are more columns."""
    if any(len(row) > len(heading) for row in rows):
        return rows
    doubtful = _headed(heading, NOT_MONEY) if kind == "position" else []
    if _headed(heading, "price"):  # Beside a price, brokers mean a number of shares by this word.
        doubtful += _matching(heading, "position")
    amounts = _headed(heading, AMOUNTS[kind]) or [1] * (len(heading) == 2)
    if not (amounts := [place for place in amounts if place not in doubtful]) and doubtful:
        raise InputError("Positions are amounts of money, and not numbers of shares or weights. Give their values.")
    if len(amounts) != 1:
        raise InputError(f"It is not plain which of {listed(heading, 8)} holds the {kind}s. Keep that and the names.")
    name, amount = (
        next((place for words in NAMES for place in _headed(heading, words)), int(amounts == [0])),
        amounts[0],
    )
    rows = [row + [""] * (len(heading) - len(row)) for row in rows]
    _refuse_currencies([row[place] for row in rows for place in _matching(heading, "ccy|cur|currency") if row[place]])
    for row in rows:
        signs = [row[place] for place in _headed(heading, f"{COUNTS}|side|direction|long|buy") if place != amount]
        is_short = _matching(signs, f"{NEGATIVE}|s.*") or _matching(row[name + 1 :], "short")
        if is_short and not _matching([row[amount]], f"{NEGATIVE}|.*-"):
            raise InputError(f"{row[name]!r} is marked as short. Give its {kind} a minus sign.")
    return [[row[name], row[amount]] for row in rows]


def _refuse_currencies(currencies: list[str]) -> None:
    if len(found := sorted({each.upper() for each in currencies})) > 1:
        raise InputError(f"The amounts are in {listed(found, 4)}. Convert them, and the prices, to one currency.")
