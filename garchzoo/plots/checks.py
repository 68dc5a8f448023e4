"""Plots that check a sampler or a model."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from garchzoo.evaluation.backtest_result import Backtest
from garchzoo.evaluation.sampler_checks.cross_check import CrossCheck
from garchzoo.evaluation.sampler_checks.uniformity import Calibration
from garchzoo.exceptions import InputError
from garchzoo.plots.fonts import literal
from garchzoo.plots.style import ALERT, INK, MUTED, day_label, days, finish, name_rows, new_axes, new_figure
from garchzoo.results import Fit
from samplers.ranks import band, cumulative_shares

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

OUTCOME_COLOURS = {"agree": INK, "disagree": ALERT}


def cumsum(fit: Fit, *, chain: int = 0, epsilon: float = 0.05, ax: Axes | None = None) -> Axes:
    """Plot Bauwens and Lubrano's CUMSUM paths: each parameter's running mean, less its final mean.

    Args:
        fit: A fit.
        chain: Which chain, from 0.
        epsilon: The half-width of the shaded band, in posterior standard deviations. A mean has converged once its
            path stays inside the band.
        ax: The Matplotlib axes to draw on. By default those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> gz.plots.cumsum(fit).get_xlabel()
        'draws'
    """
    ax, paths = new_axes(ax), fit.cumsum(chain)
    ax.axhspan(-epsilon, epsilon, color=MUTED, alpha=0.2, linewidth=0)
    for name, path in paths.items():
        ax.plot(path.index, path, linewidth=1, label=literal(name))
    ax.set_ylim(-8 * epsilon, 8 * epsilon)
    ax.margins(x=0)
    return finish(ax, "CUMSUM", "draws", "running mean - final mean, in sds")


def cross_check(result: CrossCheck, *, ax: Axes | None = None) -> Axes:
    """Plot the differences between samplers, in Monte Carlo errors. Chance explains those in the shaded range.

    Args:
        result: The result of `gz.cross_check`.
        ax: The Matplotlib axes to draw on. By default those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> result = gz.cross_check(y, "gjr-t", ["auto", "adaptive-imh"], progress=False)
        >>> gz.plots.cross_check(result).get_xlabel()
        'difference, in Monte Carlo errors'
    """
    if not isinstance(result, CrossCheck):
        raise InputError("This plot takes what gz.cross_check gives. Pass that.")
    table = result.table
    compared = table["parameter"].mask(table["statistic"] == "correlation", "correlations")
    rows = (table["first"] + " - " + table["second"] + ":  " + compared).factorize()
    ax, limit = new_axes(ax, (7.5, 1.6 + 0.28 * len(rows[1]))), table["limit"].min()
    reach = 1.25 * max(table["limit"].max(), table["z"].abs().replace(np.inf, np.nan).max())
    ax.axvspan(-limit, limit, color=MUTED, alpha=0.15, linewidth=0)
    for (statistic, own), marker in zip(table.groupby("statistic", sort=False), "osv^DP*X", strict=False):
        colours = own["outcome"].map(OUTCOME_COLOURS).fillna(MUTED)
        z = own["z"].clip(-0.95 * reach, 0.95 * reach)  # That of impossible draws is infinite.
        ax.scatter(z, rows[0][own.index], marker=marker, s=24, color=colours)
        ax.scatter([], [], marker=marker, s=24, color=INK, label=statistic)
    name_rows(ax, list(rows[1]))
    ax.set_ylim(len(rows[1]) - 0.5, -0.5)
    ticks = [tick for tick in (2, 4, 10, 30, 100, 300, 1000) if tick < reach]
    ticks = [*(-tick for tick in reversed(ticks)), 0, *ticks]
    ax.set_xscale("symlog", linthresh=5, linscale=2)
    ax.set_xticks(ticks, map(str, ticks))
    ax.set_xlim(-reach, reach)
    return finish(ax, f"Cross-check: {result.outcome}", "difference, in Monte Carlo errors")


def calibration(result: Calibration, *, figure: Figure | None = None) -> Figure:
    """Plot each quantity's ranks: their distribution function less the uniform one, in the band that chance explains.

    A hump means that the draws lie too high, and a trough too low. A hump and then a trough means that they are too
    narrow, and the reverse too wide. In Geweke's test all four are the other way round.

    Args:
        result: The result of `gz.calibrate`.
        figure: The Matplotlib figure to draw on. By default a new one.

    Returns:
        The figure.

    Examples:
        >>> len(gz.plots.calibration(gz.calibrate("garch-normal", runs=100, progress=False)).axes)
        5
    """
    if not isinstance(result, Calibration):
        raise InputError("This plot takes what gz.calibrate gives. Pass that.")
    count, size = len(result.table), result.draws
    rows, columns = math.ceil(count / 3), min(count, 3)
    figure = new_figure((3.2 * columns, 2.4 * rows)) if figure is None else figure
    uniform = np.arange(size + 2) / (size + 1)
    low, high = (np.r_[0, edge, 1] - uniform for edge in band(len(result.ranks), size, result.table["limit"].iloc[0]))
    for place, (name, outcome) in enumerate(result.table["outcome"].items()):
        ax = figure.add_subplot(rows, columns, place + 1)
        ax.fill_between(uniform, low, high, color=MUTED, alpha=0.2, linewidth=0)
        shares = np.r_[0, cumulative_shares(result.ranks[name].to_numpy(), size), 1]
        ax.plot(uniform, shares - uniform, color=OUTCOME_COLOURS.get(outcome, MUTED), linewidth=1.5)
        ax.margins(x=0)
        finish(ax, f"{name}: {outcome}", "fractional rank", "ECDF - uniform" * (place % columns == 0), legend=False)
    return figure


def backtest(result: Backtest, *, ax: Axes | None = None) -> Axes:
    """Plot the returns against each day's VaR and expected shortfall, and mark the breaches.

    Args:
        result: The result of `gz.backtest`.
        ax: The Matplotlib axes to draw on. By default those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> result = gz.backtest(y, "gjr-t", start=1000, progress=False)
        >>> gz.plots.backtest(result).get_title(loc="left")
        'Backtest of gjr-t'
    """
    if isinstance(result, dict):
        raise InputError("This plot is of one level. Pick one, as in gz.plots.backtest(results[0.01]).")
    ax, table = new_axes(ax), result.table
    x, hits = days(ax, table.index), table["hit"].to_numpy()
    ax.plot(x, table["return"], color=MUTED, linewidth=0.5, label="return")
    ax.plot(x, table["var"], color=INK, linewidth=1, label=f"{100 * result.level:g}% VaR")
    ax.plot(x, table["es"], color=INK, linewidth=0.8, alpha=0.4, label="expected shortfall")
    label = f"{hits.sum()} breaches, {result.level * np.sum(~table['failed']):.1f} expected"
    ax.scatter(x[hits], table["return"][hits], s=18, color=ALERT, zorder=3, label=label)
    returns = "return" if result.horizon == 1 else f"return over {result.horizon} days"
    return finish(ax, f"Backtest of {result.model}", day_label(table.index), returns)
