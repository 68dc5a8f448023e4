"""What the values show about columns, whatever their headings: which make a bar, and which follow another."""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from garchzoo.reading.layout.headings import Column

ENOUGH = 20
#: Each column's values on some consecutive rows, oldest first.
Specimen = Mapping[Column, np.ndarray]
#: How many columns apart the parts of a bar may stand, if there are `ENOUGH` rows to rule out chance.
REACH = 7
#: The most `_drift` between a bar's open and its close, and between either and its high or low.
INNER_DRIFT, OUTER_DRIFT = 1.1, 8.0
#: A future often settles outside its range. Over so many rows, up to this share of days may do so.
MANY, MOST_OUTSIDE = 200, 0.2


class Bar(NamedTuple):
    """An asset's high and low and the columns between them. `close` is None if it cannot be told from the open."""

    columns: list[Column]
    close: Column | None


def bars(specimen: Specimen) -> list[Bar]:
    """One bar for each asset that has one. A second bar of an asset, such as its adjusted one, joins the first."""
    logs = {column: _logs(values) for column, values in specimen.items() if _could_be_price(values)}
    columns, found, taken = list(logs), list[Bar](), set[Column]()
    for place, column in enumerate(columns):
        reach = REACH if np.isfinite(logs[column]).sum() >= ENOUGH else 3
        near = {
            other: logs[other] for other in columns[max(place - reach, 0) : place + reach + 1] if other not in taken
        }
        if column in near and (bar := _bar_around(column, near)):
            taken.update(bar.columns)
            closes = [logs[each.close or each.columns[0]] for each in (*found[-1:], bar)]
            if found and _same_returns(*closes):
                found[-1].columns.extend(bar.columns)
            else:
                found.append(bar)
    return found


def _logs(values: np.ndarray) -> np.ndarray:
    return np.log(np.where(values > 0, values, np.nan))


def _could_be_price(values: np.ndarray) -> bool:
    """A change is often negative, and a volume takes large steps that lead nowhere."""
    (logs,) = _on_common_rows(_logs(values))
    if len(logs) < 2 or (values < 0).mean() > 0.1:
        return False
    step = np.abs(np.diff(logs)).mean()
    return bool(step < 0.15 or np.abs(logs - logs.mean()).mean() > 2 * step)


def _on_common_rows(*series: np.ndarray) -> np.ndarray:
    values = np.array(series)
    return values[:, np.isfinite(values).all(0)]


def _drift(first: np.ndarray, second: np.ndarray) -> float:
    """The usual gap between two series over its usual change from row to row.

    Between the prices of one asset the gap is new each day, which gives about 1. Two assets drift apart and stay apart.
    """
    gaps = np.subtract(*_on_common_rows(first, second))
    if len(gaps) < ENOUGH // 2:
        return np.inf
    return float(np.abs(gaps).mean() / max(np.abs(np.diff(gaps)).mean(), 1e-300))


def _is_above(upper: np.ndarray, *others: np.ndarray) -> bool:
    top, *rest = _on_common_rows(upper, *others)
    allowed = MOST_OUTSIDE * min(1, len(top) / MANY)
    return len(top) >= ENOUGH // 2 and (top < np.max(rest, axis=0)).mean() <= allowed


def _bar_around(one: Column, logs: Specimen) -> Bar | None:
    """The bar among `logs` in which `one` and some other column lie between a high and a low."""
    drifts = {column: _drift(values, logs[one]) for column, values in logs.items() if column is not one}
    for other in (column for column in drifts if drifts[column] < INNER_DRIFT):
        pair = logs[one], logs[other]
        # Over a few rows even two assets drift little, so less is allowed unless these are plainly open and close.
        is_plain = min(_jump(*pair), _jump(*pair[::-1])) < 0.35 * max(_jump(*pair), _jump(*pair[::-1]))
        most = OUTER_DRIFT if is_plain else min(OUTER_DRIFT, 0.5 * np.sqrt(np.isfinite(logs[one]).sum()))
        rest = [column for column in drifts if drifts[column] < most and column is not other]
        between = [column for column in drifts if one.position < column.position < other.position]
        if len(between) == 2 and _is_above(logs[between[0]], *pair):  # the usual order needs no narrow range
            rest = list(dict.fromkeys([*rest, *between]))
        rest.sort(key=lambda column: np.nanmean(logs[column] - logs[one]))
        high = next((column for column in rest if _is_above(logs[column], *pair)), None)
        lows = (column for column in rest[::-1] if column is not high)
        low = next((column for column in lows if _is_above(-logs[column], *np.negative(pair))), None)
        if high is not None and low is not None:
            inside = [each for each in rest if _is_above(logs[high], logs[each]) and _is_above(logs[each], logs[low])]
            columns = [column for column in logs if column in (one, other, high, low, *inside)]
            return Bar(columns, _close({each: logs[each] for each in columns if each not in (high, low)}, (high, low)))
    return None


def _jump(opens: np.ndarray, closes: np.ndarray) -> float:
    """The usual move from one row's close to the next row's open, if these are the opens and the closes."""
    opens, closes = _on_common_rows(opens, closes)
    return float(np.abs(opens[1:] - closes[:-1]).mean()) if len(opens) > 1 else np.inf


def _close(inner: Specimen, outer: tuple[Column, Column]) -> Column | None:
    """A bar opens near the last one's close. Where that tells nothing, the order must be open, high, low, close."""
    jumps = {(first, last): _jump(inner[first], inner[last]) for first, last in itertools.permutations(inner, 2)}
    first, last = next(pair for pair in jumps if jumps[pair] <= 1.05 * min(jumps.values()))
    if jumps[first, last] < 0.7 * jumps[last, first] or not _drift(inner[first], inner[last]):
        return last
    first, *others = inner
    places = [column.position for column in outer]
    return next((each for each in others if first.position < min(places) and max(places) < each.position), None)


def _same_returns(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two series of log prices move as one on most days, as a price and a market value do."""
    moves, others = np.diff(_on_common_rows(first, second))
    return len(moves) >= ENOUGH // 2 and bool(np.median(np.abs(moves - others)) < 0.05 * np.median(np.abs(moves)))


def belongs_beside(values: np.ndarray, price: np.ndarray) -> bool:
    """Whether a column is a further figure of the asset with this `price`, and so is no asset itself.

    It may be another of its prices or their change. Or it may jump about as a volume does, or rest as a factor does.
    """
    values, price = _on_common_rows(values, _logs(price))
    if len(values) < ENOUGH // 2 or not np.ptp(moves := np.diff(price)):
        return False
    if values.min() < 0:
        changes = np.diff(np.exp(price))
        return bool(np.ptp(values[1:])) and max(np.corrcoef([values[1:], moves, changes])[0, 1:]) > 0.98
    if np.count_nonzero(np.diff(values)) < 0.1 * np.count_nonzero(moves) or not _could_be_price(values):
        return True
    return _drift(_logs(values), price) < 2 or _same_returns(price, _logs(values))


def derived(specimen: Specimen) -> dict[Column, str]:
    """The columns that repeat another a row later or that smooth it, each with the reason in words."""
    found = {}
    for (column, values), (_, source) in itertools.permutations(specimen.items(), 2):
        both = np.isfinite(values) & np.isfinite(source)
        values, source = values[both], source[both]
        if len(values) < ENOUGH // 2 or not (np.diff(values).any() and np.diff(source).any()):
            continue
        if (values[1:] == source[:-1]).mean() > 0.9 > (values == source).mean():
            found[column] = "is the row before's price"
        elif len(values) >= ENOUGH and _smooths(values, source):
            found[column] = "is a moving average"
    return found


def _smooths(values: np.ndarray, source: np.ndarray) -> bool:
    """A moving average keeps within its source's reach, moves far less, and moves the same way for days on end."""
    steps, source_steps = np.diff(values), np.diff(source)
    is_near = np.abs(values - source).mean() < np.ptp(source)
    persists = steps[1:] @ steps[:-1] > 0.5 * steps @ steps
    return bool(is_near and persists and steps.std() < 0.7 * source_steps.std())
