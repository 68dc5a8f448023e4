"""Plots of densities and curves."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from garchzoo.data.regressors import RegressorTable
from garchzoo.exceptions import InputError
from garchzoo.plots.style import ALERT, INK, SQUARE, finish, new_axes, new_figure
from garchzoo.prediction.bands import DOMINATED
from garchzoo.results import Fit

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure, SubFigure

Canvas = TypeVar("Canvas", bound="Figure | SubFigure")


def marginals(fit: Fit, *, figure: Canvas | None = None) -> Canvas | Figure:
    """Plot each parameter's posterior density, as `fit.marginal` gives it, with its central 95% shaded.

    Args:
        fit: A fit.
        figure: The Matplotlib figure to draw on. By default a new one.

    Returns:
        The figure.

    Examples:
        >>> len(gz.plots.marginals(fit).axes)
        6
    """
    if not fit.draws:
        raise InputError(f"Every parameter of {fit.model} is fixed, so none has a posterior. Plot its volatility.")
    most = 4 if figure is None else int(np.clip(figure.bbox.width / figure.dpi // 2, 1, 4))
    rows = math.ceil(len(fit.draws) / most)
    columns = math.ceil(len(fit.draws) / rows)
    canvas = figure or new_figure((2.6 * columns, 2.2 * rows))
    for place, (name, values) in enumerate(fit.draws.items(), start=1):
        ax, density = canvas.add_subplot(rows, columns, place), fit.marginal(name)
        x, (left, lower, upper, right) = density.index, np.quantile(values, [0.0005, 0.025, 0.975, 0.9995])
        if np.array_equal(values, values.round()):
            ax.bar(x, density, color=INK, alpha=0.6)
        else:
            ax.plot(x, density, color=INK)
            ax.fill_between(x, density, where=(lower <= x) & (x <= upper), color=INK, alpha=0.2, linewidth=0)
            ax.set(xlim=(left, right) if left < right else None, ylim=(0, None))
        ax.set_yticks([])
        ax.locator_params(axis="x", nbins=4)
        ax.ticklabel_format(axis="x", scilimits=(-3, 4))
        finish(ax, name, legend=False).spines["left"].set_visible(False)
    return canvas


def predictive_density(
    fit: Fit, *, level: float = 0.01, regressors: RegressorTable | None = None, ax: Axes | None = None
) -> Axes:
    """Plot the density of the next return, with its value at risk and expected shortfall.

    Args:
        fit: A fit.
        level: The probability of the lower tail.
        regressors: One row with the next day's regressors, if the model has any.
        ax: The Matplotlib axes to draw on. By default those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> gz.plots.predictive_density(fit, level=0.05).get_ylabel()
        'density'
    """
    ax = new_axes(ax, SQUARE)
    density, risk = fit.predictive_density(regressors=regressors), fit.risk(level, regressors=regressors)
    ax.plot(density.index, density, color=INK)
    ax.fill_between(density.index, density, where=density.index <= risk.var, color=ALERT, alpha=0.4, linewidth=0)
    for name, value, style in ((f"{100 * level:g}% VaR", risk.var, "-"), ("shortfall", risk.es, ":")):
        ax.axvline(value, ymax=0.5, color=ALERT, linestyle=style, linewidth=1, label=f"{name} {value:.3g}")
    ax.set_ylim(0, None)
    return finish(ax, "The next return", "return", "density")


def news_impact(fit: Fit, *, interval: float = 0.95, ax: Axes | None = None) -> Axes:
    """Plot the news impact curve: tomorrow's variance against today's residual.

    The line is the posterior mean, or the median if a few extreme draws dominate the mean.

    Args:
        fit: A fit.
        interval: The probability of the credible band.
        ax: The Matplotlib axes to draw on. By default those of a new figure.

    Returns:
        The axes.

    Examples:
        >>> gz.plots.news_impact(fit).get_xlabel()
        "today's residual"
    """
    ax, curve = new_axes(ax, SQUARE), fit.news_impact(interval=interval)
    column, label = ("median", "posterior median") if curve.attrs[DOMINATED] else ("variance", "posterior mean")
    ax.plot(curve.index, curve[column], color=INK, label=label)
    label = f"{interval:.0%} credible band"
    ax.fill_between(curve.index, curve["lower"], curve["upper"], color=INK, alpha=0.2, linewidth=0, label=label)
    ax.set_ylim(0, None)
    return finish(ax, "News impact", "today's residual", "tomorrow's variance")
