"""The seam between a model of many assets and all that is computed from it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from garchzoo.data.observations import Extension
from garchzoo.models.simulation import Simulated
from garchzoo.portfolio.book import Book
from garchzoo.portfolio.margins import Margin
from garchzoo.results import Fit
from garchzoo.runtime import Keys
from garchzoo.runtime.arrays import Columns, Params

CHAINS = 4
#: So many draws of the dependence's parameters are kept for each joint draw.
KEPT = 5
#: Later days are taken so many at a time. The days of a block share their random numbers.
BLOCK = 64

#: Each asset's regressors on some days.
AssetColumns: TypeAlias = Mapping[Hashable, Columns]


@dataclass
class SecondStage:
    """What is drawn after the single series are fitted. With their fits it is all that a portfolio needs.

    Attributes:
        seed: The seed of the fit.
        rows: For each (series, joint draw), which of that series' draws it uses.
        block_weights: Each joint draw's weights of the days in a copula's target.
        draws: (chain, draw) arrays of the dependence's parameters. `KEPT` in a row belong to one joint draw.
        estimates: What the dependence has estimated besides, such as loadings.
        factors: The fits of any factors.
    """

    seed: int
    rows: np.ndarray
    block_weights: np.ndarray
    draws: Columns
    warnings: list[str]
    notes: list[str]
    estimates: dict[str, np.ndarray] = field(default_factory=dict)
    factors: list[Fit] = field(default_factory=list)


class NextDay(NamedTuple):
    """The law of the next returns, given those of some assets.

    Attributes:
        log_densities: Each draw's log density of the given returns.
        sample: For a draw, a number of paths and a generator, (path, asset) returns of the assets that were asked for.
    """

    log_densities: np.ndarray
    sample: Callable[[int, int, np.random.Generator], np.ndarray]


class Joint(ABC):
    """Equally weighted draws of the whole model, from a table of `returns`, its assets' `fits` and the `second` stage.

    Attributes:
        margins: For each series with a fit, those of its draws that the joint draws use. The assets' come first.
        count: The number of joint draws.
    """

    #: The days of the sample on which the model has a correlation.
    days: np.ndarray

    def __init__(self, returns: pd.DataFrame, fits: Mapping[Hashable, Fit], second: SecondStage) -> None:
        self.returns, self.fits, self.second, self.count = returns, fits, second, second.rows.shape[1]
        series = [*fits.items(), *((fit.y.name, fit) for fit in second.factors)]
        self.margins = [Margin(*each, rows) for each, rows in zip(series, second.rows, strict=True)]

    def params(self, draw: int) -> Params:
        """The dependence's parameters in one draw."""
        return {name: values.ravel()[KEPT * draw] for name, values in self.second.draws.items()}

    @abstractmethod
    def next_day(self, x: AssetColumns, given: np.ndarray, assets: np.ndarray) -> NextDay:
        """The law of the `assets`' next returns, if the others' are `given`. Those that are not given are NaN."""

    @abstractmethod
    def later_days(
        self, later: Extension, books: Sequence[Book], paths: int, keys: Keys
    ) -> Iterator[list[tuple[np.ndarray, np.ndarray]]]:
        """For each `BLOCK` of later days and each draw, what it makes of each day on its eve.

        That is the log density of the day's returns, and (book, day, path) gains of the assets that traded.
        """

    @abstractmethod
    def correlations(self, pairs: np.ndarray) -> np.ndarray:
        """(draw, day, pair) correlations of the two rows of `pairs`, on each of the `days` and then on the next."""

    @abstractmethod
    def residuals_ahead(
        self, draw: int, series: np.ndarray, paths: int, horizon: int, rng: np.random.Generator
    ) -> np.ndarray:
        """(series, path, day) standardised residuals of the days ahead."""

    def doubts_of_stress(self, shocked: pd.Index, others: pd.Index) -> list[str]:
        """Reasons to distrust the law of some `others`, given the returns of the `shocked` assets."""
        return []

    def for_later_days(self) -> "Joint":
        """The draws that forecast later days."""
        return self

    def series_for(self, assets: np.ndarray) -> np.ndarray:
        """The series that must be simulated for the futures of these `assets`."""
        return assets

    def futures_of(self, draw: int, assets: np.ndarray, series: Simulated[np.ndarray]) -> Simulated[np.ndarray]:
        """The (path, day, asset) futures of the `assets`, from those of these series."""
        return series

    def exact_covariance(self, x: AssetColumns) -> np.ndarray | None:
        """The covariance of the next returns, if it needs no simulation."""
        return None
