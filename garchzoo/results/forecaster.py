"""The methods that a fit and an average of fits share."""

import numbers
import os
from abc import ABC, abstractmethod

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchzoo.data.implied import Implied
from garchzoo.data.observations import Observations
from garchzoo.data.regressors import RegressorTable
from garchzoo.data.returns import NewReturns
from garchzoo.exceptions import InputError, tail_level
from garchzoo.prediction import adequacy, forecast, in_sample, risk, scoring
from garchzoo.prediction.forecast import Paths
from garchzoo.prediction.members import Member
from garchzoo.prediction.origin import Origin, forecast_origin
from garchzoo.prediction.risk import Risk
from garchzoo.runtime import entry_point


class Forecaster(ABC):
    """Volatility, forecasts, risk and scores from one or more weighted sets of posterior draws."""

    y: pd.Series
    observed: Observations

    @property
    def unit(self) -> str:
        """A phrase for the unit of the returns, and so of every volatility and risk figure."""
        return self.observed.unit

    @property
    @abstractmethod
    def _members(self) -> list[Member]:
        """The sets of draws, with weights that sum to 1."""

    def _origin(
        self,
        horizon: int,
        new_returns: NewReturns | None,
        regressors: RegressorTable | None,
        implied: Implied | None,
        seed: int = 0,
    ) -> Origin:
        return forecast_origin(self._members, self.observed, horizon, new_returns, regressors, seed, implied)

    def _periods_per_year(self, given: float | None) -> float:
        if given is not None and (
            isinstance(given, bool) or not isinstance(given, numbers.Real) or not 0 < given < np.inf
        ):
            raise InputError(
                f"periods_per_year must be a positive number, such as 252 for daily returns, not {given!r}."
            )
        return self.observed.periods_per_year if given is None else float(given)

    @entry_point
    def volatility(
        self,
        interval: float = 0.95,
        *,
        draws: int | None = None,
        annualised: bool = False,
        periods_per_year: float | None = None,
    ) -> pd.DataFrame:
        """Compute each day's conditional standard deviation, given the returns before it.

        Args:
            interval: The probability of the credible band.
            draws: The most draws to use, taken evenly from the chains. By default that is 2^25 over the number of days,
                and at least 1,000: all of a default fit's draws for up to 4,000 days.
            annualised: Whether to multiply the variance by the periods in a year, and the rest by the root of that.
            periods_per_year: That number, as for `forecast`.

        Returns:
            A row for each return: the posterior mean ("volatility"), "lower", "median" and "upper", and the posterior
            mean of the "variance". Days on which a mean with lags conditions are NaN.
        """
        if periods_per_year is not None and not annualised:
            raise InputError("periods_per_year is for annualised figures. Add annualised=True, or leave it out.")
        factor = self._periods_per_year(periods_per_year) if annualised else 1.0
        table = in_sample.volatility(self._members, interval, draws)
        table *= np.where(table.columns == "variance", factor, np.sqrt(factor))
        table.attrs = {"unit": self.unit, **({"periods_per_year": factor} if annualised else {})}
        return table

    @entry_point
    def check(self, lags: int = 10, *, regressors: RegressorTable | None = None) -> pd.DataFrame:
        """Test whether the model leaves any pattern in the returns that it was fitted to.

        The residuals and PITs are posterior means. A regressor's tests are n R^2 of regressions of the PITs' normal
        scores on it, and of their squares on it and on its mean over the `lags` days before.

        Args:
            lags: How many lags the Ljung-Box and ARCH-LM tests use.
            regressors: Further columns to test the residuals against, on the days of the sample. The model's own
                regressors are always tested.

        Returns:
            A row for each test, with its "statistic", its "p_value" and a "verdict" in words, at the 5% level.

            - ljung_box, ljung_box_squares: Autocorrelation of the standardised residuals, and of their squares.
            - arch_lm: Engle's regression of the squares on their lags.
            - sign_bias: Engle and Ng's joint test of whether the sign and size of a shock predict the next square.
            - pit: The Kolmogorov-Smirnov test that each return's predictive probability (its PIT) is uniform.
            - mean_on_<column>: Whether the regressor predicts the residuals.
            - variance_on_<column>: Whether it predicts their size, on its own day or on the `lags` days after it.

        Examples:
            >>> fit.check().columns.tolist()
            ['statistic', 'p_value', 'verdict']
        """
        return adequacy.check(self._members, lags, self.observed.asset.regressors_with(regressors))

    @entry_point
    def forecast(
        self,
        horizon: int = 10,
        *,
        interval: float = 0.95,
        new_returns: NewReturns | None = None,
        regressors: RegressorTable | None = None,
        implied: Implied | None = None,
        paths: int | None = None,
        seed: int = 0,
        dates: bool = False,
        periods_per_year: float | None = None,
    ) -> pd.DataFrame:
        """Forecast the variance and the return on each of the next days.

        Args:
            horizon: The number of days.
            interval: The probability of the predictive intervals.
            new_returns: Returns or bars since the sample. They move the variance on and leave the draws as they are.
            regressors: A row for each of the new returns, then one for each day of the horizon. A dated table may be
                longer, and is not needed if the fit was given one that reaches so far.
            implied: If the fit follows implied volatility, that series up to the last of the new returns.
            paths: How many futures to simulate: by default 100,000, and fewer beyond 200 days.
            seed: The same seed gives the same futures.
            dates: Whether to label the rows with the next dates of the calendar. Only an exchange's knows holidays.
            periods_per_year: The number that annualises a variance. By default the dates show it: 252 for weekdays,
                365 for every day, 52 for weeks and 12 for months. It is 252 for a series without dates.

        Returns:
            A row for each day. Row 1 is the day after the last return. `.attrs["unit"]` names the returns' unit.

            - variance, volatility: The posterior mean of that day's conditional variance, and its root. It is exact
              where the equation has a closed form, and otherwise an average over the paths.
            - lower, upper: The predictive interval of that variance, over the parameters and the shocks before it.
            - return_mean, return_sd, return_lower, return_upper: The predictive law of that day's return. The first
              day's interval is exact.
            - median: The predictive median of the variance. Use it if a warning says that extremes dominate the mean.
            - annualised: The volatility times the root of the periods in a year.

        Examples:
            >>> fit.forecast(5)[["volatility", "return_lower"]].shape
            (5, 2)
        """
        origin = self._origin(horizon, new_returns, regressors, implied, seed)
        index = origin.later.dates_ahead(origin.horizon) if dates else None
        table = forecast.forecast(origin, interval, paths, self._periods_per_year(periods_per_year))
        return table if index is None else table.set_axis(index)

    @entry_point
    def term_structure(
        self,
        days: ArrayLike = (5, 21, 63),
        *,
        interval: float = 0.95,
        new_returns: NewReturns | None = None,
        regressors: RegressorTable | None = None,
        implied: Implied | None = None,
        paths: int | None = None,
        seed: int = 0,
        periods_per_year: float | None = None,
    ) -> pd.DataFrame:
        """Forecast the annualised volatility from now up to each of some expiries, to set beside option quotes.

        Args:
            days: The trading days up to each expiry.
            interval: The probability of the predictive interval.
            new_returns, regressors, implied, paths, seed, periods_per_year: As for `forecast`.

        Returns:
            A row for each expiry, in the returns' unit. "annualised" is the root of the periods in a year times the
            mean of `forecast`'s variances up to then. "lower", "upper" and "median" are those of the same figure along
            the simulated paths.

        Examples:
            >>> fit.term_structure([5, 21]).columns.tolist()
            ['annualised', 'lower', 'upper', 'median']
        """
        origin = self._origin(max(counts := forecast.expiries(days)), new_returns, regressors, implied, seed)
        return forecast.term_structure(origin, counts, interval, paths, self._periods_per_year(periods_per_year))

    @entry_point
    def simulate(
        self,
        horizon: int = 10,
        paths: int = 10_000,
        *,
        new_returns: NewReturns | None = None,
        regressors: RegressorTable | None = None,
        implied: Implied | None = None,
        seed: int = 0,
    ) -> Paths:
        """Simulate futures from the posterior predictive law.

        Args:
            horizon: The number of days.
            paths: The number of futures.
            new_returns, regressors, implied, seed: As for `forecast`.

        Returns:
            The `.returns` and their conditional `.variance`, each an array of (path, day).
        """
        return forecast.simulate(self._origin(horizon, new_returns, regressors, implied, seed), paths)

    @entry_point
    def predictive_density(
        self,
        at: ArrayLike | None = None,
        *,
        new_returns: NewReturns | None = None,
        regressors: RegressorTable | None = None,
        implied: Implied | None = None,
    ) -> pd.Series:
        """Compute the density of the next return, which is a mixture over the draws.

        Args:
            at: The returns at which to evaluate it. By default a grid over its central 99.9%.
            new_returns, regressors, implied: As for `forecast`.

        Returns:
            The density, indexed by the return.
        """
        return forecast.predictive_density(self._origin(1, new_returns, regressors, implied), at)

    @entry_point
    def risk(
        self,
        level: float = 0.01,
        horizon: int = 1,
        *,
        interval: float = 0.95,
        new_returns: NewReturns | None = None,
        regressors: RegressorTable | None = None,
        implied: Implied | None = None,
        paths: int | None = None,
        seed: int = 0,
        position: float | None = None,
    ) -> Risk:
        """Compute the value at risk and expected shortfall of the sum of the next returns.

        Beyond one day, the credible interval comes from 200 draws that all meet the same shocks. At long horizons fewer
        draws and paths are taken, so that a simulation stays near 200 million days. A path that overflows counts as a
        loss.

        Args:
            level: The probability of the lower tail.
            horizon: The number of days. One day's figures are exact, and several days' are simulated.
            interval: The probability of the credible interval of the VaR.
            new_returns, regressors, implied, seed: As for `forecast`.
            paths: How many futures to simulate: by default 400,000, fewer beyond 500 days, and more where the level
                would leave under 40 in the tail.
            position: An amount of money held in the asset, which is negative if it is short. The figures are then its
                gains and losses, compounded from the log returns.

        Returns:
            `.var` and `.es` as returns or in money, with their errors and posterior spread. A loss is negative.

        Examples:
            >>> round(fit.risk(0.01).var)
            -2
        """
        level = tail_level(level)
        origin = self._origin(horizon, new_returns, regressors, implied, seed)
        return risk.risk(origin, level, interval, paths, position)

    @entry_point
    def score(
        self,
        new_returns: NewReturns,
        level: float = 0.01,
        *,
        regressors: RegressorTable | None = None,
        implied: Implied | None = None,
    ) -> pd.DataFrame:
        """Forecast each of some later returns from the days before it, and score the forecasts.

        The new returns move the variance on. The draws are neither refitted nor reweighted.

        Args:
            new_returns: The returns that follow the sample, or one number. Or bars, which begin on the sample's
                last day or on the day after it.
            level: The probability of the lower tail.
            regressors: A row for each new return, or a longer dated table.
            implied: If the fit follows implied volatility, that series. It may be longer.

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
        later = self.observed.extended(new_returns, regressors, implied=implied)
        table = scoring.score(self._members, later, tail_level(level))
        table.attrs["unit"] = self.unit
        return table

    def report(
        self,
        path: str | os.PathLike[str],
        *,
        horizon: int = 10,
        level: float = 0.01,
        regressors: RegressorTable | None = None,
        seed: int = 0,
    ) -> None:
        """Write one self-contained HTML page: the answer, any warnings, the forecast, risk, posterior and checks.

        Args:
            path: The file. It appears whole or not at all.
            horizon: The days of the forecast, and of the longer VaR.
            level: The probability of the lower tail.
            regressors: As for `forecast`. A model that lacks their future values gets no forecast or risk.
            seed: The same seed gives the same forecast.

        Examples:
            >>> fit.report("report.html")
        """
        from garchzoo import report  # it is built on this class

        report.write(self, path, report.Request(horizon, level, regressors, seed))
