"""Precision, random keys, compilation and threads, with no global setting touched."""

import collections
import functools
import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, ParamSpec, TypeVar

import jax
import numpy as np

from garchzoo.exceptions import whole_number

P = ParamSpec("P")
Item = TypeVar("Item")
Result = TypeVar("Result")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
_thread = threading.local()
# Use the widest vector registers, and leave the sharing of the cores to `parallel_map`: XLA would split every
# operation between threads, or hand it to a library, which costs more than it saves on arrays as short as ours.
# A GPU ignores all of this.
CPU_TUNING = {
    "xla_cpu_prefer_vector_width": 512,
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner,dot-library-rewriter",
}


def float64(function: Callable[P, Result]) -> Callable[P, Result]:
    """Run an entry point with JAX in double precision."""

    @functools.wraps(function)
    def wrapped(*args: P.args, **kwargs: P.kwargs) -> Result:
        with jax.enable_x64(True):
            return function(*args, **kwargs)

    return wrapped


class Program:
    """`jax.jit` for work that `parallel_map` shares out. Inside another program, call its `__wrapped__` function."""

    def __init__(self, function: Callable[..., Any], **options: Any) -> None:
        self.__wrapped__ = function
        self._plain = jax.jit(function, **options)
        self._tuned = jax.jit(function, compiler_options=CPU_TUNING, **options)
        self.eval_shape = self._plain.eval_shape

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self._tuned(*arguments)
        except jax.errors.JaxRuntimeError as error:
            if not any(option in str(error) for option in CPU_TUNING):
                raise
            self._tuned = self._plain  # this XLA no longer knows the option
            return self._plain(*arguments)


class Keys:
    """A stream of JAX random keys, made on the host so that splitting compiles nothing."""

    def __init__(self, seed: int, purpose: str = "") -> None:
        self._generator = np.random.default_rng([whole_number("seed", seed, 0), *purpose.encode()])

    def __call__(self, *shape: int) -> np.ndarray:
        return self._generator.integers(2**32, size=(*shape, 2), dtype=np.uint32)


def on_device(tree: Item) -> Item:
    """A pytree whose arrays are on the device, so that many calls with it copy nothing."""
    return tree if all(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(tree)) else jax.device_put(tree)


@functools.cache
def _helpers(process: int) -> ThreadPoolExecutor:
    """Starting a thread takes as long as a small program, so they are kept. A forked process needs its own."""
    return ThreadPoolExecutor(CORES - 1, "garchzoo")


def parallel_map(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Map over the cores. Compiled programs and NumPy release the interpreter's lock, so threads serve.

    The caller works too, and helpers inherit its precision and device, which JAX keeps for each thread.
    A call from inside `function` runs in its own thread alone.
    """
    waiting = collections.deque(enumerate(items))
    if len(waiting) < 2 or CORES == 1 or getattr(_thread, "is_working", False):
        return [function(item) for _, item in waiting]
    results: list[Any] = [None] * len(waiting)
    x64, device = jax.enable_x64.value, jax.default_device.value

    def work() -> None:
        _thread.is_working = True
        try:
            with jax.enable_x64(x64), jax.default_device(device):
                while job := _next(waiting):
                    results[job[0]] = function(job[1])
        finally:
            _thread.is_working = False
            waiting.clear()  # after an error, the other threads stop too

    helpers = [_helpers(os.getpid()).submit(work) for _ in range(min(CORES, len(results)) - 1)]
    try:
        work()
    finally:
        for helper in helpers:
            if not helper.cancel():
                helper.result()
    return results


def _next(waiting: collections.deque[Item]) -> Item | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None
