"""The window of data behind each day's forecast in a backtest."""

from typing import Generic, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from garchzoo.data.regressors import columns_of
from garchzoo.models.model import AnyModel
from garchzoo.runtime.run import Run

Density = TypeVar("Density")


class Windows(NamedTuple, Generic[Density]):
    """A series and how to fit it: on all the days before each forecast, or on the last `length` of them."""

    y: pd.Series
    regressors: pd.DataFrame | None
    model: AnyModel[Density]
    length: int | None
    draws: int
    seed: int

    def first(self, day: int) -> int:
        """The position at which the window before `day` begins."""
        return 0 if self.length is None else max(day - self.length, 0)

    def posterior(self, day: int) -> Density:
        """The posterior of the window before `day`. Its scale, priors and first variance use no later day."""
        return self.model.posterior(*self.data(day))

    def returns(self, day: int) -> pd.Series:
        """The returns in the window before `day`, on their labels."""
        return self.y.iloc[self.first(day) : day]

    def data(self, day: int) -> tuple[np.ndarray, pd.DataFrame | None]:
        """The returns and regressors in the window before `day`."""
        rows = slice(self.first(day), day)
        table = None if self.regressors is None else self.regressors.iloc[rows].reset_index(drop=True)
        return self.y.to_numpy()[rows], table

    def x(self, day: int) -> dict[str, float]:
        """The regressors on that day."""
        return {} if self.regressors is None else {k: v[day] for k, v in columns_of(self.regressors).items()}

    def run(self, day: int, draws: int) -> Run:
        """A run with a random stream for that day alone, which does not depend on the length of the series."""
        return Run(4, draws, self.seed, purpose=f"backtest {day}")
