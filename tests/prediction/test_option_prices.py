"""Option prices against the lognormal law, which they follow when the variance is constant."""

import numpy as np
import pytest
from scipy import stats

import garchzoo as gz
from tests.fits import fit_with_draws
from tests.prediction.given import STEADY, constant

DAYS = 13


def assert_lognormal_call(row, mean, sd):
    """For a call at the money, when the log price moves by N(mean, sd^2)."""
    law = stats.lognorm(sd, scale=100 * np.exp(mean))
    first, second = (law.expect(lambda price, k=power: (price - 100) ** k, lb=100) for power in (1, 2))
    error = np.sqrt((second - first**2) / 100_000)
    assert row["direct"] == pytest.approx(first, abs=4.5 * error)
    assert row["direct_se"] == pytest.approx(error, rel=0.05)


def autoregressive():
    return constant(4.0, mean=gz.AR(1), mu=0.3, phi=0.2)


def test_without_drift_the_price_follows_the_residuals():
    assert_lognormal_call(autoregressive().option_prices(100, DAYS).iloc[0], 0.0, 0.02 * np.sqrt(DAYS))


def test_with_drift_the_price_follows_the_returns():
    decay = 0.2 ** np.arange(1, DAYS + 1)
    level = 0.3 / (1 - 0.2)
    mean, sd = np.sum(level + decay * (STEADY[-1] - level)), 2 * np.linalg.norm((1 - decay) / (1 - 0.2))
    assert_lognormal_call(autoregressive().option_prices(100, DAYS, drift=True).iloc[0], mean / 100, sd / 100)


def test_simulate_gives_returns_and_variances_and_nothing_else():
    paths = autoregressive().simulate(DAYS, 100_000)
    assert paths._fields == ("returns", "variance")
    assert paths.returns[:, 0].mean() == pytest.approx(0.3 + 0.2 * STEADY[-1], abs=4.5 * 2 / np.sqrt(100_000))


@pytest.mark.parametrize("scale", [1.0, 0.01])
@pytest.mark.parametrize(("percent", "unit"), [(True, 0.01), (False, 1.0)])
def test_the_stated_unit_holds_whatever_the_size_of_the_returns(percent, unit, scale):
    fit = constant(0.02**2, y=scale * np.array(STEADY))
    assert_lognormal_call(fit.option_prices(100, DAYS, percent=percent).iloc[0], 0.0, unit * 0.02 * np.sqrt(DAYS))


def test_prices_are_proportional_to_the_spot_and_the_strike():
    fit, prices = constant(4.0), ["direct", "black_scholes"]
    assert np.allclose(fit.option_prices(50, DAYS, spot=50)[prices], fit.option_prices(100, DAYS)[prices] / 2)


def test_the_payoff_is_discounted_over_the_whole_maturity():
    free, dear = (constant(4.0).option_prices(100, DAYS, rate=rate)["direct"] for rate in (0.0, 0.01))
    assert np.allclose(dear, free * np.exp(-0.01 * DAYS))


def test_the_cap_makes_the_call_a_spread():
    row, sd = constant(4.0).option_prices(100, DAYS, cap=1.0).iloc[0], 0.02 * np.sqrt(DAYS)
    law, ceiling = stats.lognorm(sd, scale=100), 100 * np.exp(sd)
    spread = law.expect(lambda price: price - 100, lb=100, ub=ceiling) + (ceiling - 100) * law.sf(ceiling)
    assert row["direct"] == pytest.approx(spread, abs=0.06)
    assert row["capped"] == pytest.approx(stats.norm.sf(1), abs=0.007)


def test_the_medians_are_those_of_the_payoff_and_of_the_formula():
    row = constant(4.0).option_prices(90, DAYS).iloc[0]
    assert row["direct_median"] == pytest.approx(10, abs=0.13)  # 4.5 errors of the median price
    assert row["black_scholes_median"] == pytest.approx(row["black_scholes"])


def test_draws_without_a_variance_are_warned_of():
    nu, model = np.array([1.9] + [8.0] * 499), gz.Model(gz.ARCH(), gz.UnitScaleT(), mean=gz.ZeroMean())
    fit = fit_with_draws(gz.datasets.load("sp500")[:50], model, count=500, omega=1.0, alpha=0.0, nu=nu)
    with pytest.warns(UserWarning, match=r"infinite on 0\.20% of the paths"):
        fit.option_prices(100, 5, paths=5000)
