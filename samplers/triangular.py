"""Cholesky factors and their inverses for stacks of small matrices, in plain arithmetic.

LAPACK's routines can deadlock under `vmap` on a CPU (see `base.MAX_BATCH_OPERATIONS`). These serve any batch.

Examples:
    >>> root = cholesky(jnp.array([[4.0, 2.0], [2.0, 2.0]]))
    >>> root.tolist(), invert_lower(root).tolist()
    ([[2.0, 0.0], [1.0, 1.0]], [[0.5, 0.0], [-0.5, 1.0]])
"""

import jax
import jax.numpy as jnp
from jax import lax

from samplers.base import Array


def cholesky(matrices: Array) -> jax.Array:
    """Return the lower Cholesky factors of `matrices`. That of one which is not positive definite is not finite."""
    places = jnp.arange(matrices.shape[-1])

    def eliminate(place: jax.Array, work: jax.Array) -> jax.Array:
        # The columns before `place` are the factor's, and the others are what is left to factorise.
        column = _row(work.mT, place)
        column = jnp.where(places >= place, column, 0) / jnp.sqrt(_row(column[..., None], place))
        rest = work - column[..., :, None] * column[..., None, :]
        return jnp.where(places == place, column[..., :, None], rest)

    return lax.fori_loop(0, len(places), eliminate, jnp.asarray(matrices))


def invert_lower(roots: Array) -> jax.Array:
    """Return the inverses of the lower triangular `roots`, by forward substitution."""
    roots, places = jnp.asarray(roots), jnp.arange(roots.shape[-1])

    def substitute(place: jax.Array, inverse: jax.Array) -> jax.Array:
        column = _row(roots.mT, place)
        row = (_row(inverse, place) / _row(column[..., None], place))[..., None, :]
        return jnp.where(places[:, None] == place, row, inverse - column[..., :, None] * row)

    identity = jnp.broadcast_to(jnp.eye(len(places), dtype=roots.dtype), roots.shape)
    return lax.fori_loop(0, len(places), substitute, identity)


def _row(matrices: jax.Array, place: jax.Array) -> jax.Array:
    return lax.dynamic_index_in_dim(matrices, place, matrices.ndim - 2, keepdims=False)
