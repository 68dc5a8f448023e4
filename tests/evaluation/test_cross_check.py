"""`gz.cross_check`, with a user's own samplers whose laws are known."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytest
from scipy import special

import garchzoo as gz
from samplers import agreement
from tests.references import series
from tests.test_diagnostics import autoregression

Y = series("sim-student")


@dataclass(frozen=True)
class Known(gz.Sampler):
    """Autoregressive chains with normal margins, or with a fault in alpha."""

    name: ClassVar[str] = "known"
    rho: float = 0.5
    fault: str | None = None

    def sample(self, posterior, run):
        shape = run.chains, run.draws
        z = {name: autoregression(self.rho, shape, run.keys()) for name in posterior.names}
        x = z["alpha"]
        z["alpha"] = {
            None: x,
            "mean": x + 0.25,
            "sd": 1.2 * x,
            "tails": np.sqrt(12) * (special.ndtr(x) - 0.5),
            "apart": x + np.arange(run.chains)[:, None] - (run.chains - 1) / 2,
            "stuck": 0 * x,
        }[self.fault]
        return gz.Chains(self.name, {name: 0.3 + 0.01 * values for name, values in z.items()})


def check(*samplers, **options):
    return gz.cross_check(Y, "lau-cripps-garch", samplers, progress=False, **options)


def test_samplers_of_one_law_agree_on_their_own_random_streams():
    result = check(Known(), Known(), Known(rho=0.8))
    assert result.agree is True
    assert list(result.fits) == list(result.speed.index) == ["known #1", "known #2", "known #3"]
    assert len(result.table) == 3 * 3 * 4
    assert (result.table.z != 0).all()
    assert (result.speed > 0).all()
    assert repr(result).endswith(result.verdict)
    assert result.table.equals(check(Known(), Known(), Known(rho=0.8)).table)
    assert not result.table.equals(check(Known(), Known(), Known(rho=0.8), seed=1).table)


@pytest.mark.parametrize(("fault", "statistics"), [("mean", {"mean"}), ("sd", {"sd"}), ("tails", {"5%", "95%"})])
def test_a_fault_is_found_and_named(fault, statistics):
    result = check(Known(), Known(fault=fault), draws=50_000 if fault == "tails" else 2000)
    found = result.table[result.table.outcome == "disagree"]
    assert (result.agree, result.outcome) == (False, "disagree")
    assert set(found.parameter) == {"alpha"}
    assert set(found.statistic) == statistics if fault == "tails" else set(found.statistic) >= statistics
    assert "disagree on alpha" in result.verdict


@pytest.mark.parametrize("poor", [Known(rho=0.995), Known(fault="apart"), Known(fault="stuck")])
def test_a_poor_chain_neither_agrees_nor_disagrees(poor):
    result = check(Known(), poor)
    assert (result.agree, result.outcome) == (False, "too poor to judge")
    assert "known #2 for" in result.verdict
    assert "known #1" not in result.verdict


def test_a_handful_of_draws_is_too_poor_to_judge():
    assert "too poor to judge" in repr(check(Known(), Known(), draws=2))


@pytest.mark.parametrize("transform", [np.exp, lambda x: np.floor(np.exp(x / 2)).astype(int)], ids=["skewed", "whole"])
def test_false_alarms_are_as_rare_as_the_threshold_says(transform):
    trials, rate = 300, 0.1
    draws = transform(autoregression(0.8, (8 * trials, 500))).reshape(trials, 2, 4, 500)
    scores = np.array([[found.z for found in agreement.differences(*pair).values()] for pair in draws])
    alarms = (np.abs(scores) > agreement.threshold(4, rate, 2000 / 9)).any(1).sum()
    assert 0 < alarms < trials * rate + 3 * np.sqrt(trials * rate)
    assert scores[:, 0].std() == pytest.approx(1, abs=4.5 / np.sqrt(2 * trials))


@pytest.mark.parametrize(
    ("samplers", "message"),
    [
        ("nuts", "two or more"),
        (["nuts"], "two or more"),
        (["nuts", "gridy"], "griddy"),
        (["nuts", "block-mh"], "cannot"),
    ],
)
def test_bad_samplers_are_refused_before_any_is_run(samplers, message, monkeypatch):
    monkeypatch.setattr(gz.NUTS, "sample", None)
    with pytest.raises(gz.InputError, match=message):
        gz.cross_check(Y, "garch-t", samplers)
