"""Plots for a report. Each draws on the Matplotlib `ax` or `figure` given, or on a new one, and returns it."""

from garchzoo.plots.adequacy import residuals
from garchzoo.plots.checks import backtest, calibration, cross_check, cumsum
from garchzoo.plots.one_page import overview
from garchzoo.plots.portfolio import contributions, correlations
from garchzoo.plots.posterior import marginals, news_impact, predictive_density
from garchzoo.plots.series import clusters, forecast, regimes, volatility

__all__ = [
    "backtest",
    "calibration",
    "clusters",
    "contributions",
    "correlations",
    "cross_check",
    "cumsum",
    "forecast",
    "marginals",
    "news_impact",
    "overview",
    "predictive_density",
    "regimes",
    "residuals",
    "volatility",
]
