"""The error that bad input raises, and the checks of arguments that many functions share."""

import difflib
import inspect
import numbers
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """Input that garchzoo cannot use. It is a ValueError whose message names the cause and the remedy.

    Examples:
        >>> try:
        ...     gz.datasets.load("sp50")
        ... except gz.InputError as error:
        ...     print(error)
        Unknown data set 'sp50'. Did you mean 'sp500'? Choose from: dem2gbp, smi, sp500.
    """


def unknown_name(kind: str, name: object, valid: Iterable[str], listing: str | None = None) -> InputError:
    """Build the error for a name that is not in `valid`. It suggests the closest valid name."""
    valid = list(valid)
    nearest = difflib.get_close_matches(str(name).lower(), valid, n=1, cutoff=0.5)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return InputError(f"Unknown {kind} {name!r}.{hint} Choose from: {listing or ', '.join(valid)}.")


def whole_number(name: str, value: object, least: int) -> int:
    """Return `value` as an int, or refuse it unless it is a whole number of at least `least`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def probability(name: str, value: object) -> float:
    """Return `value` as a float, or refuse it unless it lies strictly between 0 and 1."""
    if not isinstance(value, numbers.Real) or not 0 < float(value) < 1:
        raise InputError(f"{name} must lie between 0 and 1 (write 1% as 0.01), not {value!r}.")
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
