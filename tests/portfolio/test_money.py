"""Positions in money and stress tests, against the exact normal and t laws."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import garchzoo as gz
from tests.portfolio import twin
from tests.portfolio.given import LATER, SAMPLE, fitted, known, next_covariance, with_draws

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
