"""A pandas index as a JSON description and, where its labels are numbers underneath, an array."""

import contextlib
from collections.abc import Mapping

import numpy as np
import pandas as pd

from garchzoo.storage.description import Json, build_as, describe, own_object


def describe_index(index: pd.Index) -> tuple[dict[str, Json], np.ndarray | None]:
    """The description, whose first key gives the kind of index, and the array that goes with it, if any."""
    names: dict[str, Json] = {"names": [describe_label(name) for name in index.names]}
    if isinstance(index, pd.RangeIndex):
        return {"range": [index.start, index.stop, index.step], **names}, None
    if isinstance(index, pd.PeriodIndex):
        return {"period": index.freqstr, **names}, index.astype("int64").to_numpy()
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex):
        clock = {"clock": f"{index.dtype.kind}8[{index.unit}]", "zone": _zone_name(index), "freq": index.freqstr}
        return {**clock, **names}, index.astype("int64").to_numpy()
    if isinstance(index.dtype, np.dtype) and index.dtype.kind in "iuf":
        return {"numbers": None, **names}, index.to_numpy()
    return {"labels": [describe_label(label) for label in index], **names}, None


def describe_label(label: object) -> Json:
    """A label of a kind that has no description is kept as its text."""
    if isinstance(label, tuple):
        return {"tuple": [describe_label(item) for item in label]}
    description = describe(label)
    return str(label) if own_object(description) else description


def _zone_name(index: pd.Index) -> str | None:
    """The time zone's name, or failing that its offset from UTC. The instants are kept either way."""
    if not isinstance(index, pd.DatetimeIndex) or index.tz is None:
        return None
    try:
        pd.Timestamp(0, tz=str(index.tz))
    except (KeyError, ValueError):
        return index[-1].isoformat()[-6:]
    return str(index.tz)


def build_index(description: Mapping[str, Json], values: np.ndarray | None) -> pd.Index:
    """The index that `describe_index` was given."""
    index: pd.Index
    match description:
        case {"range": [int(start), int(stop), int(step)]}:
            index = pd.RangeIndex(start, stop, step)
        case {"labels": labels}:
            index = pd.Index(build_as(list, labels))
        case _ if values is None:
            raise ValueError("the index has no values")
        case {"period": str(frequency)}:
            index = pd.PeriodIndex.from_ordinals(values, freq=frequency)  # type: ignore[attr-defined]
        case {"clock": str(kind), "zone": zone, "freq": frequency}:
            index = pd.Index(values.astype(kind))
            if zone:
                index = pd.DatetimeIndex(index).tz_localize("UTC").tz_convert(str(zone))
            with contextlib.suppress(ValueError):  # a calendar of one's own is not kept, only its days
                index.freq = frequency  # type: ignore[attr-defined, misc]
        case _:
            index = pd.Index(values)
    return index.set_names(build_as(list, description["names"]))
