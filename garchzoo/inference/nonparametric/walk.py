"""Run chains over partitions in compiled segments, adding slots for clusters whenever they run out."""

import functools
import math
from types import ModuleType
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from garchzoo.inference.nonparametric.weights import GarchMixture, lay_out
from garchzoo.inference.run import Run
from garchzoo.models.nonparametric.particles import count_labels
from garchzoo.models.nonparametric.posterior import MixturePosterior
from garchzoo.models.parts import Array
from samplers.mixture import MixtureInfo, Partition, init

SEGMENT = 50
FEWEST_SLOTS = 64


class Record(NamedTuple):
    """A draw. `info` is that of its last sweep, except that `is_full` covers them all."""

    position: Partition
    log_likelihood: Array
    h_last: Array
    info: MixtureInfo


@functools.partial(jax.jit, static_argnums=0)
def segment(
    algorithm: ModuleType, key: Array, mixture: GarchMixture, prior: Any, starts: Partition, plan: tuple[Array, ...]
) -> Record:
    """SEGMENT rows of records, of which the first `rows` are filled, each after `sweeps` more sweeps.

    `plan` is (rows, sweeps, whether each row begins from its own start). Otherwise all follow on from the first
    start. Chains and populations of particles so share one compiled program.
    """
    rows, sweeps, are_separate = plan
    kernel = algorithm.build_kernel()
    no_info = MixtureInfo(jnp.bool_(False), *jnp.zeros(4))

    def row(index: Array, carry: tuple[Partition, Record]) -> tuple[Partition, Record]:
        def sweep(count: Array, last: tuple[Any, MixtureInfo]) -> tuple[Any, MixtureInfo]:
            state, info = kernel(jax.random.fold_in(key, index * sweeps + count), last[0], mixture, prior)
            return state, info._replace(is_full=info.is_full | last[1].is_full)

        position = jax.tree.map(lambda own, last: jnp.where(are_separate, own[index], last), starts, carry[0])
        state, info = lax.fori_loop(0, sweeps, sweep, (init(position, mixture), no_info))
        record = Record(
            state.position, state.log_likelihood, mixture.variance_path(state.position)[mixture.size - 1], info
        )
        return state.position, jax.tree.map(lambda column, value: column.at[index].set(value), carry[1], record)

    blank = Record(starts, *jnp.zeros((2, SEGMENT)), jax.tree.map(lambda leaf: jnp.full(SEGMENT, leaf), no_info))
    return lax.fori_loop(0, rows, row, (jax.tree.map(lambda leaf: leaf[0], starts), blank))[1]


def by_size(position: Partition, days: int) -> Partition:
    """Rows of partitions without their padding, the largest cluster first, in as few slots as hold them."""
    labels = position.labels[:, :days]
    counts = count_labels(labels, position.atoms.shape[1])
    order = np.argsort(-counts, axis=1, kind="stable")
    slots = int(np.count_nonzero(counts, axis=1).max())
    atoms = np.take_along_axis(position.atoms, order[:, :slots, None], axis=1)
    labels = np.take_along_axis(order.argsort(1), labels, axis=1).astype(np.min_scalar_type(slots - 1))
    return Partition(labels, atoms)


class Mover:
    """Runs `segment` on groups of partitions, and doubles the slots until no sweep lacks one."""

    def __init__(self, algorithm: ModuleType, posterior: MixturePosterior, run: Run) -> None:
        self.algorithm, self.posterior, self.run = algorithm, posterior, run
        self.slots, self.repeats = FEWEST_SLOTS, 0

    def make_room(self, clusters: int, spare: float) -> None:
        """Have at least `spare` slots for each cluster."""
        self.slots = max(FEWEST_SLOTS, 1 << (math.ceil(clusters * spare) - 1).bit_length())

    def move(self, groups: list[Partition], rows: int, sweeps: int, *, exact: bool = True) -> list[Record]:
        """`rows` records for each group: a chain from a group of one partition, or else one record for each.

        The groups are as `by_size` leaves them, and so are the records.
        """
        days = groups[0].labels.shape[1]
        mixture = jax.device_put(lay_out(self.posterior, days))
        while True:
            prior = self.algorithm.prepare(self.posterior.process, days, self.slots)
            calls = [
                (self.algorithm, self.run.keys(), mixture, prior, self._fill(group, mixture), plan)
                for group in groups
                for plan in [(rows, sweeps, len(group.labels) > 1)]
            ]
            records = jax.tree.map(lambda leaf: leaf[:rows].copy(), self.run.map(segment, calls))
            if not (exact and any(record.info.is_full.any() for record in records)):
                return [record._replace(position=by_size(record.position, days)) for record in records]
            self.slots, self.repeats = 2 * self.slots, self.repeats + 1

    def _fill(self, group: Partition, mixture: GarchMixture) -> Partition:
        labels, atoms = np.zeros((SEGMENT, len(mixture.squares)), np.int32), np.ones((SEGMENT, self.slots, 3))
        rows, days = group.labels.shape
        labels[:rows, :days] = group.labels
        atoms[:rows, : group.atoms.shape[1]] = group.atoms[:, : self.slots]
        return Partition(labels, atoms)


def join(records: list[Record]) -> Record:
    """The records' rows one after another, in as many slots as the widest has."""
    width = max(record.position.atoms.shape[1] for record in records)

    def widen(record: Record) -> Record:
        labels, atoms = record.position
        return record._replace(position=Partition(labels, np.pad(atoms, [(0, 0), (0, width - atoms.shape[1]), (0, 0)])))

    return jax.tree.map(lambda *parts: np.concatenate(parts), *map(widen, records))
