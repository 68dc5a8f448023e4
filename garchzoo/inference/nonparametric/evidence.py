"""The evidence of a mixture, by sequential Monte Carlo over the days.

    p(y) = p(y_1) p(y_2 | y_1) ... p(y_T | y_1, ..., y_(T-1)).

A large population of particles estimates each factor, and is resampled and moved on by the urn. Every few days a
small sample of it is renewed by sweeps of the restaurant sampler, and then copied up again. The product is an
unbiased estimate of p(y). Independent populations give its standard error.
"""

import math

import numpy as np
from scipy.special import logsumexp

from garchzoo.exceptions import whole_number
from garchzoo.inference.estimate import Estimate
from garchzoo.inference.nonparametric.walk import Mover, by_size
from garchzoo.inference.run import Run
from garchzoo.models.nonparametric.particles import Particles, Urn, count_labels
from garchzoo.models.nonparametric.posterior import MixturePosterior
from garchzoo.runtime import float64
from samplers import restaurant
from samplers.mixture import Partition

POPULATIONS = 12
PARTICLES = 1000
RENEWED = 25
SWEEPS = 1


@float64
def log_evidence(posterior: MixturePosterior, run: Run, effort: int = 1) -> Estimate:
    """log p(y) and its standard error. `effort` multiplies the number of populations, and so the work."""
    count, ends = POPULATIONS * whole_number("effort", effort, 1), _schedule(len(posterior.y))
    populations = [Population(posterior, np.random.default_rng(key)) for key in run.keys(count)]
    mover = Mover(restaurant, posterior, run)
    with run.stage("evidence", count * (len(ends) - 1)):
        for end in ends[:-1]:
            samples = [population.filter(end) for population in populations]
            clusters = max(sample.atoms.shape[1] for sample in samples)
            if clusters >= mover.slots:
                mover.make_room(clusters, 1.25)
            for population, record in zip(populations, mover.move(samples, RENEWED, SWEEPS), strict=True):
                population.position, population.h = record.position, record.h_last
    for population in populations:
        population.filter(ends[-1])
    return pool(np.array([population.log_evidence for population in populations]))


def pool(logs: np.ndarray) -> Estimate:
    """The log of the mean of independent unbiased estimates, and its error by the jackknife."""
    count = len(logs)
    without = logsumexp(np.where(np.eye(count, dtype=bool), -np.inf, logs), axis=1)
    return Estimate(float(logsumexp(logs) - math.log(count)), float(np.sqrt((count - 1) * without.var())))


def _schedule(days: int) -> list[int]:
    """The days after which the particles are renewed. The posterior changes more slowly as the days add up."""
    ends = [0]
    while ends[-1] < days:
        ends.append(min(days, ends[-1] + max(5, ends[-1] // 60)))
    return ends[1:]


class Population:
    """A few partitions of the days so far, each with its last variance, and the estimate up to there."""

    def __init__(self, posterior: MixturePosterior, generator: np.random.Generator) -> None:
        self.y, self.urn, self.generator = posterior.y, Urn(posterior.process, posterior.base), generator
        self.position, self.h = Partition(np.zeros((1, 0), int), np.ones((1, 1, 3))), np.zeros(1)
        self.log_evidence = 0.0

    def filter(self, end: int) -> Partition:
        """Take in the days up to `end`, and return a sample of the particles."""
        labels, atoms = self.position
        start = labels.shape[1]
        square = np.full(len(labels), self.y[start - 1] ** 2 if start else 0.0)
        parents, seats = np.arange(PARTICLES) % len(labels), np.zeros((PARTICLES, end - start), int)
        particles = Particles(count_labels(labels, atoms.shape[1]), atoms, self.h, square).take(parents)
        for day, y in enumerate(self.y[start:end]):
            options, log_densities = self.urn.weigh(particles, y, self.generator)
            self.log_evidence += np.logaddexp.reduce(log_densities) - math.log(PARTICLES)
            rows = self._resample(np.exp(log_densities - log_densities.max()), PARTICLES)
            parents, seats = parents[rows], seats[rows]
            particles, seats[:, day] = self.urn.absorb(particles.take(rows), options.take(rows), y, self.generator)
        rows = self._resample(np.ones(PARTICLES), RENEWED)
        return by_size(Partition(np.hstack([labels[parents[rows]], seats[rows]]), particles.atoms[rows]), end)

    def _resample(self, weights: np.ndarray, count: int) -> np.ndarray:
        """Systematic resampling."""
        running = weights.cumsum()
        return np.searchsorted(running, (np.arange(count) + self.generator.random()) * running[-1] / count)
