"""Bring a fit up to date with new returns."""

import dataclasses
from typing import Any, TypeVar

import jax
import numpy as np
import pandas as pd

from garchzoo.inference import proposal as proposals
from garchzoo.inference.base import Chains
from garchzoo.inference.checks import MIN_ESS, convergence_warnings
from garchzoo.inference.independence import MAX_PARETO_K, AdaptiveIMH, run_chains
from garchzoo.inference.later import later_regressors
from garchzoo.inference.review import reviewed
from garchzoo.inference.run import Run
from garchzoo.inference.sample import Sample, library_versions, pooled
from garchzoo.inference.warm_start import proposal_around
from garchzoo.models.parts import Array, Params
from garchzoo.models.posterior import Posterior
from garchzoo.returns import as_later_returns
from garchzoo.runtime import Keys, float64
from samplers.diagnostics import efficiency, pareto_k

LEAST_KEPT = 0.5
Kind = TypeVar("Kind", bound=Sample)


@float64
def update(fit: Kind, new_returns: Any, *, regressors: Any = None, progress: bool = True) -> Kind:
    """The fit of the sample and `new_returns` together. This one is left as it is.

    The draws are reweighted and resampled. When that has cost half of their effective number, the sampler is run
    again from a warm start. `notes` says which was done. `regressors` has a row for each new return.
    """
    later = as_later_returns(fit.y, new_returns)
    y, table = pd.concat([fit.y, later]), later_regressors(fit, regressors, len(later))
    table = None if fit.regressors is None else pd.concat([fit.regressors, table]).set_axis(y.index)
    settings = dataclasses.replace(fit.settings, device=None, precision="float64", versions=library_versions())
    posterior, run = fit.model.posterior(y, table), settings.run(f"update {len(y)}", progress)
    chains = _reweighted(fit, posterior, run.keys) if isinstance(posterior, Posterior) else None
    if chains is None:
        chains = _refitted(fit, posterior, run)
    return type(fit)(y, table, fit.model, settings, reviewed(chains, y, posterior))


@jax.jit
def _moved(old: Posterior, new: Posterior, draws: Params) -> tuple[Array, Params]:
    """Weights are taken between positions, where the two posteriors have one support whatever their priors' bounds."""

    def move(params: Params) -> tuple[Array, Params]:
        position = old.unconstrain(params)
        return new.fast_log_density(position) - old.fast_log_density(position), new.constrain(position)

    return jax.vmap(move)(draws)


def _reweighted(fit: Sample, posterior: Posterior, keys: Keys) -> Chains | None:
    """None if too little would be left of the draws, or if they were not to be trusted in the first place."""
    before = fit._chains
    if before.info.get("sampler_warnings") or convergence_warnings(before):
        return None
    log_weights, params = jax.device_get(_moved(fit.posterior, posterior, pooled(fit.draws)))
    log_weights = np.where(np.isfinite(log_weights), log_weights, -np.inf)
    if efficiency(log_weights) < LEAST_KEPT or pareto_k(log_weights) > MAX_PARETO_K:
        return None
    rows = _resampled(log_weights, np.random.default_rng(keys()).uniform()).reshape(before.shape)
    fresh = before.info.get("fresh_ess", _least_ess(before))
    chains = Chains(before.sampler, {name: params[name][rows] for name in fit.draws}, info={"fresh_ess": fresh})
    if not _least_ess(chains) >= max(LEAST_KEPT * fresh, MIN_ESS) or convergence_warnings(chains):
        return None
    chains.notes.append(
        f"The draws were reweighted for new returns, and keep {_least_ess(chains) / fresh:.0%} of their ESS."
    )
    return chains


def _resampled(log_weights: np.ndarray, offset: float) -> np.ndarray:
    """Systematic resampling. It leaves a draw's copies side by side, where the ESS counts them as one."""
    cumulative = np.cumsum(np.exp(log_weights - log_weights.max()))
    return np.searchsorted(cumulative, (np.arange(len(cumulative)) + offset) / len(cumulative) * cumulative[-1])


def _least_ess(chains: Chains) -> float:
    return min(row.ess_bulk for row in chains.convergence.values())


def _refitted(fit: Sample, posterior: Any, run: Run) -> Chains:
    if isinstance(posterior, Posterior):
        proposal = proposals.adapt(posterior, run, proposal_around(posterior, fit.draws), effort=2)
        chains = run_chains(AdaptiveIMH.name, posterior, proposal, run)
        if not chains.warnings and not convergence_warnings(chains):
            chains.notes.append("The draws were made afresh for new returns, from a warm start.")
            return chains
    chains = fit.settings.sampler.sample(posterior, run)
    chains.notes.append("The draws were made afresh for new returns.")
    return chains
