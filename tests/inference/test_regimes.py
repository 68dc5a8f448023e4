"""The posterior of a Markov-switching model, and all that is done with its fit."""

import functools

import numpy as np
import numpyro.distributions as dist
import pytest

import garchzoo as gz
from tests.models import regime_twin as twin
from tests.models.parts import assert_agree
from tests.references import assert_matches

pytestmark = pytest.mark.slow

GAMMAS = {"omega1": (6.0, 40.0), "omega2": (6.0, 6.0)}
BETAS = {"alpha1": (2, 15), "alpha2": (2, 10), "beta1": (8, 5), "beta2": (6, 6), "p11": (12, 2), "p22": (6, 2)}
PRIORS = {name: dist.Gamma(*each) for name, each in GAMMAS.items()}
PRIORS |= {name: dist.Beta(*map(float, each)) for name, each in BETAS.items()}
#: Its priors do not follow the returns, so NumPy can draw from them.
KNOWN = gz.Model(gz.MarkovSwitching(), mean=gz.ZeroMean(), priors=PRIORS, start=1.0)
DEM = gz.datasets.load("dem2gbp").to_numpy()[:500]


def prior_draws(rng, count):
    p = {name: rng.gamma(shape, 1 / rate, count) for name, (shape, rate) in GAMMAS.items()}
    p |= {name: rng.beta(*each, count) for name, each in BETAS.items()}
    calm, wild = (p[f"omega{k}"] / (1 - p[f"alpha{k}"] - p[f"beta{k}"]) for k in (1, 2))
    return {name: values[(calm > 0) & (calm < wild)] for name, values in p.items()}


@pytest.mark.parametrize("sampler", ["auto", "smc"])
def test_the_posterior_and_the_evidence_are_those_of_enumeration(sampler):
    y, p = (
        np.array([0.3, -0.5, 0.2, 3.1, -2.6, 2.2, -0.4, 0.1, -0.3, 0.4]),
        prior_draws(np.random.default_rng(0), 30_000),
    )
    densities = twin.laws(p, 2, twin.variances(p, 2, y, 1.0)[:, :-1]).pdf(y[:, None])
    likelihoods = twin.path_densities(twin.two_regime_matrix(p), densities)[1].sum(1)
    weights, reference = likelihoods / likelihoods.sum(), {}
    for name, values in p.items():
        sd = np.sqrt(np.cov(values, aweights=weights))
        reference[name] = {"mean": weights @ values, "sd": sd, "mcse": sd * np.linalg.norm(weights)}
    fit = gz.fit(y, KNOWN, sampler, progress=False)
    assert_matches(fit.draws, reference)
    assert fit.log_evidence(progress=False).value == pytest.approx(np.log(likelihoods.mean()), abs=0.04)


def test_auto_is_calibrated():
    result = gz.calibrate(KNOWN, length=100, runs=80, progress=False)
    assert result.agree, result


@functools.cache
def dem_fit(seed=0):
    return gz.fit(DEM, "ms2-garch-normal", seed=seed, progress=False)


def test_seeds_agree():
    for seed in (1, 2):
        assert dem_fit(seed).warnings == []
        assert_agree(dem_fit(seed).draws, dem_fit().draws)


def test_on_a_series_with_one_regime_the_evidence_says_so():
    truth = {"mu": 0.03, "omega": 0.03, "alpha": 0.07, "beta": 0.9}
    y = gz.get_model("garch-normal").simulate(truth, 1000)["returns"]
    one, two = (gz.fit(y, name, progress=False) for name in ("garch-normal", "ms2-garch-normal"))
    assert one.log_evidence(progress=False).value > two.log_evidence(progress=False).value


def test_no_regime_collapses_on_ties():
    y = np.where(np.random.default_rng(0).random(len(DEM)) < 0.15, 0.0, DEM)
    fit = gz.fit(y, "ms2-garch-normal", progress=False)
    assert fit.durations()["volatility"][1] > 0.25 * y.std()
    assert fit.regimes()[1][y != 0].mean() > 0.3


def test_a_fit_is_saved_updated_and_backtested(tmp_path):
    fit, later = dem_fit(), gz.datasets.load("dem2gbp").to_numpy()[500:503]
    fit.save(tmp_path / "fit.nc")
    loaded = gz.load(tmp_path / "fit.nc")
    assert loaded.model.learned == fit.model.learned
    assert loaded.regimes().equals(fit.regimes())
    days = gz.backtest(np.r_[DEM, later], "ms2-garch-normal", start=500, progress=False).table
    assert days["var"].iloc[0] == pytest.approx(fit.risk(0.01).var, rel=0.03)
    assert days["var"].iloc[2] == pytest.approx(fit.update(later[:2], progress=False).risk(0.01).var, rel=0.03)


@pytest.mark.slow
def test_smc_and_auto_agree_on_the_weight_of_a_minor_mode():
    """On these returns, about a twentieth of the posterior has a wild regime that lasts for weeks."""
    y = gz.datasets.load("dem2gbp")
    auto, smc = (gz.fit(y, "ms2-garch-t", sampler, seed=2, draws=1000, progress=False) for sampler in ("auto", "smc"))
    assert (auto.sampler, auto.warnings, smc.warnings) == ("adaptive-imh", [], [])
    shares = [np.mean(fit.draws["p22"] > 0.95) for fit in (auto, smc)]
    assert shares[0] == pytest.approx(shares[1], abs=4 * np.sqrt(2 * 0.05 / 1500))
