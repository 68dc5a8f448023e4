"""The factor model: its law against dense matrices and quadrature, and its fits against the truth."""

import functools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, linalg, special, stats

import garchzoo as gz
from garchzoo.portfolio.factors.law import FactorLaw
from garchzoo.portfolio.margins import KNOTS
from garchzoo.portfolio.result import a_day_earlier
from tests.portfolio import twin

SKEWED = stats.skewnorm(-4.0)
MARKET = stats.skewnorm(-4.0, -SKEWED.mean() / SKEWED.std(), 1 / SKEWED.std())
B = np.array([[1.0, 0.5], [0.8, -0.6], [1.3, 0.1], [-0.2, 0.4], [0.5, 0.0]])
MEANS, OWN, SDS, NU = np.linspace(-0.1, 0.1, 5), np.array([0.5, 1.0, 0.3, 2.0, 0.8]), np.array([1.2, 0.9]), 6.0
LOADS = B[:, 0] * SDS[0]
#: The covariance of all but the market's part.
REST = np.diag(OWN) - B @ np.linalg.solve(B.T / OWN @ B, B.T) + twin.outer(B[:, 1] * SDS[1])
WEIGHTS = np.array([1.0, -0.5, 0.7, 0.2, -1.0])


def law_of(market=MARKET, nu=NU):
    tables = special.ndtri(market.cdf(KNOTS).clip(1e-15, 1 - 1e-15)), market.logpdf(KNOTS)
    return FactorLaw({"nu": nu}, B, MEANS[None], OWN[None], SDS[None], *tables)


def integral(function):
    return integrate.quad(function, -12, 6, points=[-4, -2, 0, 2], epsabs=1e-14, limit=200)[0]


def joint_density(y, seen, m):
    rest = y[seen] - MEANS[seen] - LOADS[seen] * m
    return MARKET.pdf(m) * np.exp(twin.joint_log_density(rest, REST[np.ix_(seen, seen)], NU))


def test_the_density_of_a_complete_day_is_the_markets_times_the_rests():
    y, basis = np.array([-2.0, 0.3, -3.0, 1.0, 0.5]), np.column_stack([LOADS, linalg.orth(REST, 1e-9)])
    market, *rest = np.linalg.solve(basis, y - MEANS)
    expected = MARKET.logpdf(market) + twin.joint_log_density(rest, basis[:, 1:].T @ REST @ basis[:, 1:], NU)
    assert law_of().log_density(y[None])[0] == pytest.approx(expected - np.linalg.slogdet(basis)[1], abs=1e-3)


@pytest.mark.parametrize("seen", [[3], [2], [0, 1, 2, 3]], ids=str)
def test_the_density_of_a_day_with_gaps_is_that_of_quadrature(seen):
    y = np.where(np.isin(range(5), seen), [-2.0, 0.3, -6.0, 1.0, 0.5], np.nan)
    expected = np.log(integral(functools.partial(joint_density, y, seen)))
    assert law_of().log_density(y[None])[0] == pytest.approx(expected, abs=2e-3)


def test_both_ways_to_simulate_a_book_give_the_tail_of_quadrature():
    rng, paths, size = np.random.default_rng(0), 200_000, np.sqrt(WEIGHTS @ REST @ WEIGHTS)
    returns = law_of().given(np.full(5, np.nan), np.arange(5), rng, paths)
    assert np.cov(returns.T) == pytest.approx(REST + twin.outer(LOADS), abs=0.04)
    below = integral(lambda m: MARKET.pdf(m) * twin.unit_t(NU).cdf((-5 - WEIGHTS @ (MEANS + LOADS * m)) / size))
    for sums in (returns @ WEIGHTS, law_of().sums(WEIGHTS[None], rng, paths)):
        assert np.mean(sums < -5) == pytest.approx(below, abs=4.5 * np.sqrt(below / paths))


@pytest.mark.parametrize("seen", [[2], [0, 3]], ids=str)
def test_a_stress_is_the_mixture_over_the_market_of_conditional_t_laws(seen):
    y, paths = np.where(np.isin(range(5), seen), [-4.0, 0, -6.0, 2.0, 0], np.nan), 200_000
    sums = law_of().given(y, np.arange(5), np.random.default_rng(0), paths) @ WEIGHTS
    block, degrees = REST[np.ix_(seen, seen)], NU + len(seen)
    slopes = np.linalg.solve(block, REST[seen])

    def below(point, m):
        rest = (y - MEANS - LOADS * m)[seen]
        variance = WEIGHTS @ (REST - REST[:, seen] @ slopes) @ WEIGHTS * (NU - 2 + rest @ np.linalg.solve(block, rest))
        law = stats.t(degrees, WEIGHTS @ (MEANS + LOADS * m + rest @ slopes), np.sqrt(variance / degrees))
        return joint_density(y, seen, m) * law.cdf(point)

    for level in (0.025, 0.5):
        share = integral(functools.partial(below, np.quantile(sums, level)))
        share /= integral(functools.partial(joint_density, y, seen))
        assert share == pytest.approx(level, abs=4.5 * np.sqrt(level * (1 - level) / paths))


def test_with_normal_laws_a_stress_is_a_regression():
    y, covariance = np.array([np.nan, np.nan, -6.0, np.nan, np.nan]), REST + twin.outer(LOADS)
    returns = law_of(stats.norm(), 1e7).given(y, np.arange(5), np.random.default_rng(0), 200_000)
    slopes = covariance[2] / covariance[2, 2]
    assert returns.mean(0) == pytest.approx(MEANS + slopes * (-6.0 - MEANS[2]), abs=0.015)
    assert np.cov(returns.T) == pytest.approx(covariance - np.outer(slopes, covariance[2]), abs=0.03)


def simulated(assets, days, seed):
    """Returns with a skewed GARCH market and a sector, and the true covariance of the day after the first 960."""
    rng = np.random.default_rng(seed)
    loadings = np.column_stack([rng.uniform(0.5, 1.5, assets), np.resize([0.6, -0.6], assets)])
    shocks, h, rows = rng.standard_normal((days, assets + 2)), np.ones(assets + 2), []
    shocks[:, 0], mixing = MARKET.rvs(days, rng), np.hstack([loadings, np.eye(assets)])
    for z in shocks:
        rows.append((mixing @ (np.sqrt(h) * z), h))
        h = 0.04 + (0.08 * z**2 + 0.88) * h
    frame = pd.DataFrame([y for y, _ in rows], pd.bdate_range("2015-01-01", periods=days)).add_prefix("S")
    return frame, mixing * rows[min(960, days - 1)][1] @ mixing.T


FRAME, COVARIANCE = simulated(12, 1000, 0)
SAMPLE, LATER = FRAME[:960], FRAME[960:]


@functools.cache
def fitted():
    return gz.fit_portfolio(SAMPLE, "garch-t", gz.Factors(2), progress=False, unit="percent")


def test_a_fit_finds_the_covariance_and_the_markets_skew():
    found, books = fitted().covariance().to_numpy(), np.random.default_rng(0).standard_normal((50, 12))
    books[0] = 1
    ratios = np.sqrt((books @ found * books).sum(1) / (books @ COVARIANCE * books).sum(1))
    assert np.abs(np.log(ratios)).max() < 0.2
    assert ratios.mean() == pytest.approx(1, abs=0.07)
    assert fitted().warnings == []
    assert np.quantile(fitted().factors.fits["market"].draws["skew"], 0.999) < -0.1
    assert list(fitted().factors.loadings) == ["market", "factor 2", "factor 3"]
    assert fitted().draws["nu"].mean() > 15
    long, short = (fitted().risk(np.full(12, sign)).var for sign in (1, -1))
    assert long < 1.15 * short


def test_every_forecast_of_the_next_day_agrees():
    weights, covariance = np.resize([1.0, -0.6, 0.2], 12), fitted().covariance().to_numpy()
    risk, futures = fitted().risk(weights, 0.05), fitted().simulate(2, 100_000)
    assert np.mean(futures.returns[:, 0] @ weights < risk.var) == pytest.approx(0.05, abs=4.5 * np.sqrt(0.075 / 1e5))
    assert np.cov(futures.returns[:, 0].T) == pytest.approx(covariance, abs=0.03 * covariance.max())
    assert futures.variance.mean(0) == pytest.approx(futures.returns.var(0), rel=0.03)
    assert fitted().score(LATER, weights, 0.05)["var"].iloc[0] == pytest.approx(risk.var, rel=0.05)
    money = fitted().score(LATER, level=0.05, positions=1e6 * weights)["var"].iloc[0]
    assert money == pytest.approx(fitted().risk(level=0.05, positions=1e6 * weights).var, rel=0.05)


def test_later_days_move_the_law_on_as_the_samples_own_days_do():
    earlier, portfolio = a_day_earlier(a_day_earlier(fitted())), fitted()
    ours, expected = earlier.score(FRAME[958:962]), portfolio.score(LATER[:2])
    assert ours["log_score"].iloc[2:].to_numpy() == pytest.approx(expected["log_score"].to_numpy(), abs=1e-3)
    last = portfolio.correlations([("S0", "S1")])["S0", "S1", "correlation"].iloc[-1]
    assert last == pytest.approx(twin.scaled(a_day_earlier(portfolio).covariance().to_numpy())[0, 1], abs=0.005)


def test_the_loadings_uncertainty_reaches_the_forecast():
    """On 25 days an asset's exposure to the market is in doubt, and so is its return in a crash."""
    portfolio = gz.fit_portfolio(SAMPLE.assign(S1=SAMPLE["S1"][-25:]), "garch-t", gz.Factors(2), progress=False)
    returns, fits, correlation, second, _ = portfolio._parts
    sure = replace(second, estimates=second.estimates | {"loading_sds": np.zeros((12, 3))})
    shocks = -8 * portfolio.factors.loadings["market"].drop("S1")
    ours, theirs = (
        each.stress(shocks, {"S1": 1}, paths=20_000)
        for each in (portfolio, gz.Portfolio(returns, fits, correlation, sure))
    )
    assert ours.mean - ours.var > 1.15 * (theirs.mean - theirs.var)


def test_it_takes_more_assets_than_days():
    frame, covariance = simulated(70, 61, 1)
    found = (
        gz.fit_portfolio(frame[:60], "garch-t", gz.Factors(2), progress=False, joint_draws=48).covariance().to_numpy()
    )
    assert np.linalg.eigvalsh(found)[0] > 0.1
    errors = [
        np.abs(twin.scaled(each) - twin.scaled(covariance)).mean() for each in (found, frame[:60].cov().to_numpy())
    ]
    assert errors[0] < errors[1]


def test_near_twins_get_a_factor_or_a_warning():
    noise = 0.1 * np.random.default_rng(1).standard_normal((2, 960))
    frame = SAMPLE.assign(A=SAMPLE["S0"] + noise[0], B=SAMPLE["S1"] + noise[1], C=SAMPLE["S2"] + noise.sum(0))
    enough, few = (
        gz.fit_portfolio(frame, "garch-t", gz.Factors(count), progress=False, joint_draws=48) for count in (6, 1)
    )
    assert enough.risk({"S0": 1, "A": -1}).var == pytest.approx(0.1 * stats.norm.ppf(0.01), rel=0.15)
    assert enough.warnings == []
    assert "more closely than the factors explain" in few.warnings[0]


def test_it_is_saved_and_updated_and_its_margins_are_the_assets_own(tmp_path):
    fitted().save(tmp_path / "book.nc")
    loaded = gz.load(tmp_path / "book.nc")
    assert (repr(loaded), loaded.correlation) == (repr(fitted()), gz.Factors(2))
    assert repr(loaded.risk(positions={"S0": 1e6}, paths=4000)) == repr(
        fitted().risk(positions={"S0": 1e6}, paths=4000)
    )
    assert loaded.to_arviz().posterior["residual_beta"].shape == (4, 250, 12)
    own = gz.fit(SAMPLE["S3"], "garch-t", progress=False)
    np.testing.assert_allclose(loaded.margins["S3"].draws["beta"], own.draws["beta"])
    whole = gz.fit_portfolio(FRAME, "garch-t", gz.Factors(2), progress=False, unit="percent")
    assert repr(loaded.update(LATER, progress=False).risk(paths=4000)) == repr(whole.risk(paths=4000))


def test_what_is_doubtful_in_an_assets_own_returns_is_said():
    stale = SAMPLE.assign(S0=SAMPLE["S0"].where(np.arange(960) % 4 > 0, 0.0))
    (warning,) = gz.fit_portfolio(stale, "garch-t", gz.Factors(2), progress=False, joint_draws=4).warnings
    assert warning.startswith("S0: 25% of the returns are exactly zero")


def test_later_returns_in_another_unit_are_pointed_out():
    later = LATER[:10].assign(S4=LATER["S4"][:10] / 100)
    assert fitted().update(later, progress=False).warnings[0].startswith("S4: ")


def test_regressors_reach_the_residuals_the_backtest_and_the_page(tmp_path):
    x = pd.DataFrame({"event": np.arange(1000) % 10 == 9}, FRAME.index, dtype=float)
    frame = FRAME.iloc[:, :4] + x.to_numpy() * [20, 0, 0, 0]
    margin = gz.Model(mean_regressors="event", fixed={"alpha": 0.08, "beta": 0.88})
    options = {"regressors": x, "progress": False, "correlation": gz.Factors(1)}
    portfolio = gz.fit_portfolio(frame[:989], margin, joint_draws=48, **options)
    assert portfolio.risk({"S0": 1}).var > 5 > 0 > portfolio.risk({"S0": 1}, regressors={"event": [0.0]}).var
    portfolio.report(tmp_path / "book.html", weights={"S0": 1}, horizon=2)
    assert f"is {portfolio.risk({'S0': 1}).var:.4g}." in (tmp_path / "book.html").read_text("utf-8")
    table = gz.backtest(frame, margin, 980, weights={"S0": 1}, **options).table
    assert (table["var"] > 5).equals(x["event"][980:] > 0)
