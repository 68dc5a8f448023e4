"""The return series that the papers use. NOTICE, beside this file, credits their publishers."""

from importlib.resources import files

import pandas as pd

from garchzoo.exceptions import unknown_name
from garchzoo.reading.provenance import UNITS, record

__all__ = ["NAMES", "load"]

NAMES = ("dem2gbp", "smi", "sp500")


def load(name: str) -> pd.Series:
    """Load one of the series that come with garchzoo.

    Args:
        name: One of these.

            - "dem2gbp": Deutsche Mark against sterling, 1984 to 1991, 1974 returns in percent.
            - "smi": Swiss Market Index, 1991 to 1998, 1858 returns, not in percent.
            - "sp500": S&P 500, 2006 to 2009, 1007 returns in percent, on their dates.

    Returns:
        The daily log returns, oldest first.

    Examples:
        >>> len(gz.datasets.load("sp500"))
        1007
    """
    if name not in NAMES:
        raise unknown_name("data set", name, NAMES)
    with (files(__name__) / f"{name}.csv").open() as file:
        table = pd.read_csv(file, converters={name: float})
    if "date" in table:
        table.index = pd.DatetimeIndex(table["date"])
    return record(
        table[name], {"unit": UNITS["fraction" if name == "smi" else "percent"], "call": f"gz.datasets.load({name!r})"}
    )
