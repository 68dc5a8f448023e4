"""Walker's (2007) slice sampler for stick-breaking mixtures.

An item on stick z draws a level u ~ Uniform(0, xi_z), and then a stick among those with xi_j > u, in proportion to
L(atom j) w_j / xi_j. The slice sequence is xi_j = min(w_j, ceiling) on the first J sticks (see `sticks`). A
ceiling of 1 gives Walker's own, xi_j = w_j, under which an item of a large cluster seldom sees a small one. The
default, one over the number of items, mixes much faster.
"""

from typing import Any

import jax.numpy as jnp

from samplers.base import Array
from samplers.cluster_moves import Step, build_step
from samplers.gibbs_priors import GibbsPrior
from samplers.mixture import Chooser, Mixture, init, pick
from samplers.sticks import Sticks, algorithm, build_sweep, prepare

__all__ = ["as_top_level_api", "build_kernel", "init", "prepare"]


def build_kernel(atom_moves: int = 40, split_merges: int = 16, ceiling: float | None = None) -> Step:
    """A kernel (key, state, mixture, breaking) -> (state, info)."""

    def chooser(sticks: Sticks, mixture: Mixture) -> Chooser:
        log_ceiling = jnp.log(jnp.asarray(ceiling or 1 / mixture.size, sticks.log_weights.dtype))
        log_sequence = jnp.where(sticks.is_open, jnp.minimum(sticks.log_weights, log_ceiling), -jnp.inf)
        log_excess = sticks.log_weights - log_sequence

        def choose(noise: Array, old: Array, _: Array, log_likelihoods: Array) -> Array:
            in_slice = log_sequence > log_sequence[old] + jnp.log(noise[0])
            return pick(noise[1], jnp.where(in_slice, log_excess + log_likelihoods, -jnp.inf))

        return choose

    return build_step(build_sweep(chooser), atom_moves, split_merges)


def as_top_level_api(mixture: Mixture, prior: GibbsPrior, **options: Any) -> Any:
    """A position is a `Partition`, whose atoms set the number of slots. `options` go to `build_kernel`."""
    return algorithm(build_kernel(**options), mixture, prior)
