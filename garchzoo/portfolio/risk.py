"""A book's value at risk and shortfall, and the assets' covariance, from simulated futures."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from garchzoo.data.dates import is_dated, label_text
from garchzoo.data.observations import Extension
from garchzoo.data.units import OWN_UNIT
from garchzoo.exceptions import warn
from garchzoo.models.simulation import Simulated
from garchzoo.portfolio.book import Book, writer
from garchzoo.portfolio.joint import Joint
from garchzoo.portfolio.simulation import next_returns, one_day_paths, over_futures, path_count
from garchzoo.prediction.bands import dominated_by_extremes, warn_of_extremes
from garchzoo.prediction.tails import Tail, check_shortfall, least_paths, path_sums, tail_with_errors
from garchzoo.reading.wording import counted

#: Text lists so many assets, those that matter most.
MOST_LISTED = 30


@dataclass(frozen=True, eq=False)
class PortfolioRisk:
    """The value at risk and expected shortfall of a book over `horizon` days. A loss is negative.

    Attributes:
        level, horizon: The probability of the tail, and the number of days.
        var: The book's gain that is undershot with probability `level`.
        es: Its mean gain when it is.
        var_se, es_se: Their simulation errors.
        weights: Each asset's weight, or its position in money.
        contributions: Each asset's mean gain when the VaR is breached. They sum to `es`.
        unit: A phrase for the unit of the figures. For weights, that is the returns' unit times the weights'.
        as_of: The last day whose returns are in the figures, if the days have dates.
    """

    level: float
    horizon: int
    var: float
    es: float
    var_se: float
    es_se: float
    weights: pd.Series
    contributions: pd.Series
    unit: str = OWN_UNIT
    as_of: Hashable = None

    @property
    def is_money(self) -> bool:
        """Whether the book was given as positions."""
        return self.weights.name == "position"

    def table(self) -> pd.DataFrame:
        """Return a row for each asset held: its "weight" or "position", its "contribution" and its "share" of `es`."""
        table = pd.concat([self.weights, self.contributions], axis=1)
        return table.assign(share=self.contributions / self.es)[self.weights != 0].rename_axis("asset")

    def __repr__(self) -> str:
        var, es = map(writer(self.weights), (self.var, self.es))
        return (
            f"{100 * self.level:g}% over {counted(self.horizon, 'day')}: VaR {var}, expected shortfall {es}, in "
            f"{self.unit}{as_of_text(self.as_of)}\n{listing(self.table(), self.weights)}"
        )


def as_of(later: Extension) -> Hashable:
    """The date of the last returns, if they have one."""
    return later.whole.index[-1] if is_dated(later.whole.index) else None


def as_of_text(date: Hashable) -> str:
    return "" if date is None else f", as of {label_text(date)}"


def listing(table: pd.DataFrame, amounts: pd.Series) -> str:
    """A table by asset as text. A long one is cut to the rows with the largest "contribution"."""
    shown = table if len(table) <= MOST_LISTED else table.sort_values("contribution", key=abs, ascending=False)
    money = dict.fromkeys(("position", "contribution"), writer(amounts))
    text = shown[:MOST_LISTED].to_string(float_format="{:.4g}".format, formatters={**money})
    return text + f"\nand {len(table) - MOST_LISTED:,} more, which contribute less" * (len(table) > MOST_LISTED)


def risks(
    joint: Joint, later: Extension, book: Book, levels: Sequence[float], horizon: int, paths: int | None, seed: int
) -> dict[float, PortfolioRisk]:
    """The risk at each of the `levels`, from one simulation."""
    held, least = book.held, least_paths(min(levels))
    if horizon == 1:
        paths = one_day_paths(paths, len(joint.series_for(held)), least)
        sums = next_returns(joint, later, np.full(len(book.amounts), np.nan), held, paths, seed)
    else:
        paths = path_count(paths, horizon, len(joint.series_for(held)), least=least)
        with np.errstate(invalid="ignore", over="ignore"):
            sums = np.concatenate(
                over_futures(joint, held, later, horizon, paths, seed, lambda own: own.returns.sum(1))
            )
    gains, found = book.gains(sums, out=sums), {}
    for level in levels:
        tail, in_tail = tail_of_book(book, gains, level, horizon)
        contributions = by_held_asset(book, gains[in_tail].mean(0, dtype=float))
        found[level] = PortfolioRisk(level, int(horizon), *tail, book.amounts, contributions, book.unit, as_of(later))
    return found


def tail_of_book(book: Book, gains: np.ndarray, level: float, horizon: int) -> tuple[Tail, np.ndarray]:
    """From (path, asset) `gains`: the book's tail, and the paths that stand for those in it."""
    paths = book.tamed(totals := path_sums(gains), level)
    tail = tail_with_errors(totals := totals[paths], level)
    check_shortfall(totals[totals <= tail.var], level, horizon)
    return tail, paths[totals <= tail.var]


def by_held_asset(book: Book, values: np.ndarray) -> pd.Series:
    """The held assets' contributions, with zeros for the others."""
    contributions = np.zeros(len(book.amounts))
    contributions[book.held] = values
    return pd.Series(contributions, book.amounts.index, name="contribution")


def covariance(joint: Joint, later: Extension, horizon: int, paths: int | None, seed: int) -> np.ndarray:
    """The predictive covariance of the assets' sums of `horizon` returns.

    The correlations are those of the simulated sums. In the variances, the square of each path's summed residuals is
    replaced by the sum of its conditional variances, which has the same mean and far less noise. For one day it has
    no noise at all.
    """
    assets = np.arange(len(joint.fits))
    count = path_count(paths, horizon, len(joint.margins), least=1000)
    if horizon == 1 and (exact := joint.exact_covariance(later.x)) is not None:
        return exact

    def moments(futures: Simulated[np.ndarray]) -> tuple[np.ndarray, ...]:
        sums, means = futures.returns.sum(1), futures.mean.sum(1)
        # The first day's mean is known, and its product with the residuals has a mean of zero.
        unknown = means - means.mean(0)
        squares = means**2 + 2 * unknown * (sums - means) + futures.variance.sum(1)
        return sums.mean(0), sums.T @ sums / len(sums), means.mean(0), squares.mean(0)

    with np.errstate(invalid="ignore", over="ignore"):
        by_draw = over_futures(joint, assets, later, horizon, count, seed, moments)
        mean, products, expected, squares = (np.mean(values, axis=0) for values in zip(*by_draw, strict=True))
        simulated = products - np.outer(mean, mean)
        factors = np.sqrt((squares - expected**2) / np.diag(simulated))
    if not np.isfinite(factors).all():
        warn("Some variances are infinite, as they are for unit-scale t errors with nu <= 2. Use the VaR instead.")
    elif dominated_by_extremes(np.array([values[-1] for values in by_draw])).any():
        warn_of_extremes(f"The covariance at a horizon of {horizon:,}", "The VaR is not affected.")
    return simulated * np.outer(factors, factors)
