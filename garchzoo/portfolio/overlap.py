"""The days on which the assets of a table can be compared."""

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
import pandas as pd

from garchzoo.data.asset import Asset
from garchzoo.data.dates import is_dated, label_text, wall_clock
from garchzoo.data.units import mixed_unit_warnings
from garchzoo.exceptions import InputError
from garchzoo.portfolio.factor_analysis import nearest_assets
from garchzoo.reading.wording import listed

LEAST_DAYS, ENOUGH_DAYS = 20, 100
SAME_ASSET = 0.9999
STALE_ROWS = 3


def one_day_returns(traded: np.ndarray) -> np.ndarray:
    """Flag the returns that span just their own day, from (day, asset) flags of who `traded`.

    The return after a holiday spans it, and so cannot be compared with the other assets'.
    """
    return np.asarray(traded & np.vstack([np.ones_like(traded[:1]), traded[:-1]]))


def comparable(table: pd.DataFrame) -> np.ndarray:
    """The returns that span just their own day, with NaN for the rest."""
    return np.where(one_day_returns(table.notna().to_numpy()), table, np.nan)


def scored_returns(table: pd.DataFrame, lags: Sequence[int]) -> np.ndarray:
    """Flag the one-day returns after each asset's first `lags`, on which its mean conditions."""
    traded = table.notna().to_numpy()
    return np.asarray(one_day_returns(traded) & (traded.cumsum(0) > lags))


def check_overlap(table: pd.DataFrame) -> None:
    """Refuse an asset that shares too few of its days with any other, and one that is there under two names."""
    if len(table) < LEAST_DAYS:
        raise InputError(f"The table has {len(table)} days, too few for a correlation. Pass at least {LEAST_DAYS}.")
    if table.shape[1] == 1:
        return
    is_single = one_day_returns(table.notna().to_numpy())
    shared = is_single[is_single.sum(1) > 1].sum(0)
    if (is_apart := shared < np.minimum(ENOUGH_DAYS, table.count().to_numpy() / 2)).all() or (
        is_apart & (shared < LEAST_DAYS)
    ).any():
        name, remedy = (
            table.columns[shared.argmin()],
            "Drop the assets that cover another period, or use weekly returns.",
        )
        raise InputError(
            f"The assets' calendars barely overlap: {name!r} has a return over the same span as another asset on only "
            f"{shared.min():,} of the {len(table):,} dates. {_other_times(table) or remedy}"
        )
    nearest, correlations = nearest_assets(comparable(table - table.mean()))
    if (is_copy := np.abs(correlations) > SAME_ASSET).any():
        first, second = table.columns[[is_copy.argmax(), nearest[is_copy.argmax()]]]
        raise InputError(
            f"{first!r} and {second!r} are the same asset twice: their returns are perfectly correlated. "
            "Keep one of them, and add up their weights."
        )


def table_remarks(table: pd.DataFrame, assets: Mapping[Hashable, Asset]) -> tuple[list[str], list[str]]:
    """Warnings and notes on the `assets` that may be in another unit, end early, begin late or have holidays."""
    warnings = mixed_unit_warnings({name: (asset.y, asset.unit) for name, asset in assets.items()})
    traded, notes = table.notna(), []
    if stale := list(table.columns[~traded.iloc[-STALE_ROWS:].any()]):
        last, others = table[stale[0]].last_valid_index(), listed(list(map(str, stale[1:])), 5)
        warnings.append(
            f"{stale[0]!r} has no return after {'' if is_dated(table.index) else 'row '}{label_text(last)}, so its "
            "forecasts start from its volatility then. Refresh its prices, drop it, or end the table there."
            + f" The same goes for {others}."
            * bool(others)
        )
    if late := [str(name) for name in table.columns[~traded.iloc[-1]] if name not in stale]:
        notes.append(f"There is no return of {listed(late, 5)} on the last day. Unless that was a holiday, it is late.")
    counts = traded.sum().sort_values(kind="stable")
    if len(short := counts[2 * counts < len(table)]):
        names = listed(list(map(str, short.index)), 5)
        notes.append(
            f"The history is short for {names}, down to {short.iloc[0]:,} days. Such an asset's link to the others "
            "borrows from theirs, and its volatility leans on the priors."
        )
    if holidays := list(table.columns[(~traded & traded.cummax() & traded[::-1].cummax()[::-1]).any()]):
        notes.append(
            f"On some of the book's days there is no return of {listed(list(map(str, holidays)), 5)}. Such a day and "
            "the next say nothing of that asset's correlations, and still count for all the others."
        )
    return warnings, notes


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
