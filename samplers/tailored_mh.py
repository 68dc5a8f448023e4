"""Metropolis-Hastings by blocks, each with a normal proposal that is tailored at the current point.

This is the scheme of Nakatsuma (1998) and Ardia (2008). As the proposal q(. | x) depends on x, the reverse
proposal is rebuilt at the proposed point x', which is accepted with probability

    min(1, p(x') q(x | x') / (p(x) q(x' | x))).

A constraint belongs in p, as a log density of -inf.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import cho_solve, solve_triangular

from samplers.base import Array, LogDensity, metropolis_choice, sampling_algorithm

__all__ = ["TailoredInfo", "TailoredState", "as_top_level_api", "build_kernel", "init"]

#: position -> the gradient and the precision matrix of a normal approximation to the target there.
Tailor = Callable[[Array], tuple[Array, Array]]


class TailoredState(NamedTuple):
    """A block b is proposed from N(position_b + precision_bb^-1 gradient_b, precision_bb^-1)."""

    position: Array
    logdensity: Array
    gradient: Array
    precision: Array


class TailoredInfo(NamedTuple):
    """`is_accepted` has an entry for each block."""

    is_accepted: Array


def init(position: Array, logdensity_fn: LogDensity, tailor_fn: Tailor) -> TailoredState:
    return TailoredState(position, logdensity_fn(position), *tailor_fn(position))


def build_kernel(blocks: Sequence[Sequence[int]]) -> Callable[..., tuple[TailoredState, TailoredInfo]]:
    """One sweep over `blocks`, which list coordinates. `evaluate(position)` gives the state there, as `init` does."""

    def kernel(
        rng_key: Array, state: TailoredState, evaluate: Callable[[Array], TailoredState]
    ) -> tuple[TailoredState, TailoredInfo]:
        noise_key, *accept_keys = jax.random.split(rng_key, 1 + len(blocks))
        noise = jax.random.normal(noise_key, (len(blocks), len(state.position)), state.position.dtype)
        accepted = []
        for block, shocks, key in zip(map(np.array, blocks), noise, accept_keys, strict=True):
            mean, root = _proposal(state, block)
            values = mean + solve_triangular(root.T, shocks[block])
            proposed = evaluate(state.position.at[block].set(values))
            forward = _log_normal(values, mean, root)
            backward = _log_normal(state.position[block], *_proposal(proposed, block))
            log_ratio = proposed.logdensity - state.logdensity + backward - forward
            state, is_accepted = metropolis_choice(key, log_ratio, proposed, state)
            accepted.append(is_accepted)
        return state, TailoredInfo(jnp.stack(accepted))

    return kernel


def as_top_level_api(logdensity_fn: LogDensity, tailor_fn: Tailor, blocks: Sequence[Sequence[int]]) -> Any:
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
