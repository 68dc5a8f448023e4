import dataclasses

import numpy as np
import pytest

import garchzoo as gz
from garchzoo.nonparametric.evidence import anneal, bennett
from garchzoo.runtime.run import Run
from tests.nonparametric.support import CASES, Y, reference_fit


def assert_matches_reference(estimate, preset):
    case = CASES[preset]
    assert abs(estimate.value - case["log_evidence"]) < 4.5 * np.hypot(estimate.se, case["ess"] ** -0.5)


@pytest.mark.usefixtures("x64")
def test_a_short_run_matches_the_reference():
    estimate = bennett(*anneal(gz.get_model("lau-cripps-ngg").posterior(Y), Run(1, 1, 0), steps=500))
    assert estimate.se < 0.25
    assert_matches_reference(estimate, "lau-cripps-ngg")


@pytest.mark.usefixtures("x64")
def test_one_day_has_the_laplace_density():
    """A normal return whose variance is Exponential(1) has density exp(-sqrt(2) |y|) / sqrt(2)."""
    posterior = dataclasses.replace(gz.get_model("lau-cripps-ngg").posterior(Y), y=np.array([-2.0]))
    estimate = bennett(*anneal(posterior, Run(1, 1, 0), steps=100))
    assert estimate.se < 0.15
    assert abs(estimate.value + 2 * np.sqrt(2) + np.log(2) / 2) < 4.5 * estimate.se


@pytest.mark.slow
@pytest.mark.parametrize("preset", CASES)
def test_the_reference_evidence(preset):
    estimate = reference_fit(preset).log_evidence()
    assert estimate.se < 0.1
    assert_matches_reference(estimate, preset)


@pytest.mark.parametrize("spread", [0.1, 1.0, 2.5, 10.0])
def test_the_standard_error_is_honest(spread):
    """Normal sums with means -s^2 / 2 and s^2 / 2 belong to a log evidence of 0."""
    sums = np.random.default_rng(0).normal([[-(spread**2) / 2], [spread**2 / 2]], spread, (400, 2, 6))
    values, errors = np.array([bennett(*pair) for pair in sums]).T
    assert abs(values.mean()) < 4.5 * values.std() / np.sqrt(len(values))
    assert np.mean(np.abs(values) < 2.2 * errors) > 0.9
    if spread < 10:
        assert np.sqrt(np.mean(errors**2)) == pytest.approx(values.std(), rel=0.3)
