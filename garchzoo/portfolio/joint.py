"""The second stage, and the draws of the whole model that follow from it."""

import functools
import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from garchzoo.data.units import mixed_unit_warnings
from garchzoo.portfolio.common_days import common_days, comparable_days
from garchzoo.portfolio.dcc.models import CCC
from garchzoo.portfolio.dependence import KEPT, Dependence, JointLaw
from garchzoo.portfolio.margins import KNOTS, Margin, representative_rows
from garchzoo.results import Fit
from garchzoo.runtime import parallel_map
from garchzoo.runtime.arrays import Columns, Params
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
        draws: (chain, draw) arrays of the dependence's parameters. `KEPT` in a row belong to one joint draw.
    """

    seed: int
    rows: np.ndarray
    block_weights: np.ndarray
    draws: Columns
    warnings: list[str]
    notes: list[str]


class Joint:
    """Equally weighted draws of the whole model, from a table of `returns`, its `fits` and the `second` stage.

    Attributes:
        margins: For each asset, those draws of its fit that the joint draws use.
        is_common: The common days, less the first ones on which a mean with lags conditions.
        scores: The (draw, day, asset) normal scores on those. They are the largest array, so are in single precision.
    """

    def __init__(
        self, returns: pd.DataFrame, fits: Mapping[Hashable, Fit], dependence: Dependence, second: SecondStage
    ) -> None:
        # One asset has no dependence to speak of, and any will serve.
        self.second, self.dependence = second, dependence if len(fits) > 1 else CCC("normal")
        self.margins = [Margin(*asset, rows) for asset, rows in zip(fits.items(), second.rows, strict=True)]
        self.count, traded = second.rows.shape[1], returns.notna().to_numpy()
        self.is_common = comparable_days(traded) & (traded.cumsum(0) > [fit.model.lags for fit in fits.values()]).all(1)
        self.scores = np.empty((self.count, self.is_common.sum(), len(fits)), np.float32)

        def fill(asset: int) -> None:
            self.scores[:, :, asset] = self.margins[asset].scores()[:, self.is_common[traded[:, asset]]]

        parallel_map(fill, range(len(fits)))

    def _of_draw(self, draw: int) -> tuple[Params, np.ndarray, np.ndarray]:
        """A draw's parameters, its scores, and its weight of each day."""
        days, blocks = self.scores.shape[1], self.second.block_weights[draw]
        weights = blocks[np.arange(days) * len(blocks) // days]
        params = {name: values.ravel()[KEPT * draw] for name, values in self.second.draws.items()}
        return params, self.scores[draw], weights / weights.mean()

    @functools.cached_property
    def laws(self) -> list[JointLaw]:
        """Each draw's law of the day after the sample."""
        return parallel_map(lambda draw: self.dependence.law_after(*self._of_draw(draw)), range(self.count))

    def correlations(self, pairs: np.ndarray) -> np.ndarray:
        """(draw, day, pair) correlations of `pairs`, on each common day and then on the next."""

        def path(draw: int) -> np.ndarray:
            return self.dependence.correlations(*self._of_draw(draw), pairs).astype(np.float32)

        return np.stack(parallel_map(path, range(self.count)))

    def residuals(self, draw: int, assets: np.ndarray, shocks: np.ndarray) -> np.ndarray:
        """The standardised residuals that have the same probabilities as (asset, ...) `shocks` of the dependence."""
        knots = self.laws[draw].shocks(np.stack([self.margins[asset].knot_scores[draw] for asset in assets]))
        return np.stack([np.interp(own, own_knots, KNOTS) for own, own_knots in zip(shocks, knots, strict=True)])


def sample_joint(
    returns: pd.DataFrame, fits: Mapping[Hashable, Fit], dependence: Dependence, count: int, seed: int, progress: bool
) -> Joint:
    """Pick `count` draws of each margin, and sample the `dependence` given the normal scores of each."""
    days, run = common_days(returns), Run(1, count, seed, progress=progress, purpose="portfolio")
    days.warnings[:0] = mixed_unit_warnings({name: (fit.y, fit.observed.asset.unit) for name, fit in fits.items()})
    rng, *by_asset = map(np.random.default_rng, run.keys(1 + len(fits)))
    jobs = zip(fits, fits.values(), [count] * len(fits), by_asset, strict=True)
    rows = np.array(parallel_map(lambda job: representative_rows(*job), jobs))
    # A Bayesian bootstrap gives each draw a target of its own. Its blocks allow for autocorrelation.
    block_weights = rng.exponential(size=(count, math.isqrt(days.is_common.sum())))
    joint = Joint(returns, fits, dependence, SecondStage(seed, rows, block_weights, {}, days.warnings, days.notes))
    dependence.check_size(*joint.scores.shape[:0:-1])
    if far := list(returns.columns[np.abs(joint.scores[0]).max(0) > FAR_SCORE]):
        days.warnings.append(
            f"The margin of {far[0]!r} gives one of its returns a probability below 1e-9"
            f"{f', as do those of {len(far) - 1} more assets' * (len(far) > 1)}. Such days sway the correlation. "
            'Check those returns, or choose margins with heavier tails, such as "gjr-t".'
        )
    params, warnings, notes = joint.dependence.sample(joint.scores, run)
    draws = {name: values.reshape(CHAINS, -1) for name, values in params.items()}
    joint.second = replace(joint.second, draws=draws, warnings=days.warnings + warnings, notes=days.notes + notes)
    return joint
