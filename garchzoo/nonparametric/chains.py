"""Run chains over partitions in compiled segments, adding slots for clusters whenever they run out."""

import dataclasses
import functools
import math
from types import ModuleType
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from garchzoo.nonparametric.allocation import GarchMixture, lay_out
from garchzoo.nonparametric.model import MixturePosterior
from garchzoo.nonparametric.urn import count_labels
from garchzoo.runtime import Program
from garchzoo.runtime.arrays import Array
from garchzoo.runtime.run import Run
from samplers.mixture import MixtureInfo, MixtureState, Partition, init

SEGMENT = 50
FEWEST_SLOTS = 64


class SegmentDraws(NamedTuple):
    """Draws, one in each row. `info` describes a draw's last sweep, but `is_full` is true if any sweep was full."""

    position: Partition
    log_likelihood: Array
    h_last: Array
    info: MixtureInfo


class Segment(NamedTuple):
    """What a segment does: it makes `rows` draws, `sweeps` sweeps apart, draw i at the power `powers[i]`."""

    rows: int
    sweeps: int
    powers: Array


@functools.partial(Program, scalar=True, wide=True, static_argnums=0)
def segment(
    algorithm: ModuleType, key: Array, mixture: GarchMixture, prior: object, start: Partition, plan: Segment
) -> SegmentDraws:
    """Make one chain's next draws. They fill the first `plan.rows` of the result's SEGMENT rows."""
    kernel = algorithm.build_kernel()
    blank = SegmentDraws(start, jnp.zeros(()), jnp.zeros(()), MixtureInfo(jnp.bool_(False), *jnp.zeros(4)))

    def draw(row: Array, carry: tuple[Partition, SegmentDraws]) -> tuple[Partition, SegmentDraws]:
        tempered = dataclasses.replace(mixture, power=jnp.asarray(plan.powers)[row])

        def sweep(count: Array, last: tuple[MixtureState, MixtureInfo]) -> tuple[MixtureState, MixtureInfo]:
            state, info = kernel(jax.random.fold_in(key, row * plan.sweeps + count), last[0], tempered, prior)
            return state, info._replace(is_full=info.is_full | last[1].is_full)

        (position, _, _), info = lax.fori_loop(0, plan.sweeps, sweep, (init(carry[0], tempered), blank.info))
        h = mixture.variance_path(position)
        record = SegmentDraws(position, mixture.path_log_likelihood(h), h[mixture.size - 1], info)
        return position, jax.tree.map(lambda column, value: column.at[row].set(value), carry[1], record)

    table = jax.tree.map(lambda leaf: jnp.zeros((SEGMENT, *jnp.shape(leaf)), jnp.result_type(leaf)), blank)
    return lax.fori_loop(0, plan.rows, draw, (start, table))[1]


class PartitionChains:
    """Chains in progress. In `positions`, the clusters fill the first slots and there is no padding."""

    def __init__(self, algorithm: ModuleType, posterior: MixturePosterior, starts: list[Partition], run: Run) -> None:
        self.algorithm, self.posterior, self.positions, self.run = algorithm, posterior, starts, run
        self.slots, self.repeats = FEWEST_SLOTS, 0
        self._mixture = lay_out(posterior, is_fused=not run.is_sharded)

    def slots_for(self, each: float) -> int:
        """The least power of two that gives every chain's clusters that many slots each."""
        clusters = max(int(position.labels.max()) + 1 for position in self.positions)
        return max(FEWEST_SLOTS, 1 << (math.ceil(each * clusters) - 1).bit_length())

    def advance(self, powers: np.ndarray, sweeps: int, *, exact: bool = True) -> list[SegmentDraws]:
        """Each chain's next draws: one for each of at most SEGMENT powers of the likelihood.

        If they must be `exact` and a sweep lacks a slot, they are all made again with twice the slots.
        """
        rows, days = len(powers), len(self.posterior.y)
        plan = Segment(rows, sweeps, np.resize(np.asarray(powers, float), SEGMENT))
        while True:
            prior = self.algorithm.prepare(self.posterior.process, days, self.slots)
            calls = [
                (self.algorithm, self.run.keys(), self._mixture, prior, self._padded(position), plan)
                for position in self.positions
            ]
            records = jax.tree.map(lambda leaf: leaf[:rows].copy(), self.run.map(segment, calls))
            if not (exact and any(record.info.is_full.any() for record in records)):
                break
            self.slots, self.repeats = 2 * self.slots, self.repeats + 1
        records = [record._replace(position=by_size(record.position, days)) for record in records]
        self.positions = [Partition(record.position.labels[-1], record.position.atoms[-1]) for record in records]
        return records

    def _padded(self, position: Partition) -> Partition:
        labels = np.pad(position.labels.astype(np.int32), (0, len(self._mixture.squares) - len(position.labels)))
        return Partition(labels, np.resize(position.atoms, (self.slots, 3)))


def by_size(position: Partition, days: int) -> Partition:
    """Drop the padding from rows of partitions, number the clusters from the largest, and drop unused slots."""
    labels = np.asarray(position.labels)[:, :days]
    counts = count_labels(labels, position.atoms.shape[1])
    order, slots = np.argsort(-counts, axis=1, kind="stable"), int(np.count_nonzero(counts, axis=1).max())
    labels = np.take_along_axis(order.argsort(1), labels, axis=1).astype(np.min_scalar_type(slots - 1))
    return Partition(labels, np.take_along_axis(position.atoms, order[:, :slots, None], axis=1))


def join(records: list[SegmentDraws]) -> SegmentDraws:
    """The records' rows one after another, in as many slots as the widest has."""
    width = max(record.position.atoms.shape[1] for record in records)

    def widen(record: SegmentDraws) -> SegmentDraws:
        labels, atoms = record.position
        return record._replace(position=Partition(labels, np.pad(atoms, [(0, 0), (0, width - atoms.shape[1]), (0, 0)])))

    return jax.tree.map(lambda *parts: np.concatenate(parts), *map(widen, records))
