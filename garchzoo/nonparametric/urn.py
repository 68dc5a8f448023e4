"""The urn scheme (3.3), which moves many particles on by a day. A particle is one draw's clusters and variance.

Forecasts and updates use these steps. They run in NumPy, where the number of clusters is free to grow.
"""

from typing import NamedTuple

import numpy as np

from garchzoo.nonparametric.atoms import BaseMeasure, next_variance, normal_log_density
from garchzoo.runtime.arrays import Array
from samplers.gibbs_priors import GibbsPrior

CANDIDATES = 8


class Particles(NamedTuple):
    """(particle, slot) cluster sizes, their atoms, and each particle's last variance and squared return."""

    counts: np.ndarray
    atoms: np.ndarray
    h: np.ndarray
    square: np.ndarray

    def take(self, rows: np.ndarray) -> "Particles":
        return Particles(*(field[rows] for field in self))


class Urn(NamedTuple):
    """The law of the next day's atom: it joins a cluster or opens one, with the weights that `process` gives."""

    process: GibbsPrior
    base: BaseMeasure

    def options(self, particles: Particles, fresh: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(particle, option) probabilities and variances for the next day: the slots first, then the `fresh` atoms.

        Those are (particle, candidate) draws of the base measure, and share a new cluster's probability.
        """
        joining, opening = self.process.urn(particles.counts)
        weight = np.hstack([joining, np.repeat(opening[:, None] / fresh.shape[1], fresh.shape[1], axis=1)])
        past = particles.square[:, None], particles.h[:, None]
        h = np.hstack([next_variance(self.base.floored(atoms), *past) for atoms in (particles.atoms, fresh)])
        return weight, h

    def simulate(self, particles: Particles, generator: np.random.Generator) -> tuple[Particles, np.ndarray]:
        """Simulate the next day, and return the moved particles with each one's return."""
        choices = choose(np.column_stack(self.process.urn(particles.counts)), generator)
        fresh = self.base.sample(generator, int(np.sum(choices == particles.counts.shape[1])))
        particles, slots = self._seat(particles, choices, fresh)
        y = np.sqrt(particles.h) * generator.standard_normal(len(slots))
        return particles._replace(square=y**2), y

    def observe(
        self, particles: Particles, y: float, generator: np.random.Generator
    ) -> tuple[Particles, np.ndarray, np.ndarray]:
        """Draw the next day's atom given its return `y`.

        Returns the moved particles, the slot that each chose, and the log of an unbiased estimate of y's density.
        """
        count, width = particles.counts.shape
        fresh = self.base.sample(generator, count + CANDIDATES)[np.arange(count)[:, None] + np.arange(CANDIDATES)]
        weight, h = self.options(particles, fresh)
        log_densities = np.where(weight > 0, normal_log_density(y**2, h), -np.inf)
        top = log_densities.max(1)
        weight *= np.exp(log_densities - top[:, None])
        choices = choose(weight, generator)
        opens = np.flatnonzero(choices >= width)
        particles, slots = self._seat(particles, choices, fresh[opens, choices[opens] - width])
        return particles._replace(square=np.full(count, y**2)), slots, top + np.log(weight.sum(1))

    def _seat(self, particles: Particles, choices: np.ndarray, fresh: np.ndarray) -> tuple[Particles, np.ndarray]:
        """Add the day to each chosen cluster. A choice past the last slot opens a new one, with a `fresh` atom."""
        counts, atoms, rows = particles.counts.copy(), particles.atoms, np.arange(len(choices))
        slots, opens = choices.copy(), choices >= counts.shape[1]
        if opens.any():
            extra = int(counts[opens].all(1).any())
            counts = np.hstack([counts, np.zeros((len(rows), extra), counts.dtype)])
            atoms = np.hstack([atoms, np.ones((len(rows), extra, 3))])
            slots[opens] = counts[opens].argmin(1)
            atoms[opens, slots[opens]] = fresh
        counts[rows, slots] += 1
        h = next_variance(self.base.floored(atoms[rows, slots]), particles.square, particles.h)
        return Particles(counts, atoms, h, particles.square), slots


def choose(weights: np.ndarray, generator: np.random.Generator) -> np.ndarray:
    """For each row, a column with probability proportional to its weight."""
    running = weights.cumsum(1)
    return (running <= generator.random((len(running), 1)) * running[:, -1:]).sum(1)


def count_labels(labels: Array, slots: int) -> np.ndarray:
    """(row, slot) cluster sizes from (row, day) labels."""
    return np.array([np.bincount(row, minlength=slots) for row in labels], np.int32)
