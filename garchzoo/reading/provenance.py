"""What is known of where a series came from: its unit, its title, how it was read, and the call that reads it again.

The facts travel in the series' `attrs`. pandas keeps those through arithmetic and slicing, after which they may be
false, so they are stored with a checksum of the values and count only while it holds.
"""

import zlib
from collections.abc import Mapping

import numpy as np
import pandas as pd

PERCENT = "percent log returns"
FRACTIONS = "log returns as fractions"
OWN_UNIT = "the returns' own unit"
FACTS = ("unit", "report", "call")
TITLE = ("title", "titled")

#: The standard deviations that returns over a day or longer have in percent. As fractions they are 100 times smaller.
USUAL_IN_PERCENT = (0.15, 12.0)


def record(y: pd.Series, facts: Mapping[str, str]) -> pd.Series:
    """Attach `facts` to the series as it now is, and return it."""
    if facts:
        y.attrs.update({**facts, "checksum": _checksum(y)})
    return y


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
    """The facts that were recorded for exactly these values, and any title that was given under this name."""
    if not isinstance(y, pd.Series):
        return {}
    is_same = "checksum" in y.attrs and y.dtype == np.float64 and y.attrs["checksum"] == _checksum(y)
    names = FACTS * is_same + TITLE * (y.attrs.get("titled") == str(y.name))
    return {name: y.attrs[name] for name in names if name in y.attrs}


def _checksum(y: pd.Series) -> str:
    return f"{len(y)}:{zlib.crc32(np.ascontiguousarray(y, np.float64).data):x}"


def unit_of(y: pd.Series) -> str:
    """A phrase for the returns' unit. Where that was not recorded, the phrase says what their size suggests."""
    if unit := facts_of(y).get("unit"):
        return unit
    low, high = USUAL_IN_PERCENT
    sd, is_intraday = y.std(), isinstance(y.index, pd.DatetimeIndex) and not y.index.normalize().is_unique
    if low <= sd <= high:
        return f"{OWN_UNIT}, which looks like percent"
    return f"{OWN_UNIT}, which looks like fractions" if low <= 100 * sd <= high / 2 and not is_intraday else OWN_UNIT
