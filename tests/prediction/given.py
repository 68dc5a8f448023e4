"""Fits with given draws, simple enough that their forecasts can be worked out by hand."""

import importlib

import garchzoo as gz
from tests.fits import fit_with_draws

STEADY = [1.0, -1.0] * 10  # keeps h at 1 under PLAIN
PLAIN = {"omega": 0.1, "alpha": 0.1, "beta": 0.8}


def steady(errors, y=STEADY, mean=None, **params):
    """GARCH(1, 1), with a zero mean unless one is given."""
    model = gz.Model(gz.GARCH(), errors, mean=mean or gz.ZeroMean(), start=1.0)
    return fit_with_draws(y, model, **{**PLAIN, **params})


def constant(variance, errors=None, **options):
    """Independent returns with a constant h."""
    return steady(errors or gz.Normal(), omega=variance, alpha=0.0, beta=0.0, **options)


def lower_the_limits(monkeypatch, factor=20):
    """Divide the limits on simulated days by a `factor`, so that a horizon that much shorter meets them."""
    for limit in ("origin.MAX_SIMULATED", "risk.MAX_SIMULATED", "risk.SIMULATED_DAYS", "forecast.KEPT_VALUES"):
        module, name = f"garchzoo.prediction.{limit}".rsplit(".", 1)
        monkeypatch.setattr(f"{module}.{name}", getattr(importlib.import_module(module), name) // factor)
    return factor
