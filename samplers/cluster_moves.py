"""Metropolis-Hastings moves of whole clusters, and the step that joins them to a sweep over the items.

Examples:
    >>> from samplers.mixture import NormalMeans, init
    >>> from samplers.sticks import Breaking
    >>> mixture, key = NormalMeans(np.array([-9.0, 9.0, 9.5])), jax.random.key(0)
    >>> state, draws = init(Partition(np.zeros(3, int), np.zeros((4, 1))), mixture), mixture.draw_atoms(key, 50)
    >>> state, acceptance = move_atoms(key, state, mixture, draws)
    >>> state, acceptance, is_full = split_and_merge(key, state, mixture, Breaking(0.0, 1.0), draws)
    >>> int(state.counts.sum())
    3
    >>> without_a_sweep = build_step(lambda key, state, mixture, prior: (state, False, 0), 40, 16)
"""

from collections.abc import Callable
from typing import Protocol, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jax.scipy.special import betaln, gammaln, logsumexp

from samplers.base import Array, Scalar
from samplers.mixture import Mixture, MixtureInfo, MixtureState, Partition, pick

__all__ = ["build_step", "move_atoms", "split_and_merge"]

SPREADS = (1.0, 0.3, 0.1, 0.03)


class PartitionPrior(Protocol):
    """A Gibbs-type prior at one number of items n."""

    @property
    def discount(self) -> Scalar:
        """The prior's discount d."""

    def log_odds(self, clusters: Array) -> Array:
        """Return log V(n, k + 1) - log V(n, k) at k = `clusters`."""


Prior = TypeVar("Prior", bound=PartitionPrior)
#: (key, state, mixture, prior) -> (state, whether the slots ran out, how many items were held)
Sweep = Callable[[Array, MixtureState, Mixture, Prior], tuple[MixtureState, Array, Array | int]]
Step = Callable[[Array, MixtureState, Mixture, Prior], tuple[MixtureState, MixtureInfo]]


def build_step(sweep: Sweep[Prior], atom_moves: int, split_merges: int) -> Step[Prior]:
    """Return a kernel (rng_key, state, mixture, prior) -> (state, info).

    It makes `atom_moves` moves of atoms and `split_merges` tries to split or merge, draws new atoms for the empty
    slots, and then runs `sweep` over the items.
    """

    def step(rng_key: Array, state: MixtureState, mixture: Mixture, prior: Prior) -> tuple[MixtureState, MixtureInfo]:
        base_key, atom_key, split_key, sweep_key = jax.random.split(rng_key, 4)
        draws = mixture.draw_atoms(base_key, atom_moves + split_merges + len(state.counts))
        for_atoms, for_splits, for_slots = jnp.split(draws, [atom_moves, atom_moves + split_merges])
        state, atoms_accepted = move_atoms(atom_key, state, mixture, for_atoms)
        state, splits_accepted, was_full = split_and_merge(split_key, state, mixture, prior, for_splits)
        labels, atoms = state.position
        position = Partition(labels, jnp.where(state.counts[:, None] > 0, atoms, for_slots))
        state, is_full, held = sweep(sweep_key, state._replace(position=position), mixture, prior)
        moved = jnp.count_nonzero(state.position.labels != labels)
        moved, held = (jnp.asarray(count, atoms.dtype) / mixture.size for count in (moved, held))
        return state, MixtureInfo(was_full | is_full, moved, held, atoms_accepted, splits_accepted)

    return step


def _metropolis_test(
    uniform: Array, log_ratio: Array, proposed: MixtureState, state: MixtureState, mixture: Mixture
) -> tuple[MixtureState, Array]:
    """Accept or reject a proposed state. `log_ratio` holds all of the ratio but the likelihood."""
    proposed = proposed._replace(log_likelihood=mixture.log_likelihood(proposed.position))
    is_accepted = jnp.log(uniform) < log_ratio + proposed.log_likelihood - state.log_likelihood
    return jax.tree.map(lambda new, old: jnp.where(is_accepted, new, old), proposed, state), is_accepted


def move_atoms(rng_key: Array, state: MixtureState, mixture: Mixture, draws: Array) -> tuple[MixtureState, Array]:
    """Move the atoms of `mixture` from `state` with `rng_key`, once for each of the base measure's `draws`.

    A cluster of m items is picked in proportion to sqrt(m). With probability 0.7 / m the draw is proposed as its atom.
    Otherwise its atom takes a step of 0.1 to 2 times 1 / sqrt(m), so that nothing needs tuning.

    Returns:
        The new state, and the acceptance rate.
    """
    sizes = state.counts.astype(draws.dtype)

    def move(state: MixtureState, randoms: tuple[Array, Array]) -> tuple[MixtureState, Array]:
        draw, (which, kind, reach, step, choice, test) = randoms
        labels, atoms = state.position
        slot = pick(which, jnp.log(sizes) / 2)
        step = 2 * jnp.exp(-3 * reach) * jnp.sqrt(2 / sizes[slot]) * lax.erf_inv(2 * step - 1)
        near, log_hastings = mixture.nudge(atoms[slot], step, choice)
        there, here = jax.vmap(mixture.log_base)(jnp.stack([near, atoms[slot]]))
        is_afresh = kind * sizes[slot] < 0.7
        proposed = state._replace(
            position=Partition(labels, jnp.asarray(atoms).at[slot].set(jnp.where(is_afresh, draw, near)))
        )
        return _metropolis_test(test, jnp.where(is_afresh, 0.0, there - here + log_hastings), proposed, state, mixture)

    state, accepted = lax.scan(move, state, (draws, jax.random.uniform(rng_key, (len(draws), 6), draws.dtype)))
    return state, accepted.mean(dtype=draws.dtype)


def split_and_merge(
    rng_key: Array, state: MixtureState, mixture: Mixture, prior: PartitionPrior, draws: Array
) -> tuple[MixtureState, Array, Array]:
    """Try to split or merge clusters of `state` with `rng_key`, once for each of the base measure's `draws`.

    Two items are picked. If they share a cluster it is split between them, the rest following the first with
    one uniform probability; otherwise their clusters merge. The items' mean atom stays where it was. A split's
    atoms differ by a fraction of the gap between that mean and the draw.

    Returns:
        The new state under `mixture` and `prior`, the acceptance rate, and whether a split found no empty slot.
    """
    items, slots = jnp.arange(len(state.position.labels)), jnp.arange(len(state.counts))

    def move(state: MixtureState, randoms: tuple[Array, jax.Array]) -> tuple[MixtureState, Array]:
        draw, noise = randoms
        (labels, atoms), counts, _ = state
        first, second = (noise[:2] * mixture.size).astype(int)
        is_split = labels[first] == labels[second]
        leaver, keeper = jnp.where(is_split, counts.argmin().astype(labels.dtype), labels[first]), labels[second]
        together = ((labels == labels[first]) | (labels == keeper)) & (items < mixture.size)
        follows = (items == first) | ((noise[5:] < noise[2]) & (items != second))
        leaves = together & jnp.where(is_split, follows, labels == leaver)
        sizes = jnp.stack([leaves.sum(), (together & ~leaves).sum()]).astype(counts.dtype)
        shares = sizes.astype(atoms.dtype) / sizes.sum()

        pair = atoms[jnp.stack([leaver, keeper])]
        whole = jnp.where(is_split, pair[1], shares @ pair)
        gap = jnp.asarray(SPREADS, atoms.dtype)[(noise[3] * len(SPREADS)).astype(int)] * (draw - whole)
        pair = jnp.where(is_split, jnp.stack([whole + shares[1] * gap, whole - shares[0] * gap]), pair)
        log_ratio = _split_ratio(mixture, prior, jnp.count_nonzero(counts) - ~is_split, sizes, whole, pair)

        new_atoms, new_sizes = jnp.where(is_split, pair, whole), jnp.where(is_split, sizes, sizes.sum() * slots[:2])
        changed = jnp.stack([leaver, keeper])
        labels = jnp.where(leaves, jnp.where(is_split, leaver, keeper), labels)
        position = Partition(labels, jnp.asarray(atoms).at[changed].set(new_atoms))
        proposed = state._replace(
            position=position, counts=jnp.asarray(counts).at[changed].set(new_sizes.astype(counts.dtype))
        )
        is_full = is_split & (counts[leaver] > 0)
        log_ratio = jnp.where(is_full | (first == second), -jnp.inf, jnp.where(is_split, log_ratio, -log_ratio))
        state, is_accepted = _metropolis_test(noise[4], log_ratio, proposed, state, mixture)
        return state, jnp.stack([is_accepted, is_full])

    noises = jax.random.uniform(rng_key, (len(draws), 5 + len(items)), draws.dtype)
    state, outcomes = lax.scan(move, state, (draws, noises))
    accepted, full = outcomes.T
    return state, accepted.mean(dtype=draws.dtype), full.any()


def _split_ratio(
    mixture: Mixture, prior: PartitionPrior, clusters: Array, sizes: Array, whole: Array, pair: Array
) -> Array:
    """The log of prior ratio over proposal density, for splitting one of `clusters`. The Jacobian is 1."""
    spreads, sizes = jnp.asarray(SPREADS, whole.dtype), sizes.astype(whole.dtype)
    draws = whole + (pair[0] - pair[1]) / spreads[:, None]
    log_bases = jax.vmap(mixture.log_base)(jnp.concatenate([whole[None], pair, draws]))
    growth = gammaln(jnp.array([sizes[0], sizes[1], sizes.sum(), 1]) - prior.discount)
    log_prior = prior.log_odds(clusters) + growth[:2].sum() - growth[2:].sum() + log_bases[1:3].sum() - log_bases[0]
    log_gap = logsumexp(log_bases[3:] - len(whole) * jnp.log(spreads)) - jnp.log(len(SPREADS))
    return log_prior - log_gap - betaln(sizes[0], sizes[1])
