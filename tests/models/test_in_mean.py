"""GARCH-in-mean against arch's figures and a plain NumPy twin, from the likelihood to a backtest."""

import functools
import itertools
import json

import numpy as np
import numpyro.distributions as dist
import pandas as pd
import pytest
from scipy import stats

import garchzoo as gz
from tests.fits import fit_with_draws
from tests.models import brute_force
from tests.references import SHARED

Y = gz.datasets.load("sp500").to_numpy()[:600]
FORMS = {"volatility": np.sqrt, "variance": np.positive, "log variance": np.log}
FLAT = {"mu": (-3.0, 3.0), "kappa": (-3.0, 3.0), "omega": (0.0, 1.0), "alpha": (0.0, 1.0), "beta": (0.0, 1.0)}
MODEL = gz.Model(mean=gz.InMean("variance"), priors={name: dist.Uniform(*ends) for name, ends in FLAT.items()})
# Two sets of parameters, with a premium so large that leaving it out of any figure would show.
DRAWS = {"mu": [-0.3, -0.1], "kappa": [0.5, 0.3], "omega": [0.2, 0.1], "alpha": [0.2, 0.15], "beta": [0.6, 0.75]}
PATHS = 200_000


def twin(y, p, g=np.positive):
    """The log-likelihood and the next day's h."""
    total, h = 0.0, y.var()
    for value in y:
        u = value - p["mu"] - p["kappa"] * g(h)
        total, h = total - (np.log(2 * np.pi * h) + u**2 / h) / 2, p["omega"] + p["alpha"] * u**2 + p["beta"] * h
    return total, h


@functools.cache
def futures():
    """(path, day) returns, residuals and variances over ten days."""
    both, rng, days = {name: np.array(values) for name, values in DRAWS.items()}, np.random.default_rng(0), []
    p, h = {name: np.tile(values, PATHS) for name, values in both.items()}, np.tile(twin(Y, both)[1], PATHS)
    for _ in range(10):
        u = np.sqrt(h) * rng.normal(size=h.size)
        days.append((p["mu"] + p["kappa"] * h + u, u, h))
        h = p["omega"] + p["alpha"] * u**2 + p["beta"] * h
    return np.transpose(days, (1, 2, 0))


@functools.cache
def given_fit():
    return fit_with_draws(Y, MODEL, **{name: np.tile(values, 4) for name, values in DRAWS.items()})


@pytest.mark.parametrize("form", FORMS)
def test_the_likelihood_is_the_twins(form):
    params = {name: values[0] for name, values in DRAWS.items()}
    expected = twin(Y, params, FORMS[form])[0]
    assert gz.Model(mean=gz.InMean(form)).log_likelihood(Y, params) == pytest.approx(expected, rel=1e-12)


@pytest.mark.slow
@pytest.mark.external
def test_the_likelihoods_and_last_variances_are_those_of_arch():
    rows = json.loads((SHARED / "zoo" / "values.json").read_text())["arch"]["fits"]
    rows = [row for row in rows if row["model"] == "in-mean"]
    series = {
        "dem2gbp": gz.datasets.load("dem2gbp").to_numpy(),
        "sp500_1999_2018": pd.read_csv(SHARED / "zoo" / "sp500_1999_2018.csv").iloc[:, -1].to_numpy(),
    }
    assert len(rows) == 8
    for row in rows:
        law, y = gz.StudentT() if "nu" in row["params"] else gz.Normal(), series[row["data"]]
        model = gz.Model(gz.GARCH(), law, mean=gz.InMean(row["form"]), start=row["h_first"])
        params = dict(zip(model.parameters, row["params"].values(), strict=True))
        assert model.log_likelihood(y, params) == pytest.approx(row["loglik"], rel=1e-11)
        last = fit_with_draws(y, model, **params).volatility()["variance"].iloc[-1]
        assert last == pytest.approx(row["h_last"], rel=1e-10)


def test_the_forecast_carries_the_premium():
    (returns, _, variances), table = futures(), given_fit().forecast(10, paths=PATHS)
    brute_force.assert_forecasts(table, returns, PATHS)
    brute_force.assert_mean_of(variances, table["variance"], np.inf)


@pytest.mark.slow
def test_ten_day_risk():
    sums, risk = futures()[0].sum(1), given_fit().risk(0.05, 10, paths=PATHS)
    brute_force.assert_mean_of(sums <= risk.var, 0.05, PATHS)
    brute_force.assert_mean_of(risk.var + np.minimum(sums - risk.var, 0) / 0.05, risk.es, PATHS)


@pytest.mark.slow
@pytest.mark.parametrize("drift", [True, False])
def test_option_prices(drift):
    returns, residuals, _ = futures()
    final = 100 * np.exp((returns if drift else residuals).sum(1) / 100)
    put = given_fit().option_prices(101.0, 10, drift=drift, paths=PATHS).loc[(10, 101.0, "put"), "direct"]
    brute_force.assert_mean_of(np.maximum(101 - final, 0), put, PATHS)


@pytest.mark.slow
def test_an_update_and_a_backtest_day():
    y = MODEL.simulate({"mu": -0.2, "kappa": 0.3, "omega": 0.2, "alpha": 0.2, "beta": 0.6}, 1001).returns.to_numpy()

    def log_posterior(p):
        inside = np.all([(low < p[name]) & (p[name] < high) for name, (low, high) in FLAT.items()], axis=0)
        return np.where(inside & (p["alpha"] + p["beta"] < 1), twin(y[:-1], p)[0], -np.inf)

    updated = gz.fit(y[:960], MODEL, progress=False).update(y[960:-1], progress=False)
    p, weights = brute_force.weighted_draws(log_posterior, updated)
    brute_force.assert_is_the_posterior(updated, p, weights)
    day, h = gz.backtest(y, MODEL, 995, progress=False).table.iloc[-1], twin(y[:-1], p)[1][None]
    brute_force.assert_is_the_backtest_day(day, weights, 1.0, p["mu"] + p["kappa"] * h, np.sqrt(h), 0.01)


def test_arma_terms_sit_beside_the_premium():
    params = {"mu": 0.1, "kappa": 0.4, "phi": 0.2, "theta": -0.3, "omega": 0.2, "alpha": 0.1, "beta": 0.7}
    total, u, h = 0.0, 0.0, Y.var()
    for before, value in itertools.pairwise(Y):
        u = value - 0.1 - 0.4 * h**0.5 - 0.2 * before + 0.3 * u
        total, h = total + stats.norm.logpdf(u, scale=h**0.5), 0.2 + 0.1 * u**2 + 0.7 * h
    assert gz.Model(mean=gz.InMean(ar_lags=1, ma_lags=1)).log_likelihood(Y, params) == pytest.approx(total, rel=1e-12)
