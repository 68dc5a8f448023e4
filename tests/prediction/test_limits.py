"""The limits on a model's orders and on the horizon."""

import numpy as np
import pytest
from scipy import stats

import garchzoo as gz
from garchzoo.prediction import origin
from tests.fits import fit_with_draws
from tests.prediction.given import constant, lower_the_limits

ORDERS = [
    (gz.ARCH, "shock_lags", 50),
    (gz.GJR, "shock_lags", 50),
    (gz.GARCH, "variance_lags", 50),
    (gz.AR, "ar_lags", 50),
    (gz.ARMA, "ma_lags", 50),
    (gz.KNormalMixture, "components", 10),
]


@pytest.mark.parametrize(("part", "name", "limit"), ORDERS)
def test_an_order_beyond_its_limit_is_refused(part, name, limit):
    assert getattr(part(**{name: limit}), name) == limit
    for order in (limit + 1, 10**12):
        with pytest.raises(gz.InputError, match=f"{name} is limited to {limit}"):
            part(**{name: order})


def test_a_fit_saved_with_an_order_beyond_the_limit_opens(tmp_path):
    equation = gz.ARCH()
    equation.shock_lags = 51
    model = gz.Model(equation)
    fit = fit_with_draws(gz.datasets.load("sp500"), model, **dict.fromkeys(model.parameters, 0.01))
    fit.save(tmp_path / "fit.nc")
    assert gz.load(tmp_path / "fit.nc").draws["alpha51"].tolist() == [[0.01] * 8]


def test_a_tail_too_thin_for_the_horizon_is_refused_without_asking_for_paths():
    with pytest.raises(gz.InputError, match="Raise the level or shorten the horizon"):
        constant(1.0).risk(1e-5, 2000)


def test_a_level_below_one_in_ten_thousand_gets_enough_paths_by_default():
    risk = constant(1.0).risk(5e-5, 2)
    assert risk.var / np.sqrt(2) == pytest.approx(stats.norm.ppf(5e-5), abs=0.17)  # 4.5 errors at 800,000 paths


@pytest.mark.slow
def test_risk_works_at_a_long_horizon_with_the_default_paths():
    risk = constant(1.0).risk(horizon=2000)
    assert risk.var / np.sqrt(2000) == pytest.approx(stats.norm.ppf(0.01), abs=0.054)  # 4.5 errors at 100,000 paths


@pytest.mark.slow
def test_option_prices_and_paths_work_at_the_longest_horizon_with_the_default_paths(monkeypatch):
    fit, horizon = constant(0.2), origin.MAX_HORIZON // lower_the_limits(monkeypatch)
    price = stats.lognorm(0.01 * np.sqrt(0.2 * horizon), scale=100).expect(lambda value: value - 100, lb=100)
    assert fit.option_prices(100, horizon, percent=True)["direct"].iloc[0] == pytest.approx(price, abs=0.063)
    assert fit.simulate(horizon).returns.shape == (10_000, horizon)
