"""The weighted Chinese restaurant sampler, for any Gibbs-type prior (Lau and Cripps 2012, section 4).

With the other items in k clusters, an item joins cluster j in proportion to (n_j - d) L(atom j), and opens a new
one in proportion to V(n, k + 1) / V(n, k) times the mean of L under the base measure. The empty slots stand in
for that mean: they hold draws of the base measure and share the new cluster's weight. This is exact for any
number of them, as in algorithm 8 of Neal (2000).

Examples:
    >>> import jax
    >>> from samplers.gibbs_priors import DirichletProcess
    >>> from samplers.mixture import NormalMeans
    >>> mixture = NormalMeans(np.array([-9.0, 9.0, 9.5]))
    >>> state = as_top_level_api(mixture, DirichletProcess()).init(Partition(np.zeros(3, int), np.zeros((8, 1))))
    >>> urn = prepare(DirichletProcess(), size=3, slots=8)
    >>> state, info = jax.jit(lambda key: build_kernel()(key, state, mixture, urn))(jax.random.key(0))
    >>> bool(state.position.labels[0] == state.position.labels[1])
    False
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from samplers.base import Algorithm, Array, Scalar, sampling_algorithm
from samplers.cluster_moves import Step, build_step
from samplers.gibbs_priors import GibbsPrior
from samplers.mixture import Mixture, MixtureInfo, MixtureState, Partition, init, pick, reseat

__all__ = ["Urn", "as_top_level_api", "build_kernel", "init", "prepare"]


class Urn(NamedTuple):
    """A Gibbs-type prior as the kernel reads it: its `discount`, and `table[k]` = log V(n, k + 1) - log V(n, k)."""

    discount: Scalar
    table: Array

    def log_odds(self, clusters: Array) -> Array:
        """Return the log weight of a new cluster, when there are this many `clusters`."""
        return jnp.asarray(self.table)[clusters]


def prepare(prior: GibbsPrior, size: int, slots: int) -> Urn:
    """Return `prior` in the form that the kernel takes, for `size` items and this many `slots`."""
    return Urn(prior.discount, prior.log_odds(size - 1, np.arange(slots + 1)))


def build_kernel(atom_moves: int = 40, split_merges: int = 16) -> Step[Urn]:
    """Return the kernel (rng_key, state, mixture, urn) -> (state, info).

    Before each sweep it makes `atom_moves` moves of atoms, and `split_merges` tries to split or merge clusters.
    """
    return build_step(_sweep, atom_moves, split_merges)


def as_top_level_api(
    mixture: Mixture, prior: GibbsPrior, atom_moves: int = 40, split_merges: int = 16
) -> Algorithm[Partition, MixtureState, MixtureInfo]:
    """Return the algorithm for `mixture` under `prior`. `atom_moves` and `split_merges` go to `build_kernel`.

    A position is a `Partition`, whose atoms set the number of slots.
    """
    kernel = build_kernel(atom_moves, split_merges)
    return sampling_algorithm(
        lambda position: init(position, mixture),
        lambda rng_key, state: kernel(rng_key, state, mixture, prepare(prior, int(mixture.size), len(state.counts))),
    )


def _sweep(rng_key: Array, state: MixtureState, mixture: Mixture, urn: Urn) -> tuple[MixtureState, Array, int]:
    slots, dtype = len(state.counts), state.position.atoms.dtype
    # Looking logs up is quicker than taking them for every item.
    joining = jnp.log(jnp.arange(len(state.position.labels), dtype=dtype) - urn.discount).astype(dtype)
    opening = (urn.table - jnp.log(slots - jnp.arange(slots + 1, dtype=dtype))).astype(dtype)

    def choose(noise: Array, _: Array, others: Array, log_likelihoods: Array) -> Array:
        log_prior = jnp.where(others > 0, joining[others], opening[jnp.count_nonzero(others)])
        return pick(noise[0], log_prior + log_likelihoods)

    state, most = reseat(rng_key, state, mixture, choose)
    return state, most == slots, 0
