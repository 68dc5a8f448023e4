"""The first day of a backtest, from a position or a date in any form."""

import datetime
import numbers
import re
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from garchzoo.data.calendars import in_kind_of
from garchzoo.data.dates import is_dated, label_text, time_index
from garchzoo.data.returns import MIN_LENGTH
from garchzoo.exceptions import InputError, Message, Option
from garchzoo.fitting.single import Sampling
from garchzoo.reading.cells.dates import AmbiguousDatesError

#: A position, or a date in any form.
Start: TypeAlias = int | str | datetime.date | np.datetime64 | pd.Period


class BacktestPlan(NamedTuple):
    """What any backtest is asked for: its `start` among the user's `labels`, `window`, `levels` and `sampling`."""

    start: Start | None
    labels: pd.Index | None
    window: int | None
    levels: list[float]
    sampling: Sampling


def position_of(y: pd.Series | pd.DataFrame, labels: pd.Index | None, start: Start | None) -> int:
    """The position of `start`, by default the middle. A date may be spelled as in the user's own `labels`."""
    start = len(y) // 2 if start is None else start
    position: object = start
    if isinstance(start, numbers.Integral) and int(start) >= len(y) and is_dated(date := time_index(pd.Index([start]))):
        start = date[0] if is_dated(y.index) else start
    if is_dated(y.index) and not isinstance(start, numbers.Real):
        try:
            if labels is not None and not is_dated(labels) and start in (spellings := labels.tolist()):
                position = spellings.index(start)
            elif isinstance(start, datetime.date | np.datetime64 | pd.Period):
                position = y.index.slice_locs(in_kind_of(y.index, time_index(pd.Index([start])))[0])[0]
            else:
                position = y.index.slice_locs(_unambiguous(str(start)))[0]
        except AmbiguousDatesError as error:
            raise AmbiguousDatesError(error.example, "Write start with the year first, as in 2008-01-31.") from None
        except (KeyError, TypeError, ValueError):
            raise InputError(f"start is {start!r}, which is no position or date. Write it as 2008-01-31.") from None
    if not isinstance(position, numbers.Integral) or not MIN_LENGTH <= int(position) < len(y):
        raise InputError(
            f"start must leave at least {MIN_LENGTH} returns before it and one to forecast: a position from "
            f"{MIN_LENGTH} to {len(y) - 1}, or the date of one, not {start!r}.",
            _year_advice(y, start),
        )
    return int(position)


def refuse_long_horizon(horizon: int, days: int) -> None:
    """Refuse a `horizon` that does not fit into the `days` from the start on."""
    if horizon > days:
        raise InputError(
            f"A horizon of {horizon:,} days is longer than the {days:,} from the start on. Start earlier, or shorten "
            "the horizon."
        )


def _unambiguous(text: str) -> str:
    """A date with the year first. pandas reads those rightly, and would guess the order of any other."""
    if re.match(r"\s*\d{4}(?!\d{4})", text) or not is_dated(date := time_index(pd.Index([text]))):
        return text
    return label_text(date[0])


def _year_advice(y: pd.Series | pd.DataFrame, start: Start | None) -> str:
    """How to ask for the year, if `start` is a position and the series has such a year. Otherwise it is empty."""
    if not isinstance(start, numbers.Integral) or not is_dated(y.index) or start not in y.index.year:
        return ""
    return Message(f" For the year {start}, pass ", Option("start", f"{start}-01-01"), ".")


def if_also_a_year(y: pd.Series | pd.DataFrame, start: Start | None, position: int) -> list[str]:
    """Warn if `start` was taken for this `position`, and is also a year of the returns."""
    if not (advice := _year_advice(y, start)):
        return []
    day = label_text(y.index[position])
    return [
        Message(f"The start, {start}, is also a year of the series, but was taken for the position of {day}.", advice)
    ]
