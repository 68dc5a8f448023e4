"""Results go to standard output, as text or JSON; notes and warnings go to standard error."""

from __future__ import annotations

import argparse
import contextlib
import json
import math
import os
import sys
from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, TextIO, TypeAlias

from garchzoo.exceptions import Message, Option
from garchzoo.files import write_csv

if TYPE_CHECKING:
    import pandas as pd

Content: TypeAlias = Mapping[str, object]


class Stream:
    """Standard output or error, which goes on to nowhere once its reader has gone, as `head` does.

    The command then still writes its files, warns on the other stream, and ends with its own exit code.
    """

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        try:
            self._stream.write(text)
            self._stream.flush()
        except BrokenPipeError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), self._stream.fileno())
        return len(text)

    def __getattr__(self, name: str) -> object:
        return getattr(self._stream, name)


def add_files(parser: argparse.ArgumentParser, table: str, plot: str | None = None) -> None:
    """Add --csv and, if the command has a picture, --plot. The words say what each writes."""
    parser.add_argument("--csv", metavar="FILE", help=f"write {table} as CSV")
    if plot:
        parser.add_argument("--plot", metavar="FILE", help=f"draw {plot} (.png, .pdf or .svg)")


def write_files(args: argparse.Namespace, table: pd.DataFrame, plot: str | None = None, *arguments: object) -> None:
    """Write any --csv and --plot. `plot` names the function of `gz.plots` that is called with the `arguments`."""
    if args.csv:
        write_csv(table, args.csv)
    if plot and args.plot:
        from garchzoo.plots.saving import draw_to_file

        draw_to_file(args.plot, plot, *arguments)


@contextlib.contextmanager
def reporting(
    args: argparse.Namespace, text: str, content: Content, warnings: Iterable[str] = (), notes: Iterable[str] = ()
) -> Iterator[None]:
    """`report` once the block has written the files, as a reader such as `less` may hold the printing up.

    If a write fails, the result is still printed.
    """
    try:
        yield
    finally:
        report(args, text, content, warnings, notes)


def report(
    args: argparse.Namespace, text: str, content: Content, warnings: Iterable[str] = (), notes: Iterable[str] = ()
) -> None:
    """Print the `text`, or with --json the `content`, and then the notes and warnings."""
    warnings, notes = list(warnings), list(notes)
    print(json.dumps(_plain({**content, "warnings": warnings, "notes": notes}), indent=2) if args.json else text)
    for kind, sentences in (("Note", notes), ("Warning", warnings)):
        for sentence in sentences:
            tell(kind, sentence, args)


def tell(kind: str, message: str, args: argparse.Namespace) -> None:
    """Print a note, a warning or an error. An option that it names is written as a flag, if the command has that."""
    parts = message.parts if isinstance(message, Message) else [message]
    text = "".join(part.flag if isinstance(part, Option) and part.name in args else str(part) for part in parts)
    print(f"{kind}: {text}", file=sys.stderr)


def as_text(table: pd.DataFrame) -> str:
    """A table with five significant digits."""
    return table.to_string(float_format="{:.5g}".format)


def records(table: pd.DataFrame) -> list[dict[Hashable, object]]:
    """A table's rows, each with its label."""
    return list(table.reset_index().to_dict("records"))


def _plain(value: object) -> object:
    """The value in a form that JSON can hold. JSON has no NaN or infinity, so they become null."""
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "isoformat"):
        return value.isoformat().removesuffix("T00:00:00")
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, int | str) else str(value)
