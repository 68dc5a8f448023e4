"""The draws of a factor model. Its series are the assets' residuals and then the factors."""

import functools
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from garchzoo.data.observations import Extension
from garchzoo.models.simulation import Simulated
from garchzoo.portfolio.book import Book
from garchzoo.portfolio.factor_analysis import FactorAnalysis
from garchzoo.portfolio.factors.law import FactorLaw
from garchzoo.portfolio.factors.split import split
from garchzoo.portfolio.joint import BLOCK, AssetColumns, Joint, NextDay, SecondStage
from garchzoo.portfolio.margins import in_blocks
from garchzoo.results import Fit
from garchzoo.runtime import Keys
from garchzoo.runtime.threads import algebra_map

#: Each draw solves for the factors on each later day, so only so many draws forecast those.
SCORED_DRAWS = 48


class FactorJoint(Joint):
    """A `Joint` in which each draw has loadings of its own."""

    def __init__(self, returns: pd.DataFrame, fits: Mapping[Hashable, Fit], second: SecondStage) -> None:
        super().__init__(returns, fits, second)
        self.days, self.market = np.ones(len(returns), bool), self.margins[len(fits)]
        self.analysis = FactorAnalysis.among(second.estimates)
        generators = map(np.random.default_rng, Keys(second.seed, "portfolio loadings")(self.count))
        self.loadings = [*map(self.analysis.drawn_loadings, generators)]
        self._usual_next_day: list[FactorLaw] = []

    def law(self, draw: int, moments: np.ndarray) -> FactorLaw:
        """A draw's law on some days, from the series' means and standard deviations as (2, day, series)."""
        (means, factor_means), (sds, factor_sds) = (np.hsplit(own, [len(self.fits)]) for own in moments)
        return FactorLaw(
            self.params(draw),
            self.loadings[draw],
            means + factor_means @ self.analysis.loadings.T,
            sds**2 / self.second.estimates["residual_shares"],
            factor_sds,
            self.market.knot_scores[draw],
            self.market.knot_log_densities[draw],
        )

    def next_laws(self, x: AssetColumns) -> list[FactorLaw]:
        """Each draw's law of the next day."""
        has_regressors = any(x.values())
        if has_regressors or not self._usual_next_day:
            laws = algebra_map(lambda own: own.law_given(own.columns_in(x)), self.margins)
            moments = np.array(
                [[law.mean, law.scale * own.error_sd] for law, own in zip(laws, self.margins, strict=True)]
            )
            found = [self.law(draw, own[:, None]) for draw, own in enumerate(moments.T)]
            if has_regressors:
                return found
            self._usual_next_day = found
        return self._usual_next_day

    def past_moments(self) -> Iterator[np.ndarray]:
        """(draw, 2, day, series) blocks of means and standard deviations, in the sample and on the day after."""
        traded = np.pad(self.returns.notna(), ((0, 1), (0, len(self.second.factors))), constant_values=True)
        return in_blocks([own.past_moments() for own in self.margins], traded, 2 * BLOCK)

    def next_day(self, x: AssetColumns, given: np.ndarray, assets: np.ndarray) -> NextDay:
        laws, is_free = self.next_laws(x), np.isnan(given).all()
        log_densities = np.zeros(self.count) if is_free else np.hstack([law.log_density(given[None]) for law in laws])
        return NextDay(log_densities, lambda draw, paths, rng: laws[draw].given(given, assets, rng, paths))

    def exact_covariance(self, x: AssetColumns) -> np.ndarray:
        laws = self.next_laws(x)
        shared = np.hstack([law.loadings @ law.shared[0] for law in laws]) @ np.hstack(self.loadings).T / self.count
        means, own = np.vstack([law.means for law in laws]), np.mean([law.own_variances[0] for law in laws], axis=0)
        return np.asarray((shared + shared.T) / 2 + np.diag(own) + np.cov(means.T, ddof=0))

    def first_draws(self, count: int) -> "FactorJoint":
        """At most so many of the draws, which are in random order."""
        second = replace(self.second, rows=self.second.rows[:, :count])
        return self if count >= self.count else FactorJoint(self.returns, self.fits, second)

    def for_later_days(self) -> Joint:
        return self.first_draws(SCORED_DRAWS)

    def later_days(
        self, later: Extension, books: Sequence[Book], paths: int, keys: Keys
    ) -> Iterator[list[tuple[np.ndarray, np.ndarray]]]:
        returns = later.whole.table.to_numpy()[-later.seen :]
        series = np.hstack(split(later.whole.table, self.analysis)[::-1])[-later.seen :]
        by_series = [
            own.later_moments(y[~np.isnan(y)], own.columns_in(later.x))
            for own, y in zip(self.margins, series.T, strict=True)
        ]

        def of_draw(y: np.ndarray, moments: np.ndarray, keys: np.ndarray, draw: int) -> tuple[np.ndarray, np.ndarray]:
            law, rng = self.law(draw, moments[draw]), np.random.default_rng(keys[draw])
            return law.log_density(y), np.array([_gains(law, book, ~np.isnan(y), rng, paths) for book in books])

        for start, moments in zip(
            range(0, later.seen, BLOCK), in_blocks(by_series, ~np.isnan(series), BLOCK), strict=True
        ):
            work = functools.partial(of_draw, returns[start : start + BLOCK], moments, keys(self.count))
            yield algebra_map(work, range(self.count))

    def correlations(self, pairs: np.ndarray) -> np.ndarray:
        def of_draw(moments: np.ndarray, draw: int) -> np.ndarray:
            law = self.law(draw, moments[draw])
            sizes = np.sqrt(law.covariances(pairs[0], pairs[0]) * law.covariances(pairs[1], pairs[1]))
            return (law.covariances(*pairs) / sizes).astype(np.float32)

        blocks = [algebra_map(functools.partial(of_draw, own), range(self.count)) for own in self.past_moments()]
        return np.concatenate(blocks, axis=1)

    def series_for(self, assets: np.ndarray) -> np.ndarray:
        return np.arange(len(self.margins))

    def residuals_ahead(
        self, draw: int, series: np.ndarray, paths: int, horizon: int, rng: np.random.Generator
    ) -> np.ndarray:
        error_sds = np.array([own.error_sd[draw] for own in self.margins])
        law = self.law(draw, np.ones((2, 1, len(series))))  # the law of the shocks is the same on every day
        return np.moveaxis(law.shocks(rng, (paths, horizon)) * error_sds, -1, 0)

    def futures_of(self, draw: int, assets: np.ndarray, series: Simulated[np.ndarray]) -> Simulated[np.ndarray]:
        """The noise is regressed on the loadings with the first day's weights, or each path and day needs a solve."""
        first = self.law(draw, np.sqrt([series.variance[0, :1]] * 2))
        ratios, count = series.variance / series.variance[0, 0], len(self.fits)
        shocks = (series.returns - series.mean) / np.sqrt(series.variance[0, 0])
        mean = series.mean[..., assets] + series.mean[..., count:] @ self.analysis.loadings[assets].T
        moves = first.moves(shocks.reshape(-1, shocks.shape[-1]), assets).reshape(mean.shape)
        by_factor = (first.loadings[assets] * first.factor_sds) ** 2
        own = first.covariances(assets, assets)[0] - by_factor.sum(1)
        return Simulated(mean + moves, ratios[..., assets] * own + ratios[..., count:] @ by_factor.T, mean)


def _gains(law: FactorLaw, book: Book, traded: np.ndarray, rng: np.random.Generator, paths: int) -> np.ndarray:
    """A book's (day, path) gains on the assets that `traded`."""
    amounts = traded * book.amounts.to_numpy()
    if book.to_fraction is None:
        return law.sums(amounts, rng, paths)
    held = book.held
    returns = law.means[:, None, held].astype(np.float32) + law.moves(law.shocks(rng, (paths,)), held)
    return np.asarray(book.growth(returns) @ amounts[:, held, None].astype(np.float32))[..., 0]
