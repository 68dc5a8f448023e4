"""Find the columns that give each row's date and time."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from garchzoo.exceptions import InputError, spelled
from garchzoo.reading.cells import dates, vocabulary
from garchzoo.reading.cells.grid import (
    CLOCK,
    COMPACT_DATE,
    COMPACT_IN_ERA,
    DATE,
    DOTTED_MONTH,
    MISSING,
    NUMBER,
    ZONE,
    matches,
    replaced,
)
from garchzoo.reading.layout.columns import UNKNOWN, named, rank
from garchzoo.reading.layout.headings import Column
from garchzoo.reading.layout.stacks import is_named_as_asset
from garchzoo.reading.options import NO_DATES, Options
from garchzoo.reading.wording import quoted

UNIX_TIME = r"-?\d{8,19}(?:\.\d+)?(?:e0)?"
RECENT_UNIX_TIME = r"(?:[6-9]|1\d)\d{8}(?:\d{3}){0,3}(?:\.0+)?"
COUNT = r"-?\d+(?:[.,]\d+)?(?:e[+-]?\d+)?"
DATE_WORDS = {"date", "datetime", "timestamp", "datum", "fecha"}
SPREADSHEET_DAYS = (10_000, 73_000)  # 1927 to 2099
SPREADSHEET_EPOCH = 25_569


@dataclass(frozen=True)
class Timeline:
    """When each row happened.

    Attributes:
        moments: Each row's date and time, which is NaT where the cell is empty. None if the file has no dates.
        newest_first: Whether the rows of a file without dates run backwards.
        columns: The columns that hold dates or times, and so are not values.
    """

    moments: np.ndarray | None = None
    newest_first: bool = False
    columns: list[Column] = field(default_factory=list)


def find(columns: list[Column], options: Options, notes: list[str]) -> Timeline:
    """The dates of the rows, where there are any."""
    if options.date_column is False:
        return Timeline(None, options.newest_first, [c for c in columns if c.share(f"{DATE}|{COMPACT_DATE}") > 0.9])
    if options.date_column is not None:
        used = named(columns, options.date_column, "date_column")[:1]
    else:
        used = _calendar_parts(columns) or _date_column(columns, options)
    if not used:
        return _undated(columns, options, notes)
    cells = _joined([column.cells for column in used], "-")
    if len(used) == 1 and not options.date_format and used[0].share(COUNT) > 0.9:
        if _is_count(used[0]):
            return _from_counts(used[0], options, notes)
        cells = replaced(cells, r"\.0+$")
        if matches(cells, COMPACT_DATE).mean() <= 0.9:  # six digits are three fields, unless a year and a month
            cells = replaced(cells, r"^(\d\d)(\d\d)(\d\d)$", r"\1-\2-\3")
    if not options.date_format and _is_taiwanese(used[0], columns):
        notes.append("assumed that the years are those of the Republic of China, as the headings are Taiwan's")
        cells = replaced(cells, r"^\d", r"民國\0")
    if used[0].share(f".*{CLOCK}.*") < 0.5 or used[0].share(".* 00:00:00") == 1:
        others = [column for column in columns if column not in used]
        clock = _hour_columns(others) or _clock_column(others)
        if clock and not options.date_format:
            cells, used = _joined([replaced(cells, " 00:00:00$"), _clock_text(clock)], " "), [*used, *clock]
    moments = dates.parse(cells, options, notes)
    _refuse_unread(used[0], cells, np.isnat(moments), options)
    return Timeline(moments, columns=used)


def _is_taiwanese(column: Column, columns: list[Column]) -> bool:
    """Whether dates such as 98/01/05, which could be in 1998 or in 2009, stand under traditional Chinese headings."""
    return any(set(each.name) & set("盤價") for each in columns) and column.share(r"[6-9]\d/\d\d/\d\d") == 1


def _undated(columns: list[Column], options: Options, notes: list[str]) -> Timeline:
    clock = next((column for column in columns[:50] if column.share(CLOCK) > 0.9), None)
    if clock is None:
        notes.append(f"found no dates and assumed {'newest' if options.newest_first else 'oldest'} first")
        return Timeline(None, options.newest_first)
    times = dates.parse(replaced(clock.cells[:10_000], r"^(\d)", r"1970-01-01 \1"), Options(), [])
    backwards = (times[1:] < times[:-1]).sum() > (times[1:] > times[:-1]).sum()
    notes.append(f"found no dates and took the order from {quoted(clock.name)}")
    return Timeline(None, options.newest_first or bool(backwards), [clock])


def _joined(parts: list[pa.Array], separator: str) -> pa.Array:
    if len(parts) == 1:
        return parts[0]
    return pc.utf8_trim(pc.binary_join_element_wise(*parts, pa.scalar(separator, parts[0].type)), separator)


def _is_named_date(column: Column) -> bool:
    """Whether a column's name says that it holds dates. "Trade date" does, but "10 year" and "Day high" do not."""
    return bool(column.words & {*DATE_WORDS, "time"} or set(map(vocabulary.plain, column.labels)) & vocabulary.DATE)


def _calendar_parts(columns: list[Column]) -> list[Column]:
    """Columns of years, months and perhaps days, in a file without whole dates."""
    by_name = {vocabulary.plain(column.name): column for column in columns}
    if any(column.share(DATE) > 0.5 or column.share(COMPACT_DATE) > 0.9 for column in columns[:50]):
        return []
    for names in (("year", "month", "day"), ("yyyy", "mm", "dd"), ("jahr", "monat", "tag")):
        if names[0] in by_name and names[1] in by_name:
            return [by_name[name] for name in names if name in by_name]
    return []


def _date_column(columns: list[Column], options: Options) -> list[Column]:
    """Find the likeliest column of dates.

    A column that should hold dates is chosen even if it cannot be read, as ignoring it could reverse the series.
    """
    if len(columns) < 2:
        return []
    called = [column for column in columns if _is_named_date(column)]
    searches: list[tuple[list[Column], Callable[[Column], bool]]] = [
        (columns, lambda column: column.share(DATE) > 0.5 or column.share(COMPACT_DATE + r"(?:\.0)?") > 0.9),
        (called, lambda column: column.share(RECENT_UNIX_TIME) > 0.9),
        (called, _could_order),
        (columns, lambda column: column.share(COMPACT_IN_ERA) == 1 and _is_monotonic(column)),
        (
            columns,
            lambda column: column.share(RECENT_UNIX_TIME) > 0.9 and _is_monotonic(column) and _could_be_time(column),
        ),
        (columns[:1], lambda column: bool(options.date_format) or _is_strange_date(column)),
    ]
    for candidates, test in searches:
        if found := list(filter(test, candidates)):
            varied = [column for column in found if variety(column) >= 0.9 * max(map(variety, found))]
            return [min(varied, key=lambda column: column not in called)]
    return []


def _could_be_time(column: Column) -> bool:
    """Whether the heading allows it. A total of shares or of money can rise through the same numbers as a clock."""
    return column.position == 0 or (rank(column) >= UNKNOWN and not column.words & vocabulary.QUANTITY)


def is_count_of_time(column: Column) -> bool:
    """Whether a column runs in order through Unix times or, under a heading for dates, a spreadsheet's day numbers."""
    is_day = _is_named_date(column) and column.share(r"[1-6]\d{4}(?:\.\d+)?") == 1
    return (is_day or column.share(RECENT_UNIX_TIME) > 0.9) and _is_monotonic(column)


def _is_strange_date(column: Column) -> bool:
    digits = min(column.share(r".*\d\D+\d.*"), column.share(r"(?:\D*\d){4}.*"))
    return digits > 0.9 and variety(column) > 0.9 and column.share(f"{CLOCK}|{NUMBER}") < 0.5


def _could_order(column: Column) -> bool:
    if column.share(r".*\d.*") < 0.5 or column.share(CLOCK) > 0.5:
        return False
    in_digits = column.share(rf"\d{{5,8}}|{DOTTED_MONTH}") > 0.9
    return bool(column.words & DATE_WORDS) or column.share(COUNT) < 0.9 or in_digits or _is_monotonic(column)


def variety(column: Column) -> float:
    return len(column.sample.unique()) / max(len(column.sample), 1)


def _counts(cells: pa.Array) -> np.ndarray:
    shaped = pc.if_else(matches(cells, COUNT), cells, pa.scalar(None, cells.type))
    return replaced(shaped, ",", ".").cast(pa.float64()).to_numpy(zero_copy_only=False)


def _is_monotonic(column: Column) -> bool:
    """Whether the column runs one way, all through or, as in a long table, at first."""
    for cells in (column.sample, column.body[:200].column(column.position)):
        steps = np.diff(_counts(cells))
        steps = steps[np.abs(steps) > 0] if len(cells.unique()) > 10 else steps
        if steps.size and max((steps > 0).mean(), (steps < 0).mean()) > 0.9:
            return True
    return False


def _is_count(column: Column) -> bool:
    """Whether a column of numbers counts seconds, days or rows, rather than spelling dates in digits."""
    spelt = rf"(?:{COMPACT_DATE}|{COMPACT_IN_ERA}|\d\d[01]\d[0-3]\d|[0-3]\d[0-3]\d(?:19|20)\d\d)(?:\.0)?"
    years = column.share(r"(?:1[6-9]|20)\d\d") == 1 and bool(column.words & {"year", "jahr"}) and variety(column) == 1
    return column.share(spelt) <= 0.9 and column.share(DOTTED_MONTH) < 1 and not years


def _from_counts(column: Column, options: Options, notes: list[str]) -> Timeline:
    counts = _counts(column.cells)
    typical, low, high = np.nanmedian(np.abs(counts)), np.nanmin(counts), np.nanmax(counts)
    if column.share(UNIX_TIME) > 0.9:
        notes.append("read the dates as Unix time")
        # The unit can change within a file. Each cell shows its own, unless the dates are near 1970.
        sizes = counts if column.share(RECENT_UNIX_TIME) == 1 and low > 6e8 else typical
        units = np.searchsorted([1e10, 1e13, 1e16], sizes)
        notes += ["allowed for a change in its unit"] * bool(np.ptp(np.where(np.isnan(counts), units.min(), units)))
        microseconds = counts * 1e6 / 1000.0**units
    elif SPREADSHEET_DAYS[0] < low and high < SPREADSHEET_DAYS[1] and vocabulary.plain(column.name) != "time":
        notes.append("read the dates as spreadsheet day numbers")
        microseconds = np.round((counts - SPREADSHEET_EPOCH) * 86_400) * 1e6
    else:
        steps = np.diff(counts[~np.isnan(counts)])
        if not ((steps >= 0).all() or (steps <= 0).all()):
            raise InputError(
                f"Column {quoted(column.name)} holds neither dates nor numbers in order. Name the dates with "
                f"{spelled('date_column')} or {spelled('date_format')}, or pass {NO_DATES}."
            )
        notes.append(f"found no dates and took the order from {quoted(column.name)}")
        return Timeline(None, options.newest_first or bool(steps.sum() < 0), [column])
    valid = np.abs(microseconds) < 1e17
    _refuse_unread(column, column.cells, ~valid, options)
    moments = np.where(valid, microseconds, 0).round().astype(np.int64).view(dates.UNIT)
    return Timeline(np.where(valid, moments, np.datetime64("NaT", "us")), columns=[column])


def _hour_columns(columns: list[Column]) -> list[Column]:
    """A column of whole hours, known by its heading or by holding all 24, and any column of minutes after it."""
    for column, after in itertools.pairwise([*columns[:50], None]):
        if column is not None and column.share(r"[01]?\d|2[0-4]") == 1:
            hours = {int(cell) for cell in column.cells[:2000].unique().to_pylist() if cell.isdigit()}
            is_headed = column.words & vocabulary.HOUR or (column.words and column.words <= vocabulary.TIME)
            if is_headed or (len(hours) == 24 and rank(column) == UNKNOWN and not is_named_as_asset(column)):
                return [column, after] if after is not None and after.words & {"minute", "min"} else [column]
    return []


def _clock_column(columns: list[Column]) -> list[Column]:
    for column in columns[:50]:
        in_digits = column.words and column.words <= vocabulary.TIME and column.share(r"\d{1,6}") == 1
        if in_digits or column.share(rf"{CLOCK}(?: ?(?:{ZONE}))?") > 0.9:
            return [column]
    return []


def _clock_text(columns: list[Column]) -> pa.Array:
    column, *minutes = columns
    if column.share(r"\d+") < 1:
        return column.cells
    if column.share(r"\d\d?") == 1:
        later = pc.utf8_lpad(minutes[0].cells, 2, "0") if minutes else replaced(column.cells, r"^.+$", "00")
        return _joined([column.cells, later], ":")
    length = 4 if column.share(r"\d{1,4}") == 1 else 6
    return replaced(replaced(pc.utf8_lpad(column.cells, length, "0"), r"(\d\d)", r"\1:"), ":$")


def _refuse_unread(column: Column, cells: pa.Array, unread: np.ndarray, options: Options) -> None:
    rows = np.flatnonzero(unread)[~matches(cells.filter(unread), MISSING)]
    if rows.size:
        order = "" if options.dayfirst is None else f" with the {'day' if options.dayfirst else 'month'} first"
        raise InputError(
            f"Row {column.body.numbers[rows[0]]} has {quoted(cells[rows[0]].as_py())} in column {quoted(column.name)}, "
            f"which is not a date{order or ' like the others'}. Correct it, give the spelling with "
            f"{spelled('date_format')}, or pass {NO_DATES}."
        )
