"""A series laid out for compiled programs, which take it as an argument."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from garchzoo.models.parts import Array, Scale

SMALLEST_SIZE = 256


class Day(NamedTuple):
    """What a step reads: the return, that day's regressors and the next day's, and any latent variable."""

    y: Array
    x: dict[str, Array]
    next_x: dict[str, Array]
    latent: Array = None


class Data(NamedTuple):
    """The days in the likelihood, padded to a power of two so that a new length seldom compiles anything.

    Attributes:
        days: Arrays of the padded size.
        n: How many of the days are real.
        first: The returns before them, on which the likelihood conditions.
        h1: The first variance, for a recursion that starts from a number.
    """

    days: Day
    n: Array
    first: Array
    h1: Array
    scale: Scale


def scale_of(y: np.ndarray, x: Mapping[str, np.ndarray]) -> Scale:
    return Scale(y.mean(), y.std(), {k: v.mean() for k, v in x.items()}, {k: v.std() for k, v in x.items()})


def lay_out(y: np.ndarray, x: Mapping[str, np.ndarray], lags: int, h1: float, scale: Scale) -> Data:
    """`x` may run one day beyond `y`, which the variance of the day after the sample needs."""
    n = len(y) - lags
    size = max(SMALLEST_SIZE, 1 << (n - 1).bit_length())

    def padded(values: np.ndarray, skip: int) -> np.ndarray:
        room = np.zeros(size)
        kept = values[skip : skip + n]
        room[: len(kept)] = kept
        return room

    days = Day(
        padded(y, lags),
        {name: padded(values, lags) for name, values in x.items()},
        {name: padded(values, lags + 1) for name, values in x.items()},
    )
    return Data(days, np.int32(n), y[:lags], np.float64(h1), scale)
