"""Our quick diagnostics against ArviZ's, and the nested R-hat against theory."""

import numpy as np
import pytest
from scipy import signal, stats

from samplers import diagnostics

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")


def autoregression(rho, shape, seed=0):
    noise = np.random.default_rng(seed).normal(size=shape)
    noise[:, 1:] *= np.sqrt(1 - rho**2)
    return signal.lfilter([1], [1, -rho], noise)


@pytest.mark.parametrize("rho", [-0.4, 0.0, 0.5, 0.98])
@pytest.mark.parametrize("shape", [(4, 1000), (2, 501)])
def test_convergence_is_arviz(rho, shape):
    import arviz

    draws = np.exp(autoregression(rho, shape)) + 0.1 * np.arange(shape[0])[:, None]
    ours = diagnostics.convergence(draws)
    assert ours.r_hat == pytest.approx(float(arviz.rhat(draws)), rel=1e-4)
    assert ours.ess_bulk == pytest.approx(float(arviz.ess(draws, method="bulk")), rel=0.01)
    assert ours.ess_tail == pytest.approx(float(arviz.ess(draws, method="tail", prob=(0.05, 0.95))), rel=0.02)
    assert diagnostics.mcse(draws) == pytest.approx(float(arviz.mcse(draws, method="mean")), rel=0.01)


@pytest.mark.parametrize("shape", [0.2, 0.5, 1.0])
def test_pareto_k_finds_a_known_tail(shape):
    weights = stats.genpareto(shape).rvs(400_000, random_state=1)
    error = (1 + shape) / np.sqrt(3 * np.sqrt(len(weights)))
    assert diagnostics.pareto_k(np.log(weights)) == pytest.approx(shape, abs=4 * error)


@pytest.mark.parametrize("length", [1, 10])
def test_many_short_stationary_chains_pass_with_their_true_ess(length):
    found = diagnostics.convergence(autoregression(0.9, (4096, length)), diagnostics.SUPERCHAINS)
    lags = np.abs(np.subtract.outer(range(length), range(length)))
    assert found.r_hat < 1.01
    assert found.ess_bulk == pytest.approx(4096 / (0.9**lags).mean(), rel=4 * np.sqrt(2 / 4096))


def test_many_short_chains_that_remember_their_start_fail():
    starts = np.random.default_rng(1).normal(size=diagnostics.SUPERCHAINS)
    draws = autoregression(0.9, (4096, 10)) + 0.5 * np.tile(starts, 4096 // len(starts))[:, None]
    assert diagnostics.convergence(draws, diagnostics.SUPERCHAINS).r_hat > 1.05
