"""The draws of a conditional correlation model and its margins.

A return enters as its normal score, the standard normal quantile of its probability under its own margin.
"""

import functools
from collections.abc import Hashable, Iterator, Mapping, Sequence

import jax
import numpy as np
import pandas as pd

from garchzoo.data.observations import Extension
from garchzoo.portfolio.book import Book
from garchzoo.portfolio.dcc.correlation import Correlation
from garchzoo.portfolio.dcc.law import CorrelatedShocks
from garchzoo.portfolio.dcc.likelihood import Scores, after_sample, correlation_paths, padded
from garchzoo.portfolio.dcc.twins import split_twins
from garchzoo.portfolio.factor_analysis import FactorAnalysis
from garchzoo.portfolio.joint import BLOCK, AssetColumns, Joint, NextDay, SecondStage
from garchzoo.portfolio.margins import KNOTS, figures_at, in_blocks
from garchzoo.portfolio.overlap import one_day_returns, scored_returns
from garchzoo.results import Fit
from garchzoo.runtime import Keys
from garchzoo.runtime.threads import algebra_map

#: A shock x becomes a margin's residual by a table over x / (WIDTH + |x|), with so many equal steps on either side.
STEPS, WIDTH = 256, 4.0


class CopulaJoint(Joint):
    """A `Joint` whose margins are joined by a `correlation` model.

    Attributes:
        days: The days on which at least two assets can be compared.
        seen: On those, the returns that can. The others are missing, span a holiday, or condition a mean with lags.
        scores: The (draw, day, asset) normal scores on those. They are the largest array, so are in single precision.
    """

    def __init__(
        self, returns: pd.DataFrame, fits: Mapping[Hashable, Fit], second: SecondStage, correlation: Correlation
    ) -> None:
        super().__init__(returns, fits, second)
        self.correlation, traded = correlation, returns.notna().to_numpy()
        seen = scored_returns(returns, [fit.model.lags for fit in fits.values()])
        self.days = seen.sum(1) >= second.estimates.get("fewest_assets", len(fits))
        self.seen = seen[self.days]
        self.scores = np.full((self.count, self.days.sum(), len(fits)), np.nan, np.float32)

        def fill(asset: int) -> None:
            is_used = (self.days & seen[:, asset])[traded[:, asset]]
            self.scores[:, self.seen[:, asset], asset] = self.margins[asset].scores()[:, is_used]

        algebra_map(fill, range(len(fits)))
        if "loadings" in second.estimates:
            self.fill_gaps()

    def fill_gaps(self) -> None:
        """Draw the scores that were not seen from a factor model of the others, anew in each draw."""
        analysis = FactorAnalysis.among(self.second.estimates)
        rows, keys = np.flatnonzero(~self.seen.all(1)), Keys(self.second.seed, "portfolio gaps")(self.count)
        seen, gappy = self.seen[rows], np.flatnonzero(~self.seen.all(0))
        covariances = analysis.factors_given(np.where(seen, 0.0, np.nan))[1]
        roots, weighted = np.linalg.cholesky(covariances), analysis.loadings / analysis.own_variances[:, None]

        def fill(draw: int) -> None:
            rng, scores = np.random.default_rng(keys[draw]), np.where(seen, self.scores[draw, rows], 0.0)
            loadings = analysis.drawn_loadings(rng)[gappy]
            shared, own = np.hsplit(rng.standard_normal((len(rows), roots.shape[1] + len(gappy))), [roots.shape[1]])
            factors = np.einsum("tkl,tl->tk", covariances, scores @ weighted) + np.einsum("tkl,tl->tk", roots, shared)
            drawn = factors @ loadings.T + own * np.sqrt(analysis.own_variances[gappy])
            self.scores[draw][np.ix_(rows, gappy)] = np.where(seen[:, gappy], scores[:, gappy], drawn)

        algebra_map(fill, range(self.count))

    @property
    def shrinkage(self) -> np.ndarray:
        """Each asset's share. Before 0.4 the default was the same for all, and was not saved."""
        _, days, assets = self.scores.shape
        return self.second.estimates.get("shrinkage", np.full(assets, self.correlation.shrinkage_for(assets, days)))

    def _weighted_scores(self, draw: int) -> Scores:
        days, blocks = self.scores.shape[1], self.second.block_weights[draw]
        weights = blocks[np.arange(days) * len(blocks) // days]
        return padded(self.scores[draw], weights / weights.mean())

    @functools.cached_property
    def laws(self) -> list[CorrelatedShocks]:
        """Each draw's law of the shocks on the day after the sample."""

        def law(draw: int) -> CorrelatedShocks:
            copula, params = self.correlation.copula, self.params(draw)
            found = after_sample(copula, params, self._weighted_scores(draw), self.shrinkage)
            return CorrelatedShocks(copula, params, *jax.device_get(found))

        return algebra_map(law, range(self.count))

    @functools.cached_property
    def tables(self) -> np.ndarray:
        """(draw, asset, step) residuals that have the same probabilities as the shocks of the steps."""
        steps = np.linspace(-1, 1, 2 * STEPS + 1).clip(1e-3 - 1, 1 - 1e-3)

        def table(draw: int) -> np.ndarray:
            scores = self.correlation.copula.scores(self.params(draw), WIDTH * steps / (1 - np.abs(steps)))
            scores = scores.clip(-7.9, 7.9)  # where the margins' own tables end
            return np.array([np.interp(scores, own.knot_scores[draw], KNOTS) for own in self.margins], np.float32)

        return np.array([*map(table, range(self.count))])

    def _residuals(self, draw: int, assets: np.ndarray, shocks: np.ndarray) -> np.ndarray:
        """The standardised residuals for (..., asset, path) `shocks`. The steps are in place, for speed."""
        table, places = self.tables[draw].ravel(), np.abs(shocks, dtype=np.float32)
        places += WIDTH
        np.divide(shocks, places, out=places)
        places *= STEPS - 1e-4
        places += STEPS
        cells = (below := np.floor(places)).astype(np.intp)
        cells += assets[:, None] * (2 * STEPS + 1)
        places -= below
        places *= np.diff(table).take(cells, mode="clip")
        places += table.take(cells, mode="clip")
        return np.asarray(places)

    def residuals_ahead(
        self, draw: int, series: np.ndarray, paths: int, horizon: int, rng: np.random.Generator
    ) -> np.ndarray:
        shocks = self.laws[draw].simulate(series, paths, horizon, rng)
        return self._residuals(draw, series, shocks.reshape(len(series), -1)).reshape(shocks.shape).astype(float)

    def next_day(self, x: AssetColumns, given: np.ndarray, assets: np.ndarray) -> NextDay:
        known, laws, _ = np.flatnonzero(~np.isnan(given)), self.laws, self.tables
        needed = np.append(assets, np.setdiff1d(known, assets))
        margins = {asset: self.margins[asset].law_given(x[self.margins[asset].name]) for asset in needed}
        means, scales = np.array([[law.mean, law.scale] for law in margins.values()], np.float32).transpose(1, 2, 0)
        scores, log_densities = np.full((self.count, len(given)), np.nan), np.zeros(self.count)
        for asset in known:
            one_day = jax.tree.map(lambda values: values[None], margins[asset])
            *_, scores[:, asset], own = figures_at(one_day, given[asset, None])[0]
            log_densities += own
        if len(known) > 1:
            log_densities += [law.log_density(own[known], known) for law, own in zip(laws, scores, strict=True)]

        def sample(draw: int, paths: int, rng: np.random.Generator) -> np.ndarray:
            residuals = self._residuals(draw, needed, laws[draw].given(scores[draw, needed], needed, paths, rng).T).T
            return np.asarray(means[draw] + scales[draw] * residuals)[:, : len(assets)]

        return NextDay(log_densities, sample)

    def doubts_of_stress(self, shocked: pd.Index, others: pd.Index) -> list[str]:
        return split_twins(self.returns, shocked, others)

    def later_days(
        self, later: Extension, books: Sequence[Book], paths: int, keys: Keys
    ) -> Iterator[list[tuple[np.ndarray, np.ndarray]]]:
        table, laws, _ = later.whole.table.to_numpy()[-later.seen - 1 :], list(self.laws), self.tables
        traded, is_single = ~np.isnan(table[1:]), one_day_returns(~np.isnan(table))[1:]
        held = np.unique(np.concatenate([book.held for book in books]))
        by_asset = [
            own.later_scores(y[~np.isnan(y)], later.x[own.name])
            for own, y in zip(self.margins, table[1:].T, strict=True)
        ]

        def of_draw(rows: slice, figures: np.ndarray, keys: np.ndarray, draw: int) -> tuple[np.ndarray, np.ndarray]:
            (mean, scale, scores, log_densities), rng = figures[draw], np.random.default_rng(keys[draw])
            laws[draw], log_copula, roots = laws[draw].through(np.where(traded[rows], scores, np.nan), is_single[rows])
            radii = self.correlation.copula.radii(self.params(draw), rng, (paths,))
            uncorrelated = (rng.standard_normal((len(by_asset), paths)) * radii).astype(np.float32)
            shocks = roots[:, held].astype(np.float32).reshape(-1, len(by_asset)) @ uncorrelated
            returns = self._residuals(draw, held, shocks.reshape(len(roots), len(held), paths))
            returns *= np.where(traded[rows], scale, 0.0)[:, held, None].astype(np.float32)
            returns += np.where(traded[rows], mean, 0.0)[:, held, None].astype(np.float32)
            gains = [book.amounts.to_numpy(np.float32)[held] @ book.growth(returns) for book in books]
            return log_densities.sum(1, where=traded[rows]) + log_copula, np.array(gains)

        for start, figures in zip(range(0, later.seen, BLOCK), in_blocks(by_asset, traded, BLOCK), strict=True):
            work = functools.partial(of_draw, slice(start, start + BLOCK), figures, keys(self.count))
            yield algebra_map(work, range(self.count))

    def correlations(self, pairs: np.ndarray) -> np.ndarray:
        def path(draw: int) -> np.ndarray:
            given = self.correlation.copula, self.params(draw), self._weighted_scores(draw), self.shrinkage, pairs
            return np.asarray(correlation_paths(*given), np.float32)[: self.scores.shape[1] + 1]

        return np.stack(algebra_map(path, range(self.count)))
