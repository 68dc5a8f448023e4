"""A whole model of a user's own, the two regimes of docs/extending.md, works with everything."""

import functools
import itertools

import numpy as np
import pytest
from scipy import stats

import garchzoo as gz
from tests.fits import fit_with_draws
from tests.models import brute_force
from tests.models.parts import TwoRegimes

MODEL = gz.Model(TwoRegimes())
PARAMS = {"calm": 0.5, "wild": 4.0, "enter": 0.05, "leave": 0.15}
TINY = np.array([0.3, -0.1, 2.9, -3.5, 0.2, 1.1, -0.4, 0.1, 0.6, -2.6])


def regime_paths(days, wild_first):
    """Every path of the regimes, as a (path, day) array of variances, and each path's probability."""
    paths = np.array(list(itertools.product((0, 1), repeat=days)))
    moves = np.array([[0.95, 0.05], [0.15, 0.85]])[paths[:, :-1], paths[:, 1:]]
    return np.where(paths, 4.0, 0.5), np.where(paths[:, 0], wild_first, 1 - wild_first) * moves.prod(1)


@functools.cache
def enumerated():
    """The likelihood of the tiny series, and the probability that the next day is wild."""
    variances, chances = regime_paths(len(TINY) + 1, 0.25)
    joint = chances * stats.norm.pdf(TINY, scale=np.sqrt(variances[:, :-1])).prod(1)
    return joint.sum(), joint @ (variances[:, -1] > 1) / joint.sum()


def twin(y, p):
    """The log-likelihood and the probability that the next day is wild, for arrays of parameters."""
    total, wild = 0.0, p["enter"] / (p["enter"] + p["leave"])
    for value in y:
        if_calm, if_wild = (np.exp(-(value**2) / (2 * p[k])) / np.sqrt(2 * np.pi * p[k]) for k in ("calm", "wild"))
        density = (1 - wild) * if_calm + wild * if_wild
        total, wild = total + np.log(density), p["enter"] + (1 - p["enter"] - p["leave"]) * wild * if_wild / density
    return total, wild


@functools.cache
def real_fit():
    y = MODEL.simulate(PARAMS, 1001).returns.to_numpy()
    return y, gz.fit(y[:960], MODEL, progress=False)


def test_the_likelihood_is_the_sum_over_the_paths_of_the_regimes():
    likelihood, wild = enumerated()
    assert MODEL.log_likelihood(TINY, PARAMS) == pytest.approx(np.log(likelihood), rel=1e-12)
    assert twin(TINY, PARAMS) == pytest.approx((np.log(likelihood), wild), rel=1e-12)


@pytest.mark.parametrize("horizon", [1, pytest.param(10, marks=pytest.mark.slow)])
def test_risk_is_that_of_the_enumerated_futures(horizon):
    variances, chances = regime_paths(horizon, enumerated()[1])
    risk, sd = fit_with_draws(TINY, MODEL, **PARAMS).risk(0.05, horizon), np.sqrt(variances.sum(1))
    density = chances @ stats.norm.pdf(risk.var, scale=sd)
    assert max(risk.var_se, risk.es_se) < 0.05
    assert chances @ stats.norm.cdf(risk.var, scale=sd) == pytest.approx(0.05, abs=1e-9 + 4.5 * risk.var_se * density)
    z = risk.var / sd
    shortfall = risk.var - chances @ (sd * (z * stats.norm.cdf(z) + stats.norm.pdf(z))) / 0.05
    assert risk.es == pytest.approx(shortfall, abs=1e-8 + 4.5 * risk.es_se)


@pytest.mark.slow
def test_the_forecast_is_that_of_the_enumerated_futures():
    (variances, chances), fit = regime_paths(10, enumerated()[1]), fit_with_draws(TINY, MODEL, **PARAMS)
    table, error = fit.forecast(10, paths=100_000), (4.0 - 0.5) / 2 / np.sqrt(100_000)
    assert table["variance"].iloc[0] == pytest.approx(chances @ variances[:, 0], rel=1e-9)
    for column in (table["variance"], table["return_sd"] ** 2):
        assert column.to_numpy() == pytest.approx(chances @ variances, abs=4.5 * error)
    assert (table["return_mean"] == 0).all()
    assert fit.derived()["persistence"].isna().all()


@pytest.mark.slow
def test_a_fit_an_update_and_a_backtest_day():
    def log_posterior(y, p):
        prior = stats.expon.logpdf(p["calm"], scale=y.var()) + stats.expon.logpdf(p["wild"], scale=y.var() / 0.3)
        prior += stats.beta.logpdf(p["enter"], 1, 9) + stats.beta.logpdf(p["leave"], 1, 9)
        return np.where(p["calm"] < p["wild"], prior + twin(y, p)[0], -np.inf)

    y, fit = real_fit()
    assert fit.warnings == []
    for result, seen in ((fit, y[:960]), (fit.update(y[960:-1], progress=False), y[:-1])):
        p, weights = brute_force.weighted_draws(functools.partial(log_posterior, seen), result)
        brute_force.assert_is_the_posterior(result, p, weights)
    day, wild = gz.backtest(y, MODEL, 995, progress=False).table.iloc[-1], twin(y[:-1], p)[1]
    sds = np.sqrt([p["calm"], p["wild"]])
    brute_force.assert_is_the_backtest_day(day, weights, np.array([1 - wild, wild]), 0.0, sds, 0.01)


@pytest.mark.slow
def test_a_saved_fit_opens_with_its_model(tmp_path):
    _, fit = real_fit()
    fit.save(tmp_path / "regimes.nc")
    with pytest.raises(gz.InputError, match="TwoRegimes"):
        gz.load(tmp_path / "regimes.nc")
    again = gz.load(tmp_path / "regimes.nc", gz.Model(TwoRegimes()))
    assert again.summary().equals(fit.summary())
    assert again.risk() == fit.risk()
    assert again.volatility().equals(fit.volatility())
