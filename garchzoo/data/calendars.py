"""The calendar of a series: the dates that follow it, and how many of its periods make a year."""

import functools
import itertools
from collections.abc import Collection

import numpy as np
import pandas as pd

from garchzoo.data.dates import Dates, is_dated, label_text, wall_clock
from garchzoo.exceptions import InputError, Option
from garchzoo.reading.days import is_daily

DAY = pd.Timedelta(days=1)
DATES = "datetime64[us]"
RECENT = 5000
TRADING_DAYS = 252
WEEKDAYS = "weekdays"
#: Holidays may take so many dates in a row out of a calendar.
LONGEST_CLOSURE = 10
#: The days on which a market is open in a year, by the number on which it is open in a week.
OPEN_IN_A_YEAR = {5: TRADING_DAYS, 7: 365}


def in_kind_of(index: Dates, dates: pd.Index) -> Dates:
    """Convert `dates` to the periods or time zone of `index`. If only one has a zone, both count as local time."""
    if isinstance(index, pd.PeriodIndex):
        if isinstance(dates, pd.PeriodIndex) and dates.dtype == index.dtype:
            return dates
        return wall_clock(dates).to_period(index.freq)  # type: ignore[arg-type]
    if index.tz is not None and isinstance(dates, pd.DatetimeIndex) and dates.tz is not None:
        return dates.tz_convert(index.tz)
    return wall_clock(dates).tz_localize(index.tz, ambiguous=np.ones(len(dates), bool), nonexistent="shift_forward")


def labels_after(index: pd.Index, labels: pd.Index) -> pd.Index | None:
    """The labels of later returns that came with these `labels`, or None if their dates must come from the calendar."""
    if not is_dated(index):
        if index.dtype.kind in "iu" and not (labels.dtype.kind in "iu" and labels[0] > index[-1]):
            return pd.RangeIndex(index[-1] + 1, index[-1] + 1 + len(labels))
        return labels
    if not is_dated(labels):
        return None
    dates, recent = in_kind_of(index, labels).rename(index.name), index[-RECENT:]
    is_same_day = is_daily(recent) and not is_daily(recent[-1:].append(dates[:1]))
    if is_same_day or not dates[0] > index[-1]:  # type: ignore[operator]  # they are now of one kind
        raise InputError(
            f"The new returns start on {label_text(dates[0])}, which is not after the fit's last day, "
            f"{label_text(index[-1])}. Pass only the later days."
        )
    return dates


def positions_in(offered: Dates, wanted: Dates) -> np.ndarray:
    """Where each `wanted` date stands among those `offered`, or -1. Daily dates match whatever their time of day."""
    found = in_kind_of(wanted, offered).get_indexer(wanted)
    if (found >= 0).all() or not is_daily(offered) or not is_daily(wanted):
        return found
    by_day = wall_clock(offered).normalize().get_indexer(wall_clock(wanted).normalize())
    return by_day if (by_day == found)[found >= 0].all() else found


def coming_dates(
    index: Dates, count: int, calendar: str | None, offered: Dates | None, sizes: Collection[int]
) -> Dates:
    """The `count` dates after `index`: those of a named `calendar`, or else those that a table of regressors `offered`.

    A table of one of the `sizes` that were asked for lists just the days that are wanted. Any other may have further
    dates, and only shows which of the series' own next dates are holidays.
    """
    if not count or calendar or offered is None or not offered.is_unique or not offered.is_monotonic_increasing:
        return next_dates(index, count, calendar) if count else index[:0]
    own, step = in_kind_of(index, offered).rename(index.name), _recent(index)[1]
    last, clock = wall_clock(index[-1:])[0], wall_clock(own)
    own = own[clock.normalize() > last if step >= DAY else clock > last][:count]
    if len(offered) in sizes and len(own) == count:
        return own
    coming = next_dates(index, count + count // 10 + LONGEST_CLOSURE)
    if step < 2 * DAY:
        own = coming[positions_in(offered, coming) >= 0][:count]
    else:  # A week or a month may end on an earlier day than the usual one.
        own = own[np.abs((wall_clock(own) - wall_clock(coming[: len(own)])).days) < min(step.days / 2, 5)]
    return own if len(own) == count else coming[:count]


def long_closures(index: pd.Index, count: int) -> list[str]:
    """Warn if one of the last `count` dates, which a table of regressors gave, comes too late for a usual holiday."""
    assert is_dated(index)
    dates, step = wall_clock(index[len(index) - count - 1 :]), _recent(index)[1]
    return [
        f"The regressors have no rows between {label_text(dates[place])} and {label_text(dates[place + 1])}, so the "
        "market is taken to be shut. If it is not, add those rows."
        for place in np.flatnonzero(dates[1:] - dates[:-1] > max(5.5 * DAY, 1.9 * step))[:1]
    ]


def next_dates(index: Dates, count: int, calendar: str | None = None) -> Dates:
    """The `count` dates that would follow `index`. Only a named `calendar` foresees holidays."""
    if isinstance(index, pd.DatetimeIndex) and index.freq is not None and calendar is None:
        return pd.date_range(index[-1], periods=count + 1, freq=index.freq, name=index.name)[1:]
    past, step = _recent(index)
    if step >= 28 * DAY:
        months = round(step / (30.44 * DAY))
        dates = pd.DatetimeIndex([past[-1] + pd.DateOffset(months=months * (k + 1)) for k in range(count)])
        dates = dates + pd.offsets.MonthEnd(0) if past[-1].day > 24 else dates
    elif calendar or (step < 2 * DAY and past[-1] - past[0] >= 7 * DAY):
        dates = _next_sessions(past, count, calendar, intraday=step < DAY / 1.2)
    else:
        dates = pd.date_range(past[-1], periods=count + 1, freq=step)[1:]
    return in_kind_of(index, dates).rename(index.name)


def periods_per_year(index: Dates) -> float:
    """The customary number of such returns in a year: 252 or 365 daily ones, 52 weekly ones, and so on."""
    past, step = _recent(index)
    if step >= 2 * DAY:
        return round(count) if (count := 365.25 * DAY / step) > 0.9 else count
    days = past.normalize()
    weekdays = len(_open_weekdays(days)) if past[-1] - past[0] >= 7 * DAY else 5
    return OPEN_IN_A_YEAR.get(weekdays, TRADING_DAYS * weekdays / 5) * float(
        days.value_counts().quantile(0.5, "higher")
    )


def _recent(index: Dates) -> tuple[pd.DatetimeIndex, pd.Timedelta]:
    """The last dates in local time, and the usual step between them."""
    past = wall_clock(index[-RECENT:]).unique()
    return past, pd.Timedelta(pd.Series(past[1:] - past[:-1]).median()) if len(past) > 1 else DAY


def _open_weekdays(days: pd.DatetimeIndex) -> pd.Index:
    weekdays = days.unique().day_of_week.value_counts()
    return weekdays.index[weekdays > weekdays.max() / 4]


def _next_sessions(past: pd.DatetimeIndex, count: int, calendar: str | None, intraday: bool) -> pd.DatetimeIndex:
    """Continue `past` on the days on which its market is open, at the times of its recent day with the most rows."""
    days = past.normalize()
    fullest = days[days > days[-1] - 7 * DAY].value_counts().index[0] if intraday else days[-1]
    times, weekdays = (past[days == fullest] - fullest).to_numpy(), tuple(_open_weekdays(days))
    dates = past[:0]
    for year in itertools.count(days[-1].year):
        coming = pd.DatetimeIndex(np.add.outer(_open_days(calendar or weekdays, year), times).ravel())
        if len(dates := pd.DatetimeIndex(dates.append(coming[coming > past[-1]]))) >= count:
            break
    return dates[:count]


@functools.cache
def _open_days(calendar: str | tuple[int, ...], year: int) -> np.ndarray:
    """The days of a year on which a market is open, by its calendar's name or by the days of the week."""
    if isinstance(calendar, tuple) or calendar == WEEKDAYS:
        days = pd.date_range(f"{year}-01-01", f"{year}-12-31")
        return days[days.day_of_week.isin(calendar if isinstance(calendar, tuple) else range(5))].to_numpy(DATES)
    import exchange_calendars

    try:
        return exchange_calendars.get_calendar(calendar, f"{year}-01-01", f"{year}-12-31").sessions.to_numpy(DATES)
    except ValueError:
        cause = f"The holidays of {calendar} in {year} are not known. Upgrade exchange_calendars, or use "
        raise InputError(cause, Option("calendar", WEEKDAYS), ".") from None


def is_open(dates: pd.DatetimeIndex, calendar: str) -> np.ndarray:
    """Whether the market with this `calendar` is open on each of some local `dates`."""
    return dates.normalize().isin(np.concatenate([_open_days(calendar, year) for year in dates.year.unique()]))


def calendar_named(name: object) -> str:
    """The name in its usual spelling, if it is "weekdays" or an exchange's code."""
    if (code := str(name).strip().upper()) == WEEKDAYS.upper():
        return WEEKDAYS
    import exchange_calendars

    if code not in (names := {own.upper(): own for own in exchange_calendars.get_calendar_names()}):
        codes = ", ".join(exchange_calendars.get_calendar_names(include_aliases=False))
        raise InputError(f"Unknown calendar {name!r}. Choose from: {WEEKDAYS}, {codes}.", option="calendar")
    return names[code]


def calendar_doubts(index: pd.Index, calendar: str) -> list[str]:
    """Refuse a series that cannot follow a `calendar`, and warn of one that often trades on other days."""
    if not is_dated(index) or _recent(index)[1] >= 2 * DAY:
        raise InputError("Only dated returns over a day or less can follow a calendar. Drop ", Option("calendar"), ".")
    days = wall_clock(index[-RECENT:]).normalize().unique()
    days = days[days.year == days[-1].year]
    shut = days[~is_open(days, calendar)]
    if len(shut) <= max(2, 0.06 * len(days)):
        return []
    return [
        f"The calendar {calendar} is shut on {len(shut)} of the last {len(days)} days that have returns, first on "
        f"{label_text(shut[0])}. Check that it is the right one, as the dates of forecasts follow it."
    ]
