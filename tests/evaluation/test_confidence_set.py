"""The tests behind a race, on made-up losses."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch.bootstrap import MCS
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

from garchzoo.evaluation import losses
from garchzoo.evaluation.racing import confidence_set
from garchzoo.evaluation.racing.result import Race, Rules


def overlapping(rng, periods, models, horizon):
    return sliding_window_view(rng.standard_t(6, (periods + horizon - 1, models)), horizon, axis=0).sum(-1)


def of_arch(values, block):
    peer = MCS(values, 0.1, reps=5000, block_size=block, bootstrap="circular", seed=0)
    peer.compute()
    return peer.pvalues.sort_index().to_numpy().ravel()


@pytest.mark.parametrize("seed", range(3))
def test_the_p_values_are_those_of_arch(seed):
    """Each side's Monte Carlo error is at most 0.007."""
    rng = np.random.default_rng(seed)
    values = overlapping(rng, 410, 5, 3) * [1, 1, 2, 1, 0.5] + rng.normal(size=(410, 1)) + [0.5, 0, 0.2, 0.9, 0.3]
    theirs = of_arch(values, 20)
    assert confidence_set.eliminate(*confidence_set.t_statistics(values, 20, rng)) == pytest.approx(theirs, abs=0.035)
    assert np.ptp(theirs) > 0.9


def test_a_model_that_leaves_later_has_no_lower_p_value():
    """Both worse models trail by 2 standard errors. The range of three exceeds that in 11%, and that of two in 5%."""
    means = np.array([0.0, 2.0, 2.0])
    noise = np.random.default_rng(0).normal(size=(20_000, 3)) / 2**0.5
    found = confidence_set.eliminate(means[:, None] - means, noise[:, :, None] - noise[:, None, :])
    assert found == pytest.approx([1, *[stats.studentized_range.sf(2 * 2**0.5, 3, np.inf)] * 2], abs=0.01)


def test_the_allowance_for_few_blocks_fades_in_a_long_sample():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(4000, 4)) + np.array([0, 0.02, 0.04, 0.1])
    assert confidence_set.confidence_p_values(values, 10, rng) == pytest.approx(of_arch(values, 10), abs=0.035)


def test_with_overlapping_periods_equal_models_are_seldom_told_apart(monkeypatch):
    """A share of 0.1 has a standard error of 0.015 here. The paper's own bootstrap rejects three times as often."""
    monkeypatch.setattr(confidence_set, "RESAMPLES", 300)
    rng, block, rejected = np.random.default_rng(0), losses.bandwidth_for(500, 21), []
    for _ in range(400):
        values = overlapping(rng, 500, 4, 22)
        of_set, of_pair = confidence_set.confidence_p_values(values, block, rng), values[:, 0] - values[:, 1]
        rejected.append([of_set.min() < 0.1, losses.diebold_mariano(of_pair, 21)[2] < 0.1])
    assert np.mean(rejected, axis=0) == pytest.approx([0.1, 0.1], abs=0.075)


def test_models_with_the_same_losses_stay_together():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(300, 2))[:, [0, 0, 1]] + np.array([0, 0, 1])
    assert confidence_set.confidence_p_values(values, 10, rng) == pytest.approx([1, 1, 0], abs=0.001)


def race_of(by_series, horizon=1, loss="qlike"):
    """A race in which all three losses of each model are the column of its name."""
    tables = {
        name: pd.concat(
            {
                (horizon, model): pd.DataFrame({"log_score": -own, "qlike": own, "fz0": own})
                for model, own in table.items()
            },
            names=["horizon", "model", "day"],
        )
        for name, table in by_series.items()
    }
    return Race(tables, dict.fromkeys(tables, ()), Rules(0.01, loss, 0.9, 0))


def made_losses(periods=400, horizon=1, seed=0):
    values = overlapping(np.random.default_rng(seed), periods, 3, horizon) + horizon * np.array([0.0, 1.0, -0.01])
    return pd.DataFrame(values, pd.bdate_range("2020-01-01", periods=periods), ["first", "bad", "good"])


def test_the_standard_errors_allow_for_the_overlap():
    """The mean of n sums of h independent days has nearly h times the error of the mean of n days."""
    race, error = race_of({"a": made_losses(20_000, 10)}, 10), 10 * np.sqrt(1.5 / 20_000)
    assert race.losses["qlike_se"].tolist() == pytest.approx([error] * 3, rel=0.2)
    assert race.tests.loc["qlike", 10]["se"].tolist() == pytest.approx([0, 2**0.5 * error, 2**0.5 * error], rel=0.2)


def test_they_are_newey_and_wests_at_the_bandwidth_of_the_manual():
    table, lags = made_losses(400, 10), 26 + 2 * 9
    peer = sm.OLS(table["good"], np.ones(400)).fit(cov_type="HAC", cov_kwds={"maxlags": lags - 1})
    bias = 1 - lags / 400 + (lags / 400) ** 2 / 3
    assert race_of({"a": table}, 10).losses["qlike_se"].iloc[2] == pytest.approx(peer.bse.iloc[0] / bias**0.5)


def test_a_gain_is_positive_for_the_better_model_under_every_loss():
    race = race_of({"a": (table := made_losses())})
    for loss in ("log_score", "qlike", "fz0"):
        assert race.tests.loc[loss, 1]["gain"].tolist() == pytest.approx(
            (table["first"].mean() - table.mean()).tolist()
        )
    assert race.confidence_set == {1: table.mean().sort_values().index[:2].tolist()}


def test_a_copy_of_a_series_adds_no_evidence_and_another_series_does():
    alone, other = made_losses(), made_losses(seed=1)
    one, copied, both = (
        race_of(each).tests for each in ({"a": alone}, dict.fromkeys("ab", alone), {"a": alone, "b": other})
    )
    pd.testing.assert_frame_equal(copied, one)
    pd.testing.assert_frame_equal(race_of({"a": alone, "b": alone.shift(16, "h")}).tests, one)
    assert both["se"].sum() < 0.85 * one["se"].sum()
    pd.testing.assert_frame_equal(race_of({"a": alone, "b": other})["a"].tests, one)


def test_series_on_other_days_count_by_their_periods():
    long, short = made_losses(), made_losses(seed=1)[100::2]
    means = pd.concat([long, short]).mean()
    race = race_of({"short": short, "long": long})
    assert (
        race.periods.loc[pd.IndexSlice[:, 1], "qlike"]
        .unstack(["series", "model"])
        .index.get_level_values("day")
        .equals(long.index)
    )
    assert list(race) == ["short", "long"]
    gains = race.tests.loc["qlike", 1]["gain"]
    assert gains.tolist() == pytest.approx((means["first"] - means).tolist())


def test_a_period_that_one_model_lacks_is_left_out_for_all_and_an_infinite_loss_is_warned_of():
    table = made_losses()
    table.iloc[:5, 0], table.iloc[5:7, 1] = np.nan, np.inf
    race = race_of({"a": table})
    assert race.losses["qlike"].tolist() == pytest.approx(table[7:].mean().tolist())
    assert [text[:40] for text in race.warnings] == ["bad: In 2 periods a loss is not finite. "]


def test_too_few_periods_or_breaches_are_warned_of():
    race = race_of({"a": made_losses(60, 22)}, 22)
    assert race.tests[["se", "p_value", "mcs_p_value"]].isna().all(axis=None)
    assert (len(race.confidence_set[22]), "too few periods" in race.warnings[0]) == (3, True)
    assert "separate breaches" in race_of({"a": made_losses()}, loss="fz0").warnings[0]
    assert race_of({"a": made_losses(600)}, loss="fz0").warnings == []
