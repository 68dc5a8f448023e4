"""The shortfall tests, the traffic light, the losses, and backtests at several levels and horizons."""

import functools

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.api import OLS

import garchzoo as gz
from garchzoo.data.observations import observe
from garchzoo.evaluation import losses, shortfall
from garchzoo.evaluation.averaging import AverageForecaster
from garchzoo.prediction.rolling.windows import Windows
from garchzoo.runtime import Keys

SP500 = gz.datasets.load("sp500")
LEVEL = 0.025
VAR = stats.norm.ppf(LEVEL)
ES = -stats.norm.pdf(VAR) / LEVEL


def known(variance=1.0, mu=0.0):
    """Independent normal returns, with nothing to estimate."""
    return gz.Model(fixed={"mu": mu, "omega": variance, "alpha": 0.0, "beta": 0.0}, start=variance)


@functools.cache
def real(level=0.01, horizon=1):
    return gz.backtest(SP500, "gjr-t", 900, level, horizon=horizon, progress=False)


def test_both_shortfall_tests_hold_their_size_and_find_understated_risk():
    generator, trials, days = np.random.default_rng(0), 1000, 1000
    null = shortfall.breach_sizes(generator.normal(size=(4000, days)), VAR, ES).sum(1)

    def p_values(y):
        table = pd.DataFrame({"return": y, "var": VAR, "es": ES, "pit": stats.norm.cdf(y)})
        return shortfall.shortfall_tests(table, LEVEL, null)["p_value"]

    rejected = np.array([p_values(y) for y in generator.normal(size=(trials, days))]) < 0.05
    assert rejected.mean(0) == pytest.approx(0.05, abs=3.5 * np.sqrt(0.05 * 0.95 * (1 / trials + 1 / 4000)))
    assert (p_values(1.3 * generator.normal(size=days)) < 0.001).all()


@pytest.mark.slow
def test_a_backtest_simulates_acerbi_and_szekelys_published_null():
    """Their 1% point for 1,966 normal days at 2.5% is -0.34639, and this series has exactly that statistic."""
    y = np.resize([0.5, -0.5], 1976)
    y[10::30] = ES * (1 + 0.34639) * LEVEL * 1966 / len(y[10::30])
    row = gz.backtest(y, known(), 10, LEVEL, progress=False).tests.loc["acerbi_szekely"]
    assert row["statistic"] == pytest.approx(-0.34639, abs=1e-4)
    assert row["p_value"] == pytest.approx(0.01, abs=3.5 * np.sqrt(0.01 / 2000))


@pytest.mark.parametrize(
    ("breaches", "days", "colour"),
    [(4, 250, "green"), (5, 250, "yellow"), (9, 250, "yellow"), (10, 250, "red"), (0, 3, "green")],
)
def test_the_traffic_light_has_basels_zones(breaches, days, colour):
    assert shortfall.traffic_light(breaches, days, 0.01) == colour


def test_the_losses_are_least_at_the_truth():
    y = stats.norm.ppf((np.arange(400_000) + 0.5) / 400_000)
    at_truth = losses.fz0(y, VAR, ES, LEVEL).mean()
    assert at_truth == pytest.approx(np.log(-ES), abs=1e-4)
    for var, es in [(0.95, 1), (1.05, 1), (1, 0.95), (1, 1.05)]:
        assert losses.fz0(y, var * VAR, es * ES, LEVEL).mean() > at_truth
    assert losses.qlike(y, 1.0).mean() < min(losses.qlike(y, h).mean() for h in (0.95, 1.05))


def test_diebold_mariano_is_a_regression_with_newey_west_errors_and_holds_its_size():
    noise = np.random.default_rng(1).normal(size=(1000, 501))
    differences = noise[:, 1:] + 0.3 * noise[:, :-1]
    peer = OLS(differences[0], np.ones(500)).fit(cov_type="HAC", cov_kwds={"maxlags": 28})
    t = peer.tvalues[0] * np.sqrt(1 - 0.058 + 0.058**2 / 3)
    expected = peer.params[0], t, 2 * stats.t.sf(abs(t), 1.5 / 0.058)
    assert losses.diebold_mariano(differences[0]) == pytest.approx(expected)
    size = np.mean([losses.diebold_mariano(each)[2] < 0.05 for each in differences])
    assert size == pytest.approx(0.05, abs=3.5 * np.sqrt(0.05 * 0.95 / 1000))


def test_the_better_model_has_the_negative_difference():
    y = np.random.default_rng(2).normal(size=240)
    right, wrong = (gz.backtest(y, known(variance), 10, 0.05, progress=False) for variance in (1.0, 0.3))
    table = right.diebold_mariano(wrong)
    assert table.index.tolist() == ["fz0", "qlike", "log_loss"]
    assert (table["statistic"] < -2).all()
    assert table["difference"][:2].tolist() == pytest.approx((right.losses - wrong.losses).tolist())
    assert (right.traffic_light, wrong.traffic_light) == ("green", "red")
    assert right.diebold_mariano(right)["p_value"].tolist() == [1.0] * 3
    with pytest.raises(gz.InputError, match="same returns"):
        right.diebold_mariano(gz.backtest(-y[:20], known(), 10, 0.05, progress=False))
    with pytest.raises(gz.InputError, match="level or horizon"):
        right.diebold_mariano(real())


def test_several_levels_from_one_run_are_those_of_separate_runs():
    both = real((0.01, 0.025))
    assert list(both) == [0.01, 0.025]
    for level, result in both.items():
        pd.testing.assert_frame_equal(result.table, real(level).table)
        pd.testing.assert_frame_equal(result.tests, real(level).tests)
        assert result.table["hit"].equals(result.table["pit"] < level)


def test_the_variance_and_pit_are_those_of_a_fit_on_the_day_before():
    row = real().table.iloc[0]
    expected = gz.fit(SP500[:900], "gjr-t", progress=False).score(SP500[900:901]).iloc[0]
    assert row[["variance", "pit"]].tolist() == pytest.approx(expected[["variance", "pit"]].tolist(), rel=0.02)


def test_a_longer_horizon_has_the_law_of_the_sum_over_periods_that_do_not_overlap():
    y = pd.Series(np.random.default_rng(3).normal(0.2, 2, size=58))
    table = gz.backtest(y, known(4.0, 0.2), 10, LEVEL, horizon=9, progress=False).table
    assert table.index.tolist() == [10, 19, 28, 37, 46]
    assert table["return"].tolist() == pytest.approx([y[day : day + 9].sum() for day in table.index])
    law, error = stats.norm(1.8, 6), 4.5 / np.sqrt(40_000)
    assert table["var"].to_numpy() == pytest.approx(law.ppf(LEVEL), abs=6 * 2.7 * error)
    assert table["es"].to_numpy() == pytest.approx(1.8 + 6 * ES, abs=6 * 3.2 * error)
    assert table["pit"].to_numpy() == pytest.approx(law.cdf(table["return"]), abs=error / 2)
    assert table["variance"].to_numpy() == pytest.approx(36, rel=np.sqrt(2) * error)


def test_an_average_mixes_its_members_sums(x64):
    y = pd.Series(np.random.default_rng(3).normal(size=58))
    members = {"calm": known(), "wild": known(4.0, 0.2)}
    windows = {label: Windows(observe(y), model, None, 256, 0) for label, model in members.items()}
    forecast = AverageForecaster(windows, np.array([0.75, 0.25]))(20)
    sums = forecast.sums(9, 40_000, {}, Keys(0))
    assert (
        stats.kstest(sums, lambda x: 0.75 * stats.norm.cdf(x, 0, 3) + 0.25 * stats.norm.cdf(x, 1.8, 6)).pvalue > 0.001
    )
    assert forecast.variance == pytest.approx(1.75)


def test_a_longer_horizon_agrees_with_a_full_refit():
    row = real(0.01, 10).table.iloc[3]
    risk = gz.fit(SP500[:930], "gjr-t", progress=False).risk(0.01, 10)  # from ten times as many paths
    assert row["var"] == pytest.approx(risk.var, abs=4.5 * np.sqrt(11) * min(risk.var_se, 0.05))
    assert row["es"] == pytest.approx(risk.es, abs=4.5 * np.sqrt(11) * min(risk.es_se, 0.1))


@pytest.mark.slow
def test_a_mixture_sees_every_day_between_two_periods():
    y = SP500[700:745].copy()
    y.iloc[41] = -9.0  # in the middle of the period before the last
    calm, wild = (
        gz.backtest(each, "lau-cripps-dp", 36, 0.05, horizon=3, draws=256, progress=False).table["var"]
        for each in (y.where(y != -9.0, 0.0), y)
    )
    assert calm[:2].tolist() == wild[:2].tolist()
    assert wild.iloc[2] < calm.iloc[2]


@pytest.mark.parametrize(
    "options", [{"level": []}, {"level": [0.01, 0.01]}, {"level": [0.01, 0.99]}, {"horizon": 0}, {"horizon": 200}]
)
def test_bad_levels_and_horizons_are_refused(options):
    with pytest.raises(gz.InputError, match=next(iter(options))):
        gz.backtest(SP500, "gjr-t", 900, **options)
