"""Plots that show whether a model is adequate."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from garchzoo.exceptions import InputError, whole_number
from garchzoo.plots.style import ALERT, INK, MUTED, finish, new_figure
from garchzoo.prediction import adequacy
from garchzoo.results.forecaster import Forecaster
from garchzoo.runtime import entry_point

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

BINS = 20
MOST_POINTS = 4000
SIZE = (9.0, 6.4)


@entry_point
def residuals(fit: Forecaster, *, lags: int | None = None, figure: Figure | None = None) -> Figure:
    """Plot the checks of a fit: a QQ plot, the PITs, and the autocorrelations of the residuals and their squares.

    The QQ plot is of each return's PIT as a normal quantile, so it is straight under any error law that is right. The
    grey bands hold 95% of the points of a right model.

    Args:
        fit: A fit or an average.
        lags: How many autocorrelations to draw: by default 20, or fewer for a short series.
        figure: The Matplotlib figure to draw on. By default a new one. A tall, narrow one gets the plots in one column.

    Returns:
        The figure.

    Examples:
        >>> len(gz.plots.residuals(fit).axes)
        4
    """
    z, _, pit = adequacy.residuals_of(fit._members)
    lags = min(20, adequacy.most_lags(len(z))) if lags is None else whole_number("lags", lags, 1)
    if lags >= len(z):
        raise InputError(f"{len(z)} residuals have no autocorrelation at lag {lags}. Ask for fewer lags.")
    figure = figure or new_figure(SIZE)
    axes = np.ravel(figure.subplots(*((4, 1) if figure.bbox.height > 1.5 * figure.bbox.width else (2, 2))))
    _quantiles(axes[0], pit)
    _histogram(axes[1], pit)
    _autocorrelations(axes[2], z, lags, "Residuals")
    _autocorrelations(axes[3], z**2, lags, "Squared residuals")
    return figure


def _quantiles(ax: Axes, pit: np.ndarray) -> None:
    n = len(pit)
    # Of a long series, every point in the tails is drawn, and only some in the middle.
    ranks = np.unique(np.clip(special.expit(np.linspace(-1, 1, MOST_POINTS) * np.log(2 * n)) * n, 0, n - 1).astype(int))
    ranks = ranks if n > MOST_POINTS else np.arange(n)
    expected = special.ndtri((ranks + 0.5) / n)
    lower, upper = (special.ndtri(special.betaincinv(ranks + 1, n - ranks, tail)) for tail in (0.025, 0.975))
    ax.fill_between(expected, lower, upper, color=MUTED, alpha=0.25, linewidth=0)
    ax.axline((0, 0), slope=1, color=ALERT, linewidth=0.8)
    ax.scatter(expected, special.ndtri(np.sort(pit)[ranks].clip(1e-16, 1 - 1e-16)), s=5, color=INK)
    finish(ax, "QQ plot", "expected, as a normal quantile", "observed", legend=False)


def _histogram(ax: Axes, pit: np.ndarray) -> None:
    reach = 1.96 * np.sqrt((BINS - 1) / len(pit))
    ax.hist(pit.clip(0, 1), BINS, range=(0, 1), density=True, color=INK, alpha=0.6, rwidth=0.9)
    ax.axhspan(max(1 - reach, 0), 1 + reach, color=MUTED, alpha=0.25, linewidth=0)
    ax.axhline(1, color=ALERT, linewidth=0.8)
    finish(ax, "PIT", "predictive probability of a lower return", "density", legend=False)


def _autocorrelations(ax: Axes, values: np.ndarray, lags: int, title: str) -> None:
    reach = 1.96 / np.sqrt(len(values))
    ax.axhspan(-reach, reach, color=MUTED, alpha=0.25, linewidth=0)
    ax.bar(np.arange(1, lags + 1), adequacy.autocorrelations(values, lags), width=0.5, color=INK)
    ax.axhline(0, color=MUTED, linewidth=0.6)
    ax.locator_params(axis="x", integer=True)
    finish(ax, title, "lag", "autocorrelation", legend=False)
