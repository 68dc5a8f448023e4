"""Each figure of a forecast, in a case where it has a closed form."""

import numpy as np
import pytest
from scipy import stats

import garchzoo as gz
from tests.fits import fit_with_draws
from tests.prediction import twin
from tests.prediction.given import STEADY, constant, steady

VARIANCES = np.linspace(1, 4, 101)  # the draw at index k is the quantile at k%
Z = stats.norm.ppf(0.01)


def spread():
    return constant(VARIANCES, count=101)


def test_paths_under_unit_scale_errors_carry_the_true_variance():
    returns, variance = constant(1.0, gz.UnitScaleT(), nu=10).simulate(2, 100_000)
    assert np.allclose(variance, 10 / 8)
    assert returns.var() == pytest.approx(10 / 8, rel=4.5 * np.sqrt(3 / returns.size))


def test_news_impact_under_unit_scale_errors_is_in_true_variances():
    """Today's variance of 1 is an h of 1/2."""
    assert steady(gz.UnitScaleT(), nu=4).news_impact([3.0])["variance"].iloc[0] == pytest.approx(2 * (0.1 + 0.9 + 0.4))


def test_the_sd_of_a_return_includes_the_uncertainty_of_its_mean():
    mu = np.linspace(-3, 3, 8)
    table = constant(4.0, mean=gz.AR(1), mu=mu, phi=0.0).forecast(2)
    assert table["return_sd"].tolist() == pytest.approx([np.sqrt(4 + mu.var())] * 2)


def test_the_forecasts_bands_have_the_stated_probability():
    row = spread().forecast(2, interval=0.8).loc[2]
    assert row[["lower", "median", "upper"]].tolist() == pytest.approx(VARIANCES[[10, 50, 90]], abs=1e-9)
    assert row["volatility"] == pytest.approx(np.sqrt(2.5))
    shares = [stats.norm.cdf(row[end] / np.sqrt(VARIANCES)).mean() for end in ("return_lower", "return_upper")]
    assert shares == pytest.approx([0.1, 0.9], abs=4.5 * np.sqrt(0.09 / 100_000))


def test_the_other_bands_have_the_stated_probability():
    fit, ends, expected = spread(), ["lower", "median", "upper"], VARIANCES[[10, 50, 90]]
    assert fit.volatility(0.8)[ends].iloc[-1].tolist() == pytest.approx(np.sqrt(expected))
    assert fit.news_impact([1.0], 0.8)[ends].iloc[0].tolist() == pytest.approx(expected)
    assert fit.derived_summary(0.8).loc["variance", ends].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(("horizon", "tolerance"), [(1, 1e-6), (4, 0.04)])
def test_the_credible_interval_of_the_var_runs_from_the_larger_loss_to_the_smaller(horizon, tolerance):
    """Over several days, one seed's upper end has a standard error of a third of the tolerance."""
    risks = [spread().risk(0.01, horizon, interval=0.8, seed=seed) for seed in range(8)]
    ends = np.mean([[risk.var_lower, risk.var_upper] for risk in risks], axis=0)
    assert ends == pytest.approx(Z * np.sqrt(horizon * VARIANCES[[90, 10]]), rel=tolerance)


def test_the_simulation_errors_of_risk_are_the_asymptotic_ones():
    level, paths, sd = 0.01, 400_000, 2.0
    fit, tail = constant(1.0), stats.truncnorm(-np.inf, Z)
    risks = [fit.risk(level, 4, seed=seed) for seed in range(5)]
    var_se = sd * np.sqrt(level * (1 - level) / paths) / stats.norm.pdf(Z)
    es_se = sd * np.sqrt((tail.var() + (1 - level) * (Z - tail.mean()) ** 2) / (level * paths))
    low, high = stats.chi2(5 * 19).ppf([0.0005, 0.9995]) / (5 * 19)  # each error is estimated from 20 groups
    assert low < np.mean([risk.var_se**2 for risk in risks]) / var_se**2 < high
    assert low < np.mean([risk.es_se**2 for risk in risks]) / es_se**2 < high
    assert risks[0].var == pytest.approx(sd * Z, abs=4.5 * var_se)
    assert risks[0].es == pytest.approx(sd * tail.mean(), abs=4.5 * es_se)


def test_a_shock_moves_egarchs_variance_as_if_it_were_at_most_ten():
    params = {"omega": 0.02, "alpha": 0.25, "gamma": -0.15, "beta": 0.9, "nu": 3.0}
    fit = fit_with_draws(STEADY, gz.Model(gz.EGARCH(), gz.StudentT(), mean=gz.ZeroMean(), start=1.0), **params)
    returns, variance = fit.simulate(2, 100_000)
    h = variance[:, 0]
    shocks = returns[:, 0] / np.sqrt(h)
    assert shocks.min() < -10 < 10 < shocks.max()
    assert np.allclose(variance[:, 1], twin.egarch_step(params, h, np.sqrt(h) * np.clip(shocks, -10, 10)))


def test_the_seed_decides_the_paths():
    first, again, other = (constant(1.0).simulate(2, 100_000, seed=seed).returns for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert abs(np.corrcoef(first[:, 0], other[:, 0])[0, 1]) < 4.5 / np.sqrt(100_000)


def test_no_path_of_a_large_simulation_repeats_another():
    assert len(np.unique(constant(1.0).simulate(4, 400_000).returns[:, 0])) == 400_000


def test_the_default_grid_of_the_density_covers_all_but_a_thousandth():
    density = constant(4.0).predictive_density()
    assert density.index[[0, -1]].tolist() == pytest.approx(stats.norm.ppf([0.0005, 0.9995], scale=2))
    assert np.allclose(density, stats.norm.pdf(density.index, scale=2))


def test_a_predictive_check_gives_the_autocorrelation_and_the_share_above_it():
    y = np.repeat(np.tile([3.0, 0.2, -3.0, -0.2], 4), 5)
    row = constant(1.0, y=y).predictive_check([2], series=200).iloc[1]
    squares = y**2 - np.mean(y**2)
    assert row["observed"] == pytest.approx(squares[2:] @ squares[:-2] / (squares @ squares))
    assert row["p_value"] < 0.15  # it is over two standard errors above that of independent returns
