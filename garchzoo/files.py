"""Write files so that nothing is lost, and so that a name from a user's data stays text."""

import os
import re
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from garchzoo.exceptions import InputError

HDF5_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_RESERVED = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)$", re.IGNORECASE)


def is_saved_fit(path: str | os.PathLike[str]) -> bool:
    """Whether a file begins as netCDF-4 files do."""
    if not Path(path).is_file():
        return False
    with open(path, "rb") as file:
        return file.read(len(HDF5_SIGNATURE)) == HDF5_SIGNATURE


def check_writable(target: str | os.PathLike[str]) -> Path:
    """Refuse a place where no file can be made."""
    path = Path(target).expanduser()
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file to write.")
    if not path.parent.is_dir():
        raise InputError(f"Cannot write {path}, as the folder {path.parent} does not exist. Make it first.")
    if not os.access(path.parent, os.W_OK):
        raise InputError(f"Cannot write {path}, as its folder is read-only. Choose another.")
    return path


@contextmanager
def atomic_path(target: str | os.PathLike[str]) -> Iterator[Path]:
    """A path to write to, which takes the place of `target` only once it is whole."""
    path = check_writable(target).resolve()
    partial = path.with_name(f".{secrets.token_hex(8)}.partial")
    try:
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def file_stems(names: Iterable[Any]) -> list[str]:
    """Distinct file names that stay inside their folder, on any system."""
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


def write_csv(table: Any, target: str | os.PathLike[str]) -> None:
    """Write a DataFrame. Text that a spreadsheet would run as a formula gets a leading apostrophe."""

    def as_text(cell: Any) -> Any:
        return f"'{cell}" if isinstance(cell, str) and re.match(r"[\t\r]|\s*[=+\-@]", cell) else cell

    table = table.map(as_text).rename(index=as_text, columns=as_text).rename_axis(index=as_text)
    with atomic_path(target) as path:
        table.to_csv(path)
