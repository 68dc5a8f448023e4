"""Types and steps that the kernels share."""

from collections.abc import Callable
from typing import Protocol, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree

#: An array on the host or on a device. Inside a compiled program it is always JAX's.
Array: TypeAlias = jax.Array | np.ndarray
#: One number.
Scalar: TypeAlias = Array | float
#: An array, or any pytree of arrays, such as a dict of parameters.
Tree = TypeVar("Tree")
#: From a position to its log density, up to a constant.
LogDensity: TypeAlias = Callable[[Tree], Array]

Position = TypeVar("Position", contravariant=True)
State = TypeVar("State")
Info = TypeVar("Info", covariant=True)

# jaxlib splits a batch of factorisations or triangular solves between XLA's threads once it comes to 200,000
# operations, and waits for them. Two such batches at once can occupy all those threads, and then wait for ever.
MAX_BATCH_OPERATIONS = 199_999


class Algorithm(Protocol[Position, State, Info]):
    """The type of a BlackJAX `SamplingAlgorithm`, with the types of its position, state and information."""

    def init(self, position: Position, rng_key: Array | None = None) -> State:
        """Return the state at `position`. No kernel here needs `rng_key` for that."""

    def step(self, rng_key: Array, state: State) -> tuple[State, Info]:
        """Take one step from `state` with `rng_key`, and return the new state and what the step did."""


def sampling_algorithm(
    init: Callable[[Position], State], step: Callable[[Array, State], tuple[State, Info]]
) -> Algorithm[Position, State, Info]:
    """Return BlackJAX's `SamplingAlgorithm` for the functions `init(position)` and `step(rng_key, state)`.

    BlackJAX is imported only now, because importing it starts the JAX backend.

    Examples:
        >>> counter = sampling_algorithm(int, lambda rng_key, state: (state + 1, None))
        >>> counter.step(jax.random.key(0), counter.init(0))
        (1, None)
    """
    from blackjax.base import SamplingAlgorithm

    return SamplingAlgorithm(lambda position, rng_key=None: init(position), step)


def as_vector(position: Tree) -> tuple[jax.Array, Callable[[jax.Array], Tree]]:
    """Return the coordinates of `position`, and the function that turns such a vector back into a position.

    Their order is that of `jax.flatten_util.ravel_pytree`, so a dict's is that of its sorted keys.

    Examples:
        >>> vector, rebuild = as_vector({"b": jnp.zeros(2), "a": 1.0})
        >>> vector.tolist(), float(rebuild(vector + 1)["a"])
        ([1.0, 0.0, 0.0], 2.0)
    """
    return ravel_pytree(position)


def as_rows(positions: object) -> Array:
    """Return the (count, dimension) coordinates of `positions`, a pytree whose arrays have a row for each.

    Examples:
        >>> as_rows({"a": jnp.zeros(5), "b": jnp.zeros((5, 2))}).shape
        (5, 3)
    """
    return jnp.hstack([jnp.reshape(leaf, (len(leaf), -1)) for leaf in jax.tree.leaves(positions)])


def metropolis_choice(rng_key: Array, log_ratio: Scalar, proposed: State, current: State) -> tuple[State, Array]:
    """Choose between the states `proposed` and `current` by a Metropolis test with `rng_key`.

    Returns:
        The chosen state, and whether it is the proposed one. That has probability min(1, exp(`log_ratio`)), and
        0 if the ratio is NaN.

    Examples:
        >>> state, is_accepted = metropolis_choice(jax.random.key(0), 0.5, proposed=2.0, current=1.0)
        >>> float(state), bool(is_accepted)
        (2.0, True)
    """
    is_accepted = jnp.log(jax.random.uniform(rng_key, dtype=jnp.result_type(log_ratio))) < log_ratio
    return jax.tree.map(lambda new, old: jnp.where(is_accepted, new, old), proposed, current), is_accepted


def largest_batch(dimension: int) -> int:
    """Return how many matrices of this `dimension` can be factorised in one call with no risk of deadlock.

    Examples:
        >>> largest_batch(6), largest_batch(25)
        (925, 12)
    """
    return max(MAX_BATCH_OPERATIONS // dimension**3, 1)
