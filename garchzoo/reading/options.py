"""The options that override the reader's guesses."""

import codecs
from collections.abc import Iterable
from dataclasses import dataclass, fields
from typing import Any, Literal

from garchzoo.exceptions import InputError, spelled, unknown_name, whole_number

CHOICES = {
    "kind": ("prices", "returns"),
    "unit": ("percent", "fraction"),
    "decimal": (".", ","),
    "dayfirst": (True, False),
}
SEPARATOR_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " "}


@dataclass(frozen=True)
class Options:
    """The user's options, which `read_returns` describes. Whatever is None is worked out from the file."""

    kind: Literal["prices", "returns"] | None = None
    date_column: str | int | Literal[False] | None = None
    dayfirst: bool | None = None
    date_format: str | None = None
    newest_first: bool = False
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    first_row: int | None = None
    last_row: int | None = None
    missing: tuple[str, ...] = ()
    asset: str | int | None = None
    unit: str | None = None


NO_DATES = "date_column=False (--no-dates)"
DAY_ORDER = "dayfirst=True (--dayfirst) or dayfirst=False (--monthfirst)"
ROW_RANGE = f"{spelled('first_row')} and {spelled('last_row')}"


def checked(given: dict[str, Any]) -> Options:
    """Check a user's keyword arguments, and return them as `Options`."""
    names = [field.name for field in fields(Options)]
    if unknown := [name for name in given if name not in names]:
        raise unknown_name("option", unknown[0], names)
    given = {name: value for name, value in given.items() if value is not None}
    for name, valid in CHOICES.items():
        if given.get(name, valid[0]) not in valid:
            raise InputError(f"{spelled(name)} must be {valid[0]!r} or {valid[1]!r}, not {given[name]!r}.")
    for name in {"first_row", "last_row"} & given.keys():
        given[name] = whole_number(spelled(name), given[name], 1)
    for name, check in {"separator": _separator, "encoding": _encoding, "missing": _marks}.items():
        if name in given:
            given[name] = check(given[name])
    return Options(**given)


def _separator(value: object) -> str:
    separator = SEPARATOR_NAMES.get(str(value), str(value))
    if len(separator) != 1 or separator in '"\r\n':
        raise InputError(f"{spelled('separator')} must be one character, 'tab' or 'space', not {value!r}.")
    return separator


def _encoding(value: object) -> str:
    try:
        "a".encode(str(value))  # the registry also holds codecs that are not for text
    except (LookupError, ValueError):
        raise InputError(f"{spelled('encoding')} must name an encoding such as 'cp1252', not {value!r}.") from None
    return codecs.lookup(str(value)).name


def _marks(value: object) -> tuple[str, ...]:
    marks = value if isinstance(value, Iterable) and not isinstance(value, str) else [value]
    return tuple(str(mark).strip().lower() for mark in marks)
