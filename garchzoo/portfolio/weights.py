"""Check a portfolio's weights."""

import numbers
from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd

from garchzoo.exceptions import InputError, unknown_name
from garchzoo.reading.wording import listed

#: Weights by the assets' names, or one for each asset in the table's order.
Weights: TypeAlias = Mapping[Hashable, float] | Mapping[str, float] | pd.Series | Sequence[float] | np.ndarray


def position_of(name: Hashable, assets: pd.Index) -> int:
    """The column of the asset that has this `name`."""
    columns, names = list(assets), list(map(str, assets))
    if name not in columns:
        raise unknown_name("asset", name, names, listed(names, 12))
    return columns.index(name)


def as_weights(weights: Weights, assets: pd.Index) -> np.ndarray:
    """A weight for each of the `assets`, which is zero where none was named. They are not rescaled."""
    pairs: list[tuple[Hashable, object]]
    if isinstance(weights, Mapping | pd.Series):
        pairs = list(weights.items())
    elif np.ndim(weights) == 1 and len(weights) == len(assets):
        pairs = list(zip(assets, weights, strict=True))
    else:
        raise InputError(
            f"weights must be given by name, as in {{{assets[0]!r}: 0.6}}, or as a list with one for each of the "
            f"{len(assets)} assets."
        )
    if twice := [name for name, count in Counter(name for name, _ in pairs).items() if count > 1]:
        raise InputError(f"The weights name {twice[0]!r} twice. Add the two up.")
    vector = np.zeros(len(assets))
    for name, weight in pairs:
        if not isinstance(weight, numbers.Real) or not np.isfinite(float(weight)):
            raise InputError(f"The weight of {name!r} is {weight!r}. Give a number, such as 0.6 or -0.25.")
        vector[position_of(name, assets)] = weight
    if not vector.any():
        raise InputError("Every weight is zero, so there is no portfolio. Give at least one asset a weight.")
    return vector
