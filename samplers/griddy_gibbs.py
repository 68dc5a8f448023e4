"""The Griddy-Gibbs sampler (Ritter and Tanner 1992; Bauwens and Lubrano 1998).

For each coordinate in turn, the conditional density is evaluated on a grid, integrated by the trapezoid rule and
inverted at a uniform draw. As published, that draw is kept. The chain then has the error of the grid, and never
leaves it.

With `exact=True` the draw x' is only a proposal, accepted with probability min(1, p(x') q(x) / (p(x) q(x'))).
q is the grid's law with a small share of a Cauchy law mixed in, so any grid gives the exact target, mass beyond
its ends included. A poor grid only slows the chain.

Examples:
    >>> def logdensity(x):
    ...     return -(x**2).sum() / 2
    >>> algorithm = as_top_level_api(logdensity, grid.evenly(np.full(2, -5.0), np.full(2, 5.0), 41))
    >>> state, info = jax.jit(algorithm.step)(jax.random.key(0), init(jnp.zeros(2), logdensity))
    >>> [round(float(variance), 1) for variance in info.variance]
    [1.0, 1.0]
    >>> published_kernel = build_kernel(exact=False)
"""

from collections.abc import Callable
from typing import Generic, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from samplers import grid
from samplers.base import Algorithm, Array, LogDensity, Tree, as_vector, sampling_algorithm

__all__ = ["GriddyInfo", "GriddyState", "as_top_level_api", "build_kernel", "init"]

CAUCHY_SHARE = 0.03


class GriddyState(NamedTuple, Generic[Tree]):
    """A chain's `position`, and the `logdensity` there."""

    position: Tree
    logdensity: Array


class GriddyInfo(NamedTuple):
    """What a sweep did, by coordinate. Averages over the sweeps are the Rao-Blackwellised ("conditioned") estimates.

    Attributes:
        is_accepted: Whether the coordinate moved.
        density: The conditional density at the nodes.
        mean, square: The conditional expectations of x and x^2 under the grid's law. After a rejection or a draw
            from the Cauchy law they carry a correction, so that their averages have none of the grid's error.
        variance: The variance of the grid's law.
    """

    is_accepted: Array
    density: Array
    mean: Array
    square: Array
    variance: Array


def init(position: Tree, logdensity_fn: LogDensity[Tree]) -> GriddyState:
    """Return the state at `position` for the target `logdensity_fn`."""
    return GriddyState(position, logdensity_fn(position))


def build_kernel(exact: bool = True) -> Callable[..., tuple[GriddyState, GriddyInfo]]:
    """Return one sweep, (rng_key, state, logdensity_fn, nodes, grid_fn=None) -> (state, info).

    `exact` adds the Metropolis correction. `nodes` has a row for each coordinate, and `grid_fn` may stand in for the
    log density on them.
    """
    cauchy_share = CAUCHY_SHARE if exact else 0.0

    def kernel(
        rng_key: Array,
        state: GriddyState,
        logdensity_fn: LogDensity[Tree],
        nodes: Array,
        grid_fn: LogDensity | None = None,
    ) -> tuple[GriddyState, GriddyInfo]:
        def update(state: GriddyState, inputs: tuple[Array, Array, Array]) -> tuple[GriddyState, GriddyInfo]:
            axis, nodes, (source, level, threshold) = inputs
            vector, rebuild = as_vector(state.position)

            def moved(x: Array) -> Tree:
                return rebuild(jnp.where(axis, x, vector))

            table = grid.tabulate(nodes, jax.vmap(lambda x: (grid_fn or logdensity_fn)(moved(x)))(nodes))
            centre, scale = nodes[len(nodes) // 2], (nodes[-1] - nodes[0]) / 4

            def log_q(x: Array) -> Array:
                cauchy = scale / (jnp.pi * (scale**2 + (x - centre) ** 2))
                return jnp.log((1 - cauchy_share) * table.density(x) + cauchy_share * cauchy)

            on_grid = source >= cauchy_share
            old = jnp.where(axis, vector, 0.0).sum()
            new = jnp.where(on_grid, table.quantile(level), centre + scale * jnp.tan(jnp.pi * (level - 0.5)))
            proposed = init(moved(new), logdensity_fn)
            if exact:
                is_accepted = jnp.log(threshold) < proposed.logdensity - state.logdensity + log_q(old) - log_q(new)
            else:
                is_accepted = jnp.isfinite(proposed.logdensity)
            state = jax.tree.map(lambda a, b: jnp.where(is_accepted, a, b), proposed, state)

            # What is added to the kept value has expectation zero, whatever the grid.
            kept, (mean, variance) = jnp.where(is_accepted, new, old), table.moments()
            first = kept + jnp.where(on_grid, mean - new, 0.0)
            second = kept**2 + jnp.where(on_grid, variance + mean**2 - new**2, 0.0)
            return state, GriddyInfo(is_accepted, table.heights, first, second, variance)

        start, _ = as_vector(state.position)
        dimension, dtype = len(start), start.dtype
        uniforms = jax.random.uniform(rng_key, (dimension, 3), dtype)
        return lax.scan(update, state, (jnp.eye(dimension, dtype=bool), jnp.asarray(nodes, dtype), uniforms))

    return kernel


def as_top_level_api(
    logdensity_fn: LogDensity[Tree], nodes: Array, exact: bool = True
) -> Algorithm[Tree, GriddyState, GriddyInfo]:
    """Return the algorithm for `logdensity_fn`, with the Metropolis correction if `exact` is true.

    The `nodes` have the shape (dimension, points), as `grid.evenly` and `grid.place` return them.
    """
    kernel = build_kernel(exact)
    return sampling_algorithm(
        lambda position: init(position, logdensity_fn),
        lambda rng_key, state: kernel(rng_key, state, logdensity_fn, nodes),
    )
