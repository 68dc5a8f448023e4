"""jaxlib shares a large batch of factorisations between XLA's threads, and two such batches at once can deadlock."""

import subprocess
import sys

import jax
import numpy as np
import pytest

from samplers import student_mixture
from tests.fits import ROOT

TWO_AT_ONCE = """
import os
if hasattr(os, "sched_setaffinity"):
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:2])
from concurrent.futures import ThreadPoolExecutor
import jax, numpy as np
from samplers import student_mixture

@jax.jit
def densities(covariances, points):
    mixtures = [student_mixture.around(points[0], covariance) for covariance in covariances]
    return [mixture.log_density(points) for mixture in mixtures]

points = np.random.default_rng(0).normal(size=(256, 40))
with ThreadPoolExecutor(2) as threads:
    assert all(threads.map(lambda _: np.isfinite(densities([np.eye(40)] * 3, points)).all(), range(200)))
"""


@pytest.mark.slow
def test_threads_that_use_a_large_mixture_at_once_all_finish():
    subprocess.run([sys.executable, "-c", TWO_AT_ONCE], check=True, timeout=120, cwd=ROOT)


@pytest.mark.parametrize(("dimension", "is_batched"), [(6, True), (40, False)])
def test_only_small_matrices_are_factorised_in_batches(dimension, is_batched):
    def refitted(points):
        start = student_mixture.around(np.zeros(dimension, "f"), np.eye(dimension, dtype="f"))
        return student_mixture.refit(start, points, np.full(8, 1 / 8, "f"), 1).log_density(points)

    def ranks(jaxpr):
        for equation in jaxpr.eqns:
            if equation.primitive.name in ("cholesky", "triangular_solve"):
                yield equation.invars[0].aval.ndim
            for inner in equation.params.values():
                if hasattr(inner, "eqns"):
                    yield from ranks(inner)

    assert max(ranks(jax.make_jaxpr(refitted)(np.zeros((8, dimension), "f")))) == (3 if is_batched else 2)
