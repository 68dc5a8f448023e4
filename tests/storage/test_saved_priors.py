"""Every NumPyro distribution that a prior may be comes back from a file."""

import json

import jax
import numpy as np
import numpyro.distributions as dist
import pytest

import garchzoo as gz
from garchzoo.storage.description import build, describe
from tests.fits import fit_with_draws
from tests.storage import prior_catalogue

SP500 = gz.datasets.load("sp500")
PLAIN = {"mu": 0.3, "omega": 0.1, "alpha": np.linspace(0.05, 0.1, 8), "beta": 0.8}
POINTS = np.array([-0.5, 0.15, 0.3, 0.4, 0.6, 0.8, 1.5])
QUICK = ("Beta", "ImproperUniform", "MaskedDistribution", "MixtureGeneral", "TransformedDistribution")


def reopened(model, folder):
    fit_with_draws(SP500, model, **PLAIN).save(folder / "fit.nc")
    return gz.load(folder / "fit.nc").model


def log_priors(model):
    """With mu, and gamma in a joint prior, at each of the points."""
    posterior = model.posterior(SP500)
    with jax.enable_x64(True):
        return np.asarray(jax.jit(jax.vmap(lambda x: posterior.log_prior({**PLAIN, "alpha": 0.1, "mu": x})))(POINTS))


@pytest.mark.parametrize(
    "name", [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in prior_catalogue.names()]
)
def test_a_prior_comes_back_with_its_class_and_density(name, tmp_path):
    prior = prior_catalogue.example(name)  # in single precision, as in a user's script
    model = gz.Model(priors={("mu", "omega") if prior.shape() else "mu": prior})
    loaded = reopened(model, tmp_path)
    assert [type(each) for each in loaded.priors.values()] == [type(prior)]
    expected = log_priors(model)
    assert np.isfinite(expected).any()
    np.testing.assert_allclose(log_priors(loaded), expected, rtol=1e-5, atol=1e-5)


def test_a_base_measure_comes_back(x64):
    with jax.enable_x64(False):
        pair = gz.MixtureModel(omega=dist.LogUniform(0.01, 3.0), alpha_beta=(dist.Beta(2, 8), dist.Beta(8, 2)))
        joint = gz.MixtureModel(alpha_beta=dist.Dirichlet(np.array([1.0, 8.0, 1.5])))
    pair, joint = (build(json.loads(json.dumps(describe(model)))) for model in (pair, joint))
    assert (pair.omega.high, pair.alpha_beta[0].concentration0, pair.alpha_beta[1].concentration1) == (3, 8, 8)
    assert joint.alpha_beta.concentration.tolist() == [1, 8, 1.5]


def test_a_prior_that_its_arguments_do_not_describe_is_asked_for_again(tmp_path):
    altered = dist.Beta(8.0, 2.0)
    altered.concentration1 = 3.0  # its density still uses the 8
    with pytest.raises(gz.InputError, match="Pass the same model again"):
        reopened(gz.Model(priors={"beta": altered}), tmp_path)


@pytest.mark.parametrize("name", ["biject_to", "kl_divergence", "TruncatedNormal", "jnp", "__class__"])
def test_a_file_can_name_no_function(name):
    with pytest.raises(ValueError, match="no distribution"):
        build({"numpyro": name, "state": {}})
