"""Run Markov kernels: many chains, in compiled segments of a fixed length.

A new number of draws then compiles nothing, progress can be shown, and thinned draws are never stored.
"""

import functools
import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import lax

from garchzoo.arrays import Array
from garchzoo.runtime import CORES, Program
from garchzoo.runtime.run import Run

SEGMENT = 50
MAX_LANES = 128


class Kernel(NamedTuple):
    """A sampler's functions. `context` is a pytree that all chains share, such as the posterior.

    Attributes:
        init: (key, context, start) -> state.
        step: (key, context, state) -> (state, record). Every leaf of the record is kept for each draw.
        solo: Whether a few chains run faster one at a time than side by side on the vector lanes.
        scalar: Whether one chain's step has little use for those lanes.
    """

    init: Callable[[Array, Any, Any], Any]
    step: Callable[[Array, Any, Any], tuple[Any, Any]]
    solo: bool = False
    scalar: bool = False


def _over_chains(function: Callable[..., Any], *batched: Any) -> Any:
    """`vmap`, except for a single chain, whose loops then stay scalar and its branches real."""
    if len(batched[0]) > 1:
        return jax.vmap(function)(*batched)
    return jax.tree.map(lambda leaf: leaf[None], function(*jax.tree.map(lambda leaf: leaf[0], batched)))


@functools.partial(Program, scalar=True, static_argnums=0)
def _init(kernel: Kernel, keys: Array, context: Any, starts: Any) -> Any:
    return _over_chains(lambda key, start: kernel.init(key, context, start), keys, starts)


def _segment(kernel: Kernel, keys: Array, context: Any, states: Any) -> tuple[Any, Any]:
    def chain(key: Array, state: Any) -> tuple[Any, Any]:
        return lax.scan(lambda state, key: kernel.step(key, context, state), state, jax.random.split(key, SEGMENT))

    return _over_chains(chain, keys, states)


_SEGMENTS = {scalar: Program(_segment, scalar=scalar, static_argnums=0) for scalar in (False, True)}


class MarkovChains:
    """Chains in progress. `starts` has one row for each."""

    def __init__(self, kernel: Kernel, context: Any, starts: Any, run: Run) -> None:
        self.kernel, self.context, self.run = kernel, jax.device_put(context), run
        on_cpu, devices = run.devices[0].platform == "cpu", len(run.devices)
        groups = max(CORES if on_cpu and devices == 1 else devices, math.ceil(run.chains / MAX_LANES))
        lanes = 1 if kernel.solo and on_cpu and run.chains <= 16 * CORES else math.ceil(run.chains / groups)
        # The last group is filled up with copies, so that all groups share one compiled program.
        self._groups = np.minimum(np.arange(math.ceil(run.chains / lanes) * lanes), run.chains - 1).reshape(-1, lanes)
        self._segment = _SEGMENTS[kernel.scalar and lanes == 1]
        self.states = self._map(_init, jax.tree.map(lambda rows: rows[run.leaders], starts))

    def retune(self, context: Any) -> None:
        """Go on from the present states with another context of the same shapes."""
        self.context = jax.device_put(context)

    def _map(self, program: Callable[..., Any], rows: Any) -> Any:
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
