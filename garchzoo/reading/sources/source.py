"""Get the bytes of a path, of standard input or of an open file: unpacked, and within the limit on size."""

import io
import os
import re
import sys
import zipfile
from pathlib import Path
from typing import IO, TYPE_CHECKING, AnyStr

from xopen import xopen

from garchzoo.exceptions import InputError, spelled
from garchzoo.reading.wording import listed

if TYPE_CHECKING:
    from _typeshed import SupportsRead

MAX_BYTES = 1_000_000_000
MEMORY_PER_BYTE = 12
ZIP = b"PK\x03\x04"

Source = str | os.PathLike[str] | IO[str] | IO[bytes]


def name_of(source: Source) -> str:
    """What messages call a source."""
    if isinstance(source, str | os.PathLike):
        name = "standard input" if source == "-" else os.fsdecode(source)
    else:
        name = given if isinstance(given := getattr(source, "name", None), str) else "the input"
    return name if name.isprintable() and name else repr(name[:60])


def load(source: Source) -> bytes | str:
    """A source's contents: text if it was opened as text, else bytes."""
    try:
        contents = _read(source)
    except InputError:
        raise
    except FileNotFoundError:
        raise InputError("There is no such file. Check the path.") from None
    except IsADirectoryError:
        raise InputError(
            "This is a folder. Name a file in it, or read them all with gz.read_panel (--all-columns)."
        ) from None
    except UnicodeError:
        raise InputError(
            f"It was opened in the wrong encoding. Pass its path, and if need be {spelled('encoding')}."
        ) from None
    except (OSError, ValueError) as error:
        raise InputError(f"It cannot be read ({getattr(error, 'strerror', None) or error}). Check the file.") from None
    if isinstance(contents, str):
        return contents
    try:
        return _unpack(contents)
    except (InputError, MemoryError):
        raise
    except Exception:  # each decompressor has errors of its own
        raise InputError("It is damaged, cut short or locked by a password. Download or save it again.") from None


def refuse_large(size: int, whole: bool = True) -> None:
    """Refuse `size` bytes of data if they are too many; `whole` is false if more were still to come."""
    if size > MAX_BYTES:
        raise InputError(
            f"It holds {'' if whole else 'over '}{size / 1e9:.1f} GB of data, and the limit is {MAX_BYTES / 1e9:g} GB: "
            f"reading it would need {'about' if whole else 'over'} {size * MEMORY_PER_BYTE / 1e9:.0f} GB of memory. "
            "Cut it down to the rows and columns that you need."
        )


def _read(source: Source) -> bytes | str:
    if isinstance(source, str) and source == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("Nothing is piped in. Pipe a file to the command, or name one.")
        return _drain(getattr(sys.stdin, "buffer", sys.stdin))
    if isinstance(source, str) and re.match(r"[A-Za-z][\w+.-]+://", source):
        raise InputError("garchzoo does not fetch URLs. Download the file and pass its path.")
    if isinstance(source, str | os.PathLike):
        path = Path(os.path.expanduser(source))
        refuse_large(size := path.stat().st_size)
        with path.open("rb") as file:
            return file.read(size) + _drain(file)  # A pipe has no size, and the first part saves a long file a copy.
    if not hasattr(source, "read"):
        raise InputError(f"Expected a path, '-' or an open file, not a {type(source).__name__}.")
    return _drain(source)  # type: ignore[type-var, return-value]  # mypy cannot split the union of text and bytes


def _drain(file: "SupportsRead[AnyStr]") -> AnyStr:
    """Read a file to its end in pieces, so that one that is too large is refused before it fills the memory."""
    pieces, size = [file.read(0)], 0
    while piece := file.read(1 << 20):
        pieces.append(piece)
        size += len(piece)
        refuse_large(size, whole=False)
    return pieces[0].join(pieces)


def _unpack(data: bytes) -> bytes:
    if not data.startswith(ZIP):
        return _drain(xopen(io.BytesIO(data), "rb", threads=0))  # gzip, bzip2, xz, Zstandard or none
    archive = zipfile.ZipFile(io.BytesIO(data))
    refuse_large(sum(member.file_size for member in archive.infolist()))
    names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
    if {"[Content_Types].xml", "mimetype"} & set(names):
        return data  # a workbook
    if len(names) != 1:
        raise InputError(f"The archive holds {listed(names, 8)}. Unpack it, and pass one file.")
    if (data := archive.read(names[0])).startswith(ZIP):
        refuse_large(sum(member.file_size for member in zipfile.ZipFile(io.BytesIO(data)).infolist()))
    return data
