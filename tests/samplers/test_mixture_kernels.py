"""The kernels on a plain mixture of normals, whose posterior over partitions can be enumerated."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from samplers import cluster_moves, restaurant, retrospective, stick_slice, sticks
from samplers.base import sampling_algorithm
from samplers.gibbs_priors import GeneralisedGamma, PoissonDirichlet
from samplers.mixture import Mixture, Partition, init
from tests.nonparametric.support import assert_law, assert_mean, partitions

POINTS = np.array([-2.5, -1.9, 0.1, 0.4, 1.2, 3.0])
SPREAD = 2.0
DISCOUNTED = PoissonDirichlet(0.6, 0.5)


class Normals(Mixture):
    """Each point is N(atom, 1), and atoms are N(0, SPREAD^2)."""

    size = len(POINTS)

    def draw_atoms(self, rng_key, count):
        return SPREAD * jax.random.normal(rng_key, (count, 1))

    def log_base(self, atom):
        return jax.scipy.stats.norm.logpdf(atom[0], scale=SPREAD)

    def log_likelihood(self, position):
        return -0.5 * jnp.square(POINTS - position.atoms[position.labels, 0]).sum()

    def weigh(self, cursor, item):
        return -0.5 * jnp.square(jnp.asarray(POINTS)[item] - cursor[:, 0])


class Halves(Normals):
    """The same, with half of the log-likelihood left to `confirm`."""

    def weigh(self, cursor, item):
        return super().weigh(cursor, item) / 2

    def confirm(self, cursor, item, old, new, threshold):
        half = self.weigh(cursor, item)
        return half[new] - half[old] > threshold


@functools.cache
def enumerated(prior):
    """Every partition, its posterior probability, and the mean of the last point's atom given it."""
    every, logs, means = partitions(len(POINTS)), [], []
    for labels in every:
        shared = SPREAD**2 * (labels[:, None] == labels)
        covariance = shared + np.eye(len(labels))
        logs.append(prior.log_partition_probability(np.bincount(labels)))
        logs[-1] += stats.multivariate_normal(cov=covariance).logpdf(POINTS)
        means.append(shared[-1] @ np.linalg.solve(covariance, POINTS))
    return every, np.exp(logs) / np.exp(logs).sum(), np.array(means)


def run(algorithm, slots, steps=30_000):
    from blackjax.util import run_inference_algorithm

    start = Partition(np.zeros(len(POINTS), int), jnp.zeros((slots, 1)))
    _, (states, info) = run_inference_algorithm(jax.random.key(0), algorithm, steps, initial_position=start)
    return jax.tree.map(lambda leaf: np.asarray(leaf)[200:], (states, info))


def assert_exact(states, prior):
    every, probabilities, means = enumerated(prior)
    labels, atoms = states.position
    assert_law(np.count_nonzero(states.counts, axis=1), np.bincount(every.max(1) + 1, probabilities))
    for one, other in [(0, 1), (1, 2), (2, 3), (4, 5)]:
        assert_mean(labels[:, one] == labels[:, other], probabilities @ (every[:, one] == every[:, other]))
    assert_mean(atoms[np.arange(len(labels)), labels[:, -1], 0], probabilities @ means)


@pytest.mark.slow
def test_restaurant_in_single_precision():
    prior = GeneralisedGamma(0.4, 2.0)
    states, info = run(restaurant.as_top_level_api(Halves(), prior, atom_moves=3, split_merges=1), slots=7)
    assert states.position.atoms.dtype == np.float32
    assert not info.is_full.any()
    assert_exact(states, prior)


@pytest.mark.slow
@pytest.mark.usefixtures("x64")
@pytest.mark.parametrize(
    ("algorithm", "options"),
    [
        pytest.param(stick_slice, {"ceiling": 1.0}, id="walker"),
        pytest.param(retrospective, {}, id="retrospective"),
    ],
)
def test_stick_breaking_is_exact_though_many_items_lie_beyond_the_sticks(algorithm, options):
    states, info = run(algorithm.as_top_level_api(Normals(), DISCOUNTED, atom_moves=3, split_merges=1, **options), 12)
    assert not info.is_full.any()
    assert info.held.mean() > 0.2
    assert_exact(states, DISCOUNTED)


@pytest.mark.slow
@pytest.mark.usefixtures("x64")
def test_splits_and_merges_alone_reach_the_posterior():
    mixture, prior = Normals(), sticks.prepare(DISCOUNTED)
    step = cluster_moves.build_step(lambda key, state, *_: (state, False, 0), atom_moves=4, split_merges=8)
    algorithm = sampling_algorithm(lambda start: init(start, mixture), lambda *both: step(*both, mixture, prior))
    assert_exact(run(algorithm, slots=6)[0], DISCOUNTED)


@pytest.mark.slow
@pytest.mark.usefixtures("x64")
def test_one_item_sits_on_each_stick_with_that_sticks_mean_weight():
    counts, (d, theta) = jnp.zeros(12, int).at[4].set(1), sticks.prepare(DISCOUNTED)
    keys = jax.random.split(jax.random.key(1), 20_000)
    drawn, is_full = jax.jit(jax.vmap(lambda key: sticks.draw_sticks(key, counts, sticks.Breaking(d, theta), float)))(
        keys
    )
    breaks = (1 - d) / (1 + theta + d * np.arange(6))
    assert not is_full.any()
    for place, weight in enumerate(breaks * np.r_[1, np.cumprod(1 - breaks[:-1])]):
        assert_mean(np.asarray(drawn.places[:, 4] == place), weight)
        assert_mean(np.exp(np.asarray(drawn.log_weights)[drawn.places == place]), weight)


@pytest.mark.slow
def test_chains_run_side_by_side_and_report_too_few_slots():
    sampler = restaurant.as_top_level_api(Normals(), PoissonDirichlet(0.5, 50.0), atom_moves=1, split_merges=1)
    state = sampler.init(Partition(np.array([0, 0, 1, 2, 3, 3]), jnp.zeros((4, 1))))
    states, info = jax.jit(jax.vmap(sampler.step, (0, None)))(jax.random.split(jax.random.key(0), 8), state)
    assert info.is_full.any()
    np.testing.assert_array_equal(states.counts, [np.bincount(row, minlength=4) for row in states.position.labels])


def test_sticks_refuse_a_process_without_them():
    with pytest.raises(ValueError, match="restaurant"):
        retrospective.as_top_level_api(Normals(), GeneralisedGamma())
