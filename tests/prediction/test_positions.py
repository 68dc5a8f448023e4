"""Risk in money and the term structure, against closed forms."""

import numpy as np
import pytest
from scipy import stats

import garchzoo as gz
from tests.bars import fit_at, made_bars, returns_of

BARS = made_bars()
STEADY = {"mu": 0.2, "omega": 25.0, "alpha": 0.0, "beta": 0.0, "nu": 4.0}


def lognormal_tail(position, level, mean, sd):
    """The VaR and the shortfall when the log price moves by N(mean, sd^2)."""
    side = np.sign(position)
    edge = side * stats.norm.ppf(level)
    growth = np.exp(mean + sd**2 / 2) * stats.norm.cdf(side * (edge - sd)) / level
    return position * np.expm1(mean + sd * edge), position * (growth - 1)


@pytest.mark.parametrize("position", [2e6, -2e6])
def test_the_risk_of_a_position_is_compounded(position):
    fit = fit_at(BARS, "garch-normal", STEADY)
    day, ten = (fit.risk(0.01, days, position=position) for days in (1, 10))
    assert (day.var, day.es) == pytest.approx(lognormal_tail(position, 0.01, 0.002, 0.05), rel=2e-4)
    assert (day.var_lower, day.var_upper) == pytest.approx((day.var, day.var))
    assert (ten.var, ten.es) == pytest.approx(lognormal_tail(position, 0.01, 0.02, 0.05 * 10**0.5), rel=0.015)
    assert 0 < ten.var_se < 0.005 * abs(ten.var)
    assert f"{day.var:,.0f}" in repr(day)
    assert f"money, for a {'long' if position > 0 else 'short'} position of 2,000,000" in str(day)


@pytest.mark.parametrize("position", [1.0, -1.0])
def test_the_shortfall_under_heavy_tails_is_the_mean_of_the_quantiles(position):
    """For a short position, the worst thousandth of the tail counts at its edge."""
    shares = (np.arange(200_000) + 0.5) / 200_000
    levels = 0.025 * (shares if position > 0 else shares.clip(0.001))
    returns = 0.002 + position * 0.05 * np.sqrt(0.5) * stats.t.ppf(levels, 4)
    found = fit_at(BARS, "garch-t", STEADY).risk(0.025, position=position).es
    assert found == pytest.approx(position * np.expm1(returns).mean(), rel=1e-4)


def test_a_position_needs_the_unit_of_the_returns():
    params, y = STEADY | {"mu": 0.002, "omega": 0.0025}, returns_of(BARS) / 100
    with pytest.raises(gz.InputError, match='unit="percent" or unit="fraction"'):
        fit_at(y, "garch-normal", params).risk(position=1e6)
    fixed = {name: params[name] for name in ("mu", "omega", "alpha", "beta")}
    found = gz.fit(5 * y, "garch-normal", fixed=fixed, unit="fraction").risk(position=1e6)
    assert found.var == pytest.approx(lognormal_tail(1e6, 0.01, 0.002, 0.05)[0])


@pytest.mark.parametrize("position", [0, np.nan, np.inf, True, "1e6"])
def test_a_position_is_a_number(position):
    with pytest.raises(gz.InputError, match="must be an amount"):
        fit_at(BARS, "garch-normal", STEADY).risk(position=position)


def test_the_term_structure_is_that_of_the_mean_variance():
    fit = fit_at(BARS, "garch-normal", {"mu": 0.0, "omega": 0.3, "alpha": 0.1, "beta": 0.8})
    table, first, days = (
        fit.term_structure([21, 1, 2], interval=0.9),
        fit.forecast(1)["variance"][1],
        np.array([21, 1, 2]),
    )
    assert table.index.tolist() == [21, 1, 2]
    expected = 3 + (first - 3) * (1 - 0.9**days) / (0.1 * days)
    assert table["annualised"].to_numpy() == pytest.approx(np.sqrt(252 * expected))
    second = 0.3 + first * (0.8 + 0.1 * stats.chi2.ppf([0.05, 0.95], 1))
    assert table.loc[2, ["lower", "upper"]].tolist() == pytest.approx(np.sqrt(252 * (first + second) / 2), rel=0.003)
    assert fit.term_structure(2, periods_per_year=63)["annualised"][2] == pytest.approx(table["annualised"][2] / 2)


@pytest.mark.parametrize("days", [[], [5, 0], [2.5], "21"])
def test_expiries_are_whole_numbers(days):
    with pytest.raises(gz.InputError, match=r"whole number|no expiry"):
        fit_at(BARS, "garch-normal", STEADY).term_structure(days)
