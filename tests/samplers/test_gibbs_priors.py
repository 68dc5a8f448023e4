import numpy as np
import pytest
from scipy import integrate, special

import garchzoo as gz
from tests.nonparametric.support import partitions

PAPER = [gz.DirichletProcess(2.3538), gz.PoissonDirichlet(0.5, 0.6769), gz.GeneralisedGamma(0.5, 1.0)]
EXTREME = [
    gz.DirichletProcess(1e-3),
    gz.PoissonDirichlet(0.0, 50.0),
    gz.PoissonDirichlet(0.9, -0.8),
    gz.GeneralisedGamma(0.01, 100.0),
    gz.GeneralisedGamma(0.01, 0.5),
    gz.GeneralisedGamma(0.99, 1e-6),
    gz.GeneralisedGamma(0.3, 1e4),
]


def test_generalised_gamma_at_the_length_of_a_real_series():
    values = gz.GeneralisedGamma(0.5, 1.0).log_v(1007, [1, 10, 60])
    np.testing.assert_allclose(values, [-5969.894142, -5951.795789, -5809.248508], rtol=0, atol=1e-6)


@pytest.mark.parametrize(("n", "k"), [(2, 1), (7, 3), (30, 30)])
def test_generalised_gamma_against_another_integral(n, k):
    d, b = 0.3, 2.5
    integral = integrate.quad(lambda t: (1 - (b / t) ** (1 / d)) ** (n - 1) * t ** (k - 1) * np.exp(-t), b, np.inf)[0]
    expected = (k - 1) * np.log(d) + b - special.gammaln(n) + np.log(integral)
    assert gz.GeneralisedGamma(d, b).log_v(n, k) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("process", PAPER + EXTREME, ids=repr)
def test_v_starts_at_one_and_obeys_its_recursion(process):
    assert process.log_v(1, 1) == pytest.approx(0, abs=1e-8)
    for n in (1, 5, 64, 128, 20_480):
        k = np.arange(1, min(n, 70) + 1)
        above = np.logaddexp(np.log(n - k * process.discount) + process.log_v(n + 1, k), process.log_v(n + 1, k + 1))
        np.testing.assert_allclose(process.log_v(n, k), above, rtol=0, atol=1e-7)
    assert process.cluster_law(200).sum() == pytest.approx(1, abs=1e-7)


@pytest.mark.parametrize("process", PAPER, ids=repr)
def test_the_urn_the_partition_probability_and_the_cluster_law_agree(process):
    law = np.zeros(7)
    for labels in partitions(6):
        steps = [np.append(*process.urn(np.bincount(labels[:item])))[labels[item]] for item in range(6)]
        probability = np.exp(process.log_partition_probability(np.bincount(labels)))
        assert np.prod(steps) == pytest.approx(probability, rel=1e-9)
        law[labels.max() + 1] += probability
    np.testing.assert_allclose(process.cluster_law(6), law, rtol=1e-9)


def test_the_dirichlet_process_has_its_known_mean_number_of_clusters():
    mean = gz.DirichletProcess(2.0).cluster_law(1007) @ np.arange(1008)
    assert mean == pytest.approx(np.sum(2 / (2 + np.arange(1007))))


def test_matching_variances_gives_the_papers_values():
    dirichlet, poisson, gamma = PAPER
    np.testing.assert_allclose([process.tie_probability for process in PAPER], 0.29817, atol=1e-5)
    assert gz.DirichletProcess.matching(gamma).theta == pytest.approx(dirichlet.theta, abs=1e-4)
    assert gz.PoissonDirichlet.matching(gamma, discount=0.5).theta == pytest.approx(poisson.theta, abs=1e-4)
    assert gz.GeneralisedGamma.matching(dirichlet, discount=0.5).beta == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: gz.DirichletProcess(0), "theta"),
        (lambda: gz.DirichletProcess("2"), "theta"),
        (lambda: gz.DirichletProcess(np.nan), "theta"),
        (lambda: gz.PoissonDirichlet(1.0), "discount"),
        (lambda: gz.PoissonDirichlet(0.5, -0.5), "theta"),
        (lambda: gz.GeneralisedGamma(0.0), "discount"),
        (lambda: gz.GeneralisedGamma(0.5, np.inf), "beta"),
        (lambda: gz.GeneralisedGamma.matching(PAPER[0], discount=0.9), "discount below 0.70"),
        (lambda: gz.DirichletProcess.matching(0.3), "needs a process"),
        (lambda: PAPER[0].cluster_law(0), "at least 1"),
        (lambda: PAPER[0].log_partition_probability([2, 0]), "sizes"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(gz.InputError, match=message):
        make()
