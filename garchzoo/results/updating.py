"""Bring a fit up to date with new returns."""

import dataclasses
from typing import TypeVar

import numpy as np

from garchzoo.catalog import family_of
from garchzoo.data.calendars import WEEKDAYS
from garchzoo.data.dates import label_text
from garchzoo.data.observations import Extension
from garchzoo.inference.checks.convergence import convergence_warnings
from garchzoo.inference.importance_sampling import are_sound
from garchzoo.inference.sample import Sample, library_versions
from garchzoo.inference.sampler import Chains
from garchzoo.runtime import Keys, Program, stream_of
from samplers.importance import resample

LEAST_KEPT = 0.5
Kind = TypeVar("Kind", bound=Sample)
_resample = Program(resample, static_argnums=2)


def update(fit: Kind, later: Extension, progress: bool) -> Kind:
    """The fit of the sample and the `later` days together, as `Fit.update` describes it."""
    whole, family, y = later.whole, family_of(fit.model), later.whole.asset.y
    device = "cpu" if fit.settings.device == "cpu" else None  # A saved fit may have left its GPU behind.
    settings = dataclasses.replace(fit.settings, device=device, precision="float64", versions=library_versions())
    posterior, run = fit.model.posterior(whole), settings.run(f"update {stream_of(y.to_numpy())}", progress)
    with run.on_host():
        log_weights, moved = family.reweight(fit, posterior, run)
    chains = _reweighted(fit.chains, moved, log_weights, run.keys)
    if chains is None:
        with run.working():
            chains = family.refit(fit, moved, posterior, run)
        chains.notes.append("The draws were made afresh for new returns, from a warm start.")
    if later.has_assumed_dates:
        calendar = f"the calendar {whole.calendar}" if whole.calendar else "the series' own calendar"
        advice = " It knows no holidays: pass a dated Series for the true dates." * (whole.calendar in (None, WEEKDAYS))
        chains.notes.append(
            f"The new returns have no dates, so they were put on {calendar}, up to {label_text(y.index[-1])}.{advice}"
        )
    chains = family.add_warnings(chains, whole, posterior)
    # The joined series no longer shows where each update began, so these warnings are handed on to later updates.
    doubts = fit.observed.asset.unit_doubts(later.new_days) + later.of_join
    if warnings := [*fit.info.get("unit_warnings", "").splitlines(), *doubts]:
        chains.info["unit_warnings"] = "\n".join(warnings)
        chains.warnings[:0] = warnings
    return type(fit)(whole, None, fit.model, settings, chains)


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
    chains.superchains = before.superchains
    if not (kept := _least_ess(chains) / fresh) >= LEAST_KEPT or convergence_warnings(chains):
        return None
    chains.notes.append(f"The draws were reweighted for new returns, and keep {min(kept, 1):.0%} of their ESS.")
    return chains


def _least_ess(chains: Chains) -> float:
    return min(row.ess_bulk for row in chains.convergence.values())
