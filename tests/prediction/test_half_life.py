"""The half-life with several lags, and weak stationarity where the variance has no formula."""

import numpy as np
import pytest
from scipy import stats

import garchzoo as gz
from garchzoo.models.variance.base import Unconditional
from tests.fits import fit_with_draws
from tests.prediction.given import PLAIN, STEADY

SIZE = np.sqrt(2 / np.pi)  # E|z|
ASYMMETRIC = {"alpha1": 0.05, "alpha2": 0.1, "gamma1": 0.2, "gamma2": -0.04, "beta": 0.6}
# The equation, its parameters, and by hand the coefficients of its expected recursion under normal errors.
CASES = [
    (gz.ARCH(3), {"alpha1": 0.1, "alpha2": 0.0, "alpha3": 0.7}, [0.1, 0.0, 0.7]),
    (gz.GARCH(variance_lags=2), {"alpha": 0.1, "beta1": 0.2, "beta2": 0.6}, [0.3, 0.6]),
    (gz.GJR(shock_lags=2), ASYMMETRIC, [0.75, 0.08]),
    (gz.TGARCH(shock_lags=2), ASYMMETRIC, [0.6 + 0.15 * SIZE, 0.08 * SIZE]),
    (gz.SplitGJR(variance_lags=2), {"alpha_pos": 0.1, "alpha_neg": 0.3, "beta1": 0.1, "beta2": 0.5}, [0.3, 0.5]),
]


def given(equation, **params):
    model = gz.Model(equation, mean=gz.ZeroMean(), start=1.0, stationary=False)
    return fit_with_draws(STEADY, model, **{"omega": 0.1, **params})


@pytest.mark.parametrize(("equation", "params", "coefficients"), CASES, ids=[repr(case[0]) for case in CASES])
def test_the_half_life_is_that_of_the_slowest_root(equation, params, coefficients):
    row = given(equation, **params).derived().iloc[0]
    root = np.abs(np.roots([1, *-np.array(coefficients)])).max()
    assert row["half_life"] == pytest.approx(np.log(0.5) / np.log(root), rel=1e-6)
    assert row["persistence"] == pytest.approx(sum(coefficients))


def test_a_lone_lag_stretches_the_half_life_and_leaves_the_kurtosis_of_arch_one():
    last = np.array([0.0, 0.25, 0.5, 0.5, 0.5, 0.5, 1.0, 1.5])
    table = given(gz.ARCH(3), alpha1=0.0, alpha2=0.0, alpha3=last).derived()
    assert table["half_life"].tolist() == pytest.approx([0, 1.5, 3, 3, 3, 3, np.inf, np.inf])
    assert table["kurtosis"].iloc[2] == pytest.approx(3 * (1 - 0.25) / (1 - 3 * 0.25))


@pytest.mark.filterwarnings("ignore:The mean of half_life")
def test_aparch_is_weakly_stationary_where_its_squared_growth_is_below_one():
    beta = np.linspace(0.7, 0.84, 8)
    fit = given(gz.APARCH(), alpha=0.25, gamma=0.4, beta=beta, delta=1.3)
    holds = [stats.norm.expect(lambda z, b=b: (0.25 * (abs(z) - 0.4 * z) ** 1.3 + b) ** (2 / 1.3)) < 1 for b in beta]
    assert 0 < sum(holds) < 8
    assert fit.derived()["weakly_stationary"].tolist() == holds
    assert fit.derived_summary()["probability"][["weakly_stationary", "variance"]].tolist() == [np.mean(holds)] * 2


class OwnGARCH(gz.Variance):
    def parameters(self):
        return gz.GARCH().parameters()

    def step(self, params, h, u):
        return params["omega"] + params["alpha"] * u**2 + params["beta"] * h

    def persistence(self, params, errors):
        return params["alpha"] + params["beta"]

    def moments(self, params, errors):
        return Unconditional(1.0, params["omega"] / (1 - self.persistence(params, errors)), np.nan)


def test_a_users_equation_needs_neither_optional_method():
    row = given(OwnGARCH(), **PLAIN).derived().iloc[0]
    assert (0.9 ** row["half_life"], row["weakly_stationary"], row["variance"]) == pytest.approx((0.5, 1, 1))
