"""The correlations on the days of the sample, with credible bands."""

import itertools
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from garchzoo.exceptions import InputError, probability
from garchzoo.portfolio.book import column_of
from garchzoo.portfolio.joint import Joint
from garchzoo.prediction.bands import band
from garchzoo.runtime import parallel_map

FIGURES = ("correlation", "lower", "median", "upper")
MOST_CELLS = 25_000_000
VALUES_AT_ONCE = 2**25


def correlations(
    joint: Joint, returns: pd.DataFrame, pairs: Sequence[tuple[Hashable, Hashable]] | None, interval: float
) -> pd.DataFrame:
    """The table of `Portfolio.correlations`. A day that the model leaves out has the next one's correlation."""
    probability("interval", interval)
    positions, days = _positions(returns.columns, pairs), joint.days
    if len(positions) * len(returns) * len(FIGURES) > MOST_CELLS:
        raise InputError(
            f"{len(positions):,} pairs on {len(returns):,} dates are too many for one table. Name those that you want, "
            f"as in pairs=[{tuple(returns.columns[:2])!r}]."
        )
    size, parts = min(len(positions), max(1, VALUES_AT_ONCE // (joint.count * len(returns)))), []
    for start in range(0, len(positions), size):
        values = joint.correlations(np.resize(positions[start : start + size], (size, 2)).T)
        by_pair = np.moveaxis(values, -1, 0)[: len(positions) - start]
        parts += parallel_map(lambda own: np.vstack([own.mean(0, dtype=float), band(own, interval)]), by_pair)
    names = [(*returns.columns[pair], figure) for pair in positions for figure in FIGURES]
    # Levels in the table's own order, and not the alphabet's, let pandas pick a pair without a warning.
    levels = [list(dict.fromkeys(level)) for level in (returns.columns, returns.columns, FIGURES)]
    codes = [[level.index(name[depth]) for name in names] for depth, level in enumerate(levels)]
    columns = pd.MultiIndex(levels, codes)
    table = pd.DataFrame(np.vstack(parts).T[days.cumsum() - days], returns.index, columns)
    return table.iloc[days.argmax() :]


def _positions(assets: pd.Index, pairs: Sequence[tuple[Hashable, Hashable]] | None) -> np.ndarray:
    if len(assets) < 2:
        raise InputError("One asset has no correlations. Fit a portfolio of two or more.")
    if pairs is None:
        return np.array(list(itertools.combinations(range(len(assets)), 2)))
    if (
        not isinstance(pairs, list | tuple)
        or not pairs
        or any(not isinstance(pair, list | tuple) or len(pair) != 2 for pair in pairs)
    ):
        raise InputError(f"pairs must be a list of pairs of assets, such as [{tuple(assets[:2])!r}].")
    return np.unique([[column_of(name, assets) for name in pair] for pair in pairs], axis=0)
