"""Tempered SMC and `auto` on a target with two modes, which is no GARCH model."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import garchzoo as gz
from garchzoo.inference.independence.adaptation import DF
from garchzoo.inference.methods import auto
from garchzoo.inference.proposals.survey import Survey
from garchzoo.runtime.run import Run
from samplers import student_mixture
from tests.references import capped_error

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("x64")]
SHARE, LOG_INTEGRAL = 0.2, -7.0


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class TwoModes:
    """A wide mode at the first guess, and a narrow one that lies 12 of its standard deviations away."""

    names, length, costly, has_walls, has_several_modes = ("a", "b"), 1, False, False, True

    def initial_position(self):
        return jnp.zeros(2)

    def fast_log_density(self, x):
        wide, narrow = (jax.scipy.stats.norm.logpdf(x, *law).sum() for law in ((0.0, 0.2), (1.7, 0.07)))
        return LOG_INTEGRAL + jnp.logaddexp(np.log(1 - SHARE) + wide, np.log(SHARE) + narrow)

    def constrain(self, x):
        return {"a": x[0], "b": x[1]}

    def narrow_mode(self):
        return {}

    def check_search(self, points, *, is_stalled=False):
        pass


def assert_both_modes(chains):
    is_narrow = chains.draws["a"] > 1.2
    assert is_narrow.mean() == pytest.approx(SHARE, abs=4.5 * capped_error(is_narrow, 500, 0.4))
    assert chains.draws["b"][is_narrow].std() == pytest.approx(0.07, rel=0.15)


def test_smc_weighs_both_modes_and_finds_the_integral():
    chains = gz.TemperedSMC().sample(TwoModes(), Run(4, 1000, 0))
    assert_both_modes(chains)
    assert chains.info["log_integral"] == pytest.approx(LOG_INTEGRAL, abs=0.2)


def test_auto_finds_both():
    chains = gz.Auto().sample(TwoModes(), Run(4, 1000, 0))
    assert chains.sampler == "adaptive-imh"
    assert_both_modes(chains)


def test_chains_that_miss_a_mode_are_replaced_by_smc_with_a_warning(monkeypatch):
    """The proposal is held to the wide mode, where its weights and chains look fine."""
    stuck = jax.device_get(student_mixture.around(jnp.zeros(2), 0.03 * jnp.eye(2), df=DF))
    monkeypatch.setattr(Survey, "proposal", lambda self: stuck)
    monkeypatch.setattr(auto, "ATTEMPTS_ACROSS_MODES", ((3, 0, 1),))
    chains = gz.Auto().sample(TwoModes(), Run(4, 1000, 0))
    assert "of what SMC finds" in chains.notes[0]
    assert "SMC and the independence sampler disagree on a, b" in chains.warnings[0]
    assert_both_modes(chains)


@pytest.mark.parametrize(("bias", "moves"), [(0.0, [16]), (0.5, [16, 48])])
def test_smc_runs_again_with_more_moves_only_if_it_differs_from_the_chains(monkeypatch, bias, moves):
    """Sound chains are rejected, and SMC at its default number of moves is given a `bias`."""
    sample, made = gz.TemperedSMC.sample, []

    def biased(self, target, run):
        made.append(self.moves)
        chains = sample(self, target, run)
        chains.draws["a"] += bias * (self == gz.TemperedSMC())
        return chains

    monkeypatch.setattr(gz.TemperedSMC, "sample", biased)
    monkeypatch.setattr(auto, "MOST_MISSED", -1.0)
    chains = gz.Auto().sample(TwoModes(), Run(4, 1000, 0))
    assert (chains.sampler, made, chains.warnings) == ("smc", moves, [])
    assert ("ran SMC again" in chains.notes[-1]) == bool(bias)
    assert_both_modes(chains)
