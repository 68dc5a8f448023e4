"""One run of a sampler: its size, its random keys, and the place where its compiled work is done."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, TypeVar

import jax
import numpy as np
from tqdm import tqdm

from garchzoo.exceptions import InputError, whole_number
from garchzoo.runtime import Keys, devices as hardware, parallel_map
from garchzoo.runtime.batching import batched_map, compute, is_batched
from garchzoo.runtime.checkpoint import Checkpoint
from garchzoo.runtime.devices import Call, devices_of, group_size, local_device, sharded_map
from garchzoo.runtime.placement import on_device
from garchzoo.runtime.threads import Turns, free_cores
from samplers.diagnostics import SUPERCHAINS, are_many_and_short

Item = TypeVar("Item")
Result = TypeVar("Result")

QUIET_SECONDS = 1.0
MAX_DRAWS = 50_000_000
BYTES_PER_DRAW = 300


class Run:
    """What a sampler is asked for, and the means to run compiled programs for it.

    Args:
        chains: The number of chains.
        draws: The draws to keep from each chain.
        seed: The seed of `keys`, the run's stream of random keys.
        thin: One step in this many is kept.
        progress: Whether long stages show a progress bar.
        purpose: A label. Runs with one seed and different purposes have independent streams.
        device: "cpu", "gpu", or None for the default device.
        fills_gpu: Whether the work is large enough to go to a GPU when no device has been asked for.
    """

    def __init__(
        self,
        chains: int,
        draws: int,
        seed: int,
        *,
        thin: int = 1,
        progress: bool = False,
        purpose: str = "",
        device: str | None = None,
        fills_gpu: bool = False,
    ) -> None:
        self.chains = whole_number("chains", chains, 1)
        self.draws = whole_number("draws", draws, 1)
        self.thin = whole_number("thin", thin, 1)
        if (total := self.chains * self.draws) > MAX_DRAWS:
            raise InputError(
                f"{self.chains:,} chains of {self.draws:,} draws would need about {total * BYTES_PER_DRAW / 1e9:,.0f} "
                f"GB of memory, and the limit is {MAX_DRAWS:,} draws in all. Ask for fewer, or thin them."
            )
        self.keys = Keys(seed, purpose)
        self.devices = devices_of(device, fills_gpu=fills_gpu)
        self._compute = compute
        self.checkpoint: Checkpoint | None = None
        self._calls = 0
        self._progress = progress
        self._bar: tqdm | None = None

    @property
    def superchains(self) -> int:
        """In how many groups many short chains should start, as the nested R-hat needs. Other runs have 0."""
        return SUPERCHAINS if are_many_and_short(self.chains, self.draws) else 0

    @property
    def leaders(self) -> np.ndarray:
        """For each chain, the chain whose start it should take."""
        return np.arange(self.chains) % (self.superchains or self.chains)

    @property
    def is_accelerated(self) -> bool:
        """Whether the devices want few, large calls, as GPUs do."""
        return hardware.is_accelerator(self.devices[0])

    @property
    def is_sharded(self) -> bool:
        """Whether `map` joins its calls into one program. Otherwise the cores take them one by one."""
        return group_size(self.devices) > 1

    @property
    def workers(self) -> int:
        """Into how many calls a piece of work should be cut, to keep the cores or devices busy."""
        if is_batched():
            return 1
        return len(self.devices) if self.is_sharded else free_cores()

    @property
    def memory_per_call(self) -> int:
        """The bytes that one of those calls may take on an accelerator."""
        return hardware.memory_budget(local_device(self.devices)) // (hardware.CALLS_PER_GPU if is_batched() else 1)

    @contextmanager
    def on_host(self) -> Iterator[None]:
        """Compute on the CPU if this run is accelerated. That suits checks of the draws, and a few long chains."""
        if not self.is_accelerated or (host := hardware.host_device()) is None:
            yield
            return
        usual, self.devices, self._compute = self.devices, [host], sharded_map  # and so outside any batch of fits
        try:
            with on_device(host):
                yield
        finally:
            self.devices, self._compute = usual, compute

    @contextmanager
    def working(self) -> Iterator[None]:
        """Compute on this run's device, and write any checkpoint at the end, also after an interruption."""
        device = local_device(self.devices)
        is_usual = jax.default_device.value is None and device == jax.local_devices()[0]
        try:
            with on_device(None if is_usual else device):
                yield
        finally:
            if self.checkpoint:
                self.checkpoint.write()

    @contextmanager
    def stage(self, label: str, calls: int) -> Iterator[None]:
        """Show a progress bar with this `label` over the next `calls` calls, if they take long."""
        if not self._progress:
            yield
            return
        layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
        pause = 0.1 if sys.stderr.isatty() else 2.0  # a log file keeps every redraw
        with tqdm(desc=label, total=calls, delay=QUIET_SECONDS, mininterval=pause, bar_format=layout) as self._bar:
            yield
        self._bar = None

    def tick(self) -> None:
        """Count one piece of the present stage as done."""
        if self._bar is not None and self._bar.n < self._bar.total:
            self._bar.update()

    def each(self, label: str, function: Callable[[Item], Result], items: Sequence[Item]) -> list[Result]:
        """Apply a `function` that fits to each of the `items`, with progress under `label`.

        Each core takes one at a time. On a GPU or on several devices, their calls of a program are joined into one.
        """

        def counted(item: Item) -> Result:
            result = function(item)
            self.tick()
            return result

        with self.stage(label, len(items)), self.working():
            if self.is_sharded:
                return batched_map(counted, items, self.devices)
            turns = Turns()
            return parallel_map(lambda item: turns.take(lambda: counted(item)), items)

    def map(self, program: Callable[..., object], calls: Sequence[Call], call_bytes: int = 0) -> list[Any]:
        """Run a jitted `program` on each tuple of arguments in `calls`, across the cores or devices.

        Each result has the structure that the program returns, with NumPy's arrays in place of JAX's. An
        accelerator takes no more calls at once than its memory allows, if each needs `call_bytes`.
        """
        numbered = list(enumerate(calls, self._calls))
        self._calls += len(calls)
        size = group_size(self.devices)
        if size == 1:
            return parallel_map(lambda call: self._run(program, [call])[0], numbered)
        if self.is_accelerated and call_bytes:
            size = min(size, self.workers * max(self.memory_per_call // call_bytes, 1))
        return [result for at in range(0, len(calls), size) for result in self._run(program, numbered[at : at + size])]

    def _run(self, program: Callable[..., object], numbered: list[tuple[int, Call]]) -> list[object]:
        numbers, calls = zip(*numbered, strict=True)
        checkpoint = self.checkpoint
        stored = [leaves for number in numbers if checkpoint and (leaves := checkpoint.take(number))]
        if len(stored) == len(calls):
            structure = jax.tree.structure(jax.eval_shape(lambda: program(*calls[0])))
            results = [jax.tree.unflatten(structure, leaves) for leaves in stored]
        else:
            results = self._compute(program, calls, self.devices)
            if checkpoint:
                for number, result in zip(numbers, results, strict=True):
                    checkpoint.put(number, jax.tree.leaves(result))
        for _ in calls:
            self.tick()
        return results
