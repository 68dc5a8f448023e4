"""The general kernels on pytrees, with other kinds of key, inside BlackJAX's SMC, and on a NumPyro model."""

import functools

import blackjax
import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
import pytest
from numpyro.infer.util import initialize_model
from scipy import stats

import garchzoo as gz
from samplers import (
    adaptive_construction,
    adaptive_imh,
    grid,
    griddy_gibbs,
    restaurant,
    retrospective,
    stick_slice,
    student_mixture,
    tailored_mh,
    translated_exponential,
    uniform_walk,
)
from samplers.gibbs_priors import DirichletProcess
from samplers.mixture import NormalMeans, Partition
from tests.fits import sp500_fit
from tests.references import capped_error

pytestmark = pytest.mark.usefixtures("x64")
# Three means with standard normal priors are each seen once, with a standard deviation of 1/2.
SEEN = {"a": np.array(1.0), "b": np.array([-0.5, 0.25])}
MEANS, VARIANCE = 0.8 * np.array([1.0, -0.5, 0.25]), 0.2
ROUGH = {name: np.random.default_rng(len(name) + v.ndim).normal(size=(50, *v.shape)) for name, v in SEEN.items()}


def log_prior(position):
    return sum(-jnp.square(leaf).sum() / 2 for leaf in position.values())


def log_likelihood(position):
    return sum(-2 * jnp.square(position[name] - seen).sum() for name, seen in SEEN.items())


def numpyro_model():
    for name, seen in SEEN.items():
        mean = numpyro.sample(name, dist.Normal(np.zeros(seen.shape)).to_event())
        numpyro.sample(f"seen_{name}", dist.Normal(mean, 0.5).to_event(), obs=seen)


def with_settings(kernel, **settings):
    return functools.partial(kernel, **settings)


KERNELS = {
    "adaptive_imh": lambda: (
        adaptive_imh.init,
        with_settings(adaptive_imh.build_kernel(), proposal=student_mixture.single(jnp.zeros(3), 0.6 * jnp.eye(3), 6)),
    ),
    "adaptive_construction": lambda: (
        with_settings(adaptive_construction.init, draws=ROUGH),
        adaptive_construction.build_kernel(interval=100),
    ),
    "griddy_gibbs": lambda: (
        griddy_gibbs.init,
        with_settings(griddy_gibbs.build_kernel(), nodes=grid.evenly(np.full(3, -3.0), np.full(3, 3.0), 15)),
    ),
    "tailored_mh": lambda: (tailored_mh.init, tailored_mh.build_kernel([[0], [1, 2]])),
    "uniform_walk": lambda: (
        uniform_walk.init,
        with_settings(uniform_walk.build_kernel(), width={"a": 2.0, "b": 1.8}),
    ),
}


def assert_is_the_posterior(positions, least_ess):
    columns = np.column_stack([positions["a"], positions["b"]]).T
    for z in (columns - MEANS[:, None]) / VARIANCE**0.5:
        for centred, sd in ((z, 1), (z**2 - 1, 2**0.5)):
            assert abs(centred.mean()) < 4.5 * capped_error(centred.reshape(2, -1), least_ess, sd)


@pytest.mark.parametrize("name", KERNELS)
def test_a_kernel_samples_a_numpyro_model_with_an_rbg_key(name):
    (init, step), key = KERNELS[name](), jax.random.key(0, impl="rbg")
    found = initialize_model(jax.random.key(0), numpyro_model)

    def logdensity(position):
        return -found.potential_fn(position)

    def advance(state, key):
        state, _ = step(key, state, logdensity)
        return state, state.position

    positions = jax.lax.scan(advance, init(found.param_info.z, logdensity), jax.random.split(key, 20_000))[1]
    assert_is_the_posterior(jax.device_get(positions), 500)


@pytest.mark.slow
@pytest.mark.parametrize("name", KERNELS)
def test_a_kernel_is_the_inner_kernel_of_tempered_smc(name):
    (init, step), count = KERNELS[name](), 4000
    smc = blackjax.tempered_smc(log_prior, log_likelihood, step, init, {}, blackjax.smc.resampling.systematic, 20)
    rng = np.random.default_rng(0)
    state = smc.init({key: jnp.asarray(rng.normal(size=(count, *seen.shape))) for key, seen in SEEN.items()})
    stages = jax.random.split(jax.random.key(0), 6), jnp.array([0.1, 0.3, 0.6, 1.0, 1.0, 1.0])
    state, info = jax.lax.scan(lambda state, stage: smc.step(stage[0], state, stage[1]), state, stages)
    assert len(np.unique(state.particles["a"])) > 0.8 * count
    assert_is_the_posterior(jax.device_get(state.particles), 1000)
    evidence = sum(
        (stats.norm(0, 1.25**0.5).logpdf(seen) - stats.norm(0, 0.5).logpdf(0)).sum() for seen in SEEN.values()
    )
    assert info.log_likelihood_increment.sum() == pytest.approx(evidence, abs=0.1)


def test_a_proposal_is_adapted_to_a_pytree_and_weighs_one():
    def logdensity(position):
        return log_prior(position) + log_likelihood(position)

    @jax.jit
    def chain(key):
        proposal, _ = adaptive_imh.warmup(key, logdensity, SEEN, rounds=4)
        batch = adaptive_imh.weigh(jax.random.fold_in(key, 1), logdensity, proposal, 8000, like=SEEN)
        rows = adaptive_imh.select(jax.random.fold_in(key, 2), batch.log_weights)
        return jax.tree.map(lambda leaf: leaf[rows], batch.positions)

    assert_is_the_posterior(jax.device_get(chain(jax.random.key(0, impl="rbg"))), 2000)


def test_the_rejection_sampler_draws_the_one_number_in_a_pytree():
    algorithm = translated_exponential.as_top_level_api(lambda position: -((position["nu"] - 5) ** 2) / 2, low=2.0)
    keys = jax.random.split(jax.random.key(0, impl="rbg"), 2000)
    drawn = jax.lax.map(lambda key: algorithm.step(key, algorithm.init({"nu": 3.0}))[0].position["nu"], keys)
    assert stats.kstest(drawn, stats.truncnorm(-3, np.inf, 5).cdf).pvalue > 1e-4
    with pytest.raises(ValueError, match="one number"):
        algorithm.init(SEEN)


@pytest.mark.parametrize("module", [restaurant, stick_slice, retrospective], ids=lambda module: module.__name__)
def test_a_mixture_kernel_takes_an_rbg_key(module):
    algorithm = module.as_top_level_api(NormalMeans(np.array([-9.0, 9.0, 9.5])), DirichletProcess())
    state = algorithm.init(Partition(np.zeros(3, int), np.zeros((8, 1))))
    moved, _ = jax.eval_shape(algorithm.step, jax.random.key(0, impl="rbg"), state)
    assert moved.position.atoms.shape == (8, 1)


def test_a_fit_is_the_same_whatever_kind_of_key_is_jax_s_default():
    with jax.default_prng_impl("rbg"):
        fit = gz.fit(gz.datasets.load("sp500"), "gjr-t", progress=False)
        risk = fit.risk(horizon=3)
    np.testing.assert_equal(fit.draws, sp500_fit().draws)
    assert risk.var == sp500_fit().risk(horizon=3).var
