"""The forms that suit one compiled program, against their plain twins."""

import jax
import numpy as np
import pytest
from scipy import special

from samplers import adaptive_imh, diagnostics, student_mixture, triangular

pytestmark = pytest.mark.usefixtures("x64")


@pytest.mark.parametrize("dimension", [1, 7])
def test_cholesky_factors_and_their_inverses_are_numpy_s(dimension):
    points = np.random.default_rng(0).normal(size=(3, 2, dimension, 20)) * np.logspace(-6, 6, dimension)[:, None]
    matrices = points @ points.mT
    roots = jax.jit(triangular.cholesky)(matrices)
    np.testing.assert_allclose(roots, np.linalg.cholesky(matrices), rtol=1e-10)
    np.testing.assert_allclose(jax.jit(triangular.invert_lower)(roots), np.tril(np.linalg.inv(roots)), rtol=1e-8)
    assert not np.isfinite(jax.jit(triangular.cholesky)(-matrices)).all((2, 3)).any()


@pytest.mark.parametrize("spread", [0.1, 30.0])
def test_steps_taken_side_by_side_are_those_of_a_plain_loop(spread):
    rng = np.random.default_rng(0)
    log_weights = np.where(rng.uniform(size=500) < 0.1, -np.inf, spread * rng.normal(size=500))
    thresholds = np.where(np.arange(500) % 150 == 0, np.inf, log_weights + rng.exponential(size=500))
    expected = [0]
    for step in range(1, 500):
        expected.append(step if thresholds[step] > log_weights[expected[-1]] else expected[-1])
    assert jax.jit(adaptive_imh.select_at_once)(log_weights, thresholds).tolist() == expected


def test_the_figures_of_weights_in_a_program_are_the_host_s():
    log_weights = np.append(1.5 * np.random.default_rng(0).normal(size=3999), -np.inf)
    figures = jax.jit(diagnostics.weight_figures)(log_weights)
    error = ((1 / diagnostics.efficiency(log_weights) - 1) / 4000) ** 0.5
    expected = diagnostics.pareto_k(log_weights), special.logsumexp(log_weights) - np.log(4000), error
    np.testing.assert_allclose(figures, expected)
    np.testing.assert_allclose(diagnostics.weight_figures(np.append(log_weights, [np.nan] * 99))[1:], expected[1:])


def test_a_round_in_parts_is_the_whole_round_and_a_vanishing_weight_does_not_spoil_it():
    points, start = np.random.default_rng(0).normal(size=(1024, 2)), student_mixture.around(np.zeros(2), np.eye(2))
    log_weights = np.append(-np.square(points[:-1] - 0.3).sum(1) / 2, -1e60)
    whole, info = jax.jit(adaptive_imh.adapt)(start, adaptive_imh.Batch(points, log_weights, log_weights))

    def part(index):
        return jax.numpy.asarray(points).reshape(4, -1, 2)[index], jax.numpy.asarray(log_weights).reshape(4, -1)[index]

    in_parts, _ = jax.jit(lambda parts: adaptive_imh.adapt_in_parts(start, part, parts, 6))(4)
    jax.tree.map(lambda one, other: np.testing.assert_allclose(one, other, atol=1e-9), whole, in_parts)
    assert (info.power, info.efficiency) == pytest.approx((1, diagnostics.efficiency(log_weights)), rel=1e-4)
