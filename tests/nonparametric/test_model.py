import pickle

import jax
import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import integrate, stats

import garchzoo as gz
from tests.nonparametric.support import Y, assert_law, assert_mean, plain_variances

TWO_ATOMS = {"omega": [0.05, 4.0], "alpha": [0.05, 0.3], "beta": [0.3, 0.5], "weight": [0.8, 0.2]}


def test_the_presets_have_the_papers_values():
    assert gz.get_model("lau-cripps-dp").process == gz.DirichletProcess(2.3538)
    assert gz.get_model("lau-cripps-pd").process == gz.PoissonDirichlet(0.5, 0.6769)
    assert gz.get_model("Lau-Cripps-NGG").process == gz.GeneralisedGamma(0.5, 1.0)
    assert str(gz.get_model("lau-cripps-dp")) == "lau-cripps-dp"


def test_a_model_passes_through_changes_and_pickles():
    model = gz.get_model("lau-cripps-dp").replace(process=gz.PoissonDirichlet(0.25, 3))
    assert gz.get_model(model) is model
    copy = pickle.loads(pickle.dumps(model))
    assert str(copy) == "MixtureModel(PoissonDirichlet(discount=0.25, theta=3.0), omega=...)"
    assert copy.simulate(None, 20, seed=1).equals(model.simulate(None, 20, seed=1))


def test_simulation_from_a_given_measure():
    table = gz.MixtureModel().simulate(TWO_ATOMS, 5000)
    path = table[["omega", "alpha", "beta"]].to_numpy()
    np.testing.assert_allclose(table["variance"], plain_variances(table["returns"].to_numpy(), path))
    np.testing.assert_array_equal(table["omega"], np.array(TWO_ATOMS["omega"])[table["cluster"]])
    assert_mean(table["cluster"].to_numpy(), 0.2)
    assert stats.kstest(table["returns"] / np.sqrt(table["variance"]), "norm").pvalue > 1e-4


def test_simulation_from_the_prior():
    model = gz.get_model("lau-cripps-ngg")
    tables = [model.simulate(None, 6, seed=seed) for seed in range(500)]
    assert_law(np.array([table["cluster"].nunique() for table in tables]), model.process.cluster_law(6))
    assert_mean(np.array([table["omega"].iloc[-1] for table in tables]), 1.0)


@pytest.mark.usefixtures("x64")
@pytest.mark.parametrize(
    ("alpha_beta", "log_density", "means"),
    [
        (None, lambda a, b: np.log(2), [1 / 3, 1 / 3]),
        pytest.param(
            dist.Dirichlet(np.array([2.0, 5.0, 1.0])),
            lambda a, b: stats.dirichlet([2, 5, 1]).logpdf([a, b, 1 - a - b]),
            [2 / 8, 5 / 8],
            marks=pytest.mark.slow,
        ),
        ((dist.Uniform(0, 0.5), dist.Exponential(2.0)), lambda a, b: np.log(4) - 2 * b, [0.25, 0.5]),
    ],
)
def test_the_base_measure_draws_from_its_density(alpha_beta, log_density, means):
    base = gz.MixtureModel(omega=gz.priors.exponential(2.0, 0.1), alpha_beta=alpha_beta).posterior(Y).base
    for values, mean in zip(base.sample(np.random.default_rng(0), 4000).T, [0.6, *means], strict=True):
        assert_mean(values, mean)
    at = jax.jit(base.log_density)
    assert at(np.array([0.3, 0.2, 0.7])) == pytest.approx(np.log(2) - 0.4 + log_density(0.2, 0.7))
    for outside in ([0.05, 0.2, 0.7], [0.3, 0.6, 0.7], [0.3, 0.2, -0.1]):
        assert at(np.array(outside)) == -np.inf


@pytest.mark.parametrize(("alpha", "beta", "holds"), [(0.1, 0.85, True), (3.0, 1e-3, True), (0.5, 0.8, False)])
def test_stationarity_against_quadrature(alpha, beta, holds):
    laws = tuple(dist.Uniform(value, value * (1 + 1e-5)) for value in (alpha, beta))
    found = gz.MixtureModel(alpha_beta=laws).stationarity()
    exact = 2 * integrate.quad(lambda z: np.log(alpha * z**2 + beta) * stats.norm.pdf(z), 0, np.inf)[0]
    assert abs(found.exponent - exact) < 4.5 * found.se < 0.1
    assert found.holds == holds
    assert found.persistence == pytest.approx(alpha + beta, rel=1e-4)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gz.MixtureModel("dp"), "process must be"),
        (lambda: gz.MixtureModel(omega=1.0), "NumPyro distribution"),
        (lambda: gz.MixtureModel(omega=dist.Normal()), "negative values"),
        (lambda: gz.MixtureModel(omega=gz.priors.flat(0)), "proper"),
        (lambda: gz.MixtureModel(alpha_beta=dist.Dirichlet(np.ones(2))), "alpha_beta must be"),
        (lambda: gz.MixtureModel(alpha_beta=[dist.Uniform(), dist.Poisson(1.0)]), "beta must be continuous"),
        (lambda: gz.MixtureModel().posterior(Y, np.ones((25, 1))), "no regressors"),
        (lambda: gz.MixtureModel().simulate({"omega": [1.0]}, 5), "params must be"),
        (lambda: gz.MixtureModel().simulate(TWO_ATOMS | {"beta": [0.1]}, 5), "same length"),
        (lambda: gz.MixtureModel().simulate(TWO_ATOMS | {"omega": [0, 1]}, 5), "positive"),
        (lambda: gz.MixtureModel().simulate(TWO_ATOMS | {"weight": [1, 1]}, 5), "sum to 2"),
        (lambda: gz.MixtureModel().simulate(TWO_ATOMS | {"beta": [9, 9]}, 500), "explosive"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(gz.InputError, match=message):
        make()
