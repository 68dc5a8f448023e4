"""Prediction from a nonparametric mixture: each draw's clusters, continued by the urn as in (4.9)."""

import copy
import functools
from collections.abc import Iterator

import numpy as np

from garchzoo.inference.base import Chains
from garchzoo.inference.nonparametric.report import flat_draws
from garchzoo.models.errors import Normal
from garchzoo.models.nonparametric.atoms import next_variance, normal_log_density
from garchzoo.models.nonparametric.particles import CANDIDATES, Particles, Urn, count_labels
from garchzoo.models.nonparametric.posterior import MixturePosterior
from garchzoo.prediction.predictor import Futures, NextDay, Paths, Predictor, Regressors, Stretch

STRETCH_CELLS = 1_000_000
PATHS_AT_ONCE = 16_384
FEWEST_FRESH = 4096


class MixturePredictor(Predictor):
    def __init__(self, posterior: MixturePosterior, chains: Chains) -> None:
        labels, atoms = flat_draws(chains)
        self.count = len(labels)
        self._urn = Urn(posterior.process, posterior.base)
        # Returns and labels are kept in pieces, so that observing a day copies none of the past.
        self._pieces = [(posterior.y, labels)]
        counts = count_labels(labels, atoms.shape[1])
        atoms = np.where(counts[..., None] > 0, atoms, 1.0)
        self._now = Particles(counts, atoms, chains.draws["h_last"].ravel(), np.full(self.count, posterior.y[-1] ** 2))

    def history(self) -> Iterator[Stretch]:
        """Given a draw, which includes each day's atom."""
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

    def next_day(self, x: Regressors) -> NextDay:
        weight, h = self._urn.options(self._now, self._fresh)
        return NextDay(weight, np.zeros((1, 1)), np.sqrt(h), Normal(), {})

    @functools.cached_property
    def _fresh(self) -> np.ndarray:
        """Each draw's own stand-ins for the base measure, the same at every call."""
        each = max(CANDIDATES, FEWEST_FRESH // self.count)
        return self._urn.base.sample(np.random.default_rng(0), self.count * each).reshape(self.count, each, 3)

    def paths(self, rows: np.ndarray, horizon: int, x: Regressors, key: np.ndarray) -> Futures:
        returns, variance = self._simulate(self._now, rows, horizon, key)
        return Futures(returns, variance, residuals=returns)  # the mean is zero

    def replicate(self, rows: np.ndarray, key: np.ndarray) -> np.ndarray:
        """The new series shares the draw's random measure, but its days pick their atoms afresh."""
        from_rest = self._now._replace(h=np.zeros(self.count), square=np.zeros(self.count))
        return self._simulate(from_rest, rows, sum(len(y) for y, _ in self._pieces), key).returns

    def _simulate(self, start: Particles, rows: np.ndarray, days: int, key: np.ndarray) -> Paths:
        generator = np.random.default_rng(np.asarray(key))
        paths = Paths(np.empty((len(rows), days)), np.empty((len(rows), days)))
        for first in range(0, len(rows), PATHS_AT_ONCE):
            batch = slice(first, first + PATHS_AT_ONCE)
            particles = start.take(rows[batch])
            for day in range(days):
                particles, paths.returns[batch, day] = self._urn.simulate(particles, generator)
                paths.variance[batch, day] = particles.h
        return paths

    def observe(self, y: np.ndarray, x: Regressors, key: np.ndarray) -> tuple[Predictor, np.ndarray]:
        """Each day's density sums over its possible atoms, and the day then takes one given its return."""
        y, generator, moved = np.asarray(y, float), np.random.default_rng(np.asarray(key)), copy.copy(self)
        log_densities, labels = np.empty((self.count, len(y))), np.empty((self.count, len(y)), np.uint32)
        for day, value in enumerate(y):
            moved._now, labels[:, day], log_densities[:, day] = self._urn.observe(moved._now, value, generator)
        moved._pieces = [*self._pieces, (y, labels.astype(np.min_scalar_type(labels.max(initial=0))))]
        return moved, log_densities
