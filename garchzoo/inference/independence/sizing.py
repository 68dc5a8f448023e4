"""The sizes of the program of `program.py` that suit a CPU and a GPU."""

import math

from garchzoo.inference.independence.program import Schedule, Sizes
from garchzoo.inference.target import Target, evaluation_bytes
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


def for_cpu(effort: int, *, needs_much_memory: bool) -> Sizes:
    """The sizes for any run on a CPU."""
    lanes = BULKY_CPU_LANES if needs_much_memory else CPU_LANES
    batches = CPU_STEPS_PER_CALL // lanes
    return Sizes(lanes, batches, CPU_STEPS_PER_CALL, batches, max(effort, CPU_MOST_EFFORT), False)


def gpu_lanes(dimension: int, steps: int, memory: int, target_bytes: int = 0) -> int:
    """A power of two that grows with the `steps`, as far as so many bytes of `memory` allow.

    A round of adaptation takes at least one batch, so a batch is kept to a share of a long run. A lane needs room for
    the proposal's components, and `target_bytes` for the likelihood.
    """
    bytes_per_lane = 8 * (3 * (COMPONENTS + dimension + 1) * (dimension + 1) + 64) + target_bytes
    affordable = 1 << (max(memory // bytes_per_lane, BULKY_CPU_LANES).bit_length() - 1)
    return min(max(1 << ((steps - 1) // 16).bit_length(), FEWEST_GPU_LANES), affordable)


def for_gpu(target: Target, schedule: Schedule, effort: int, memory: int, *, judges: bool) -> Sizes:
    """The sizes for one device's share of the chains, `schedule`. The batch and the kept draws each fit in `memory`."""
    dimension = len(target.names)
    lanes = gpu_lanes(dimension, schedule.steps, memory, evaluation_bytes(target))
    affordable = schedule.thin * memory // (8 * dimension + 8)
    needed = math.ceil(schedule.steps / lanes) + 1  # a share may begin in the middle of a batch
    batches = max(min(needed, min(GPU_STEPS_PER_CALL, affordable) // lanes), 1)
    kept = min(schedule.chains * schedule.draws, batches * lanes // schedule.thin + 1)
    weighed = min(batches, math.ceil(min(schedule.steps, JUDGED) / lanes)) if judges else batches
    return Sizes(lanes, batches, kept, weighed, max(effort, 1), judges)


def for_one_call(schedule: Schedule, effort: int, lanes: int) -> Sizes:
    """The sizes that have room for all of a schedule."""
    batches = math.ceil(schedule.steps / lanes)
    return Sizes(
        lanes, batches, schedule.chains * schedule.draws, min(batches, math.ceil(JUDGED / lanes)), effort, True
    )
