"""The Metropolis algorithm with uniform steps: x' = x + width (r - 1/2), with r uniform on the unit cube.

Examples:
    >>> def logdensity(x):
    ...     return -(x**2).sum() / 2
    >>> algorithm = as_top_level_api(logdensity, width=1.0)
    >>> state, info = jax.jit(algorithm.step)(jax.random.key(0), init(jax.numpy.zeros(2), logdensity))
    >>> state, info = build_kernel()(jax.random.key(1), state, logdensity, 1.0)
    >>> bool(abs(state.position).max() <= 1)
    True
"""

from collections.abc import Callable
from typing import NamedTuple

import jax

from samplers.base import Algorithm, Array, LogDensity, Scalar, metropolis_choice, sampling_algorithm

__all__ = ["WalkInfo", "WalkState", "as_top_level_api", "build_kernel", "init"]


class WalkState(NamedTuple):
    """A chain's `position`, and the `logdensity` there."""

    position: Array
    logdensity: Array


class WalkInfo(NamedTuple):
    """What a step did: `is_accepted` says whether the chain moved."""

    is_accepted: Array


def init(position: Array, logdensity_fn: LogDensity) -> WalkState:
    """Return the state at `position` for the target `logdensity_fn`."""
    return WalkState(position, logdensity_fn(position))


def build_kernel() -> Callable[[Array, WalkState, LogDensity, Scalar], tuple[WalkState, WalkInfo]]:
    """Return the kernel (rng_key, state, logdensity_fn, width) -> (state, info)."""

    def kernel(
        rng_key: Array, state: WalkState, logdensity_fn: LogDensity, width: Scalar
    ) -> tuple[WalkState, WalkInfo]:
        step_key, accept_key = jax.random.split(rng_key)
        r = jax.random.uniform(step_key, state.position.shape, state.position.dtype)
        proposed = init(state.position + width * (r - 0.5), logdensity_fn)
        state, is_accepted = metropolis_choice(accept_key, proposed.logdensity - state.logdensity, proposed, state)
        return state, WalkInfo(is_accepted)

    return kernel


def as_top_level_api(logdensity_fn: LogDensity, width: Scalar) -> Algorithm[Array, WalkState, WalkInfo]:
    """Return the algorithm for `logdensity_fn`. The steps' `width` is one number, or one for each coordinate."""
    kernel = build_kernel()
    return sampling_algorithm(
        lambda position: init(position, logdensity_fn),
        lambda rng_key, state: kernel(rng_key, state, logdensity_fn, width),
    )
