"""Forecast each of some later days from the days before it, and score the forecasts."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from garchzoo.data.observations import Extension
from garchzoo.exceptions import InputError
from garchzoo.portfolio.book import Book
from garchzoo.portfolio.joint import BLOCK, Joint
from garchzoo.portfolio.simulation import path_count
from garchzoo.prediction.tails import least_paths, pit_of, tail_of
from garchzoo.runtime import Keys

PATHS = 20_000


class Forecasts(NamedTuple):
    """A book on some `days`: its `gains`, the (day, path) gains that were `simulated`, and the joint `log_scores`."""

    book: Book
    days: pd.Index
    gains: np.ndarray
    simulated: np.ndarray
    log_scores: np.ndarray

    def tail(self, level: float) -> tuple[np.ndarray, np.ndarray]:
        """Each day's VaR and shortfall."""
        return tail_of(self.tamed(level), level)

    def tamed(self, level: float) -> np.ndarray:
        """The simulated gains as `Book.tamed` counts them."""
        if self.book.to_fraction is None:
            return self.simulated
        return np.take_along_axis(self.simulated, self.book.tamed(self.simulated, level), 1)


def forecasts(
    joint: Joint, later: Extension, books: Sequence[Book], level: float, paths: int | None, seed: int
) -> Iterator[list[Forecasts]]:
    """For each block of the later days, each book's forecasts. A day on which none of its assets traded has none."""
    joint, least, table = joint.for_later_days(), least_paths(level), later.whole.table.iloc[-later.seen :]
    paths = path_count(max(PATHS, least) if paths is None else paths, 1, len(table.columns), least=least)
    keys = Keys(seed, f"portfolio score {len(joint.returns)}")
    blocks = joint.later_days(later, books, math.ceil(paths / joint.count), keys)
    for start, by_draw in zip(range(0, later.seen, BLOCK), blocks, strict=True):
        rows, (log_densities, simulated) = table.iloc[start : start + BLOCK], zip(*by_draw, strict=True)
        log_scores, found = special.logsumexp(log_densities, axis=0) - np.log(joint.count), []
        for book, own in zip(books, np.concatenate(simulated, axis=-1, dtype=float), strict=True):
            returns = rows.to_numpy()[:, book.held]
            kept, gains = ~np.isnan(returns).all(1), np.nansum(book.gains(returns), 1)
            found.append(Forecasts(book, rows.index[kept], gains[kept], own[kept], log_scores[kept]))
        yield found


def score(joint: Joint, later: Extension, book: Book, level: float, paths: int | None, seed: int) -> pd.DataFrame:
    """The table of `Portfolio.score`."""
    if not later.seen:
        raise InputError("None of the new returns is on one of the book's days. Add the day that follows them.")
    pieces = []
    for (own,) in forecasts(joint, later, [book], level, paths, seed):
        (var, es), variance = own.tail(level), book.bounded(own.simulated, 1).var(1)
        columns = {
            "return": own.gains,
            "variance": variance,
            "var": var,
            "es": es,
            "pit": pit_of(own.simulated, own.gains),
        }
        pieces.append(pd.DataFrame({**columns, "hit": own.gains < var, "log_score": own.log_scores}, own.days))
    return pd.concat(pieces)
