"""`gz.cross_check`, on a posterior that is known exactly."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
import xarray

import garchzoo as gz
from benchmarks import false_alarms
from garchzoo.evaluation.sampler_checks import differences
from samplers import agreement
from tests.fits import sp500_fit
from tests.normal_posterior import MODEL, Known, Y, exact_draws
from tests.test_diagnostics import autoregression


def check(*samplers, **options):
    return gz.cross_check(Y, MODEL, samplers, progress=False, **options)


def apart(result):
    found = result.table[result.table.outcome == "disagree"]
    return set(zip(found.parameter, found.statistic, strict=True))


def test_samplers_of_one_law_agree_on_their_own_random_streams():
    result = check(Known(), Known(), Known(rho=0.8))
    assert result.agree is True
    assert list(result.fits) == list(result.speed.index) == ["known #1", "known #2", "known #3"]
    assert len(result.table) == 3 * (4 * 4 + 3) + 3 * 3 * 2
    assert (result.table.z[result.table.statistic == "mean"] != 0).all()
    assert (result.speed > 0).all()
    assert repr(result).endswith(result.verdict)
    assert result.table.equals(check(Known(), Known(), Known(rho=0.8)).table)
    assert not result.table.equals(check(Known(), Known(), Known(rho=0.8), seed=1).table)


def test_many_slow_chains_of_plain_draws_meet_a_fit_and_a_sampler():
    mine, fit = exact_draws((256, 20), rho=0.95), gz.fit(Y, MODEL, Known())
    result = gz.cross_check(Y, MODEL, {"mine": mine | {"other": None}, "done": fit, "new": Known()})
    assert result.agree, result.verdict
    assert (list(result.fits), list(result.speed.index), result.fits["done"]) == (["done", "new"], ["new"], fit)
    assert result.warnings[0].startswith("mine: The chains disagree")
    assert check(gz.Chains("mine", mine, superchains=8), fit).table["first"][0] == "mine"
    assert check(exact_draws((256, 20), rho=0.95, fault="mean"), fit).outcome == "disagree"


@pytest.mark.parametrize(("fault", "statistics"), [("mean", {"mean"}), ("sd", {"sd"}), ("tails", {"5%", "95%"})])
def test_a_fault_is_found_and_named(fault, statistics):
    result = check(Known(), Known(fault=fault), draws=50_000 if fault == "tails" else 2000)
    assert (result.agree, result.outcome) == (False, "disagree")
    assert {name for name, statistic in apart(result) if statistic in ("mean", "sd", "5%", "95%")} == {
        "a",
        "log_density",
    }
    assert {statistic for name, statistic in apart(result) if name == "a"} >= statistics
    assert "disagree on a:" in result.verdict


def test_right_margins_with_the_wrong_dependence_are_found():
    result = check(Known(), Known(fault="shuffled"))
    assert apart(result) >= {("a and b", "correlation"), ("log_density", "mean"), ("a", "stein")}
    assert not apart(result) & {("a", "mean"), ("a", "sd"), ("b and c", "correlation")}
    assert result.verdict.endswith("The draws of known #2 fail identities that need no reference.")
    row = result.table.set_index("parameter").loc["a and b"]
    assert (row.first_value, row.second_value) == pytest.approx((-4 / 9, 0), abs=0.06)


@pytest.mark.parametrize(("fault", "identity"), [("mean", "score"), ("sd", "stein")])
def test_two_samplers_with_one_fault_fail_the_identities(fault, identity):
    result = check(Known(fault=fault), Known(fault=fault))
    assert ("a", identity) in apart(result)
    assert "disagree with theory" in result.verdict


def test_the_identities_are_left_out_where_a_constraint_cuts_the_density():
    model = MODEL.replace(constraint=lambda params: params["a"] > 0)
    result = gz.cross_check(Y, model, ["adaptive-imh"] * 2, progress=False)
    assert result.agree, result.verdict
    assert "theory" not in set(result.table.second)


@pytest.mark.parametrize("value", [np.nan, np.inf, 10.0])
def test_one_impossible_draw_is_a_disagreement(value):
    draws = exact_draws((4, 2000))
    draws["c"][1, 1] = value
    result = check(draws, Known())
    assert result.outcome == "disagree"
    assert "0.0125% of the draws of given are impossible" in repr(result).splitlines()[-1]
    ax = gz.plots.cross_check(result)
    x, row = max(tuple(point) for points in ax.collections for point in np.ma.compress_rows(points.get_offsets()))
    assert result.table.limit.max() < x < ax.get_xlim()[1]
    assert ax.get_yticklabels()[int(row)].get_text().endswith("all")
    plt.close(ax.figure)


def test_named_axes_are_followed_and_arviz_s_data_gives_its_posterior():
    fit, other = gz.fit(Y, MODEL, Known(rho=0.9)), exact_draws((4, 500), seed=1)
    swapped = xarray.Dataset({name: (("draw", "chain"), values.T) for name, values in fit.draws.items()})
    for given in swapped, fit.to_arviz():
        assert check(given, other).table.equals(check(fit.draws, other).table)


def test_arrays_whose_axes_are_swapped_are_too_poor_to_judge():
    result = check({name: values.T for name, values in exact_draws((4, 2000), rho=0.9).items()}, Known())
    assert (result.outcome, "transpose" in result.verdict) == ("too poor to judge", True)


@pytest.mark.parametrize(
    ("poor", "words"),
    [
        (Known(rho=0.995), "known #2 for"),
        (Known(fault="apart"), "known #2 for"),
        (Known(fault="stuck"), "known #2 are too poor to judge. In 100% of the chains the draws of a never move"),
    ],
)
def test_a_poor_chain_neither_agrees_nor_disagrees(poor, words):
    result = check(Known(), poor)
    assert (result.agree, result.outcome) == (False, "too poor to judge")
    assert words in result.verdict
    assert "known #1" not in result.verdict


def test_frozen_chains_do_not_agree_although_they_stand_at_exact_draws():
    frozen = {name: values.repeat(10, axis=1) for name, values in exact_draws((2048, 1)).items()}
    result = check(frozen, Known())
    assert result.outcome == "too poor to judge"
    assert "never move" in result.verdict


def test_a_handful_of_draws_is_too_poor_to_judge():
    assert "too poor to judge" in repr(check(Known(), Known(), draws=2))


@pytest.mark.slow
@pytest.mark.parametrize("statistic", ["mean", "sd"])
def test_an_error_of_the_stated_size_is_found_nine_times_in_ten(statistic):
    def row(seed, fault=None):
        pair = exact_draws((4, 500), seed=seed), exact_draws((64, 20), fault=fault, seed=seed + 1000)
        return check(*pair).table.query(f"parameter == 'a' and statistic == '{statistic}'").iloc[0]

    size, trials = np.mean([row(seed).detectable for seed in range(10)]), 200
    fault = {"mean": lambda x: x + size, "sd": lambda x: x * np.exp(size)}[statistic]
    found = np.mean([row(seed, fault).outcome == "disagree" for seed in range(trials)])
    assert found == pytest.approx(0.9, abs=4 * np.sqrt(0.09 / trials))


def test_the_verdict_gives_the_largest_of_those_sizes():
    few, many = check(Known(), Known()), check(Known(), Known(), draws=32_000)
    sizes = [
        each.table.query("statistic == 'mean' and parameter != 'log_density'").detectable.max() for each in (few, many)
    ]
    assert f"{sizes[0]:.2g} posterior sds" in few.verdict
    assert sizes[0] / sizes[1] == pytest.approx(4, rel=0.15)


@pytest.mark.parametrize("transform", [np.exp, lambda x: np.floor(np.exp(x / 2)).astype(int)], ids=["skewed", "whole"])
def test_false_alarms_are_as_rare_as_the_threshold_says(transform):
    trials, rate = 300, 0.1
    draws = transform(autoregression(0.8, (8 * trials, 500))).reshape(trials, 2, 4, 500)
    scores = np.array([[found.z for found in agreement.differences(*pair).values()] for pair in draws])
    alarms = (np.abs(scores) > agreement.threshold(4, rate, 2000 / 9)).any(1).sum()
    assert 0 < alarms < trials * rate + 3 * np.sqrt(trials * rate)
    assert scores[:, 0].std() == pytest.approx(1, abs=4.5 / np.sqrt(2 * trials))


def test_a_few_far_draws_in_one_set_are_no_difference_in_the_sd():
    first, second = np.random.default_rng(0).normal(size=(2, 4, 500))
    second[np.arange(12) % 4, 40 * np.arange(12)] = 50
    assert abs(agreement.differences(first, second)["sd"].z) < np.sqrt(12) * 1.2


@pytest.mark.slow
@pytest.mark.parametrize("case", false_alarms.CASES)
def test_so_are_those_of_the_whole_check_on_a_garch_posterior(case, monkeypatch):
    trials, rate = 200, 0.1
    monkeypatch.setattr(differences, "FALSE_ALARMS", rate)
    outcomes, tables = zip(*((each.outcome, each.table) for each in false_alarms.checks(case, trials)), strict=True)
    assert outcomes.count("disagree") < trials * rate + 3 * np.sqrt(trials * rate)
    assert outcomes.count("agree") > trials / 2
    # Alarms must not be rare merely because the errors are inflated. Exact errors would give z an sd of 1.
    scores = np.concatenate([table.z[table.outcome != "too poor to judge"] for table in tables])
    assert 0.75 < scores.std() < 1.1


@pytest.mark.slow
def test_a_few_chains_that_seldom_reach_a_tail_are_not_taken_for_wrong():
    outcomes = [result.outcome for result in false_alarms.checks("4 chains of 1,500, MALA", 150)]
    assert outcomes.count("disagree") <= 2  # At the stated rate, more has a chance of 0.4%.
    assert outcomes.count("agree") > 100


@pytest.mark.parametrize(
    ("samplers", "options", "message"),
    [
        ("nuts", {}, "two or more"),
        (["nuts"], {}, "two or more"),
        (["nuts", "gridy"], {}, "griddy"),
        (["nuts", "block-mh"], {}, "cannot"),
        (exact_draws((4, 9)), {}, "one set of draws"),
        (["nuts", np.ones((4, 9, 3))], {}, "not a ndarray"),
        (["nuts", {"a": np.ones((4, 9))}], {}, "lack b, c"),
        (["nuts", dict.fromkeys("abc", np.ones(9))], {}, "one shape"),
        (["nuts", dict.fromkeys("abc", "text")], {}, "something else"),
        ([exact_draws((4, 9)), exact_draws((4, 8))], {"thin": 5}, "leave out chains"),
        (["nuts", exact_draws((4, 9)), exact_draws((4, 9))], {}, "given #1 and given #2 are the same draws"),
        ({"theory": "nuts", "other": "nuts"}, {}, "labels"),
        ({1: "nuts", "1": "nuts"}, {}, "labels"),
    ],
)
def test_bad_samplers_are_refused_before_any_is_run(samplers, options, message, monkeypatch):
    monkeypatch.setattr(gz.NUTS, "sample", None)
    with pytest.raises(gz.InputError, match=message):
        gz.cross_check(Y, MODEL, samplers, **options)


@pytest.mark.parametrize("name", ["cross_check", "calibration"])
def test_the_plots_refuse_a_fit(name):
    with pytest.raises(gz.InputError, match="This plot takes"):
        getattr(gz.plots, name)(sp500_fit())


def test_a_fit_of_another_posterior_is_refused():
    fit = sp500_fit()
    with pytest.raises(gz.InputError, match="other returns"):
        gz.cross_check(fit.y * 2, "gjr-t", [fit, "nuts"])
    for model in "garch-t", fit.model.replace(prior_set="flat"):
        with pytest.raises(gz.InputError, match="Pass the model that was fitted"):
            gz.cross_check(fit.y, model, [fit, "nuts"])
