"""Maximum likelihood against the published benchmarks, and the posterior mode."""

import numpy as np
import numpyro.distributions as dist
import pandas as pd
import pytest

import garchzoo as gz
from garchzoo.inference.optimum import posterior_mode
from tests.references import SHARED

DEM2GBP = gz.datasets.load("dem2gbp")
FCP = gz.Model(start="presample")


def published(benchmark):
    table = pd.read_csv(SHARED / "reference" / "ml-benchmarks.csv", index_col=["benchmark", "param"])
    return table.loc[benchmark].rename({"size_coef": "alpha", "sign_coef": "gamma"})


def test_fiorentini_calzolari_and_panattoni():
    optimum = gz.maximum_likelihood(DEM2GBP, FCP)
    estimates = {"mu": -0.00619041, "omega": 0.0107613, "alpha": 0.153134, "beta": 0.805974}
    errors = {"mu": 0.00846212, "omega": 0.00285271, "alpha": 0.0265228, "beta": 0.0335527}
    assert optimum.params == pytest.approx(estimates, abs=1e-6)
    assert optimum.se == pytest.approx(errors, abs=1e-6)
    assert optimum.log_likelihood == pytest.approx(-1106.60788, abs=1e-5)
    assert optimum.warnings == []
    assert list(optimum.summary().index) == list(FCP.parameters)
    assert "0.805974" in repr(optimum)


@pytest.mark.external
def test_the_egarch_benchmark():
    optimum = gz.maximum_likelihood(DEM2GBP, "egarch-normal")
    assert optimum.params == pytest.approx(published("egarch11").estimate.to_dict(), abs=1e-3)
    assert optimum.warnings == []


@pytest.mark.slow
@pytest.mark.external
def test_laurents_aparch_benchmark():
    y = pd.read_csv(SHARED / "reference" / "nikkei.csv").return_pct
    optimum, expected = (
        gz.maximum_likelihood(y, gz.Model(gz.APARCH(), start="presample")),
        published("laurent_aparch11"),
    )
    assert optimum.params == pytest.approx(expected.estimate.to_dict(), abs=1e-4)
    assert optimum.se == pytest.approx(expected.se_hessian.to_dict(), rel=0.01)


@pytest.mark.parametrize("unit", [1e-8, 1e6])
def test_the_unit_does_not_matter(unit):
    usual, scaled = (gz.maximum_likelihood(y, FCP).summary() for y in (DEM2GBP, unit * DEM2GBP))
    assert scaled.div([unit, unit**2, 1, 1], axis=0).to_numpy() == pytest.approx(usual.to_numpy(), rel=1e-8)


def test_priors_play_no_part_in_maximum_likelihood():
    model = FCP.replace(priors={"beta": dist.Uniform(0.1, 0.2)})
    assert gz.maximum_likelihood(DEM2GBP, model).params["beta"] == pytest.approx(0.805974, abs=1e-6)


def test_a_bound_is_reported():
    growing = DEM2GBP * np.exp(np.linspace(0, 8, len(DEM2GBP)))
    optimum = gz.maximum_likelihood(growing, FCP)
    assert optimum.params["alpha"] + optimum.params["beta"] == pytest.approx(1, abs=1e-6)
    assert "edge of what the model allows for beta" in optimum.warnings[0]


@pytest.mark.slow
def test_a_constraint_in_the_way_is_reported():
    optimum = gz.maximum_likelihood(DEM2GBP[:250], gz.Model(gz.ARCH(), constraint=lambda p: p["alpha"] > 0.8))
    assert optimum.params["alpha"] > 0.8
    assert "constraint" in optimum.warnings[0]


def test_the_mode_is_that_of_the_parameters_own_density():
    """With alpha near zero the returns are N(0, omega), and an inverse gamma prior has a known mode."""
    y, priors = DEM2GBP.to_numpy()[:50], {"omega": dist.InverseGamma(3.0, 2.0), "alpha": dist.Uniform(0.0, 1e-9)}
    optimum = posterior_mode(
        gz.Model(gz.ARCH(), mean=gz.ZeroMean(), priors=priors, start="omega", prior_set="flat").posterior(y)
    )
    assert optimum.params["omega"] == pytest.approx((2 + y @ y / 2) / (3 + 25 + 1), rel=1e-7)


def test_the_robust_errors_are_those_of_the_benchmark():
    errors = {"mu": 0.00918935, "omega": 0.00649319, "alpha": 0.0535317, "beta": 0.0724614}
    assert gz.maximum_likelihood(DEM2GBP, FCP).robust_se == pytest.approx(errors, rel=1e-4)


def test_the_criteria_and_the_robust_errors_are_those_of_arch():
    from arch import arch_model

    theirs = arch_model(DEM2GBP, mean="AR", lags=1).fit(disp="off", tol=1e-12)
    ours = gz.maximum_likelihood(DEM2GBP, gz.Model(mean=gz.AR(1), start=theirs.conditional_volatility.iloc[1] ** 2))
    assert (ours.aic, ours.bic) == pytest.approx((theirs.aic, theirs.bic), abs=0.02)
    assert ours.bic - ours.aic == pytest.approx(theirs.bic - theirs.aic, rel=1e-9)
    assert list(ours.robust_se.values()) == pytest.approx(theirs.std_err.tolist(), rel=0.02)
    assert f"AIC {ours.aic:.3f}" in repr(ours)
