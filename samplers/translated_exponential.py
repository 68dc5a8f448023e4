"""Exact draws of a log-concave density k on (low, inf), by rejection from the best translated exponential.

The source is low + Exp(rate), an exponential law truncated below. Its scaled density touches k where the two have
the same log slope, and least is rejected when that is at its own mean n = low + 1 / rate (Geweke 1993;
Deschamps 2006). So n solves

    (log k)'(n) + 1 / (n - low) = 0,

and a draw x is accepted with probability exp(log k(x) - log k(n) + rate (x - n)).

Examples:
    >>> algorithm = as_top_level_api(lambda x: -((x - 5) ** 2) / 2, low=2.0)
    >>> state, info = jax.jit(algorithm.step)(jax.random.key(0), init(3.0))
    >>> bool(info.is_accepted), bool(2 < state.position < 10)
    (True, True)
    >>> kernel = build_kernel(batch=256)
"""

from collections.abc import Callable
from typing import Generic, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from samplers.base import Algorithm, Array, LogDensity, Scalar, Tree, as_vector, sampling_algorithm

__all__ = ["RejectionInfo", "RejectionState", "as_top_level_api", "build_kernel", "init"]

SECTIONS = 16
MAX_WIDENINGS = 16


class RejectionState(NamedTuple, Generic[Tree]):
    """The last draw, the `position`. The next draw does not depend on it: it only starts the search for n."""

    position: Tree


class RejectionInfo(NamedTuple):
    """What a step did.

    Attributes:
        is_accepted: False if all the proposals were rejected, so that the position has stayed as it was.
        proposals: How many were tried.
        rate: The rate of the exponential law.
    """

    is_accepted: Array
    proposals: Array
    rate: Array


def init(position: Tree) -> RejectionState:
    """Return the state at `position`, which is one number or a pytree that holds one."""
    if (size := as_vector(position)[0].size) != 1:
        raise ValueError(f"This sampler draws one number, and the position has {size}. Use it for one at a time.")
    return RejectionState(jax.tree.map(jnp.asarray, position))


def build_kernel(batch: int = 64, max_batches: int = 1000) -> Callable[..., tuple[RejectionState, RejectionInfo]]:
    """Return the kernel (rng_key, state, logdensity_fn, low) -> (state, info).

    A narrow density far from its lower end accepts few proposals, so they are tried `batch` at a time. The kernel gives
    up after `max_batches` batches.
    """

    def kernel(
        rng_key: Array, state: RejectionState, logdensity_fn: LogDensity[Tree], low: Scalar
    ) -> tuple[RejectionState, RejectionInfo]:
        (last,), rebuild = as_vector(state.position)

        def log_k(x: Array) -> Array:
            return logdensity_fn(rebuild(jnp.asarray(x)[None]))

        slope, start = jax.grad(log_k), jnp.where(last > low, last - low, 1.0)
        touch = low + _root(lambda gap: slope(low + gap) + 1 / gap, start)
        # The tangent itself, not 1 / (n - low), so that the bound holds however roughly n was found.
        height, rate = log_k(touch), -slope(touch)

        def attempt(carry: tuple[Array, ...]) -> tuple[Array, ...]:
            key = jax.random.fold_in(rng_key, carry[1])
            gaps, thresholds = jax.random.exponential(key, (2, batch), touch.dtype)
            x = low + gaps / rate
            passed = (rate > 0) & (jax.vmap(log_k)(x) - height + rate * (x - touch) > -thresholds)
            first = jnp.argmax(passed)
            return passed.any(), carry[1] + jnp.where(passed.any(), first + 1, batch).astype(jnp.int32), x[first]

        nothing_yet: tuple[Array, ...] = jnp.bool_(False), jnp.int32(0), touch
        is_accepted, proposals, x = lax.while_loop(
            lambda carry: ~carry[0] & (carry[1] < batch * max_batches), attempt, nothing_yet
        )
        return RejectionState(rebuild(jnp.where(is_accepted, x, last)[None])), RejectionInfo(
            is_accepted, proposals, rate
        )

    return kernel


def as_top_level_api(
    logdensity_fn: LogDensity[Tree], low: Scalar, batch: int = 64, max_batches: int = 1000
) -> Algorithm[Tree, RejectionState, RejectionInfo]:
    """Return the algorithm for the concave `logdensity_fn` above `low`.

    `batch` and `max_batches` go to `build_kernel`.
    """
    kernel = build_kernel(batch, max_batches)
    return sampling_algorithm(init, lambda rng_key, state: kernel(rng_key, state, logdensity_fn, low))


def _root(function: Callable[[Array], Array], start: Array) -> Array:
    """A point just above the root of a decreasing function of a positive number.

    The bracket grows from `start` until it holds the root, and is then cut into sections, again and again.
    NaN counts as below the root, since it comes of a gap that is lost in rounding.
    """
    shares = jnp.arange(1, SECTIONS, dtype=start.dtype) / SECTIONS

    def misses(carry: tuple[Array, int]) -> Array:
        below, above = jax.vmap(function)(start * jnp.stack([1 / carry[0], carry[0]]))
        return ((below <= 0) | ~(above <= 0)) & (carry[1] < MAX_WIDENINGS)

    def narrow(_: Array, ends: tuple[Array, Array]) -> tuple[Array, Array]:
        points = ends[0] * (ends[1] / ends[0]) ** shares
        is_below = ~(jax.vmap(function)(points) <= 0)
        return jnp.where(is_below, points, ends[0]).max(), jnp.where(is_below, ends[1], points).min()

    reach, _ = lax.while_loop(misses, lambda carry: (8 * carry[0], carry[1] + 1), (jnp.full_like(start, 2), 0))
    return lax.fori_loop(0, 6, narrow, (start / reach, start * reach))[1]
