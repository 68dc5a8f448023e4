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


def test_a_mixture_calls_no_lapack_routine_and_so_serves_any_batch():
    def refitted(points):
        start = student_mixture.around(np.zeros(6, "f"), np.eye(6, dtype="f"))
        return student_mixture.refit(start, points, np.full(8, 1 / 8, "f"), 1).log_density(points)

    def calls_lapack(function):
        return "lapack" in jax.jit(function).lower(np.eye(8, 6, dtype="f")).as_text()

    assert calls_lapack(jax.numpy.linalg.pinv)
    assert not calls_lapack(refitted)
