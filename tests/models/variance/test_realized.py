"""Realized GARCH: its joint likelihood, its simulated measure, and its comparison with other models."""

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import garchzoo as gz
from garchzoo.models import likelihood
from tests.fits import fit_with_draws
from tests.models.variance.realized_twin import expected_log_measure
from tests.references import zoo_series, zoo_values

MODEL = gz.Model(gz.RealizedGARCH(), mean=gz.ZeroMean())
PARAMS = {"omega": 0.04, "beta": 0.7, "gamma1": 0.45, "gamma2": -0.18, "phi": 1.03, "xi": -0.18}
PARAMS |= {"tau1": -0.2, "tau2": 0.07, "var_u": 0.15}
RNG = np.random.default_rng(0)
Y, X = RNG.normal(size=40), RNG.lognormal(0, 0.5, 40)


def log_variances(p, x):
    log_h = [np.log(Y.var()) + 0 * np.asarray(p["omega"])]
    log_x = [p["xi"] + p["phi"] * log_h[0], *np.log(x)]
    for day in range(len(x)):
        log_h.append(p["omega"] + p["beta"] * log_h[-1] + p["gamma1"] * log_x[day + 1] + p["gamma2"] * log_x[day])
    return np.array(log_h)


def test_the_likelihood_and_its_returns_part():
    log_h = log_variances(PARAMS, X)[:-1]
    of_returns = stats.norm.logpdf(Y, scale=np.exp(log_h / 2)).sum()
    of_measures = stats.norm.logpdf(
        np.log(X), expected_log_measure(PARAMS, log_h, Y / np.exp(log_h / 2)), 0.15**0.5
    ).sum()
    assert MODEL.log_likelihood(Y, PARAMS, {"rk": X}) == pytest.approx(of_returns + of_measures, rel=1e-12)
    assert MODEL.log_likelihood(Y, PARAMS, {"rk": X}, joint=False) == pytest.approx(of_returns, rel=1e-12)


@pytest.mark.external
def test_the_figures_of_hansen_huang_and_shek(x64):
    theirs, table = zoo_values()["realized"], zoo_series("spyreal")[:1495]
    params, y, x = dict(theirs["params"]), table["ret"].to_numpy()[3:], table["rk"].to_numpy()
    params["gamma1"], params["gamma2"] = params.pop("gammas")
    dynamics, data = MODEL.dynamics, MODEL.replace(start=np.exp(params["logh1"])).posterior(y, {"rk": x[3:]}).data
    first = likelihood.first_state(dynamics, params, data)
    first = first._replace(variance=first.variance._replace(yesterday=np.log(x[2])))

    def step(state, day):
        terms = (
            dynamics.predict(params, state, {}).log_density(day[0]),
            dynamics.measure_log_density(params, state, *day),
        )
        return dynamics.update(params, state, *day), terms

    of_returns, of_measures = jax.lax.scan(step, first, (y, {"rk": x[3:]}))[1]
    assert of_returns.sum() == pytest.approx(theirs["partial"], abs=0.005)
    assert of_returns.sum() + of_measures.sum() == pytest.approx(theirs["loglik"], abs=0.005)


def test_a_forecast_simulates_the_measure():
    fit, log_h = fit_with_draws(Y, MODEL, pd.DataFrame({"rk": X}), **PARAMS), log_variances(PARAMS, X)[-1]
    growth = stats.norm.expect(
        lambda z: np.exp(0.45 * expected_log_measure(PARAMS, log_h, z) + 0.45**2 * 0.15 / 2), lb=-20, ub=20
    )
    second = np.exp(0.04 + 0.7 * log_h - 0.18 * np.log(X[-1])) * growth
    assert fit.forecast(2)["variance"].tolist() == pytest.approx([np.exp(log_h), second], rel=0.003)  # 4.5 errors
    later = np.exp(log_variances(PARAMS, np.r_[X, 3.0])[-1])
    assert fit.forecast(2, new_returns=[1.0], regressors={"rk": [3.0]})["variance"][1] == pytest.approx(later)
    assert fit.score([1.0, 0.0], regressors={"rk": [3.0, 9.0]})["variance"].iloc[1] == pytest.approx(later)
    assert np.diff(fit.news_impact([-2.0, 2.0])["variance"]) < 0


def test_beside_other_regressors_the_measure_is_blank_on_the_days_ahead():
    model = MODEL.replace(mean_regressors="a")
    fit = fit_with_draws(Y, model, pd.DataFrame({"a": Y[::-1], "rk": X}), **PARAMS, mean_a=0.5)
    assert fit.forecast(2, regressors={"a": [2.0, 4.0]})["return_mean"].tolist() == pytest.approx([1, 2])
    x = {"a": [0.0, 2.0, 4.0], "rk": [3.0, np.nan, np.nan]}
    later = np.exp(log_variances(PARAMS, np.r_[X, 3.0])[-1])
    assert fit.forecast(2, new_returns=[1.0], regressors=x)["variance"][1] == pytest.approx(later)
    with pytest.raises(gz.InputError, match="takes no values on the days ahead"):
        fit.forecast(2, new_returns=[1.0], regressors={**x, "rk": [3.0, 1.0, 1.0]})


@pytest.mark.slow
def test_the_evidence_is_that_of_the_returns_alone():
    law = gz.priors.flat(-0.3, 0.3)
    fixed = {name: value for name, value in PARAMS.items() if name not in ("omega", "var_u")}
    fit = gz.fit(Y, MODEL.replace(priors={"omega": law}), fixed=fixed, regressors={"rk": X}, progress=False)
    log_h = log_variances(PARAMS | {"omega": np.linspace(-0.2995, 0.2995, 600)}, X)[:-1]
    expected = special.logsumexp(stats.norm.logpdf(Y[:, None], scale=np.exp(log_h / 2)).sum(0)) - np.log(600)
    assert fit.log_evidence(progress=False).value == pytest.approx(expected, abs=0.04)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gz.fit(Y, MODEL), "Pass their values as regressors="),
        (lambda: gz.fit(Y, MODEL, regressors={"rk": np.log(X)}), "zero or negative on .* not its log"),
        (lambda: gz.RealizedGARCH(X), "name of a column"),
        (lambda: MODEL.replace(mean_regressors="rk"), "not known until its day is over"),
        (lambda: MODEL.simulate(PARAMS, 40, regressors={"rk": X}), "makes no use"),
        (lambda: fit_with_draws(Y, MODEL, pd.DataFrame({"rk": X}), **PARAMS).risk(regressors={"rk": [1]}), "simulates"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(gz.InputError, match=message):
        call()
