"""The law of a book's next gain, given that some assets move by stated amounts."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from garchzoo.data.observations import Extension
from garchzoo.exceptions import InputError, warn
from garchzoo.portfolio.book import Book, Weights, by_asset, writer
from garchzoo.portfolio.joint import Joint
from garchzoo.portfolio.risk import as_of, as_of_text, by_held_asset, listing, tail_of_book
from garchzoo.portfolio.simulation import next_returns, one_day_paths
from garchzoo.prediction.tails import least_paths

#: A shock of more than so many of its asset's standard deviations, or of less than the second, may be in another unit.
LARGEST_SHOCK, SMALLEST_SHOCK = 50.0, 0.2
#: Shocks that widen the law of a held asset by the first factor get a warning, and by the second they are refused.
WIDE, TOO_WIDE = 5.0, 30.0
#: So many paths show how wide that law is without shocks.
USUAL_PATHS = 4000


@dataclass(frozen=True, eq=False)
class Stress:
    """What the next day does to a book, given the `shocks`. A loss is negative.

    Attributes:
        shocks: The returns that were given.
        level: The probability of the tail.
        mean: The book's expected gain.
        var, es, var_se, es_se: Its value at risk and expected shortfall, and their simulation errors.
        assets: Each asset's expected return, in the returns' unit.
        weights, unit, as_of: As in a portfolio's risk.
        contributions: Each asset's expected gain. They sum to `mean`.
    """

    shocks: pd.Series
    level: float
    mean: float
    var: float
    es: float
    var_se: float
    es_se: float
    assets: pd.Series
    weights: pd.Series
    contributions: pd.Series
    unit: str
    as_of: Hashable

    def table(self) -> pd.DataFrame:
        """Return a row for each asset held: its "weight" or "position", its expected "return" and "contribution"."""
        table = pd.concat([self.weights, self.assets, self.contributions], axis=1)
        return table[self.weights != 0].rename_axis("asset")

    def __repr__(self) -> str:
        moves = [f"{name} {move:+.4g}" for name, move in self.shocks.items()]
        mean, var, es = map(writer(self.weights), (self.mean, self.var, self.es))
        return (
            f"Given {', '.join(moves)}: mean {mean}, {100 * self.level:g}% VaR {var}, expected shortfall {es}, in "
            f"{self.unit}{as_of_text(self.as_of)}\n{listing(self.table(), self.weights)}"
        )


def stress(
    joint: Joint, later: Extension, book: Book, shocks: Weights, level: float, paths: int | None, seed: int
) -> Stress:
    """The result of `Portfolio.stress`."""
    given = by_asset(shocks, book.amounts.index, "shock")
    if (shocks := given.dropna()).empty:
        raise InputError(f"There are no shocks. Give at least one, as in {{{given.index[0]!r}: -10.0}}.")
    size = (shocks.abs() / later.whole.table[shocks.index].std()).max()
    if size > LARGEST_SHOCK or 0 < size < SMALLEST_SHOCK:
        warn(f"The largest shock is {size:.3g} of its asset's standard deviations. Shocks are in {later.whole.unit}.")
    paths = one_day_paths(paths, len(joint.margins), least_paths(level))
    returns = next_returns(joint, later, given.to_numpy(), np.arange(len(given)), paths, seed)
    returns[:, given.notna()] = shocks
    if len(free := np.setdiff1d(book.held, np.flatnonzero(given.notna()))):
        usual = next_returns(joint, later, np.full(len(given), np.nan), free, USUAL_PATHS, seed)
        _check_spread(pd.Series(_spread(returns[:, free]) / _spread(usual), given.index[free]))
        for doubt in joint.doubts_of_stress(shocks.index, given.index[free]):
            warn(doubt)
    gains = book.bounded(book.gains(returns[:, book.held]), 0)
    tail, _ = tail_of_book(book, gains, level, 1)
    contributions = by_held_asset(book, gains.mean(0, dtype=float))
    assets = given.fillna(pd.Series(returns.mean(0, dtype=float), given.index)).rename("return")
    mean = float(contributions.sum())
    return Stress(shocks, level, mean, *tail, assets, book.amounts, contributions, book.unit, as_of(later))


def _spread(returns: np.ndarray) -> np.ndarray:
    """Each asset's interquartile range."""
    return np.asarray(np.subtract(*np.quantile(returns, [0.75, 0.25], axis=0)))


def _check_spread(ratios: pd.Series) -> None:
    """Under a t law, shocks that are very unlikely widen the laws of all the other assets, by these `ratios`."""
    finding = (
        f"The model finds these shocks so unlikely that it takes the whole day to be wild: {ratios.idxmax()!r} spreads "
        f"{ratios.max():,.0f} times as widely as usual."
    )
    remedy = "Try smaller shocks, or ones that agree with the assets' correlations, or shock every asset that is held."
    if ratios.max() > TOO_WIDE:
        raise InputError(f"{finding} {remedy}")
    if ratios.max() > WIDE:
        warn(f"{finding} The figures rest on that. {remedy}")
