"""The calendar of a series: the dates that follow it, and how many of its periods make a year."""

import numpy as np
import pandas as pd

from garchzoo.data.dates import Dates, is_dated, label_text, time_index, wall_clock
from garchzoo.exceptions import InputError
from garchzoo.reading.days import is_daily

DAY = pd.Timedelta(days=1)
RECENT = 5000
TRADING_DAYS = 252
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


def dates_after(index: pd.Index, labels: pd.Index, what: str) -> pd.Index | None:
    """Return the dates in `labels`, or None unless both have dates. Refuse them unless they follow `index`."""
    dates = time_index(labels, after=index)
    if not is_dated(index) or not is_dated(dates):
        return None
    dates = in_kind_of(index, dates).rename(index.name)
    recent = index[-RECENT:]
    is_same_day = is_daily(recent) and not is_daily(recent[-1:].append(dates[:1]))
    if is_same_day or not dates[0] > index[-1]:  # type: ignore[operator]  # they are now of one kind
        raise InputError(
            f"{what} start on {label_text(dates[0])}, which is not after the fit's last day, "
            f"{label_text(index[-1])}. Pass only the later days."
        )
    return dates


def next_dates(index: Dates, count: int) -> pd.Index:
    """The `count` dates that would follow `index` if it kept to its calendar. Holidays are not foreseen."""
    if isinstance(index, pd.DatetimeIndex) and index.freq is not None:
        return pd.date_range(index[-1], periods=count + 1, freq=index.freq, name=index.name)[1:]
    past, step = _recent(index)
    if step >= 28 * DAY:
        months = round(step / (30.44 * DAY))
        dates = pd.DatetimeIndex([past[-1] + pd.DateOffset(months=months * (k + 1)) for k in range(count)])
        dates = dates + pd.offsets.MonthEnd(0) if past[-1].day > 24 else dates
    elif step < 2 * DAY and past[-1] - past[0] >= 7 * DAY:
        dates = _next_sessions(past, count, intraday=step < DAY / 1.2)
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


def _next_sessions(past: pd.DatetimeIndex, count: int, intraday: bool) -> pd.DatetimeIndex:
    """Continue `past` on the weekdays on which it trades, at the times of its recent day with the most rows."""
    days = past.normalize()
    open_days, fullest = _open_weekdays(days), days[-1]
    if intraday:
        fullest = days[days > days[-1] - 7 * DAY].value_counts().index[0]
    times = (past[days == fullest] - fullest).to_numpy()
    coming = pd.date_range(days[-1], periods=7 * (count // (len(times) * len(open_days)) + 2))
    dates = pd.DatetimeIndex(np.add.outer(coming[coming.day_of_week.isin(open_days)].to_numpy(), times).ravel())
    return dates[dates > past[-1]][:count]
