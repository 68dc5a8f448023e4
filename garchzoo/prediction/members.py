"""The weighted sets of draws from which a forecast is made. A fit has one, and an average has one for each model."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from garchzoo.inference.sampler import spread_over
from garchzoo.models.conditional import Conditional
from garchzoo.prediction.predictor import Predictor
from garchzoo.runtime.arrays import Columns


class Member(NamedTuple):
    """One model's draws, and their positive weight. The weights of all the members sum to 1."""

    weight: float
    predictor: Predictor

    def own(self, x: Columns, first: int = 0) -> Columns:
        """The regressors among `x` that this model uses, from the day `first` on."""
        return {name: x[name][first:] for name in self.predictor.regressors}

    def next_day(self, x: Columns, day: int = 0) -> Conditional:
        """Each draw's law of the next return, whose regressors are in row `day` of `x`."""
        return self.predictor.next_day(self.own(x, day))

    def looking_ahead(self, days: int) -> "Member":
        """The same draws and weight, which need serve only so many `days` more."""
        return self._replace(predictor=self.predictor.looking_ahead(days))

    def after(self, y: np.ndarray, x: Columns, day: int, rng_key: np.ndarray) -> "Member":
        """The same draws and weight, with their states moved on by row `day` of the returns `y`."""
        return self._replace(predictor=self.predictor.observe(y[day : day + 1], self.own(x, day), rng_key)[0])


def weights_of(members: Sequence[Member]) -> np.ndarray:
    """The members' weights."""
    return np.array([member.weight for member in members])


def shares(members: Sequence[Member], count: int) -> list[int]:
    """Divide `count` among the members in proportion to their weights."""
    return np.diff(np.round(np.cumsum(weights_of(members)) * count).astype(int), prepend=0).tolist()


def representative_rows(members: Sequence[Member], most: int | None = None) -> list[np.ndarray]:
    """Indices into each member's draws, which together make one equally weighted sample of the mixture.

    It has as many draws as the largest member, or `most` if that is fewer.
    """
    count = max(member.predictor.count for member in members)
    sizes = shares(members, min(count, most or count))
    return [spread_over(member.predictor.count, size) for member, size in zip(members, sizes, strict=True)]


def representative(members: Sequence[Member], by_draw: Sequence[np.ndarray]) -> np.ndarray:
    """One equally weighted sample of the mixture, from each member's array with a row for each draw."""
    if len(members) == 1:
        return by_draw[0]
    return np.concatenate([values[rows] for values, rows in zip(by_draw, representative_rows(members), strict=True)])
