"""The sizes of the program of `program.py` that suit a CPU and a GPU."""

import math

from garchzoo.inference.proposals.program import Layout, Plan
from samplers.student_mixture import COMPONENTS

# On a CPU a batch should stay in the cache, and one compiled program serves every size of run.
CPU_LANES = 256
BULKY_CPU_LANES = 32
CPU_STEPS_PER_CALL = 2**15
CPU_MOST_EFFORT = 16
FEWEST_GPU_LANES = 8192
# A longer run is cut into calls, between which it can show its progress and write a checkpoint.
GPU_STEPS_PER_CALL = 2**24
# The Pareto k is that of at most so many weights.
JUDGED = 2**17


def for_cpu(effort: int, *, is_bulky: bool) -> Layout:
    """The layout for any run on a CPU."""
    lanes = BULKY_CPU_LANES if is_bulky else CPU_LANES
    batches = CPU_STEPS_PER_CALL // lanes
    return Layout(lanes, batches, CPU_STEPS_PER_CALL, batches, max(effort, CPU_MOST_EFFORT), False)


def gpu_lanes(dimension: int, steps: int, memory: int) -> int:
    """A power of two that grows with the `steps`, as far as so many bytes of `memory` allow.

    A round of adaptation takes at least one batch, so a batch is kept to a share of a long run.
    """
    bytes_per_lane = 8 * (3 * (COMPONENTS + dimension + 1) * (dimension + 1) + 64)
    affordable = 1 << (max(memory // bytes_per_lane, CPU_LANES).bit_length() - 1)
    return min(max(1 << ((steps - 1) // 16).bit_length(), FEWEST_GPU_LANES), affordable)


def for_gpu(dimension: int, plan: Plan, effort: int, memory: int, *, judges: bool) -> Layout:
    """The layout for one device's share of the chains, `plan`. The batch and the kept draws each fit in `memory`."""
    lanes = gpu_lanes(dimension, plan.steps, memory)
    affordable = plan.thin * memory // (8 * dimension + 8)
    needed = math.ceil(plan.steps / lanes) + 1  # a share may begin in the middle of a batch
    batches = max(min(needed, min(GPU_STEPS_PER_CALL, affordable) // lanes), 1)
    kept = min(plan.chains * plan.draws, batches * lanes // plan.thin + 1)
    weighed = min(batches, math.ceil(min(plan.steps, JUDGED) / lanes)) if judges else batches
    return Layout(lanes, batches, kept, weighed, max(effort, 1), judges)


def for_one_call(plan: Plan, effort: int, lanes: int) -> Layout:
    """The layout that has room for all of a plan."""
    batches = math.ceil(plan.steps / lanes)
    return Layout(lanes, batches, plan.chains * plan.draws, min(batches, math.ceil(JUDGED / lanes)), effort, True)
