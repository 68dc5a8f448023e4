"""Compile the programs that will be wanted next, while the user is waiting for the compiler anyway."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress

import numpy as np

from garchzoo.runtime.threads import free_cores, with_jax_settings

_thread = threading.local()
# A process that goes through many models seldom follows each one up, so only its first wait is used.
_first_wait = threading.Lock()


@contextmanager
def compiling_ahead(steps: Iterable[Callable[[], object]]) -> Iterator[None]:
    """If this block has to compile, make the `steps` on another core meanwhile. Those not begun by its end are left."""
    is_over = threading.Event()

    @with_jax_settings
    def work() -> None:
        with suppress(Exception), np.errstate(all="ignore"):  # Whoever needs a step that fails will see it fail.
            for step in steps:
                if is_over.is_set():
                    break
                step()

    helper = _thread.helper = threading.Thread(target=work, name="garchzoo compiler")
    try:
        yield
    finally:
        _thread.helper = None
        is_over.set()
        if helper.is_alive():
            helper.join()


def about_to_compile() -> None:
    """Start the steps of the block that this thread is in, if there is one."""
    if getattr(_thread, "helper", None) and free_cores() > 1 and _first_wait.acquire(blocking=False):
        _thread.helper.start()
