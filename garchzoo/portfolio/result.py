"""The result of `gz.fit_portfolio`. Each method names its arguments, and calls the function that does the work."""

import dataclasses
import os
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
import pandas as pd

from garchzoo.exceptions import tail_level, warn
from garchzoo.portfolio import history, risk, saving, scoring, summaries
from garchzoo.portfolio.estimate import Estimate
from garchzoo.portfolio.risk import PortfolioRisk
from garchzoo.portfolio.simulation import interleaved, over_futures, path_count
from garchzoo.portfolio.table import Table, calendar_of, doubts_about, later_table
from garchzoo.portfolio.weights import Weights, as_weights
from garchzoo.reading.provenance import unit_of
from garchzoo.results import Fit
from garchzoo.runtime import float64, parallel_map
from garchzoo.runtime.arrays import Columns

if TYPE_CHECKING:
    import xarray


class PortfolioPaths(NamedTuple):
    """Simulated `returns` and their conditional `variance`, each as (path, day, asset), and the `assets`' names."""

    returns: np.ndarray
    variance: np.ndarray
    assets: list[Hashable]


class Portfolio(Estimate):
    """A cut posterior of many assets, and all that follows from it. `gz.fit_portfolio` and `gz.load` make one.

    Every figure is in the returns' units, and averages over the margins, the correlation's parameters and its target.

    Attributes:
        margins: Each asset's own `gz.Fit`, by name.
        returns, correlation: What was fitted.
    """

    @property
    def draws(self) -> Columns:
        """(chain, draw) arrays of the correlation's parameters, of "a", "g", "b" and "nu" those that it has."""
        return self._second.draws

    @property
    def warnings(self) -> list[str]:
        """Reasons to distrust the fit, the margins' among them. The list is empty when there are none."""
        return self._second.warnings + [
            f"{name}: {text}" for name, fit in self.margins.items() for text in fit.warnings
        ]

    @property
    def notes(self) -> list[str]:
        """What was done where there was a choice. Each margin has its own."""
        return self._second.notes

    def summary(self, interval: float = 0.95) -> pd.DataFrame:
        """Summarise the posterior of the correlation's parameters.

        Args:
            interval: The probability of the central interval from "lower" to "upper".

        Returns:
            A row for each parameter: "mean", "sd", "lower", "median" and "upper", the Monte Carlo error of the mean
            ("mcse"), and the number of independent draws that would have that error ("ess").
        """
        return summaries.summary(self.draws, interval)

    @float64
    def correlations(
        self, pairs: Sequence[tuple[Hashable, Hashable]] | None = None, interval: float = 0.95
    ) -> pd.DataFrame:
        """Compute the copula's correlations on each date, given the returns before it.

        Args:
            pairs: The pairs of assets, as in [("AAA", "BBB")]. By default all of them, in the table's order.
            interval: The probability of the credible band.

        Returns:
            A row for each date from the first that the assets share. `table["AAA", "BBB"]` is that pair's posterior
            mean ("correlation"), "lower", "median" and "upper".
        """
        return history.correlations(self._joint, self.returns, self._is_common, pairs, interval)

    @float64
    def covariance(self, horizon: int = 1, *, paths: int | None = None, seed: int = 0) -> pd.DataFrame:
        """Forecast the covariance of the assets' returns, each summed over the next days.

        Args:
            horizon: The number of days.
            paths: How many futures to simulate: by default 200,000, and fewer beyond 500 assets times days.
            seed: The same seed gives the same futures.

        Returns:
            A square table, assets by assets.
        """
        assets = self.returns.columns
        return pd.DataFrame(risk.covariance(self._joint, horizon, paths, seed), assets, assets)

    @float64
    def risk(
        self, weights: Weights, level: float = 0.01, horizon: int = 1, *, paths: int | None = None, seed: int = 0
    ) -> PortfolioRisk:
        """Compute the value at risk and expected shortfall of a weighted sum of the next returns.

        Args:
            weights: By name, as in {"AAA": 0.6, "BBB": 0.4}, or one for each asset in order. They may be negative and
                need not sum to 1. An asset that is not named is not held.
            level: The probability of the lower tail.
            horizon: The number of days, over which the returns are summed.
            paths, seed: As for `covariance`. There are always at least 40 paths in the tail.

        Returns:
            `.var` and `.es` as returns, so that a loss is negative, and the assets' `.contributions` to `.es`.
        """
        assets = self.returns.columns
        named = pd.Series(as_weights(weights, assets), assets, name="weight")
        units = {unit_of(self.margins[name].y) for name in assets[named != 0]}
        found = risk.risk(self._joint, named, tail_level(level), horizon, paths, seed)
        return dataclasses.replace(found, unit=units.pop()) if len(units) == 1 else found

    @float64
    def simulate(self, horizon: int = 10, paths: int = 10_000, *, seed: int = 0) -> PortfolioPaths:
        """Simulate futures of all the assets from the posterior predictive law.

        Args:
            horizon: The number of days.
            paths: The number of futures.
            seed: The same seed gives the same futures.

        Returns:
            The `.returns` and their conditional `.variance`, each an array of (path, day, asset), and the `.assets`.
        """
        assets = np.arange(len(self.margins))
        paths = path_count(paths, horizon, len(assets), kept_days=horizon)
        by_draw = over_futures(self._joint, assets, horizon, paths, seed, lambda futures: futures[:2])
        returns, variance = (interleaved(list(values), paths) for values in zip(*by_draw, strict=True))
        return PortfolioPaths(returns, variance, list(self.margins))

    @float64
    def score(
        self,
        new_returns: Table | pd.Series,
        weights: Weights | None = None,
        level: float = 0.01,
        *,
        paths: int | None = None,
        seed: int = 0,
    ) -> pd.DataFrame:
        """Forecast each of some later days from the days before it, and score the forecasts.

        The new returns move the variances and the correlation on. The draws are neither refitted nor reweighted. An
        asset that did not trade on a day is left out of that day's figures.

        Args:
            new_returns: A table of the returns that follow the sample, with the same columns.
            weights: As for `risk`. By default they are equal, and sum to 1.
            level: The probability of the lower tail.
            paths: How many returns to simulate for each day. By default 20,000.
            seed: The same seed gives the same simulations.

        Returns:
            A row for each new day.

            - return: The portfolio's return.
            - variance, var, es, pit, hit: Its forecast, as in `Fit.score`. These are simulated.
            - log_score: The log predictive density of all the assets' returns together, whatever the weights.
        """
        assets, level = self.returns.columns, tail_level(level)
        vector = np.full(len(assets), 1 / len(assets)) if weights is None else as_weights(weights, assets)
        later, traded_last = later_table(self.returns, new_returns), self.returns.iloc[-1].notna().to_numpy()
        for doubt in doubts_about(self.returns, later)[:1]:
            warn(doubt)
        return scoring.score(self._joint, later, traded_last, vector, level, paths, seed)

    @float64
    def update(self, new_returns: Table | pd.Series, *, progress: bool = True) -> Self:
        """Bring the portfolio up to date with later returns. This one is left as it is.

        Each margin is updated as by `Fit.update`, and the second stage is sampled afresh.

        Args:
            new_returns: A table of the later returns with the same columns, or one day as a number for each asset.
            progress: Whether long work shows a bar on standard error.

        Returns:
            The fit of the sample and the new returns together.
        """
        later = later_table(self.returns, new_returns)
        returns = pd.concat([self.returns, later])
        calendar_of(returns)

        def updated(name: Hashable) -> Fit:
            own = later[name].dropna()
            return self.margins[name].update(own, progress=False) if len(own) else self.margins[name]

        margins = dict(zip(self.margins, parallel_map(updated, self.margins), strict=True))
        return self._sampled(
            returns, margins, self.correlation, self._second.rows.shape[1], self._second.seed, progress
        )

    def to_arviz(self) -> "xarray.DataTree":
        """Hand the joint draws to ArviZ, with each of the margins' parameters along a dimension "asset".

        Returns:
            A `DataTree` under ArviZ 1, and an `InferenceData` under earlier versions. The margins' parameters have
            names such as "margin_beta". A margin's own `to_arviz` has all of its draws.
        """
        return summaries.to_arviz(self)

    @float64
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the portfolio, with all its margins, to one netCDF file, which `gz.load` opens.

        Args:
            path: The file. It appears whole or not at all.
        """
        saving.save(self, path)

    def __repr__(self) -> str:
        return summaries.as_text(self, self.warnings)
