"""Frozen, drifting, copied and impossible draws are warned of or refused, whichever sampler made them."""

import json
from dataclasses import dataclass

import numpy as np
import pytest

import garchzoo as gz
from garchzoo.inference.checks.support import impossible_share
from garchzoo.storage import fits
from samplers import faults
from tests.fits import sp500_fit
from tests.normal_posterior import MODEL, Known, Y


@dataclass(frozen=True)
class Given(gz.Sampler):
    name = "given"
    values: dict
    superchains: int = 0

    def sample(self, posterior, run):
        return gz.Chains(self.name, dict(self.values), superchains=self.superchains)


def warnings_of(sampler, chains=2048, draws=10):
    return " ".join(gz.fit(Y, MODEL, sampler, chains=chains, draws=draws, progress=False).warnings)


def test_only_chains_that_started_in_groups_get_the_nested_r_hat():
    assert warnings_of(Known(0.9, is_grouped=True)) == ""
    assert "must start in groups" in warnings_of(Known(0.9))
    assert warnings_of(Known(0.0)) == ""
    assert "too few" in warnings_of(Known(0.0), draws=1)


def frozen(share):
    return lambda x: np.where(np.arange(len(x))[:, None] < share * len(x), x[:, :1], x)


@pytest.mark.parametrize("is_grouped", [False, True])
@pytest.mark.parametrize(
    ("fault", "shape", "words"),
    [
        (frozen(1), (2048, 10), "In 100% of the chains the draws of a never move"),
        (frozen(1), (2048, 2), "never move"),
        (frozen(0.1), (2048, 10), "In 10% of the chains"),
        (frozen(0.25), (4, 2000), "In 25% of the chains"),
        (lambda x: x + np.linspace(-0.15, 0.15, 10), (2048, 10), "a are still drifting"),
        (lambda x: x * np.linspace(0.85, 1.15, 10), (2048, 10), "a are still drifting"),
        (lambda x: x + np.linspace(-1, 1, 2000), (4, 2000), "disagree on a"),
        (lambda x: x[[0] * len(x)], (4, 2000), "copies of each other in a"),
        (lambda x: np.where(x == x.max(), np.nan, x), (4, 2000), "0.0125% of them are impossible"),
    ],
)
def test_a_fault_is_warned_of(fault, shape, words, is_grouped):
    assert words in warnings_of(Known(fault=fault, is_grouped=is_grouped), *shape)


@pytest.mark.parametrize("shape", [(4, 3), (4, 200), (64, 2), (64, 10), (2048, 10)])
def test_settled_chains_that_reject_most_proposals_are_not_taken_for_faulty(shape):
    rng = np.random.default_rng(0)
    for _ in range(200):
        last_move = np.maximum.accumulate((rng.random(shape) < 0.25) * np.arange(shape[1]), axis=1)
        draws = np.take_along_axis(rng.lognormal(size=shape), last_move, axis=1)
        assert faults.frozen_share(draws) == (not last_move.any())
        assert not faults.is_drifting(draws)
        assert not faults.are_copies(draws)


def test_shuffled_draws_that_leave_the_support_are_counted():
    fit = sp500_fit()
    draws = fit.draws | {"beta": np.roll(fit.draws["beta"], 1, axis=0)}
    share = np.mean(draws["alpha"] + draws["gamma"] / 2 + draws["beta"] >= 1)
    assert share > 0.1
    shuffled = gz.fit(fit.y, fit.model, Given(draws), progress=False)
    assert shuffled.warnings[0].startswith("Do not rely on these draws")
    assert float(shuffled.warnings[0].split()[6].rstrip("%")) == pytest.approx(100 * share, abs=0.1)
    assert gz.fit(fit.y, fit.model, Given(fit.draws), progress=False).warnings == []


def test_a_draw_that_is_rounded_onto_a_bound_is_not_impossible(x64):
    fit = sp500_fit()
    for excess, count in (1e-8, 0), (1e-4, 1):
        draws = {name: values.copy() for name, values in fit.draws.items()}
        draws["beta"][0, 0] = (1 + excess - draws["alpha"] - draws["gamma"] / 2)[0, 0]
        assert impossible_share(fit.posterior, draws) == pytest.approx(count / 8000)


@pytest.mark.parametrize(
    ("sampler", "message"),
    [
        (Given(dict.fromkeys("ab", np.ones((4, 9)))), "lack c"),
        (Given(dict.fromkeys("abc", np.ones(9))), r"\(chain, draw\).*\(9,\)"),
        (Given({"a": np.ones((4, 9)), "b": np.ones((4, 9)), "c": np.ones((9, 4))}), "one shape"),
        (Given(dict.fromkeys("abc", np.ones((4, 9))), superchains=8), "4 chains cannot form 8 superchains"),
    ],
)
def test_draws_of_the_wrong_form_are_refused(sampler, message):
    with pytest.raises(gz.InputError, match=message):
        gz.fit(Y, MODEL, sampler)


@pytest.mark.parametrize(
    ("sampler", "groups", "in_old_file"), [("nuts", 8, 8), ("mine", 8, 0), ("smc", 4, 0), ("nuts", 0, 8)]
)
def test_the_groups_are_saved_and_older_files_get_those_that_their_sampler_made(
    sampler, groups, in_old_file, tmp_path, monkeypatch
):
    fit = sp500_fit()
    chains = gz.Chains(
        sampler, {name: values.reshape(800, 10) for name, values in fit.draws.items()}, superchains=groups
    )
    short = gz.Fit(fit.y, None, fit.model, fit.settings, chains)
    short.save(tmp_path / "new.nc")
    assert gz.load(tmp_path / "new.nc").summary().equals(short.summary())
    manifest = fits._manifest
    monkeypatch.setattr(
        fits, "_manifest", lambda *args: json.loads(json.dumps(manifest(*args)).replace("superchains", "x"))
    )
    short.save(tmp_path / "old.nc")
    assert gz.load(tmp_path / "old.nc").chains.superchains == in_old_file
