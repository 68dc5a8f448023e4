"""Forecast each of some later days from the days before it, and score the forecasts."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from garchzoo.portfolio.joint import Joint
from garchzoo.portfolio.margins import normal_scores
from garchzoo.portfolio.risk import least_paths, tail_of
from garchzoo.portfolio.simulation import path_count
from garchzoo.portfolio.table import comparable_days
from garchzoo.runtime import Keys, parallel_map

#: The days are taken so many at a time.
BLOCK = 32
PATHS = 20_000


class Block(NamedTuple):
    """Some days: who `traded`, (draw, day, asset) arrays of the margins, and whether each day `moves` Q."""

    traded: np.ndarray
    moves: np.ndarray
    mean: np.ndarray
    scale: np.ndarray
    scores: np.ndarray
    log_densities: np.ndarray


def score(
    joint: Joint,
    later: pd.DataFrame,
    traded_last: np.ndarray,
    weights: np.ndarray,
    level: float,
    paths: int | None,
    seed: int,
) -> pd.DataFrame:
    """The table of `Portfolio.score`. `traded_last` says which assets have a return in the sample's last row."""
    held, least = np.flatnonzero(weights), least_paths(level)
    paths = path_count(max(PATHS, least) if paths is None else paths, 1, len(held), least=least)
    share, keys = math.ceil(paths / joint.count), Keys(seed, "portfolio score")
    matrices, outcomes, tables = [state.q for state in joint.states], later.fillna(0.0).to_numpy() @ weights, []

    def of_draw(block: Block, block_keys: np.ndarray, draw: int) -> tuple[np.ndarray, np.ndarray]:
        """The log density of each day's returns, and (day, path) returns of the portfolio."""
        copula, state = joint.correlation.copula, joint.states[draw]
        shocks, by_day = np.asarray(copula.shocks(state.params, block.scores[draw])), []
        for x, moves in zip(shocks, block.moves, strict=True):
            by_day.append(q := matrices[draw])
            matrices[draw] = np.asarray(state.recursion.step(q, x[:, None], x[None])) if moves else q
        correlations = _as_correlations(np.array(by_day), block.traded)
        squared_length = (shocks * np.linalg.solve(correlations, shocks[..., None])[..., 0]).sum(1)
        together = copula.log_radial(state.params, squared_length, block.traded.sum(1))
        alone = (copula.log_radial(state.params, shocks**2, 1) * block.traded).sum(1)
        log_density = block.log_densities[draw].sum(1) + together - alone - np.linalg.slogdet(correlations)[1] / 2

        rng, factors = np.random.default_rng(block_keys[draw]), np.linalg.cholesky(correlations[:, held[:, None], held])
        simulated = factors @ rng.standard_normal((len(shocks), len(held), share))
        simulated *= copula.radii(state.params, rng, (len(shocks), 1, share))
        residuals, holdings = joint.residuals(draw, held, simulated.swapaxes(0, 1)), weights * block.traded
        returns = np.einsum("da,adp->dp", (holdings * block.scale[draw])[:, held], residuals)
        return log_density, returns + (holdings * block.mean[draw]).sum(1)[:, None]

    for number, block in enumerate(_blocks(joint, later.to_numpy(), traded_last)):
        by_draw = parallel_map(functools.partial(of_draw, block, keys(joint.count)), range(joint.count))
        log_densities, simulated = zip(*by_draw, strict=True)
        returns, outcome = np.hstack(simulated), outcomes[number * BLOCK :][:BLOCK]
        var, es = tail_of(returns, level)
        pit = ((returns <= outcome[:, None]).sum(1) + 0.5) / (returns.shape[1] + 1)
        log_score = special.logsumexp(log_densities, axis=0) - np.log(joint.count)
        columns = {"return": outcome, "variance": returns.var(1), "var": var, "es": es, "pit": pit}
        tables.append(pd.DataFrame({**columns, "hit": outcome < var, "log_score": log_score}))
    return pd.concat(tables).set_axis(later.index)


def _blocks(joint: Joint, returns: np.ndarray, traded_last: np.ndarray) -> Iterator[Block]:
    """The margins' part of the work. Every block is filtered at one length, so that it is compiled once."""
    traded = ~np.isnan(returns)
    moves, states = comparable_days(traded, traded_last), [margin.predictor._states for margin in joint.margins]

    def of_asset(rows: np.ndarray, asset: int) -> np.ndarray:
        y = np.pad(rows[:, asset], (0, BLOCK - len(rows)), constant_values=np.nan)
        states[asset], laws, log_densities = joint.margins[asset].later_laws(states[asset], y)
        scores = np.where(np.isnan(y), 0.0, normal_scores(laws, np.nan_to_num(y)))
        return np.stack([laws.mean, laws.scale, scores, log_densities])[..., : len(rows)]

    for start in range(0, len(returns), BLOCK):
        days = slice(start, start + BLOCK)
        by_asset = parallel_map(functools.partial(of_asset, returns[days]), range(len(states)))
        yield Block(traded[days], moves[days], *np.stack(by_asset, axis=-1))


def _as_correlations(q: np.ndarray, traded: np.ndarray) -> np.ndarray:
    """Each day's Q with a unit diagonal. An asset that did not trade is made uncorrelated, and so drops out."""
    factors = traded / np.sqrt(np.einsum("dii->di", q))
    return np.where(np.eye(q.shape[1], dtype=bool), 1.0, q * factors[:, :, None] * factors[:, None])
