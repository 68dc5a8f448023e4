import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import special, stats

from samplers.student_mixture import WRITTEN_OUT, StudentMixture, open_uniform, single


@pytest.mark.parametrize(("dimension", "df"), [(1, 6), (4, 6), (5, 3), (3, 1000)])
def test_the_density_is_scipys_near_and_far(dimension, df, x64):
    rng, weights = np.random.default_rng(0), np.array([0.7, 0.3 - 1e-9, 1e-9])
    means, roots = rng.normal(size=(3, dimension)), np.tril(rng.uniform(0.5, 1.5, (3, dimension, dimension)))
    roots *= np.array([1e-3, 1.0, 1e3])[:, None, None]
    points = means[0] + rng.normal(size=(50, dimension)) * np.geomspace(1e-4, 1e30, 50)[:, None]
    terms = [
        stats.multivariate_t(mean, root @ root.T, df).logpdf(points) for mean, root in zip(means, roots, strict=True)
    ]
    expected = special.logsumexp(terms, axis=0, b=weights[:, None])
    assert StudentMixture(weights, means, roots, df).log_density(points) == pytest.approx(expected, rel=1e-9)


@pytest.fixture
def finer_uniforms():
    """The newer JAX can put its uniforms on a grid of 24 bits, where the older one always has 23."""
    setting = "jax_legacy_random_uniform"
    if (before := jax.config.values.get(setting)) is not None:
        jax.config.update(setting, False)
    yield
    if before is not None:
        jax.config.update(setting, before)


def test_open_uniforms_reach_neither_end_whatever_grid_jax_uses(finer_uniforms):
    """So many numbers fill both outermost cells."""
    batches = (open_uniform(jax.random.key(seed), (2**22,)) for seed in range(24))
    ends = [(float(batch.min()), float(batch.max())) for batch in batches]
    assert (np.min(ends), np.max(ends)) == (2.0**-24, 1 - 2.0**-24)


@pytest.mark.parametrize("dimension", [WRITTEN_OUT, WRITTEN_OUT + 1])
def test_the_density_and_its_gradient_are_right_whether_or_not_the_distances_are_written_out(dimension, x64):
    generator = np.random.default_rng(dimension)
    mean, points, spread = (generator.normal(size=(*rows, dimension)) for rows in ((), (5,), (30,)))
    law = single(jnp.asarray(mean), jnp.asarray(scale := spread.T @ spread), 7)
    expected = stats.multivariate_t(mean, scale, df=7).logpdf
    assert jax.jit(law.log_density)(points) == pytest.approx(expected(points))
    slope = jax.jit(jax.grad(lambda shift: law.log_density(points + shift).sum()))(0.0)
    assert slope == pytest.approx((expected(points + 1e-5) - expected(points - 1e-5)).sum() / 2e-5, rel=1e-5)
