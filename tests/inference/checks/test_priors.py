"""A persistence near 1 is a fault only together with a break or a trend. Otherwise it concerns the long-run figures."""

import warnings

import numpy as np
import pytest

import garchzoo as gz
from garchzoo.inference.checks.priors import is_near_unit_root, size_range, size_step
from tests.fits import fit_with_draws, sp500_fit

SP500 = gz.datasets.load("sp500")
DEM2GBP = gz.datasets.load("dem2gbp")
FLAT = gz.get_model("garch-t").replace(prior_set="flat")
BOUND = "concentrated at the stationarity bound"


def explosive():
    params = {"mu": 0.0, "omega": 0.01, "alpha": 0.2, "beta": 0.84, "nu": 8.0}
    return gz.Model(errors=gz.StudentT(), stationary=False, start=1.0).simulate(params, 1000)["returns"]


@pytest.mark.parametrize("model", ["garch-t", "gjr-t", FLAT], ids=["learned", "gjr", "flat"])
@pytest.mark.parametrize("y", [SP500, DEM2GBP], ids=["sp500", "dem2gbp"])
def test_the_default_model_does_not_warn_on_the_shipped_series(y, model):
    assert gz.fit(y, model, progress=False).warnings == []


@pytest.mark.parametrize("model", ["garch-t", FLAT], ids=["learned", "flat"])
@pytest.mark.parametrize("fault", ["a break", "a small break", "a trend", "a slow trend", "an explosion"])
def test_a_variance_that_is_not_stationary_is_warned_of(fault, model):
    factors = {
        "a break": np.repeat([1, 8], 500),
        "a small break": np.repeat([4, 1], 500),
        "a trend": np.geomspace(1, 30, 1000),
        "a slow trend": np.geomspace(1, 16, 1000),
    }
    y = DEM2GBP[-1000:] * factors[fault] if fault in factors else explosive()
    assert BOUND in " ".join(gz.fit(y, model, progress=False).warnings)


def test_the_long_run_figures_warn_of_a_persistence_near_one():
    with pytest.warns(UserWarning, match=f"{BOUND}.*half-life"):
        gz.fit(DEM2GBP, FLAT, progress=False).derived()
    clear = fit_with_draws(SP500, "garch-normal", mu=0.0, omega=0.1, alpha=0.1, beta=np.linspace(0.8, 0.85, 8))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        clear.derived()
        sp500_fit().forecast(10)


def test_a_persistence_is_near_one_only_below_a_bound_and_for_the_length_of_the_series():
    persistence = np.random.default_rng(0).normal(0.998, 0.0003, 2000)
    assert is_near_unit_root(persistence, 250)
    assert not is_near_unit_root(persistence, 5000)
    assert not is_near_unit_root(persistence + 0.002, 250)


def test_the_range_of_sizes_leaves_out_zeros_and_single_outliers():
    y = np.resize([1.0, -1.0], 200) * np.repeat([1, 1, 6, 6], 50)
    assert size_range(y) == pytest.approx(6)
    assert size_range(np.r_[np.zeros(100), 1000.0, y[1:]]) == pytest.approx(6)


def test_the_step_in_size_tells_a_break_from_a_burst():
    y = np.resize([1.0, -1.0], 400)
    assert size_step(y * np.repeat([1, 5], 200)) == pytest.approx(5)
    assert size_step(y * np.repeat([5, 1], [100, 300])) == pytest.approx(5)
    assert size_step(y * np.repeat([1, 20, 1], [180, 40, 180])) == pytest.approx(1)
