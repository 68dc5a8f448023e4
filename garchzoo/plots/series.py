"""Plots over time."""

from __future__ import annotations

from typing import TYPE_CHECKING, Protocol

import numpy as np
import pandas as pd

from garchzoo.data.regressors import RegressorTable
from garchzoo.exceptions import InputError
from garchzoo.plots.style import ALERT, INK, MUTED, day_label, days, finish, new_axes, of_series
from garchzoo.prediction.bands import DOMINATED
from garchzoo.reading.wording import counted
from garchzoo.results import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NAMED_CLUSTERS = 5


class VolatilitySource(Protocol):
    """What the plots of volatility need. A `Fit` has it, and its methods describe the tables."""

    @property
    def y(self) -> pd.Series:
        """The returns."""

    def volatility(self, interval: float = ...) -> pd.DataFrame:
        """The volatility on each day of the sample, in the columns "lower", "median" and "upper"."""

    def forecast(self, horizon: int, *, interval: float, regressors: RegressorTable | None = ...) -> pd.DataFrame:
        """The "volatility" on each day ahead, and the "lower", "median" and "upper" quantiles of the variance."""


def volatility(fit: VolatilitySource, *, interval: float = 0.95, ax: Axes | None = None) -> Axes:
    """Plot the returns between lines at plus and minus two conditional standard deviations.

    Args:
        fit: A fit.
        interval: The probability of the credible band round those lines.
        ax: The Matplotlib axes to draw on. By default those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> gz.plots.volatility(fit).get_title(loc="left")
        'Returns and volatility of sp500'
    """
    ax, table = new_axes(ax), fit.volatility(interval)
    x = days(ax, fit.y.index)
    ax.plot(x, fit.y, color=MUTED, linewidth=0.5, label="return")
    for sign, labels in ((1, ("± 2 volatilities", f"{interval:.0%} credible band")), (-1, (None, None))):
        lower, median, upper = (fit.y.mean() + 2 * sign * table[name] for name in ("lower", "median", "upper"))
        ax.plot(x, median, color=INK, linewidth=0.8, label=labels[0])
        ax.fill_between(x, lower, upper, color=INK, alpha=0.3, linewidth=0, label=labels[1])
    return finish(ax, of_series("Returns and volatility", fit.y), day_label(fit.y.index), "return")


def forecast(
    fit: VolatilitySource,
    horizon: int | pd.DataFrame = 20,
    *,
    regressors: RegressorTable | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the recent volatility and a fan chart of its forecast.

    The line is the square root of the mean variance, or the median if a few extreme draws or paths dominate the mean.

    Args:
        fit: A fit.
        horizon: The number of days, or a table that `fit.forecast` has made.
        regressors: Their values on those days, as for `fit.forecast`.
        ax: The Matplotlib axes to draw on. By default those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> gz.plots.forecast(fit, 20).get_xlabel()
        'days after the sample'
    """
    if isinstance(horizon, pd.DataFrame) and regressors is not None:
        raise InputError("A table is a forecast already, so the regressors mean nothing. Pass them to fit.forecast.")
    ax, given = new_axes(ax), {} if regressors is None else {"regressors": regressors}
    if isinstance(horizon, pd.DataFrame):
        fans = {"predictive interval": horizon}
    else:
        fans = {
            f"{interval:.0%} predictive": fit.forecast(horizon, interval=interval, **given) for interval in (0.95, 0.5)
        }
    for shade, (label, table) in enumerate(fans.items(), start=1):
        ahead, lower, upper = np.arange(1, len(table) + 1), np.sqrt(table["lower"]), np.sqrt(table["upper"])
        ax.fill_between(ahead, lower, upper, color=INK, alpha=0.17 * shade, linewidth=0, label=label)
    if table.attrs.get(DOMINATED):
        line, label = np.sqrt(table["median"]), "median forecast"
    else:
        line, label = table["volatility"], "forecast"
    ax.plot(ahead, line, color=ALERT, marker="." * (len(table) == 1), label=label)
    past = fit.volatility()["median"].iloc[-max(3 * len(table), 30) :]
    ax.plot(np.arange(1 - len(past), 1), past, color=INK, linewidth=1, label="in the sample")
    ax.axvline(0.5, color=MUTED, linewidth=0.6)
    ax.set_ylim(0, None)
    return finish(ax, of_series("Volatility forecast", fit.y), "days after the sample", "volatility")


def regimes(fit: Fit, kind: str = "smoothed", *, ax: Axes | None = None) -> Axes:
    """Plot each regime's probability, stacked with the wildest at the bottom, behind the size of the returns.

    Args:
        fit: A fit of a Markov-switching model.
        kind: "smoothed", "filtered" or "predicted", as for `fit.regimes`.
        ax: The Matplotlib axes to draw on. By default those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> switching = gz.fit(y[:250], "ms2-garch-normal", progress=False)
        >>> gz.plots.regimes(switching).get_ylabel()
        'smoothed probability'
    """
    table, ax = fit.regimes(kind).iloc[:, ::-1], new_axes(ax)
    x, count = days(ax, fit.y.index), table.shape[1]
    colours = [*(ALERT, "#e0a030", "#6aa58c")[: count - 1], INK]
    labels = [
        f"regime {regime}" + {1: ", calmest", count: ", wildest"}.get(regime, "") for regime in range(count, 0, -1)
    ]
    ax.stackplot(x, table.to_numpy().T, colors=colours, labels=labels, alpha=0.35, linewidth=0)
    sizes = (fit.y - fit.y.mean()).abs()
    ax.plot(x, sizes / sizes.max(), color="black", linewidth=0.4, label="size of the return, over the largest")
    ax.set_ylim(0, 1)
    return finish(ax, of_series("Regimes", fit.y), day_label(fit.y.index), f"{kind} probability")


def clusters(fit: Fit, *, ax: Axes | None = None) -> Axes:
    """Plot the returns, coloured by their cluster in `fit.partition()`.

    Args:
        fit: A fit of a nonparametric mixture.
        ax: The Matplotlib axes to draw on. By default those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> mixture = gz.fit(y[700:725], "lau-cripps-dp", draws=200, progress=False)
        >>> gz.plots.clusters(mixture).get_title(loc="left")
        'Clusters of sp500'
    """
    partition, ax = fit.partition().to_numpy(), new_axes(ax)
    x, y = days(ax, fit.y.index), fit.y.to_numpy()
    labels, sizes = np.unique(partition, return_counts=True)
    for rank, (label, size) in enumerate(zip(labels[:NAMED_CLUSTERS], sizes, strict=False)):
        members = partition == label
        ax.scatter(x[members], y[members], s=7, color=f"C{rank}", label=f"cluster {label} ({counted(size, 'day')})")
    if (rest := ~np.isin(partition, labels[:NAMED_CLUSTERS])).any():
        label = f"{len(labels) - NAMED_CLUSTERS} more ({counted(int(rest.sum()), 'day')})"
        ax.scatter(x[rest], y[rest], s=7, color=MUTED, label=label)
    return finish(ax, of_series("Clusters", fit.y), day_label(fit.y.index), "return")
