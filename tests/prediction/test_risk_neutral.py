"""Risk-neutral option prices, against Black and Scholes, a plain twin of Duan's recursion, and no arbitrage."""

import numpy as np
import pytest
from scipy import stats

import garchzoo as gz
from tests.fits import sp500_fit
from tests.prediction.given import constant, steady

RATE, DAYS, STRIKES = 2e-4, 13, np.array([80.0, 95.0, 100.0, 110.0])
DISCOUNTED = STRIKES * np.exp(-RATE * DAYS)
pytestmark = pytest.mark.filterwarnings("ignore:The price of")


def priced(fit, **options):
    table = fit.option_prices(STRIKES, DAYS, rate=RATE, measure="risk-neutral", **options)
    return table.xs("call", level="kind"), table.xs("put", level="kind")


def black_scholes(sd):
    d = np.log(100 / DISCOUNTED) / sd + sd / 2
    return 100 * stats.norm.cdf(d) - DISCOUNTED * stats.norm.cdf(d - sd)


def assert_no_arbitrage(calls, puts):
    for column in ("direct", "black_scholes"):
        call = calls[column].to_numpy()
        assert call - puts[column].to_numpy() == pytest.approx(100 - DISCOUNTED, abs=1e-9)
        assert (call >= np.maximum(100 - DISCOUNTED, 0) - 1e-9).all()
        assert (np.diff(call) < 0).all()
        assert (np.diff(np.diff(call) / np.diff(STRIKES)) > 0).all()


@pytest.mark.parametrize("unit", [1.0, 0.01])
def test_a_constant_variance_gives_black_and_scholes_whatever_the_mean(unit):
    fit = constant(16 * unit**2, mean=gz.AR(1), mu=0.5 * unit, phi=0.2)
    calls, _ = priced(fit, percent=unit == 1)
    assert (
        np.abs(calls["direct"] - black_scholes(0.04 * np.sqrt(DAYS))) < 4.5 * calls["direct_se"].clip(0, 0.02)
    ).all()
    assert calls["implied_volatility"].to_numpy() == pytest.approx(4 * unit, rel=0.015)
    assert calls["implied_annualised"].to_numpy() == pytest.approx(calls["implied_volatility"] * np.sqrt(252))


def test_the_risk_premium_enters_the_variance_as_in_duans_recursion():
    premium, generator, count = 0.8, np.random.default_rng(0), 400_000
    fit = steady(gz.Normal(), mean=gz.InMean("volatility"), mu=0.0, kappa=premium, alpha=0.15)
    h, total = np.full(count, fit.forecast(1)["variance"][1]), 0.0
    for shock in generator.normal(size=(DAYS, count)):
        y = 100 * RATE - h / 200 + np.sqrt(h) * shock
        total, h = total + y, 0.1 + 0.15 * (y - premium * np.sqrt(h)) ** 2 + 0.8 * h
    payoffs = np.maximum(DISCOUNTED[:, None] - 100 * np.exp(total / 100 - RATE * DAYS), 0)
    _, puts = priced(fit)
    errors = np.hypot(stats.sem(payoffs, axis=1), puts["direct_se"].clip(0, 0.02))
    assert (np.abs(puts["direct"] - payoffs.mean(1)) < 4.5 * errors).all()


def test_a_real_fit_allows_no_arbitrage_and_its_implied_volatilities_give_its_prices():
    calls, puts = priced(sp500_fit())
    assert_no_arbitrage(calls, puts)
    assert calls["implied_volatility"].tolist() == puts["implied_volatility"].tolist()
    assert black_scholes(calls["implied_volatility"].to_numpy() / 100 * np.sqrt(DAYS)) == pytest.approx(calls["direct"])


def test_the_standard_error_is_the_spread_over_seeds():
    fit = constant(16.0, mean=gz.AR(1), mu=0.5, phi=0.2)
    runs = [priced(fit, paths=2000, seed=seed)[0].iloc[1] for seed in range(60)]
    assert np.std([run["direct"] for run in runs]) == pytest.approx(runs[0]["direct_se"], rel=3.5 / np.sqrt(120))


@pytest.mark.slow
def test_a_mixture_allows_no_arbitrage():
    fit = gz.fit(gz.datasets.load("sp500")[700:725], "lau-cripps-dp", draws=200, progress=False)
    assert_no_arbitrage(*priced(fit, paths=20_000))
    assert 0 < fit.check(3)["p_value"].min() < 1


@pytest.mark.parametrize("options", [{"measure": "q"}, {"measure": "risk-neutral", "drift": True}])
def test_a_wrong_measure_or_a_drift_under_it_is_refused(options):
    with pytest.raises(gz.InputError, match="risk-neutral"):
        constant(1.0).option_prices(**options)
