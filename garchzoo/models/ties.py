"""Recognise a posterior that collapses onto tied returns, such as the zeros of a thinly traded stock.

A model can raise its likelihood without limit by putting an ever narrower spike on a repeated value, if that costs
it less on the other days. Student-t errors do so when over two thirds of the days are tied, or of the days that follow
a tie. The GED needs far fewer. Rather than keep a rule for each model, we look at where a search has gone: it has
collapsed if its best point gives a tied day a spike far narrower than the distance to the series' other values.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from garchzoo.exceptions import InputError
from garchzoo.models.data import Data

# The width of a spike (one over its density), as a share of the distance from the tied value to its neighbours.
# Proper posteriors stay above about 0.01, even with 65% zeros, and improper ones fall until rounding stops them.
COLLAPSED_WIDTH = 1e-4
POINTS = 32
FEWEST_TIES = 3
LARGE_SHARE = 0.05
LONG_RUN = 5

#: Values by parameter, one for each point that a search or a sampler has visited.
Points = Mapping[str, np.ndarray | Sequence[float]]


class CollapseError(InputError):
    """Ties leave no posterior. `points` are those that showed it."""

    points: Points


class Ties(NamedTuple):
    """The days that hold the most common return or repeat the day before, and the distance to the other returns."""

    y: np.ndarray
    days: np.ndarray
    longest_run: int
    distance: float

    @property
    def are_many(self) -> bool:
        """Whether they are worth a search of their own."""
        return len(self.days) >= LARGE_SHARE * len(self.y) or self.longest_run >= LONG_RUN


def find_ties(data: Data) -> Ties | None:
    """The ties among the returns, or None if there are hardly any."""
    y = np.asarray(data.days.y, float)[: int(data.n)]
    rounded = np.round(y / float(data.scale.sd), 10)  # adjusted prices leave ties that differ by rounding
    values, counts = np.unique(rounded, return_counts=True)
    if len(values) < 2 or counts.max() < FEWEST_TIES:
        return None
    is_common, changes = rounded == values[counts.argmax()], np.diff(rounded, prepend=np.nan, append=np.nan) != 0
    distance = np.quantile(np.abs(y[~is_common] - y[is_common][0]), 0.1)
    return Ties(y, np.flatnonzero(is_common | ~changes[:-1]), int(np.diff(np.flatnonzero(changes)).max()), distance)


def refuse_collapse(ties: Ties, log_densities: np.ndarray, points: Points, width: float) -> None:
    """Raise a CollapseError if the days' `log_densities` at the best of `points` put a spike on a tied day."""
    day = ties.days[np.nan_to_num(log_densities[ties.days], nan=-np.inf).argmax()]
    if log_densities[day] > -math.log(width * ties.distance):
        error = CollapseError(_message(ties, ties.y[day]))
        error.points = points
        raise error


def _message(ties: Ties, value: float) -> str:
    is_equal = np.abs(ties.y - value) < 1e-6 * ties.distance
    edges = np.flatnonzero(np.diff(is_equal, prepend=False, append=False))
    tied, kept = ("zero", "y[y != 0]") if abs(value) < 1e-6 * ties.distance else (f"{value:.6g}", "y[y != y.mode()[0]]")
    return (
        f"{is_equal.mean():.0%} of the returns are exactly {tied}, with a longest run of "
        f"{(edges[1::2] - edges[::2]).max()}. These ties leave this model no usable posterior or maximum likelihood: "
        "the likelihood keeps rising as its distribution collapses onto them. Drop the days without trading, as in "
        f"{kept}, or use a lower frequency, such as weekly returns. Normal errors withstand scattered ties."
    )
