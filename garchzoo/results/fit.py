"""The result of `gz.fit`. Each method names its arguments, and calls the function that does the work."""

import functools
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Self

import pandas as pd
from numpy.typing import ArrayLike

from garchzoo.catalog import family_of
from garchzoo.data.implied import Implied
from garchzoo.data.regressors import RegressorTable
from garchzoo.data.returns import NewReturns
from garchzoo.exceptions import InputError, whole_number
from garchzoo.inference.importance_sampling import Estimate
from garchzoo.inference.limits import MAX_OPTIONS
from garchzoo.inference.optimum import Optimum
from garchzoo.inference.sample import Sample
from garchzoo.inference.sampler import flattened
from garchzoo.models.errors import NormalMixture
from garchzoo.nonparametric import clusters
from garchzoo.prediction import derived, in_sample, options, regimes
from garchzoo.prediction.members import Member
from garchzoo.prediction.predictor import Predictor
from garchzoo.results import arviz_adapter, diagnostics, display, summaries, updating
from garchzoo.results.forecaster import Forecaster
from garchzoo.runtime import entry_point
from garchzoo.runtime.run import Run
from garchzoo.storage import saving

if TYPE_CHECKING:
    import xarray


class Fit(Sample, Forecaster):
    """A posterior sample, and all that follows from it. `gz.fit` and `gz.load` make one.

    Every figure is in the returns' units, and averages over the posterior.

    Attributes:
        draws: (chain, draw) arrays by parameter.
        warnings: Reasons to distrust the fit. The list is empty when there are none.
        notes: What was done where there was a choice.
        y, regressors, model, settings: What was fitted, and how.
        sampler: The name of the sampler that made the draws.
        stats, latent, info: The sampler's statistics for each draw, its latent variables, and facts of the run.
        posterior: The density that was sampled.
        observed: The returns with their columns, unit and calendar.
        chains: What the sampler returned, from which the draws and the facts above come.

    Examples:
        >>> fit = gz.fit(gz.datasets.load("sp500"), "gjr-t", progress=False)
        >>> fit.draws["beta"].shape
        (4, 2000)
    """

    @functools.cached_property
    def _predictor(self) -> Predictor:
        return family_of(self.model).predictor(self)

    @property
    def _members(self) -> list[Member]:
        return [Member(1.0, self._predictor)]

    # The parameters.

    def summary(self, interval: float = 0.95) -> pd.DataFrame:
        """Summarise each parameter's posterior, with the checks on its chains.

        Args:
            interval: The probability of the central interval from "lower" to "upper".

        Returns:
            A row for each parameter: "mean", "sd", "lower", "median" and "upper", the Monte Carlo error of the mean
            ("mcse"), the effective draws ("ess_bulk", "ess_tail") and "r_hat". The tail ESS is the smaller of those of
            the 5% and 95% quantiles, whatever the `interval`.
        """
        return summaries.summary(self, interval)

    def correlations(self) -> pd.DataFrame:
        """Return the parameters' posterior correlations, as a square table."""
        return pd.DataFrame(flattened(self.draws)).corr()

    def marginal(self, name: str) -> pd.Series:
        """Estimate one parameter's posterior density.

        Args:
            name: The parameter.

        Returns:
            The density, indexed by the parameter's value. It is Rao-Blackwellised after Griddy-Gibbs, and is otherwise
            a kernel estimate.
        """
        return summaries.marginal(self, name)

    @entry_point
    def mode(self) -> Optimum:
        """Return the posterior mode as `.params`, with standard errors from the curvature there as `.se`."""
        return family_of(self.model).mode(self)

    @entry_point
    def derived(self) -> pd.DataFrame:
        """Compute persistence and the long-run figures for each draw.

        For TGARCH, APARCH and EGARCH, persistence and half-life are those of what the equation models. APARCH's
        variance has a formula only for delta = 2, but whether it is finite is always known. In a nonparametric mixture
        each new day picks its parameters as the draw's clusters predict. With regimes, the persistence is the highest
        of any, and the rest has no formula.

        Returns:
            A row for each (chain, draw). What does not exist is inf, and what has no known formula is NaN.

            - persistence: The share of a shock that survives a day. With several lags, the sum over them.
            - half_life: The days in which a shock's effect halves. With several lags, that of the slowest root.
            - weakly_stationary, strictly_stationary: 1 or 0.
            - variance, kurtosis: Of the residual, unconditionally. Variance regressors are held at their means.
            - conditional_kurtosis: Of the errors. A normal law has 3.
        """
        return derived.derived(self._predictor, self.chains.shape)

    def derived_summary(self, interval: float = 0.95) -> pd.DataFrame:
        """Summarise the posterior of each column of `derived`.

        Args:
            interval: The probability of the central interval from "lower" to "upper".

        Returns:
            A row for each quantity: the "probability" that it exists or holds, and where it exists its "median",
            "lower", "upper", "mean" and "sd". The means grow without bound as persistence nears 1.
        """
        return derived.derived_summary(self.derived(), interval)

    @entry_point
    def news_impact(self, shocks: ArrayLike | None = None, interval: float = 0.95) -> pd.DataFrame:
        """Compute tomorrow's variance against today's residual, when today's is the sample variance (Engle and Ng).

        Args:
            shocks: The residuals. By default a grid over five standard deviations each way.
            interval: The probability of the credible band.

        Returns:
            A row for each shock: the posterior mean ("variance"), the band ("lower", "upper") and the "median".
        """
        return derived.news_impact(self._predictor, shocks, interval)

    # The chains.

    def diagnostics(self, epsilon: float = 0.05) -> pd.DataFrame:
        """Compute the convergence diagnostics that the papers use.

        Geweke's statistic sets a chain's first 10% against its last 50%, and is given for the chain in which it is
        largest.

        Args:
            epsilon: How near, in posterior standard deviations, a running mean must stay to count as settled.

        Returns:
            A row for each parameter: Geweke's statistic ("geweke"), the autocorrelation time ("two_tau"), the numerical
            standard error ("nse"), and the draws after which the mean has settled ("k_epsilon").
        """
        return diagnostics.table(self.draws, epsilon)

    def cumsum(self, chain: int = 0) -> pd.DataFrame:
        """Compute Bauwens and Lubrano's CUMSUM paths.

        Args:
            chain: Which chain, from 0.

        Returns:
            Each parameter's running mean less its final mean, in posterior standard deviations, every 50 draws.
        """
        return diagnostics.cumsum_paths(self.draws, chain)

    @entry_point
    def to_arviz(self, *, log_likelihood: bool = False, predictive: bool = False) -> "xarray.DataTree":
        """Hand the fit to ArviZ.

        The group "log_prior" holds the joint log prior density of each draw's parameters, for ArviZ's power-scaling. A
        nonparametric mixture has none. For chains that started in groups, the posterior's "superchain" coordinate
        holds those, for the nested R-hat.

        Args:
            log_likelihood: Whether to add log p(y_t | the past) for each draw and day.
            predictive: Whether to add that and the posterior predictive: for each draw and day, a return simulated from
                the true days before it. Days on which a mean with lags conditions are then left out of the data.

        Returns:
            A `DataTree` under ArviZ 1, and an `InferenceData` under earlier versions.
        """
        return arviz_adapter.to_arviz(self, self._predictor if log_likelihood or predictive else None, predictive)

    # The days of the sample.

    @entry_point
    def residuals(self) -> pd.Series:
        """Return the posterior mean of each day's standardised residual, (return - mean) / volatility."""
        return in_sample.residuals(self._predictor)

    @entry_point
    def wide_probability(self) -> pd.Series:
        """Return each day's posterior probability of the wide component, under `gz.NormalMixture` errors."""
        if not isinstance(errors := getattr(self.model, "errors", None), NormalMixture):
            raise InputError(f'{self.model} has no wide component. Fit one with mixture errors, as in "garch-mixture".')
        return in_sample.wide_probability(self._predictor, errors, self.draws, getattr(self.model, "fixed", {}))

    @entry_point
    def predictive_check(
        self, lags: Sequence[int] = (1, 5, 20), *, interval: float = 0.95, series: int = 1000, seed: int = 0
    ) -> pd.DataFrame:
        """Compare the sample's kurtosis and autocorrelations of squares with those of series from the posterior.

        Args:
            lags: The lags of the autocorrelations.
            interval: The share of the simulated series that lies between "lower" and "upper".
            series: How many series to simulate.
            seed: The same seed gives the same series.

        Returns:
            A row for each statistic: "observed", "lower", "median", "upper", and the share of the series with a larger
            value ("p_value"). Where that is near 0 or 1, the model misses that feature.
        """
        return in_sample.predictive_check(self._predictor, lags, interval, series, seed)

    # The days ahead. `Forecaster` has the forecasts, the risk and the score.

    @entry_point
    def option_prices(
        self,
        strikes: ArrayLike = 100.0,
        maturities: ArrayLike = 21,
        *,
        spot: float = 100.0,
        rate: float = 0.0,
        percent: bool | None = None,
        drift: bool = False,
        cap: float = 10.0,
        new_returns: NewReturns | None = None,
        regressors: RegressorTable | None = None,
        paths: int = 100_000,
        seed: int = 0,
        measure: str = "predictive",
        implied: Implied | None = None,
    ) -> pd.DataFrame:
        """Price European calls and puts by simulation.

        The risk-neutral measure makes each day's expected log return the rate less half the variance. The model sees
        that changed return, so the risk premium feeds into the variance. Under normal errors this is Duan's (1995)
        measure. Under others it leaves the discounted price only near a martingale, and the paths are rescaled as by
        Duan and Simonato (1998). An implied volatility is NaN if no path reaches the strike, and few such paths are
        warned of. "black_scholes" ignores the leverage effect.

        Args:
            strikes: One strike or several.
            maturities: One or several, in days or whatever period one return covers.
            spot: The price after the last return.
            rate: The continuously compounded interest for one such period, as a fraction.
            percent: Whether the log returns are in percent, if neither their known unit nor their size shows it.
            drift: Whether the price follows the returns. By default it follows their residuals, as in the paper, so
                that neither the expected return nor the feedback of an AR or MA term moves it.
            cap: A price has no finite mean under heavy tails or changing variance. So the log price at maturity is
                capped at this many times its typical standard deviation.
            new_returns, regressors, implied, seed: As for `forecast`.
            paths: How many futures to simulate.
            measure: "predictive" takes the expected payoff under the predictive law, as Bauwens and Lubrano do. Such
                prices can allow arbitrage. "risk-neutral" uses Duan's change of measure, and rescales the paths so that
                put-call parity and the no-arbitrage bounds hold exactly.

        Returns:
            A row for each (maturity, strike, kind). "direct" is the discounted mean payoff, the paper's (21), and
            "black_scholes" is the mean of that formula at each path's average variance, its (27). Each has a standard
            error and a median. "capped" is the share of the paths that met the cap. Risk-neutral prices also
            have the "implied_volatility" of "direct" for one period, in the returns' unit, and "implied_annualised".
        """
        return options.option_prices(
            lambda horizon: self._origin(horizon, new_returns, regressors, implied, seed),
            strikes,
            maturities,
            options.Market(spot, rate, percent, drift, cap, measure),
            paths,
        )

    # The regimes of a Markov-switching model.

    @entry_point
    def regimes(self, kind: str = "smoothed", *, draws: int = 1000) -> pd.DataFrame:
        """Compute the probability that each day was in each regime, averaged over the posterior.

        Every kind uses parameters that were estimated from the whole sample.

        Args:
            kind: "smoothed" is given all the returns, "filtered" those up to that day, and "predicted" those before it.
            draws: The most draws to use, taken evenly from the chains.

        Returns:
            A row for each return, and a column for each regime, numbered from 1 for the calmest. Days on which a mean
            with lags conditions are NaN.
        """
        return regimes.probabilities(self, self._predictor, kind, draws)

    @entry_point
    def durations(self, interval: float = 0.95) -> pd.DataFrame:
        """Summarise how long each regime is expected to last, which is 1 / (1 - p11) days for the first.

        Args:
            interval: The probability of the central interval from "lower" to "upper".

        Returns:
            A row for each regime: the posterior "median" of its expected duration with the interval, its long-run
            "share" of the days, the median "volatility" at which it would rest, and its probability on the "next_day".
        """
        return regimes.durations(self, self._predictor, interval)

    # The clusters of a nonparametric mixture.

    def parameter_paths(self) -> pd.DataFrame:
        """Return each date's posterior mean of omega, alpha, beta and persistence, in a nonparametric mixture."""
        return clusters.parameter_paths(self)

    def co_clustering(self) -> pd.DataFrame:
        """Return, for each pair of dates, the posterior probability that they share a cluster."""
        return clusters.co_clustering(self)

    def partition(self) -> pd.Series:
        """Return each date's cluster in a representative draw, with the clusters numbered from the largest."""
        return clusters.partition(self)

    # The fit as a whole.

    def log_evidence(self, *, seed: int = 0, effort: int = 1, progress: bool = True) -> Estimate:
        """Estimate the log marginal likelihood, given any first returns on which the model conditions.

        Realized measures are taken as given, so the evidence is always that of the returns alone.

        Args:
            seed: The same seed gives the same estimate.
            effort: Multiplies the work, and divides the error by its square root.
            progress: Whether long work shows a bar on standard error.

        Returns:
            log p(y) as `.value`, and its Monte Carlo standard error as `.se`.
        """
        if whole_number("effort", effort, 1) > MAX_OPTIONS["effort"]:
            raise InputError(f"effort is {effort:,}, and the limit is {MAX_OPTIONS['effort']:,}. Ask for less.")
        return self._log_evidence_after(self.model.lags, seed, effort, progress)

    @entry_point
    def _log_evidence_after(self, first: int, seed: int, effort: int, progress: bool) -> Estimate:
        run = Run(1, 1, seed, progress=progress, purpose="evidence")
        return family_of(self.model).log_evidence(self, first, run, effort)

    @entry_point
    def update(
        self,
        new_returns: NewReturns,
        *,
        regressors: RegressorTable | None = None,
        implied: Implied | None = None,
        progress: bool = True,
    ) -> Self:
        """Bring the fit up to date with later returns. This fit is left as it is.

        The draws are reweighted and resampled. When that has cost half of their effective number, the sampler runs
        again from a warm start. `notes` says which was done.

        Args:
            new_returns: The later returns or bars, or one number. Without dates they take those of their regressors, or
                else carry on the calendar of a dated fit.
            regressors, implied: As for `score`.
            progress: Whether long work shows a bar on standard error.

        Returns:
            The fit of the sample and the new returns together.
        """
        return updating.update(self, self.observed.extended(new_returns, regressors, implied=implied), progress)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fit to one netCDF file, which `gz.load` and `arviz.from_netcdf` open.

        Args:
            path: The file. It appears whole or not at all.
        """
        saving.save(self, path)

    def __repr__(self) -> str:
        return display.as_text(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)
