"""The two stages together: from the margins' fits to draws of the whole model."""

import functools
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from garchzoo.exceptions import InputError
from garchzoo.portfolio.dcc.correlation import CCC, Correlation
from garchzoo.portfolio.dcc.cut import KEPT, sample_cut
from garchzoo.portfolio.joint import Joint, bootstrap_weights, common_scores
from garchzoo.portfolio.margins import Margin, representative_rows
from garchzoo.portfolio.table import calendar_of
from garchzoo.results import Fit
from garchzoo.runtime import parallel_map
from garchzoo.runtime.arrays import Columns
from garchzoo.runtime.run import Run

CHAINS = 4
#: A normal score this far out has a probability of 1e-9.
FAR_SCORE = 6.0


@dataclass
class SecondStage:
    """What is drawn after the margins are fitted. With their fits it is all that a portfolio needs.

    Attributes:
        seed: The seed of the fit.
        rows: For each (asset, joint draw), which of that margin's draws it uses.
        block_weights: Each joint draw's weights of the days in its target.
        draws: (chain, draw) arrays of the copula's parameters. `KEPT` in a row belong to one joint draw.
    """

    seed: int
    rows: np.ndarray
    block_weights: np.ndarray
    draws: Columns
    warnings: list[str]
    notes: list[str]


class Estimate:
    """A table of `returns`, the fits of its `margins`, and the `second` stage under a model of the `correlation`."""

    def __init__(
        self, returns: pd.DataFrame, margins: Mapping[Hashable, Fit], correlation: Correlation, second: SecondStage
    ) -> None:
        self.returns, self.margins, self.correlation, self._second = returns, margins, correlation, second

    @functools.cached_property
    def _is_common(self) -> np.ndarray:
        """The calendar's common days, less the first ones on which a mean with lags conditions."""
        lags = [fit.model.lags for fit in self.margins.values()]
        return calendar_of(self.returns).is_common & (self.returns.notna().to_numpy().cumsum(0) > lags).all(1)

    @functools.cached_property
    def _scored_margins(self) -> tuple[list[Margin], np.ndarray]:
        margins = [Margin(fit, rows) for fit, rows in zip(self.margins.values(), self._second.rows, strict=True)]
        return margins, common_scores(margins, self.returns.notna().to_numpy(), self._is_common)

    @functools.cached_property
    def _joint(self) -> Joint:
        params = {name: values.ravel()[::KEPT] for name, values in self._second.draws.items()}
        # One asset has no copula to speak of, and any will serve.
        correlation = self.correlation if len(self.margins) > 1 else CCC("normal")
        return Joint(correlation, *self._scored_margins, params, self._second.block_weights)

    @classmethod
    def _sampled(
        cls,
        returns: pd.DataFrame,
        margins: Mapping[Hashable, Fit],
        correlation: Correlation,
        count: int,
        seed: int,
        progress: bool,
    ) -> Self:
        """Make `count` joint draws, given the fits of the `margins`."""
        calendar, run = calendar_of(returns), Run(1, count, seed, progress=progress, purpose="portfolio")
        rng, *by_asset = map(np.random.default_rng, run.keys(1 + len(margins)))
        jobs = zip(margins, margins.values(), [count] * len(margins), by_asset, strict=True)
        rows = np.array(parallel_map(lambda job: representative_rows(*job), jobs))
        weights = bootstrap_weights(count, int(calendar.is_common.sum()), rng)
        second = SecondStage(seed, rows, weights, {}, calendar.warnings, calendar.notes)
        estimate = cls(returns, margins, correlation, second)
        scores = estimate._scored_margins[1]
        refuse_singular_target(correlation, *scores.shape[:0:-1])
        if far := list(returns.columns[np.abs(scores[0]).max(0) > FAR_SCORE]):
            second.warnings.append(
                f"The margin of {far[0]!r} gives one of its returns a probability below 1e-9"
                f"{f', as do those of {len(far) - 1} more assets' * (len(far) > 1)}. Such days sway the correlation. "
                'Check those returns, or choose margins with heavier tails, such as "gjr-t".'
            )
        if correlation.parameters and len(margins) > 1:
            found = sample_cut(correlation, scores, run)
            second.draws = {name: values.reshape(CHAINS, -1) for name, values in found.params.items()}
            second.warnings += found.warnings
            second.notes += found.notes
        return estimate


def refuse_singular_target(correlation: Correlation, assets: int, days: int) -> None:
    """A sample covariance has full rank only if there are more days than assets."""
    if days <= assets and correlation.shrinkage_for(assets, days) == 0:
        raise InputError(
            f"There are {assets:,} assets and only {days:,} common days, so without shrinkage their correlation matrix "
            "is singular. Leave shrinkage out for its default, or use fewer assets or more days."
        )
