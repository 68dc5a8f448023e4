"""Find the assets of a long table, which has a row for each asset and date."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from garchzoo.exceptions import InputError, spelled
from garchzoo.reading.cells import vocabulary as known
from garchzoo.reading.cells.dates import run_one_way
from garchzoo.reading.cells.grid import CLOCK, DATE, NUMBER
from garchzoo.reading.layout.columns import UNKNOWN, rank
from garchzoo.reading.layout.headings import Column
from garchzoo.reading.wording import counted, listed, quoted

# In usual moves of the price: the most at which it runs on across a change of label, and the least that is a jump.
SMOOTH, JUMP = 4.0, 8.0
MOST_CANDIDATES = 12


@dataclass(frozen=True, eq=False)
class Labels:
    """A column that may name assets: its distinct `names`, and for each row the place of its own among them."""

    column: Column
    names: list[str]
    codes: np.ndarray

    @classmethod
    def of(cls, column: Column, cells: pa.Array | None = None) -> "Labels":
        """An empty cell goes on with the name above it, as under a merged cell."""
        cells = column.cells if cells is None else cells
        gaps = pc.equal(cells, "")
        named = (pc.if_else(gaps, None, cells) if gaps.true_count else cells).dictionary_encode()
        codes = pc.fill_null_backward(pc.fill_null_forward(named.indices)).fill_null(0)
        return cls(column, *_without_slips(named.dictionary.to_pylist() or [""], codes.to_numpy()))

    @property
    def is_permanent(self) -> bool:
        """Whether it is a database's own number for a security, which outlasts a change of ticker."""
        return bool(self.column.words & known.PERMANENT)


def _without_slips(names: list[str], codes: np.ndarray) -> tuple[list[str], np.ndarray]:
    """Join a rare spelling, such as "aaa" or "AAA.", to the common one. Two common ones may be different assets."""
    keys = [name.casefold().strip(".\0") for name in names]
    if len(set(keys)) == len(keys):
        return names, codes
    counts = np.bincount(codes)
    commonest = {keys[place]: place for place in np.argsort(counts)}
    joined = [
        commonest[key] if counts[place] < counts[commonest[key]] / 10 else place for place, key in enumerate(keys)
    ]
    codes, kept = pd.factorize(np.array(joined)[codes])
    return [names[place] for place in kept], codes


@dataclass(frozen=True)
class Stack:
    """The assets of a table, by the `labels` that tell them apart. The `others` name them too, as tickers do."""

    labels: Labels
    others: list[Labels]

    @cached_property
    def rows(self) -> dict[str, np.ndarray]:
        """Each asset's rows, in the file's order."""
        names, codes = self.labels.names, self.labels.codes
        order = np.argsort(codes.astype(np.min_scalar_type(len(names))), kind="stable")
        return dict(zip(names, np.split(order, np.cumsum(np.bincount(codes))[:-1]), strict=True))

    @property
    def columns(self) -> list[Column]:
        """The columns that hold names, and so are not values."""
        return [labels.column for labels in (self.labels, *self.others)]

    def find(self, wanted: str) -> str | None:
        """The asset that bears this name in any column of names. An exact match is preferred to a looser one."""
        for spell in (str, _loose, _without_exchange):
            for labels in (self.labels, *self.others):
                places = [place for place, name in enumerate(labels.names) if spell(name) == spell(wanted)]
                found = np.unique(self.labels.codes[np.isin(labels.codes, places)]) if places else np.zeros(0, int)
                if len(found) > 1:
                    names = listed([self.labels.names[place] for place in found])
                    raise InputError(f"{quoted(wanted)} names several assets: {names}. Choose one of those names.")
                if len(found):
                    return self.labels.names[found[0]]
        return None

    def several(self) -> InputError:
        """The refusal of a table from which no asset was chosen."""
        return InputError(
            f"It holds {counted(len(self.labels.names), 'asset')}, named in {quoted(self.labels.column.name)}: "
            f"{listed(self.labels.names)}. Choose one with {spelled('column')} or {spelled('asset')}, or read them all "
            "with gz.read_panel (--all-columns)."
        )


def _loose(name: str) -> str:
    """A spreadsheet drops the zeros before a code."""
    return name.strip().casefold().lstrip("0")


def _without_exchange(name: str) -> str:
    return _loose(name).partition(".")[0].partition(" ")[0]


def is_named_as_asset(column: Column) -> bool:
    """Whether the heading says that the column names an asset. Numbers under "Stock" or "Asset 1" are values."""
    if column.words & (known.PERMANENT | known.SYMBOL | known.CODE):
        return rank(column) >= UNKNOWN and column.share(r"-?\d+[.,]\d+") < 0.5
    return bool(column.words & known.NAME) and len(column.sample) > 0 and column.share(NUMBER) < 0.5


def find(
    columns: list[Column], moments: np.ndarray | None, levels: Callable[[], np.ndarray | None], notes: list[str]
) -> Stack | None:
    """The assets of a table, or None if no column names any.

    Where dates repeat, the column that tells the repeats apart names the assets. Where they do not, a column of names
    counts if the prices, `levels`, jump as it changes. Its heading only sets how much evidence is asked for.
    """
    dates, repeats = _date_codes(moments)
    candidates = _candidates(columns, by_number=repeats > 0)
    headed = [labels for labels in candidates if is_named_as_asset(labels.column)]
    if repeats and candidates:
        left = {labels: _repeats(labels.codes * np.int64(len(dates)) + dates) for labels in candidates}
        apart = [labels for labels in candidates if left[labels] <= min(left.values()) and left[labels] < repeats / 2]
        apart = [labels for labels in apart if labels in headed or repeats > len(dates) / 10]
        if apart:
            return _stack(apart, headed)
    if permanent := [labels for labels in headed if labels.is_permanent]:
        return _stack(permanent, headed)
    for labels in sorted(candidates, key=lambda labels: labels not in headed):
        if len(labels.names) > 1 and (labels in headed or labels.column.share(NUMBER) < 0.5):
            jump = _jump_at_changes(labels.codes, levels(), moments)
            if jump > JUMP or (labels in headed and not jump <= SMOOTH):
                return _stack([labels], headed)
            if labels in headed:
                notes.append(f"joined {listed(labels.names, 4)} in {quoted(labels.column.name)}, as the price runs on")
    if not headed:
        return None
    return Stack(Labels(headed[0].column, headed[0].names[-1:], np.zeros_like(headed[0].codes)), headed)


def _stack(able: list[Labels], headed: list[Labels]) -> Stack:
    """Name the assets by their tickers if those match the permanent numbers one to one, and else by the numbers."""
    best = min(able, key=lambda labels: (not labels.is_permanent, labels not in headed))
    for labels in headed:
        is_ticker = best.is_permanent and labels.column.words & known.SYMBOL and len(labels.names) == len(best.names)
        if is_ticker and np.array_equal(labels.codes, best.codes):
            best = labels
    return Stack(best, [labels for labels in dict.fromkeys([*headed, *able]) if labels is not best])


def _candidates(columns: list[Column], *, by_number: bool) -> list[Labels]:
    """The columns of names. Whole numbers count only under a telling heading, or `by_number`."""

    def could_name(column: Column) -> bool:
        if is_named_as_asset(column):
            return True
        if not len(column.sample) or column.share(f"{DATE}|{CLOCK}") > 0.5:
            return False
        if column.share(NUMBER) > 0.5:
            return by_number and rank(column) == UNKNOWN and column.share(r"\d+") == 1
        return rank(column) >= UNKNOWN and column.share(r"[-\d.,]+ ?[kmb%]") < 0.5

    able = sorted(filter(could_name, columns), key=lambda column: not is_named_as_asset(column))[:MOST_CANDIDATES]
    found = [Labels.of(column) for column in able]
    # Compustat numbers a company, and then each of its securities.
    company, issue = ([each for each in found if word in each.column.words] for word in ("gvkey", "iid"))
    if company and issue and _repeats(company[0].codes) != _repeats(company[0].codes * 1000 + issue[0].codes):
        cells = [labels.column.cells for labels in (company[0], issue[0])]
        found.insert(
            0, Labels.of(company[0].column, pc.binary_join_element_wise(*cells, pa.scalar("-", cells[0].type)))
        )
    return [each for each in found if len(each.names) <= len(each.codes) / 2 and each.names != [""]]


def _date_codes(moments: np.ndarray | None) -> tuple[np.ndarray, int]:
    """A number for each row's date, and how many rows repeat the date of another."""
    if moments is None or run_one_way(moments):
        return np.zeros(0, int), 0
    codes, distinct = pd.factorize(moments.view(np.int64))
    return codes, max(len(codes) - len(distinct) - max(int(np.isnat(moments).sum()) - 1, 0), 0)


def _repeats(keys: np.ndarray) -> int:
    ordered = keys if (keys[1:] >= keys[:-1]).all() else np.sort(keys)
    return int((ordered[1:] == ordered[:-1]).sum())


def _jump_at_changes(codes: np.ndarray, levels: np.ndarray | None, moments: np.ndarray | None) -> float:
    """The typical move of the price where the label changes, over that elsewhere. NaN if there are no prices."""
    if levels is None or np.nanmin(levels, initial=np.inf) <= 0:
        return np.nan
    rows = np.arange(len(codes)) if moments is None else np.argsort(moments, kind="stable")
    rows = rows[~np.isnan(levels[rows])]
    changes, moves = np.diff(codes[rows]) != 0, np.abs(np.diff(np.log(levels[rows])))
    within = rows[np.argsort(codes[rows], kind="stable")] if changes.mean() > 0.5 else rows
    usual = np.abs(np.diff(np.log(levels[within])))[np.diff(codes[within]) == 0]
    return float(np.median(moves[changes]) / usual.mean()) if changes.any() and usual.any() else np.nan
