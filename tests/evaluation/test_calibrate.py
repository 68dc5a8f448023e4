"""`gz.calibrate`, on a posterior that is known exactly. tests/inference/test_calibration.py has our own samplers."""

import functools
from dataclasses import dataclass

import matplotlib.pyplot as plt
import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import special, stats

import garchzoo as gz
from benchmarks.planted_bugs import mala
from garchzoo.evaluation.sampler_checks.simulated import simulated
from garchzoo.runtime import Keys, run
from samplers import ranks
from tests.normal_posterior import MODEL, Known, SumOfThree


def calibrate(sampler, model=MODEL, **options):
    return gz.calibrate(model, sampler, **{"length": 100, "runs": 300, "progress": False, **options})


def kernel(warmup=100, **options):
    return gz.Kernel(functools.partial(mala, **{"step_size": 0.08, **options}), warmup=warmup)


def test_exact_draws_are_calibrated_and_the_seed_repeats_them():
    result = calibrate(Known())
    assert result.agree is True
    assert list(result.ranks) == list(result.table.index) == ["a", "b", "c", "log_likelihood"]
    assert set(result.ranks["a"]) == set(range(16))
    assert repr(result).endswith(result.verdict)
    assert result.ranks.equals(calibrate(Known()).ranks)
    assert not result.ranks.equals(calibrate(Known(), seed=1).ranks)


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("mean", "too high"),
        (lambda x: x - 0.5, "too low"),
        (lambda x: 2 * x, "too wide"),
        (lambda x: x / 2, "too narrow"),
    ],
)
def test_a_fault_is_found_and_described(fault, words):
    result = calibrate(Known(fault=fault))
    assert result.table.outcome.tolist()[:3] == ["disagree", "agree", "agree"]
    kind, sign = {"high": ("shift", 1), "low": ("shift", -1), "wide": ("spread", 1), "narrow": ("spread", -1)}[
        words[4:]
    ]
    assert sign * result.table[kind]["a"] > result.table.limit["a"]
    assert result.outcome == "disagree"
    assert words in result.verdict or "log_likelihood are" in result.verdict


@pytest.mark.parametrize("sampler", [Known(ignores_data=True), Known(fault="shuffled")], ids=["prior", "shuffled"])
def test_only_the_log_likelihood_shows_draws_of_the_prior_or_with_the_wrong_dependence(sampler):
    result = calibrate(sampler)
    assert result.table.outcome.tolist() == ["agree", "agree", "agree", "disagree"]
    assert "log_likelihood are too low" in result.verdict
    figure = gz.plots.calibration(result)
    for ax, is_right in zip(figure.axes, [True, True, True, False], strict=True):
        band, line = ax.collections[0].get_paths()[0], ax.lines[0].get_xydata()[1:-1]
        assert band.contains_points(line).all() == is_right
    plt.close(figure)


def test_draws_of_one_sticky_chain_are_too_poor_to_judge_but_many_such_chains_are_not():
    assert calibrate(Known(rho=0.95), chains=1, draws=15).outcome == "too poor to judge"
    assert calibrate(Known(rho=0.0, fault="mean"), chains=1, draws=15).outcome == "disagree"
    assert calibrate(Known(rho=0.95)).agree


def test_impossible_draws_are_a_disagreement():
    result = calibrate(Known(fault=lambda x: np.where(x > 3, np.nan, x)))
    assert (result.outcome, "not finite" in result.verdict) == ("disagree", True)


@dataclass(frozen=True)
class Refusing(Known):
    least_mean: float = 0.0

    def sample(self, posterior, run):
        if posterior.data.days.y.sum() / 100 < self.least_mean:
            raise gz.InputError("Too low.")
        return super().sample(posterior, run)


def test_series_that_the_sampler_refuses_are_counted():
    result = calibrate(Refusing())
    assert result.outcome == "too poor to judge"
    assert result.verdict.endswith(f"refused {300 - len(result.ranks)} series. The first: Too low.")
    with pytest.raises(gz.InputError, match="Too low"):
        calibrate(Refusing(least_mean=99))


def test_a_kernel_takes_many_series_in_each_call(monkeypatch):
    calls, compute = [], run.compute
    monkeypatch.setattr(run, "compute", lambda *arguments: calls.append(1) or compute(*arguments))
    assert calibrate(kernel()).agree
    assert len(calls) < 300 / 2
    assert "too narrow" in calibrate(kernel(warmup=0, step_size=0.001)).verdict


@pytest.mark.slow
def test_gewekes_test_needs_no_warm_up_and_is_not_passed_by_standing_still():
    assert calibrate(kernel(warmup=0), geweke=130).agree
    assert "does not preserve" in calibrate(kernel(reuses_key=True), geweke=130).verdict
    assert calibrate(kernel(step_size=100.0), geweke=130).outcome == "too poor to judge"


@pytest.mark.slow
@pytest.mark.parametrize(("step_size", "rounds"), [(1e-4, 130), (0.02, 1)], ids=["short steps", "one round"])
def test_nor_is_it_passed_by_a_wrong_kernel_that_ends_near_its_start(step_size, rounds):
    squared = gz.Kernel(lambda logdensity_fn: mala(lambda x: 2 * logdensity_fn(x), step_size))
    result = calibrate(squared, geweke=rounds)
    assert (result.outcome, "more rounds" in result.verdict) == ("too poor to judge", True)


def test_a_model_with_a_fixed_parameter_is_calibrated_in_the_others():
    result = calibrate(kernel(), MODEL.replace(fixed={"c": 2.0}))
    assert (result.agree, list(result.ranks)) == (True, ["a", "b", "log_likelihood"])


@pytest.mark.slow
def test_priors_in_another_unit_set_the_size_of_the_series_and_regressors_are_used(x64):
    priors = {"omega": dist.Gamma(8.0, 2e5), "alpha": dist.Beta(3.0, 12.0), "beta": dist.Beta(8.0, 5.0)}
    model, x = gz.Model(priors=priors, mean_regressors="x", start="presample"), {"x": np.sin(np.arange(100))}
    series = simulated(model, 100, 50, x, Keys(0))
    assert 0.005 < series.posteriors[0].data.scale.sd < 0.05
    np.testing.assert_array_equal(series.posteriors[-1].data.days.x["x"][:100], x["x"])
    assert calibrate("auto", model, regressors=x).agree


def test_false_alarms_are_within_bonferronis_bound_and_the_band_is_the_test():
    rng, trials, count, rate = np.random.default_rng(0), 4000, 100, 0.1
    limit, samples = -special.ndtri(rate / (2 * 17)), rng.integers(16, size=(trials, count))
    found = np.array([list(ranks.departures(each, 15).values()) for each in samples])
    assert rate / 4 < (np.abs(found) > limit).any(1).mean() < rate
    assert found[:, :2].std(0) == pytest.approx([1, 1], abs=4.5 / np.sqrt(2 * trials))
    low, high = ranks.band(count, 15, limit)
    shares = np.array([ranks.cumulative_shares(each, 15) for each in samples])
    assert (((shares < low - 1e-9) | (shares > high + 1e-9)).any(1) == (found[:, 2] > limit)).all()


def test_the_stated_bias_moves_the_ranks_by_the_stated_errors_and_ties_are_broken_evenly():
    rng, count = np.random.default_rng(0), 20_000
    draws = rng.normal(ranks.detectable_shift(count, 15, 30.0), 1, (count, 15))
    assert ranks.departures(ranks.ranks_among(rng.normal(size=count), draws, rng), 15)["shift"] == pytest.approx(
        30, abs=4
    )
    tied = ranks.ranks_among(rng.poisson(1, count), rng.poisson(1, (count, 15)), rng)
    assert stats.chisquare(np.bincount(tied)).pvalue > 1e-4


class Peeking(SumOfThree):
    def init(self, params, data):
        return data.days.y[0]


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (gz.Model(priors={"mu": gz.priors.flat()}), {}, "mu is improper"),
        ("riskmetrics", {}, "nothing to sample"),
        (gz.Model(Peeking()), {}, "made from the returns themselves"),
        (gz.Model(mean_regressors="x"), {}, "x"),
        (MODEL, {"regressors": {"x": np.ones(100)}}, "regressors"),
        (MODEL, {"runs": 5}, "runs"),
        (MODEL, {"runs": 10**6}, "limited"),
        (MODEL, {"length": 2.5}, "length"),
        (MODEL, {"chains": 2}, "at least 3"),
        (MODEL, {"geweke": 10}, "needs a gz.Kernel"),
        (MODEL, {"geweke": 10, "sampler": kernel(), "thin": 2}, "Leave out chains"),
        (MODEL, {"device": "tpu"}, "device"),
    ],
)
def test_bad_input_is_refused(model, options, message):
    with pytest.raises(gz.InputError, match=message):
        calibrate(**{"sampler": "auto", "model": model, **options})
