"""Types and steps that the kernels share."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

Array = Any  # a JAX or NumPy array, or a float
LogDensity = Callable[[Array], Array]


def sampling_algorithm(init: Callable[[Array], Any], step: Callable[[Array, Any], tuple[Any, Any]]) -> Any:
    """BlackJAX's `SamplingAlgorithm`. BlackJAX is imported late, as importing it starts the JAX backend."""
    from blackjax.base import SamplingAlgorithm

    return SamplingAlgorithm(lambda position, rng_key=None: init(position), step)


def metropolis_choice(rng_key: Array, log_ratio: Array, proposed: Any, current: Any) -> tuple[Any, Array]:
    """Take `proposed` with probability min(1, exp(log_ratio)), and say whether. A ratio of NaN rejects."""
    is_accepted = jnp.log(jax.random.uniform(rng_key, dtype=jnp.result_type(log_ratio))) < log_ratio
    return jax.tree.map(lambda new, old: jnp.where(is_accepted, new, old), proposed, current), is_accepted
