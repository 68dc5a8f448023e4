"""What the kernels for nonparametric mixtures are handed, and the sweep over the items that they share.

Items 0, 1, ... fall into clusters, and each cluster has an atom: a vector drawn from a base measure. The
likelihood may tie the items together in any way. Clusters live in a fixed number of slots, in no order.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from samplers.base import Array

__all__ = ["Mixture", "MixtureInfo", "MixtureState", "Partition", "init", "pick", "reseat"]

#: (two uniform numbers, the item's slot, the other items' counts, log-likelihoods by slot) -> a slot
Chooser = Callable[[Array, Array, Array, Array], Array]


class Partition(NamedTuple):
    """`labels`: each item's slot. `atoms`: (slot, dimension); an empty slot's atom means nothing."""

    labels: Array
    atoms: Array


class MixtureState(NamedTuple):
    position: Partition
    counts: Array
    log_likelihood: Array


class MixtureInfo(NamedTuple):
    """What a step did.

    Attributes:
        is_full: The slots ran out, so the step was not exact. Take it again with more of them.
        moved: The share of items that changed cluster.
        held: The share of items that the step did not try to move.
        atom_acceptance, split_merge_acceptance: The shares of those proposals that were accepted.
    """

    is_full: Array
    moved: Array
    held: Array
    atom_acceptance: Array
    split_merge_acceptance: Array


class Mixture(ABC):
    """A base measure and a likelihood. Make it a pytree to pass it to `jit`.

    A sweep visits the items in order with fixed atoms, and carries a `cursor` of whatever the weights need.
    The defaults suit items that are independent given their atoms.
    """

    #: The number of items. Any further labels are padding.
    size: Array

    @abstractmethod
    def draw_atoms(self, rng_key: Array, count: int) -> Array:
        """(count, dimension) draws of the base measure."""

    @abstractmethod
    def log_base(self, atom: Array) -> Array:
        """The base measure's normalised log density; minus infinity outside its support."""

    @abstractmethod
    def log_likelihood(self, position: Partition) -> Array:
        """Of all the items."""

    @abstractmethod
    def weigh(self, cursor: Any, item: Array) -> Array:
        """The log-likelihood with the item in each slot, up to a constant.

        It may leave a part to `confirm`, if what it keeps does not depend on the item's present slot.
        """

    def confirm(self, cursor: Any, item: Array, old: Array, new: Array, threshold: Array) -> Array:
        """Whether the part that `weigh` left out changes by more than `threshold` when the item moves."""
        return threshold < 0

    def begin(self, position: Partition) -> Any:
        """The cursor before the first item."""
        return position.atoms

    def settle(self, cursor: Any, item: Array, slot: Array) -> Any:
        """The cursor once the item has taken a slot."""
        return cursor

    def nudge(self, atom: Array, step: Array, choice: Array) -> tuple[Array, Array]:
        """An atom near this one, and the log Hastings ratio. `step` is symmetric about 0 and `choice` uniform."""
        return atom.at[(choice * len(atom)).astype(int)].add(step), 0.0


def init(position: Partition, mixture: Mixture) -> MixtureState:
    labels, atoms = jnp.asarray(position.labels, jnp.int32), jnp.asarray(position.atoms)
    is_item = jnp.arange(len(labels)) < mixture.size
    counts = jnp.zeros(len(atoms), jnp.int32).at[labels].add(is_item)
    return MixtureState(Partition(labels, atoms), counts, mixture.log_likelihood(Partition(labels, atoms)))


def pick(uniform: Array, log_weights: Array) -> Array:
    """An index with probability proportional to its weight."""
    weights = jnp.exp(log_weights - log_weights.max())

    # One scalar loop is several times quicker on a CPU than the many small operations of `cumsum`.
    def walk(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        return carry[0] + 1, carry[1] - weights[carry[0] + 1]

    start = jnp.int32(-1), uniform * weights.sum()
    return lax.while_loop(lambda carry: (carry[1] >= 0) & (carry[0] < len(weights) - 1), walk, start)[0]


def reseat(rng_key: Array, state: MixtureState, mixture: Mixture, choose: Chooser) -> tuple[MixtureState, Array]:
    """Give each item in turn the slot that `choose` picks. Also returns the most clusters that there were.

    `choose` must be reversible for the weights that it is shown. A Metropolis test on the part of the
    likelihood that those weights leave out then makes the move exact.
    """
    before, atoms = state.position
    slots = jnp.arange(len(atoms))
    uniforms = jax.random.uniform(rng_key, (len(before), 3), atoms.dtype)

    def visit(item: Array, carry: tuple[Any, ...]) -> tuple[Any, ...]:
        labels, counts, most, cursor = carry
        old, noise = before[item], uniforms[item]
        others = counts - (slots == old)
        log_likelihoods = mixture.weigh(cursor, item)
        log_likelihoods = jnp.where(log_likelihoods < jnp.inf, log_likelihoods, -jnp.inf)
        new = choose(noise[:2], old, others, log_likelihoods)

        def move() -> tuple[Array, Array]:
            is_confirmed = mixture.confirm(cursor, item, old, new, jnp.log(noise[2]))
            clusters = jnp.count_nonzero(others + (slots == new)).astype(most.dtype)
            return jnp.where(is_confirmed & (log_likelihoods[new] > -jnp.inf), new, old), jnp.maximum(most, clusters)

        slot, most = lax.cond(new == old, lambda: (old, most), move)
        return labels.at[item].set(slot), others + (slots == slot), most, mixture.settle(cursor, item, slot)

    start = before, state.counts, jnp.count_nonzero(state.counts), mixture.begin(state.position)
    labels, counts, most, _ = lax.fori_loop(0, mixture.size, visit, start)
    position = Partition(labels, atoms)
    return MixtureState(position, counts, mixture.log_likelihood(position)), most
