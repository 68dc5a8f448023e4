"""The folder in which compiled programs are kept between processes.

An entry is machine code, so the folder must be its user's alone. A store is never worth an error: whatever goes wrong
with it, the program is compiled instead.
"""

import copyreg
import functools
import hashlib
import os
import pickle
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import jax
import numpy as np
from jax.experimental import serialize_executable

from garchzoo.exceptions import InputError
from garchzoo.files.cache import FOLDER_VARIABLE, OFF, usual_folder

LIMIT_VARIABLE = "GARCHZOO_CACHE_MB"
USUAL_LIMIT = "1000"
SUFFIX = ".program"


@dataclass(frozen=True)
class Store:
    """A `folder` with a file for each program, of at `most_bytes` in all. A file begins with its own checksum."""

    folder: Path
    most_bytes: float

    @classmethod
    def open(cls) -> "Store | None":
        """The store that the environment names, or None if that is switched off, cannot be made, or is not private."""
        chosen, limit = os.environ.get(FOLDER_VARIABLE, ""), os.environ.get(LIMIT_VARIABLE) or USUAL_LIMIT
        if chosen.lower() in OFF or not jax.config.values["jax_enable_compilation_cache"]:
            return None
        if not limit.replace(".", "", 1).isdecimal():
            raise InputError(f"{LIMIT_VARIABLE} must be a number of megabytes, such as {USUAL_LIMIT}, not {limit!r}.")
        with suppress(OSError, RuntimeError):
            parent = Path(chosen).expanduser() if chosen else usual_folder()
            parent.mkdir(0o700, parents=True, exist_ok=True)
            (folder := parent / "programs").mkdir(0o700, exist_ok=True)
            if _is_private(folder.stat()):
                return cls(folder, float(limit) * 1e6)
        return None

    def load(self, key: str, device: jax.Device) -> jax.stages.Compiled | None:
        """The program that is kept under this `key`, unless there is none or it is damaged."""
        with suppress(Exception), (path := self.folder / (key + SUFFIX)).open("rb") as file:
            checksum, content = file.read(hashlib.sha256().digest_size), file.read()
            if _is_private(os.fstat(file.fileno())) and checksum == _checksum(key, content):
                _mark_as_used(path)
                code, arguments, results = pickle.loads(content)
                if b"lapack_" in code:
                    _link_lapack()
                return serialize_executable.deserialize_and_load(code, arguments, results, device.client, [device])
        return None

    def save(self, key: str, program: jax.stages.Compiled) -> None:
        """Keep a `program`. Other processes see all of it or none."""
        with suppress(Exception):
            content = pickle.dumps(serialize_executable.serialize(program))
            # NumPyro orders a distribution's numbers anew in each process, so another would misread such a result.
            if len(content) > self.most_bytes or b"numpyro.distributions" in pickle.dumps(program.out_tree):
                return
            with tempfile.NamedTemporaryFile(dir=self.folder, suffix=SUFFIX, delete=False) as file:
                try:
                    file.write(_checksum(key, content) + content)
                    file.close()
                    _mark_as_used(Path(file.name))
                    os.replace(file.name, self.folder / (key + SUFFIX))
                finally:
                    Path(file.name).unlink(missing_ok=True)
            self._make_room()

    def _make_room(self) -> None:
        """Delete the programs that have gone unused the longest, until the rest are within the limit."""
        entries = []
        for path in self.folder.glob(f"*{SUFFIX}"):
            with suppress(FileNotFoundError):  # another process has deleted it
                entries.append(((status := path.stat()).st_mtime_ns, status.st_size, path))
        total = 0
        for _, size, path in sorted(entries, reverse=True):
            if (total := total + size) > self.most_bytes:
                path.unlink(missing_ok=True)


def _mark_as_used(path: Path) -> None:
    """The file system's own clock ticks too slowly to put uses in quick succession in order."""
    with suppress(OSError):
        os.utime(path, ns=(time.time_ns(),) * 2)


@functools.cache
def _link_lapack() -> None:
    """JAX looks up LAPACK's routines when it first lowers a call of one. Until then, a loaded call of one crashes."""
    jax.jit(jax.lax.linalg.cholesky).lower(np.eye(2, dtype=np.float32))


def _usual_layout() -> object:
    return getattr(jax.core.ShapedArray((), np.float32), "layout", None)


# JAX 0.12 knows the usual layout of an array by the identity of one object. A pickle would make a copy of that, and
# a loop would then refuse the results of a loaded program.
if _usual_layout() is not None:
    copyreg.pickle(type(_usual_layout()), lambda _: (_usual_layout, ()))


def _checksum(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key.encode() + content).digest()


def _is_private(status: os.stat_result) -> bool:
    """Whether it is this user's, and nobody else may write to it. On Windows a user's own folders are private."""
    return not hasattr(os, "geteuid") or (status.st_uid == os.geteuid() and not status.st_mode & 0o022)
