"""Likelihoods against those of the `arch` package, from the same start."""

import numpy as np
import pandas as pd
import pytest
from arch import univariate as peer

import garchzoo as gz
from tests.models.parts import typical

Y = gz.datasets.load("dem2gbp").to_numpy()[:250]


@pytest.mark.parametrize(
    ("equation", "law", "their_equation", "their_law"),
    [
        (gz.ARCH(), gz.Normal(), peer.ARCH(1), peer.Normal()),
        (gz.GARCH(), gz.StudentT(), peer.GARCH(), peer.StudentsT()),
        (gz.GJR(), gz.SkewT(), peer.GARCH(1, 1, 1), peer.SkewStudent()),
        (gz.EGARCH(), gz.GED(), peer.EGARCH(1, 1, 1), peer.GeneralizedError()),
        (gz.APARCH(), gz.StudentT(), peer.APARCH(1, 1, 1), peer.StudentsT()),
        (gz.TGARCH(), gz.Normal(), peer.GARCH(1, 1, 1, power=1.0), peer.Normal()),
    ],
    ids=lambda part: type(part).__name__,
)
def test_one_lag(equation, law, their_equation, their_law):
    params = typical(gz.ConstantMean(), equation, law)
    theirs = peer.ConstantMean(Y, volatility=their_equation, distribution=their_law).fix(list(params.values()))
    model = gz.Model(equation, law, start=theirs.conditional_volatility[0] ** 2)
    assert model.log_likelihood(Y, params) == pytest.approx(theirs.loglikelihood, rel=1e-10)


@pytest.mark.parametrize(
    ("equation", "theirs", "values"),
    [
        (gz.ARCH(3), peer.ARCH(3), [0.1, 0.3, 0.2, 0.1]),
        (gz.GARCH(shock_lags=1, variance_lags=3), peer.GARCH(1, 0, 3), [0.02, 0.1, 0.4, 0.1, 0.3]),
        (gz.GJR(shock_lags=2, variance_lags=2), peer.GARCH(2, 2, 2), [0.02, 0.1, 0.05, -0.04, 0.1, 0.5, 0.2]),
    ],
    ids=["arch", "garch", "gjr"],
)
def test_higher_orders(equation, theirs, values):
    """With the days before the sample at the unconditional variance, the two packages start alike."""
    model = gz.Model(equation, mean=gz.ZeroMean(), start="unconditional")
    params = dict(zip(model.parameters, values, strict=True))
    persistence = sum(value / (2 if "gamma" in name else 1) for name, value in params.items() if name != "omega")
    h, bounds = np.empty(len(Y)), np.tile([0.0, np.inf], (len(Y), 1))
    theirs.compute_variance(np.array(values), Y.copy(), h, values[0] / (1 - persistence), bounds)
    assert model.log_likelihood(Y, params) == pytest.approx(peer.Normal().loglikelihood([], Y, h), rel=1e-10)


def test_an_autoregression_with_a_regressor():
    x = pd.DataFrame({"x": np.random.default_rng(0).normal(size=len(Y))})
    params = {"mu": 0.01, "phi1": 0.2, "phi2": -0.1, "mean_x": 0.05, "omega": 0.02, "alpha": 0.1, "beta": 0.8}
    theirs = peer.ARX(Y, x, lags=2, volatility=peer.GARCH()).fix(list(params.values()))
    model = gz.Model(mean=gz.AR(2), mean_regressors="x", start=theirs.conditional_volatility[2] ** 2)
    assert model.log_likelihood(Y, params, x) == pytest.approx(theirs.loglikelihood, rel=1e-10)
