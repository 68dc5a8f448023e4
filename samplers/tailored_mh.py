"""Metropolis-Hastings by blocks, each with a normal proposal that is tailored at the current point.

This is the scheme of Nakatsuma (1998) and Ardia (2008). As the proposal q(. | x) depends on x, the reverse
proposal is rebuilt at the proposed point x', which is accepted with probability

    min(1, p(x') q(x | x') / (p(x) q(x' | x))).

A constraint belongs in p, as a log density of -inf.

For a normal target each proposal is the exact conditional law, and is always accepted.

Examples:
    >>> def logdensity(x):
    ...     return -(x**2).sum() / 2
    >>> def tailor(x):
    ...     return -x, jnp.eye(2)
    >>> algorithm = as_top_level_api(logdensity, tailor, blocks=[[0], [1]])
    >>> state, info = jax.jit(algorithm.step)(jax.random.key(0), init(jnp.ones(2), logdensity, tailor))
    >>> info.is_accepted.tolist()
    [True, True]
    >>> joint_kernel = build_kernel([[0, 1]])
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import cho_solve, solve_triangular

from samplers.base import Algorithm, Array, LogDensity, metropolis_choice, sampling_algorithm

__all__ = ["TailoredInfo", "TailoredState", "as_top_level_api", "build_kernel", "init"]

#: position -> the gradient and the precision matrix of a normal approximation to the target there.
Tailor = Callable[[Array], tuple[Array, Array]]


class TailoredState(NamedTuple):
    """A chain's `position` and `logdensity`, with the `gradient` and `precision` of the approximation there.

    A block b is proposed from N(position_b + precision_bb^-1 gradient_b, precision_bb^-1).
    """

    position: Array
    logdensity: Array
    gradient: Array
    precision: Array


class TailoredInfo(NamedTuple):
    """What a sweep did: `is_accepted` says for each block whether it moved."""

    is_accepted: Array


def init(position: Array, logdensity_fn: LogDensity, tailor_fn: Tailor) -> TailoredState:
    """Return the state at `position` for the target `logdensity_fn`, which `tailor_fn` approximates."""
    return TailoredState(position, logdensity_fn(position), *tailor_fn(position))


def build_kernel(blocks: Sequence[Sequence[int]]) -> Callable[..., tuple[TailoredState, TailoredInfo]]:
    """Return one sweep over `blocks`, each a list of coordinates, as (rng_key, state, evaluate) -> (state, info).

    `evaluate(position)` must give the state at a position, as `init` does.
    """

    def kernel(
        rng_key: Array, state: TailoredState, evaluate: Callable[[Array], TailoredState]
    ) -> tuple[TailoredState, TailoredInfo]:
        noise_key, *accept_keys = jax.random.split(rng_key, 1 + len(blocks))
        noise = jax.random.normal(noise_key, (len(blocks), len(state.position)), state.position.dtype)
        accepted = []
        for block, shocks, key in zip(map(np.array, blocks), noise, accept_keys, strict=True):
            mean, root = _proposal(state, block)
            values = mean + solve_triangular(root.T, shocks[block])
            proposed = evaluate(jnp.asarray(state.position).at[block].set(values))
            forward = _log_normal(values, mean, root)
            backward = _log_normal(state.position[block], *_proposal(proposed, block))
            log_ratio = proposed.logdensity - state.logdensity + backward - forward
            state, is_accepted = metropolis_choice(key, log_ratio, proposed, state)
            accepted.append(is_accepted)
        return state, TailoredInfo(jnp.stack(accepted))

    return kernel


def as_top_level_api(
    logdensity_fn: LogDensity, tailor_fn: Tailor, blocks: Sequence[Sequence[int]]
) -> Algorithm[Array, TailoredState, TailoredInfo]:
    """Return the algorithm for `logdensity_fn`, which updates each of the `blocks` of coordinates in turn.

    `tailor_fn(position)` gives the gradient and the precision matrix of a normal approximation to the target there.
    """
    kernel = build_kernel(blocks)

    def evaluate(position: Array) -> TailoredState:
        return init(position, logdensity_fn, tailor_fn)

    return sampling_algorithm(evaluate, lambda rng_key, state: kernel(rng_key, state, evaluate))


def _proposal(state: TailoredState, block: np.ndarray) -> tuple[Array, Array]:
    """The mean, and the lower Cholesky factor of the precision."""
    root = jnp.linalg.cholesky(state.precision[np.ix_(block, block)])
    return state.position[block] + cho_solve((root, True), state.gradient[block]), root


def _log_normal(x: Array, mean: Array, root: Array) -> Array:
    return jnp.log(jnp.diagonal(root)).sum() - jnp.square((x - mean) @ root).sum() / 2
