"""What joins a portfolio's margins. Nothing here needs a matrix of assets by assets, so a factor model can do without.

A return enters as its normal score, the standard normal quantile of its probability under its own margin.
"""

from abc import ABC, abstractmethod
from typing import NamedTuple, Protocol, Self

import numpy as np

from garchzoo.runtime.arrays import Columns, Params
from garchzoo.runtime.run import Run

#: So many draws of the dependence's parameters are kept for each draw of the margins.
KEPT = 5


class CutDraws(NamedTuple):
    """(draw of the margins, `KEPT`) arrays by parameter, and what there is to say about them."""

    params: Columns
    warnings: list[str]
    notes: list[str]


class JointLaw(Protocol):
    """The law of the next day's shocks under one draw. A shock is an increasing function of a normal score."""

    def shocks(self, scores: np.ndarray) -> np.ndarray:
        """The shocks that have the same probabilities as these normal `scores`."""

    def simulate(self, assets: np.ndarray, paths: int, horizon: int, rng: np.random.Generator) -> np.ndarray:
        """(asset, path, day) shocks of these `assets` on the days ahead."""

    def through(
        self, scores: np.ndarray, is_common: np.ndarray, assets: np.ndarray, paths: int, rng: np.random.Generator
    ) -> tuple[Self, np.ndarray, np.ndarray]:
        """Go through later (day, asset) `scores`, which are NaN where an asset did not trade.

        Returns:
            The law after those days, which learns only from a day that `is_common`. Each day's log copula density. And
            (asset, day, path) shocks of these `assets`, drawn from each day's law on its eve.
        """


class Dependence(ABC):
    """A model of how the assets' normal scores move together.

    In the methods, `params` are one draw's parameters, `scores` its (day, asset) normal scores, and `weights` say how
    much each day counts in any moment that is estimated from them.
    """

    def check_size(self, assets: int, days: int) -> None:  # noqa: B027 (most sizes are no trouble)
        """Raise an InputError if so many `assets` cannot be fitted on so many `days`."""

    @abstractmethod
    def sample(self, scores: np.ndarray, run: Run) -> CutDraws:
        """Draw the parameters in this `run`, given the `scores` of each draw of the margins, stacked."""

    @abstractmethod
    def law_after(self, params: Params, scores: np.ndarray, weights: np.ndarray) -> JointLaw:
        """Return the law of the day after the sample."""

    @abstractmethod
    def correlations(self, params: Params, scores: np.ndarray, weights: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        """Return (day, pair) correlations of the two rows of `pairs`, on each day and then on the next."""
