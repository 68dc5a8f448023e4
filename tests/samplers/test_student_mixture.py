import numpy as np
import pytest
from scipy import special, stats

from samplers.student_mixture import StudentMixture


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
