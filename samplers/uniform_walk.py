"""The Metropolis algorithm with uniform steps: x' = x + width (r - 1/2), with r uniform on the unit cube."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax

from samplers.base import Array, LogDensity, metropolis_choice, sampling_algorithm

__all__ = ["WalkInfo", "WalkState", "as_top_level_api", "build_kernel", "init"]


class WalkState(NamedTuple):
    position: Array
    logdensity: Array


class WalkInfo(NamedTuple):
    is_accepted: Array


def init(position: Array, logdensity_fn: LogDensity) -> WalkState:
    return WalkState(position, logdensity_fn(position))


def build_kernel() -> Callable[[Array, WalkState, LogDensity, Array], tuple[WalkState, WalkInfo]]:
    def kernel(rng_key: Array, state: WalkState, logdensity_fn: LogDensity, width: Array) -> tuple[WalkState, WalkInfo]:
        step_key, accept_key = jax.random.split(rng_key)
        r = jax.random.uniform(step_key, state.position.shape, state.position.dtype)
        proposed = init(state.position + width * (r - 0.5), logdensity_fn)
        state, is_accepted = metropolis_choice(accept_key, proposed.logdensity - state.logdensity, proposed, state)
        return state, WalkInfo(is_accepted)

    return kernel


def as_top_level_api(logdensity_fn: LogDensity, width: Array) -> Any:
    """`width` is one number, or one for each coordinate."""
    kernel = build_kernel()
    return sampling_algorithm(
        lambda position: init(position, logdensity_fn),
        lambda rng_key, state: kernel(rng_key, state, logdensity_fn, width),
    )
