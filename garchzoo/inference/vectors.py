"""The papers' samplers move a vector of the parameters in their own units, in the order of `posterior.names`."""

import math
from dataclasses import replace

import jax
import numpy as np

from garchzoo.inference import proposal as proposals
from garchzoo.inference.pool import draw_pool
from garchzoo.inference.run import Run
from garchzoo.models.parts import Array
from garchzoo.models.posterior import Posterior
from garchzoo.runtime import Program
from samplers.adaptive_imh import Batch
from samplers.student_mixture import StudentMixture

BATCH = 1024
PILOT_SIZE = 2048
EQUAL_AT_THE_TOP = 32


def named(posterior: Posterior, vectors: Array) -> dict[str, Array]:
    """The parameters, from the last axis."""
    return {name: vectors[..., index] for index, name in enumerate(posterior.names)}


def log_joint(posterior: Posterior, vector: Array) -> Array:
    """For `vmap` over many vectors."""
    return posterior.fast_log_joint(named(posterior, vector))


def lone_log_joint(posterior: Posterior, vector: Array) -> Array:
    """The same for one vector. An unrolled block of costly steps is then ruled by launching its many operations."""
    return log_joint(replace(posterior, block=1) if posterior.dynamics.costly else posterior, vector)


def pilot(posterior: Posterior, run: Run) -> np.ndarray:
    """(count, dimension) rough draws of the posterior, to start chains from and to set their scales by.

    They are resampled from the adapted proposal, with the largest weights levelled so that many are distinct.
    """
    batch, params = draw_pool(posterior, proposals.adapt(posterior, run), 2 * PILOT_SIZE, run)
    cap = np.sort(batch.log_weights[np.isfinite(batch.log_weights)])[-EQUAL_AT_THE_TOP:][0]
    weights = np.exp(np.minimum(batch.log_weights - cap, 0.0))
    generator = np.random.default_rng(run.keys())
    picks = generator.choice(len(weights), max(PILOT_SIZE, run.chains), p=weights / weights.sum())
    return np.stack([params[name][picks] for name in posterior.names], axis=-1)


def without_outliers(draws: np.ndarray) -> np.ndarray:
    """The rows that lie in the body of every parameter, so that a long tail does not rule their covariance."""
    distances = np.abs(draws - np.median(draws, axis=0))
    return draws[(distances <= 4 * np.quantile(distances, 0.75, axis=0)).all(1)]


@Program
def _propose(key: Array, proposal: StudentMixture) -> tuple[Array, Array]:
    vectors = proposal.sample(key, BATCH)
    return vectors, proposal.log_density(vectors)


_log_joints = Program(jax.vmap(log_joint, (None, 0)))


def weigh(posterior: Posterior, laws: list[StudentMixture], count: int, run: Run) -> Batch:
    """`count` independent weighed draws of each proposal, as arrays of the shape (proposal, count, ...)."""
    posterior, calls = jax.device_put(posterior), math.ceil(count / BATCH)
    # Two programs, so that proposals of any degrees of freedom share the compiled likelihood.
    drawn, log_q = zip(*run.map(_propose, [(key, law) for law in laws for key in run.keys(calls)]), strict=True)
    log_p = run.map(_log_joints, [(posterior, piece) for piece in drawn])
    shape = len(laws), calls * BATCH
    batch = Batch(np.reshape(drawn, (*shape, -1)), np.reshape(log_p, shape), np.subtract(log_p, log_q).reshape(shape))
    return Batch(*(rows[:, :count] for rows in batch))
