"""The interface through which every forecast and risk figure reaches a model's draws."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import NamedTuple, Self

import jax
import numpy as np
import pandas as pd

from garchzoo.models.conditional import Conditional
from garchzoo.models.simulation import RiskNeutral, Simulated
from garchzoo.prediction.tails import path_sums
from garchzoo.runtime import Keys, parallel_map
from garchzoo.runtime.arrays import Columns


class Stretch(NamedTuple):
    """(draw, day) arrays for consecutive days of the sample: each return's conditional moments and log density."""

    mean: np.ndarray
    variance: np.ndarray
    log_density: np.ndarray


class PathTotals(NamedTuple):
    """(horizon, path) arrays for simulated periods that all begin on the next day.

    Attributes:
        sums, variances: The sums of the returns, and of their conditional variances.
        log_densities: The log density of the sum that came, given the path up to the eve of the period's last day. The
            mean of that density over the paths is the predictive one, with no bandwidth to choose.
    """

    sums: np.ndarray
    variances: np.ndarray
    log_densities: np.ndarray


class Predictor(ABC):
    """Equally weighted posterior draws, each with its state at the end of the sample.

    In the methods, `rows` picks draws by their index, with repeats. `x` holds each regressor's values on the days to
    come, and `rng_key` is a JAX random key. The methods are called in double precision and return NumPy arrays.

    Attributes:
        y: The sample.
        count: The number of draws, chain after chain.
        lags: How many of the first returns the likelihood conditions on.
        regressors: The names of the columns that the days to come need.
        days_in_stretch: For how many days the draws' laws should be held at once.
        pricing: The change of measure under which `paths` are simulated, if any.
    """

    y: pd.Series
    count: int
    lags: int = 0
    regressors: tuple[str, ...] = ()
    days_in_stretch: int = 1
    pricing: RiskNeutral | None = None

    def under(self, pricing: RiskNeutral) -> Self:
        """The same draws, with their paths simulated under a risk-neutral measure."""
        changed = copy.copy(self)
        changed.pricing = pricing
        return changed

    def looking_ahead(self, days: int) -> Self:
        """The same draws, which need serve only so many `days` more."""
        return self

    def check_regressors(self, x: Columns) -> None:  # noqa: B027 (most models have nothing to check)
        """Raise an InputError for later regressors that the model cannot use."""

    @abstractmethod
    def history(self) -> Iterator[Stretch]:
        """The days in the likelihood, oldest first, in stretches short enough to hold for all the draws."""

    def variance_history(self, rows: np.ndarray) -> Iterator[np.ndarray]:
        """The conditional variances in `history` for `rows`, as (day, draw) arrays."""
        return (stretch.variance.T.take(rows, axis=1) for stretch in self.history())

    def residual_history(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """For the days in `history`, the mean standardised residual, and the share of the draws that it is taken over.

        Those are the draws whose variance is finite.
        """
        y = self.y.to_numpy()[self.lags :]
        for mean, variance, _ in self.history():
            (today, y), is_finite = np.split(y, [mean.shape[1]]), np.isfinite(variance[:, 0])
            yield ((today - mean) / np.sqrt(variance))[is_finite].mean(0), np.full(len(today), is_finite.mean())

    def later_laws(self, y: np.ndarray, x: Columns, length: int) -> Iterator[Conditional]:
        """The law of each later return `y` given the days before it, in stretches of this `length` as (day, draw)."""
        moved, keys, laws = self, Keys(0, "new returns"), []
        for day in range(len(y)):
            today = {name: values[day:] for name, values in x.items()}
            laws.append(moved.next_day(today))
            if len(laws) == length or day == len(y) - 1:
                yield jax.tree.map(lambda *each: np.stack(each), *laws)
                laws = []
            moved = moved.observe(y[day : day + 1], today, keys())[0]

    @abstractmethod
    def past_laws(self, rows: np.ndarray) -> Iterator[Conditional]:
        """The law of each return in the likelihood given the days before it, in stretches stacked as (day, draw)."""

    @abstractmethod
    def next_day(self, x: Columns) -> Conditional:
        """The law of the next return given each draw, stacked."""

    @abstractmethod
    def paths(self, rows: np.ndarray, horizon: int, x: Columns, rng_key: np.ndarray) -> Simulated[np.ndarray]:
        """One future of `horizon` days for each of `rows`, as (path, day) arrays."""

    def sums(self, rows: np.ndarray, horizon: int, x: Columns, rng_key: np.ndarray) -> np.ndarray:
        """The sum of the returns on each of those `paths`."""
        return path_sums(self.paths(rows, horizon, x, rng_key).returns)

    @abstractmethod
    def totals(
        self, rows: np.ndarray, horizons: Sequence[int], outcomes: np.ndarray, x: Columns, rng_key: np.ndarray
    ) -> PathTotals:
        """Those of one future for each of `rows`, up to each of the rising `horizons`, whose sums were `outcomes`."""

    def bridged(self, rows: np.ndarray, horizon: int, outcome: float, x: Columns, rng_key: np.ndarray) -> np.ndarray:
        """The `log_densities` of those totals, from paths that are steered towards the `outcome` if the model can."""
        return self.totals(rows, [horizon], np.array([outcome]), x, rng_key).log_densities[0]

    def common_sums(self, rows: np.ndarray, count: int, horizon: int, x: Columns, rng_key: np.ndarray) -> np.ndarray:
        """The (draw, path) sums of the returns on `count` paths from each of `rows`, which all meet the same shocks."""
        sums = parallel_map(lambda row: self.sums(np.full(count, row), horizon, x, rng_key), rows)
        return np.reshape(sums, (len(rows), count))

    def expected_variances(self, horizon: int, x: Columns) -> np.ndarray | None:
        """(draw, day) expectations of the conditional variance, or None where they have no closed form."""
        return None

    def expected_returns(self, horizon: int, x: Columns) -> tuple[np.ndarray, np.ndarray] | None:
        """(draw, day) expected returns and the effects on them of a unit residual on the first day, or None."""
        return None

    @abstractmethod
    def replicate(self, rows: np.ndarray, rng_key: np.ndarray) -> np.ndarray:
        """For each of `rows`, a new series in place of the days in the likelihood."""

    @abstractmethod
    def observe(self, y: np.ndarray, x: Columns, rng_key: np.ndarray) -> tuple[Self, np.ndarray]:
        """The draws moved on by the later returns `y`, and (draw, day) log densities of those returns.

        Weighted by the product of their densities, the moved draws follow the posterior given all the returns.
        """

    @abstractmethod
    def long_run(self) -> Columns:
        """Each draw's "persistence", and its value of each field of `LongRun`."""

    @abstractmethod
    def news_impact(self, shocks: np.ndarray, today: float) -> np.ndarray:
        """(draw, shock) variances of tomorrow after each residual in `shocks`, when today's variance is `today`."""
