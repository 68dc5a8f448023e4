"""Prediction from a nonparametric mixture: each draw's clusters, continued by the urn as in (4.9)."""

import copy
import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Self

import numpy as np
import pandas as pd

from garchzoo.inference.sampler import Chains
from garchzoo.models.conditional import FiniteMixture, LocationScale
from garchzoo.models.errors import Normal
from garchzoo.models.simulation import Simulated
from garchzoo.nonparametric import long_run
from garchzoo.nonparametric.atoms import next_variance, normal_log_density
from garchzoo.nonparametric.draws import flat_draws, last_particles
from garchzoo.nonparametric.model import MixturePosterior
from garchzoo.nonparametric.urn import CANDIDATES, Particles, Urn
from garchzoo.prediction.predictor import PathTotals, Predictor, Stretch
from garchzoo.runtime.arrays import Columns

STRETCH_CELLS = 1_000_000
PATHS_AT_ONCE = 16_384
FEWEST_FRESH = 4096


class MixturePredictor(Predictor):
    """Predicts from the `chains` of a mixture's `posterior`. `y` is the sample, on its dates."""

    def __init__(self, y: pd.Series, posterior: MixturePosterior, chains: Chains) -> None:
        self._urn, self._now = Urn(posterior.process, posterior.base), last_particles(posterior, chains)
        self.y, self.count = y, len(self._now.h)
        # Returns and labels are kept in pieces, so that observing a day copies none of the past.
        self._pieces = [(posterior.y, flat_draws(chains)[0])]

    def history(self) -> Iterator[Stretch]:
        """Each day's moments are conditional on a draw, and so on that day's atom."""
        atoms, rows = self._urn.base.floored(self._now.atoms), np.arange(self.count)
        length, h, square = max(1, STRETCH_CELLS // self.count), np.zeros(self.count), 0.0
        for y, labels in self._pieces:
            for start in range(0, len(y), length):
                squares = y[start : start + length] ** 2
                variance = np.empty((len(squares), self.count))
                for day, slots in enumerate(labels[:, start : start + length].T):
                    variance[day] = h = next_variance(atoms[rows, slots], square, h)
                    square = squares[day]
                yield Stretch(np.zeros_like(variance.T), variance.T, normal_log_density(squares, variance.T))

    def next_day(self, x: Columns) -> FiniteMixture:
        return _normal_mixture(*self._urn.options(self._now, self._fresh))

    def past_laws(self, rows: np.ndarray) -> Iterator[FiniteMixture]:
        """A day's law mixes over the atoms that it might have had, with the weights that a new day would give them."""
        particles, fresh = self._now.take(rows), self._fresh[rows]
        before = np.zeros(len(rows)), np.zeros(len(rows))
        squares = itertools.chain.from_iterable(y**2 for y, _ in self._pieces)
        for h, square in zip(itertools.chain.from_iterable(self.variance_history(rows)), squares, strict=True):
            weight, variances = self._urn.options(particles._replace(h=before[0], square=before[1]), fresh)
            yield _normal_mixture(weight[None], variances[None])
            before = h, np.full(len(rows), square)

    @functools.cached_property
    def _fresh(self) -> np.ndarray:
        """For each draw, a sample of the base measure that stands in for a new cluster's atom."""
        each = max(CANDIDATES, FEWEST_FRESH // self.count)
        return self._urn.base.sample(np.random.default_rng(0), self.count * each).reshape(self.count, each, 3)

    def paths(self, rows: np.ndarray, horizon: int, x: Columns, rng_key: np.ndarray) -> Simulated[np.ndarray]:
        return self._simulate(self._now, rows, horizon, rng_key)

    def totals(
        self, rows: np.ndarray, horizons: Sequence[int], outcomes: np.ndarray, x: Columns, rng_key: np.ndarray
    ) -> PathTotals:
        """Given its atom, a day's return is normal."""
        (y, h, _), last = self.paths(rows, horizons[-1], x, rng_key), np.array(horizons) - 1
        sums = y.cumsum(1)[:, last]
        log_densities = normal_log_density(np.square(outcomes - (sums - y[:, last])), h[:, last])
        return PathTotals(sums.T, h.cumsum(1)[:, last].T, np.asarray(log_densities).T)

    def replicate(self, rows: np.ndarray, rng_key: np.ndarray) -> np.ndarray:
        """The new series shares the draw's random measure, but its days pick their atoms afresh."""
        from_rest = self._now._replace(h=np.zeros(self.count), square=np.zeros(self.count))
        return self._simulate(from_rest, rows, sum(len(y) for y, _ in self._pieces), rng_key).returns

    def expected_returns(self, horizon: int, x: Columns) -> tuple[np.ndarray, np.ndarray]:
        """The mean is zero, and a residual moves its own day's return alone."""
        return np.zeros((self.count, horizon)), np.broadcast_to(np.eye(1, horizon), (self.count, horizon))

    def long_run(self) -> Columns:
        return long_run.moments(long_run.atom_law(self._urn, self._now))

    def news_impact(self, shocks: np.ndarray, today: float) -> np.ndarray:
        return long_run.news_impact(long_run.atom_law(self._urn, self._now), shocks, today)

    def _simulate(self, start: Particles, rows: np.ndarray, days: int, rng_key: np.ndarray) -> Simulated[np.ndarray]:
        generator = np.random.default_rng(np.asarray(rng_key))
        paths = Simulated(*(np.zeros((len(rows), days)) for _ in Simulated._fields))
        for first in range(0, len(rows), PATHS_AT_ONCE):
            batch = slice(first, first + PATHS_AT_ONCE)
            particles = start.take(rows[batch])
            for day in range(days):
                particles, y = self._urn.simulate(particles, generator)
                if self.pricing is not None:
                    with np.errstate(over="ignore", invalid="ignore"):  # under this measure a variance can explode
                        paths.mean[batch, day] = self.pricing.mean(particles.h)
                        y = y + paths.mean[batch, day]
                        particles = particles._replace(square=y**2)
                paths.returns[batch, day], paths.variance[batch, day] = y, particles.h
        return paths

    def observe(self, y: np.ndarray, x: Columns, rng_key: np.ndarray) -> tuple[Self, np.ndarray]:
        """Each day's density sums over its possible atoms, and the day then takes one given its return."""
        y, generator, moved = np.asarray(y, float), np.random.default_rng(np.asarray(rng_key)), copy.copy(self)
        log_densities, labels = np.empty((self.count, len(y))), np.empty((self.count, len(y)), np.uint32)
        for day, value in enumerate(y):
            moved._now, labels[:, day], log_densities[:, day] = self._urn.observe(moved._now, value, generator)
        moved._pieces = [*self._pieces, (y, labels.astype(np.min_scalar_type(labels.max(initial=0))))]
        return moved, log_densities


def _normal_mixture(weight: np.ndarray, h: np.ndarray) -> FiniteMixture:
    return FiniteMixture(weight, LocationScale(np.zeros_like(h), h, Normal(), {}))
