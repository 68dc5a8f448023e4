"""A pandas index as a JSON description and, where its labels are numbers underneath, an array."""

import contextlib
from typing import Any

import numpy as np
import pandas as pd

from garchzoo.storage.description import build, describe


def describe_index(index: pd.Index) -> tuple[dict[str, Any], np.ndarray | None]:
    names = {"names": [describe_label(name) for name in index.names]}
    if isinstance(index, pd.RangeIndex):
        return {"range": [index.start, index.stop, index.step], **names}, None
    if isinstance(index, pd.PeriodIndex):
        return {"period": index.freqstr, **names}, index.asi8
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        kind, zone = f"{index.dtype.kind}8[{index.unit}]", getattr(index, "tz", None)
        return {"clock": kind, "zone": zone and _zone_name(index), "freq": index.freqstr, **names}, index.asi8
    if isinstance(index.dtype, np.dtype) and index.dtype.kind in "iuf":
        return {"numbers": None, **names}, index.to_numpy()
    return {"labels": [describe_label(label) for label in index], **names}, None


def describe_label(label: Any) -> Any:
    """A label of a kind that has no description is kept as its text."""
    if isinstance(label, tuple):
        return {"tuple": [describe_label(item) for item in label]}
    description = describe(label)
    return str(label) if isinstance(description, dict) and "own" in description else description


def _zone_name(index: pd.DatetimeIndex) -> str:
    """The zone's name, or failing that its offset from UTC. The instants are kept either way."""
    try:
        pd.Timestamp(0, tz=str(index.tz))
    except (KeyError, ValueError):
        return index[-1].isoformat()[-6:]
    return str(index.tz)


def build_index(description: dict[str, Any], values: np.ndarray | None) -> pd.Index:
    if "range" in description:
        index = pd.RangeIndex(*description["range"])
    elif "period" in description:
        index = pd.PeriodIndex.from_ordinals(values, freq=description["period"])
    elif "clock" in description and values is not None:
        index = pd.Index(values.astype(description["clock"]))
        if description["zone"]:
            index = index.tz_localize("UTC").tz_convert(description["zone"])
        with contextlib.suppress(ValueError):  # a calendar of one's own is not kept, only its days
            index.freq = description["freq"]
    else:
        index = pd.Index(build(description["labels"]) if "labels" in description else values)
    return index.set_names(build(description["names"]))
