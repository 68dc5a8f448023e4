"""What is known of where a series came from: its unit, its title, how it was read, and the call that reads it again.

On their way to a fit these facts travel in pandas' `attrs`, which outlast arithmetic and may then be false. So the
report and the call count only while a checksum of the values holds. The unit counts while the values still bear one of
some recorded marks, as a slice does and rescaled values do not.

The marks are the last 512 returns with their dates, or fewer in a table of over 32 assets, and 64 pairs of consecutive
returns from all over the series.
"""

import base64
import functools
import zlib
from collections.abc import Collection, Hashable, Mapping
from typing import TypeVar

import numpy as np
import pandas as pd

from garchzoo.exceptions import InputError, Option, unknown_name, warn

Name = TypeVar("Name", bound=Hashable)

#: Each unit by the name that a user gives it, and as a phrase.
UNITS = {"percent": "percent log returns", "fraction": "log returns as fractions"}
FACTS = ("unit", "report", "call")
TITLE = ("title", "titled")
#: Pairs of consecutive returns from all over a series are marked, and so are its last returns, each with its date.
MARKED_PAIRS, MARKED_DAYS = 64, 512
#: Fractions are doubtful with a standard deviation above the first, and are refused above the second.
LARGE_FRACTIONS = 0.2, 0.6


def record(y: pd.Series, facts: Mapping[str, str]) -> pd.Series:
    """Attach `facts` to the series as it now is, and return it."""
    if facts:
        y.attrs.update({**facts, "checksum": _checksum(y)})
    if "unit" in facts:
        y.attrs["marks"] = facts["unit"], marks_of([y])
    return y


def marks_of(series: Collection[pd.Series]) -> str:
    """The marks of these series, as text. Very many series have fewer of their last days marked."""
    chosen, days = [], min(MARKED_DAYS, max(32 * MARKED_DAYS // len(series), 16))
    for y in series:
        values = y.to_numpy()
        starts = np.linspace(0, len(values) - 2, np.clip(len(values) - 1, 0, MARKED_PAIRS)).astype(int)
        chosen += [_pairs(values[starts], values[starts + 1]), _pairs(values[-days:], _labels(y.index[-days:]))]
    return base64.b64encode(np.unique(np.concatenate(chosen)).tobytes()).decode()


def _pairs(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """One number for each pair. A zero is the same in any unit, so pairs with one are left out."""
    return (first.view(np.uint64) * np.uint64(1_000_003) + second.view(np.uint64))[np.abs(first * second) > 0]


def _labels(index: pd.Index) -> np.ndarray:
    """Dates or row numbers as floats, and zeros for any other labels."""
    if isinstance(index, pd.DatetimeIndex):
        return index.to_numpy("datetime64[s]").astype(float) + 0.5
    return index.to_numpy(float) + 0.5 if index.dtype.kind in "iu" else np.zeros(len(index))


@functools.lru_cache(maxsize=4)
def _decoded(marks: str) -> np.ndarray:
    return np.frombuffer(base64.b64decode(marks), np.uint64)


def _bears(y: pd.Series, marks: str) -> bool:
    values, known = y.to_numpy(), _decoded(marks)
    dated, values = _pairs(values[-MARKED_DAYS:], _labels(y.index[-MARKED_DAYS:])), values[~np.isnan(values)]
    pairs = np.append(_pairs(values[:-1], values[1:]), dated)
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


def with_stated_unit(y: pd.Series, unit: str | None) -> pd.Series:
    """The returns with a record of the `unit` that a user has given them, unless they are far too large for it."""
    if unit == "fraction" and recorded_unit(y) is None and len(y) >= 10 and (sd := y.std()) > LARGE_FRACTIONS[0]:
        subject = "The returns" if (title := title_of(y)) is None else f"The returns of {title!r}"
        finding = f"{subject} have a standard deviation of {sd:.2g}, which as a fraction is {sd:.0%}."
        if sd > LARGE_FRACTIONS[1]:
            raise InputError(f"{finding} If they are in percent, they cannot have ", Option("unit", unit), ".")
        warn(f"{finding} Check that they are not in percent.")
    return in_unit(y, unit, unit)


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
