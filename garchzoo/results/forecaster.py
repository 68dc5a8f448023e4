"""The methods that a fit and an average of fits share."""

from abc import ABC, abstractmethod

import pandas as pd
from numpy.typing import ArrayLike

from garchzoo.data.regressors import RegressorTable
from garchzoo.data.returns import NewReturns
from garchzoo.exceptions import tail_level
from garchzoo.prediction import forecast, in_sample, risk, scoring
from garchzoo.prediction.forecast import Paths
from garchzoo.prediction.members import Member
from garchzoo.prediction.origin import forecast_origin
from garchzoo.prediction.risk import Risk
from garchzoo.runtime import float64


class Forecaster(ABC):
    """Volatility, forecasts, risk and scores from one or more weighted sets of posterior draws."""

    @property
    @abstractmethod
    def _members(self) -> list[Member]:
        """The sets of draws, with weights that sum to 1."""

    @float64
    def volatility(self, interval: float = 0.95, *, draws: int | None = None) -> pd.DataFrame:
        """Compute each day's conditional standard deviation, given the returns before it.

        Args:
            interval: The probability of the credible band.
            draws: The most draws to use, taken evenly from the chains. By default that is 2^25 over the number of days,
                and at least 1,000: all of a default fit's draws for up to 4,000 days.

        Returns:
            A row for each return: the posterior mean ("volatility"), "lower", "median" and "upper", and the posterior
            mean of the "variance". Days on which a mean with lags conditions are NaN.
        """
        return in_sample.volatility(self._members, interval, draws)

    @float64
    def forecast(
        self,
        horizon: int = 10,
        *,
        interval: float = 0.95,
        new_returns: NewReturns | None = None,
        regressors: RegressorTable | None = None,
        paths: int | None = None,
        seed: int = 0,
    ) -> pd.DataFrame:
        """Forecast the variance and the return on each of the next days.

        Args:
            horizon: The number of days.
            interval: The probability of the predictive intervals.
            new_returns: Returns since the sample. They move the variance on and leave the draws as they are.
            regressors: A row for each of the new returns, then one for each day of the horizon.
            paths: How many futures to simulate: by default 100,000, and fewer beyond 200 days.
            seed: The same seed gives the same futures.

        Returns:
            A row for each day. Row 1 is the day after the last return.

            - variance, volatility: The posterior mean of that day's conditional variance, and its root. It is exact
              where the equation has a closed form, and otherwise an average over the paths.
            - lower, upper: The predictive interval of that variance, over the parameters and the shocks before it.
            - return_mean, return_sd, return_lower, return_upper: The predictive law of that day's return.
            - median: The predictive median of the variance. Use it where a warning says that a few draws rule the mean.

        Examples:
            >>> fit.forecast(5)[["volatility", "return_lower"]].shape
            (5, 2)
        """
        origin = forecast_origin(self._members, horizon, new_returns, regressors, seed)
        return forecast.forecast(origin, interval, paths)

    @float64
    def simulate(
        self,
        horizon: int = 10,
        paths: int = 10_000,
        *,
        new_returns: NewReturns | None = None,
        regressors: RegressorTable | None = None,
        seed: int = 0,
    ) -> Paths:
        """Simulate futures from the posterior predictive law.

        Args:
            horizon: The number of days.
            paths: The number of futures.
            new_returns, regressors, seed: As for `forecast`.

        Returns:
            The `.returns` and their conditional `.variance`, each an array of (path, day).
        """
        return forecast.simulate(forecast_origin(self._members, horizon, new_returns, regressors, seed), paths)

    @float64
    def predictive_density(
        self,
        at: ArrayLike | None = None,
        *,
        new_returns: NewReturns | None = None,
        regressors: RegressorTable | None = None,
    ) -> pd.Series:
        """Compute the density of the next return, which is a mixture over the draws.

        Args:
            at: The returns at which to evaluate it. By default a grid over its central 99.9%.
            new_returns, regressors: As for `forecast`.

        Returns:
            The density, indexed by the return.
        """
        return forecast.predictive_density(forecast_origin(self._members, 1, new_returns, regressors), at)

    @float64
    def risk(
        self,
        level: float = 0.01,
        horizon: int = 1,
        *,
        interval: float = 0.95,
        new_returns: NewReturns | None = None,
        regressors: RegressorTable | None = None,
        paths: int | None = None,
        seed: int = 0,
    ) -> Risk:
        """Compute the value at risk and expected shortfall of the sum of the next returns.

        Args:
            level: The probability of the lower tail.
            horizon: The number of days. One day's figures are exact, and several days' are simulated.
            interval: The probability of the credible interval of the VaR.
            new_returns, regressors, seed: As for `forecast`.
            paths: How many futures to simulate: by default 400,000, fewer beyond 500 days, and more where the level
                would leave under 40 in the tail.

        Returns:
            `.var` and `.es` as returns, so that a loss is negative, with their errors and posterior spread.

        Examples:
            >>> round(fit.risk(0.01).var)
            -2
        """
        level = tail_level(level)
        origin = forecast_origin(self._members, horizon, new_returns, regressors, seed)
        return risk.risk(origin, level, interval, paths)

    @float64
    def score(
        self, new_returns: NewReturns, level: float = 0.01, *, regressors: RegressorTable | None = None
    ) -> pd.DataFrame:
        """Forecast each of some later returns from the days before it, and score the forecasts.

        The new returns move the variance on. The draws are neither refitted nor reweighted.

        Args:
            new_returns: The returns that follow the sample, or one number.
            level: The probability of the lower tail.
            regressors: A row for each new return.

        Returns:
            A row for each new return, on its date.

            - variance, var, es: The one-day figures of `forecast` and `risk` on the day before.
            - pit: The predictive probability of a return at or below the one that came.
            - hit: Whether the return was below the VaR.
            - log_score: The log predictive density of the return. Higher is better.

        Examples:
            >>> fit.score([0.3, -5.0])["hit"].tolist()
            [False, True]
        """
        return scoring.score(self._members, new_returns, tail_level(level), regressors)
