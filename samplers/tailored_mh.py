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
from typing import Generic, NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.linalg import cho_solve, solve_triangular

from samplers import triangular
from samplers.base import Algorithm, Array, LogDensity, Tree, as_vector, metropolis_choice, sampling_algorithm

__all__ = ["TailoredInfo", "TailoredState", "as_top_level_api", "build_kernel", "init"]

#: position -> the gradient and the precision matrix of a normal approximation to the target there. The gradient may be
#: a pytree like the position, and the matrix has a row for each coordinate.
Tailor = Callable[[Tree], tuple[Tree | Array, Array]]


class TailoredState(NamedTuple, Generic[Tree]):
    """A chain's `position` and `logdensity`, with the `gradient` and `precision` of the approximation there.

    A block b is proposed from N(position_b + precision_bb^-1 gradient_b, precision_bb^-1).
    """

    position: Tree
    logdensity: Array
    gradient: Array
    precision: Array


class TailoredInfo(NamedTuple):
    """What a sweep did: `is_accepted` says for each block whether it moved."""

    is_accepted: Array


def init(position: Tree, logdensity_fn: LogDensity[Tree], tailor_fn: Tailor[Tree] | None = None) -> TailoredState:
    """Return the state at `position` for the target `logdensity_fn`, which `tailor_fn` approximates.

    By default the approximation has the target's own gradient and curvature.
    """
    gradient, precision = _expansion(position, logdensity_fn) if tailor_fn is None else tailor_fn(position)
    return TailoredState(position, logdensity_fn(position), as_vector(gradient)[0], precision)


def _expansion(position: Tree, logdensity_fn: LogDensity[Tree]) -> tuple[Array, Array]:
    """The gradient and minus the Hessian. Where that is not positive definite, a diagonal above it stands in."""
    vector, rebuild = as_vector(position)
    slope = jax.grad(lambda vector: logdensity_fn(rebuild(vector)))
    curvature = -jax.jacfwd(slope)(vector)
    is_definite = jnp.isfinite(triangular.cholesky(curvature)).all()
    return slope(vector), jnp.where(is_definite, curvature, jnp.diag(jnp.abs(curvature).sum(1)))


def build_kernel(blocks: Sequence[Sequence[int]]) -> Callable[..., tuple[TailoredState, TailoredInfo]]:
    """Return one sweep over `blocks`, each a list of coordinates: (rng_key, state, evaluate, tailor_fn=None).

    It gives the new state and the information. `evaluate` is the log density, and `tailor_fn` is as in `init`. Where
    the two share work, `evaluate(position)` may give the whole state at the position instead.
    """

    def kernel(
        rng_key: Array,
        state: TailoredState,
        evaluate: Callable[[Tree], TailoredState | Array],
        tailor_fn: Tailor[Tree] | None = None,
    ) -> tuple[TailoredState, TailoredInfo]:
        def state_at(position: Tree) -> TailoredState:
            if isinstance(found := evaluate(position), TailoredState):
                return found
            return init(position, cast(LogDensity[Tree], evaluate), tailor_fn)

        start, rebuild = as_vector(state.position)
        noise_key, *accept_keys = jax.random.split(rng_key, 1 + len(blocks))
        noise = jax.random.normal(noise_key, (len(blocks), len(start)), start.dtype)
        accepted = []
        for block, shocks, key in zip(map(np.array, blocks), noise, accept_keys, strict=True):
            vector, (mean, root) = as_vector(state.position)[0], _proposal(state, block)
            values = mean + solve_triangular(root.T, shocks[block])
            proposed = state_at(rebuild(vector.at[block].set(values)))
            forward = _log_normal(values, mean, root)
            backward = _log_normal(vector[block], *_proposal(proposed, block))
            log_ratio = proposed.logdensity - state.logdensity + backward - forward
            state, is_accepted = metropolis_choice(key, log_ratio, proposed, state)
            accepted.append(is_accepted)
        return state, TailoredInfo(jnp.stack(accepted))

    return kernel


def as_top_level_api(
    logdensity_fn: LogDensity[Tree], tailor_fn: Tailor[Tree] | None, blocks: Sequence[Sequence[int]]
) -> Algorithm[Tree, TailoredState, TailoredInfo]:
    """Return the algorithm for `logdensity_fn`, which updates each of the `blocks` of coordinates in turn.

    `tailor_fn(position)` gives the gradient and the precision matrix of a normal approximation to the target there.
    With None they are the target's own gradient and curvature.
    """
    kernel = build_kernel(blocks)
    return sampling_algorithm(
        lambda position: init(position, logdensity_fn, tailor_fn),
        lambda rng_key, state: kernel(rng_key, state, logdensity_fn, tailor_fn),
    )


def _proposal(state: TailoredState, block: np.ndarray) -> tuple[Array, Array]:
    """The mean, and the lower Cholesky factor of the precision."""
    root = jnp.linalg.cholesky(state.precision[np.ix_(block, block)])
    return as_vector(state.position)[0][block] + cho_solve((root, True), state.gradient[block]), root


def _log_normal(x: Array, mean: Array, root: Array) -> Array:
    return jnp.log(jnp.diagonal(root)).sum() - jnp.square((x - mean) @ root).sum() / 2
