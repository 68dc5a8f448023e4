"""A mean that a few draws or paths rule comes with a warning and a median."""

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

import garchzoo as gz
from garchzoo.inference.sample import Settings
from tests.fits import sp500_fit
from tests.prediction.given import constant, steady

pytestmark = pytest.mark.filterwarnings("error:.*ruled by a few")
matplotlib.use("agg")


def one_in(count, odd, usual):
    return np.r_[odd, np.full(count - 1, usual)]


def warns(subject):
    return pytest.warns(UserWarning, match=f"{subject}.* is ruled by a few")


def explosive():
    """The variance stays at 1 in seven draws, and grows by half each day in the eighth."""
    return steady(gz.Normal(), alpha=0.0, beta=one_in(8, 1.5, 0.9))


def test_a_forecast_warns_at_the_callers_line_and_gives_the_median_after_the_released_columns():
    with warns("first on day 1,") as caught:
        table = explosive().forecast(10)
    assert caught[0].filename == __file__
    released = ["variance", "lower", "upper", "volatility", "return_mean", "return_sd", "return_lower", "return_upper"]
    assert list(table) == [*released, "median", "annualised"]
    assert table["median"].tolist() == pytest.approx([1.0] * 10)
    assert table["variance"][1] == pytest.approx((7 + 1.2 * 1.5**20 - 0.2) / 8)


def test_the_median_is_over_the_shocks_too():
    median_square = 0.45494  # of a standard normal variable
    assert steady(gz.Normal()).forecast(2)["median"][2] == pytest.approx(0.9 + 0.1 * median_square, abs=0.0016)


@pytest.mark.parametrize(("odd", "is_ruled"), [(8.9, False), (9.1, True)])
def test_the_warning_comes_once_the_few_double_the_mean(odd, is_ruled, recwarn):
    constant(one_in(8, odd, 1.0)).forecast(2)
    assert any("ruled by a few" in str(each.message) for each in recwarn) == is_ruled


def test_volatility_warns():
    with warns("variance on 14 of the days"):  # the odd draw's h passes 9 on the seventh day
        assert explosive().volatility()["median"].tolist() == pytest.approx([1.0] * 20)


def test_news_impact_warns():
    with warns("news impact"):
        table = constant(one_in(8, 1000.0, 2.0)).news_impact([-2, 0, 2])
    assert list(table) == ["variance", "lower", "upper", "median"]
    assert table["median"].tolist() == pytest.approx([2.0] * 3)


def test_the_derived_summary_warns_and_leads_with_the_median():
    with warns("half_life and of variance"):
        table = steady(gz.Normal(), alpha=0.0, beta=one_in(8, 0.9999, 0.9)).derived_summary()
    assert list(table) == ["probability", "median", "lower", "upper", "mean", "sd"]
    variances = one_in(8, 1000.0, 1.0)
    assert table.loc["variance"].tolist() == pytest.approx([1, 1, 1, 1000, variances.mean(), variances.std()])


def test_one_days_shortfall_warns():
    with warns("shortfall"):
        steady(gz.UnitScaleT(), nu=one_in(8, 1.001, 8.0)).risk()


def test_several_days_shortfall_warns_and_an_overflow_leaves_the_var():
    fit = constant(one_in(1000, np.inf, 1.0), count=1000)
    with warns("shortfall"), np.errstate(invalid="ignore"):
        risk = fit.risk(0.1, 4, paths=20_000)
    assert risk.var == pytest.approx(2 * -1.2816, abs=0.12)


def test_an_option_that_few_paths_reach_warns():
    with warns("1 of the 4 options, first the call with strike 127"):
        constant(4.0).option_prices([100, 127], 13)


def test_a_nonparametric_fit_warns():
    atoms = np.zeros((1, 8, 1, 3))
    atoms[0, :, 0, 0] = one_in(8, 1000.0, 1.0)
    draws = {"n_clusters": np.ones((1, 8)), "h_last": atoms[..., 0, 0]}
    chains = gz.Chains("given", draws, latent={"labels": np.zeros((1, 8, 20), np.uint8), "atoms": atoms})
    model = gz.MixtureModel(gz.DirichletProcess(1e-9))
    fit = gz.Fit(steady(gz.Normal()).y, None, model, Settings(gz.Restaurant(), 1, 8, 0), chains)
    for call in (lambda: fit.forecast(2, paths=8), fit.volatility, fit.news_impact):
        with warns("mean"):
            assert np.allclose(call()["median"], 1.0)
    with warns("variance"):
        assert fit.derived_summary()["median"]["variance"] == pytest.approx(1.0)


def test_plots_draw_the_median_where_the_mean_is_ruled():
    fit = constant(one_in(8, 1000.0, 4.0))
    with warns("mean"):
        lines = [
            gz.plots.forecast(fit, 2, ax=Figure().subplots()).lines[0],
            gz.plots.forecast(fit, fit.forecast(2), ax=Figure().subplots()).lines[0],
            gz.plots.news_impact(fit, ax=Figure().subplots()).lines[0],
        ]
    for line, value in zip(lines, (2.0, 2.0, 4.0), strict=True):
        assert "median" in line.get_label()
        assert np.allclose(line.get_ydata(), value)


@pytest.mark.parametrize("horizon", [10, 250])
def test_an_ordinary_fit_is_quiet(horizon):
    table = sp500_fit().forecast(horizon, paths=4000)
    assert (table["variance"] < table["upper"]).all()


@pytest.mark.slow
def test_the_forecast_of_a_preset_without_stationarity_warns():
    fit = gz.fit(gz.datasets.load("dem2gbp")[:750], "ardia-hoogerheide", progress=False)
    with warns("mean variance"):
        last = fit.forecast(250).iloc[-1]
    assert last["lower"] < last["median"] < last["upper"] < last["variance"]
