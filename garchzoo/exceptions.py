"""The error that bad input raises, and the checks of arguments that many functions share."""

import difflib
import inspect
import json
import numbers
import warnings
from collections.abc import Iterable
from typing import NamedTuple, Self


class Option(NamedTuple):
    """An argument that a message names, with any `value`. Python and the command line each spell it their own way."""

    name: str
    value: str | int | None = None

    def __str__(self) -> str:
        return f"{self.name}={'' if self.value is None else json.dumps(self.value)}"

    @property
    def flag(self) -> str:
        name = "priors" if self.name == "prior_set" else self.name.replace("_", "-")
        return f"--{name}" if self.value is None else f"--{name} {self.value}"


class Message(str):
    """Text for Python that remembers its `parts`, so that the command can write each `Option` among them as a flag."""

    parts: tuple[object, ...]

    def __new__(cls, *parts: object) -> Self:
        message = super().__new__(cls, "".join(map(str, parts)))
        message.parts = tuple(each for part in parts for each in (part.parts if isinstance(part, Message) else [part]))
        return message


def spelled(name: str, value: str | None = None) -> str:
    """An option in both spellings, for text that is kept or passed on, as warnings and the reader's reasons are."""
    return f"{name}={'' if value is None else repr(value)} ({Option(name, value).flag})"


class InputError(ValueError):
    """Input that garchzoo cannot use. It is a ValueError whose message names the cause and the remedy.

    Its `option` is the name of the argument at fault, or None. The message may be given in `parts`, with `Option`s.

    Examples:
        >>> try:
        ...     gz.datasets.load("sp50")
        ... except gz.InputError as error:
        ...     print(error)
        Unknown data set 'sp50'. Did you mean 'sp500'? Choose from: dem2gbp, smi, sp500.
    """

    def __init__(self, *parts: object, option: str | None = None) -> None:
        named = [part.name for part in Message(*parts).parts if isinstance(part, Option)]
        super().__init__(*([Message(*parts)] if len(parts) > 1 else parts))
        self.option = option or next(iter(named), None)


def unknown_name(kind: str, name: object, valid: Iterable[str], listing: str | None = None) -> InputError:
    """Build the error for a name that is not in `valid`. It suggests the closest valid name."""
    valid = list(valid)
    nearest = difflib.get_close_matches(str(name).lower(), valid, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {listing or ', '.join(valid)}.")


def whole_number(name: str, value: object, least: int) -> int:
    """Return `value` as an int, or refuse it unless it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.", option=name)
    return int(value)


def probability(name: str, value: object) -> float:
    """Return `value` as a float, or refuse it unless it lies strictly between 0 and 1."""
    if not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise InputError(f"{name} must lie between 0 and 1 (write 1% as 0.01), not {value!r}.", option=name)
    return float(value)


def tail_level(level: float) -> float:
    """Return `level` as a float, or refuse it unless it is a probability of at most one half."""
    if probability("level", level) > 0.5:
        raise InputError(f"level is the probability of the lower tail. For a {level:.4g} VaR, use {1 - level:.4g}.")
    return float(level)


def warn(message: str) -> None:
    """Issue a Python warning that points at the first line outside this package."""
    frame, levels = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").split(".")[0] in ("garchzoo", "contextlib"):
        frame, levels = frame.f_back, levels + 1
    warnings.warn(message, stacklevel=levels)
