"""Match the draws of margins whose returns are nearly the same.

Each margin is fitted by itself, but two such assets' errors of estimation are nearly the same too. Draws that were
paired at random would set a high volatility of one beside a low one of the other, and a hedge would seem not to work.
"""

from collections.abc import Hashable, Mapping

import jax
import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from garchzoo.models.conditional import normal_scores
from garchzoo.portfolio.factor_analysis import nearest_assets
from garchzoo.portfolio.margins import Margin, candidate_rows
from garchzoo.portfolio.overlap import scored_returns
from garchzoo.results import Fit

TWINS_FROM = 0.9
#: From this correlation one asset is taken to track another.
TRACKS_FROM = 0.98
#: Draws are compared on so many of the last days, and on so many more from all over the sample.
LAST_DAYS, OTHER_DAYS = 8, 40


def matched_rows(returns: pd.DataFrame, fits: Mapping[Hashable, Fit], rows: np.ndarray) -> np.ndarray:
    """The (asset, joint draw) `rows`, with those of an asset that has a near twin chosen to be like the twin's."""
    traded, names, rows = returns.notna().to_numpy(), list(fits), rows.copy()
    is_usable = scored_returns(returns, [fit.model.lags for fit in fits.values()])
    nearest, correlations = nearest_assets(np.where(is_usable, returns - returns.mean(), np.nan))

    def traits(asset: int, draws: np.ndarray, days: np.ndarray, sign: float) -> np.ndarray:
        return _traits(Margin(names[asset], fits[names[asset]], draws), traded[:, asset].cumsum()[days] - 1, sign)

    # Closer pairs go first, so that an asset's twin has its final draws. Of two that are each other's, the first leads.
    for asset in np.argsort(-np.abs(correlations), kind="stable").tolist():
        twin, sign = nearest[asset], np.sign(correlations[asset])
        if abs(correlations[asset]) < TWINS_FROM or (nearest[twin] == asset and asset < twin):
            continue
        shared = np.flatnonzero(is_usable[:, [asset, twin]].all(1))
        days = np.append(shared[np.linspace(0, len(shared) - 1, OTHER_DAYS).astype(int)], shared[-LAST_DAYS:])
        candidates = candidate_rows(fits[names[asset]], rows.shape[1])
        distances = cdist(traits(twin, rows[twin], days, 1.0), traits(asset, candidates, days, sign), "sqeuclidean")
        rows[asset] = candidates[linear_sum_assignment(distances)[1]]
    return rows


def split_twins(returns: pd.DataFrame, shocked: pd.Index, others: pd.Index) -> list[str]:
    """Warn if one of the `others` tracks a `shocked` asset. Far out, the two margins' tails no longer agree."""
    for name in shocked:
        if (closeness := returns[others].corrwith(returns[name]).abs()).max() > TRACKS_FROM:
            return [
                f"{closeness.idxmax()!r} follows {name!r} closely, but under a copula it lags behind a large shock, so "
                "a hedge shows a gain or a loss that is not real. Shock both, or fit with gz.Factors()."
            ]
    return []


def _traits(margin: Margin, days: np.ndarray, sign: float) -> np.ndarray:
    """How each draw differs from the rest in its normal scores of a fall and a rise on these `days` of its own."""
    predictor, first, pieces = margin.predictor, margin.predictor.lags, []
    for laws in predictor.past_laws(np.arange(predictor.count)):
        own = np.unique(days[(days >= first) & (days < first + len(np.asarray(laws.mean)))]) - first
        pieces.append(jax.tree.map(lambda values: values[own], laws))  # noqa: B023 (it is called at once)
        first += len(np.asarray(laws.mean))
    laws = jax.tree.map(lambda *each: np.concatenate(each), *pieces)
    centre, size = laws.mean.mean(1, keepdims=True), laws.scale.mean(1, keepdims=True)
    scores = np.vstack([sign * normal_scores(laws, centre + sign * move * size) for move in (-2.0, -0.7, 0.7, 2.0)]).T
    scores -= scores.mean(0)
    return np.asarray(scores / (scores.std() or 1.0))
