"""Share work between the cores."""

import collections
import functools
import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import jax

Item = TypeVar("Item")
Result = TypeVar("Result")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
_thread = threading.local()


@functools.cache
def _helpers(process: int) -> ThreadPoolExecutor:
    """Starting a thread takes as long as a small program, so they are kept. A forked process needs its own."""
    return ThreadPoolExecutor(CORES - 1, "garchzoo")


def with_jax_settings(function: Callable[..., Result]) -> Callable[..., Result]:
    """`function` with this thread's precision and device, which JAX does not pass on to another thread."""
    x64, device = jax.enable_x64.value, jax.default_device.value

    def wrapped(*arguments: Any) -> Result:
        with jax.enable_x64(x64), jax.default_device(device):
            return function(*arguments)

    return wrapped


def parallel_map(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Map over the cores. Compiled programs and NumPy release the interpreter's lock, so threads serve.

    The caller works too. A call from inside `function` runs in its own thread alone.
    """
    waiting = collections.deque(enumerate(items))
    if len(waiting) < 2 or CORES == 1 or getattr(_thread, "is_working", False):
        return [function(item) for _, item in waiting]
    results: list[Any] = [None] * len(waiting)

    @with_jax_settings
    def work() -> None:
        _thread.is_working = True
        try:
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
