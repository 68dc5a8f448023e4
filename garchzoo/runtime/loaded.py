"""The compiled programs that a process holds, of which there are only so many.

Each kernel of a program takes three memory maps, and LLVM aborts a process that has used up the 65,530 that Linux
allows. So the programs that have gone unused the longest are dropped, and come back from the store if they are needed.
"""

import collections
import functools
import threading
from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from pathlib import Path

import jax
import numpy as np

MOST_PROGRAMS = 192
MOST_MAPS = 20_000
# So many are kept whatever else has filled the maps, since one job calls about as many in turn.
FEWEST_PROGRAMS = 16
REUSED_BYTES = 12 * 2**20
MAPS = Path("/proc/self/maps")


@dataclass
class _Slot:
    """The place of one program. Threads that need it at the same time wait for the first to make it."""

    program: jax.stages.Compiled | None = None
    lock: threading.RLock = field(default_factory=threading.RLock)


_slots: collections.OrderedDict[Hashable, _Slot] = collections.OrderedDict()
_lock = threading.RLock()


def loaded(key: Hashable, make: Callable[[], jax.stages.Compiled]) -> jax.stages.Compiled:
    """The program with this `key`, which is made if the process does not hold it."""
    with _lock:
        slot = _slots[key] = _slots.pop(key, _Slot())
    with slot.lock:
        if slot.program is None:
            _make_room()
            _reuse_freed_memory()
            slot.program = make()
        return slot.program


def _make_room() -> None:
    with _lock:
        while len(_slots) > MOST_PROGRAMS or (len(_slots) > FEWEST_PROGRAMS and _maps_in_use() > MOST_MAPS):
            for _ in range(len(_slots) // 4):
                _slots.popitem(last=False)


@functools.cache
def _reuse_freed_memory() -> None:
    """Keep Linux's allocator from handing each call's buffers back to the system, only to ask for them again.

    It keeps freed blocks up to the size of the largest that it has seen freed, so it is shown one. That costs nothing,
    as the block is never touched, and it takes a tenth off a fit.
    """
    np.empty(REUSED_BYTES, np.uint8)


def _maps_in_use() -> int:
    return MAPS.read_bytes().count(b"\n") if MAPS.exists() else 0
