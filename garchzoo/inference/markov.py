"""Run Markov kernels: many chains, in compiled segments of a fixed length.

A new number of draws then compiles nothing, progress can be shown, and thinned draws are never stored.
"""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any, Generic, NamedTuple, TypeVar

import jax
import numpy as np
from jax import lax

from garchzoo.arrays import Array
from garchzoo.runtime import CORES, Program
from garchzoo.runtime.run import Run
from samplers.base import largest_batch

Context = TypeVar("Context")
State = TypeVar("State")
Result = TypeVar("Result")

SEGMENT = 50
MAX_BATCH = 128


class Kernel(NamedTuple, Generic[Context, State]):
    """A sampler's functions. `context` is a pytree that all chains share, such as the posterior.

    Attributes:
        init: (key, context, start) -> state.
        step: (key, context, state) -> (state, record). Every leaf of the record is kept for each draw.
        is_serial: Whether a few chains run faster one at a time than vectorised with `vmap`.
        scalar: Whether one chain's step gains little from vector instructions.
        factorises: Whether a step factorises a matrix with a row for each parameter, which limits a batch's size.
    """

    init: Callable[[Array, Context, Array], State]
    step: Callable[[Array, Context, State], tuple[State, object]]
    is_serial: bool = False
    scalar: bool = False
    factorises: bool = False


def _over_chains(function: Callable[[Array, State], Result], keys: Array, rows: State) -> Result:
    """Map over the chains with `vmap`. A single chain is run without it, which keeps its loops and branches cheap."""
    if len(keys) > 1:
        return jax.vmap(function)(keys, rows)
    return jax.tree.map(lambda leaf: leaf[None], function(*jax.tree.map(lambda leaf: leaf[0], (keys, rows))))


@functools.partial(Program, scalar=True, static_argnums=0)
def _init(kernel: Kernel[Context, State], keys: Array, context: Context, starts: Array) -> State:
    return _over_chains(lambda key, start: kernel.init(key, context, start), keys, starts)


def _segment(kernel: Kernel[Context, State], keys: Array, context: Context, states: State) -> tuple[State, object]:
    def chain(key: Array, state: State) -> tuple[State, object]:
        return lax.scan(lambda state, key: kernel.step(key, context, state), state, jax.random.split(key, SEGMENT))

    return _over_chains(chain, keys, states)


_SEGMENTS = {scalar: Program(_segment, scalar=scalar, static_argnums=0) for scalar in (False, True)}


class MarkovChains(Generic[Context, State]):
    """Chains in progress. `starts` has one row for each."""

    def __init__(self, kernel: Kernel[Context, State], context: Context, starts: np.ndarray, run: Run) -> None:
        self.kernel, self.context, self.run = kernel, jax.device_put(context), run
        on_cpu, devices = run.devices[0].platform == "cpu", len(run.devices)
        most = min(MAX_BATCH, largest_batch(starts.shape[1])) if kernel.factorises and on_cpu else MAX_BATCH
        groups = max(CORES if on_cpu and devices == 1 else devices, math.ceil(run.chains / most))
        batch_size = 1 if kernel.is_serial and on_cpu and run.chains <= 16 * CORES else math.ceil(run.chains / groups)
        # The last group is filled up with copies, so that all groups share one compiled program.
        self._groups = np.minimum(np.arange(math.ceil(run.chains / batch_size) * batch_size), run.chains - 1).reshape(
            -1, batch_size
        )
        self._segment = _SEGMENTS[kernel.scalar and batch_size == 1]
        self.states: State = self._map(_init, starts[run.leaders])

    def retune(self, context: Context) -> None:
        """Go on from the present states with another context of the same shapes."""
        self.context = jax.device_put(context)

    def _map(self, program: Callable[..., Result], rows: object) -> Result:
        keys = self.run.keys(self.run.chains)
        calls = [
            (self.kernel, keys[group], self.context, jax.tree.map(operator.itemgetter(group), rows))
            for group in self._groups
        ]
        results = self.run.map(program, calls)
        return jax.tree.map(lambda *pieces: np.concatenate(pieces)[: self.run.chains], *results)

    def advance(self, label: str, draws: int, thin: int = 1, watch: Callable[..., None] | None = None) -> Any:
        """The records of the next `draws * thin` steps, one in every `thin`, with leaves (chain, draw, ...).

        `watch` is called with the records of every segment, before thinning, and may raise to stop the chains.
        """
        segments = math.ceil(draws * thin / SEGMENT)
        pieces = []
        with self.run.stage(label, segments * len(self._groups)):
            for segment in range(segments):
                self.states, records = self._map(self._segment, self.states)
                if watch is not None:
                    watch(records)
                kept = slice((thin - 1 - segment * SEGMENT) % thin, None, thin)
                pieces.append(jax.tree.map(lambda leaf, kept=kept: leaf[:, kept].copy(), records))
        return jax.tree.map(lambda *parts: np.concatenate(parts, axis=1)[:, :draws], *pieces)
