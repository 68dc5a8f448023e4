"""Forecast each of some later days from the days before it, and score the forecasts."""

import functools
import itertools
import math

import numpy as np
import pandas as pd
from scipy import special

from garchzoo.data.observations import Extension
from garchzoo.portfolio.common_days import comparable_days
from garchzoo.portfolio.joint import Joint
from garchzoo.portfolio.simulation import path_count
from garchzoo.prediction.tails import least_paths, pit_of, tail_of
from garchzoo.runtime import Keys, parallel_map

#: The days are taken so many at a time.
BLOCK = 32
PATHS = 20_000


def score(
    joint: Joint, later: Extension, weights: np.ndarray, level: float, paths: int | None, seed: int
) -> pd.DataFrame:
    """The table of `Portfolio.score`."""
    held, least = np.flatnonzero(weights), least_paths(level)
    share = math.ceil(
        path_count(max(PATHS, least) if paths is None else paths, 1, len(held), least=least) / joint.count
    )
    table, keys, laws = later.whole.table.iloc[-later.seen - 1 :], Keys(seed, "portfolio score"), list(joint.laws)
    is_common, returns = comparable_days(table.notna().to_numpy())[1:], table.to_numpy()[1:]
    days = [
        own.later_days(y[~np.isnan(y)], later.x[own.name], BLOCK)
        for own, y in zip(joint.margins, returns.T, strict=True)
    ]

    def of_asset(rows: slice, asset: int) -> np.ndarray:
        """(day, figure, draw) arrays of `Margin.later_days`, with zeros on a day without a return."""
        traded = np.flatnonzero(~np.isnan(returns[rows, asset]))
        figures = np.zeros((len(returns[rows]), 4, joint.count))
        figures[traded] = np.reshape([*itertools.islice(days[asset], len(traded))], (-1, 4, joint.count))
        return figures

    def of_draw(rows: slice, figures: np.ndarray, block_keys: np.ndarray, draw: int) -> tuple[np.ndarray, np.ndarray]:
        """The log density of each day's returns, and (day, path) returns of the portfolio."""
        (mean, scale, scores, log_densities), rng = figures[draw], np.random.default_rng(block_keys[draw])
        scores = np.where(np.isnan(returns[rows]), np.nan, scores)
        laws[draw], log_copula, shocks = laws[draw].through(scores, is_common[rows], held, share, rng)
        moves = np.einsum("da,adp->dp", (weights * scale)[:, held], joint.residuals(draw, held, shocks))
        return log_densities.sum(1) + log_copula, moves + (weights * mean)[:, held].sum(1)[:, None]

    pieces = []
    for rows in (slice(start, start + BLOCK) for start in range(0, later.seen, BLOCK)):
        figures = np.array(parallel_map(functools.partial(of_asset, rows), range(len(days)))).transpose(3, 2, 1, 0)
        by_draw = parallel_map(functools.partial(of_draw, rows, figures, keys(joint.count)), range(joint.count))
        log_densities, simulated = zip(*by_draw, strict=True)
        sums, outcome = np.hstack(simulated), np.nan_to_num(returns[rows]) @ weights
        (var, es), log_score = tail_of(sums, level), special.logsumexp(log_densities, axis=0) - np.log(joint.count)
        columns = {"return": outcome, "variance": sums.var(1), "var": var, "es": es, "pit": pit_of(sums, outcome)}
        pieces.append(pd.DataFrame({**columns, "hit": outcome < var, "log_score": log_score}))
    return pd.concat(pieces).set_axis(table.index[1:])
