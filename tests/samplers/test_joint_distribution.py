"""Every kernel passes the joint-distribution test, and a deliberately wrong version of it fails."""

import dataclasses
import functools

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest

import garchzoo as gz
from garchzoo.inference.methods import block_sweep, griddy_sweep
from garchzoo.inference.target import by_name
from garchzoo.models import likelihood
from garchzoo.models.simulation import draw_path
from samplers import (
    adaptive_construction,
    adaptive_imh,
    grid,
    griddy_gibbs,
    importance,
    tailored_mh,
    translated_exponential,
    uniform_walk,
)
from samplers.gamma_variates import gamma_variates
from samplers.student_mixture import StudentMixture
from tests.samplers import normal_sample
from tests.samplers.joint import RIGHT, WRONG, largest_z, powers

pytestmark = pytest.mark.usefixtures("x64")
both_ways = pytest.mark.parametrize("wrong", [False, True], ids=["right", "wrong"])
CENTRE, COVARIANCE = np.array([0.3, 0.9]), np.diag([0.8, 0.4])


def assert_judged(z, wrong):
    assert z > WRONG if wrong else z < RIGHT


def on_the_normal_sample(step, replicates=10_000):
    def statistics(theta, y):
        return powers(theta, theta[1] * jnp.square(y - theta[0]).sum())

    return largest_z(normal_sample.draw_prior, normal_sample.draw_data, step, statistics, replicates)


def one_step(build):
    """From `build(log density, y)`, which returns a sampling algorithm."""

    def step(key, theta, y):
        algorithm = build(functools.partial(normal_sample.log_joint, y=y), y)
        return algorithm.step(key, algorithm.init(theta))[0].position

    return step


def forget_the_proposal_density(monkeypatch):
    monkeypatch.setattr(StudentMixture, "log_density", lambda self, points: jnp.zeros(len(points)))


@both_ways
def test_griddy_on_a_coarse_grid_that_misses_much_of_the_mass(wrong):
    """Wrong: with no correction."""
    nodes = grid.evenly([-1.0, 0.2], [1.5, 2.0], 4)
    step = one_step(lambda target, _: griddy_gibbs.as_top_level_api(target, nodes, exact=not wrong))
    assert_judged(on_the_normal_sample(step), wrong)


@both_ways
def test_uniform_walk(wrong, monkeypatch):
    """Wrong: the ratio is squared."""
    if wrong:
        choose = uniform_walk.metropolis_choice
        monkeypatch.setattr(uniform_walk, "metropolis_choice", lambda key, ratio, *two: choose(key, 2 * ratio, *two))
    assert_judged(on_the_normal_sample(one_step(lambda f, _: uniform_walk.as_top_level_api(f, 1.5))), wrong)


@both_ways
def test_tailored_blocks(wrong, monkeypatch):
    """Wrong: the proposals are taken as symmetric."""
    if wrong:
        monkeypatch.setattr(tailored_mh, "_log_normal", lambda *_: 0.0)

    def build(target, y):
        return tailored_mh.as_top_level_api(target, functools.partial(normal_sample.tailor, y=y), [[0], [1]])

    assert_judged(on_the_normal_sample(one_step(build)), wrong)


@both_ways
def test_adaptive_construction_between_updates(wrong, monkeypatch):
    if wrong:
        forget_the_proposal_density(monkeypatch)
    draws = np.random.default_rng(0).multivariate_normal(CENTRE, COVARIANCE, 50)
    step = one_step(lambda target, _: adaptive_construction.as_top_level_api(target, draws))
    assert_judged(on_the_normal_sample(step), wrong)


@both_ways
def test_independence_chain_from_a_calibrated_student(wrong, monkeypatch):
    if wrong:
        forget_the_proposal_density(monkeypatch)
    step = one_step(lambda f, _: adaptive_imh.as_top_level_api(f, importance.calibrate(CENTRE, COVARIANCE)))
    assert_judged(on_the_normal_sample(step), wrong)


@both_ways
def test_importance_resampling(wrong, monkeypatch):
    """With the present value among the weighed draws, resampling one of them is exact for any number."""
    if wrong:
        forget_the_proposal_density(monkeypatch)

    def step(key, theta, y):
        law, target = importance.calibrate(CENTRE, COVARIANCE), functools.partial(normal_sample.log_joint, y=y)
        draw_key, pick_key = jax.random.split(key)
        batch = adaptive_imh.weigh(draw_key, target, law, 7)
        log_weights = jnp.append(batch.log_weights, target(theta) - law.log_density(theta[None]))
        return jnp.vstack([batch.positions, theta])[importance.resample(pick_key, log_weights, 1)[0]]

    assert_judged(on_the_normal_sample(step), wrong)


@both_ways
def test_rejection_step_for_nu(wrong):
    """Wrong: the usual kernel, which is for scales IG(nu / 2, nu / 2)."""
    days, rate, shift = 20, 0.3, 3.0

    def draw_phi(key, nu):
        precisions = gamma_variates(key, nu / 2, days) * 2 / (nu - 2)
        return rate + (precisions - jnp.log(precisions)).sum() / 2

    def step(key, nu, phi):
        def log_kernel(nu):
            return block_sweep.nu_log_kernel(nu, days, phi) + wrong * days * nu / 2 * jnp.log(nu / (nu - 2))

        algorithm = translated_exponential.as_top_level_api(log_kernel, shift, batch=8)
        return algorithm.step(key, algorithm.init(nu))[0].position

    def draw_prior(key):
        return shift + jax.random.exponential(key) / rate

    z = largest_z(draw_prior, draw_phi, step, lambda nu, phi: powers(jnp.log(nu), phi / nu), 2000, rounds=4)
    assert_judged(z, wrong)


def on_garch(model, step, replicates, days=20):
    """The test for `step(key, posterior, vector)`, on series that the model's own simulator draws."""
    posterior = jax.device_put(model.posterior(np.random.default_rng(0).normal(size=100)))
    dynamics = posterior.dynamics
    short = posterior.data._replace(days=jax.tree.map(lambda rows: rows[:24], posterior.data.days), n=days)
    generator = np.random.default_rng(1)
    prior_draws = np.stack([model.priors[name].icdf(generator.random(200_000)) for name in posterior.names], axis=-1)
    prior_draws = jnp.asarray(
        prior_draws[np.isfinite(jax.jit(jax.vmap(block_sweep.log_prior, (None, 0)))(posterior, prior_draws))]
    )

    def draw_data(key, vector):
        params = by_name(posterior, vector)
        y = draw_path(dynamics, params, dynamics.init(params, short), short.days, key).returns
        data = short._replace(days=short.days._replace(y=jnp.where(jnp.arange(len(y)) < days, y, 0.0)))
        return dataclasses.replace(posterior, data=data, block=2)

    def statistics(vector, posterior):
        return powers(vector, likelihood.plain(dynamics, by_name(posterior, vector), posterior.data))

    def draw_prior(key):
        return jax.random.choice(key, prior_draws)

    return largest_z(draw_prior, draw_data, lambda key, x, given: step(key, given, x), statistics, replicates)


@pytest.mark.slow
@both_ways
def test_whole_block_sweep_with_a_constraint_and_priors_that_it_does_not_absorb(wrong, monkeypatch):
    """Wrong: the scales' shape is (nu - 1) / 2, not (nu + 1) / 2."""
    if wrong:
        monkeypatch.setattr(block_sweep, "gamma_variates", lambda key, a, count: gamma_variates(key, a - 1, count))
    priors = {
        "omega": dist.LogNormal(-1.0, 0.4),
        "alpha": dist.HalfNormal(0.3),
        "beta": dist.Uniform(0.2, 0.9),
        "nu": dist.Uniform(3.0, 12.0),
    }
    model = gz.get_model("ardia-hoogerheide").replace(
        priors=priors, stationary=True, constraint=lambda p: p["nu"] > 10 * p["beta"]
    )
    absorbed = block_sweep.Absorbed(np.array([2.0, 0.0, 0.0]), np.diag([8.0, 11.0, 0.0]), 0.2, 3.0)
    z = on_garch(
        model, lambda key, given, x: block_sweep.sweep(key, block_sweep.BlockContext(given, absorbed), x)[0], 2000
    )
    assert_judged(z, wrong)


@pytest.mark.slow
@both_ways
def test_whole_griddy_sweep_with_indicators_and_whitening(wrong, monkeypatch):
    """Wrong: the indicators come from their prior."""
    if wrong:
        monkeypatch.setattr(gz.NormalMixture, "wide_probability", lambda _, params, z: 1 - params["rho"] + 0 * z)
    ranges = {"omega": (0.05, 0.5), "alpha": (0.05, 0.4), "beta": (0.3, 0.8), "rho": (0.5, 0.95), "lam": (0.05, 0.6)}
    priors = {name: dist.Uniform(*ends) for name, ends in ranges.items()}
    model = gz.Model(gz.GARCH(), gz.NormalMixture(), mean=gz.ZeroMean(), priors=priors, start=1.0)
    low, high = np.transpose(list(ranges.values()))
    root = np.diag(high - low) @ (np.eye(5) + 0.1)
    nodes = grid.evenly([-0.6] * 5, [0.6] * 5, 5)
    whitening = griddy_sweep.Whitening((low + high) / 2, root, np.linalg.inv(root), nodes)

    def step(key, given, vector):
        return griddy_sweep.sweep(key, griddy_sweep.GridContext(given, grid.evenly(low, high, 5), whitening), vector)[0]

    assert_judged(on_garch(model, step, 2000), wrong)
