"""Small phrases for reports and errors."""

from collections.abc import Sequence

import numpy as np
import pandas as pd


def quoted(text: str, most: int = 40) -> str:
    """Text from a file, shortened and with its control characters escaped."""
    return repr(text if len(text) <= most else text[: most - 3] + "...")


def listed(names: Sequence[str], most: int = 50) -> str:
    """Names from a file, as many as a message has room for."""
    return ", ".join(map(quoted, names[:most])) + (f" and {len(names) - most} more" if len(names) > most else "")


def counted(number: int, thing: str) -> str:
    """'1 row' or '2 rows'."""
    return f"{number:,} {thing}{'' if number == 1 else 's'}"


def day(moment: np.datetime64 | pd.Timestamp) -> str:
    """A date, with its time only if it has one."""
    return str(pd.Timestamp(moment)).removesuffix(" 00:00:00")
