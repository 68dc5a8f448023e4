"""The conventions of research databases: codes for missing returns, prices that are quotes, and adjustment factors."""

from dataclasses import replace

import numpy as np

from garchzoo.reading import numbers
from garchzoo.reading.headings import Column
from garchzoo.reading.options import Options
from garchzoo.reading.vocabulary import plain
from garchzoo.reading.wording import counted, quoted

CRSP_PRICES = {"prc", "altprc", "dlyprc", "mthprc"}
CRSP_RETURNS = {"ret", "dlyret", "mthret"}
CRSP_CODES = [-44.0, -55.0, -66.0, -77.0, -88.0, -99.0]
LETTER_CODES = tuple(mark + letter for letter in "abcdefghijklmnopqrstuvwxyz" for mark in ("", "."))
#: For a column of prices, the columns by which it is adjusted, each with the power that it is raised to.
FACTORS = {
    "prc": {"cfacpr": -1},
    "dlyprc": {"dlycumfacpr": -1},
    "prccd": {"ajexdi": -1, "trfd": 1},
    "prccm": {"ajexm": -1, "trfm": 1},
    "close": {"adj_factor": 1},
}


def total_return(columns: list[Column]) -> Column | None:
    """CRSP's return, where it stands among CRSP's other columns. Its prices are not adjusted, and so are worse."""
    names = {plain(column.name): column for column in columns}
    is_crsp = names.keys() & {*CRSP_PRICES, "retx", "dlyretx", "mthretx", "dlret"}
    return next((names[name] for name in sorted(CRSP_RETURNS & names.keys())), None) if is_crsp else None


def values_of(column: Column, table: list[Column], is_return: bool, options: Options, notes: list[str]) -> np.ndarray:
    """A column as floats, with NaN where a value is missing. Prices are adjusted by any factors in their `table`."""
    name, by_name = plain(column.name), {plain(other.name): other for other in table}
    if is_return or options.kind == "returns":
        return _without_codes(
            numbers.read(column, replace(options, missing=options.missing + LETTER_CODES), notes), notes
        )
    values = numbers.read(column, options, notes)
    if name in CRSP_PRICES:
        if quotes := int((values < 0).sum()):
            notes.append(f"took {counted(quotes, 'negative price')} for the midpoint of bid and ask, as CRSP marks it")
        values = np.where(values == 0, np.nan, np.abs(values))
    values = _without_codes(values, notes)
    for factor, power in FACTORS.get(name, {}).items():
        if factor in by_name and len(by_name[factor].sample):
            factors = numbers.read(by_name[factor], options, [])
            values = values * np.where(factors > 0, factors, np.nan) ** power
            notes.append(f"{'multiplied' if power > 0 else 'divided'} the prices by {quoted(by_name[factor].name)}")
    return values


def _without_codes(values: np.ndarray, notes: list[str]) -> np.ndarray:
    """Drop the numbers that stand for a missing return. Among fractions, never below -1, they can mean nothing else."""
    coded = np.isin(values, CRSP_CODES)
    if not coded.any() or not -1 <= np.nanmin(values[~coded], initial=0) < 0:
        return values
    notes.append(f"took {', '.join(f'{code:g}' for code in np.unique(values[coded])[::-1])} for missing returns")
    return np.where(coded, np.nan, values)
