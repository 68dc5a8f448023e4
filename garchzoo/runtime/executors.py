"""Send work to a user's Dask client or `concurrent.futures` executor."""

import os
from collections.abc import Callable
from concurrent.futures import Executor, ProcessPoolExecutor
from typing import TYPE_CHECKING, TypeAlias, TypeVar, cast

import cloudpickle

from garchzoo.exceptions import InputError
from garchzoo.runtime.placement import entry_point

if TYPE_CHECKING:
    from dask.distributed import Client

Workers: TypeAlias = "Executor | Client"
Result = TypeVar("Result")


def submit(executor: Workers, task: Callable[[], Result]) -> Callable[[], Result]:
    """Start a `task` on a worker, and return a function that waits for it. It may hold a notebook's own classes."""
    _refuse_unusable(executor)
    return cast(Executor, executor).submit(_run_packed, cloudpickle.dumps(task), os.getpid()).result


def _refuse_unusable(executor: object) -> None:
    """A forked process inherits JAX's locks but not the threads that would release them."""
    if not hasattr(executor, "submit"):
        raise InputError(f"executor must be a dask.distributed Client or a concurrent.futures one, not {executor!r}.")
    context = getattr(executor, "_mp_context", None) if isinstance(executor, ProcessPoolExecutor) else None
    if context is not None and context.get_start_method() == "fork":
        raise InputError(
            "This ProcessPoolExecutor starts its workers by fork, after which JAX deadlocks. Use "
            'ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")), under if __name__ == "__main__" '
            "in a script. Or leave out executor, and all the cores of this machine are used."
        )


def _run_packed(packed: bytes, caller: int) -> Result:  # type: ignore[type-var]
    """The task is unpacked in double precision, without which JAX would round the arrays in a prior."""
    if os.getpid() != caller:  # JAX would otherwise take 75% of a GPU's memory for each worker.
        os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    return entry_point(lambda: cloudpickle.loads(packed)())()
