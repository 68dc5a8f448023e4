"""A file as a grid of text cells, and the shapes that a cell can have.

Cells stay in Arrow arrays, which are compact and whose patterns (RE2) run in linear time.
"""

import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from garchzoo.reading.eras import NAMED_YEAR
from garchzoo.reading.vocabulary import MONTHS

MISSING = (
    r"|[-._?*]+|[+-]?nan%?|nat|null|none|nil|missing|\\n|<na>|#?n[./]?[adv]\.?|#n/a .*|k\. ?a\.|no data|not available"
    r"|\(null\)|\$ ?-"
)
MANY = 50_000

LETTER = r"[^\x00-@\[-`{-\x7f]"  # or anything beyond ASCII: Unicode's class of letters is slow to compile
CODES = "usd|eur|gbp|gbx|jpy|chf|cad|aud|nzd|cny|rmb|hkd|sgd|inr|krw|sek|nok|dkk|pln|czk|huf|rub|try|brl|mxn|zar|usdt"
CURRENCY = rf"(?:[a-z]{{0,2}}[$£¥฿\x{{20a0}}-\x{{20bf}}]|{CODES}|kr\.?|fr\.|rs\.?|zł|kč|ft|tl|円|元|원|руб\.?)"  # noqa: RUF001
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
_MONTH = rf"(?:{'|'.join(sorted({name[:3] for name in MONTHS}))})[a-zçéû\x{{11f}}\x{{131}}\x{{15f}}\x{{430}}-\x{{44f}}]{{0,6}}\.?"
_DAY = r"\d{1,2}(?:st|nd|rd|th|er)?"
_GAP = r"(?:[-/., ]{0,2}| de )"
_FULL_DATE = (
    rf"(?:\d{{1,4}}|{NAMED_YEAR})(?: |[-/.] ?)\d{{1,2}}(?: |[-/.] ?)(?:\d{{4}}|\d{{1,2}})\.?"
    rf"|(?:{_DAY}{_GAP}{_MONTH}{_GAP}|{_MONTH}{_GAP}{_DAY}[-/., ]{{1,2}})(?:\d\d){{1,2}}"
    rf"|\d{{4}}{_GAP}{_MONTH}{_GAP}{_DAY}"
    rf"|(?:\d{{2,4}}|{NAMED_YEAR}) ?[年년] ?\d{{1,2}} ?[月월] ?\d{{1,2}} ?[日일]"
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
    if len(cells) > MANY and len(cells.take(spread(len(cells), MANY)).unique()) < 0.7 * MANY:
        distinct = cells.dictionary_encode()  # A long table repeats its dates and names, which are then tried once.
        return _each_matches(distinct.dictionary, pattern)[distinct.indices.to_numpy()]
    return _each_matches(cells, pattern)


def _each_matches(cells: pa.Array, pattern: str) -> np.ndarray:
    return pc.match_substring_regex(cells, f"(?i)^(?:{pattern})$").to_numpy(zero_copy_only=False)


def replaced(cells: pa.Array, pattern: str, replacement: str = "") -> pa.Array:
    """The cells with every match of a pattern replaced."""
    return pc.replace_substring_regex(cells, pattern, replacement)


def spread(count: int, most: int = 200) -> np.ndarray:
    """Up to `most` positions, spread evenly over `count`."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def tidied(cells: pa.Array) -> pa.Array:
    """Strip padding and a spreadsheet's quoting (="..." or '...), and make spaces, dashes and digits plain."""
    if not pc.all(pc.string_is_ascii(cells), min_count=0).as_py():
        # Normalising would turn a footnote's raised digit into part of the number.
        texts = replaced(cells, r"[\p{Cf}\p{No}]").to_pylist()
        cells = pa.array([unicodedata.normalize("NFKC", text) for text in texts], cells.type)
        cells = replaced(replaced(cells, r"[\x{2010}-\x{2015}\x{2212}]", "-"), r"[\x{2018}\x{2019}]", "'")
    cells = pc.utf8_trim_whitespace(cells)
    text = bytes(cells.buffers()[2] or b"")  # One search of all the text is far quicker than one for each cell.
    if any(mark in text for mark in (b"'", b"=", b"  ", b"\t", b"\n", b"\r")):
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

    def __getitem__(self, rows: slice | np.ndarray) -> "Grid":
        return Grid(self.cells, self.starts[rows], self.widths[rows], self.numbers[rows], self.separator)

    def column(self, position: int) -> pa.Array:
        """One cell from each row; empty where the row is too short."""
        if (self.widths > position).all():
            return self.cells.take(self.starts + position)
        return self.cells.take(pa.array(self.starts + position, mask=self.widths <= position)).fill_null("")

    def row(self, position: int | np.integer) -> list[str]:
        """The cells of one row."""
        return self.cells.slice(self.starts[position], self.widths[position]).to_pylist()

    def sample(self) -> "Grid":
        """Enough rows, from all over the grid, to guess from."""
        return self[spread(len(self))]


def grid_of(rows: Iterable[tuple[int, Sequence[str]]], separator: str | None = None) -> Grid:
    """A grid from numbered rows, leaving out the empty ones."""

    def batches() -> Iterator[tuple[np.ndarray, pa.Array]]:
        remaining = iter(rows)
        while batch := list(islice(remaining, 5000)):
            yield (
                np.array([number for number, _ in batch]),
                pa.array([row for _, row in batch], pa.list_(pa.large_string())),
            )

    return grid_of_lists(batches(), separator)


def grid_of_lists(batches: Iterable[tuple[np.ndarray, pa.Array]], separator: str | None) -> Grid:
    """The same from batches of rows: their numbers, and an Arrow array with a list of cells for each."""
    cells, widths, numbers = [pa.array([], pa.large_string())], [np.zeros(0, int)], [np.zeros(0, int)]
    is_filled = [np.zeros(0, bool)]
    for own_numbers, lists in batches:
        cells.append(tidied(lists.flatten()))
        edges, length = lists.offsets.to_numpy(), np.r_[0, np.cumsum(pc.binary_length(cells[-1]).to_numpy())]
        widths.append(np.diff(edges))
        numbers.append(own_numbers)
        is_filled.append(np.diff(length[edges]) > 0)
    width, kept = np.concatenate(widths), np.concatenate(is_filled)
    grid = Grid(pa.concat_arrays(cells), np.cumsum(width) - width, width, np.concatenate(numbers), separator)
    return grid if kept.all() else grid[kept]
