"""Precision, random keys and threads, with no global setting touched."""

import functools
import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import ParamSpec, TypeVar

import jax
import numpy as np

from garchzoo.exceptions import whole_number

P = ParamSpec("P")
Item = TypeVar("Item")
Result = TypeVar("Result")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
_thread = threading.local()


def float64(function: Callable[P, Result]) -> Callable[P, Result]:
    """Run an entry point with JAX in double precision."""

    @functools.wraps(function)
    def wrapped(*args: P.args, **kwargs: P.kwargs) -> Result:
        with jax.enable_x64(True):
            return function(*args, **kwargs)

    return wrapped


class Keys:
    """A stream of JAX random keys, made on the host so that splitting compiles nothing."""

    def __init__(self, seed: int, purpose: str = "") -> None:
        self._generator = np.random.default_rng([whole_number("seed", seed, 0), *purpose.encode()])

    def __call__(self, *shape: int) -> np.ndarray:
        return self._generator.integers(2**32, size=(*shape, 2), dtype=np.uint32)


def on_device(tree: Item) -> Item:
    """A pytree whose arrays are on the device, so that many calls with it copy nothing."""
    return tree if all(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves(tree)) else jax.device_put(tree)


def parallel_map(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Map over the cores. Compiled programs and NumPy release the interpreter's lock, so threads serve.

    Workers inherit the caller's precision and device, which JAX keeps for each thread.
    A call from inside a worker runs in that worker.
    """
    items = list(items)
    if len(items) < 2 or CORES == 1 or getattr(_thread, "is_worker", False):
        return [function(item) for item in items]
    x64, device = jax.enable_x64.value, jax.default_device.value

    def work(item: Item) -> Result:
        _thread.is_worker = True
        with jax.enable_x64(x64), jax.default_device(device):
            return function(item)

    pool = ThreadPoolExecutor(min(CORES, len(items)))
    try:
        return list(pool.map(work, items))
    finally:
        pool.shutdown(cancel_futures=True)
