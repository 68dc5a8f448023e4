"""Daily returns belong to their dates, whatever time of day a vendor has stamped them with."""

from collections.abc import Hashable, Mapping
from typing import TypeVar

import numpy as np
import pandas as pd

from garchzoo.exceptions import warn

Name = TypeVar("Name", bound=Hashable)
#: In UTC, midnight in any country east of Greenwich falls after this hour of the day before.
EARLIEST_EVE = np.timedelta64(10, "h")
DAY = np.timedelta64(1, "D")


def is_daily(index: pd.Index) -> bool:
    """Whether these are dates, oldest first, of which no two fall on one day."""
    return isinstance(index, pd.DatetimeIndex) and bool((np.diff(_local(index).astype("datetime64[D]")) >= DAY).all())


def _local(index: pd.Index) -> np.ndarray:
    return pd.DatetimeIndex(index).tz_localize(None).to_numpy()


def on_shared_days(assets: Mapping[Name, pd.Series]) -> tuple[dict[Name, pd.Series], list[str]]:
    """Daily series on their dates alone, if their times of day keep them apart, and a phrase if they did.

    It warns if it takes some times for those of another day.
    """
    indexes = [each.index for each in assets.values()]
    has_times = any(isinstance(index, pd.DatetimeIndex) and not index.is_normalized for index in indexes)
    if not has_times or not all(len(index) and is_daily(index) for index in indexes):
        return dict(assets), []
    stamps = {name: _local(each.index) for name, each in assets.items()}
    first = min(stamps.values(), key=lambda own: np.median(own - own.astype("datetime64[D]")))
    reference = _meant_days(first, first[:0])
    days = {name: _meant_days(own, reference) for name, own in stamps.items()}
    if len(np.unique(np.concatenate([*days.values()]))) == len(np.unique(np.concatenate([*stamps.values()]))):
        return dict(assets), []
    if moved := [repr(name) for name in assets if (days[name] != stamps[name].astype("datetime64[D]")).any()]:
        warn(
            f"Dates of {', '.join(moved[:5])} were moved by a day, as the times seem to be in UTC and not local. If "
            "that is wrong, as for a market that trades from Sunday to Thursday, give the series plain dates."
        )
    dated = {name: each.set_axis(pd.DatetimeIndex(days[name], name=each.index.name)) for name, each in assets.items()}
    return dated, ["lined the series up by date, as their times of day differ"]


def _meant_days(stamps: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The stamps' dates. Late stamps move a day on, or early ones back, if more then fall on weekdays or `others`."""

    def fit(dates: np.ndarray) -> float:
        return float(np.is_busday(dates).mean() + np.isin(dates, others).mean())

    days = stamps.astype("datetime64[D]")
    is_late = stamps - days >= EARLIEST_EVE
    for rows, step in ((is_late, DAY), (~is_late, -DAY)):
        moved = np.where(rows, days + step, days)
        if rows.any() and fit(moved[rows]) > fit(days[rows]) + 0.1 and (np.diff(moved) >= DAY).all():
            return moved.astype(stamps.dtype)
    return days.astype(stamps.dtype)
