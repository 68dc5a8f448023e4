"""One asset's fit as a dependence sees it: a map between its returns and normal scores, under each of some draws."""

import functools
from collections.abc import Hashable, Iterator

import jax
import numpy as np
from scipy import special

from garchzoo.catalog import ModelLike, family_of, get_model
from garchzoo.exceptions import InputError
from garchzoo.inference.sampler import spread_over
from garchzoo.models.conditional import LocationScale, normal_scores
from garchzoo.models.model import Model
from garchzoo.prediction.parametric import ParametricPredictor
from garchzoo.results import Fit
from garchzoo.runtime import Program
from garchzoo.runtime.arrays import Columns

CANDIDATES = 2000
#: The standardised residuals at which each error law is tabulated, to be inverted. They reach 4,000 each way.
KNOTS = np.sinh(np.linspace(-9.0, 9.0, 721))
TABLED_SCORES = 5.5

_log_densities = Program(jax.vmap(jax.vmap(lambda law, y: law.log_density(y), (0, None))), tuned=False)


def checked_model(model: ModelLike) -> Model:
    """The model, if it can be a margin."""
    found = get_model(model)
    if not isinstance(found, Model) or found.dynamics.hidden_regimes > 1:
        raise InputError(f'A margin must be a model with one regime, such as "gjr-t", and {found} is not.')
    return found


def representative_rows(name: Hashable, fit: Fit, count: int, rng: np.random.Generator) -> np.ndarray:
    """`count` of a fit's draws in random order, one from each equal slice of the posterior of tomorrow's volatility."""
    total = int(np.prod(fit.chains.shape))
    candidates = spread_over(total, max(count, min(CANDIDATES, total)))
    ranks = ((np.arange(count) + 0.5) * len(candidates) / count).astype(int)
    return rng.permutation(candidates[np.argsort(np.asarray(Margin(name, fit, candidates).law.scale))[ranks]])


class Margin:
    """The draws `rows` of the `fit` of the asset with this `name`."""

    def __init__(self, name: Hashable, fit: Fit, rows: np.ndarray) -> None:
        whole = family_of(fit.model).predictor(fit)
        assert isinstance(whole, ParametricPredictor)
        self.name, self.asset, self.predictor = name, fit.observed.asset, whole.take(rows)

    @functools.cached_property
    def law(self) -> LocationScale:
        """Each draw's law of the next return, if any regressors stay as they were on the last day."""
        law = self.predictor.next_day({name: values[-1:] for name, values in self.asset.columns.items()})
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

    def later_days(self, y: np.ndarray, x: Columns, length: int) -> Iterator[np.ndarray]:
        """For each later return `y` in turn, every draw's mean, scale, normal score and log density, as four rows."""
        for start, laws in zip(range(0, len(y), length), self.predictor.later_laws(y, x, length), strict=True):
            assert isinstance(laws, LocationScale)
            own = y[start : start + length]
            figures = laws.mean, laws.scale, normal_scores(laws, own[:, None]), _log_densities(laws, own)
            yield from np.stack(figures, axis=1)
