"""What the kernels for nonparametric mixtures are handed, and the sweep over the items that they share.

Items 0, 1, ... fall into clusters, and each cluster has an atom: a vector drawn from a base measure. The
likelihood may tie the items together in any way. Clusters live in a fixed number of slots, in no order.

Examples:
    >>> mixture = NormalMeans(np.array([-9.0, 9.0, 9.5]))
    >>> state = init(Partition(np.zeros(3, int), np.array([[-9.0], [9.0]])), mixture)
    >>> def by_likelihood(noise, old, others, log_likelihoods):
    ...     return pick(noise[0], log_likelihoods)
    >>> state, most = reseat(jax.random.key(0), state, mixture, by_likelihood)
    >>> state.position.labels.tolist()
    [0, 1, 1]
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar, cast

import jax
import jax.numpy as jnp
from jax import lax

from samplers.base import Array, Scalar

__all__ = ["Mixture", "MixtureInfo", "MixtureState", "NormalMeans", "Partition", "init", "pick", "reseat"]

#: (two uniform numbers, the item's slot, the other items' counts, log-likelihoods by slot) -> a slot
Chooser = Callable[[Array, Array, Array, Array], Array]
Cursor = TypeVar("Cursor")
Result = TypeVar("Result")


class Partition(NamedTuple):
    """Each item's slot (`labels`), and the (slot, dimension) `atoms`. An empty slot's atom means nothing."""

    labels: Array
    atoms: Array


class MixtureState(NamedTuple):
    """A partition (`position`), the `counts` of items in its slots, and its `log_likelihood`."""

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


class Mixture(ABC, Generic[Cursor]):
    """A base measure and a likelihood. Make it a pytree to pass it to `jit`.

    A sweep visits the items in order with fixed atoms, and carries a `cursor` of whatever the weights need.
    The defaults suit items that are independent given their atoms.
    """

    #: The number of items. Any further labels are padding.
    size: Array | int

    @abstractmethod
    def draw_atoms(self, rng_key: Array, count: int) -> Array:
        """Return `count` draws of the base measure, made with `rng_key`, in the shape (count, dimension)."""

    @abstractmethod
    def log_base(self, atom: Array) -> Array:
        """Return the base measure's normalised log density at `atom`. It is minus infinity outside the support."""

    @abstractmethod
    def log_likelihood(self, position: Partition) -> Array:
        """Return the log-likelihood of all the items under the partition `position`."""

    @abstractmethod
    def weigh(self, cursor: Cursor, item: Array) -> Array:
        """Return the log-likelihood with `item` in each slot, up to a constant, given the sweep's `cursor`.

        It may leave a part to `confirm`, if what it keeps does not depend on the item's present slot.
        """

    def confirm(self, cursor: Cursor, item: Array, old: Array, new: Array, threshold: Array) -> Array:
        """Return whether the part of the log-likelihood that `weigh` left out changes by more than `threshold`.

        The change is that of moving `item` from the slot `old` to the slot `new`, given the sweep's `cursor`.
        """
        return threshold < 0

    def begin(self, position: Partition) -> Cursor:
        """Return the cursor before the first item of a sweep from `position`. By default it is the atoms."""
        return cast(Cursor, position.atoms)

    def settle(self, cursor: Cursor, item: Array, slot: Array) -> Cursor:
        """Return what `cursor` becomes once `item` has taken its `slot`."""
        return cursor

    def run_sweep(self, loop: Callable[[], Result]) -> Result:
        """Return the result of a sweep's `loop` over the items. Override it to choose how that loop is compiled."""
        return loop()

    def nudge(self, atom: Array, step: Array, choice: Array) -> tuple[Array, Scalar]:
        """Return a proposal near `atom`, and the log Hastings ratio.

        `step` is a random number that is symmetric about 0, and `choice` is uniform between 0 and 1.
        """
        return jnp.asarray(atom).at[(choice * len(atom)).astype(int)].add(step), 0.0


class NormalMeans(Mixture[Array]):
    """The simplest mixture, as a pattern: each of the `values` is N(its atom, 1), and atoms are N(0, 10^2)."""

    def __init__(self, values: Array) -> None:
        self.values, self.size = jnp.asarray(values), len(values)

    def draw_atoms(self, rng_key: Array, count: int) -> Array:
        return 10 * jax.random.normal(rng_key, (count, 1), self.values.dtype)

    def log_base(self, atom: Array) -> Array:
        return jax.scipy.stats.norm.logpdf(atom[0], scale=10)

    def log_likelihood(self, position: Partition) -> Array:
        return -jnp.square(self.values - position.atoms[position.labels, 0]).sum() / 2

    def weigh(self, cursor: Array, item: Array) -> Array:
        return -jnp.square(self.values[item] - cursor[:, 0]) / 2


def init(position: Partition, mixture: Mixture) -> MixtureState:
    """Return the state of `mixture` at the partition `position`."""
    labels, atoms = jnp.asarray(position.labels, jnp.int32), jnp.asarray(position.atoms)
    is_item = jnp.arange(len(labels)) < mixture.size
    counts = jnp.zeros(len(atoms), jnp.int32).at[labels].add(is_item)
    return MixtureState(Partition(labels, atoms), counts, mixture.log_likelihood(Partition(labels, atoms)))


def pick(uniform: Array, log_weights: Array) -> Array:
    """Return an index with probability proportional to exp(`log_weights`), from one `uniform` random number."""
    weights = jnp.exp(log_weights - log_weights.max())

    # One scalar loop is several times quicker on a CPU than the many small operations of `cumsum`.
    def advance(carry: tuple[Array, Array]) -> tuple[Array, Array]:
        return carry[0] + 1, carry[1] - weights[carry[0] + 1]

    start = jnp.int32(-1), uniform * weights.sum()
    return lax.while_loop(lambda carry: (carry[1] >= 0) & (carry[0] < len(weights) - 1), advance, start)[0]


def reseat(rng_key: Array, state: MixtureState, mixture: Mixture, choose: Chooser) -> tuple[MixtureState, Array]:
    """Sweep over the items of `mixture` from `state` with `rng_key`, giving each the slot that `choose` picks.

    `choose` must be reversible for the weights that it is shown. A Metropolis test on the part of the
    likelihood that those weights leave out then makes the move exact.

    Returns:
        The new state, and the largest number of clusters during the sweep.
    """
    before, atoms = state.position
    slots = jnp.arange(len(atoms))
    uniforms = jax.random.uniform(rng_key, (len(before), 3), atoms.dtype)

    def visit(item: Array, carry: tuple[jax.Array, Array, Array, Cursor]) -> tuple[jax.Array, Array, Array, Cursor]:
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
    labels, counts, most, _ = mixture.run_sweep(lambda: lax.fori_loop(0, mixture.size, visit, start))
    position = Partition(labels, atoms)
    return MixtureState(position, counts, mixture.log_likelihood(position)), most
