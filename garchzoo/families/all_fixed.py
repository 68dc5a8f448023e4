"""The family of models in which every parameter is fixed, such as RiskMetrics. Nothing is estimated."""

import functools
from collections.abc import Callable

import jax
import numpy as np

from garchzoo.exceptions import InputError
from garchzoo.families.parametric import ParametricFamily
from garchzoo.inference.importance_sampling import Estimate
from garchzoo.inference.likelihood_maximum import LikelihoodMaximum
from garchzoo.inference.optimum import Optimum
from garchzoo.inference.sample import Sample, Settings
from garchzoo.inference.sampler import Chains
from garchzoo.models.conditional import Conditional
from garchzoo.models.posterior import Posterior
from garchzoo.prediction.parametric import ParametricPredictor
from garchzoo.prediction.rolling.day_forecast import DayForecast
from garchzoo.prediction.rolling.windows import Windows
from garchzoo.runtime import Program
from garchzoo.runtime.arrays import Array, Regressors
from garchzoo.runtime.run import Run

SAMPLER = "none"


class AllFixedFamily(ParametricFamily):
    """A fit has no draws. Its one statistic, the log-likelihood, gives it the shape that was asked for."""

    def sample(self, posterior: Posterior, settings: Settings, run: Run) -> Chains:
        values = np.full((run.chains, run.draws), log_likelihood(posterior))
        note = "Every parameter is fixed, so nothing was estimated, and no figure allows for doubt about them."
        return Chains(SAMPLER, {}, {"log_likelihood": values}, notes=[note])

    def check_draws(self, posterior: Posterior, chains: Chains) -> None:
        """There are none to check."""

    def predictor(self, fit: Sample[Posterior]) -> ParametricPredictor:
        return ParametricPredictor(fit.y, fit.posterior, {"log_likelihood": fit.stats["log_likelihood"].ravel()})

    def log_evidence(self, fit: Sample[Posterior], first: int, run: Run, effort: int) -> Estimate:
        whole = fit.posterior.of_returns()
        return Estimate(log_likelihood(whole) - log_likelihood(whole.first_days(first - fit.model.lags)), 0.0)

    def reweight(self, fit: Sample[Posterior], posterior: Posterior, run: Run) -> tuple[np.ndarray, Chains]:
        """No weights, so that the fit is made afresh, which costs nothing."""
        return np.array([np.nan]), fit.chains

    def refit(self, fit: Sample[Posterior], carried: Chains, posterior: Posterior, run: Run) -> Chains:
        return self.sample(posterior, fit.settings, run)

    def forecaster(self, windows: Windows[Posterior]) -> Callable[[int], DayForecast]:
        def forecast(day: int) -> DayForecast:
            posterior = windows.posterior(day)
            laws = jax.device_get(_next_law(posterior, windows.x(day)))
            one_draw = functools.partial(ParametricPredictor, windows.returns(day), posterior, {"none": np.zeros(1)})
            return DayForecast.of(laws, np.ones(1), one_draw, False, "")

        return forecast

    def mode(self, fit: Sample[Posterior]) -> Optimum:
        return self.maximum(fit.posterior)

    def maximum(self, posterior: Posterior) -> LikelihoodMaximum:
        empty = np.zeros((0, 0))
        return LikelihoodMaximum({}, empty, log_likelihood(posterior), [], empty, int(posterior.data.n))


def log_likelihood(posterior: Posterior) -> float:
    """The log-likelihood, if the fixed values give the series one."""
    if not np.isfinite(value := float(_log_joint(posterior))):
        raise InputError(
            "Under the fixed values this series is impossible, or they break the model's constraint or stationarity. "
            "Check their units, or leave one of them free."
        )
    return value


@Program
def _log_joint(posterior: Posterior) -> Array:
    return posterior.log_joint({})


@Program
def _next_law(posterior: Posterior, x: Regressors) -> Conditional:
    """The next day's law, as a stack of one."""
    law = posterior.dynamics.predict({}, posterior.fast_filter({}, alone=True)[0], x)
    return jax.tree.map(lambda value: jax.numpy.asarray(value, float)[None], law)
