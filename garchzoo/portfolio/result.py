"""The result of `gz.fit_portfolio`. Each method names its arguments, and calls the function that does the work."""

import functools
import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, Self, overload

import numpy as np
import pandas as pd

from garchzoo.data.book_days import OffDays
from garchzoo.data.observations import Extension, Observations
from garchzoo.data.regressors import PanelRegressors
from garchzoo.data.returns import ReturnsTable
from garchzoo.exceptions import tail_level, warn
from garchzoo.models.model import Model
from garchzoo.portfolio import history, risk, scoring, stress, summaries
from garchzoo.portfolio.book import Book, Weights
from garchzoo.portfolio.dcc.models import dependence_for
from garchzoo.portfolio.dependence import Dependence, Fitting, models_of
from garchzoo.portfolio.joint import Joint, SecondStage
from garchzoo.portfolio.risk import PortfolioRisk
from garchzoo.portfolio.saving import PortfolioParts, write_parts
from garchzoo.portfolio.simulation import over_futures, path_count
from garchzoo.portfolio.stress import Stress
from garchzoo.prediction.origin import checked_horizon
from garchzoo.prediction.tails import Levels, tail_levels
from garchzoo.reading.wording import counted
from garchzoo.results import Fit, display
from garchzoo.runtime import entry_point
from garchzoo.runtime.arrays import Columns

if TYPE_CHECKING:
    import xarray


class PortfolioPaths(NamedTuple):
    """Simulated `returns` and their conditional `variance`, each as (path, day, asset), and the `assets`' names."""

    returns: np.ndarray
    variance: np.ndarray
    assets: list[Hashable]


class FactorFits(NamedTuple):
    """The (asset, factor) `loadings`, the factors' `fits` by name, and the fits of the assets' `residuals`."""

    loadings: pd.DataFrame
    fits: Mapping[Hashable, Fit]
    residuals: Mapping[Hashable, Fit]


class Portfolio:
    """A cut posterior of many assets, and all that follows from it. `gz.fit_portfolio` and `gz.load` make one.

    Every figure averages over the draws of the single series' models and of what joins them.

    Attributes:
        returns, correlation: What was fitted, on the book's days. Assets in different units are all in percent here.
        observed: The returns with their columns, unit and calendar.

    Args:
        margins: Each asset's fit. Under `gz.Factors` it is that of its residuals.
        second: What the second stage drew.
        off_days: What the assets earned on other dates than the book's.
        joint: The draws of the whole model, if they are at hand.
    """

    def __init__(
        self,
        returns: pd.DataFrame,
        margins: Mapping[Hashable, Fit],
        correlation: Dependence,
        second: SecondStage,
        off_days: OffDays = OffDays(),  # noqa: B008 (it is immutable)
        joint: Joint | None = None,
    ) -> None:
        self.returns, self.correlation, self._dependence = (
            returns,
            correlation,
            dependence_for(correlation, len(margins)),
        )
        assets = {name: self._dependence.asset(fit, returns[name]) for name, fit in margins.items()}
        self.observed = Observations(returns, assets, next(iter(margins.values())).observed.calendar, off_days)
        self._fits, self._second, self._given_joint = margins, second, joint

    @functools.cached_property
    def _joint(self) -> Joint:
        return self._given_joint or self._dependence.joint(self.returns, self._fits, self._second)

    @functools.cached_property
    @entry_point
    def margins(self) -> Mapping[Hashable, Fit]:
        """Each asset's own `gz.Fit`, by name. `gz.Factors` does without them, and fits them when first asked."""
        return self._dependence.own_fits(self.observed, self._fits, Fitting.like(self._fits, self._second, False))

    @property
    def factors(self) -> FactorFits | None:
        """Under `gz.Factors`, the `.loadings`, the factors' `.fits` and those of the `.residuals`. Or else None."""
        fits = {fit.y.name: fit for fit in self._second.factors}
        if not fits:
            return None
        return FactorFits(
            pd.DataFrame(self._second.estimates["loadings"], self.returns.columns, [*fits]), fits, self._fits
        )

    def _later(
        self, new_returns: ReturnsTable | pd.Series | None, regressors: PanelRegressors | None, horizon: int = 0
    ) -> Extension:
        later = self.observed.extended(new_returns, regressors, checked_horizon(horizon) if new_returns is None else 0)
        for margin in self._joint.margins[: len(self._fits)]:
            margin.predictor.check_regressors(later.x[margin.name])
        for doubt in later.warnings[:1]:
            warn(doubt)
        return later

    @property
    def draws(self) -> Columns:
        """(chain, draw) arrays of the correlation's parameters, of "a", "g", "b" and "nu" those that it has."""
        return self._second.draws

    @property
    def warnings(self) -> list[str]:
        """Reasons to distrust the fit, the margins' among them. The list is empty when there are none."""
        return summaries.all_warnings(self._fits, self._second)

    @property
    def notes(self) -> list[str]:
        """What was done where there was a choice. Each margin has its own."""
        return self.observed.off_days.notes() + self._second.notes

    def summary(self, interval: float = 0.95) -> pd.DataFrame:
        """Summarise the posterior of the correlation's parameters.

        Args:
            interval: The probability of the central interval from "lower" to "upper".

        Returns:
            A row for each parameter: "mean", "sd", "lower", "median" and "upper", the Monte Carlo error of the mean
            ("mcse"), and the number of independent draws that would have that error ("ess").
        """
        return summaries.summary(self.draws, interval)

    @entry_point
    def correlations(
        self, pairs: Sequence[tuple[Hashable, Hashable]] | None = None, interval: float = 0.95
    ) -> pd.DataFrame:
        """Compute the correlations on each date, given the returns before it. Under a copula they are its shocks'.

        Args:
            pairs: The pairs of assets, as in [("AAA", "BBB")]. By default all of them, in the table's order.
            interval: The probability of the credible band.

        Returns:
            A row for each date from the first that the assets share. `table["AAA", "BBB"]` is that pair's posterior
            mean ("correlation"), "lower", "median" and "upper".
        """
        return history.correlations(self._joint, self.returns, pairs, interval)

    @entry_point
    def covariance(
        self, horizon: int = 1, *, paths: int | None = None, seed: int = 0, regressors: PanelRegressors | None = None
    ) -> pd.DataFrame:
        """Forecast the covariance of the assets' returns, each summed over the next days.

        Args:
            horizon: The number of days.
            paths: How many futures to simulate: by default 200,000, and fewer beyond 500 assets times days.
                `gz.Factors` needs none for one day.
            seed: The same seed gives the same futures.
            regressors: Those of the margins on the days ahead, unless the fit was given them. See `gz.fit_portfolio`.

        Returns:
            A square table, assets by assets.
        """
        assets, later = self.returns.columns, self._later(None, regressors, horizon)
        return pd.DataFrame(risk.covariance(self._joint, later, horizon, paths, seed), assets, assets)

    @overload
    def risk(
        self,
        weights: Weights | None = ...,
        level: float = ...,
        horizon: int = ...,
        *,
        paths: int | None = ...,
        seed: int = ...,
        regressors: PanelRegressors | None = ...,
        positions: Weights | None = ...,
    ) -> PortfolioRisk: ...

    @overload
    def risk(
        self,
        weights: Weights | None = ...,
        *,
        level: Levels,
        horizon: int = ...,
        paths: int | None = ...,
        seed: int = ...,
        regressors: PanelRegressors | None = ...,
        positions: Weights | None = ...,
    ) -> dict[float, PortfolioRisk]: ...

    @entry_point
    def risk(
        self,
        weights: Weights | None = None,
        level: float | Levels = 0.01,
        horizon: int = 1,
        *,
        paths: int | None = None,
        seed: int = 0,
        regressors: PanelRegressors | None = None,
        positions: Weights | None = None,
    ) -> PortfolioRisk | dict[float, PortfolioRisk]:
        """Compute the value at risk and expected shortfall of a book of `positions`, or of one of `weights`.

        Args:
            weights: By name, as in {"AAA": 0.6, "BBB": 0.4}, or one for each asset in order. They may be negative and
                need not sum to 1. An asset that is not named is not held. The figures are then those of the weighted
                sum of the returns. With neither these nor positions, the weights are equal and sum to 1.
            level: The probability of the lower tail, or a list of them.
            horizon: The number of days.
            paths, seed, regressors: As for `covariance`. There are always at least 40 paths in the tail.
            positions: Amounts of money, all in one currency, as in {"AAA": 5e6, "BBB": -2e6}. A negative one is short.
                The returns are compounded, and the figures are in that money.

        Returns:
            `.var` and `.es`, in which a loss is negative, the assets' `.contributions` to `.es`, and the date that they
            are `.as_of`. For a list of levels, a dict of such results by level, all from one simulation.
        """
        book, levels = Book.of(self.observed, weights, positions), tail_levels(level)
        found = risk.risks(self._joint, self._later(None, regressors, horizon), book, levels, horizon, paths, seed)
        return found if np.ndim(level) else found[levels[0]]

    @entry_point
    def stress(
        self,
        shocks: Weights,
        weights: Weights | None = None,
        level: float = 0.01,
        *,
        paths: int | None = None,
        seed: int = 0,
        regressors: PanelRegressors | None = None,
        positions: Weights | None = None,
    ) -> Stress:
        """Find the law of the book's next gain, given that some assets move by stated amounts.

        Args:
            shocks: Those assets' next returns, in the returns' unit, as in {"AAA": -10.0}. They need not be held.
            weights, positions, paths, seed, regressors: As for `risk`.
            level: The probability of the lower tail.

        Returns:
            The book's `.mean`, `.var` and `.es`, and as `.assets` each asset's expected return.
        """
        book, later = Book.of(self.observed, weights, positions), self._later(None, regressors, 1)
        return stress.stress(self._joint, later, book, shocks, tail_level(level), paths, seed)

    @entry_point
    def simulate(
        self, horizon: int = 10, paths: int = 10_000, *, seed: int = 0, regressors: PanelRegressors | None = None
    ) -> PortfolioPaths:
        """Simulate futures of all the assets from the posterior predictive law.

        Args:
            horizon: The number of days.
            paths: The number of futures.
            seed, regressors: As for `covariance`.

        Returns:
            The `.returns` and their conditional `.variance`, each an array of (path, day, asset), and the `.assets`.
        """
        assets, later = np.arange(len(self._fits)), self._later(None, regressors, horizon)
        paths = path_count(paths, horizon, len(assets), kept_days=horizon)
        by_draw = over_futures(self._joint, assets, later, horizon, paths, seed, lambda futures: futures[:2])
        # The draws take turns, so that any first few paths mix them.
        in_turn = (np.stack(values, axis=1) for values in zip(*by_draw, strict=True))
        returns, variance = (values.reshape(-1, horizon, len(assets))[:paths] for values in in_turn)
        return PortfolioPaths(returns, variance, list(self._fits))

    @entry_point
    def score(
        self,
        new_returns: ReturnsTable | pd.Series,
        weights: Weights | None = None,
        level: float = 0.01,
        *,
        paths: int | None = None,
        seed: int = 0,
        regressors: PanelRegressors | None = None,
        positions: Weights | None = None,
    ) -> pd.DataFrame:
        """Forecast each of some later days from the days before it, and score the forecasts.

        The new returns move the variances and the correlation on. The draws are neither refitted nor reweighted. An
        asset that did not trade on a day is left out of that day's figures.

        Args:
            new_returns: A table of the returns that follow the sample, with the same columns.
            weights, positions: As for `risk`. They are the same on every day.
            level: The probability of the lower tail.
            paths: How many returns to simulate for each day. By default 20,000.
            seed: The same seed gives the same simulations.
            regressors: Those of the margins on the new days, as for `covariance`.

        Returns:
            A row for each of the book's days on which an asset that it holds traded.

            - return: The book's gain.
            - variance, var, es, pit, hit: Its forecast, as in `Fit.score`. These are simulated.
            - log_score: The log predictive density of all the assets' returns together, whatever the weights.
        """
        book, level = Book.of(self.observed, weights, positions), tail_level(level)
        return scoring.score(self._joint, self._later(new_returns, regressors), book, level, paths, seed)

    @entry_point
    def update(
        self, new_returns: ReturnsTable | pd.Series, *, progress: bool = True, regressors: PanelRegressors | None = None
    ) -> Self:
        """Bring the portfolio up to date with later returns. This one is left as it is.

        Each margin is updated as by `Fit.update`, and the second stage is sampled afresh. Factors are fitted anew.

        Args:
            new_returns: A table of the later returns with the same columns, or one day as a number for each asset.
            progress: Whether long work shows a bar on standard error.
            regressors: Those of the margins on the new days, as for `covariance`.

        Returns:
            The fit of the sample and the new returns together.
        """
        later = self.observed.extended(new_returns, regressors)
        if not later.seen:
            return type(self)(*self._parts._replace(off_days=later.whole.off_days), self._given_joint)
        joint = self._dependence.update(self._fits, later, Fitting.like(self._fits, self._second, progress))
        return type(self)(joint.returns, joint.fits, self.correlation, joint.second, later.whole.off_days, joint)

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        positions: Weights | None = None,
        weights: Weights | None = None,
        level: float | Levels = 0.01,
        horizon: int = 10,
        regressors: PanelRegressors | None = None,
        seed: int = 0,
    ) -> None:
        """Write one self-contained HTML page: the risk, its change in a day, the contributions and the warnings.

        Args:
            path: The file. It appears whole or not at all.
            positions, weights, level, regressors, seed: As for `risk`.
            horizon: The days of a longer VaR, beside that of one day.
        """
        from garchzoo.report import book  # it is built on this class

        book.write(self, path, book.BookRequest(positions, weights, level, horizon, regressors, seed))

    def to_arviz(self) -> "xarray.DataTree":
        """Hand the joint draws to ArviZ, with each of the margins' parameters along a dimension "asset".

        Returns:
            A `DataTree` under ArviZ 1, and an `InferenceData` under earlier versions. The margins' parameters have
            names such as "margin_beta". Under `gz.Factors` they are the residuals', as in "residual_beta".
        """
        return summaries.to_arviz(self.returns, self._fits.values(), self._second)

    @entry_point
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the portfolio, with all its margins, to one netCDF file, which `gz.load` opens.

        Args:
            path: The file. It appears whole or not at all.
        """
        write_parts(self._parts, path)

    @property
    def _parts(self) -> PortfolioParts:
        return PortfolioParts(self.returns, self._fits, self.correlation, self._second, self.observed.off_days)

    def __repr__(self) -> str:
        return "\n\n".join(
            [table_text(self), *display.remarks("Note", self.notes), *display.remarks("Warning", self.warnings)]
        )


def models_in(portfolio: Portfolio) -> dict[Hashable, Model]:
    """Each asset's model."""
    return models_of(portfolio._fits)


def heading(portfolio: Portfolio) -> str:
    """What was fitted, in one line."""
    size = f"{counted(portfolio.returns.shape[1], 'asset')} and {len(portfolio.returns):,} days"
    model = summaries.description(portfolio.correlation, models_in(portfolio).values())
    return f"{model}, on {size}: a cut posterior"


def table_text(portfolio: Portfolio) -> str:
    """The heading and the summary."""
    table = portfolio.summary().rename(columns={"lower": "2.5%", "upper": "97.5%"})
    cells = table.to_string(col_space=8, float_format="{:.4g}".format, formatters={"ess": "{:.0f}".format})
    return heading(portfolio) if table.empty else f"{heading(portfolio)}\n\n{cells}"


def a_day_earlier(portfolio: Portfolio) -> Portfolio:
    """The same draws without the last day's returns."""
    returns, fits, correlation, second, _ = portfolio._parts

    def shortened(fit: Fit) -> Fit:
        return Fit(fit.observed.days(0, -1), None, fit.model, fit.settings, fit.chains)

    fits = {name: shortened(fit) if pd.notna(returns[name].iloc[-1]) else fit for name, fit in fits.items()}
    return Portfolio(returns.iloc[:-1], fits, correlation, replace(second, factors=[*map(shortened, second.factors)]))
