"""The allocation weights, against recomputing the whole likelihood."""

import dataclasses

import jax
import numpy as np
import pytest

import garchzoo as gz
from garchzoo.nonparametric.allocation import GarchMixture, lay_out
from samplers.mixture import Partition, init, pick, reseat
from tests.nonparametric.support import plain_log_densities

ATOMS = np.array([[0.003, 0.01, 0.985], [1.5, 0.3, 0.2], [0.01, 0.05, 0.6], [1e-5, 0.0, 1.02]])
begin, weigh, confirm, settle, log_likelihood = (
    jax.jit(getattr(GarchMixture, name)) for name in ("begin", "weigh", "confirm", "settle", "log_likelihood")
)


@pytest.mark.usefixtures("x64")
@pytest.mark.parametrize(("scale", "power"), [(1.0, 1.0), (1e-4, 1.0), (1e4, 0.3)])
def test_the_weights_and_the_confirmation_make_up_the_exact_likelihood_ratio(scale, power):
    generator, y = np.random.default_rng(0), scale * gz.datasets.load("sp500").to_numpy()[600:900]
    mixture = dataclasses.replace(lay_out(gz.MixtureModel().posterior(y)), power=np.float64(power))
    atoms = ATOMS * [scale**2, 1, 1]
    labels = generator.choice(4, len(mixture.squares), p=[0.9, 0.02, 0.02, 0.06])

    def exact(labels):
        return power * plain_log_densities(y, atoms[labels]).sum()

    assert log_likelihood(mixture, Partition(labels, atoms)) == pytest.approx(exact(labels), rel=1e-12)
    cursor, left_out = begin(mixture, Partition(labels, atoms)), []
    for day in range(len(y)):
        old, new = labels[day], (labels[day] + generator.integers(1, 4)) % 4
        moved, weights = np.where(np.arange(len(labels)) == day, new, labels), weigh(mixture, cursor, day)
        left_out.append(exact(moved) - exact(labels) - float(weights[new] - weights[old]))
        for margin in (-0.3, -1e-8, 1e-8, 0.3):
            assert confirm(mixture, cursor, day, old, new, left_out[-1] + margin) == (margin < 0)
        labels = moved if day % 15 == 0 else labels
        cursor = settle(mixture, cursor, day, labels[day])
    assert np.abs(left_out).max() > 0.3


@pytest.mark.usefixtures("x64")
def test_a_nudge_is_undone_by_the_opposite_step_and_reports_its_jacobian():
    mixture, atom = lay_out(gz.MixtureModel().posterior(gz.datasets.load("sp500"))), ATOMS[2]
    nudge = jax.jit(mixture.nudge)
    slopes = jax.jit(jax.jacfwd(lambda *arguments: mixture.nudge(*arguments)[0]))
    for choice in (0.1, 0.3, 0.5, 0.9):
        for step in (0.02, -0.4):
            near, log_hastings = nudge(atom, step, choice)
            assert not np.allclose(near, atom)
            np.testing.assert_allclose(nudge(near, -step, choice)[0], atom)
            assert np.linalg.slogdet(slopes(atom, step, choice))[1] == pytest.approx(float(log_hastings), abs=1e-12)


@pytest.mark.usefixtures("x64")
def test_a_sweep_compiled_as_one_kernel_is_the_plain_one():
    posterior = gz.MixtureModel().posterior(gz.datasets.load("sp500")[:60])
    plain, fused = (lay_out(posterior, is_fused=is_fused) for is_fused in (False, True))

    @jax.jit
    def sweep(mixture):
        state = init(Partition(np.zeros(64, int), ATOMS), mixture)
        return reseat(jax.random.key(0), state, mixture, lambda noise, old, others, weights: pick(noise[0], weights))[0]

    one, other = sweep(plain), sweep(fused)
    assert len(np.unique(one.position.labels)) > 1
    np.testing.assert_array_equal(one.position.labels, other.position.labels)
    np.testing.assert_allclose(one.log_likelihood, other.log_likelihood, rtol=1e-13)
