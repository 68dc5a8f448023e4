"""Carry a mixture's draws over new returns as a particle filter does, to update a fit or to run a backtest."""

import dataclasses

import jax
import numpy as np

from garchzoo.inference.checks.convergence import convergence_warnings
from garchzoo.inference.sample import Sample
from garchzoo.inference.sampler import Chains
from garchzoo.nonparametric.atoms import BaseMeasure, normal_log_density
from garchzoo.nonparametric.chains import by_size
from garchzoo.nonparametric.draws import flat_draws, last_particles, partition_chains
from garchzoo.nonparametric.model import MixturePosterior
from garchzoo.nonparametric.prediction import MixturePredictor
from garchzoo.nonparametric.samplers import MixtureSampler, Restaurant
from garchzoo.nonparametric.urn import Urn
from garchzoo.prediction.predictor import Predictor
from garchzoo.prediction.rolling.day_forecast import DayForecast
from garchzoo.prediction.rolling.windows import Windows
from garchzoo.runtime import Program
from garchzoo.runtime.run import Run
from samplers.diagnostics import efficiency
from samplers.mixture import Partition

#: A refit's warm-up is this many times shorter than the first one.
WARM_SHARE = 4
#: A backtest refits when the effective share of its draws falls below this.
LEAST_EFFICIENCY = 0.1

_log_base = Program(jax.vmap(jax.vmap(BaseMeasure.log_density, (None, 0)), (None, 0)))


def carry_over(fit: Sample[MixturePosterior], posterior: MixturePosterior, run: Run) -> tuple[np.ndarray, Chains]:
    """Each draw's log weight under the new posterior, and the draws with a cluster for each new day."""
    old, particles = fit.posterior, last_particles(fit.posterior, fit.chains)
    counts, atoms, columns = particles.counts, particles.atoms, [flat_draws(fit.chains)[0]]
    # The default base measure and the floor depend on the data, so the prior changes too. An omega below a floor was
    # not recorded, so its draw cannot be reweighted and gets NaN.
    ratios = np.asarray(_log_base(posterior.base, atoms) - _log_base(old.base, atoms))
    ratios = np.where(atoms[..., 0] > max(old.base.floor, posterior.base.floor), ratios, np.nan)
    log_weights, log_likelihood = np.where(counts > 0, ratios, 0.0).sum(1), fit.draws["log_likelihood"].ravel()
    urn, generator = Urn(posterior.process, posterior.base), np.random.default_rng(run.keys())
    for y in posterior.y[len(old.y) :]:
        particles, slots, log_density = urn.observe(particles, y, generator)
        log_weights, log_likelihood = log_weights + log_density, log_likelihood + normal_log_density(y**2, particles.h)
        columns.append(slots.astype(np.min_scalar_type(slots.max())))
    position = by_size(Partition(np.column_stack(columns), particles.atoms), len(posterior.y))
    return log_weights, partition_chains(fit.sampler, posterior, position, log_likelihood, particles.h, run.chains)


def refit(fit: Sample[MixturePosterior], carried: Chains, posterior: MixturePosterior, run: Run) -> Chains:
    """Sample again, starting each chain from its last `carried` draw, with a shorter warm-up."""
    sampler = fit.settings.sampler if isinstance(fit.settings.sampler, MixtureSampler) else Restaurant()
    ends = zip(carried.latent["labels"][:, -1], carried.latent["atoms"][:, -1], strict=True)
    starts = [Partition(labels, atoms[: int(labels.max()) + 1]) for labels, atoms in ends]
    return dataclasses.replace(sampler, warmup=sampler.warmup // WARM_SHARE).sample_from(posterior, starts, run)


class ParticleFilter:
    """Gives a backtest each day's forecast in turn.

    A particle cannot drop its oldest day, so a rolling window is refitted daily.
    """

    def __init__(self, windows: Windows[MixturePosterior]) -> None:
        self._windows = windows
        self._predictor: Predictor | None = None
        self._log_weights = np.zeros(1)
        self._warning, self._day = "", 0

    def __call__(self, day: int) -> DayForecast:
        windows, predictor, self._predictor = self._windows, self._predictor, None
        run = windows.run(day, -(-windows.draws // 4))
        if predictor is not None and windows.first(day) == 0:
            predictor, log_densities = predictor.observe(
                windows.observed.asset.y.to_numpy()[self._day : day], {}, run.keys()
            )
            self._log_weights = self._log_weights + log_densities.sum(1)
        refit = predictor is None or windows.first(day) > 0 or efficiency(self._log_weights) < LEAST_EFFICIENCY
        if predictor is None or refit:
            posterior = windows.posterior(day)
            chains = Restaurant().sample(posterior, run)
            predictor = MixturePredictor(windows.returns(day), posterior, chains)
            self._log_weights = np.zeros(predictor.count)
            self._warning = " ".join(chains.warnings + convergence_warnings(chains))
        self._predictor, self._day = predictor, day
        weights = np.exp(self._log_weights - self._log_weights.max())
        return DayForecast.of(predictor.next_day({}), weights, lambda: predictor, refit, self._warning)
