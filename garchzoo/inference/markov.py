"""Run Markov kernels: many chains, in compiled segments of a fixed length.

On a CPU the segments are short. A new number of draws then compiles nothing, and progress can be shown. A GPU takes
all its chains through a whole stage in one segment, if its memory allows, and thins the draws itself.
"""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from garchzoo.inference.target import evaluation_bytes
from garchzoo.runtime import CORES, Program
from garchzoo.runtime.arrays import Array
from garchzoo.runtime.run import Run
from samplers.base import largest_batch

Context = TypeVar("Context")
State = TypeVar("State")
Result = TypeVar("Result")

SEGMENT = 50
MAX_BATCH = 128
GPU_SEGMENT = 100_000
# A chain is taken to need this many times the memory of the context, which holds the series.
WORKING_COPIES = 64


class MarkovKernel(NamedTuple, Generic[Context, State]):
    """A sampler's functions. `context` is a pytree that all chains share, such as the posterior.

    Attributes:
        init: (key, context, start) -> state.
        step: (key, context, state) -> (state, record). Every leaf of the record is kept for each draw.
        is_serial: Whether a few chains run faster one at a time than vectorised with `vmap`.
        scalar: Whether one chain's step gains little from vector instructions.
        factorises: Whether a step factorises a matrix with a row for each parameter, which limits a batch's size.
        evaluations: context -> how many evaluations of the density a chain holds at once. A gradient counts as two.
    """

    init: Callable[..., State]
    step: Callable[[Array, Context, State], tuple[State, object]]
    is_serial: bool = False
    scalar: bool = False
    factorises: bool = False
    evaluations: Callable[[Context], int] = lambda context: 2


def _over_chains(function: Callable[[Array, State], Result], keys: Array, rows: State) -> Result:
    """Map over the chains with `vmap`. A single chain is run without it, which keeps its loops and branches cheap."""
    if len(keys) > 1:
        return jax.vmap(function)(keys, rows)
    return jax.tree.map(lambda leaf: leaf[None], function(*jax.tree.map(lambda leaf: leaf[0], (keys, rows))))


@functools.partial(Program, scalar=True, static_argnums=0)
def _init(kernel: MarkovKernel[Context, State], keys: Array, context: Context, starts: Array) -> State:
    return _over_chains(lambda key, start: kernel.init(key, context, start), keys, starts)


def _segment(
    kernel: MarkovKernel[Context, State], rows: int, thin: int, keys: Array, context: Context, states: State
) -> tuple[State, object]:
    """The states after `rows * thin` steps, and the record of every `thin`-th."""

    def step(state: State, key: Array) -> tuple[State, object]:
        return kernel.step(key, context, state)

    def thinned_step(state: State, key: Array) -> tuple[State, object]:
        blank = jax.tree.map(jnp.zeros_like, jax.eval_shape(step, state, key)[1])
        return lax.fori_loop(0, thin, lambda turn, last: step(last[0], jax.random.fold_in(key, turn)), (state, blank))

    def chain(key: Array, state: State) -> tuple[State, object]:
        return lax.scan(step if thin == 1 else thinned_step, state, jax.random.split(key, rows))

    return _over_chains(chain, keys, states)


_SEGMENTS = {scalar: Program(_segment, scalar=scalar, static_argnums=(0, 1, 2)) for scalar in (False, True)}


def _bytes(tree: object) -> int:
    return sum(8 * math.prod(np.shape(leaf)) for leaf in jax.tree.leaves(tree))


def _batch_size(kernel: MarkovKernel[Context, State], context: Context, dimension: int, run: Run) -> int:
    """How many chains one call takes side by side."""
    if run.is_accelerated:
        parts = jax.tree.leaves(context, lambda part: hasattr(part, "names"))
        chain_bytes = WORKING_COPIES * _bytes(context) + kernel.evaluations(context) * sum(map(evaluation_bytes, parts))
        most = max(run.memory_per_call // chain_bytes, 1)
        return math.ceil(run.chains / max(run.workers, math.ceil(run.chains / most)))
    if kernel.is_serial and run.chains <= 16 * CORES:
        return 1
    most = min(MAX_BATCH, largest_batch(dimension)) if kernel.factorises else MAX_BATCH
    return math.ceil(run.chains / max(len(run.devices) if run.is_sharded else CORES, math.ceil(run.chains / most)))


class MarkovChains(Generic[Context, State]):
    """Chains in progress. `starts` has a row for each. It is their vectors, or a pytree that leads with those."""

    def __init__(self, kernel: MarkovKernel[Context, State], context: Context, starts: object, run: Run) -> None:
        self.kernel, self.context, self.run = kernel, jax.device_put(context), run
        batch_size = _batch_size(kernel, context, jax.tree.leaves(starts)[0].shape[1], run)
        # The last group is filled up with copies, so that all groups share one compiled program.
        self._groups = np.minimum(np.arange(math.ceil(run.chains / batch_size) * batch_size), run.chains - 1).reshape(
            -1, batch_size
        )
        self._segment = _SEGMENTS[kernel.scalar and batch_size == 1]
        self.states: State = self._map(_init, starts)

    def retune(self, context: Context) -> None:
        """Go on from the present states with another context of the same shapes."""
        self.context = jax.device_put(context)

    def _map(self, program: Callable[..., Result], rows: object, *sizes: int) -> Result:
        keys = self.run.keys(self.run.chains)
        calls = [
            (self.kernel, *sizes, keys[group], self.context, jax.tree.map(operator.itemgetter(group), rows))
            for group in self._groups
        ]
        results = self.run.map(program, calls, self.run.memory_per_call)  # a group fills a GPU's memory
        return jax.tree.map(lambda *pieces: np.concatenate(pieces)[: self.run.chains], *results)

    def _segment_for(self, draws: int, thin: int) -> tuple[int, int]:
        """The records in a segment on a GPU, and the steps from one to the next."""
        if thin > GPU_SEGMENT:
            return SEGMENT, 1
        state = jax.tree.map(operator.itemgetter(0), self.states)
        record = jax.eval_shape(self.kernel.step, np.zeros(2, np.uint32), self.context, state)[1]
        most = min(GPU_SEGMENT // thin, self.run.memory_per_call // (self._groups.shape[1] * max(_bytes(record), 1)))
        return math.ceil(draws / math.ceil(draws / max(most, 1))), thin

    def advance(self, label: str, draws: int, thin: int = 1, watch: Callable[..., None] | None = None) -> Any:
        """The records of the next `draws * thin` steps, one in every `thin`, with leaves (chain, draw, ...).

        `watch` is called with the records of every short segment, before thinning, and may raise to stop the chains.
        """
        rows, spacing = self._segment_for(draws, thin) if self.run.is_accelerated and not watch else (SEGMENT, 1)
        thin, pieces = thin // spacing, []
        segments = math.ceil(draws * thin / rows)
        with self.run.stage(label, segments * len(self._groups)):
            for segment in range(segments):
                self.states, records = self._map(self._segment, self.states, rows, spacing)
                if watch is not None:
                    watch(records)
                kept = slice((thin - 1 - segment * rows) % thin, None, thin)
                pieces.append(jax.tree.map(lambda leaf, kept=kept: leaf[:, kept].copy(), records))
        return jax.tree.map(lambda *parts: np.concatenate(parts, axis=1)[:, :draws], *pieces)
