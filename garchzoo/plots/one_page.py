"""A fit on one page."""

import textwrap
from typing import Any

from garchzoo.plots import posterior, series
from garchzoo.plots.style import ALERT, literal, new_figure
from garchzoo.results import Fit
from garchzoo.results.display import heading


def overview(fit: Fit, *, figure: Any = None) -> Any:
    """The volatility, the parameters, the news impact, the forecast and tomorrow's risk, with any warnings.

    A model with regressors has no forecast without their future values, so it gets none here.
    """
    figure = new_figure(figure, (10.0, 12.0))
    figure.set_size_inches(10.0, 12.0)
    figure.suptitle(literal(textwrap.fill(heading(fit), 110)))
    top, middle, bottom = figure.subfigures(3, 1, height_ratios=[3, 3, 5])
    series.volatility(fit, ax=top.subplots())
    posterior.marginals(fit, figure=middle)
    if fit.regressors is None:
        axes = bottom.subplot_mosaic("FF;DN")
        series.forecast(fit, ax=axes["F"])
        posterior.predictive_density(fit, ax=axes["D"])
    else:
        axes = bottom.subplot_mosaic("N")
    posterior.news_impact(fit, ax=axes["N"])
    if fit.warnings:
        text = "\n".join(textwrap.fill(f"Warning: {warning}", 150) for warning in fit.warnings)
        figure.supxlabel(literal(text), x=0.02, horizontalalignment="left", fontsize="small", color=ALERT)
    return figure
