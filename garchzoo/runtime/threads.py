"""Share work between the cores."""

import collections
import functools
import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, ParamSpec, TypeVar

import jax

if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController

Item = TypeVar("Item")
Result = TypeVar("Result")
P = ParamSpec("P")

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
#: Whether JAX's default device is one that `placement.entry_point` has set, where the user had set none.
IS_OUR_DEFAULT = ContextVar("is_our_default", default=False)
_thread = threading.local()


@functools.cache
def _workers(process: int) -> ThreadPoolExecutor:
    """The worker threads. They are kept because they are slow to start, and a forked process needs its own."""
    return ThreadPoolExecutor(CORES - 1, "garchzoo")


def with_jax_settings(function: Callable[P, Result]) -> Callable[P, Result]:
    """`function` with this thread's precision, device and kind of key, which JAX does not pass on to another thread."""
    x64, device, keys = jax.enable_x64.value, jax.default_device.value, jax.default_prng_impl.value
    is_our_default = IS_OUR_DEFAULT.get()

    def wrapped(*args: P.args, **kwargs: P.kwargs) -> Result:
        IS_OUR_DEFAULT.set(is_our_default)
        with jax.enable_x64(x64), jax.default_device(device), jax.default_prng_impl(keys):
            return function(*args, **kwargs)

    return wrapped


def free_cores() -> int:
    """How many cores `parallel_map` would use from this thread."""
    return 1 if getattr(_thread, "is_working", False) else CORES


def parallel_map(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """Apply `function` to `items` on all the cores, and return the results in order.

    Threads are enough, because compiled programs and NumPy release the interpreter's lock. The calling thread works
    too. A nested call runs in its own thread alone.
    """
    waiting = collections.deque(enumerate(items))
    if len(waiting) < 2 or free_cores() == 1:
        return [function(item) for _, item in waiting]
    count = len(waiting)
    results: dict[int, Result] = {}

    @with_jax_settings
    def work() -> None:
        _thread.is_working = True
        try:
            while job := _next(waiting):
                results[job[0]] = function(job[1])
        finally:
            _thread.is_working = False
            waiting.clear()  # after an error, the other threads stop too

    workers = [_workers(os.getpid()).submit(work) for _ in range(min(CORES, count) - 1)]
    try:
        work()
    finally:
        for worker in workers:
            if not worker.cancel():
                worker.result()
    return [results[index] for index in range(count)]


def algebra_map(function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
    """`parallel_map` for NumPy's linear algebra, whose own threads would otherwise fight these for the cores."""
    with _native_threads().limit(limits=1, user_api="blas"):
        return parallel_map(function, items)


@functools.cache
def _native_threads() -> "ThreadpoolController":
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


class Turns:
    """Threads that take turns to run Python, each while the others wait for compiled programs.

    NumPy lets go of the interpreter's lock at every small operation. Threads that all run Python then spend half their
    time handing it to each other.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()

    def take(self, work: Callable[[], Result]) -> Result:
        """Do the `work` in this thread's turns."""
        with self._lock:
            _thread.turn = self._lock
            try:
                return work()
            finally:
                _thread.turn = None


@contextmanager
def out_of_turn() -> Iterator[None]:
    """If this thread is taking turns, let another have one meanwhile."""
    if (turn := getattr(_thread, "turn", None)) is None:
        yield
        return
    turn.release()
    try:
        yield
    finally:
        turn.acquire()


def _next(waiting: collections.deque[Item]) -> Item | None:
    try:
        return waiting.popleft()
    except IndexError:
        return None
