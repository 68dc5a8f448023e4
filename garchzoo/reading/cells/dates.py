"""Read dates and times written as text. One order of day, month and year must serve the whole column."""

import datetime
import re
from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from garchzoo.exceptions import InputError, spelled
from garchzoo.reading.cells import eras
from garchzoo.reading.cells.grid import CLOCK, COMPACT_IN_ERA, DATE, DOTTED_MONTH, ZONE, matches, replaced
from garchzoo.reading.cells.vocabulary import MONTH_NAMES, MONTHS, THAI_MONTHS
from garchzoo.reading.options import DAY_ORDER, Options
from garchzoo.reading.wording import quoted

UNIT = "datetime64[us]"
MICROSECONDS = {"day": 86_400_000_000, "minute": 60_000_000}
EPOCH = datetime.date(1970, 1, 1).toordinal()
SPLIT = rf"^(?P<date>.*?)(?:(?:t|,? |_| at )(?P<clock>{CLOCK})(?: ?(?P<zone>{ZONE}))?)?$"
FIRST = {"dmy": "day", "mdy": "month", "ymd": "year"}
ORDERS = {None: ("dmy", "mdy", "ymd"), True: ("dmy",), False: ("mdy",)}


class AmbiguousDatesError(InputError):
    """Dates such as `example` are valid with the day first and with the month first."""

    def __init__(self, example: str, remedy: str) -> None:
        super().__init__(f"In dates such as {quoted(example)} the day or the month may come first. {remedy}")
        self.example, self.remedy = example, remedy

    def __reduce__(self) -> tuple[type, tuple[str, str]]:
        return type(self), (self.example, self.remedy)


def parse(cells: pa.Array, options: Options, notes: list[str]) -> np.ndarray:
    """Read cells as dates and times. A cell that is not a date gives NaT."""
    # Long files repeat their dates, so each is read only once.
    distinct = cells.dictionary_encode()
    if options.date_format:
        return _by_format(distinct.dictionary, options.date_format)[distinct.indices.to_numpy()]
    return _parse_distinct(distinct.dictionary, options, notes)[distinct.indices.to_numpy()]


def _parse_distinct(cells: pa.Array, options: Options, notes: list[str]) -> np.ndarray:
    cells = pc.replace_substring(pc.utf8_lower(cells), "\N{LATIN SMALL LETTER DOTLESS I}", "i")
    if matches(cells, r".*[\x{e01}-\x{e2e}].*").any():
        for thai, names in zip(THAI_MONTHS, MONTH_NAMES, strict=True):
            cells = replaced(cells, rf"^(\d\d?)[- ]?(?:{thai})[- ]?(\d{{4}})", rf"\1 {names.split()[0]} \2")
    if matches(cells, r"\d{8}[t ]?\d{4}.*").any():
        cells = replaced(replaced(cells, r"^(\d{8})[t ]?(\d\d)(\d\d)", r"\1 \2:\3"), r"( \d\d:\d\d)(\d\d)", r"\1:\2")
    if matches(cells, r".*:\d\d.* \d{4}").any():  # the year after the time, as C and Java write it
        cells = replaced(cells, r"^(.*?) (\d+:\d\d.*) (\d{4})$", r"\1 \3 \2")
    date, clock, zone = pc.extract_regex(cells, SPLIT).flatten()
    distinct = date.dictionary_encode()
    days = _days(distinct.dictionary, options.dayfirst, notes)[distinct.indices.to_numpy()]
    times, offsets = _each(clock, _time_of_day), _each(zone, _offset)
    is_intraday = len(distinct.dictionary) < 0.9 * len(cells) and len(np.unique(times)) > 1
    if is_intraday and len(np.unique(offsets)) > 1:
        notes.append("converted the times to UTC")
        times = times - offsets
    valid = np.isfinite(days + times)
    moments = np.full(len(cells), np.datetime64("NaT", "us"), UNIT)
    moments[valid] = (days[valid].astype(np.int64) * MICROSECONDS["day"] + times[valid].astype(np.int64)).view(UNIT)
    return moments


def run_one_way(moments: np.ndarray) -> bool:
    """Whether the dates rise all through or fall all through, and so never repeat."""
    return bool((moments[1:] > moments[:-1]).all() or (moments[1:] < moments[:-1]).all())


def _each(cells: pa.Array, read: Callable[[str], float]) -> np.ndarray:
    distinct = cells.dictionary_encode()
    return np.array([read(text) for text in distinct.dictionary.to_pylist()], float)[distinct.indices.to_numpy()]


def _by_format(cells: pa.Array, date_format: str) -> np.ndarray:
    try:
        moments = pd.to_datetime(cells.to_pylist(), format=date_format, errors="coerce", utc=True)
    except (ValueError, TypeError, re.error) as error:
        raise InputError(f"{spelled('date_format')} must be a format such as '%d/%m/%Y': {error}.") from None
    return moments.tz_localize(None).to_numpy().astype(UNIT)


def _time_of_day(text: str) -> float:
    if not text:
        return 0
    hour, minute, second = [*map(float, re.findall(r"\d+(?:\.\d+)?", text.replace(",", "."))), 0][:3]
    if "m" in text:
        hour = hour % 12 + 12 * ("p" in text) if hour <= 12 else np.nan
    valid = minute < 60 and second < 61 and (hour, minute, second) <= (24, 0, 0)
    return round((hour * 3600 + minute * 60 + second) * 1e6) if valid else np.nan


def _offset(text: str) -> float:
    found = re.search(r"([+-])(\d\d?):?(\d\d)?$", text)
    return int(found[1] + "1") * (int(found[2]) * 60 + int(found[3] or 0)) * MICROSECONDS["minute"] if found else 0


def _days(cells: pa.Array, dayfirst: bool | None, notes: list[str]) -> np.ndarray:
    """Days since 1970, in the order of day, month and year that fits the most cells."""
    texts = cells.to_pylist()
    shaped = matches(cells, rf"{DATE}|{DOTTED_MONTH}|\d{{4}}|\d{{6}}|\d{{8}}|{COMPACT_IN_ERA}")
    whole = matches(
        cells,
        r".*\d\D+\d+\D+\d.*|.*\d\D*[a-z]{3}.*\d|.*[a-z]{3}\D*\d+\D+\d.*|\d{7,8}|.*元.*|\d+\W*[^\x00-\x7f]{2}\D*\d+",
    )
    if whole.sum() > shaped.sum() / 2:
        shaped &= whole  # among days, a month alone is a date cut short
    fields = [_fields(eras.with_common_year(text)) if fits else [] for text, fits in zip(texts, shaped, strict=True)]
    fields = eras.in_common_era(fields, notes)
    readings = _best({order: np.array([_day(parts, order) for parts in fields], float) for order in ORDERS[dayfirst]})
    order, days = next(iter(readings.items()))
    differ = np.flatnonzero(np.nan_to_num(days) != np.nan_to_num(readings.get("mdy", days)))
    if differ.size and "." not in texts[differ[0]]:  # with dots, the day comes first by custom
        raise AmbiguousDatesError(texts[differ[0]], f"Pass {DAY_ORDER}.")
    if any(len(parts) == 3 and len(parts[0]) <= 2 and "".join(parts).isdigit() for parts in fields):
        notes.append(f"{'assumed' if differ.size else 'read'} dates {FIRST[order]} first")
    return days


def _best(readings: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Keep the year-first reading if it clearly fits best, and otherwise those that give the most valid dates."""
    dates = {order: days[np.isfinite(days)] for order, days in readings.items()}
    most = max(map(len, dates.values()))
    # Mistaking the day for a two-digit year scatters the dates over decades.
    steps = {
        order: np.abs(np.diff(days)).sum() / max(len(days), 1) if len(days) >= 0.8 * most else np.inf
        for order, days in dates.items()
    }
    if steps.pop("ymd", np.inf) < 0.75 * min(steps.values()):
        return {"ymd": readings["ymd"]}
    most = max(len(dates[order]) for order in steps)
    return {order: readings[order] for order in steps if len(dates[order]) == most}


def _fields(text: str) -> list[str]:
    """The numbers and the month's name in a date; a month or a quarter stands for its first day."""
    if quarter := re.search(r"q([1-4])", text):
        return [re.sub(r"\D", "", text.replace(quarter[0], "")), str(3 * int(quarter[1]) - 2), "1"]
    if text.isdigit():
        if re.fullmatch(COMPACT_IN_ERA, text):
            return [text[:-4], text[-4:-2], text[-2:]]
        if len(text) == 8 and not re.match(r"(1[89]|20)\d\d(0[1-9]|1[0-2])", text):
            return [text[:2], text[2:4], text[4:]]
        return [text[:4], text[4:6] or "1", text[6:] or "1"]
    parts = [part for part in re.findall(r"\d+|[^\W\d]+", text) if part.isdigit() or part in MONTHS]
    if len(parts) == 4 and parts[0] in MONTHS:  # "mar" is also Tuesday in three languages
        parts = parts[1:]
    if len(parts) == 2:
        year, month = parts if len(parts[0]) == 4 and parts[0].isdigit() else parts[::-1]
        return [str(_year(year)), month, "1"] if year.isdigit() else []
    return parts


def _day(parts: list[str], order: str) -> float:
    if len(parts) != 3:
        return np.nan
    if parts[0] in MONTHS:
        order = "mdy"
    elif len(parts[0]) == 4:
        order = "ymd"
    elif parts[1] in MONTHS and (order == "mdy" or len(parts[2]) == 4):
        order = "dmy"
    year, month, day = (parts[order.index(letter)] for letter in "ymd")
    try:
        return datetime.date(_year(year), MONTHS.get(month) or int(month), int(day)).toordinal() - EPOCH
    except ValueError:
        return np.nan


def _year(text: str) -> int:
    """Expand a two-digit year to the latest such year up to next year. Return 0 for text that is not a year."""
    if len(text) != 2:
        return int(text) if len(text) == 4 else 0
    latest = datetime.date.today().year + 1
    return latest - (latest - int(text)) % 100
