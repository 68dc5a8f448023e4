"""What the values show about columns, whatever their headings: which is a bar's close, and which follow another."""

import itertools
from collections.abc import Mapping

import numpy as np

from garchzoo.reading.headings import Column

ENOUGH = 20
#: Each column's values on some consecutive rows, oldest first.
Specimen = Mapping[Column, np.ndarray]


def close_of_bars(specimen: Specimen) -> Column | None:
    """The close, if four neighbouring columns are the open, the high, the low and the close in some order."""
    columns = list(specimen)
    for first in range(len(columns) - 3):
        four = columns[first : first + 4]
        values = np.array([specimen[column] for column in four])
        values = values[:, np.isfinite(values).all(0)]
        if values.shape[1] >= ENOUGH // 2 and (place := _place_of_close(values)) is not None:
            return four[place]
    return None


def _place_of_close(values: np.ndarray) -> int | None:
    low, *ends, high = np.argsort(values.mean(1))
    early, late = values[sorted(ends)]
    is_inside = (values[low] <= np.minimum(early, late)) & (np.maximum(early, late) <= values[high])
    # Four assets can keep their order too, but the middle two would not cross day after day.
    rises = (late > early)[late != early]
    if is_inside.mean() < 0.9 or len(rises) < 3 or (rises[1:] != rises[:-1]).mean() < 0.15:
        return None
    # A bar opens near the last one's close.
    forwards, backwards = np.abs(early[1:] - late[:-1]).mean(), np.abs(late[1:] - early[:-1]).mean()
    if backwards < 0.7 * forwards:
        return min(ends)
    return max(ends) if forwards < 0.7 * backwards or sorted(ends) == [0, 3] else None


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
