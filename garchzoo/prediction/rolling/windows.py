"""The window of data behind each day's forecast in a backtest."""

from typing import Generic, NamedTuple, TypeVar

import pandas as pd

from garchzoo.data.observations import Observations
from garchzoo.data.returns import fittable
from garchzoo.models.model import AnyModel
from garchzoo.runtime.run import Run

Density = TypeVar("Density")


class Windows(NamedTuple, Generic[Density]):
    """A series and how to fit it: on all the days before each forecast, or on the last `length` of them."""

    observed: Observations
    model: AnyModel[Density]
    length: int | None
    draws: int
    seed: int

    def first(self, day: int) -> int:
        """The position at which the window before `day` begins."""
        return 0 if self.length is None else max(day - self.length, 0)

    def window(self, day: int) -> Observations:
        """The days in the window before `day`."""
        window = self.observed.days(self.first(day), day)
        fittable(window.asset.y)
        return window

    def posterior(self, day: int) -> Density:
        """The posterior of the window before `day`. Its scale, priors and first variance use no later day."""
        return self.model.posterior(self.window(day))

    def returns(self, day: int) -> pd.Series:
        """The returns in the window before `day`, on their labels."""
        return self.observed.asset.y.iloc[self.first(day) : day]

    def x(self, day: int) -> dict[str, float]:
        """The model's regressors on that day."""
        return {name: self.observed.asset.columns[name][day] for name in self.model.regressors}

    def run(self, day: int, draws: int) -> Run:
        """A run with a random stream for that day alone, which does not depend on the length of the series."""
        return Run(4, draws, self.seed, purpose=f"backtest {day}")
