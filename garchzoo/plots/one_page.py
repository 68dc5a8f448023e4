"""A fit on one page."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING

from garchzoo.plots import posterior, series
from garchzoo.plots.fonts import families, literal
from garchzoo.plots.style import ALERT, new_figure
from garchzoo.results import Fit
from garchzoo.results.display import heading

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAGE = (10.0, 12.0)
HORIZON = 20


def overview(fit: Fit, *, figure: Figure | None = None) -> Figure:
    """Plot a fit on one page: the volatility, parameters, news impact, forecast, risk and any warnings.

    The forecast and the risk are left out if they need future values of regressors that the fit was not given.

    Args:
        fit: A fit.
        figure: The Matplotlib figure to draw on. By default a new one.

    Returns:
        The figure.

    Examples:
        >>> gz.plots.overview(fit).savefig("overview.png")
    """
    figure = figure or new_figure(PAGE)
    figure.set_size_inches(PAGE)
    title = textwrap.fill(literal(heading(fit)), 110)
    figure.suptitle(title, family=families(title))
    top, middle, bottom = figure.subfigures(3, 1, squeeze=False, height_ratios=[3, 3, 5]).flat
    series.volatility(fit, ax=top.subplots())
    if fit.draws:
        posterior.marginals(fit, figure=middle)
    if not fit.observed.asset.unknown_within(HORIZON):
        axes = bottom.subplot_mosaic("FF;DN")
        series.forecast(fit, HORIZON, ax=axes["F"])
        posterior.predictive_density(fit, ax=axes["D"])
    else:
        axes = bottom.subplot_mosaic("N")
    posterior.news_impact(fit, ax=axes["N"])
    if fit.warnings:
        text = "\n".join(textwrap.fill(literal(f"Warning: {warning}"), 150) for warning in fit.warnings)
        figure.supxlabel(text, x=0.02, horizontalalignment="left", fontsize="small", color=ALERT, family=families(text))
    return figure
