"""Many gamma variables of one shape. `jax.random.gamma` loops over them one by one, which is far slower on a CPU."""

import jax
import jax.numpy as jnp
from jax import lax
from jax.scipy.special import erfinv

from samplers.base import Array

SPARE_SHARE = 16


def gamma_variates(rng_key: Array, shape: Array, count: int) -> Array:
    """`count` independent Gamma(shape, 1) draws, for a shape of at least 1 (Marsaglia and Tsang 2000)."""
    dtype = jnp.result_type(shape)
    d = shape - 1 / 3

    def attempt(index: Array, size: int) -> Array:
        """Candidates, with 0 for those rejected."""
        eps = jnp.finfo(dtype).eps
        uniform = jax.random.uniform(jax.random.fold_in(rng_key, index), (2, size), dtype, eps, 1 - eps)
        x = 2**0.5 * erfinv(2 * uniform[0] - 1)
        v = (1 + x / jnp.sqrt(9 * d)) ** 3
        is_rejected = (v <= 0) | (jnp.log(uniform[1]) >= x**2 / 2 + d * (1 - v + jnp.log(v)))
        return jnp.where(is_rejected, 0.0, d * v)

    def mend(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        """Few are rejected, so a small batch is dealt out to the gaps."""
        index, values = carry
        spares = attempt(index, 1 + count // SPARE_SHARE)
        dealt = spares.at[jnp.cumsum(values == 0) - 1].get(mode="fill", fill_value=0.0)
        return index + 1, jnp.where(values == 0, dealt, values)

    return lax.while_loop(lambda carry: (carry[1] == 0).any(), mend, (1, attempt(0, count)))[1]
