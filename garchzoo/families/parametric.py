"""The family of parametric models: everything that has a `Dynamics`."""

from collections.abc import Callable

import jax
import numpy as np
import pandas as pd

from garchzoo.data.warnings import doubts
from garchzoo.families.base import Family
from garchzoo.inference.checks.priors import check_priors
from garchzoo.inference.checks.units import unit_warnings
from garchzoo.inference.evidence import log_evidence_after
from garchzoo.inference.importance_sampling import Estimate
from garchzoo.inference.independence.adaptation import proposal_around
from garchzoo.inference.independence.driver import TargetProposer
from garchzoo.inference.likelihood_maximum import LikelihoodMaximum, likelihood_maximum
from garchzoo.inference.methods.auto import Auto
from garchzoo.inference.optimum import Optimum, posterior_mode
from garchzoo.inference.padding import padded_for
from garchzoo.inference.precision import sample_in
from garchzoo.inference.sample import Sample, Settings
from garchzoo.inference.sampler import Chains, flattened
from garchzoo.models.likelihood import over_draws
from garchzoo.models.posterior import Posterior
from garchzoo.models.ties import find_ties
from garchzoo.prediction.parametric import ParametricPredictor
from garchzoo.prediction.rolling.day_forecast import DayForecast
from garchzoo.prediction.rolling.reweighting import Reweighting
from garchzoo.prediction.rolling.windows import Windows
from garchzoo.runtime.arrays import Array, Params
from garchzoo.runtime.run import Run


class ParametricFamily(Family[Posterior]):
    default_sampler = "auto"
    reference_samplers = ("adaptive-imh", "nuts")

    def sample(self, posterior: Posterior, settings: Settings, run: Run) -> Chains:
        if (ties := find_ties(posterior.data)) and ties.are_many:
            # Adaptation finds a collapse onto the ties in a second, where a Markov chain could take many minutes.
            TargetProposer(posterior, Run(1, 1, seed=0, purpose="ties", device=settings.device)).adapt()
        chains = sample_in(settings.precision, settings.sampler, padded_for(posterior, run), run)
        with run.on_host():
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


@jax.jit
def _carry_over(old: Posterior, new: Posterior, draws: Params) -> tuple[Array, Params]:
    """Weights are taken between positions, where the two posteriors have one support whatever their priors' bounds."""

    def carry(params: Params) -> tuple[Array, Params]:
        position = old.unconstrain(params)
        return new.fast_log_density(position) - old.fast_log_density(position), new.constrain(position)

    return over_draws(new.dynamics, carry, draws)
