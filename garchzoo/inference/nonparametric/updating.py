"""Carry a nonparametric mixture's draws over new returns, as a particle filter does."""

import dataclasses

import jax
import numpy as np

from garchzoo.inference.base import Chains
from garchzoo.inference.nonparametric.report import flat_draws, partition_chains
from garchzoo.inference.nonparametric.sampling import MixtureSampler, Restaurant
from garchzoo.inference.nonparametric.walk import by_size
from garchzoo.inference.run import Run
from garchzoo.inference.sample import Sample
from garchzoo.models.nonparametric.atoms import BaseMeasure, normal_log_density
from garchzoo.models.nonparametric.particles import Particles, Urn, count_labels
from garchzoo.models.nonparametric.posterior import MixturePosterior
from samplers.mixture import Partition

WARM_SHARE = 4

_log_base = jax.jit(jax.vmap(jax.vmap(BaseMeasure.log_density, (None, 0)), (None, 0)))


def moved(fit: Sample, posterior: MixturePosterior, run: Run) -> tuple[np.ndarray, Chains]:
    """Each draw's log weight under the new posterior, and the draws with a cluster for each new day."""
    labels, atoms = flat_draws(fit._chains)
    old, counts = fit.posterior, count_labels(labels, atoms.shape[1])
    # The default base measure and the floor follow the data. What lay under a floor is lost, so such draws get NaN.
    ratios = np.asarray(_log_base(posterior.base, atoms) - _log_base(old.base, atoms))
    ratios = np.where(atoms[..., 0] > max(old.base.floor, posterior.base.floor), ratios, np.nan)
    log_weights, log_likelihood = np.where(counts > 0, ratios, 0.0).sum(1), fit.draws["log_likelihood"].ravel()
    atoms, square = np.where(counts[..., None] > 0, atoms, 1.0), np.full(len(labels), old.y[-1] ** 2)
    particles, columns = Particles(counts, atoms, fit.draws["h_last"].ravel(), square), [labels]
    urn, generator = Urn(posterior.process, posterior.base), np.random.default_rng(run.keys())
    for y in posterior.y[len(old.y) :]:
        particles, slots, log_density = urn.observe(particles, y, generator)
        log_weights, log_likelihood = log_weights + log_density, log_likelihood + normal_log_density(y**2, particles.h)
        columns.append(slots.astype(np.min_scalar_type(slots.max())))
    position = by_size(Partition(np.column_stack(columns), particles.atoms), len(posterior.y))
    return log_weights, partition_chains(fit.sampler, posterior, position, log_likelihood, particles.h, run.chains)


def refitted(fit: Sample, start: Chains, posterior: MixturePosterior, run: Run) -> Chains:
    """Each chain goes on from its last moved draw, after a shorter warm-up."""
    sampler = fit.settings.sampler if isinstance(fit.settings.sampler, MixtureSampler) else Restaurant()
    ends = zip(start.latent["labels"][:, -1], start.latent["atoms"][:, -1], strict=True)
    starts = [Partition(labels, atoms[: int(labels.max()) + 1]) for labels, atoms in ends]
    return dataclasses.replace(sampler, warmup=sampler.warmup // WARM_SHARE).sample_from(posterior, starts, run)
