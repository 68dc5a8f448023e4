"""Timers and the layout of results."""

import os
import pickle
import platform
import resource
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import jax

from garchzoo.runtime import CORES

Result = TypeVar("Result")


def machine() -> str:
    devices = ", ".join(device.device_kind for device in jax.devices())
    return f"Python {platform.python_version()}, JAX {jax.__version__}, {CORES} cores, devices: {devices}"


def print_machine() -> None:
    print(machine())


def kept(folder: Path, name: str, work: Callable[[], Result]) -> Result:
    """The result of some `work`, which is done only if the `folder` does not hold it yet under this `name`."""
    path = folder / f"{name}.pickle"
    if not path.exists():
        path.write_bytes(pickle.dumps(work()))
    return pickle.loads(path.read_bytes())


def seconds(work: Callable[[], Any]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def typical_seconds(work: Callable[[], Any], repeats: int = 5) -> float:
    """The median time, after one call that compiles."""
    work()
    return statistics.median(seconds(work) for _ in range(repeats))


def gigabytes(usage: Any = None) -> float:
    """The peak memory of this process, or of a finished child."""
    peak = (usage or resource.getrusage(resource.RUSAGE_SELF)).ru_maxrss
    return peak / (1e9 if sys.platform == "darwin" else 1e6)


def run_process(arguments: list[str], **environment: str) -> tuple[float, float]:
    """The seconds and peak gigabytes of a new Python process. Its output is dropped."""
    began = time.perf_counter()
    quiet = [(os.POSIX_SPAWN_OPEN, 1, os.devnull, os.O_WRONLY, 0)]
    inherited = {
        name: value
        for name, value in os.environ.items()
        if "JAX_COMPILATION" not in name and "JAX_PERSISTENT" not in name
    }
    pid = os.posix_spawn(sys.executable, [sys.executable, *arguments], {**inherited, **environment}, file_actions=quiet)
    _, status, usage = os.wait4(pid, 0)
    if status:
        raise RuntimeError(f"{arguments} failed")
    return time.perf_counter() - began, gigabytes(usage)


def print_target(what: str, value: float, target: float, *, at_most: bool = False) -> None:
    met = value <= target if at_most else value >= target
    print(
        f"{what}: {value:.3g} (target: at {'most' if at_most else 'least'} {target:g}) {'met' if met else 'MISSED'}",
        flush=True,
    )
