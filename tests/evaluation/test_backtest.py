from unittest import mock

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import garchzoo as gz
from garchzoo.evaluation import coverage
from tests.bars import made_bars
from tests.fits import sp500_fit
from tests.references import assert_matches

SP500 = gz.datasets.load("sp500")
FIGURES = ["var", "es", "log_score", "ess"]


def backtest(y, start, model="gjr-t", **options):
    return gz.backtest(y, model, start=start, progress=False, **options)


def test_kupiec_with_no_breach():
    assert coverage.kupiec(np.zeros(250, bool), 0.01) == pytest.approx(5.025, abs=5e-4)


@pytest.mark.parametrize("share", [0.0, 0.01, 1.0])
def test_ten_thousand_days_give_no_nan(share):
    generator = np.random.default_rng(0)
    table = coverage.coverage_tests(generator.random(10_000) < share, -2 - generator.random(10_000), 0.01)
    assert np.isfinite(table).all(axis=None)


def test_the_independence_test_is_the_g_test_of_the_transitions():
    hits = np.random.default_rng(1).random(800) < 0.1
    counts = pd.crosstab(hits[:-1], hits[1:])
    assert coverage.independence(hits) == pytest.approx(stats.chi2_contingency(counts, False, "log-likelihood")[0])


def test_the_tests_hold_their_size_and_find_clustered_breaches():
    generator, trials = np.random.default_rng(2), 400
    var = -2 - generator.random(2000)
    p_values = np.array(
        [coverage.coverage_tests(generator.random(2000) < 0.1, var, 0.1)["p_value"] for _ in range(trials)]
    )
    assert (p_values < 0.1).mean(0) == pytest.approx(0.1, abs=4 * np.sqrt(0.09 / trials))
    clustered = coverage.coverage_tests(np.arange(2000) % 50 < 5, var, 0.1)["p_value"]
    assert clustered["kupiec"] > 0.99
    assert (clustered.drop("kupiec") < 1e-6).all()


@pytest.mark.parametrize("window", [None, 600])
def test_each_day_is_within_monte_carlo_error_of_a_full_refit(window):
    result = backtest(SP500, 650, window=window)
    assert result.table.index.equals(SP500.index[650:])
    assert 0 < result.table["refit"].mean() < 0.2
    assert result.warnings == []
    for day in (650, 701, 899, 1006):
        fit = gz.fit(SP500[day - (window or day) : day], "gjr-t", progress=False)
        row, risk = result.table.iloc[day - 650], fit.risk()
        error = np.sqrt(1 / row["ess"] + 1 / fit.summary()["ess_bulk"].min())
        assert row["var"] == pytest.approx(risk.var, abs=4.5 * error * risk.var_sd)
        assert row["es"] == pytest.approx(risk.es, abs=4.5 * error * 2 * risk.var_sd)
        assert row["log_score"] == pytest.approx(np.log(fit.predictive_density(SP500.iloc[day]).iloc[0]), abs=error)


@pytest.mark.parametrize("model", ["gjr-t", "takaishi"])
def test_nothing_leaks_and_a_crash_is_felt_the_day_after(model):
    crashed = SP500[:960].copy()
    crashed.iloc[930] = -15.0
    crashed.iloc[931:] *= 50
    calm, wild = backtest(SP500[:945], 900, model).table, backtest(crashed, 900, model).table
    pd.testing.assert_frame_equal(calm[:30], wild[:30], check_exact=True)
    assert calm.iloc[30][["var", "es"]].tolist() == wild.iloc[30][["var", "es"]].tolist()
    assert (calm["hit"].iloc[30], wild["hit"].iloc[30]) == (False, True)
    assert wild["var"].iloc[31] < 2 * calm["var"].iloc[31]


@pytest.mark.slow
def test_a_window_that_fails_is_flagged_and_the_rest_go_on():
    y = np.r_[np.zeros(22), SP500[:40]]
    result = backtest(y, 20, "garch-normal", window=20)
    assert result.table["failed"].tolist() == [True] * 3 + [False] * 39
    assert "constant" in result.table["warning"].iloc[0]
    assert result.table[FIGURES][3:].notna().all(axis=None)
    assert any("3 of the 42 days could not be fitted" in warning for warning in result.warnings)


@pytest.mark.slow
def test_a_days_regressors_reach_its_forecast():
    x = pd.DataFrame({"event": np.arange(300) % 10 == 0}, dtype=float)
    model = gz.Model(mean=gz.ZeroMean(), variance_regressors="event")
    y = model.simulate({"omega": 0.3, "alpha": 0.1, "beta": 0.3, "variance_event": 5}, 300, regressors=x)["returns"]
    row = backtest(y[:251], 250, model, regressors=x[:251]).table.iloc[0]
    fit = gz.fit(y[:250], model, regressors=x[:250], progress=False)
    risk = fit.risk(regressors=x[250:251])
    assert row["var"] == pytest.approx(risk.var, abs=4.5 * risk.var_sd * np.sqrt(2 / row["ess"]))
    assert risk.var < 1.5 * fit.risk(regressors={"event": [0.0]}).var


def test_start_may_be_a_date_and_must_leave_room():
    assert backtest(SP500, "2009-12-25").table.index[0] == pd.Timestamp("2009-12-28")
    for start in (3, 1007, -5, "someday", 0.5):
        with pytest.raises(gz.InputError, match="start"):
            backtest(SP500, start)


def reference_of(fit):
    return fit.summary().to_dict("index")


def test_an_update_reweights_to_the_posterior_of_the_whole_series():
    before = gz.fit(SP500[:-25], "gjr-t", seed=1, progress=False)
    after = before.update(SP500[-25:])
    assert "reweighted" in after.notes[0]
    assert after.y.equals(SP500)
    assert len(before.y) == 982
    assert_matches(after.draws, reference_of(sp500_fit()))


def test_an_update_refits_once_the_weights_degrade():
    after = gz.fit(SP500[:550], "gjr-t", seed=1, progress=False).update(SP500[550:])
    assert "warm start" in after.notes[0]
    assert_matches(after.draws, reference_of(sp500_fit()))


def test_daily_updates_never_wear_the_draws_out():
    fit = gz.fit(SP500[:685].to_numpy(), "gjr-t", draws=1000, progress=False)
    fresh, notes = fit.summary()["ess_bulk"].min(), []
    for value in SP500[685:715]:
        fit = fit.update(value)
        notes += fit.notes
        assert fit.summary()["ess_bulk"].min() > 0.35 * fresh
    assert list(fit.y.index) == list(range(715))
    assert any("reweighted" in note for note in notes)
    assert any("afresh" in note for note in notes)


def test_the_default_average_is_chosen_from_the_days_before_the_start(monkeypatch):
    """The bars lose their ranges only after the start, which must not change the members."""
    bars = made_bars(400).copy()
    bars.loc[bars.index[250:], ["open", "high", "low"]] = bars[["close"] * 3][250:].to_numpy()
    monkeypatch.setattr("garchzoo.evaluation.backtest.observe", observe := mock.Mock(side_effect=StopIteration))
    with pytest.raises(StopIteration):
        backtest(bars, 240, "average")
    assert list(map(str, observe.call_args.args[2])) == ["range-skewt", "gjr-skewt"]
