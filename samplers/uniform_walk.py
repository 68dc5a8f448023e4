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
from typing import Generic, NamedTuple

import jax
import jax.numpy as jnp

from samplers.base import (
    Algorithm,
    Array,
    LogDensity,
    Scalar,
    Tree,
    as_vector,
    metropolis_choice,
    sampling_algorithm,
)

__all__ = ["WalkInfo", "WalkState", "as_top_level_api", "build_kernel", "init"]


class WalkState(NamedTuple, Generic[Tree]):
    """A chain's `position`, and the `logdensity` there."""

    position: Tree
    logdensity: Array


class WalkInfo(NamedTuple):
    """What a step did: `is_accepted` says whether the chain moved."""

    is_accepted: Array


def init(position: Tree, logdensity_fn: LogDensity[Tree]) -> WalkState:
    """Return the state at `position` for the target `logdensity_fn`."""
    return WalkState(position, logdensity_fn(position))


def build_kernel() -> Callable[[Array, WalkState, LogDensity, Scalar], tuple[WalkState, WalkInfo]]:
    """Return the kernel (rng_key, state, logdensity_fn, width) -> (state, info)."""

    def kernel(
        rng_key: Array, state: WalkState, logdensity_fn: LogDensity[Tree], width: Scalar
    ) -> tuple[WalkState, WalkInfo]:
        step_key, accept_key = jax.random.split(rng_key)
        vector, rebuild = as_vector(state.position)
        if len({jax.tree.structure(width), jax.tree.structure(state.position)}) == 1:
            width = as_vector(jax.tree.map(lambda each, leaf: each + jnp.zeros_like(leaf), width, state.position))[0]
        r = jax.random.uniform(step_key, vector.shape, vector.dtype)
        proposed = init(rebuild(vector + width * (r - 0.5)), logdensity_fn)
        state, is_accepted = metropolis_choice(accept_key, proposed.logdensity - state.logdensity, proposed, state)
        return state, WalkInfo(is_accepted)

    return kernel


def as_top_level_api(logdensity_fn: LogDensity[Tree], width: Scalar) -> Algorithm[Tree, WalkState, WalkInfo]:
    """Return the algorithm for `logdensity_fn`.

    The steps' `width` is one number, a vector with one for each coordinate, or a pytree like a position.
    """
    kernel = build_kernel()
    return sampling_algorithm(
        lambda position: init(position, logdensity_fn),
        lambda rng_key, state: kernel(rng_key, state, logdensity_fn, width),
    )
