"""`fit.check` against statsmodels and SciPy, on right models and on wrong ones."""

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.api import OLS, add_constant
from statsmodels.stats.diagnostic import acorr_ljungbox, het_arch

import garchzoo as gz
from garchzoo.prediction import adequacy
from tests.fits import fit_with_draws, sp500_fit

SP500 = gz.datasets.load("sp500")
TRUTH = {"mu": 0.05, "omega": 0.03, "alpha": 0.02, "gamma": 0.16, "beta": 0.86, "nu": 6.0}


def by_hand(y, mu, omega, alpha, gamma, beta, nu):
    """The standardised residuals and PITs of GJR-t."""
    u, h = np.asarray(y) - mu, [np.var(y)]
    for shock in u[:-1]:
        h.append(omega + (alpha + gamma * (shock < 0)) * shock**2 + beta * h[-1])
    z = u / np.sqrt(h)
    return z, stats.t.cdf(z * np.sqrt(nu / (nu - 2)), nu)


@pytest.mark.filterwarnings("ignore:acorr_lm")
@pytest.mark.parametrize("lags", [1, 10])
def test_the_statistics_are_those_of_statsmodels_and_scipy(lags):
    betas = np.linspace(0.8, 0.9, 8)
    table = fit_with_draws(SP500, "gjr-t", **{**TRUTH, "beta": betas}).check(lags)
    z, pit = np.mean([by_hand(SP500, **{**TRUTH, "beta": beta}) for beta in betas], axis=0)
    last = SP500.to_numpy()[:-1] - TRUTH["mu"]
    signs = OLS(z[1:] ** 2, add_constant(np.column_stack([last < 0, last * (last < 0), last * (last >= 0)]))).fit()
    expected = {
        "ljung_box": acorr_ljungbox(z, [lags]).iloc[0],
        "ljung_box_squares": acorr_ljungbox(z**2, [lags]).iloc[0],
        "arch_lm": het_arch(z, nlags=lags)[:2],
        "sign_bias": (signs.nobs * signs.rsquared, stats.chi2.sf(signs.nobs * signs.rsquared, 3)),
        "pit": stats.kstest(pit, "uniform")[:2],
    }
    assert table.index.tolist() == list(expected)
    np.testing.assert_allclose(table[["statistic", "p_value"]], np.array([*map(list, expected.values())]), rtol=1e-8)


def test_the_tests_hold_their_size():
    """Eight degrees of freedom, as the tests on squares need a finite kurtosis."""
    generator, trials = np.random.default_rng(0), 600
    statistics = [
        [adequacy.ljung_box(z, 10), adequacy.ljung_box(z**2, 10), adequacy.arch_lm(z, 10), adequacy.sign_bias(z, z)]
        for z in generator.standard_t(8, (trials, 1000))
    ]
    rejected = stats.chi2.sf(statistics, [10, 10, 10, 3]) < 0.05
    assert rejected.mean(0) == pytest.approx(0.05, abs=3.5 * np.sqrt(0.05 * 0.95 / trials))


@pytest.mark.parametrize(
    ("wrong", "test"),
    [
        ({"alpha": 0.0, "gamma": 0.0, "beta": 0.96}, "ljung_box_squares"),
        ({"alpha": 0.0, "gamma": 0.0, "beta": 0.96}, "arch_lm"),
        ({"alpha": 0.18, "gamma": -0.16}, "sign_bias"),
        ({"nu": 2.6}, "pit"),
    ],
)
def test_a_fault_fails_its_test_and_the_truth_passes(wrong, test):
    y = gz.get_model("gjr-t").simulate(TRUTH, 4000)["returns"]
    assert fit_with_draws(y, "gjr-t", **TRUTH).check()["p_value"].min() > 0.001
    row = fit_with_draws(y, "gjr-t", **{**TRUTH, **wrong}).check().loc[test]
    assert row["p_value"] < 1e-4
    assert row["verdict"].startswith("failed: try")


def test_an_average_has_the_weighted_residuals_of_its_members():
    other = {**TRUTH, "beta": 0.8}
    fits = {"a": fit_with_draws(SP500, "gjr-t", **TRUTH), "b": fit_with_draws(SP500, "gjr-t", **other)}
    both = gz.average(fits, weights=[3, 1])
    z, pit = 0.75 * np.array(by_hand(SP500, **TRUTH)) + 0.25 * np.array(by_hand(SP500, **other))
    expected = acorr_ljungbox(z, [10]).iloc[0, 0], stats.kstest(pit, "uniform").statistic
    assert both.check()["statistic"][["ljung_box", "pit"]].tolist() == pytest.approx(expected)


@pytest.mark.parametrize(
    "model",
    [
        gz.Model(mean=gz.AR(2)),
        pytest.param("figarch-normal", marks=pytest.mark.slow),
        pytest.param("ms2-garch-normal", marks=pytest.mark.slow),
    ],
    ids=str,
)
def test_the_past_laws_have_the_moments_of_the_filter(model):
    guesses = {each.name: each.guess for each in gz.get_model(model).dynamics.parameters}
    fit = fit_with_draws(SP500[:300], model, **guesses)
    with jax.enable_x64(True):
        _, raw, pit = adequacy.residuals_of(fit._members)
    first = fit.model.lags
    assert len(pit) == 300 - first
    assert raw / fit.volatility()["volatility"][first:].to_numpy() == pytest.approx(fit.residuals()[first:].to_numpy())
    assert np.array_equal(pit < 0.5, raw < 0)


def test_too_many_lags_are_refused():
    with pytest.raises(gz.InputError, match="lags=335 or fewer"):
        sp500_fit().check(500)


def test_the_table_prints_whole_in_a_terminal():
    with pd.option_context("display.width", 80, "display.max_columns", 20):
        assert "..." not in repr(sp500_fit().check())


def test_the_plot_shows_the_tested_figures():
    from matplotlib.figure import Figure
    from statsmodels.tsa.stattools import acf

    z, pit = by_hand(SP500, **TRUTH)
    qq, histogram, plain, squares = gz.plots.residuals(fit_with_draws(SP500, "gjr-t", **TRUTH), figure=Figure()).axes
    assert np.allclose(qq.collections[-1].get_offsets()[:, 1], stats.norm.ppf(np.sort(pit)))
    heights = [[bar.get_height() for bar in ax.containers[0]] for ax in (histogram, plain, squares)]
    assert np.allclose(
        heights, [np.histogram(pit, 20, (0, 1), density=True)[0], *(acf(v, nlags=20)[1:] for v in (z, z**2))]
    )


def test_the_residuals_are_tested_against_regressors():
    """Under a steady normal law the normal scores are the returns, so statsmodels gives the same regressions."""
    rng = np.random.default_rng(0)
    x = pd.DataFrame({"own": rng.normal(size=300), "event": np.arange(300) % 25 == 3})
    y = rng.normal(size=300) * np.where(x["event"], 2.5, 1.0)
    y = y.clip(-5, 5)  # the scores are capped near 6
    model = gz.Model(mean=gz.ZeroMean(), mean_regressors="own", start=1.0)
    fit = fit_with_draws(y, model, x[["own"]], mean_own=0.0, omega=1.0, alpha=0.0, beta=0.0)
    table, event = fit.check(5, regressors=x[["event"]]), x["event"].to_numpy(float)
    assert table.index[5:].tolist() == ["mean_on_own", "variance_on_own", "mean_on_event", "variance_on_event"]
    before = [event[max(day - 5, 0) : day].mean() if day else event.mean() for day in range(300)]
    of_size = OLS(y**2, add_constant(np.c_[event, before])).fit().rsquared
    of_mean = OLS(y, add_constant(x["own"].to_numpy())).fit().rsquared
    assert table["statistic"][["variance_on_event", "mean_on_own"]].tolist() == pytest.approx(
        [300 * of_size, 300 * of_mean]
    )
    assert table["p_value"]["variance_on_event"] == pytest.approx(stats.chi2.sf(300 * of_size, 2))
    assert table["verdict"]["variance_on_event"] == "failed: try it in scale_regressors"
