"""Read many assets at once: from a wide, a long or a side-by-side table, or from many files."""

import itertools
import os
import sys
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeVar, cast

import numpy as np
import pandas as pd

from garchzoo.exceptions import InputError, spelled, warn
from garchzoo.reading.assets import wide
from garchzoo.reading.assets.bars import bars_of
from garchzoo.reading.assets.table import Table, naming
from garchzoo.reading.days import on_shared_days
from garchzoo.reading.layout import columns
from garchzoo.reading.layout.headings import Column
from garchzoo.reading.options import Options, checked
from garchzoo.reading.provenance import UNITS, in_unit, marks_of, recorded_unit, stated_units, with_stated_unit
from garchzoo.reading.sources.sheets import sheets_of, stem_of
from garchzoo.reading.sources.source import Source, name_of
from garchzoo.reading.wording import counted, day, listed, quoted

Part = TypeVar("Part")
#: The key in a panel's `attrs` which tells `gz.fit_many` that a missing value is a day on which an asset did not trade.
OWN_CALENDARS = "own_calendars"
MOST_CELLS = 500_000_000


@dataclass
class Assets:
    """The returns of the assets that were `read`, the reason for each that was `refused`, and notes on them all."""

    read: dict[str, pd.Series] = field(default_factory=dict)
    refused: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def attempt(self, name: str, work: Callable[..., pd.Series | pd.DataFrame], *arguments: object) -> None:
        try:
            self.read[name] = cast(pd.Series, work(*arguments))  # bars are only passed on
        except InputError as error:
            self.refused[name] = str(error)


class Take(NamedTuple):
    """What to `make` of each asset's column, and whether `every_column` of a wide table counts as an asset."""

    make: Callable[[Table, Column, str | None, str | None], pd.Series | pd.DataFrame] = Table.returns
    every_column: bool = False


def read_panel(
    source: Source | Sequence[Source], column: str | int | None = None, *, quiet: bool = False, **options: object
) -> pd.DataFrame:
    """Read many assets as percent log returns, with a column for each.

    Each asset keeps its own calendar. The rows are all the dates that any asset has, and an asset is NaN on those that
    it lacks, which `gz.fit_many` then skips. One line on standard error reports what was read, dropped and assumed.

    How the assets are told apart depends on the layout:

    - In a long table they are named by the column that separates rows of one date. If no date repeats, a new name
      starts a new asset only if the price jumps there, so a change of ticker makes one series.
    - In a wide table an asset with several columns gives the one that `read_returns` would. A bar is one asset in any
      language, and a table with one bar whose headings name no asset is that asset alone. Beside a bar or a heading
      such as "Close", a column is no asset if it follows the price, is its change, or behaves like a volume or a
      factor. The report lists those left out whose headings could be assets'.
    - Of series side by side, each uses the dates to its left. Another kind of date, such as a settlement date, starts
      no new series.
    - In a folder or a list, a file that holds several assets gives them all.

    A vendor that writes local midnight in UTC puts a European Monday at 23:00 on Sunday. So when daily assets are put
    on plain dates, times from 10:00 on move to the next day, or earlier ones to the day before, if that gives clearly
    more weekdays, or more dates in common with the asset that has the earliest time. A warning says so.

    Args:
        source: A file with a column for each asset, with a row for each asset and date, or with series side by side,
            each on its own dates. Or a workbook with a sheet for each asset, or a folder or a list of files. Each asset
            is then named after its sheet or file.
        column: The name of the column to read for each asset, such as "Open". By default the adjusted close, or else
            the close.
        quiet: Whether to keep the report off standard error.
        **options: The other options of `read_returns`, except `asset`. They hold for every file. With `unit`, files of
            returns that stand beside files of prices are converted to percent.

    Returns:
        The returns, oldest first. `.attrs` holds the "report", and under "refused" the reason for each asset or file
        that was left out, which a warning points to.

    Examples:
        >>> dates = ["2024-01-02", "2024-01-03", "2024-01-04"]
        >>> long = pd.DataFrame({"Date": dates * 2, "Ticker": list("AAABBB"), "Close": [100, 102, 101, 50, 49, 51]})
        >>> long.to_csv("long.csv", index=False)
        >>> gz.read_panel("long.csv", quiet=True).round(2).to_dict("list")
        {'A': [1.98, -0.99], 'B': [-2.02, 4.0]}
    """
    name, assets = _assets(source, column, options, Take())
    if not assets.read:
        raise InputError(f"{name}: No asset can be read. {' '.join(dict.fromkeys(assets.refused.values()))[:2000]}")
    units = {asset: recorded_unit(series) for asset, series in assets.read.items()}
    if len({*units.values()} - {None}) > 1:
        assets.notes.append(f"converted {listed([each for each in units if units[each] == 'fraction'], 5)} to percent")
        assets.read = {asset: in_unit(series, units[asset], "percent") for asset, series in assets.read.items()}
        units = dict.fromkeys(units, "percent")
    lined_up, on_days = on_shared_days(assets.read)
    frame, calendars = _joined(lined_up, name)
    span = f", {day(frame.index[0])} to {day(frame.index[-1])}" if isinstance(frame.index, pd.DatetimeIndex) else ""
    notes = [f"read {counted(frame.shape[1], 'asset')}{span}", *on_days, calendars, *dict.fromkeys(assets.notes)]
    notes += _own_remarks(assets.read) + [f"left out {listed(list(assets.refused), 5)}"] * bool(assets.refused)
    frame.attrs = {"report": f"{name}: {'; '.join(notes)}.", "refused": assets.refused, OWN_CALENDARS: True}
    if known := {asset: unit for asset, unit in units.items() if unit}:  # which is then one and the same
        frame.attrs["marks"] = UNITS[next(iter(known.values()))], marks_of([lined_up[asset] for asset in known])
    if not quiet:
        print(frame.attrs["report"], file=sys.stderr)
    if assets.refused:
        first, reason = next(iter(assets.refused.items()))
        count = counted(len(assets.refused), "asset or file")
        warn(f'{count} could not be read; .attrs["refused"] lists them. The first is {quoted(first)}: {reason}')
    return frame


def read_columns(
    source: Source | Sequence[Source], *, quiet: bool = False, **options: object
) -> tuple[dict[str, pd.Series], dict[str, str]]:
    """Read the assets of `read_panel` as separate series, and of a wide file every numeric column.

    Args:
        source: A path, "-" for standard input, an open file, or a folder or a list of files.
        quiet: Whether to keep the reports off standard error.
        **options: Any options of `read_returns` except `column` and `asset`.

    Returns:
        Two dicts by name: the returns of each column or asset that was read, and the reason for each that was refused.
        A fault of the whole file raises an InputError.

    Examples:
        >>> from garchzoo.reading import read_columns
        >>> prices = pd.DataFrame({"Gold": [100, 102, 101], "Peg": [7.8, 7.8, 7.8]})
        >>> prices.to_csv("assets.csv", index=False)
        >>> returns, refused = read_columns("assets.csv", quiet=True)
        >>> list(returns), list(refused)
        (['Gold'], ['Peg'])
    """
    if options.pop("column", None) is not None:
        raise InputError(f"Every column is being read, so leave out {spelled('column')}.")
    return _reported(*_assets(source, None, options, Take(every_column=True)), quiet)


def read_all_bars(
    source: Source | Sequence[Source], **options: object
) -> tuple[dict[str, pd.DataFrame], dict[str, str]]:
    """The same for each asset's bars."""
    stated_units({None: "percent"}, cast(str | None, options.pop("unit", None)))
    read, refused = _reported(*_assets(source, None, options, Take(bars_of)), False)
    return cast(dict[str, pd.DataFrame], read), refused


def _reported(name: str, assets: Assets, quiet: bool) -> tuple[dict[str, pd.Series], dict[str, str]]:
    if not quiet:
        for series in assets.read.values():
            print(series.attrs["report"], file=sys.stderr)
        if assets.refused:
            print(f"{name}: refused {counted(len(assets.refused), 'column')}.", file=sys.stderr)
    return assets.read, assets.refused


def _assets(
    source: Source | Sequence[Source], column: str | int | None, given: dict[str, object], take: Take
) -> tuple[str, Assets]:
    """What messages call the source, and its assets, on which any unit that was given is recorded."""
    if given.get("asset") is not None:
        raise InputError(f"Every asset is being read, so leave out {spelled('asset')}.")
    options = checked(given)
    if isinstance(source, str | os.PathLike) and os.path.isdir(folder := os.path.expanduser(source)):
        files = sorted(path for path in Path(folder).iterdir() if path.is_file() and path.name[0] not in ".~")
        name, assets = name_of(source), _of_files(files, name_of(source), column, options, take)
    elif (
        isinstance(source, Iterable)
        and not isinstance(source, str | bytes | pd.DataFrame)
        and not hasattr(source, "read")
    ):
        listed_files = list(source)
        name, assets = counted(len(listed_files), "file"), _of_files(listed_files, "The list", column, options, take)
    else:
        one = cast(Source, source)
        with naming(one):
            name, assets = name_of(one), _of_file(one, column, options, take)
    if options.unit:
        units = stated_units({asset: recorded_unit(series) for asset, series in assets.read.items()}, options.unit)
        assets.read = {asset: with_stated_unit(series, units[asset]) for asset, series in assets.read.items()}
    return name, assets


def _of_file(source: Source, column: str | int | None, options: Options, take: Take) -> Assets:
    """Several sheets are read as several files are."""
    sheets = sheets_of(source, options)
    if len(sheets) == 1:
        return _of_table(Table(sheets[0], options), column, take)
    names = [str(sheet.name) for sheet in sheets]
    remedy = f"as an earlier sheet does. Choose one with {spelled('sheet')}"
    return _gathered(names, sheets, lambda sheet: _of_table(Table(sheet, options), column, Take(take.make)), remedy)


def _of_table(table: Table, wanted: str | int | None, take: Take) -> Assets:
    assets = Assets()
    if table.assets:
        column = table.choose(wanted)
        kind = table.kind_of(column)
        for asset in table.assets:
            assets.attempt(asset, take.make, table, column, asset, kind)
        assets.notes = table.notes_on(column)
        return assets
    if not (numeric := columns.numeric(table.values)):
        raise InputError(f"It has no column of numbers. Name the separator with {spelled('separator')}.")
    chosen = (
        {column.name: column for column in numeric} if take.every_column else wide.assets_among(table, numeric, wanted)
    )
    for name, column in chosen.items():
        assets.attempt(name, take.make, table, column, None, None)
        assets.notes += table.notes_on(column) if name in assets.read else []
    return assets


def _of_files(files: Sequence[Source], name: str, column: str | int | None, options: Options, take: Take) -> Assets:
    if not files:
        raise InputError(f"{name} holds no files. Name a file, or a folder with a file for each asset.")
    stems = [stem_of(file) or f"file {number}" for number, file in enumerate(files, 1)]
    repeats = Counter(stems)
    names = [stem if repeats[stem] == 1 else name_of(file) for file, stem in zip(files, stems, strict=True)]
    remedy = "as an earlier file does. Join the files, or leave one out"
    return _gathered(names, files, lambda file: _of_file(file, column, options, Take(take.make)), remedy)


def _gathered(names: list[str], parts: Sequence[Part], read: Callable[[Part], Assets], remedy: str) -> Assets:
    """The assets of some files or sheets. One that holds a single asset gives it its own name."""
    found = Assets()
    for name, part in zip(names, parts, strict=True):
        try:
            own = read(part)
        except InputError as error:
            own = Assets(refused={name: str(error)})
        if len(own.read) + len(own.refused) == 1:
            own.read = dict(zip([name], own.read.values(), strict=False))
            own.refused = dict(zip([name], own.refused.values(), strict=False))
        if twice := [asset for asset in own.read if asset in found.read]:
            raise InputError(f"{quoted(name, 200)} holds {listed(twice, 5)}, {remedy}.")
        found = Assets(found.read | own.read, found.refused | own.refused, found.notes + own.notes)
    return found


def _joined(read: dict[str, pd.Series], name: str) -> tuple[pd.DataFrame, str]:
    """The series on the union of their dates, and a phrase on how their calendars differ."""
    dated = [asset for asset, series in read.items() if isinstance(series.index, pd.DatetimeIndex)]
    if 0 < len(dated) < len(read):
        undated = listed([asset for asset in read if asset not in dated], 5)
        raise InputError(f"{name}: {undated} has no dates, and so cannot be lined up with the others. Leave it out.")
    own = [series.index.to_numpy() for series in read.values()]
    differing = [own[0], *(later for earlier, later in itertools.pairwise(own) if not np.array_equal(earlier, later))]
    labels = np.sort(pd.unique(np.concatenate(differing)))
    if len(labels) * len(read) > MOST_CELLS:
        raise InputError(
            f"{name}: Its {len(read):,} assets have {len(labels):,} different times, too many for one table. "
            "garchzoo.reading.read_columns gives them as separate series, which gz.fit_many takes too."
        )
    values, gappy = np.full((len(read), len(labels)), np.nan), 0
    every = np.arange(len(labels))
    for row, series, dates in zip(values, read.values(), own, strict=True):
        places = every if len(dates) == len(labels) else np.searchsorted(labels.view(np.int64), dates.view(np.int64))
        row[places], gappy = series.to_numpy(), gappy + int(places[-1] - places[0] >= len(places))
    index = pd.DatetimeIndex(labels, name="date") if dated else pd.RangeIndex(len(labels))
    frame, short = pd.DataFrame(values.T, index, list(read), copy=False), int(np.isnan(values).any(1).sum())
    if not dated:
        return frame, "lined them up by their first returns, as they have no dates"
    if not short:
        return frame, "they share one calendar"
    return frame, (
        f"their calendars differ, so each return spans its asset's own last price, and a date that an asset lacks is "
        f"NaN ({short:,} lack some dates, {gappy:,} of them between their first and last)"
    )


def _own_remarks(read: dict[str, pd.Series]) -> list[str]:
    """What the assets' own reports say, for the things that a user should know about any of them."""
    remarks = {
        "as percent log returns": "took prices for {} as percent log returns",
        "kept in their own units": "kept the returns of {} in their own units",
        "check the jump": "check the jumps in {}",
        "sorted it by date": "sorted {} by date",
        "reversed it": "reversed {} from newest first",
        "without a value": "dropped rows without a value in {}",
        "repeated exactly": "dropped repeated rows in {}",
    }
    names = {sign: [name for name, series in read.items() if sign in series.attrs["report"]] for sign in remarks}
    return [
        remarks[sign].format("all" if len(found) == len(read) else listed(found, 3))
        for sign, found in names.items()
        if found
    ]
