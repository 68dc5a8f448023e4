"""Turn one column into returns, oldest first, and refuse what would make them wrong.

r_t = 100 (log p_t - log p_{t-1})
"""

import numpy as np
import pandas as pd

from garchzoo.exceptions import InputError, spelled
from garchzoo.reading.assets import kinds
from garchzoo.reading.layout.headings import Column
from garchzoo.reading.layout.timeline import Timeline
from garchzoo.reading.options import NO_DATES, ROW_RANGE, Options
from garchzoo.reading.provenance import UNITS, record
from garchzoo.reading.wording import counted, day, quoted

IMPOSSIBLE_MOVE = 50  # a factor from one price to the next: pence for pounds, or a misplaced decimal mark


def returns_of(
    column: Column,
    values: np.ndarray,
    wanted: np.ndarray,
    timeline: Timeline,
    options: Options,
    kind: str | None,
    notes: list[str],
) -> tuple[pd.Series, np.ndarray, list[str]]:
    """The returns on the `wanted` rows of a column's `values`, the rows used, and the report's phrases with `notes`."""
    rows, notes = wanted[~np.isnan(values[wanted])], list(notes)
    _refuse_degenerate(column, values[rows])
    _check_short_rows(column, values, rows, notes)
    if gaps := len(wanted) - len(rows):
        notes.insert(0, f"dropped {counted(gaps, 'row')} without a value")
    in_file, moments = rows, None if timeline.moments is None else timeline.moments[rows]
    if moments is None or not (np.diff(moments.astype("datetime64[D]")) > np.timedelta64(0, "D")).all():
        in_file = _without_repeats(column, values, timeline, rows, notes)
        rows = _oldest_first(column, timeline, in_file, notes)
        moments = None if timeline.moments is None else timeline.moments[rows]
    span = "" if moments is None else f", {day(moments[0])} to {day(moments[-1])}"
    kind = kind or options.kind or kinds.guess(values[rows], column)
    if kind == "returns":
        read = f"read {counted(len(rows), 'return')} from {quoted(column.name)}{span}, kept in their own units"
        return _series(values[rows], moments, column), rows, [read, *notes]
    _refuse_nonpositive(column, values, in_file)
    if not options.kind:
        kinds.refuse_gross_returns(values[rows], column)
    moves = np.diff(np.log(values[rows]))
    _check_moves(column, values, rows, moves, options, notes)
    if not np.array_equal(rows, in_file):
        _refuse_stray_dates(column, timeline, values, in_file, moves)
    read = f"read {counted(len(rows), 'price')} from {quoted(column.name)}{span}, as percent log returns"
    returns = _series(100 * moves, None if moments is None else moments[1:], column)
    return record(returns, {"unit": UNITS["percent"]}), rows, [read, *notes]


def _series(values: np.ndarray, moments: np.ndarray | None, column: Column) -> pd.Series:
    index = None if moments is None else pd.DatetimeIndex(moments, name="date", copy=False)
    return pd.Series(values, index, name=column.name, copy=False)


def _refuse_degenerate(column: Column, values: np.ndarray) -> None:
    if not values.size:
        fault = "is empty"
    elif values.size == 1:
        fault = "has only one value"
    elif values.min() == values.max():
        fault = f"is constant (every value is {values[0]:.10g}), so it has no volatility to model"
    else:
        return
    raise InputError(f"Column {quoted(column.name)} {fault}. Choose another with {spelled('column')}.")


def _check_short_rows(column: Column, values: np.ndarray, rows: np.ndarray, notes: list[str]) -> None:
    """Check the rows that have too few cells.

    Such a row may only lack empty cells. If its value is far from its neighbours', it was cut off or has shifted.
    """
    if not np.ptp(column.body.widths[rows]):
        return
    body, values = column.body[rows], values[rows]
    usual = int(np.bincount(body.widths).argmax())
    short = body.widths < usual
    if not short.any():
        return
    whole = np.flatnonzero(~short)
    expected = np.interp(np.flatnonzero(short), whole, values[whole])
    stray = np.abs(values[short] - expected) > 1.5 * np.abs(np.diff(values[whole])).max(initial=0)
    if stray.any():
        raise InputError(
            f"Row {body.numbers[short][stray][0]} has only {body.widths[short][stray][0]} of {usual} cells, and its "
            f"value is out of line. Complete or delete it, or choose the rows with {ROW_RANGE}."
        )
    notes.append(f"kept {counted(int(short.sum()), 'short row')} (from row {body.numbers[short][0]})")


def _without_repeats(
    column: Column, values: np.ndarray, timeline: Timeline, rows: np.ndarray, notes: list[str]
) -> np.ndarray:
    """The rows, less any that repeat the date and the value of an earlier one.

    Among daily rows the time of day does not count, as a vendor may give the last day again with the time of its close.
    """
    if timeline.moments is None:
        return rows
    moments = timeline.moments[rows]
    days = moments.astype("datetime64[D]")
    dates = days if len(pd.unique(days)) > 0.95 * len(days) else moments
    is_repeat = pd.DataFrame({"date": dates, "value": values[rows]}).duplicated().to_numpy() & ~np.isnat(moments)
    if (repeats := rows[is_repeat]).size:
        first = column.body.numbers[repeats[0]]
        notes.append(f"dropped {counted(len(repeats), 'row')} repeated exactly in date and value (from row {first})")
    return rows[~is_repeat]


def _refuse_swapped_days(moments: np.ndarray, numbers: np.ndarray) -> None:
    """Refuse dates that are out of order as they stand, but in order once some have their day and month exchanged."""
    dates = pd.DatetimeIndex(moments)
    months = moments.astype("datetime64[Y]") + (dates.day.to_numpy() - 1) * np.timedelta64(1, "M")
    days = months + (dates.month.to_numpy() - 1) * np.timedelta64(1, "D")
    swapped = days + (moments - moments.astype("datetime64[D]"))
    readings = np.stack([moments, np.where(dates.day <= 12, swapped, moments)], axis=1).view(np.int64)
    if dates.day.nunique() > 2 and any(_can_rise(sign * readings) for sign in (1, -1)):
        place = _first_out_of_order(moments)
        raise InputError(
            f"Row {numbers[place]} has the date {day(moments[place])} after {day(moments[place - 1])}. The rows are in "
            "order if some dates have their day and month swapped, as a spreadsheet does to dates in another country's "
            f"spelling. Export the file again without opening it, correct the dates, or pass {NO_DATES}."
        )


def _can_rise(readings: np.ndarray) -> bool:
    """Whether one of each row's two readings can be chosen so that they rise."""
    last = -np.inf
    for pair in readings:
        if (last := min((each for each in pair.tolist() if each > last), default=np.inf)) == np.inf:
            return False
    return True


def _oldest_first(column: Column, timeline: Timeline, rows: np.ndarray, notes: list[str]) -> np.ndarray:
    if timeline.moments is None:
        return rows[::-1] if timeline.newest_first else rows
    moments, numbers = timeline.moments[rows], column.body.numbers[rows]
    if np.isnat(moments).any():
        raise InputError(
            f"Row {numbers[np.isnat(moments)][0]} has a value but no date. Give it one, or pass {NO_DATES}."
        )
    if (moments[1:] < moments[:-1]).any() and (moments[1:] > moments[:-1]).any():
        _refuse_swapped_days(moments, numbers)
    order = np.argsort(moments, kind="stable")
    if (twins := np.flatnonzero(moments[order][1:] == moments[order][:-1])).size:
        first, second = order[twins[0] : twins[0] + 2]
        raise InputError(
            f"Row {numbers[second]} is a duplicate of the date {day(moments[first])} in row {numbers[first]}"
            f"{f', one of {twins.size:,} duplicates' if twins.size > 1 else ''}. Keep one asset and one row for each "
            f"date, choose the rows with {ROW_RANGE}, or name other dates with {spelled('date_column')}."
        )
    if (np.diff(order) == -1).all():
        notes.append("reversed it from newest first")
    elif (np.diff(order) != 1).any():
        notes.append(f"sorted it by date (row {numbers[_first_out_of_order(moments)]} was out of order)")
    return rows[order]


def _first_out_of_order(moments: np.ndarray) -> int:
    rising = moments[1:] > moments[:-1]
    return int(np.argmax(rising != (rising.mean() >= 0.5))) + 1


def _refuse_nonpositive(column: Column, values: np.ndarray, rows: np.ndarray) -> None:
    if (bad := rows[values[rows] <= 0]).size:
        raise InputError(
            f"Row {column.body.numbers[bad[0]]} has the price {values[bad[0]]:.10g} in column {quoted(column.name)}, "
            f"and a price at or below zero has no log return. Correct it, pass it as {spelled('missing')} if it "
            f"marks a gap, or pass {spelled('kind', 'returns')} if these are returns."
        )


def _check_moves(
    column: Column, values: np.ndarray, rows: np.ndarray, moves: np.ndarray, options: Options, notes: list[str]
) -> None:
    """Refuse an impossibly large price move, and note one that looks like a split or a typing error."""
    largest = int(np.abs(moves).argmax())
    size, (before, after) = abs(moves[largest]), rows[largest : largest + 2]
    numbers = column.body.numbers
    move = f"from {values[before]:.10g} in row {numbers[before]} to {values[after]:.10g} in row {numbers[after]}"
    if size > np.log(IMPOSSIBLE_MOVE) and not options.kind:
        raise InputError(
            f"Column {quoted(column.name)} jumps {move}. Correct it, check {spelled('decimal')} and "
            f"{spelled('first_row')}, or pass {spelled('kind', 'prices')} if the jump is real."
        )
    if size > max(0.35, 15 * np.abs(moves).mean()):
        notes.append(f"check the jump {move}")


def _refuse_stray_dates(
    column: Column, timeline: Timeline, values: np.ndarray, in_file: np.ndarray, moves: np.ndarray
) -> None:
    """Refuse dates if sorting by them makes the prices much rougher: the rows were in order, and a date is wrong."""
    if timeline.moments is None or len(moves) < kinds.ENOUGH:
        return
    if np.sum(moves**2) > 1.5 * np.sum(np.diff(np.log(values[in_file])) ** 2):
        position = _first_out_of_order(timeline.moments[in_file])
        before, after = in_file[position - 1 : position + 1]
        raise InputError(
            f"Row {column.body.numbers[after]} has the date {day(timeline.moments[after])} after "
            f"{day(timeline.moments[before])}, though its price follows on. A date is mistyped, or has its day and "
            f"month swapped. Correct it, sort the file, or pass {NO_DATES}."
        )
