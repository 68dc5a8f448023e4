"""The papers' diagnostics, on chains whose answers are known."""

import numpy as np
import pytest
from scipy import signal, stats

import garchzoo as gz
from garchzoo.results import diagnostics
from samplers import classical


def autoregression(rho, shape, seed=0):
    """Stationary chains of unit variance, for which 2 tau = (1 + rho) / (1 - rho)."""
    noise = np.random.default_rng(seed).normal(size=(shape[0], shape[1] + 500))
    return signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], noise)[:, 500:]


@pytest.mark.parametrize("rho", [0.0, 0.5, 0.9])
def test_two_tau_and_the_numerical_standard_error(rho):
    row = diagnostics.table({"x": 3 * autoregression(rho, (4, 50_000))}).loc["x"]
    assert row.two_tau == pytest.approx((1 + rho) / (1 - rho), rel=0.1)
    assert row.nse == pytest.approx(3 * np.sqrt((1 + rho) / (1 - rho) / 200_000), rel=0.06)


def test_gewekes_statistic_is_standard_normal_on_correlated_chains():
    assert stats.kstest(classical.geweke(autoregression(0.7, (400, 5000))), "norm").pvalue > 1e-3


def test_gewekes_statistic_finds_the_one_chain_that_started_low():
    draws = autoregression(0.0, (4, 10_000))
    draws[2, :1000] -= 1
    assert diagnostics.table({"x": draws}).geweke["x"] == pytest.approx(-1 / np.sqrt(1 / 1000 + 1 / 5000), rel=0.15)


def test_cumsum_paths_and_k_follow_their_definitions():
    draws = autoregression(0.9, (2, 2020)) + 5
    paths = diagnostics.cumsum_paths({"x": draws}, chain=1)["x"]
    assert list(paths.index) == [*range(50, 2001, 50), 2020]
    assert paths.to_numpy() == pytest.approx(
        [(draws[1, :t].mean() - draws[1].mean()) / draws[1].std() for t in paths.index]
    )
    k = classical.settling_time(draws, 0.1)[1]
    assert abs(paths[k]) > 0.1
    assert (paths[paths.index > k].abs() <= 0.1).all()
    assert diagnostics.table({"x": draws}, epsilon=0.1).k_epsilon["x"] == classical.settling_time(draws, 0.1).max()
    assert diagnostics.table({"x": draws}, epsilon=10).k_epsilon["x"] == 0


@pytest.mark.filterwarnings("error")
def test_chains_that_are_still_or_tiny_have_no_diagnostics():
    assert diagnostics.table({"x": np.full((2, 100), 0.1)}).loc["x", ["geweke", "two_tau", "nse"]].isna().all()
    assert diagnostics.table({"x": np.array([[1, 2]])}).loc["x", ["geweke", "two_tau", "nse"]].isna().all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: diagnostics.table({"x": np.ones(5)}), "chain, draw"),
        (lambda: diagnostics.table(np.ones((2, 5))), "dict of arrays"),
        (lambda: diagnostics.table({"x": np.ones((2, 5))}, epsilon=0), "epsilon"),
        (lambda: diagnostics.cumsum_paths({"x": np.ones((2, 5))}, chain=2), "from 0 to 1"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(gz.InputError, match=message):
        call()
