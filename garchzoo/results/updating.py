"""Bring a fit up to date with new returns."""

import dataclasses
from typing import TypeVar

import jax
import numpy as np
import pandas as pd

from garchzoo.data.dates import is_dated, label_text
from garchzoo.data.regressors import RegressorTable, later_regressors
from garchzoo.data.returns import NewReturns, continued
from garchzoo.data.warnings import unit_doubts
from garchzoo.families.base import Family
from garchzoo.inference.checks.convergence import convergence_warnings
from garchzoo.inference.importance_sampling import are_sound
from garchzoo.inference.sample import Sample, library_versions
from garchzoo.inference.sampler import Chains
from garchzoo.prediction.origin import on_dates_of
from garchzoo.reading.provenance import TITLE, facts_of, record
from garchzoo.runtime import Keys, stream_of
from samplers.importance import resample

LEAST_KEPT = 0.5
Kind = TypeVar("Kind", bound=Sample)
_resample = jax.jit(resample, static_argnums=2)


def update(
    fit: Kind, family: Family, new_returns: NewReturns, regressors: RegressorTable | None, progress: bool
) -> Kind:
    """The fit of the sample and `new_returns` together, as `Fit.update` describes it."""
    earlier, later, assumed_dates = continued(fit.y, new_returns)
    later_table = later_regressors(fit.y.index, fit.model.regressors, regressors, len(later))
    later = on_dates_of(later_table, later, assumed_dates)
    y = pd.concat([earlier, later])
    y.attrs = {}  # of what was known about the earlier returns, only the unit and the title hold for them all
    record(y, {name: fact for name, fact in facts_of(fit.y).items() if name in ("unit", *TITLE)})
    table = None if fit.regressors is None else pd.concat([fit.regressors, later_table]).set_axis(y.index)
    settings = dataclasses.replace(fit.settings, device=None, precision="float64", versions=library_versions())
    posterior, run = fit.model.posterior(y, table), settings.run(f"update {stream_of(y.to_numpy())}", progress)
    log_weights, moved = family.reweight(fit, posterior, run)
    chains = _reweighted(fit.chains, moved, log_weights, run.keys)
    if chains is None:
        chains = family.refit(fit, moved, posterior, run)
        chains.notes.append("The draws were made afresh for new returns, from a warm start.")
    if assumed_dates and not is_dated(later_table.index):
        chains.notes.append(
            "The new returns have no dates, so they were put on the series' own calendar, "
            f"up to {label_text(y.index[-1])}. It knows no holidays: pass a dated Series for the true dates."
        )
    chains = family.add_warnings(chains, y, posterior)
    # The joined series no longer shows where each update began, so these warnings are handed on to later updates.
    if warnings := [*fit.info.get("unit_warnings", "").splitlines(), *unit_doubts(earlier, later)]:
        chains.info["unit_warnings"] = "\n".join(warnings)
        chains.warnings[:0] = warnings
    return type(fit)(y, table, fit.model, settings, chains)


def _reweighted(before: Chains, moved: Chains, log_weights: np.ndarray, keys: Keys) -> Chains | None:
    """The resampled draws, or None if too few effective ones are left or the fit had already failed a check."""
    if before.info.get("sampler_warnings") or convergence_warnings(before) or np.isnan(log_weights).any():
        return None
    if not are_sound(log_weights, LEAST_KEPT):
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
