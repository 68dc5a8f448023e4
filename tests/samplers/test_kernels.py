"""The kernels on targets that are not GARCH, against quadrature."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from blackjax.util import run_inference_algorithm
from scipy import special, stats

from garchzoo.inference.methods.block_sweep import nu_log_kernel
from samplers import (
    adaptive_construction,
    grid,
    griddy_gibbs,
    importance,
    tailored_mh,
    translated_exponential,
    uniform_walk,
)
from samplers.adaptive_construction import Moments
from samplers.diagnostics import mcse
from samplers.gamma_variates import gamma_variates
from tests.references import capped_error
from tests.samplers.normal_sample import log_joint, marginals, moments, tailor

pytestmark = pytest.mark.usefixtures("x64")
POOR_DRAWS = np.random.default_rng(0).normal([0.0, 1.0], [0.3, 0.3], (20, 2))
ALGORITHMS = {
    "griddy": lambda: griddy_gibbs.as_top_level_api(log_joint, grid.evenly([-1, 0], [2, 3], 12)),
    "tailored": lambda: tailored_mh.as_top_level_api(log_joint, tailor, [[0, 1]]),
    "construction": lambda: adaptive_construction.as_top_level_api(log_joint, POOR_DRAWS, interval=50),
    "walk": lambda: uniform_walk.as_top_level_api(log_joint, 2.0),
}


def run(algorithm, start, steps, chains=8):
    """The (chain, step) histories of the states and infos, by BlackJAX's own loop under jit and vmap."""

    def chain(key):
        return run_inference_algorithm(key, algorithm, steps, initial_position=start)[1]

    return jax.device_get(jax.jit(jax.vmap(chain))(jax.random.split(jax.random.key(1), chains)))


def assert_mean(values, expected):
    assert abs(values.mean(dtype=float) - expected) < 4.5 * capped_error(values, least_ess=values.size / 200)


@pytest.mark.parametrize("name", ALGORITHMS)
def test_a_kernel_finds_the_moments_in_the_precision_of_its_position(name):
    states, _ = run(ALGORITHMS[name](), jnp.array([0.0, 1.0], jnp.float32), 5000)
    assert states.position.dtype == np.float32
    for (power, axis), expected in np.ndenumerate(moments()):
        assert_mean(states.position[:, 1000:, axis] ** (power + 1), expected)


def test_conditioning_gives_the_marginals_and_less_noise_than_the_draws():
    nodes = grid.evenly([-2.5, 0], [3.5, 6], 60)
    states, info = run(griddy_gibbs.as_top_level_api(log_joint, nodes), jnp.array([0.0, 1.0]), 1000)
    for axis, (x, density) in enumerate(marginals()):
        assert info.density[:, :, axis].mean((0, 1)) == pytest.approx(np.interp(nodes[axis], x, density), abs=0.01)
        assert mcse(info.mean[..., axis]) < 0.6 * mcse(states.position[..., axis])


def test_conditioned_moments_have_none_of_a_bad_grids_error():
    nodes = grid.evenly([0.0, 0.5], [1.0, 1.5], 3)
    states, info = run(griddy_gibbs.as_top_level_api(log_joint, nodes), jnp.array([0.0, 1.0]), 20_000)
    assert (states.position[..., 1] > 1.5).mean() > 0.1
    for (power, axis), expected in np.ndenumerate(moments()):
        assert_mean((info.mean, info.square)[power][..., axis], expected)


def test_a_table_is_the_trapezoid_rule_inverted():
    table = grid.tabulate(jnp.array([0.0, 1.0, 3.0, 4.0, 5.0]), jnp.log(jnp.array([2.0, 6.0, 0.0, jnp.nan, 0.0])))
    assert table.masses == pytest.approx([0.4, 0.6, 0.0, 0.0])
    assert [table.quantile(level) for level in (0.0, 0.2, 0.7)] == pytest.approx([0.0, 0.5, 2.0])
    assert [table.density(x) for x in (-1.0, 0.5, 2.0, 3.5)] == pytest.approx([0.0, 0.4, 0.3, 0.0])
    assert table.moments() == pytest.approx((1.4, 0.4 / 3 + 0.6 * 13 / 3 - 1.4**2))


def test_a_placed_grid_covers_the_draws_within_the_bounds_and_is_centred_on_the_median():
    draws = np.exp(np.random.default_rng(0).normal(size=(1000, 1))) * [1, -1]
    nodes = grid.place(draws, 21, low=[0, -np.inf], high=[np.inf, 0])
    assert (np.diff(nodes) > 0).all()
    assert 0 < nodes[0, 0] < draws[:, 0].min() < draws[:, 0].max() < nodes[0, -1]
    assert nodes[1] == pytest.approx(-nodes[0, ::-1])
    assert nodes[:, 10] == pytest.approx(np.median(draws, axis=0))


@pytest.mark.parametrize("freeze", [False, True])
def test_the_construction_rebuilds_its_proposal_from_all_the_draws_unless_frozen(freeze):
    algorithm = adaptive_construction.as_top_level_api(log_joint, POOR_DRAWS, df=6, interval=40, freeze=freeze)
    states, _ = run(algorithm, jnp.array([0.0, 1.0]), 100, chains=1)
    seen = POOR_DRAWS if freeze else np.vstack([POOR_DRAWS, states.position[0, :80]])
    root = states.proposal.roots[0, -1, 0]
    assert states.proposal.means[0, -1, 0] == pytest.approx(seen.mean(0))
    assert root @ root.T * 6 / 4 == pytest.approx(np.cov(seen.T, ddof=0))


def test_moments_taken_in_pieces_are_those_of_the_whole():
    whole = Moments.of(POOR_DRAWS[:7]).including(POOR_DRAWS[7:])
    assert whole.covariance == pytest.approx(np.cov(POOR_DRAWS.T, ddof=0))


def test_the_importance_function_has_the_inflated_covariance():
    covariance = np.array([[1.0, 0.5], [0.5, 2.0]])
    root = np.asarray(importance.calibrate(np.zeros(2), covariance, np.array([1.2, 4.0]), df=5).roots[0])
    law = stats.multivariate_t(shape=root @ root.T, df=5)
    assert law.shape * law.df / (law.df - 2) == pytest.approx(covariance * np.outer([1.2, 4.0], [1.2, 4.0]))


def test_the_weights_coefficient_of_variation():
    weights = np.array([0.0, 1.0, 2.0, 5.0])
    assert importance.variation(jnp.log(weights) + 900) == pytest.approx(stats.variation(weights))


def test_resampled_draws_report_their_true_monte_carlo_error():
    """N(1, 0.5^2) from N(0, 1.5^2), 300 times over. Shuffled copies would claim an error that is far too small."""
    x = np.random.default_rng(0).normal(0, 1.5, (300, 2000))
    log_weights = stats.norm.logpdf(x, 1, 0.5) - stats.norm.logpdf(x, 0, 1.5)
    picks = jax.vmap(importance.resample, (0, 0, None))(jax.random.split(jax.random.key(0), 300), log_weights, 2000)
    draws = np.take_along_axis(x, np.asarray(picks), axis=1)
    z = (draws.mean(1) - 1) / [mcse(row[None]) for row in draws]
    assert z.std() == pytest.approx(1, abs=4.5 / np.sqrt(2 * 300))
    assert abs(z.mean()) < 4.5 / np.sqrt(300)


@pytest.mark.parametrize("shape", [1.0, 1.5, 250.5])
def test_gamma_variates(shape):
    draws = jax.jit(gamma_variates, static_argnums=2)(jax.random.key(0), shape, 50_000)
    assert stats.kstest(draws, stats.gamma(shape).cdf).pvalue > 1e-4


@jax.jit
def draws_of_nu(days, phi, shift, start):
    def draw(key):
        kernel = translated_exponential.build_kernel()
        return kernel(key, translated_exponential.init(start), lambda nu: nu_log_kernel(nu, days, phi), shift)

    return jax.lax.map(draw, jax.random.split(jax.random.key(0), 4000))


@pytest.mark.parametrize(
    ("days", "nu", "rate", "shift", "start"),
    [
        (20, 6.0, 0.01, 2.0, 20.0),
        (750, 6.0, 0.01, 2.0, 20.0),
        (750, 2.05, 0.01, 2.0, 1e6),
        (750, 300.0, 0.01, 2.0, 2 + 1e-9),
        (750, 4.0, 0.01, 4.5, 5.0),
        (20_000, 6.0, 0.01, 2.0, 20.0),
        (20, 500.01, 100.0, 500.0, 20.0),
        (750, 500.01, 100.0, 500.0, 20.0),
        (20_000, 500.01, 100.0, 500.0, 501.0),
    ],
)
def test_the_step_for_nu_matches_its_conditional_by_quadrature(days, nu, rate, shift, start):
    scales = stats.invgamma(nu / 2, scale=(nu - 2) / 2).rvs(days, random_state=0)
    logs, inverses = np.log(scales).sum(), (1 / scales).sum()
    (draws,), info = jax.device_get(draws_of_nu(days, rate + (logs + inverses) / 2, shift, start))
    assert info.is_accepted.all()

    # The prior times the product of the scales' inverse gamma densities.
    x = shift + np.geomspace(1e-9, 1e4, 200_000)
    shape, scale = x / 2, (x - 2) / 2
    log_density = days * (shape * np.log(scale) - special.gammaln(shape)) - shape * logs - scale * inverses - rate * x
    upto = np.cumsum(np.exp(log_density - log_density.max()) * np.gradient(x))
    assert stats.kstest(draws, lambda value: np.interp(value, x, upto / upto[-1])).pvalue > 1e-4
    if (days, nu) == (750, 6.0):
        assert 1 / info.proposals.mean() == pytest.approx(0.04, abs=0.01)


def test_the_source_is_the_best_exponential():
    """For Gamma(a, 1) that has the rate 1 / a, and accepts Gamma(a) e^(a - 1) / a^a of its draws."""
    algorithm = translated_exponential.as_top_level_api(lambda x: 3 * jnp.log(x - 1) - x, low=1.0, batch=4)
    states, info = run(algorithm, jnp.float32(50.0), 1000)
    assert states.position.dtype == np.float32
    assert info.rate == pytest.approx(1 / 4, rel=1e-4)
    assert_mean(info.proposals, 4**4 / (6 * np.exp(3)))
    assert stats.kstest(states.position.ravel(), stats.gamma(4, loc=1).cdf).pvalue > 1e-4


def test_a_rejection_step_that_fails_says_so_and_stays():
    algorithm = translated_exponential.as_top_level_api(lambda x: -1e12 * (x - 9) ** 2, 0.0, batch=2, max_batches=3)
    state, info = algorithm.step(jax.random.key(0), algorithm.init(8.0))
    assert (state.position, info.is_accepted, info.proposals) == (8.0, False, 6)
