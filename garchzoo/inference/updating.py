"""Bring a fit up to date with new returns."""

import dataclasses
from typing import Any, TypeVar

import jax
import numpy as np
import pandas as pd

from garchzoo.data.dates import is_dated, label_text
from garchzoo.data.returns import continued
from garchzoo.data.warnings import unit_doubts
from garchzoo.exceptions import InputError
from garchzoo.inference.auto import Auto
from garchzoo.inference.base import Chains
from garchzoo.inference.checks import convergence_warnings
from garchzoo.inference.draws import pooled
from garchzoo.inference.independence import MAX_PARETO_K
from garchzoo.inference.later_regressors import later_regressors
from garchzoo.inference.nonparametric import updating as mixtures
from garchzoo.inference.review import reviewed
from garchzoo.inference.run import Run
from garchzoo.inference.sample import Sample, library_versions
from garchzoo.inference.warm_start import proposal_around
from garchzoo.models.parts import Array, Params
from garchzoo.models.posterior import Posterior
from garchzoo.runtime import Keys, float64
from samplers.diagnostics import efficiency, pareto_k
from samplers.importance import resample

LEAST_KEPT = 0.5
Kind = TypeVar("Kind", bound=Sample)
_resample = jax.jit(resample, static_argnums=2)


@float64
def update(fit: Kind, new_returns: Any, *, regressors: Any = None, progress: bool = True) -> Kind:
    """The fit of the sample and `new_returns` together. This one is left as it is.

    The draws are reweighted and resampled. When that has cost half of their effective number, the sampler is run
    again from a warm start. `notes` says which was done. `regressors` has a row for each new return.
    New returns without dates take those of their regressors, or else carry on the calendar of a dated fit.
    """
    earlier, later, assumed_dates = continued(fit.y, new_returns)
    table = later_regressors(fit, regressors, len(later))
    if is_dated(table.index):
        if not assumed_dates and not (table.index == later.index).all():
            raise InputError("The regressors are not on the new returns' dates. Align them with .reindex(new.index).")
        later, assumed_dates = later.set_axis(table.index), False
    y = pd.concat([earlier, later])
    table = None if fit.regressors is None else pd.concat([fit.regressors, table]).set_axis(y.index)
    settings = dataclasses.replace(fit.settings, device=None, precision="float64", versions=library_versions())
    posterior, run = fit.model.posterior(y, table), settings.run(f"update {len(y)}", progress)
    is_parametric = isinstance(posterior, Posterior)
    log_weights, moved = _moved(fit, posterior) if is_parametric else mixtures.moved(fit, posterior, run)
    chains = _reweighted(fit._chains, moved, log_weights, run.keys)
    if chains is None:
        chains = _refitted(fit, posterior, run) if is_parametric else mixtures.refitted(fit, moved, posterior, run)
        chains.notes.append("The draws were made afresh for new returns, from a warm start.")
    if assumed_dates:
        chains.notes.append(
            "The new returns have no dates, so they were put on the series' own calendar, "
            f"up to {label_text(y.index[-1])}. It knows no holidays: pass a dated Series for the true dates."
        )
    chains = reviewed(chains, y, posterior)
    # The joined series no longer shows where each update began, so these warnings are handed on to later updates.
    if doubts := [*fit.info.get("unit_warnings", "").splitlines(), *unit_doubts(earlier, later)]:
        chains.info["unit_warnings"] = "\n".join(doubts)
        chains.warnings[:0] = doubts
    return type(fit)(y, table, fit.model, settings, chains)


def _moved(fit: Sample, posterior: Posterior) -> tuple[np.ndarray, Chains]:
    log_weights, params = jax.device_get(_move(fit.posterior, posterior, pooled(fit.draws)))
    return log_weights, Chains(fit.sampler, {name: params[name].reshape(fit._chains.shape) for name in fit.draws})


@jax.jit
def _move(old: Posterior, new: Posterior, draws: Params) -> tuple[Array, Params]:
    """Weights are taken between positions, where the two posteriors have one support whatever their priors' bounds."""

    def move(params: Params) -> tuple[Array, Params]:
        position = old.unconstrain(params)
        return new.fast_log_density(position) - old.fast_log_density(position), new.constrain(position)

    return jax.vmap(move)(draws)


def _reweighted(before: Chains, moved: Chains, log_weights: np.ndarray, keys: Keys) -> Chains | None:
    """None if too little would be left of the draws, or if they were not to be trusted in the first place."""
    if before.info.get("sampler_warnings") or convergence_warnings(before) or np.isnan(log_weights).any():
        return None
    if efficiency(log_weights) < LEAST_KEPT or pareto_k(log_weights) > MAX_PARETO_K:
        return None
    rows = np.unravel_index(np.reshape(_resample(keys(), log_weights, len(log_weights)), before.shape), before.shape)
    tables = [
        {name: values[rows] for name, values in table.items()} for table in (moved.draws, moved.stats, moved.latent)
    ]
    fresh = before.info.get("fresh_ess", _least_ess(before))
    chains = Chains(moved.sampler, tables[0], tables[1], tables[2], {**moved.info, "fresh_ess": fresh}, moved.warnings)
    if not (kept := _least_ess(chains) / fresh) >= LEAST_KEPT or convergence_warnings(chains):
        return None
    chains.notes.append(f"The draws were reweighted for new returns, and keep {min(kept, 1):.0%} of their ESS.")
    return chains


def _least_ess(chains: Chains) -> float:
    return min(row.ess_bulk for row in chains.convergence.values())


def _refitted(fit: Sample, posterior: Posterior, run: Run) -> Chains:
    """By `auto`, whichever sampler made the fit."""
    return Auto().sample_from(posterior, proposal_around(posterior, fit.draws), run)
