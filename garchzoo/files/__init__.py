"""Write files safely: a failed write loses nothing, and a name from a user's data is never run or followed."""

import os
import re
import secrets
import shutil
import signal
import threading
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from types import FrameType
from typing import TYPE_CHECKING

from garchzoo.exceptions import InputError

if TYPE_CHECKING:
    import pandas as pd

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_STOPPING = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)$", re.IGNORECASE)


class WriteError(InputError, OSError):
    """A file could not be written. Any older file of that name is as it was."""


def is_saved_fit(path: str | os.PathLike[str]) -> bool:
    """Whether a file starts with the signature of netCDF-4, the format of saved fits."""
    if not Path(path).is_file():
        return False
    with open(path, "rb") as file:
        return file.read(len(HDF5_SIGNATURE)) == HDF5_SIGNATURE


def check_writable(target: str | os.PathLike[str]) -> Path:
    """Return `target` as a path, or refuse it if no file can be written there."""
    path = Path(target).expanduser()
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file to write.")
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is a device or a pipe. Give the name of a file to write.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}, as the folder {path.parent} does not exist. Make it first.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"Cannot write {path}, as its folder is read-only. Choose another.")
    return path


@contextmanager
def atomic_path(target: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path. Once it is fully written, it replaces `target` and takes its permissions."""
    path = check_writable(target).resolve()
    partial = path.with_name(f".{secrets.token_hex(8)}.partial")
    with _guarded(partial):
        try:
            partial.touch(0o600 if path.exists() else 0o666)  # the old file may be private
            yield partial
            with partial.open("rb+") as file:
                os.fsync(file.fileno())
            if path.exists():
                _copy_permissions(path, partial)
            partial.replace(path)
        except OSError as error:
            outcome = "The old file is unchanged." if os.path.exists(path) else "No file was made."
            raise WriteError(
                f"Cannot write {target}: {error.strerror or error}. {outcome} "
                "Make room for it, or choose another place."
            ) from error
        finally:
            _remove(partial)


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


@contextmanager
def _guarded(partial: Path) -> Iterator[None]:
    """Keep a signal from leaving the file `partial` behind, and from being lost.

    A signal that ends the process removes the file first. One with a handler in Python, as Ctrl-C has, waits for the
    end of the block, unless it comes twice: HDF5 and the garbage collector would drop the handler's exception.
    """
    is_main = threading.current_thread() is threading.main_thread()  # no other thread may set a handler
    before = {number: signal.getsignal(number) for number in _STOPPING * is_main}
    before = {number: handler for number, handler in before.items() if handler not in (None, signal.SIG_IGN)}
    waiting: list[int] = []

    def handle(number: int, frame: FrameType | None) -> None:
        if not callable(handler := before[number]):
            _remove(partial)
            signal.signal(number, signal.SIG_DFL)
            signal.raise_signal(number)
        elif number in waiting:
            handler(number, frame)
        else:
            waiting.append(number)

    try:
        for number in before:
            signal.signal(number, handle)
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        for number in waiting:
            signal.raise_signal(number)


def _copy_permissions(old: Path, new: Path) -> None:
    """Copy the owner, group and mode where possible. Some systems have none, or let only an administrator do it."""
    status = old.stat()
    for owner in (-1, status.st_uid):
        with suppress(OSError, AttributeError):
            os.chown(new, owner, status.st_gid)
    with suppress(OSError):
        shutil.copymode(old, new)


def same_place(first: str | os.PathLike[str], second: str | os.PathLike[str]) -> bool:
    """Whether two paths lead to one file, which need not exist yet."""
    one, other = (os.path.realpath(os.path.expanduser(path)) for path in (first, second))
    if os.path.exists(one) and os.path.exists(other):
        return os.path.samefile(one, other)
    return os.path.normcase(one) == os.path.normcase(other)


def file_stems(names: Iterable[object]) -> list[str]:
    """Turn names into distinct file names that are valid on any system and cannot lead out of their folder."""
    stems: dict[str, str] = {}
    for name in names:
        stem = re.sub(r"[^\w-]+", "_", str(name)).strip("_-")[:60] or "series"
        stem += "_" if _RESERVED.match(stem) else ""
        unique, copy = stem, 1
        while unique.casefold() in stems:
            copy += 1
            unique = f"{stem}-{copy}"
        stems[unique.casefold()] = unique
    return list(stems.values())


def write_csv(table: "pd.DataFrame", target: str | os.PathLike[str]) -> None:
    """Write a DataFrame. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def as_text(cell: Hashable) -> Hashable:
        return f"'{cell}" if isinstance(cell, str) and re.match(r"[\t\r]|\s*[=+\-@]", cell) else cell

    table = table.map(as_text).rename(index=as_text, columns=as_text).rename_axis(index=as_text)
    with atomic_path(target) as path:
        table.to_csv(path)
