"""A series laid out for compiled programs, which take it as an argument."""

from collections.abc import Mapping
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from garchzoo.models.parts import Scale
from garchzoo.runtime.arrays import Array, Scalar

SMALLEST_SIZE = 256


class Day(NamedTuple):
    """A day's return, its regressors, and any latent variable on which a sampler conditions. Or arrays of them."""

    y: Array
    x: dict[str, Array]
    latent: Array | None = None


class Data(NamedTuple):
    """The days in the likelihood, padded to a power of two so that a new length seldom compiles anything.

    Attributes:
        days: Arrays of the padded size.
        n: How many of the days are real.
        first: The returns before them, on which the likelihood conditions.
        h1: The first variance: the sample variance, unless the model gives a number.
        scale: The sample's means and standard deviations.
    """

    days: Day
    n: Array
    first: Array
    h1: Scalar
    scale: Scale

    @property
    def is_real(self) -> Array:
        """True for each real day, and False on the padding."""
        return jnp.arange(len(self.days.y)) < self.n


def scale_of(y: Array, x: Mapping[str, Array]) -> Scale:
    """The means and standard deviations of returns `y` and regressors `x`."""
    return Scale(y.mean(), y.std(), {k: v.mean() for k, v in x.items()}, {k: v.std() for k, v in x.items()})


def lay_out(y: Array, x: Mapping[str, Array], lags: int, h1: Scalar, scale: Scale, size: int | None = None) -> Data:
    """Set the first `lags` days aside, and pad the others with zeros to this `size`, by default a power of two."""
    n, xp = len(y) - lags, y.__array_namespace__()
    spare = (size or max(SMALLEST_SIZE, 1 << (n - 1).bit_length())) - n

    def padded(values: Array) -> Array:
        return xp.concatenate([values[lags:], xp.zeros(spare)])

    days = Day(padded(y), {name: padded(values) for name, values in x.items()})
    return Data(days, np.array(n, np.int32), y[:lags], xp.asarray(h1, float)[()], scale)
