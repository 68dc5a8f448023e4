"""Find the returns that a newer download adds to a fitted series or table."""

from collections.abc import Hashable

import numpy as np
import pandas as pd

from garchzoo.data.asset import Asset
from garchzoo.data.bars import as_bars
from garchzoo.data.calendars import LONGEST_CLOSURE, in_kind_of, next_dates
from garchzoo.data.dates import fitted_index, is_dated, label_text, time_index, wall_clock
from garchzoo.data.observations import Observations
from garchzoo.exceptions import InputError
from garchzoo.reading.days import on_shared_days
from garchzoo.reading.provenance import in_unit, recorded_unit
from garchzoo.reading.wording import counted, listed

#: Vendors round their prices and adjust them for dividends, which moves a past return by far less than so many sds.
REVISION = 0.05
#: If more than this share of the common days differ, the file holds another series.
MOST_REVISED = 0.1


def later_days(
    asset: Asset, newer: pd.Series | pd.DataFrame, *, all_new: bool
) -> tuple[pd.Series | pd.DataFrame, list[str]]:
    """The returns or the bars in `newer` that follow an `asset`, as `Fit.update` takes them, and notes on them."""
    if isinstance(newer, pd.Series):
        later, notes = later_returns(asset.y, asset.in_own_unit(newer, recorded_unit(newer)), all_new=all_new)
        return in_unit(later, asset.unit.known, asset.unit.known), notes
    bars = as_bars(newer)
    are_dated = is_dated(asset.y.index) and is_dated(newer.index)
    follow_on = wall_clock(newer.index)[0].date() > wall_clock(asset.y.index)[-1].date() if are_dated else all_new
    returns = asset.returns_of(bars) if follow_on else bars.returns()
    later, notes = later_returns(asset.y, asset.in_own_unit(returns, "percent"), all_new=all_new)
    # A dated bar of the fit's last day gives the close to go on from, as the file has adjusted it.
    count = len(later) + (are_dated and not follow_on and not later.empty)
    return newer.iloc[len(newer) - count :], notes


def later_rows(
    observed: Observations, newer: pd.DataFrame, *, all_new: bool
) -> tuple[dict[Hashable, pd.Series], list[str]]:
    """Each asset's returns in a table from `gz.read_panel` that follow a fitted one, and notes on them.

    Returns that come late, for days that the book already has, are summed into their asset's next one.
    """
    names, later, notes = {str(name): name for name in observed.assets}, {}, []
    waiting, new_dates, came_late = observed.off_days.waiting, set[Hashable](), []
    if absent := [name for name in names if name not in newer]:
        reason = newer.attrs["refused"].get(absent[0], "Add its prices, or fit the portfolio afresh without it.")
        raise InputError(f"The portfolio has {absent[0]!r}, and the newer prices do not. {reason}")
    for text, name in names.items():
        asset, column = observed.assets[name], newer[text].dropna()
        column = asset.in_own_unit(column, recorded_unit(newer[text]))
        try:
            own, (_, *found) = later_returns(
                asset.y, _as_fitted(column, asset.y, name in observed.off_days.assets), all_new=all_new
            )
        except InputError as error:
            raise InputError(f"{text!r}: {error}") from None
        kept = own[:0] if waiting is None else waiting[name].dropna()
        if is_dated(own.index) and is_dated(observed.index):
            is_late = wall_clock(own.index) <= wall_clock(observed.index)[-1]
            came_late += [text] * (not own.index[is_late].isin(kept.index).all())
            late = own[is_late].sum() - kept[: observed.index[-1]].sum()
            own = own[~is_late] + late * (np.arange((~is_late).sum()) == 0)
        new_dates.update(own.index.difference(kept.index))
        notes += [f"{text}: {note}" for note in found]
        later[name] = in_unit(own, asset.unit.known, asset.unit.known)
    if spare := [name for name in newer if name not in names]:
        notes.append(f"Left out {listed(list(map(str, spare)), 5)}, which the portfolio does not have.")
    if came_late:
        notes.append(f"Some returns of {listed(came_late, 5)} came late. They count as part of that asset's next one.")
    added = f"Added returns on {counted(len(new_dates), 'date')}." if new_dates else "There are no later returns."
    return later if new_dates else {}, [added, *notes]


def _as_fitted(newer: pd.Series, y: pd.Series, has_off_days: bool) -> pd.Series:
    """The `newer` returns, with those up to the end of `y` summed into its days.

    If the asset `has_off_days` the first such sum is left out, as the file may begin in the middle of it.
    """
    if not (is_dated(y.index) and is_dated(newer.index)):
        return newer
    dates = in_kind_of(y.index, newer.index)
    is_old = wall_clock(dates) <= wall_clock(y.index)[-1]
    sums = newer[is_old].groupby(y.index[y.index.searchsorted(dates[is_old])]).sum()
    return pd.concat([sums.iloc[int(has_off_days) :], newer[~is_old].set_axis(dates[~is_old])])


def later_returns(y: pd.Series, newer: pd.Series, *, all_new: bool = False) -> tuple[pd.Series, list[str]]:
    """The returns in `newer` that follow `y`, and notes on them. Days that both have must agree.

    Without dates, `newer` must begin with the whole of `y`, unless it is declared `all_new`.
    """
    index, labels = fitted_index(y.index), time_index(newer.index)
    notes = []
    if is_dated(index) and is_dated(labels):
        if all_new:
            raise InputError("--all-new is for returns without dates, and here the dates show what is new. Drop it.")
        both = {"the fit": y.set_axis(index), "the file": newer.set_axis(in_kind_of(index, labels))}
        y, newer = on_shared_days(both)[0].values()
        is_later = newer.index > y.index[-1]
        later, (old, again) = (
            newer[is_later],
            y[~index.duplicated()].align(newer[~newer.index.duplicated()], join="inner"),
        )
        if is_later.all():
            notes.append(_note_on_gap(y, later))
    elif all_new:
        later, old, again = newer, y[:0], newer[:0]
    else:
        later, old, again = newer.iloc[len(y) :], y, newer.iloc[: len(y)]
        if len(again) < len(old) or _revised(y, old, again).mean() > MOST_REVISED:
            raise InputError(
                "Without dates on both sides, the newer file must begin with the fitted returns, and it does not. Give "
                "the whole series, or add --all-new if the file holds only later returns."
            )
    if (revised := _revised(y, old, again)).any():
        first = int(revised.argmax())
        finding = (
            f"The file differs from the fitted returns on {revised.sum():,} of the {len(old):,} days that both have, "
            f"first on {label_text(old.index[first])} ({again.iloc[first]:.4g} for {old.iloc[first]:.4g})."
        )
        if revised.mean() > MOST_REVISED:
            raise InputError(f"{finding} Check that it is the same series in the same unit, or fit it afresh.")
        notes.append(f"{finding} The fitted values were kept.")
    added = (
        f"Added {len(later):,} new return{'s' * (len(later) > 1)}." if len(later) else "The file has no later returns."
    )
    return later, [added, *notes]


def _revised(y: pd.Series, old: pd.Series, again: pd.Series) -> np.ndarray:
    return np.abs(again.to_numpy() - old.to_numpy()) > REVISION * y.std()


def _note_on_gap(y: pd.Series, later: pd.Series) -> str:
    """Refuse returns that begin long after the fit's end. For others, say what could not be checked."""
    assert is_dated(y.index)
    skipped = int((next_dates(y.index, LONGEST_CLOSURE + 1) < later.index[0]).sum())
    gap = f"The fit ends on {label_text(y.index[-1])}, and the file's first return is on {label_text(later.index[0])}."
    if skipped > LONGEST_CLOSURE:
        raise InputError(f"{gap} The returns in between are missing. Give a file that reaches back to the fit's end.")
    if skipped:
        return f"{gap} Unless the market was closed in between, returns are missing: begin the file at the fit's end."
    return "The file has no return in common with the fit, so nothing shows that it is the same series."
