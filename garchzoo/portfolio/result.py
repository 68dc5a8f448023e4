"""The result of `gz.fit_portfolio`. Each method names its arguments, and calls the function that does the work."""

import dataclasses
import functools
import json
import os
from collections.abc import Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, Self

import numpy as np
import pandas as pd

from garchzoo.data.observations import Extension, Observations
from garchzoo.data.regressors import PanelRegressors
from garchzoo.data.returns import ReturnsTable
from garchzoo.exceptions import InputError, tail_level, warn
from garchzoo.portfolio import history, risk, scoring, summaries
from garchzoo.portfolio.common_days import common_days
from garchzoo.portfolio.dcc.models import CCC, DCC
from garchzoo.portfolio.dependence import Dependence
from garchzoo.portfolio.joint import Joint, SecondStage, sample_joint
from garchzoo.portfolio.risk import PortfolioRisk
from garchzoo.portfolio.simulation import over_futures, path_count
from garchzoo.portfolio.weights import Weights, as_weights
from garchzoo.prediction.origin import checked_horizon
from garchzoo.reading.provenance import in_unit
from garchzoo.reading.wording import counted
from garchzoo.results import Fit, display
from garchzoo.runtime import entry_point, parallel_map
from garchzoo.runtime.arrays import Columns
from garchzoo.storage.description import Json, build
from garchzoo.storage.labels import build_index, describe_index, describe_label
from garchzoo.storage.netcdf import Contents
from garchzoo.storage.saving import PassedAgain, read_fits, save_fits

if TYPE_CHECKING:
    import xarray


class PortfolioPaths(NamedTuple):
    """Simulated `returns` and their conditional `variance`, each as (path, day, asset), and the `assets`' names."""

    returns: np.ndarray
    variance: np.ndarray
    assets: list[Hashable]


class Portfolio:
    """A cut posterior of many assets, and all that follows from it. `gz.fit_portfolio` and `gz.load` make one.

    Every figure is in the returns' units, and averages over the margins, the correlation's parameters and its target.

    Attributes:
        margins: Each asset's own `gz.Fit`, by name.
        returns, correlation: What was fitted. Assets that came in different units are all in percent here.
        observed: The returns with their columns, unit and calendar.

    Args:
        second: What the second stage drew.
        joint: The draws of the whole model that follow from it, if they are at hand.
    """

    def __init__(
        self,
        returns: pd.DataFrame,
        margins: Mapping[Hashable, Fit],
        correlation: Dependence,
        second: SecondStage,
        joint: Joint | None = None,
    ) -> None:
        self.returns, self.margins, self.correlation = returns, margins, correlation
        assets = {name: fit.observed.asset for name, fit in margins.items()}
        self.observed = Observations(returns, assets, next(iter(margins.values())).observed.calendar)
        self._second, self._given_joint = second, joint

    @functools.cached_property
    def _joint(self) -> Joint:
        return self._given_joint or Joint(self.returns, self.margins, self.correlation, self._second)

    def _later(
        self, new_returns: ReturnsTable | pd.Series | None, regressors: PanelRegressors | None, horizon: int = 0
    ) -> Extension:
        later = self.observed.extended(new_returns, regressors, checked_horizon(horizon) if new_returns is None else 0)
        for margin in self._joint.margins:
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

    @entry_point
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
        return history.correlations(self._joint, self.returns, pairs, interval)

    @entry_point
    def covariance(
        self, horizon: int = 1, *, paths: int | None = None, seed: int = 0, regressors: PanelRegressors | None = None
    ) -> pd.DataFrame:
        """Forecast the covariance of the assets' returns, each summed over the next days.

        Args:
            horizon: The number of days.
            paths: How many futures to simulate: by default 200,000, and fewer beyond 500 assets times days.
            seed: The same seed gives the same futures.
            regressors: Those of the margins on the days ahead, unless the fit was given them. See `gz.fit_portfolio`.

        Returns:
            A square table, assets by assets.
        """
        assets, later = self.returns.columns, self._later(None, regressors, horizon)
        return pd.DataFrame(risk.covariance(self._joint, later, horizon, paths, seed), assets, assets)

    @entry_point
    def risk(
        self,
        weights: Weights,
        level: float = 0.01,
        horizon: int = 1,
        *,
        paths: int | None = None,
        seed: int = 0,
        regressors: PanelRegressors | None = None,
    ) -> PortfolioRisk:
        """Compute the value at risk and expected shortfall of a weighted sum of the next returns.

        Args:
            weights: By name, as in {"AAA": 0.6, "BBB": 0.4}, or one for each asset in order. They may be negative and
                need not sum to 1. An asset that is not named is not held.
            level: The probability of the lower tail.
            horizon: The number of days, over which the returns are summed.
            paths, seed, regressors: As for `covariance`. There are always at least 40 paths in the tail.

        Returns:
            `.var` and `.es` as returns, so that a loss is negative, and the assets' `.contributions` to `.es`.
        """
        assets = self.returns.columns
        named = pd.Series(as_weights(weights, assets), assets, name="weight")
        return risk.risk(
            self._joint, self._later(None, regressors, horizon), named, tail_level(level), horizon, paths, seed
        )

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
        assets, later = np.arange(len(self.margins)), self._later(None, regressors, horizon)
        paths = path_count(paths, horizon, len(assets), kept_days=horizon)
        by_draw = over_futures(self._joint, assets, later, horizon, paths, seed, lambda futures: futures[:2])
        # The draws take turns, so that any first few paths mix them.
        in_turn = (np.stack(values, axis=1) for values in zip(*by_draw, strict=True))
        returns, variance = (values.reshape(-1, horizon, len(assets))[:paths] for values in in_turn)
        return PortfolioPaths(returns, variance, list(self.margins))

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
            regressors: Those of the margins on the new days, as for `covariance`.

        Returns:
            A row for each new day.

            - return: The portfolio's return.
            - variance, var, es, pit, hit: Its forecast, as in `Fit.score`. These are simulated.
            - log_score: The log predictive density of all the assets' returns together, whatever the weights.
        """
        assets, level = self.returns.columns, tail_level(level)
        vector = np.full(len(assets), 1 / len(assets)) if weights is None else as_weights(weights, assets)
        return scoring.score(self._joint, self._later(new_returns, regressors), vector, level, paths, seed)

    @entry_point
    def update(
        self, new_returns: ReturnsTable | pd.Series, *, progress: bool = True, regressors: PanelRegressors | None = None
    ) -> Self:
        """Bring the portfolio up to date with later returns. This one is left as it is.

        Each margin is updated as by `Fit.update`, and the second stage is sampled afresh.

        Args:
            new_returns: A table of the later returns with the same columns, or one day as a number for each asset.
            progress: Whether long work shows a bar on standard error.
            regressors: Those of the margins on the new days, as for `covariance`.

        Returns:
            The fit of the sample and the new returns together.
        """
        later = self.observed.extended(new_returns, regressors)
        common_days(returns := later.whole.table)

        def updated(name: Hashable) -> Fit:
            fit, asset = self.margins[name], later.whole.assets[name]
            own = in_unit(asset.y.iloc[len(fit.y) :], asset.unit.known, asset.unit.known)
            return fit.update(own, regressors=later.given[name], progress=False) if len(own) else fit

        margins, second = dict(zip(self.margins, parallel_map(updated, self.margins), strict=True)), self._second
        joint = sample_joint(returns, margins, self.correlation, second.rows.shape[1], second.seed, progress)
        return type(self)(returns, margins, self.correlation, joint.second, joint)

    def to_arviz(self) -> "xarray.DataTree":
        """Hand the joint draws to ArviZ, with each of the margins' parameters along a dimension "asset".

        Returns:
            A `DataTree` under ArviZ 1, and an `InferenceData` under earlier versions. The margins' parameters have
            names such as "margin_beta". A margin's own `to_arviz` has all of its draws.
        """
        return summaries.to_arviz(self.returns, self.margins.values(), self._second)

    @entry_point
    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the portfolio, with all its margins, to one netCDF file, which `gz.load` opens.

        Args:
            path: The file. It appears whole or not at all.
        """
        second, correlation, (index, labels) = self._second, self.correlation, describe_index(self.returns.index)
        if not isinstance(correlation, CCC | DCC):
            raise InputError(f"A file holds no code, so it cannot hold your own {correlation!r}. Save the margins.")
        manifest: Json = {
            "assets": [describe_label(name) for name in self.margins],
            "index": index,
            "correlation": "DCC" if isinstance(correlation, DCC) else "CCC",
            "options": {
                **dataclasses.asdict(correlation),
                "shrinkage": correlation.shrinkage and float(correlation.shrinkage),
            },
            "seed": int(second.seed),
            "draws": list(second.draws),
            "warnings": second.warnings,
            "notes": second.notes,
        }
        arrays = {"rows": second.rows, "block_weights": second.block_weights, "index": labels}
        save_fits("asset", self.margins.values(), manifest, arrays, path, summaries.groups(self.returns, second.draws))

    def __repr__(self) -> str:
        return "\n\n".join(
            [table_text(self), *display.remarks("Note", self.notes), *display.remarks("Warning", self.warnings)]
        )


def table_text(portfolio: Portfolio) -> str:
    """A line that says what was fitted, and the summary."""
    models = ", ".join(dict.fromkeys(str(fit.model) for fit in portfolio.margins.values()))
    size = f"{counted(len(portfolio.margins), 'asset')} and {len(portfolio.returns):,} days"
    heading = f"{portfolio.correlation} on {size}, with {models} margins: a cut posterior"
    table = portfolio.summary().rename(columns={"lower": "2.5%", "upper": "97.5%"})
    cells = table.to_string(col_space=8, float_format="{:.4g}".format, formatters={"ess": "{:.0f}".format})
    return heading if table.empty else f"{heading}\n\n{cells}"


def read_portfolio(contents: Contents, models: PassedAgain) -> Portfolio:
    """The portfolio that `Portfolio.save` wrote."""
    manifest, arrays = json.loads(contents.manifest), contents.groups["garchzoo"]
    assets = pd.Index([build(name) for name in manifest["assets"]])
    given = {} if models is None else {**models} if isinstance(models, Mapping) else dict.fromkeys(assets, models)
    margins = dict(zip(assets, read_fits(Fit, contents, "asset", list(assets), given), strict=True))
    returns = pd.DataFrame(
        contents.groups["observed_data"]["y"], build_index(manifest["index"], arrays.get("index")), assets
    )
    draws = {name: contents.groups["posterior"][name] for name in manifest["draws"]}
    second = SecondStage(
        manifest["seed"], arrays["rows"], arrays["block_weights"], draws, manifest["warnings"], manifest["notes"]
    )
    return Portfolio(returns, margins, {"CCC": CCC, "DCC": DCC}[manifest["correlation"]](**manifest["options"]), second)
