"""One series' fit as a dependence sees it: its law on each day, under each of some draws."""

import functools
import itertools
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import cast

import jax
import numpy as np
from scipy import special

from garchzoo.catalog import ModelLike, family_of, get_model
from garchzoo.exceptions import InputError
from garchzoo.inference.sampler import spread_over
from garchzoo.models.conditional import Conditional, LocationScale, normal_scores
from garchzoo.models.model import Model
from garchzoo.prediction.parametric import ParametricPredictor
from garchzoo.results import Fit
from garchzoo.runtime import Program, parallel_map
from garchzoo.runtime.arrays import Columns, padded_range

CANDIDATES = 2000
#: The standardised residuals at which each error law is tabulated, to be inverted. They reach 4,000 each way.
KNOTS = np.sinh(np.linspace(-9.0, 9.0, 721))
TABLED_SCORES = 5.5
#: Later returns are filtered so many at a time.
STRETCH = 64

_log_densities = Program(jax.vmap(jax.vmap(lambda law, y: law.log_density(y), (0, None))), tuned=False)
_knot_log_densities = Program(jax.vmap(lambda law: law.errors.log_density(law.params, KNOTS)), tuned=False)


def checked_model(model: ModelLike) -> Model:
    """The model, if it can be a margin."""
    found = get_model(model)
    if not isinstance(found, Model) or found.dynamics.hidden_regimes > 1:
        raise InputError(f'A margin must be a model with one regime, such as "gjr-t", and {found} is not.')
    return found


def candidate_rows(fit: Fit, count: int) -> np.ndarray:
    """The draws of a fit from which `count` are chosen."""
    total = int(np.prod(fit.chains.shape))
    return spread_over(total, max(count, min(CANDIDATES, total)))


def representative_draws(
    fits: Iterable[tuple[Hashable, Fit]], count: int, generators: Sequence[np.random.Generator]
) -> np.ndarray:
    """For each named fit, `count` draws in random order: one from each equal slice of tomorrow's volatility."""

    def rows(job: tuple[tuple[Hashable, Fit], np.random.Generator]) -> np.ndarray:
        (name, fit), rng = job
        candidates = candidate_rows(fit, count)
        ranks = ((np.arange(count) + 0.5) * len(candidates) / count).astype(int)
        return rng.permutation(candidates[np.argsort(np.asarray(Margin(name, fit, candidates).law.scale))[ranks]])

    return np.array(parallel_map(rows, zip(fits, generators, strict=True)))


class Margin:
    """The draws `rows` of the `fit` of the series with this `name`."""

    def __init__(self, name: Hashable, fit: Fit, rows: np.ndarray) -> None:
        whole = family_of(fit.model).predictor(fit)
        assert isinstance(whole, ParametricPredictor)
        self.name, self.asset, self.predictor = name, fit.observed.asset, whole.take(rows)

    @functools.cached_property
    def law(self) -> LocationScale:
        """Each draw's law of the next return, if any regressors stay as they were on the last day."""
        return self._next_law({name: values[-1:] for name, values in self.asset.columns.items()})

    def columns_in(self, x: Mapping[Hashable, Columns]) -> Columns:
        """The series' own regressors among those of the assets. A factor has none, whatever an asset is called."""
        return x.get(self.name, {}) if self.asset.columns else {}

    def law_given(self, x: Columns) -> LocationScale:
        """`law` under the regressors `x`."""
        return self._next_law(x) if x else self.law

    def _next_law(self, x: Columns) -> LocationScale:
        law = self.predictor.next_day(x)
        if not isinstance(law, LocationScale):
            raise InputError(
                f"A margin's returns must follow a gz.LocationScale law, and those of {self.name!r} do not."
            )
        return law

    @functools.cached_property
    def knot_scores(self) -> np.ndarray:
        """The (draw, knot) normal scores of `KNOTS`."""
        shape = {name: np.asarray(values)[:, None] for name, values in self.law.params.items()}
        scores = special.ndtri(np.clip(self.law.errors.cdf(shape, KNOTS[None]), 1e-15, 1 - 1e-15))
        return np.maximum.accumulate(np.broadcast_to(scores, (self.predictor.count, len(KNOTS))), axis=1)

    @functools.cached_property
    def knot_log_densities(self) -> np.ndarray:
        """The (draw, knot) log densities of the error law."""
        return np.asarray(_knot_log_densities(self.law))

    @functools.cached_property
    def error_sd(self) -> np.ndarray:
        """Each draw's standard deviation of the error law."""
        return np.sqrt(np.broadcast_to(self.law.errors.variance(self.law.params), self.predictor.count))

    def scores(self) -> np.ndarray:
        """(draw, day) normal scores of the sample. Those of days on which a mean with lags conditions are zero."""
        y = self.asset.y.to_numpy()[self.predictor.lags :]
        stretches = self.predictor.past_laws(np.arange(self.predictor.count))
        laws = jax.tree.map(lambda *each: np.concatenate(each).T, *stretches)
        if any(np.ptp(laws.params[each.name], axis=1).any() for each in laws.errors.parameters()):
            raise InputError("A margin's error law must keep its shape from day to day. Choose another model.")
        # The table is several times quicker than the distribution function, and within 1e-4 of it.
        residuals = np.ascontiguousarray((y - laws.mean) / laws.scale)
        scores = np.array([np.interp(z, KNOTS, own) for z, own in zip(residuals, self.knot_scores, strict=True)])
        if (far := np.flatnonzero(((np.abs(scores) > TABLED_SCORES) | (np.abs(residuals) > KNOTS[-1])).any(0))).size:
            scores[:, far] = normal_scores(jax.tree.map(lambda values: values[:, far], laws), y[far])
        return np.pad(scores, ((0, 0), (self.predictor.lags, 0)))

    def later_scores(self, y: np.ndarray, x: Columns) -> Iterator[np.ndarray]:
        """For each later return `y` and then one of zero, the four rows of `figures_at`."""
        for start, laws in zip(itertools.count(0, STRETCH), self._later_laws(y, x)):
            yield from figures_at(laws, np.append(y, 0.0)[start : start + STRETCH])

    def past_moments(self) -> Iterator[np.ndarray]:
        """For each day of the sample and then the next, every draw's mean and standard deviation, as two rows."""
        following = jax.tree.map(lambda values: values[None], self.law)
        stretches = [self.predictor.past_laws(np.arange(self.predictor.count)), [following]]
        days = self._moments(itertools.chain(*stretches))
        return itertools.chain([next(days)] * (1 + self.predictor.lags), days)

    def later_moments(self, y: np.ndarray, x: Columns) -> Iterator[np.ndarray]:
        """The same for the later returns `y` and the day after them."""
        return self._moments(self._later_laws(y, x))

    def _later_laws(self, y: np.ndarray, x: Columns) -> Iterator[LocationScale]:
        x = {name: np.append(values, np.append(self.asset.columns[name], values)[-1]) for name, values in x.items()}
        return cast(Iterator[LocationScale], self.predictor.later_laws(np.append(y, 0.0), x, STRETCH))

    def _moments(self, stretches: Iterable[Conditional]) -> Iterator[np.ndarray]:
        for laws in stretches:
            yield from np.stack([laws.mean, np.asarray(laws.scale) * self.error_sd], axis=1)


def figures_at(laws: LocationScale, y: np.ndarray) -> np.ndarray:
    """The mean, the scale, the normal score and the log density of each day's return `y`, as (day, 4, draw)."""
    size = len(y)
    whole = jax.tree.map(lambda values: values[padded_range(0, STRETCH, size)], (laws, y))  # so that one program serves
    log_densities = np.asarray(_log_densities(*whole))[:size]
    return np.stack([laws.mean, laws.scale, normal_scores(laws, y[:, None]), log_densities], axis=1)


def in_blocks(by_series: Sequence[Iterator[np.ndarray]], traded: np.ndarray, size: int) -> Iterator[np.ndarray]:
    """Put each series' (figure, draw) arrays on the book's days, and give (draw, figure, day, series) blocks of them.

    A day on which a series was not `traded` has the figures of its next day.
    """

    def on_days(own: Iterator[np.ndarray], flags: np.ndarray) -> Iterator[np.ndarray]:
        today = next(own)
        for has_traded in flags.tolist():
            yield today
            today = next(own, today) if has_traded else today

    each = [on_days(*pair) for pair in zip(by_series, traded.T, strict=True)]
    for _ in range(0, len(traded), size):
        block = parallel_map(lambda own: np.array([*itertools.islice(own, size)]), each)
        yield np.stack(block, axis=-1).transpose(2, 1, 0, 3)
