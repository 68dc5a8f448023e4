"""The conventions of research databases: codes for missing returns, prices that are quotes, and adjustment factors."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from garchzoo.reading.assets import numbers
from garchzoo.reading.cells.vocabulary import plain
from garchzoo.reading.layout.columns import RETURN, rank
from garchzoo.reading.layout.headings import Column
from garchzoo.reading.options import Options
from garchzoo.reading.wording import counted, quoted

#: With no trade, these hold a quote with a minus sign. With no quote either, they hold 0.
CRSP_QUOTES = {"prc", "altprc", "bidlo", "askhi", "dlyprc", "mthprc"}
CRSP_RETURNS = ("dlyret", "mthret", "ret")
CSMAR_PRICES = ("adjprcwd", "adjprcnd")
CRSP_CODES = [-44.0, -55.0, -66.0, -77.0, -88.0, -99.0]
LETTER_CODES = tuple(mark + letter for letter in "abcdefghijklmnopqrstuvwxyz" for mark in ("", "."))

_CRSP = {"prc", "altprc", "openprc", "bidlo", "askhi", "bid", "ask"}
_CRSP_DAILY = {"dlyprc", "dlyclose", "dlyopen", "dlyhigh", "dlylow", "dlybid", "dlyask"}
_COMPUSTAT_DAILY, _COMPUSTAT_MONTHLY = {"prccd", "prcod", "prchd", "prcld"}, {"prccm", "prchm", "prclm"}
_BAR = {"close", "open", "high", "low"}
#: For each cumulative factor, the power to which it is raised and the prices that are multiplied by that.
FACTORS = {
    "cfacpr": (-1, _CRSP),
    "dlycumfacpr": (-1, _CRSP_DAILY),
    "mthcumfacpr": (-1, {"mthprc"}),
    "ajexdi": (-1, _COMPUSTAT_DAILY),
    "qunit": (-1, _COMPUSTAT_DAILY),
    "trfd": (1, _COMPUSTAT_DAILY),
    "ajexm": (-1, _COMPUSTAT_MONTHLY),
    "trfm": (1, _COMPUSTAT_MONTHLY),
    "adj_factor": (1, _BAR),
    "s_dq_adjfactor": (1, {f"s_dq_{name}" for name in _BAR}),
}
#: Compustat leaves these blank while they are 1, as for a security that has paid nothing yet.
ONE_IF_BLANK = {"trfd", "trfm", "qunit"}


def _shown_by_return(change: np.ndarray, price: np.ndarray, before: np.ndarray) -> np.ndarray:
    return (1 + change) * before / price


#: The shares that one share has become, from a column's value, the row's price and the price before it.
Shares = Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]
#: Where there is no cumulative factor, these columns still show a split, in the prices named.
SPLITS: dict[str, tuple[Shares, set[str]]] = {
    "facpr": (lambda extra, price, before: 1 + extra, _CRSP),
    "dlyfacprc": (lambda factor, price, before: factor, _CRSP_DAILY),
    "retx": (_shown_by_return, {"prc"}),
    "dlyretx": (_shown_by_return, {"dlyprc", "dlyclose"}),
    "mthretx": (_shown_by_return, {"mthprc"}),
    "dretnd": (_shown_by_return, {"clsprc"}),
    "dretwd": (_shown_by_return, {"clsprc"}),
    "pre_close": (lambda comparable, price, before: before / comparable, {"close"}),
}
#: A smaller step, in logs, is a dividend or rounding.
LEAST_SPLIT = 0.045
Histories = Callable[[], Iterable[np.ndarray]]


def preferred(columns: list[Column]) -> Column | None:
    """CRSP's return where it stands among CRSP's other columns, or CSMAR's comparable price. Both allow for splits."""
    names = {plain(column.name): column for column in columns if len(column.sample)}
    is_crsp = names.keys() & {*CRSP_QUOTES, "dlyret", "mthret", "retx", "dlret"}
    return next((names[name] for name in (*CRSP_RETURNS * bool(is_crsp), *CSMAR_PRICES) if name in names), None)


def values_of(
    column: Column, table: list[Column], histories: Histories, options: Options, notes: list[str]
) -> np.ndarray:
    """A column as floats, with NaN where a value is missing. Prices are adjusted by what else their `table` holds.

    `histories` gives the rows of each asset, oldest first.
    """
    if rank(column) == RETURN or options.kind == "returns":
        return _returns(column, options, notes)
    name, values = plain(column.name), numbers.read(column, options, notes)
    if name in CRSP_QUOTES:
        if quotes := int((values < 0).sum()):
            notes.append(f"took {counted(quotes, 'negative price')} for the midpoint of bid and ask, as CRSP marks it")
        values = np.where(values == 0, np.nan, np.abs(values))
    values, others = _without_codes(values, notes), {plain(other.name): other for other in table}

    def given(conventions: Iterable[str]) -> list[str]:
        return [each for each in conventions if each in others and len(others[each].sample)]

    factors = given(factor for factor, (_, prices) in FACTORS.items() if name in prices)
    for factor in factors:
        values = values * _factors(others[factor], histories, options, notes)
    if not factors and (signs := given(sign for sign, (_, prices) in SPLITS.items() if name in prices)):
        return _without_splits(values, others[signs[0]], histories, options, notes)
    return values


def _returns(column: Column, options: Options, notes: list[str]) -> np.ndarray:
    return _without_codes(numbers.read(column, replace(options, missing=options.missing + LETTER_CODES), notes), notes)


def _factors(column: Column, histories: Histories, options: Options, notes: list[str]) -> np.ndarray:
    """What a cumulative factor multiplies the prices by. A price whose factor is unknown is missing.

    A factor cannot fall back to 1, so a blank after an asset's first figure repeats the last one.
    """
    factors, (power, _) = numbers.read(column, options, []), FACTORS[plain(column.name)]
    notes.append(f"{'multiplied' if power > 0 else 'divided'} the prices by {quoted(column.name)}")
    if plain(column.name) in ONE_IF_BLANK and (blanks := np.isnan(factors)).any():
        notes.append(
            f"took {counted(int(blanks.sum()), 'blank')} in {quoted(column.name)} for 1, or for the asset's last figure"
        )
        factors = factors.copy()
        for rows in histories():
            factors[rows] = pd.Series(factors[rows]).ffill()
        factors[np.isnan(factors)] = 1.0
    return np.where(factors > 0, factors, np.nan) ** power


def _without_splits(
    prices: np.ndarray, sign: Column, histories: Histories, options: Options, notes: list[str]
) -> np.ndarray:
    """The prices for one share as it was at first. A `sign` that shows splits all the time means something else."""
    shown, (shares, _), adjusted, splits = _returns(sign, options, []), SPLITS[plain(sign.name)], prices.copy(), 0
    for history in histories():
        rows = history[prices[history] > 0]
        with np.errstate(all="ignore"):
            steps = np.log(shares(shown[rows[1:]], prices[rows[1:]], prices[rows[:-1]]))
        is_split = np.isfinite(steps) & (np.abs(steps) > LEAST_SPLIT)
        if is_split.sum() <= max(1, 0.1 * len(rows)):
            adjusted[rows[1:]] *= np.exp(np.cumsum(np.where(is_split, steps, 0)))
            splits += int(is_split.sum())
    if splits:
        notes.append(f"adjusted the prices for {counted(splits, 'split')}, as shown by {quoted(sign.name)}")
    return adjusted


def _without_codes(values: np.ndarray, notes: list[str]) -> np.ndarray:
    """Drop the numbers that stand for a missing return. Among fractions, never below -1, they can mean nothing else."""
    coded = np.isin(values, CRSP_CODES)
    if not coded.any() or not -1 <= np.nanmin(values[~coded], initial=0) < 0:
        return values
    notes.append(f"took {', '.join(f'{code:g}' for code in np.unique(values[coded])[::-1])} for missing returns")
    return np.where(coded, np.nan, values)
