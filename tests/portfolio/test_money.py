"""Positions in money and stress tests, against the exact normal and t laws."""

import functools
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import garchzoo as gz
from tests.portfolio import twin
from tests.portfolio.given import LATER, SAMPLE, TRUTH, fitted, known, next_covariance, with_draws

POSITIONS = {"AAA": 5e6, "BBB": -4e6, "CCC": 1e6}
AMOUNTS, MU = np.array([*POSITIONS.values()]), twin.GARCH["mu"]


def money(returns):
    return np.expm1(returns / 100) @ AMOUNTS


def test_positions_are_compounded_and_several_levels_come_from_one_run():
    law = stats.multivariate_t(np.full(3, MU), next_covariance() * 5 / 7, 7)
    gains, risks = money(law.rvs(1_000_000, 0)), known((7, 7, 7)).risk(positions=POSITIONS, level=[0.05, 0.01])
    assert list(risks) == [0.05, 0.01]
    for level, risk in risks.items():
        var = np.quantile(gains, level)
        assert risk.var == pytest.approx(var, abs=4.5 * min(risk.var_se, 0.006 * -var))
        assert risk.es == pytest.approx(gains[gains <= var].mean(), abs=4.5 * min(risk.es_se, 0.012 * -var))
        assert risk.contributions.sum() == pytest.approx(risk.es)
    risk = risks[0.01]
    assert risk.as_of == SAMPLE.index[-1]
    assert f"VaR {risk.var:,.0f}, " in repr(risk)
    assert f"as of {SAMPLE.index[-1]:%Y-%m-%d}" in repr(risk)
    assert "-4,000,000" in repr(risk)
    assert risk.table()["position"].to_dict() == POSITIONS


@pytest.mark.parametrize("horizon", [1, 40])
def test_one_short_position_has_the_risk_of_that_assets_own_fit(horizon):
    """Over 40 days, a sum of log returns would give a tenth less."""
    ours = fitted().risk(positions={"BBB": -2e6}, horizon=horizon, paths=100_000)
    own = fitted().margins["BBB"].risk(0.01, horizon, position=-2e6, paths=100_000 if horizon > 1 else None)
    assert ours.var == pytest.approx(own.var, abs=4 * min(np.hypot(ours.var_se, own.var_se), 0.012 * -own.var))
    assert ours.es == pytest.approx(own.es, abs=4 * min(np.hypot(ours.es_se, own.es_se), 0.02 * -own.es))


def test_later_days_are_scored_in_money():
    table, risk = fitted().score(LATER, positions=POSITIONS, level=0.05), fitted().risk(None, 0.05, positions=POSITIONS)
    assert table["return"].to_numpy() == pytest.approx(money(LATER.to_numpy()))
    assert table["var"].iloc[0] == pytest.approx(risk.var, rel=0.05)


def test_weights_that_look_like_money_are_pointed_out():
    with pytest.warns(UserWarning, match="5,000,000 looks like money.*positions="):
        fitted().risk(POSITIONS, paths=4000)


@pytest.mark.parametrize("nu", [None, 7], ids=["normal", "t"])
@pytest.mark.parametrize("shocks", [{"AAA": -4.0}, {"CCC": 2.0, "AAA": -3.0}], ids=["one", "two"])
def test_a_stress_is_the_exact_conditional_law(nu, shocks):
    covariance, weights = next_covariance(), np.array([0.7, -1.5, 0.4])
    given = SAMPLE.columns.get_indexer(list(shocks))
    moves, block = np.array([*shocks.values()]) - MU, covariance[np.ix_(given, given)]
    slopes = np.linalg.solve(block, covariance[given])
    means, variance = MU + moves @ slopes, weights @ (covariance - covariance[:, given] @ slopes) @ weights
    law = stats.norm(means @ weights, variance**0.5)
    if nu:
        degrees, length = nu + len(given), moves @ np.linalg.solve(block, moves)
        law = stats.t(degrees, means @ weights, (variance * (nu - 2 + length) / degrees) ** 0.5)
    found, error = known(nu and (nu,) * 3).stress(shocks, weights, 0.025), law.std() / np.sqrt(200_000)
    assert found.mean == pytest.approx(law.mean(), abs=4.5 * error)
    assert found.assets.to_numpy() == pytest.approx(means, abs=4.5 * error)
    assert found.var == pytest.approx(law.ppf(0.025), abs=4.5 * min(found.var_se, 5 * error))
    es = law.expect(lambda y: y, ub=law.ppf(0.025), conditional=True)
    assert found.es == pytest.approx(es, abs=4.5 * min(found.es_se, 8 * error))


def test_shocks_to_all_that_is_held_leave_no_doubt_and_need_not_be_held():
    shocks = pd.Series({"AAA": -10.0, "BBB": 5.0, "CCC": 0.0})
    found = fitted().stress(shocks, positions=POSITIONS, paths=4000)
    assert [found.mean, found.var, found.es] == pytest.approx([money(shocks.to_numpy())] * 3, rel=1e-6)
    assert f"mean {found.mean:,.0f}" in repr(found)
    assert fitted().stress({"AAA": -5.0}, {"BBB": 1.0}, paths=4000).mean < -1


def test_a_draw_counts_by_how_likely_it_finds_the_shock():
    """Half of the draws give the first asset, and the second, twice the volatility of the rest."""
    margins = [{"mu": 0.0, "omega": np.tile([1.0, 4.0], 4), "alpha": 0.0, "beta": 0.0}] * 2
    portfolio = with_draws(SAMPLE.iloc[:, :2], ["garch-normal"] * 2, margins, gz.CCC("normal", shrinkage=0), {})
    sds, rho = np.array([1.0, 2.0]), SAMPLE[1:].corr().iloc[0, 1]
    odds, found = stats.norm(0, sds).pdf(-2.5), portfolio.stress({"AAA": -2.5}, {"BBB": 1.0})
    below = odds @ stats.norm(-2.5 * rho, sds * np.sqrt(1 - rho**2)).cdf(found.var) / odds.sum()
    assert below == pytest.approx(0.01, abs=4.5 * np.sqrt(0.01 / 200_000))


def test_a_shock_in_another_unit_is_pointed_out():
    with pytest.warns(UserWarning, match="largest shock is 0.0"):
        fitted().stress({"AAA": -0.05}, paths=4000)


def test_a_stress_in_money_has_the_lognormal_mean():
    covariance = next_covariance()
    slopes = covariance[0] / covariance[0, 0]
    means, variances = MU + (-4.0 - MU) * slopes, np.diag(covariance) - slopes * covariance[0]
    error = np.sqrt(AMOUNTS @ (covariance - np.outer(slopes, covariance[0])) @ AMOUNTS / 200_000) / 100
    found = known(None).stress({"AAA": -4.0}, positions=POSITIONS)
    assert found.mean == pytest.approx(money(means + variances / 200), abs=4.5 * error)


@functools.cache
def with_a_coin():
    """The second asset is as wild as a coin, so that now and then its simulated price multiplies."""
    margins = [twin.GARCH | {"nu": 7.0}, twin.GARCH | {"nu": 2.5, "omega": 3.0}]
    return with_draws(SAMPLE.iloc[:, :2], ["garch-t"] * 2, margins, gz.DCC(shrinkage=0), TRUTH)


@pytest.mark.parametrize("amount", [1e6, -1e6])
def test_a_few_wild_paths_decide_no_figure_of_a_stress(amount):
    first, second = (with_a_coin().stress({"AAA": -4.0}, positions={"BBB": amount}, seed=seed) for seed in (0, 1))
    assert first.mean == pytest.approx(amount * np.expm1(first.assets["BBB"] / 100), rel=0.2)
    assert first.mean == pytest.approx(second.mean, rel=0.02)
    assert first.es == pytest.approx(second.es, abs=4.5 * min(np.hypot(first.es_se, second.es_se), 0.05 * -second.es))


def test_nor_do_they_decide_a_later_days_variance():
    later, book = LATER.iloc[:, :2], {"BBB": 1e6}
    variances = [with_a_coin().score(later, positions=book, seed=seed)["variance"].mean() for seed in range(4)]
    assert max(variances) < 1.25 * min(variances)


def test_shocks_that_make_the_whole_day_wild_are_pointed_out_or_refused():
    """The spread of a t law given a shock of d standard deviations grows as the root of nu - 2 + d squared."""
    portfolio, sd = known((7, 7, 7)), next_covariance()[0, 0] ** 0.5
    with warnings.catch_warnings(action="error"):
        portfolio.stress({"AAA": -8 * sd}, {"CCC": 1.0}, paths=4000)
        portfolio.stress({"AAA": -20 * sd}, {"AAA": 1.0}, paths=4000)
    with pytest.warns(UserWarning, match="'CCC' spreads [789] times"):
        portfolio.stress({"AAA": -20 * sd}, {"CCC": 1.0}, paths=4000)
    with pytest.raises(gz.InputError, match=r"'CCC' spreads.*smaller shocks"):
        portfolio.stress({"AAA": -40 * sd, "BBB": 40 * next_covariance()[1, 1] ** 0.5}, {"CCC": 1.0}, paths=4000)


def test_a_copula_warns_of_a_shock_to_one_leg_of_a_hedge():
    frame = pd.DataFrame({"index": SAMPLE["AAA"], "fund": SAMPLE["AAA"] + 0.05 * SAMPLE["CCC"]})
    hedge = with_draws(frame, ["garch-normal"] * 2, [twin.GARCH] * 2, gz.CCC("normal"), {})
    with pytest.warns(UserWarning, match=r"'fund' follows 'index'.*gz.Factors"):
        hedge.stress({"index": -5.0}, [1, -1], paths=4000)
    with warnings.catch_warnings(action="error"):
        hedge.stress({"index": -5.0}, [1, 0], paths=4000)
