"""What a day's forecast may know, and what it gives."""

from typing import Any, NamedTuple

import pandas as pd

from garchzoo.inference.run import Run
from garchzoo.prediction.predictor import NextDay, Regressors


class Windows(NamedTuple):
    """A series and how to fit it: on all the days before each forecast, or on the last `length` of them."""

    y: pd.Series
    regressors: pd.DataFrame | None
    model: Any
    length: int | None
    draws: int
    seed: int

    def first(self, day: int) -> int:
        return 0 if self.length is None else max(day - self.length, 0)

    def posterior(self, day: int) -> Any:
        """Built from the window alone, so its scale, priors and first variance know nothing of later days."""
        rows = slice(self.first(day), day)
        table = None if self.regressors is None else self.regressors.iloc[rows].reset_index(drop=True)
        return self.model.posterior(self.y.to_numpy()[rows], table)

    def x(self, day: int) -> Regressors:
        table = {} if self.regressors is None else self.regressors
        return {name: values.to_numpy()[day : day + 1] for name, values in table.items()}

    def run(self, day: int, draws: int) -> Run:
        """Each day has a random stream of its own, which does not depend on the length of the series."""
        return Run(4, draws, self.seed, purpose=f"backtest {day}")


class DayForecast(NamedTuple):
    """A day's predictive law as one row, the effective draws in it, whether they are new, and any doubt of them."""

    law: NextDay
    ess: float
    refit: bool
    doubt: str
