"""The adaptive independence kernel, on targets that have nothing to do with GARCH."""

import dataclasses
from types import SimpleNamespace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import special, stats

from samplers import adaptive_imh, student_mixture
from samplers.diagnostics import efficiency
from tests.references import capped_error

pytestmark = pytest.mark.usefixtures("x64")
KEY = np.array([0, 1], np.uint32)


def banana(x):
    """x0 ~ N(10, 1) and x1 ~ N((x0 - 10)^2, 0.5^2), normalised. x1 has mean 1 and variance 2.25."""
    a = x[0] - 10
    return -(a**2) / 2 - 2 * (x[1] - a**2) ** 2 - jnp.log(jnp.pi)


def assert_mean(values, expected):
    assert abs(values.mean() - expected) < 4.5 * capped_error(values, least_ess=values.size / 40)


def assert_is_banana(x):
    for values, expected in ((x[:, 0], 10), ((x[:, 0] - 10) ** 2, 1), (x[:, 1], 1), ((x[:, 1] - 1) ** 2, 2.25)):
        assert_mean(values, expected)


@pytest.fixture(scope="module")
def proposal():
    with jax.enable_x64(True):
        return jax.jit(lambda: adaptive_imh.warmup(KEY, banana, jnp.zeros(2), rounds=16)[0])()


@pytest.fixture(scope="module")
def batch(proposal):
    with jax.enable_x64(True):
        return jax.device_get(jax.jit(lambda q: adaptive_imh.weigh(jax.random.key(2), banana, q, 40_000))(proposal))


def test_warmup_finds_a_distant_bent_target(batch):
    weights = np.exp(batch.log_weights)
    assert efficiency(batch.log_weights) > 0.6
    assert_mean(weights, 1)


def test_the_batched_chain_and_the_stepwise_one_are_alike(proposal, batch):
    from blackjax.util import run_inference_algorithm

    algorithm = adaptive_imh.as_top_level_api(banana, proposal)
    _, (states, infos) = run_inference_algorithm(KEY, algorithm, 40_000, initial_position=jnp.array([10.0, 0.0]))
    held = np.asarray(adaptive_imh.select(KEY, batch.log_weights))
    assert_is_banana(np.asarray(states.position))
    assert_is_banana(batch.positions[held])
    accepted = [np.asarray(infos.is_accepted, float)[None], (held == np.arange(len(held)))[None].astype(float)]
    assert abs(accepted[0].mean() - accepted[1].mean()) < 4.5 * np.hypot(
        *(capped_error(each, 4000) for each in accepted)
    )


def test_select_is_the_metropolis_rule():
    log_weights = np.random.default_rng(0).normal(0, 2, 40_000)
    log_weights[:3] = log_weights[50] = -np.inf
    held, expected = 0, []
    for index, uniform in enumerate(np.asarray(jax.random.uniform(KEY, log_weights.shape))):
        held = index if uniform * np.exp(log_weights[held]) < np.exp(log_weights[index]) else held
        expected.append(held)
    assert np.array_equal(adaptive_imh.select(KEY, log_weights), expected)


@pytest.mark.parametrize("fault", [None, "no proposal density", "wrong tails"])
def test_the_joint_distribution_survives_the_right_kernel_only(fault):
    """Draw x ~ N(0, 1) and y = x + Laplace noise. Steps on p(x | y) must leave both x and the noise as they were."""
    right = student_mixture.single(jnp.array([0.4]), jnp.array([[0.8]]), df=3)
    densities = {
        None: right.log_density,
        "no proposal density": lambda points: jnp.zeros(len(points)),
        "wrong tails": dataclasses.replace(right, df=6).log_density,
    }
    proposal, kernel = SimpleNamespace(sample=right.sample, log_density=densities[fault]), adaptive_imh.build_kernel()

    def moved(key, x, y):
        def target(x):
            return -(x[0] ** 2) / 2 - jnp.abs(y - x[0])

        def step(state, key):
            return kernel(key, state, target, proposal)[0], None

        return jax.lax.scan(step, adaptive_imh.init(x[None], target), jax.random.split(key, 6))[0].position[0]

    rng, count = np.random.default_rng(0), 200_000
    x = rng.normal(size=count)
    y = x + rng.laplace(size=count)
    new = np.asarray(jax.jit(jax.vmap(moved))(jax.random.split(KEY, count), x, y))
    assert np.mean(new != x) > 0.9
    worst = min(stats.kstest(new, "norm").pvalue, stats.kstest(y - new, "laplace").pvalue)
    assert (worst > 1e-4) == (fault is None)


def test_the_mixtures_density_is_scipys(proposal, batch):
    points, parts = batch.positions[:5], zip(proposal.means, proposal.roots, strict=True)
    terms = [stats.multivariate_t(mean, root @ root.T, proposal.df).logpdf(points) for mean, root in parts]
    expected = special.logsumexp(terms, axis=0, b=np.asarray(proposal.weights)[:, None])
    assert (batch.logdensities - batch.log_weights)[:5] == pytest.approx(expected)


def test_kernels_follow_the_positions_dtype():
    def run(position):
        proposal, _ = adaptive_imh.warmup(KEY, banana, position)
        return proposal, adaptive_imh.build_kernel()(KEY, adaptive_imh.init(position, banana), banana, proposal)[0]

    shapes = jax.eval_shape(run, np.zeros(2, np.float32))
    assert {leaf.dtype for leaf in jax.tree.leaves(shapes)} == {np.dtype("float32")}
