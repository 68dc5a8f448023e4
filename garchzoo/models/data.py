"""A series laid out for compiled programs, which take it as an argument."""

from collections.abc import Mapping
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np

from garchzoo.data.implied import IMPLIED
from garchzoo.models.implied import ImpliedLaw
from garchzoo.models.parts import Scale
from garchzoo.runtime.arrays import Array, Scalar

SMALLEST_SIZE = 256
FEWEST_MEASURED = 30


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
    means, sds = {name: own.mean() for name, own in x.items()}, {name: own.std() for name, own in x.items()}
    implied = ImpliedLaw.of(x[IMPLIED], y) if IMPLIED in x else None
    return Scale(y.mean(), y.std(), means, sds, {name: _log_mean(own, y) for name, own in x.items()}, implied)


def _log_mean(measure: Array, y: Array) -> Scalar:
    """The mean log of a measure of the variance, which is missing on the days on which it is not positive.

    The mean over the other days is moved by how much calmer or wilder their returns are than the whole sample's. If
    they are too few to tell, the measure is taken to be as large as the variance.
    """
    xp, is_seen, squares = y.__array_namespace__(), measure > 0, (y - y.mean()) ** 2
    count, seen_squares = is_seen.sum(), xp.where(is_seen, squares, 0.0).sum()
    is_enough = (count >= min(FEWEST_MEASURED, len(y) / 2)) & (seen_squares > 0)
    count, seen_squares = xp.where(is_enough, count, 1), xp.where(is_enough, seen_squares, 1.0)
    ratio = xp.log(xp.where(is_seen, measure, 1.0)).sum() / count - xp.log(seen_squares / count)
    return xp.where(is_enough, ratio, 0.0) + xp.log(squares.mean())


def lay_out(y: Array, x: Mapping[str, Array], lags: int, h1: Scalar, scale: Scale, size: int | None = None) -> Data:
    """Set the first `lags` days aside, and pad the others with zeros to this `size`, by default a power of two."""
    n, xp = len(y) - lags, y.__array_namespace__()
    spare = (size or max(SMALLEST_SIZE, 1 << (n - 1).bit_length())) - n

    def padded(values: Array) -> Array:
        return xp.concatenate([values[lags:], xp.zeros(spare)])

    days = Day(padded(y), {name: padded(values) for name, values in x.items()})
    return Data(days, np.array(n, np.int32), y[:lags], xp.asarray(h1, float)[()], scale)
