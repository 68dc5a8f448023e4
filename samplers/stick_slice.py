"""Walker's (2007) slice sampler for stick-breaking mixtures.

An item on stick z draws a level u ~ Uniform(0, xi_z), and then a stick among those with xi_j > u, in proportion to
L(atom j) w_j / xi_j. The slice sequence is xi_j = min(w_j, ceiling) on the first J sticks (see `sticks`). A
ceiling of 1 gives Walker's own, xi_j = w_j, under which an item of a large cluster seldom sees a small one. The
default, one over the number of items, mixes much faster.

Examples:
    >>> from samplers.gibbs_priors import PoissonDirichlet
    >>> from samplers.mixture import NormalMeans
    >>> sampler = as_top_level_api(NormalMeans(np.array([-9.0, 9.0, 9.5])), PoissonDirichlet())
    >>> sampler.init(Partition(np.array([0, 1, 1]), np.zeros((4, 1)))).counts.tolist()
    [1, 2, 0, 0]
    >>> walkers_own_kernel = build_kernel(ceiling=1.0)
"""

from typing import TypedDict, Unpack

import jax.numpy as jnp

from samplers.base import Algorithm, Array
from samplers.cluster_moves import Step, build_step
from samplers.gibbs_priors import GibbsPrior
from samplers.mixture import Chooser, Mixture, MixtureInfo, MixtureState, Partition, init, pick
from samplers.sticks import Breaking, Sticks, algorithm, build_sweep, prepare

__all__ = ["as_top_level_api", "build_kernel", "init", "prepare"]


class _Options(TypedDict, total=False):
    atom_moves: int
    split_merges: int
    ceiling: float | None


def build_kernel(atom_moves: int = 40, split_merges: int = 16, ceiling: float | None = None) -> Step[Breaking]:
    """Return the kernel (rng_key, state, mixture, breaking) -> (state, info), with this `ceiling` on the slices.

    Before each sweep it makes `atom_moves` moves of atoms, and `split_merges` tries to split or merge clusters.
    """

    def chooser(sticks: Sticks, mixture: Mixture) -> Chooser:
        log_ceiling = jnp.log(jnp.asarray(ceiling or 1 / mixture.size, sticks.log_weights.dtype))
        log_sequence = jnp.where(sticks.is_open, jnp.minimum(sticks.log_weights, log_ceiling), -jnp.inf)
        log_excess = sticks.log_weights - log_sequence

        def choose(noise: Array, old: Array, _: Array, log_likelihoods: Array) -> Array:
            in_slice = log_sequence > log_sequence[old] + jnp.log(noise[0])
            return pick(noise[1], jnp.where(in_slice, log_excess + log_likelihoods, -jnp.inf))

        return choose

    return build_step(build_sweep(chooser), atom_moves, split_merges)


def as_top_level_api(
    mixture: Mixture, prior: GibbsPrior, **options: Unpack[_Options]
) -> Algorithm[Partition, MixtureState, MixtureInfo]:
    """Return the algorithm for `mixture` under `prior`. Any `options` go to `build_kernel`.

    A position is a `Partition`, whose atoms set the number of slots.
    """
    return algorithm(build_kernel(**options), mixture, prior)
