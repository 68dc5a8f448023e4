"""`gz.side_by_side`: one table of several fits' parameters."""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from garchzoo.evaluation.candidates import Label, by_label
from garchzoo.exceptions import InputError, unknown_name
from garchzoo.results import Fit
from garchzoo.results.average import Average


def side_by_side(
    fits: Mapping[Label, Fit] | Iterable[Fit] | Average,
    statistics: str | Sequence[str] = ("mean", "sd"),
    interval: float = 0.95,
) -> pd.DataFrame:
    """Set the posteriors of several fits side by side, as a paper's table of estimates does.

    Args:
        fits: A list of fits, a dict of them by label, the result of `gz.fit_many`, or an average for its members.
        statistics: The columns of `Fit.summary` to show for each fit. With one name, the columns are the fits alone.
        interval: The probability of the central interval from "lower" to "upper".

    Returns:
        A row for each parameter, and a column for each fit and statistic. A parameter that a model lacks is NaN, and
        one that it holds fixed has that value and an sd of 0.

    Examples:
        >>> gz.side_by_side({"first": fit, "second": fit}).columns.tolist()
        [('first', 'mean'), ('first', 'sd'), ('second', 'mean'), ('second', 'sd')]
    """
    if isinstance(fits, Fit):
        raise InputError("Pass the fits in one list or dict, as in gz.side_by_side([fit_a, fit_b]).")
    labelled = fits.fits if isinstance(fits, Average) else by_label(fits, "gz.side_by_side([fit_a, fit_b])")
    if others := [label for label, each in labelled.items() if not isinstance(each, Fit)]:
        raise InputError(f"{others[0]!r} is not a fit. Pass what gz.fit gives, or for an average its .fits.")
    tables = {label: _summary(each, interval) for label, each in labelled.items()}
    columns = next(iter(tables.values())).columns
    wanted = statistics if isinstance(statistics, str) else list(statistics)
    if unknown := [name for name in ([wanted] if isinstance(wanted, str) else wanted) if name not in columns]:
        raise unknown_name("statistic", unknown[0], columns)
    table = pd.concat({label: own[wanted] for label, own in tables.items()}, axis=1)
    return table.loc[_merged([own.index.tolist() for own in tables.values()])]


def _summary(fit: Fit, interval: float) -> pd.DataFrame:
    table = fit.summary(interval)
    for name, value in getattr(fit.model, "fixed", {}).items():
        table.loc[name] = pd.Series({"mean": value, "sd": 0.0, "lower": value, "median": value, "upper": value})
    return table


def _merged(orders: list[list[str]]) -> list[str]:
    """All the names. A new one goes before the next of its own list that is there already, so gamma precedes beta."""
    merged: list[str] = []
    for names in orders:
        place = len(merged)
        for name in reversed(names):
            if name not in merged:
                merged.insert(place, name)
            place = merged.index(name)
    return merged
