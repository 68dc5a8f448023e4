"""A file as a grid of text cells, and the shapes that a cell can have.

Cells stay in Arrow arrays, which are compact and whose patterns (RE2) run in linear time.
"""

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from garchzoo.reading.cells.eras import NAMED_YEAR
from garchzoo.reading.cells.vocabulary import MONTHS, THAI_MONTHS

MISSING = (
    r"|[-._?*]+|[+-]?nan%?|nat|null|none|nil|missing|\\n|<na>|#?n[./]?[adv]\.?|#n/a .*|k\. ?a\.|no data|not available"
    r"|\(null\)|\$ ?-"
)
MANY = 50_000

LETTER = r"[^\x00-@\[-`{-\x7f]"  # or anything beyond ASCII: Unicode's class of letters is slow to compile
CODES = "usd|eur|gbp|gbx|jpy|chf|cad|aud|nzd|cny|rmb|hkd|sgd|inr|krw|sek|nok|dkk|pln|czk|huf|rub|try|brl|mxn|zar|usdt"
# A pound sign becomes Ł where a few accents make a Western file pass for a Central European one.
CURRENCY = rf"(?:[a-z]{{0,2}}[$£Ł¥฿\x{{20a0}}-\x{{20bf}}]|{CODES}|kr\.?|fr\.|rs\.?|zł|kč|ft|tl|円|元|원|руб\.?)"  # noqa: RUF001
# For each decimal mark: plain digits, digits grouped in threes, and digits grouped in the Indian way.
DIGITS = {
    mark: rf"(?:\d+[{mark}]?\d*|[{mark}]\d+)(?:e[+-]?\d+)?"
    rf"|[1-9](?:\d{{0,2}}(?:[{group} ']\d{{3}})+|\d?(?:[{group}]\d\d)+[{group}]\d{{3}})(?:[{mark}]\d*)?"
    for mark, group in [(".", ","), (",", ".")]
}
_AMOUNT = rf"(?:[+-] ?)?(?:(?:{CURRENCY}|%) ?)?[+-]?(?:{'|'.join(DIGITS.values())})-?(?: ?(?:{CURRENCY}|%))?"
NUMBER = rf"{_AMOUNT}|(?:{CURRENCY} ?)?\({_AMOUNT}\)%?"

CLOCK = r"\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?)?"
ZONE = r"(?:z|utc|gmt)? ?[+-]\d\d?(?::?\d\d)?|z|utc|[a-z]{1,3}t|msk|uhr|[a-z]+/[a-z_]+"
_MONTH_LETTER = r"[a-zçéû\x{11f}\x{131}\x{15f}\x{430}-\x{44f}]"  # with the Turkish and the Russian ones
_MONTH = rf"(?:{'|'.join(sorted({name[:3] for name in MONTHS}))}){_MONTH_LETTER}{{0,6}}\.?"
_DAY = r"\d{1,2}(?:st|nd|rd|th|er)?"
_GAP = r"(?:[-/., ]{0,2}| de )"
_FULL_DATE = (
    rf"(?:\d{{1,4}}|{NAMED_YEAR})(?: |[-/.] ?)\d{{1,2}}(?: |[-/.] ?)(?:\d{{4}}|\d{{1,2}})\.?"
    rf"|(?:{_DAY}{_GAP}{_MONTH}{_GAP}|{_MONTH}{_GAP}{_DAY}[-/., ]{{1,2}})(?:\d\d){{1,2}}"
    rf"|\d{{4}}{_GAP}{_MONTH}{_GAP}{_DAY}"
    rf"|(?:\d{{2,4}}|{NAMED_YEAR}) ?[年년] ?\d{{1,2}} ?[月월] ?\d{{1,2}} ?[日일]"
    rf"|\d{{1,2}}[- ]?(?:{'|'.join(THAI_MONTHS)})[- ]?\d{{4}}"
    r"|(?:ngày )?\d{1,2} (?:thg|tháng) ?\d{1,2},? (?:năm )?\d{4}"
)
_PERIOD = (
    rf"\d{{4}}(?:[-/]| ?m)\d{{1,2}}|\d{{1,2}}[-/]\d{{4}}|{_MONTH}(?:{_GAP}\d{{4}}|-\d\d)|\d{{4}}{_GAP}{_MONTH}"
    r"|\d{4}[- :]?q[1-4]|q[1-4][- /]?\d{4}|\d{4}[年년] ?\d{1,2}[月월]"
)
_MONTH_DIGITS, _DAY_DIGITS = r"(?:0[1-9]|1[0-2])", r"(?:0[1-9]|[12]\d|3[01])"
COMPACT_DATE = rf"(?:1[89]|20)\d\d{_MONTH_DIGITS}(?:{_DAY_DIGITS}(?:\d{{4}}|\d{{6}})?)?"
COMPACT_IN_ERA = rf"(?:25[3-9]|0[89]|1[0-4])\d{_MONTH_DIGITS}{_DAY_DIGITS}"  # Buddhist, or of the Republic of China
DOTTED_MONTH = r"(?:0[1-9]|1[0-2])\.(?:19|20)\d\d|(?:19|20)\d\d\.(?:0[1-9]|1[0-2])"  # a number, unless headed as a date
_TIME = rf"(?:(?:t|,? |_| at )(?:{CLOCK}))?(?: ?(?:{ZONE}))?"
DATE = (
    rf"(?:{LETTER}+\.?,? )?(?:{_FULL_DATE})(?: \(?{LETTER}+\)?)?{_TIME}|{_PERIOD}"
    rf"|[a-z]+ {_MONTH} {_DAY} {CLOCK}(?: (?:{ZONE}))? \d{{4}}"
    rf"|\d{{8}}[t ](?:\d{{4}}|\d{{6}}|{CLOCK})(?: ?(?:{ZONE}))?"
)


def matches(cells: pa.Array, pattern: str) -> np.ndarray:
    """Return which cells match `pattern` as a whole, in any letter case."""
    if len(cells) > MANY and len(cells.take(spread(len(cells), MANY // 2)).unique()) < 0.4 * MANY:
        distinct = cells.dictionary_encode()  # A long table repeats its dates and names, which are then tried once.
        return matches(distinct.dictionary, pattern)[distinct.indices.to_numpy()]
    return pc.match_substring_regex(cells, f"(?i)^(?:{pattern})$").to_numpy(zero_copy_only=False)


def replaced(cells: pa.Array, pattern: str, replacement: str = "") -> pa.Array:
    """The cells with every match of a pattern replaced."""
    return pc.replace_substring_regex(cells, pattern, replacement)


def spread(count: int, most: int = 200) -> np.ndarray:
    """Up to `most` positions, spread evenly over `count`."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def tidied(cells: pa.Array) -> pa.Array:
    """Strip padding and a spreadsheet's quoting (="..." or '...), and make spaces, dashes and digits plain."""
    if np.frombuffer(cells.buffers()[2] or b"", np.uint8).max(initial=0) > 127:
        # Normalising would turn a footnote's raised digit into part of the number.
        texts = replaced(cells, r"[\p{Cf}\p{No}]").to_pylist()
        cells = pa.array([unicodedata.normalize("NFKC", text) for text in texts], cells.type)
        cells = replaced(replaced(cells, r"[\x{2010}-\x{2015}\x{2212}]", "-"), r"[\x{2018}\x{2019}]", "'")
    text = bytes(cells.buffers()[2] or b"")  # One search of all the text is far quicker than one for each cell.
    has_spaces = not text.isascii() or np.frombuffer(text, np.uint8).min(initial=255) <= ord(" ")
    if has_spaces:
        cells = pc.utf8_trim_whitespace(cells)
    if b"'" in text or b"=" in text or (has_spaces and any(mark in text for mark in (b"  ", b"\t", b"\n", b"\r"))):
        cells = replaced(replaced(cells, r"""^(?:="(.*)"|'(.*?)'?)$""", r"\1\2"), r"\s+", " ")
    return cells


@dataclass(frozen=True)
class Grid:
    """The cells of a file, in rows of any length.

    Row i is `cells[starts[i]:][:widths[i]]`, and `numbers[i]` is its row number in an editor.
    """

    cells: pa.Array
    starts: np.ndarray
    widths: np.ndarray
    numbers: np.ndarray
    separator: str | None = None

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, rows: slice | np.ndarray) -> Self:
        if isinstance(rows, np.ndarray) and rows.dtype == bool:
            if rows.all():
                return self
            rows = np.flatnonzero(rows)
        return replace(self, starts=self.starts[rows], widths=self.widths[rows], numbers=self.numbers[rows])

    def column(self, position: int) -> pa.Array:
        """One cell from each row; empty where the row is too short."""
        return self.cells.take(pa.array(self.starts + position, mask=self.widths <= position)).fill_null("")

    def row(self, position: int | np.integer) -> list[str]:
        """The cells of one row."""
        return self.cells.slice(self.starts[position], self.widths[position]).to_pylist()

    def sample(self) -> "Grid":
        """Enough rows, from all over the grid, to guess from."""
        return self[spread(len(self))]


class GridByColumns(Grid):
    """A grid whose `cells` are an array for each column, in which row i is at `starts[i]`.

    That is how Arrow reads a long file, and a whole column is then had without a copy.
    """

    def column(self, position: int) -> pa.Array:
        cells = self.cells[min(position, len(self.cells) - 1)]
        if len(self) > MANY and self._is_a_run and position < self._widest:
            return cells.slice(self.starts[0], len(self))
        return cells.take(pa.array(self.starts, mask=self.widths <= position)).fill_null("")

    def row(self, position: int | np.integer) -> list[str]:
        return [cells[self.starts[position]].as_py() for cells in self.cells[: self.widths[position]]]

    @cached_property
    def _is_a_run(self) -> bool:
        return bool(self.starts[-1] - self.starts[0] == len(self) - 1 and (self.starts[1:] > self.starts[:-1]).all())

    @cached_property
    def _widest(self) -> int:
        return int(self.widths.max())


def grid_of(rows: Iterable[tuple[int, Sequence[str]]], separator: str | None = None) -> Grid:
    """A grid from numbered rows, leaving out the empty ones."""
    cells, widths, numbers = [pa.array([], pa.large_string())], [np.zeros(0, int)], [np.zeros(0, int)]
    rows = iter(rows)
    while batch := list(islice(rows, 5000)):
        lists = pa.array([row for _, row in batch], pa.list_(pa.large_string()))
        cells.append(tidied(lists.flatten()))
        widths.append(np.diff(lists.offsets.to_numpy()))
        numbers.append(np.array([number for number, _ in batch]))
    flat, width = pa.concat_arrays(cells), np.concatenate(widths)
    ends = np.cumsum(width)
    length = np.r_[0, np.cumsum(pc.binary_length(flat).to_numpy())]
    return Grid(flat, ends - width, width, np.concatenate(numbers), separator)[length[ends] > length[ends - width]]


def grid_of_columns(
    columns: Iterable[list[pa.Array]], widths: np.ndarray, first: int, separator: str | None = None
) -> Grid:
    """A grid from columns of one length, each in pieces. Its rows are numbered from `first`."""
    rows = np.arange(len(widths) + first, dtype=np.int32)
    return GridByColumns(tuple(map(pa.concat_arrays, columns)), rows[: len(widths)], widths, rows[first:], separator)
