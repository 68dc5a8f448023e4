"""What a kind of model must give, for every forecast and risk figure to follow."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from garchzoo.models.errors import Errors

Regressors = dict[str, np.ndarray]


class Stretch(NamedTuple):
    """(draw, day) arrays for consecutive days of the sample: each return's conditional moments and log density."""

    mean: np.ndarray
    variance: np.ndarray
    log_density: np.ndarray


class NextDay(NamedTuple):
    """Given a draw, the next return is mean + scale z with probability `weight`, and z follows `errors`.

    The arrays, those in `params` too, broadcast to (draw, component). A draw's weights sum to 1.
    """

    weight: np.ndarray
    mean: np.ndarray
    scale: np.ndarray
    errors: Errors
    params: dict[str, np.ndarray]


class Paths(NamedTuple):
    """(path, day) arrays of simulated returns and their conditional variances."""

    returns: np.ndarray
    variance: np.ndarray


class Futures(NamedTuple):
    """`Paths` with their residuals: each return less its conditional mean along that path."""

    returns: np.ndarray
    variance: np.ndarray
    residuals: np.ndarray


class Predictor(ABC):
    """Equally weighted posterior draws, each with its state at the end of the sample.

    `rows` picks draws by their index, with repeats. `x` holds each regressor's values on the days to come.
    `key` is a JAX random key. Methods are called in double precision and return NumPy arrays.
    """

    #: The number of draws, chain after chain.
    count: int

    @abstractmethod
    def history(self) -> Iterator[Stretch]:
        """The days in the likelihood, oldest first, in stretches short enough to hold for all the draws."""

    @abstractmethod
    def next_day(self, x: Regressors) -> NextDay:
        """The law of the next return."""

    @abstractmethod
    def paths(self, rows: np.ndarray, horizon: int, x: Regressors, key: np.ndarray) -> Futures:
        """One future of `horizon` days for each of `rows`."""

    def expected_variance(self, horizon: int, x: Regressors) -> np.ndarray | None:
        """(draw, day) expectations of the conditional variance, or None where they have no closed form."""
        return None

    def expected_mean(self, horizon: int, x: Regressors) -> tuple[np.ndarray, np.ndarray]:
        """(draw, day) expected returns, and the effect on each day's return of a unit residual on the first."""
        return np.zeros((self.count, horizon)), np.broadcast_to(np.eye(1, horizon), (self.count, horizon))

    @abstractmethod
    def replicate(self, rows: np.ndarray, key: np.ndarray) -> np.ndarray:
        """For each of `rows`, a new series in place of the days in the likelihood."""

    @abstractmethod
    def observe(self, y: np.ndarray, x: Regressors, key: np.ndarray) -> tuple["Predictor", np.ndarray]:
        """The draws moved on by later returns, and (draw, day) log densities of those returns.

        Weighted by the product of their densities, the moved draws follow the posterior given all the returns.
        """
