"""The days on which the assets of a table can be compared."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from garchzoo.data.dates import is_dated, label_text, wall_clock
from garchzoo.exceptions import InputError

LEAST_DAYS, ENOUGH_DAYS = 20, 100
SAME_ASSET = 0.9999
STALE_ROWS = 10


def comparable_days(traded: np.ndarray) -> np.ndarray:
    """The rows on which every asset has a return over the same span, from (day, asset) flags of who `traded`.

    The return after a holiday spans it, so that day is left out too.
    """
    complete = np.asarray(traded.all(1))
    return complete & np.append(True, complete[:-1])


class CommonDays(NamedTuple):
    """The rows from which the correlation learns, and what a user should know about them."""

    is_common: np.ndarray
    notes: list[str]
    warnings: list[str]


def common_days(table: pd.DataFrame) -> CommonDays:
    """The common days of a table. Too few of them are refused, and so is an asset that is there under two names."""
    traded = table.notna().to_numpy()
    is_common = comparable_days(traded)
    common, dates, notes, warnings = int(is_common.sum()), len(table), [], []
    sparsest = f"{table.columns[traded.sum(0).argmin()]!r} has the fewest returns, {traded.sum(0).min():,}"
    if common == dates < LEAST_DAYS:
        raise InputError(f"The table has {dates} days, too few for a correlation. Pass at least {LEAST_DAYS}.")
    period = f"{sparsest}. Drop the assets that cover another period, or use weekly returns."
    if common < max(LEAST_DAYS, min(ENOUGH_DAYS, dates / 2)):
        raise InputError(
            f"The assets' calendars barely overlap: all of them have a return over the same span on only {common:,} "
            f"of the {dates:,} dates. {_other_times(table) or period}"
        )
    _refuse_copies(table[is_common])
    if common < dates:
        notes.append(
            f"The calendars differ. Each margin uses all of its own returns. The correlation learns from the "
            f"{common:,} of {dates:,} dates on which every asset traded, as it had on the date before."
        )
    if common < dates / 2:
        warnings.append(
            f"The correlation rests on only {common:,} of the {dates:,} dates. {sparsest}. "
            "Drop the assets with many gaps, or use weekly returns."
        )
    if stale := list(table.columns[table.iloc[-STALE_ROWS:].isna().all()]):
        last = table[stale[0]].last_valid_index()
        warnings.append(
            f"{stale[0]!r} has no return after {'' if is_dated(table.index) else 'row '}{label_text(last)}, so its "
            "forecasts start from its volatility then. Drop it, or end the table there."
        )
    return CommonDays(is_common, notes, warnings)


def _other_times(table: pd.DataFrame) -> str | None:
    """The cause and the remedy, if some asset has returns at a time of day at which another seldom has any."""
    if not is_dated(table.index):
        return None
    shares = table.notna().groupby(wall_clock(table.index).time).sum().pipe(lambda counts: counts / counts.sum())
    row = shares.iloc[int((shares.max(axis=1) - shares.min(axis=1)).argmax())]
    if row.min() > 0.1 * row.max():
        return None
    return (
        f"{row.idxmax()!r} has returns at {row.name}, and {row.idxmin()!r} has few or none then. Put all the assets "
        "on the same times of day, or give each one return a day."
    )


def _refuse_copies(table: pd.DataFrame) -> None:
    with np.errstate(all="ignore"):  # a column may be constant on the common days
        alike = np.triu(np.abs(np.atleast_2d(np.corrcoef(table.to_numpy().T))) > SAME_ASSET, 1)
    if alike.any():
        first, second = table.columns[np.argwhere(alike)[0]]
        raise InputError(
            f"{first!r} and {second!r} are the same asset twice: their returns are perfectly correlated. "
            "Keep one of them, and add up their weights."
        )
