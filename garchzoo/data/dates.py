"""Turn every kind of time index into a DatetimeIndex or a PeriodIndex, and leave other labels as they are.

Text may be in any format that the file reader knows. `datetime.date` objects, Arrow's dates and timestamps, and
categories are taken as they are. Numbers are dates if all have the form YYYYMMDD, or all YYYYMM. Times whose UTC offset
changes are read as local times, or in UTC if those would be out of order. A MultiIndex gives its date level, or its
year, month and day, with any time of day.
"""

import contextlib
from typing import Literal, TypeAlias, TypeGuard

import numpy as np
import pandas as pd
import pyarrow as pa

from garchzoo.exceptions import InputError
from garchzoo.reading.cells import dates as written
from garchzoo.reading.cells.grid import CLOCK, COMPACT_DATE, matches, spread
from garchzoo.reading.cells.vocabulary import DATE, MONTHS, letters_of
from garchzoo.reading.options import Options

Dates: TypeAlias = pd.DatetimeIndex | pd.PeriodIndex

OFFSET = r" ?(?:Z|[+-]\d\d:?\d\d)"
WITH_OFFSET = rf"\d{{4}}-\d\d-\d\d[T ]{CLOCK}{OFFSET}"
SAMPLE = 200
CONVERT = "Convert them with pd.to_datetime(dates, dayfirst=True), or with dayfirst=False."
CLOCK_LEVELS: dict[str, Literal["h", "min", "s"]] = {"hour": "h", "minute": "min", "second": "s"}


def is_dated(index: pd.Index) -> TypeGuard[Dates]:
    return isinstance(index, Dates)


def wall_clock(index: pd.Index) -> pd.DatetimeIndex:
    """Return dates in local time, without a time zone. A period is replaced by its start."""
    return index.to_timestamp() if isinstance(index, pd.PeriodIndex) else pd.DatetimeIndex(index).tz_localize(None)


def label_text(label: object) -> str:
    return str(label).removesuffix(" 00:00:00")


def day_text(index: pd.Index, position: int) -> str:
    return label_text(index[position]) if is_dated(index) else f"day {index[position]}"


def time_index(index: pd.Index, after: pd.Index | None = None) -> pd.Index:
    """The dates that `index` holds, or `index` itself if its labels are not dates.

    Text is read as in a file, so 01/02/2010 is refused unless other labels show whether it is in January. `after` is
    the index of the series that these labels continue, whose calendar may show that too.
    """
    if is_dated(index) or index.empty:
        return index
    if isinstance(index, pd.MultiIndex):
        return _from_levels(index, after)
    dates = _from_labels(index, after)
    if dates is None:
        return index
    if dates.hasnans:
        position = int(np.flatnonzero(dates.isna())[0])
        raise InputError(
            f"The index holds dates, but its label {index[position]!r} at position {position} is not one. "
            "Correct it or drop that row."
        )
    return dates.rename(index.name)


def on_its_dates(table: pd.DataFrame, after: pd.Index | None = None) -> pd.DataFrame:
    """The table with its `time_index`. If its labels are not dates, a column of dates takes their place.

    That is the first column, or one with a name such as "Date", as in Polars or after pd.read_csv.
    """
    if not is_dated(index := time_index(table.index, after)) and table.shape[1] > 1:
        for place, (name, column) in enumerate(table.items()):
            is_named = letters_of(name) in DATE
            if (is_named or place == 0) and is_dated(dates := time_index(pd.Index(column), after)):
                return table.iloc[:, np.arange(table.shape[1]) != place].set_axis(dates)
    return table.set_axis(index)


def fitted_index(index: pd.Index) -> pd.Index:
    """The `time_index` of a fit. One from release 0.2.0 may have unreadable dates, and its days are then numbered."""
    try:
        return time_index(index)
    except InputError:
        return pd.RangeIndex(len(index))


def _from_labels(index: pd.Index, after: pd.Index | None) -> pd.Index | None:
    if isinstance(index, pd.CategoricalIndex):
        index = pd.Index(index.to_numpy())
    if isinstance(index, pd.IntervalIndex):
        return index.right if is_dated(index.right) else None
    if is_dated(index):
        return index
    if index.dtype.kind in "iuf":
        return _from_numbers(index)
    labels = index.astype(object)
    kind = pd.api.types.infer_dtype(labels.dropna())
    if kind == "period":
        return pd.PeriodIndex(labels)
    if kind == "integer":
        return None if labels.hasnans else _from_numbers(labels)
    if kind in ("date", "datetime", "datetime64"):
        if len({str(getattr(label, "tzinfo", None)) for label in labels.dropna()}) == 1:
            return pd.DatetimeIndex(labels.where(labels.notna(), pd.NaT))
        kind = "mixed"
    if kind not in ("string", "mixed"):
        return None
    # A few labels show whether a long index is worth reading whole.
    with contextlib.suppress(written.AmbiguousDatesError):
        if len(labels) > SAMPLE and _from_text(labels[spread(len(labels), SAMPLE)], after) is None:
            return None
    return _from_text(labels, after)


def _from_numbers(index: pd.Index) -> pd.Index | None:
    """Numbers are dates only if every one of them reads as YYYYMMDD, or every one as YYYYMM."""
    if index.hasnans:
        return None
    for scale, layout in ((100, "%Y%m"), (10**4, "%Y%m%d"), (10**8, "%Y%m%d%H%M"), (10**10, "%Y%m%d%H%M%S")):
        if 1800 * scale < index.min() and index.max() < 2100 * scale and not (index.to_numpy() % 1).any():
            dates = pd.to_datetime(index.astype("int64").astype(str), format=layout, errors="coerce")
            return None if dates.hasnans else dates
    return None


def _from_text(labels: pd.Index, after: pd.Index | None) -> pd.Index | None:
    """Read text as dates if most of it can be read so. The other labels become NaT."""
    labels = pd.Index([" ".join(str(label).split()) for label in labels])
    cells = pa.array(labels.tolist(), pa.string())
    if matches(cells, WITH_OFFSET).all():
        return _with_offsets(labels)
    if matches(cells, r"\d{4}-\d\d-\d\d/\d{4}-\d\d-\d\d").all():  # a week, as pandas writes it
        return pd.to_datetime(labels.str[:10], format="%Y-%m-%d", errors="coerce")
    if matches(cells, r"\d{4}-W\d\d").all():
        return pd.to_datetime(labels + "-1", format="%G-W%V-%u", errors="coerce")
    if (matches(cells, r"[\d.]+") & ~matches(cells, rf"{COMPACT_DATE}|\d+\.\d+\.\d+\.?")).any():
        return None
    if matches(cells, r"\d+").all():
        return _from_numbers(labels.astype("int64"))
    try:
        dates = pd.DatetimeIndex(written.parse(cells, Options(), []))
    except written.AmbiguousDatesError as error:
        readings = [pd.DatetimeIndex(written.parse(cells, Options(dayfirst=first), [])) for first in (False, True)]
        dates = readings[0]
        if np.mean(dates.notna()) > 0.5:
            if len(fitting := _following(readings, after)) != 1:
                raise written.AmbiguousDatesError(error.example, CONVERT) from None
            dates = fitting[0]
    return dates if np.mean(dates.notna()) > 0.5 else None


def _following(readings: list[pd.DatetimeIndex], after: pd.Index | None) -> list[pd.DatetimeIndex]:
    """The readings that go on from the dates `after` by steps like theirs, or else those that overlap their end."""
    if after is None or not is_dated(after) or len(after) < 2:
        return []
    past = wall_clock(after[-100:]).to_numpy()
    shortest, longest = np.diff(past).min() / 2, 2 * np.diff(past).max()
    steps = [np.diff(dates.to_numpy()) for dates in readings]
    near = [
        dates
        for dates, own in zip(readings, steps, strict=True)
        if abs(dates[0] - past[-1]) <= longest and ((shortest <= own) & (own <= longest)).all()
    ]
    return [dates for dates in near if dates[0] > past[-1]] or near


def _with_offsets(labels: pd.Index) -> pd.Index:
    """Where the offset from UTC changes, as with summer time, the local clock is kept unless it upsets the order."""
    instants = pd.to_datetime(labels, format="ISO8601", utc=True, errors="coerce")
    local = pd.to_datetime(labels.str.replace(f"{OFFSET}$", "", regex=True), format="ISO8601", errors="coerce")
    if instants.hasnans:
        return instants
    if (local - instants.tz_localize(None)).nunique() == 1:
        return instants.tz_convert(pd.Timestamp(labels[0]).tz)
    return local if np.array_equal(np.sign(np.diff(local.asi8)), np.sign(np.diff(instants.asi8))) else instants


def _from_levels(index: pd.MultiIndex, after: pd.Index | None) -> pd.Index:
    """The dates in a level or in levels of year, month and day, plus any time of day. Other levels are dropped."""
    levels = {number: index.get_level_values(number) for number in range(index.nlevels)}
    dated = {number: found for number, level in levels.items() if is_dated(found := time_index(level, after))}
    dates: pd.Index | None
    if dated:
        finest = max(dated, key=lambda number: dated[number].nunique())
        dates, used = dated[finest], [finest]
    else:
        dates, used = _from_year_and_month(levels)
    others = {number: level for number, level in levels.items() if number not in used and level.nunique() > 1}
    if dates is None:
        for number, level in others.items():
            if pd.api.types.infer_dtype(level) in ("string", "categorical") and not index.droplevel(number).is_unique:
                raise _stacked(level, number)
        return index
    for number, level in list(others.items()):
        if not dates.is_unique and (clock := _time_of_day(level)) is not None:
            dates = (dates.to_timestamp() if isinstance(dates, pd.PeriodIndex) else dates) + clock
            del others[number]
    for number, level in others.items():
        groups = pd.Series(dates).groupby(level.to_numpy(), sort=False)
        overlap = (groups.min().sort_values().to_numpy()[1:] <= groups.max().sort_values().to_numpy()[:-1]).any()
        if overlap and not (dates.is_unique and (dates.is_monotonic_increasing or dates.is_monotonic_decreasing)):
            raise _stacked(level, number)
    return dates


def _stacked(level: pd.Index, number: int) -> InputError:
    """Build the error for an index that holds several series, one for each label of `level`."""
    name, labels = number if level.name is None else level.name, level.unique().tolist()
    listing = ", ".join(map(repr, labels[:4])) + (", ..." if len(labels) > 4 else "")
    return InputError(
        f"The index stacks {len(labels)} series in its level {name!r}: {listing}. Pick one with "
        f"y.xs({labels[0]!r}, level={name!r}), or fit them all with gz.fit_many(y.unstack({name!r})). "
        "If they are one series, pass y.to_numpy()."
    )


def _from_year_and_month(levels: dict[int, pd.Index]) -> tuple[pd.Index | None, list[int]]:
    """Build dates from levels of year, month and day, and say which levels were used.

    A level is recognised by its name, or else by its position and its values.
    """
    named = {str(level.name).lower(): number for number, level in levels.items()}
    years = [number for number, level in levels.items() if _is_between(level, 1800, 2100)]
    if not years:
        return None, []
    year = named["year"] if named.get("year") in years else years[0]
    month = named.get("month", named.get("quarter", year + 1))
    if month not in levels or named.get("week") == month:
        return None, []
    months = pd.Index([MONTHS.get(str(label).lower(), label) for label in levels[month]])
    if named.get("quarter") == month and _is_between(months, 1, 4):
        months = 3 * months - 2
    if not _is_between(months, 1, 12):
        return None, []
    day = named.get("day", month + 1)
    has_days = day in levels and _is_between(levels[day], 1, 31)
    parts = pd.DataFrame({"year": levels[year], "month": months, "day": levels[day] if has_days else 1})
    with contextlib.suppress(ValueError):
        return pd.DatetimeIndex(pd.to_datetime(parts)), [year, month, day] if has_days else [year, month]
    return None, []


def _is_between(level: pd.Index, low: int, high: int) -> bool:
    return level.dtype.kind in "iu" and low <= level.min() and level.max() <= high


def _time_of_day(level: pd.Index) -> pd.TimedeltaIndex | None:
    if isinstance(level, pd.TimedeltaIndex):
        return level
    if level.dtype.kind in "iu" and (unit := CLOCK_LEVELS.get(str(level.name).lower())):
        return pd.to_timedelta(level, unit=unit)
    labels = level.astype(object).map(str)
    if not matches(pa.array(labels.tolist(), pa.string()), CLOCK).all():
        return None
    return pd.to_datetime("1970-01-01 " + labels, format="mixed", errors="coerce") - pd.Timestamp("1970-01-01")


def refuse_disorder(index: pd.Index) -> None:
    """Refuse a time index that has a missing date or does not run oldest first."""
    if not is_dated(index) and not isinstance(index, pd.TimedeltaIndex):
        return
    if index.hasnans:
        raise InputError(f"The date at position {index.isna().argmax()} is missing. Correct it or drop that row.")
    if not index.is_monotonic_increasing:
        place = int(np.argmax(np.diff(index.asi8) < 0))
        raise InputError(
            f"The series' dates are not in order, oldest first: {label_text(index[place + 1])} comes after "
            f"{label_text(index[place])}. Sort the prices with .sort_index() before you take returns. "
            "If the dates are text, convert them with pd.to_datetime first."
        )
