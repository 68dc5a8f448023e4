"""The score-driven equation against betategarch's figures and a plain NumPy twin of the papers' recursion."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import garchzoo as gz
from tests.fits import fit_with_draws
from tests.models import brute_force
from tests.references import SHARED

Y = gz.datasets.load("sp500").to_numpy()[:250]
ONE = {"omega": 0.1, "phi": 0.95, "kappa": 0.05, "kappa_star": 0.03, "nu": 7.0, "skew": 0.8}
TWO = ONE | {"phi": [0.99, 0.8], "kappa": [0.02, 0.04]}


def mean_of_x(nu, g):
    return 2 * np.sqrt(nu) / ((nu - 1) * special.beta(0.5, nu / 2)) * (g - 1 / g)


def sd_of_x(nu, g):
    return np.sqrt(nu / (nu - 2) * (g**2 - 1 + g**-2) - mean_of_x(nu, g) ** 2)


def twin(y, omega, phi, kappa, kappa_star, nu, skew, added=0.0):
    """Harvey and Sucarrat's log-likelihood, in their own parameters. `added` is each day's shift of the log scale."""
    m, total, d = mean_of_x(nu, skew), 0.0, np.zeros(np.size(phi))
    for value, shift in zip(y, np.broadcast_to(added, len(y)), strict=True):
        log_scale = omega + shift + d.sum()
        x = value * np.exp(-log_scale) + m
        total += np.log(2 / (skew + 1 / skew)) + stats.t.logpdf(x / skew ** np.sign(x), nu) - log_scale
        score = (nu + 1) * x * (x - m) / (nu * skew ** (2 * np.sign(x)) + x**2) - 1
        d = np.multiply(phi, d) + np.multiply(kappa, score)
        d[-1] += kappa_star * np.sign(-value) * (score + 1)
    return total


def translated(omega, phi, kappa, kappa_star, nu, skew):
    """The same model and parameters in garchzoo's terms."""
    model = gz.Model(gz.ScoreDriven(np.size(phi)), gz.SkewT(), mean=gz.ZeroMean(), start="unconditional")
    values = np.r_[omega + np.log(sd_of_x(nu, skew)), kappa, kappa_star, phi, nu, (skew**2 - 1) / (skew**2 + 1)]
    return model, dict(zip(model.parameters, values, strict=True))


@pytest.mark.parametrize("theirs", [ONE, TWO], ids=["one", "two"])
def test_the_likelihood_is_the_twins(theirs):
    model, params = translated(**theirs)
    assert model.log_likelihood(Y, params) == pytest.approx(twin(Y, **theirs), rel=1e-12)


def test_a_regressor_moves_its_own_day_only():
    (model, params), x = translated(**TWO), np.random.default_rng(0).normal(size=len(Y))
    found = model.replace(variance_regressors="x").log_likelihood(Y, params | {"variance_x": -0.2}, {"x": x})
    assert found == pytest.approx(twin(Y, **TWO, added=-0.2 * x), rel=1e-12)


@pytest.mark.slow
@pytest.mark.external
@pytest.mark.parametrize("name", ["beta_t", "beta_t_two"])
def test_the_figures_of_betategarch(name):
    row = json.loads((SHARED / "zoo" / "values.json").read_text())[name]
    y, (model, params) = pd.read_csv(SHARED / "zoo" / "nasdaq.csv").iloc[:, -1].to_numpy(), translated(**row["params"])
    assert model.log_likelihood(y, params) == pytest.approx(row["loglik"], abs=1e-6)
    if name == "beta_t":
        tomorrow = fit_with_draws(y, model, **params).forecast(1, paths=1000)["volatility"].iloc[0]
        assert tomorrow == pytest.approx(row["sd_next"], abs=1e-6)


@pytest.mark.parametrize(
    ("law", "shape", "score"),
    [
        (gz.Normal(), {}, lambda z: z**2 - 1),
        (gz.UnitScaleT(), {"nu": 3.0}, lambda z: 4 * z**2 / (3 + z**2) - 1),
        (gz.GED(), {"nu": 1.0}, lambda z: 2**0.5 * np.abs(z) - 1),
    ],
    ids=["normal", "t", "laplace"],
)
def test_the_score_is_that_of_the_models_own_law(law, shape, score, x64):
    params, z = {"omega": 0.0, "alpha": 1.0, "gamma": 0.0, "beta": 0.0, **shape}, np.array([-40.0, -0.5, 0.0, 2.0])
    equation = gz.ScoreDriven()
    log_sd, _ = equation.step_under(params, equation.start(params, 4.0, law), 2 * z, law)
    assert np.asarray(log_sd) == pytest.approx(score(z))


def test_the_components_cannot_change_places():
    model, params = translated(**TWO)
    with pytest.raises(gz.InputError, match="beta1 must be"):
        model.log_likelihood(Y, params | {"beta1": 0.7})
    with pytest.raises(gz.InputError, match="Use 1 or 2"):
        gz.ScoreDriven(3)


@pytest.mark.slow
def test_the_long_run_variance_and_the_far_forecast_are_a_long_simulations():
    params = {"mu": 0.0, "omega": 0.2, "alpha": 0.1, "gamma": 0.05, "beta": 0.8, "nu": 7.0}
    z, d = np.random.default_rng(0).standard_t(7, (60, 200_000)), 0.0
    for x in z:
        size = 8 * x**2 / (7 + x**2)
        d = 0.8 * d + 0.1 * (size - 1) - 0.05 * np.sign(x) * size
    fit, h = fit_with_draws(Y, "gas-t", **params), np.exp(2 * (0.2 + d))
    brute_force.assert_mean_of(h, fit.derived()["variance"].iloc[0], np.inf)
    brute_force.assert_mean_of(h, fit.forecast(60, paths=50_000)["variance"].iloc[-1], 50_000)
