"""What is known of where a series came from: its unit, its title, how it was read, and the call that reads it again.

On their way to a fit these facts travel in pandas' `attrs`, which outlast arithmetic and may then be false. So the
report and the call count only while a checksum of the values holds. The unit counts while some recorded pair of
consecutive returns is still among the values, as it is in a slice and is not after rescaling.
"""

import base64
import functools
import zlib
from collections.abc import Hashable, Iterable, Mapping
from typing import TypeVar

import numpy as np
import pandas as pd

from garchzoo.exceptions import InputError, Option, unknown_name

Name = TypeVar("Name", bound=Hashable)

#: Each unit by the name that a user gives it, and as a phrase.
UNITS = {"percent": "percent log returns", "fraction": "log returns as fractions"}
FACTS = ("unit", "report", "call")
TITLE = ("title", "titled")
MARKS = 64


def record(y: pd.Series, facts: Mapping[str, str]) -> pd.Series:
    """Attach `facts` to the series as it now is, and return it."""
    if facts:
        y.attrs.update({**facts, "checksum": _checksum(y)})
    if "unit" in facts:
        y.attrs["marks"] = facts["unit"], marks_of([y])
    return y


def marks_of(series: Iterable[pd.Series]) -> str:
    """Some pairs of consecutive returns from all over each of these series, as text."""
    chosen = []
    for y in series:
        values = y.to_numpy()
        starts = np.linspace(0, len(values) - 2, np.clip(len(values) - 1, 0, MARKS)).astype(int)
        chosen.append(_pairs(values[starts], values[starts + 1]))
    return base64.b64encode(np.unique(np.concatenate(chosen)).tobytes()).decode()


def _pairs(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """One number for each pair. A zero is the same in any unit, so pairs with one are left out."""
    return (first.view(np.uint64) * np.uint64(1_000_003) + second.view(np.uint64))[np.abs(first * second) > 0]


@functools.lru_cache(maxsize=4)
def _decoded(marks: str) -> np.ndarray:
    return np.frombuffer(base64.b64decode(marks), np.uint64)


def _bears(y: pd.Series, marks: str) -> bool:
    values, known = y.to_numpy(), _decoded(marks)
    values = values[~np.isnan(values)]
    pairs = _pairs(values[:-1], values[1:])
    return bool(known.size and (known.take(known.searchsorted(pairs), mode="clip") == pairs).any())


def entitle(y: pd.Series, title: str | None) -> pd.Series:
    """Give a series that is named after a heading such as "Close" a better title, and return it.

    The title outlasts slicing and arithmetic, and holds until the user renames the series.
    """
    if title is not None and title != y.name:
        y.attrs.update(title=title, titled=str(y.name))
    return y


def title_of(y: pd.Series) -> str | None:
    """What text and plots call the series, if anything."""
    return facts_of(y).get("title", None if y.name is None else str(y.name))


def facts_of(y: object) -> dict[str, str]:
    """The recorded facts that still hold for these values, and any title that was given under this name."""
    if not isinstance(y, pd.Series) or not y.attrs:
        return {}
    is_same = y.dtype == np.float64 and y.attrs.get("checksum") == _checksum(y)
    names = FACTS * is_same + TITLE * (y.attrs.get("titled") == str(y.name))
    facts = {name: y.attrs[name] for name in names if name in y.attrs}
    unit, marks = y.attrs.get("marks", ("", ""))
    return {**facts, "unit": unit} if marks and y.dtype == np.float64 and not is_same and _bears(y, marks) else facts


def _checksum(y: pd.Series) -> str:
    return f"{len(y)}:{zlib.crc32(np.ascontiguousarray(y, np.float64).data):x}"


def recorded_unit(y: object) -> str | None:
    """The name of the unit that was recorded for these values, if one was."""
    return {phrase: name for name, phrase in UNITS.items()}.get(facts_of(y).get("unit", ""))


def in_unit(y: pd.Series, unit: str | None, wanted: str | None) -> pd.Series:
    """Returns in this `unit` as those in the `wanted` one, which is recorded. Unless both are known, `y` itself."""
    if unit is None or wanted is None:
        return y
    facts = {name: fact for name, fact in facts_of(y).items() if unit == wanted or name != "call"}
    y = y.copy(deep=False) if unit == wanted else y * 100 if wanted == "percent" else y / 100
    y.attrs = {}
    return record(y, {**facts, "unit": UNITS[wanted]})


def stated_units(recorded: Mapping[Name, str | None], given: str | Mapping[Name, str] | None) -> dict[Name, str | None]:
    """Each asset's unit, if it was `recorded` or is `given`. One word is for all the assets that have no record."""
    if not isinstance(given, Mapping):
        blank = [name for name, unit in recorded.items() if unit is None] or recorded
        given = {} if given is None else dict.fromkeys(blank, given)
    for name, unit in given.items():
        if name not in recorded:
            raise unknown_name("asset in unit=", name, map(str, recorded))
        if not isinstance(unit, str) or unit not in UNITS:
            raise unknown_name("unit", unit, UNITS)
        if (own := recorded[name]) not in (None, unit):
            subject = "These returns" if len(recorded) == 1 else f"The returns of {name!r}"
            raise InputError(
                f"{subject} are known to be {UNITS[str(own)]}, so they cannot have ", Option("unit", unit), ". Drop it."
            )
    return {**recorded, **given}
