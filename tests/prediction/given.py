"""Fits with given draws, simple enough that their forecasts can be worked out by hand."""

import garchzoo as gz
from garchzoo.prediction import forecast, origin, risk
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
    limits = (origin, "MAX_SIMULATED"), (risk, "MAX_SIMULATED"), (risk, "SIMULATED_DAYS"), (forecast, "KEPT_VALUES")
    for module, name in limits:
        monkeypatch.setattr(module, name, getattr(module, name) // factor)
    return factor
