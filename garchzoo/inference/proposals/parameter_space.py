"""The papers' samplers move the parameters themselves, in their own units, as a vector in the order of `names`."""

import math

import jax
import numpy as np

from garchzoo.arrays import Array
from garchzoo.inference.proposals.weighting import BATCH
from garchzoo.inference.target import Target, by_name
from garchzoo.runtime import Program
from garchzoo.runtime.run import Run
from samplers.adaptive_imh import Batch
from samplers.student_mixture import StudentMixture


def log_joint(posterior: Target, vector: Array) -> Array:
    """For `vmap` over many vectors."""
    return posterior.fast_log_joint(by_name(posterior, vector))


def lone_log_joint(posterior: Target, vector: Array) -> Array:
    """The same for one vector alone."""
    return posterior.fast_log_joint(by_name(posterior, vector), alone=True)


@Program
def _propose(key: Array, proposal: StudentMixture) -> tuple[Array, Array]:
    vectors = proposal.sample(key, BATCH)
    return vectors, proposal.log_density(vectors)


_log_joints = Program(jax.vmap(log_joint, (None, 0)))


def weigh(posterior: Target, laws: list[StudentMixture], count: int, run: Run) -> Batch:
    """`count` independent weighed draws of each proposal, as arrays of the shape (proposal, count, ...)."""
    posterior, calls = jax.device_put(posterior), math.ceil(count / BATCH)
    # Two programs, so that proposals of any degrees of freedom share the compiled likelihood.
    drawn, log_q = zip(*run.map(_propose, [(key, law) for law in laws for key in run.keys(calls)]), strict=True)
    log_p = run.map(_log_joints, [(posterior, piece) for piece in drawn])
    shape = len(laws), calls * BATCH
    batch = Batch(np.reshape(drawn, (*shape, -1)), np.reshape(log_p, shape), np.subtract(log_p, log_q).reshape(shape))
    return Batch(*(rows[:, :count] for rows in batch))
