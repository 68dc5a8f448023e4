"""Many gamma variables of one shape. `jax.random.gamma` loops over them one by one, which is far slower on a CPU."""

import math

import jax
import jax.numpy as jnp
from jax import lax

from samplers.base import Array, Scalar


def gamma_variates(rng_key: Array, shape: Scalar, count: int) -> Array:
    """Return `count` independent Gamma(`shape`, 1) draws, made with `rng_key`. They are NaN for a shape below 1.

    The method of Marsaglia and Tsang (2000) rejects under 5% of its candidates, so one batch with some to spare
    nearly always holds enough.

    Examples:
        >>> round(float(gamma_variates(jax.random.key(0), 3.0, 1000).mean()))
        3
    """
    dtype, size, d = jnp.result_type(shape), count + count // 16 + 8, shape - 1 / 3

    def attempt(carry: tuple[int, jax.Array]) -> tuple[int, jax.Array]:
        """Fresh candidates, with 0 for those rejected."""
        level, u = jax.random.uniform(jax.random.fold_in(rng_key, carry[0]), (2, size), dtype, jnp.finfo(dtype).eps)
        x = math.sqrt(2) * lax.erf_inv(2 * level - 1)
        v = (1 + x / jnp.sqrt(9 * d)) ** 3
        is_rejected = (v <= 0) | (u >= jnp.exp(x**2 / 2 + d * (1 - v + jnp.log(v))))
        return carry[0] + 1, jnp.where(is_rejected, 0.0, d * v)

    _, values = lax.while_loop(
        lambda carry: (shape >= 1) & ((carry[1] != 0).sum() < count), attempt, (0, jnp.zeros(size, dtype))
    )
    places = jnp.where(values != 0, jnp.cumsum(values != 0) - 1, count)
    return jnp.full(count, jnp.nan, dtype).at[places].set(values, mode="drop")
