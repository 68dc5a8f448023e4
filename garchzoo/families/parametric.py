"""The family of parametric models: everything that has a `Dynamics`."""

from collections.abc import Callable, Iterator

import jax
import numpy as np
import pandas as pd

from garchzoo.data.warnings import doubts
from garchzoo.families.base import Family
from garchzoo.inference.checks.priors import check_priors
from garchzoo.inference.checks.support import check_support, checked_draws
from garchzoo.inference.checks.units import unit_warnings
from garchzoo.inference.evidence import log_evidence_after
from garchzoo.inference.importance_sampling import Estimate
from garchzoo.inference.independence.adaptation import proposal_around
from garchzoo.inference.independence.driver import TargetProposer
from garchzoo.inference.likelihood_maximum import LikelihoodMaximum, likelihood_maximum
from garchzoo.inference.methods.adaptive_imh import AdaptiveIMH
from garchzoo.inference.methods.auto import Auto
from garchzoo.inference.optimum import Optimum, posterior_mode
from garchzoo.inference.padding import padded_for
from garchzoo.inference.precision import sample_in
from garchzoo.inference.sample import Sample, Settings
from garchzoo.inference.sampler import Chains, flattened
from garchzoo.models.likelihood import over_draws
from garchzoo.models.parts import guesses
from garchzoo.models.posterior import Posterior
from garchzoo.models.ties import find_ties
from garchzoo.prediction import adequacy, next_day
from garchzoo.prediction.futures import MANY_PATHS
from garchzoo.prediction.parametric import ParametricPredictor
from garchzoo.prediction.rolling.day_forecast import DayForecast
from garchzoo.prediction.rolling.reweighting import Reweighting
from garchzoo.prediction.rolling.windows import Windows
from garchzoo.runtime import Keys, Program
from garchzoo.runtime.ahead import compiling_ahead
from garchzoo.runtime.arrays import Array, Params
from garchzoo.runtime.run import Run

# With more draws times days than this, running the programs ahead would cost more than compiling them.
MOST_REHEARSED = 2**27


class ParametricFamily(Family[Posterior]):
    default_sampler = "auto"
    reference_samplers = ("adaptive-imh", "nuts")

    def sample(self, posterior: Posterior, settings: Settings, run: Run) -> Chains:
        if (ties := find_ties(posterior.data)) and ties.are_many:
            # Adaptation finds a collapse onto the ties in a second, where a Markov chain could take many minutes.
            TargetProposer(posterior, Run(1, 1, seed=0, purpose="ties", device=settings.device)).adapt()
        with compiling_ahead(_rehearsal(posterior, run)):
            chains = sample_in(settings.precision, settings.sampler, padded_for(posterior, run), run)
        with run.on_host():
            if type(settings.sampler) not in (Auto, AdaptiveIMH):  # Their program counts any impossible draws itself.
                chains.draws.update(checked_draws(chains.draws, posterior.names, f"The draws of {chains.sampler}"))
                check_support(posterior, chains)
            posterior.check_search(chains.draws)
        return chains

    def model_warnings(self, y: pd.Series, posterior: Posterior, fitted: int | None = None) -> list[str]:
        return doubts(y, posterior.variance_regressors(), fitted) + unit_warnings(y, posterior)

    def check_draws(self, posterior: Posterior, chains: Chains) -> None:
        check_priors(posterior, chains)

    def predictor(self, fit: Sample[Posterior]) -> ParametricPredictor:
        return ParametricPredictor(fit.y, fit.posterior, flattened(fit.draws))

    def log_evidence(self, fit: Sample[Posterior], first: int, run: Run, effort: int) -> Estimate:
        return log_evidence_after(fit.posterior.of_returns(), fit.draws, first - fit.model.lags, run, effort)

    def reweight(self, fit: Sample[Posterior], posterior: Posterior, run: Run) -> tuple[np.ndarray, Chains]:
        log_weights, params = jax.device_get(_carry_over(fit.posterior, posterior, flattened(fit.draws)))
        return log_weights, Chains(fit.sampler, {name: params[name].reshape(fit.chains.shape) for name in fit.draws})

    def refit(self, fit: Sample[Posterior], carried: Chains, posterior: Posterior, run: Run) -> Chains:
        """By `auto`, whichever sampler made the fit."""
        return Auto().sample_from(posterior, proposal_around(posterior, fit.draws), run)

    def forecaster(self, windows: Windows[Posterior]) -> Callable[[int], DayForecast]:
        return Reweighting(windows)

    def mode(self, fit: Sample[Posterior]) -> Optimum:
        return posterior_mode(fit.posterior)

    def maximum(self, posterior: Posterior) -> LikelihoodMaximum:
        """The maximum of the likelihood."""
        return likelihood_maximum(posterior)


def _rehearsal(posterior: Posterior, run: Run) -> Iterator[Callable[[], object]]:
    """Calls on made-up draws, which compile what follows nearly every fit: its checks, a forecast and a VaR."""
    count, days = run.chains * run.draws, int(posterior.data.n)
    if run.is_sharded or count * days > MOST_REHEARSED or posterior.dynamics.regressors:
        return
    draws = {name: np.full(count, guess) for name, guess in guesses(posterior.dynamics.parameters).items()}
    y = np.concatenate([posterior.data.first, posterior.data.days.y[:days]])
    predictor, rows, key = ParametricPredictor(pd.Series(y), posterior, draws), np.zeros(MANY_PATHS, int), Keys(0)()
    yield lambda: check_priors(posterior, Chains("none", draws))
    yield lambda: predictor.looking_ahead(1).paths(rows, 1, {}, key)
    yield lambda: predictor.looking_ahead(1).common_sums(rows[:1], 1, 1, {}, key)
    yield lambda: next(adequacy.pits(predictor))
    yield lambda: next(predictor.residual_history())
    yield lambda: next_day.cdf(next_day.predictive(predictor.looking_ahead(1).next_day({})), np.zeros(1))
    yield lambda: predictor.looking_ahead(1).expected_variances(1, {})
    yield lambda: predictor.looking_ahead(1).expected_returns(1, {})


@Program
def _carry_over(old: Posterior, new: Posterior, draws: Params) -> tuple[Array, Params]:
    """Weights are taken between positions, where the two posteriors have one support whatever their priors' bounds."""

    def carry(params: Params) -> tuple[Array, Params]:
        position = old.unconstrain(params)
        return new.fast_log_density(position) - old.fast_log_density(position), new.constrain(position)

    return over_draws(new.dynamics, carry, draws)
