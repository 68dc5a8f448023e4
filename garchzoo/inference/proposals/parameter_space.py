"""Propose and weigh the parameters themselves, in their own units and the order of `names`, as the papers do."""

import math

import jax
import numpy as np

from garchzoo.inference.target import Target, by_name, evaluation_bytes
from garchzoo.runtime import Program
from garchzoo.runtime.arrays import Array
from garchzoo.runtime.run import Run
from samplers.adaptive_imh import Batch
from samplers.student_mixture import StudentMixture

# Work is done in batches of one size, so that one compiled program serves a run of any length.
BATCH = 1024


def log_joint(target: Target, vector: Array) -> Array:
    """The log density of a vector of parameters, in the form that is fastest under `vmap`."""
    return target.fast_log_joint(by_name(target, vector))


def lone_log_joint(target: Target, vector: Array) -> Array:
    """The same, in the form that is fastest for one vector."""
    return target.fast_log_joint(by_name(target, vector), alone=True)


@Program
def propose(key: Array, proposal: StudentMixture) -> tuple[Array, Array]:
    """A batch of draws of the `proposal`, and its log density at each."""
    points = proposal.sample(key, BATCH)
    return points, proposal.log_density(points)


_log_joints = Program(jax.vmap(log_joint, (None, 0)))


def weigh(target: Target, laws: list[StudentMixture], count: int, run: Run) -> Batch:
    """`count` independent weighted draws of each proposal, as arrays of the shape (proposal, count, ...)."""
    target, calls = jax.device_put(target), math.ceil(count / BATCH)
    # Two programs, so that proposals of any degrees of freedom share the compiled likelihood.
    drawn, log_q = zip(*run.map(propose, [(key, law) for law in laws for key in run.keys(calls)]), strict=True)
    log_p = run.map(_log_joints, [(target, piece) for piece in drawn], BATCH * evaluation_bytes(target))
    shape = len(laws), calls * BATCH
    batch = Batch(np.reshape(drawn, (*shape, -1)), np.reshape(log_p, shape), np.subtract(log_p, log_q).reshape(shape))
    return Batch(*(rows[:, :count] for rows in batch))
