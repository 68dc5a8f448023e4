"""Detect a time-of-day pattern in the volatility of intraday returns."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from garchzoo.data.dates import is_dated, wall_clock

LEAST_DAYS = 5
LEAST_RATIO = 1.25
STANDARD_ERRORS = 3.0


def time_of_day_warnings(y: pd.Series, variance_regressors: Sequence[np.ndarray]) -> list[str]:
    """Warn if one time of day is clearly more volatile than another, and no variance regressor accounts for it."""
    if not is_dated(y.index):
        return []
    clock, size = wall_clock(y.index), pd.Series(np.abs(y.to_numpy()))
    days = clock.normalize()
    if not LEAST_DAYS <= days.nunique() <= len(y) / 1.5:
        return []
    minutes = np.asarray(clock.hour * 60 + clock.minute)
    if any(_follows_the_clock(values, minutes) for values in variance_regressors):
        return []
    # Dividing by the day's own level leaves out the clustering of volatility from day to day.
    relative = size / size.groupby(days).transform("mean")
    # Single minutes show a spike at the opening, and half hours show a slow swing in a short sample.
    for slots in (minutes, minutes // 30 * 30):
        groups = relative.groupby(slots)
        spread = (relative / groups.transform("mean")).std()
        means = groups.mean()[lambda means: means > 0][groups.count() >= LEAST_DAYS]
        margin = np.exp(STANDARD_ERRORS * spread / np.sqrt(groups.count()[means.index]))
        low, high = means / margin, means * margin
        if len(means) < 2:
            continue
        # The quietest of many times is quiet by chance, so the lower quartile stands for the quiet ones.
        loud, quiet = low.idxmax(), high.sort_values().index[len(high) // 4]
        if low[loud] > LEAST_RATIO * high[quiet]:
            return [
                f"The volatility follows the time of day: returns at {loud // 60:02}:{loud % 60:02} are "
                f"{means[loud] / means[quiet]:.1f} times as large as those at {quiet // 60:02}:{quiet % 60:02}. The "
                "model does not know the clock, so its forecasts are too low at some times and too high at others. "
                "Give it the time of day as scale_regressors, or divide each return by the usual size at its time."
            ]
    return []


def _follows_the_clock(values: np.ndarray, minutes: np.ndarray) -> bool:
    """Whether the time of day explains most of a regressor. The two arrays end on the same return."""
    count = min(len(values), len(minutes))
    column = pd.Series(values[-count:])
    return bool(column.groupby(minutes[-count:]).transform("mean").var() > 0.5 * column.var())
