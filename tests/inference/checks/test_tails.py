import numpy as np
import pytest

from garchzoo.inference.checks.tails import _shortfall


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("sd", "expected"), [(0.8, 0.2), (1.0, 0.0), (1.2, 0.0)])
def test_the_shortfall_of_a_standard_deviation(sd, expected):
    """A standard normal law, weighed from one twice as wide, among points that are absurd and weigh nothing."""
    rng = np.random.default_rng(0)
    points = 2 * rng.normal(size=30_000)
    points, log_weights = np.r_[points, 1e200, np.inf], np.r_[-3 / 8 * points**2, -1e9, -np.inf]
    found = _shortfall(sd * rng.normal(size=(4, 2000)), points, log_weights)
    assert found == pytest.approx(expected, abs=4.5 * np.sqrt(1 / 16_000 + 1 / 30_000))
