"""Read a column's numbers, whatever their decimal mark, grouping, currency or sign."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from garchzoo.exceptions import InputError, spelled
from garchzoo.reading.cells.grid import CURRENCY, DIGITS, MANY, MISSING, NUMBER, matches, replaced, spread
from garchzoo.reading.layout.headings import Column
from garchzoo.reading.options import Options
from garchzoo.reading.wording import quoted

MARK_NAMES = {".": "point", ",": "comma"}
PLAIN_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?"
PLACEHOLDERS = [-99.99, -999.0, -999.99, -9999.0, -99999.0]


def read(column: Column, options: Options, notes: list[str]) -> np.ndarray:
    """A column as floats, with NaN where a value is missing."""
    cells = column.cells
    if (plain := _plain_floats(cells, options)) is not None:
        return _without_placeholders(_without_marks(plain, options), notes)
    gaps = matches(cells, MISSING)
    if options.missing:
        gaps |= pc.is_in(pc.utf8_lower(cells), pa.array(options.missing, cells.type)).to_numpy(zero_copy_only=False)
    present = np.flatnonzero(~gaps)
    cells = cells.take(present)
    remedy = f"Correct it, or pass it as {spelled('missing')} if it marks a gap."
    _refuse(column, present[~matches(cells, NUMBER)], f"which is not a number. {remedy}")
    digits = bare_digits(cells)
    decimal = options.decimal or _decimal_mark(digits, column, notes)
    remedy = f"Correct it, or set {spelled('decimal')}."
    misfits = present[~matches(digits, DIGITS[decimal])]
    _refuse(column, misfits, f"which is not a number with a decimal {MARK_NAMES[decimal]}. {remedy}")
    values = np.full(len(gaps), np.nan)
    values[present] = as_floats(digits, decimal) * signs_of(cells)
    _refuse(column, np.flatnonzero(np.isinf(values)), "which is too large. Correct it.")
    values = _without_marks(values, options)
    has_unit = np.abs(values[present]) > 0
    _refuse_mixed_units(column, cells.filter(has_unit), present[has_unit])
    return _without_placeholders(values, notes)


def read_what_can_be(column: Column, options: Options) -> np.ndarray:
    """The same with any text taken for a gap, so that one bad cell does not hide what kind of column this is."""
    texts = pc.utf8_lower(column.cells.filter(~matches(column.cells, NUMBER))).unique().to_pylist()
    return read(column, replace(options, missing=(*options.missing, *texts)), [])


def _without_marks(values: np.ndarray, options: Options) -> np.ndarray:
    """A number that the user has called missing is so in any spelling: "0" also stands for 0.0 and $0,00."""
    marks = [float(mark.replace(",", ".")) for mark in options.missing if re.fullmatch(PLAIN_NUMBER, mark)]
    return np.where(np.isin(values, marks), np.nan, values) if marks else values


def _plain_floats(cells: pa.Array, options: Options) -> np.ndarray | None:
    """A long column's values by Arrow's own parser, if it has only plain numbers with a decimal point, and gaps."""
    if len(cells) < MANY or options.decimal == ",":
        return None
    some = cells.take(spread(len(cells)))
    if matches(some, DIGITS[","]).mean() > 0.9:  # as 1.234 does, which may be over a thousand
        return None
    marks = [*some.filter(matches(some, MISSING)).to_pylist(), "", *options.missing, *map(str.upper, options.missing)]
    try:
        gaps = pc.is_in(cells, pa.array(marks, cells.type))
        values = (pc.if_else(gaps, None, cells) if gaps.true_count else cells).cast(pa.float64())
    except pa.ArrowInvalid:
        return None
    return None if pc.any(pc.is_inf(values)).as_py() else values.to_numpy(zero_copy_only=False)


def _refuse(column: Column, rows: np.ndarray, reason: str) -> None:
    if rows.size:
        cell = quoted(column.cells[rows[0]].as_py())
        raise InputError(f"Row {column.body.numbers[rows[0]]} has {cell} in column {quoted(column.name)}, {reason}")


def bare_digits(cells: pa.Array) -> pa.Array:
    """Numbers without their signs, currencies and percent signs."""
    return replaced(cells, rf"(?i)^(?:[-+(% ]|{CURRENCY})+|(?:[-)% ]|{CURRENCY})+$")


def signs_of(cells: pa.Array) -> np.ndarray:
    """-1 for a number with a minus at either end or in brackets, and 1 for any other."""
    return np.where(matches(cells, r"\D*[-(].*|.*-\D*"), -1, 1)


def as_floats(digits: pa.Array, decimal: str) -> np.ndarray:
    """Bare digits with this `decimal` mark as numbers."""
    digits = (
        replaced(digits, r"[, ']") if decimal == "." else pc.replace_substring(replaced(digits, r"[. ']"), ",", ".")
    )
    return digits.cast(pa.float64()).to_numpy()


def _decimal_mark(digits: pa.Array, column: Column, notes: list[str]) -> str:
    fits = {mark: int(matches(digits, shape).sum()) for mark, shape in DIGITS.items()}
    mark = max(fits, key=fits.__getitem__)
    if fits["."] == fits[","] == len(digits) and (marked := matches(digits, r".*[.,].*")).any():
        mark = _by_neighbours(column, digits[0].as_py()) if marked.all() else _by_range(digits)
        notes.append(f"assumed that {digits.filter(marked)[0]} is {as_floats(digits.filter(marked), mark)[0]:.10g}")
    elif mark == ",":
        notes.append("read decimal commas")
    return mark


def _by_range(digits: pa.Array) -> str:
    """Choose the decimal mark that gives the values the smaller range: next to 998, 1.002 means 1002."""
    sizes = {mark: as_floats(digits, mark) for mark in DIGITS}
    return min(sizes, key=lambda mark: np.ptp(np.log(sizes[mark][sizes[mark] > 0])))


def _by_neighbours(column: Column, example: str) -> str:
    """Choose the decimal mark from the other columns, when every cell is ambiguous, like 1,234.

    A wrong choice changes the scale of prices, but not their returns.
    """
    sample = column.body.sample()
    others = pa.array([cell for position in range(len(sample)) for cell in sample.row(position)])
    point, comma = (matches(others, DIGITS[mark]).sum() for mark in ".,")
    if point != comma:
        return "." if point > comma else ","
    return "," if "," in example and sample.separator == ";" else "."


def _refuse_mixed_units(column: Column, cells: pa.Array, rows: np.ndarray) -> None:
    percent = matches(cells, ".*%.*")
    odd = percent != (percent.mean() > 0.5) if percent.size else percent
    _refuse(column, rows[odd], "but only some of the column has percent signs. Write it all in one unit.")
    priced = matches(cells, f".*{CURRENCY}.*")
    units = pc.utf8_lower(replaced(cells.filter(priced), r"[-+()\d.,' ]")).dictionary_encode().indices.to_numpy()
    _refuse(column, rows[priced][units != 0], "in another currency than the rows before. Convert it.")


def _without_placeholders(values: np.ndarray, notes: list[str]) -> np.ndarray:
    """Drop numbers such as -99.99 that stand for a gap, where they lie far below all the others."""
    if not (values <= max(PLACEHOLDERS)).any():
        return values
    suspect = np.isin(values, PLACEHOLDERS)
    others = values[~suspect & ~np.isnan(values)]
    suspect &= values < 1.25 * others.min(initial=0)
    if suspect.any():
        notes.append(f"took {values[suspect][0]:g} for a missing value")
    return np.where(suspect, np.nan, values)
