"""Split a table of returns into factors and residuals:  y_t = B f_t + e_t."""

import numpy as np
import pandas as pd

from garchzoo.portfolio.factor_analysis import FactorAnalysis, analyse, nearest_assets
from garchzoo.portfolio.overlap import comparable

#: Loadings drift, so a day counts half as much in them as one that is so many days later.
HALF_LIFE = 500
#: From so many assets there is a further factor, to which they are all equally exposed.
FEWEST_FOR_LEVEL = 10
#: In the size of a day, a return counts as at most so many standard deviations.
LARGEST_RETURN = 3.0
TWINS_FROM, LEFT_OVER = 0.95, 0.7


def estimate_loadings(returns: pd.DataFrame, most: int) -> FactorAnalysis:
    """The loadings of at `most` so many factors, in the returns' unit. The first factor is the market.

    Each day is divided by its own size, so that a few wild days do not decide the loadings.
    """
    y, weights = comparable(returns), _recency(len(returns))
    y -= np.nanmean(y, 0)
    is_seen, squares = ~np.isnan(y), np.minimum(y**2 / np.nanmean(y**2, 0), LARGEST_RETURN**2)
    y /= np.sqrt((1 + np.nansum(squares, 1)) / (1 + is_seen.sum(1)))[:, None]
    sds = np.sqrt(weights @ np.nan_to_num(y**2) / (weights @ is_seen))
    analysis = analyse(x := y / sds, most, weights)
    loadings, own = analysis.loadings, analysis.own_variances
    if len(own) >= FEWEST_FOR_LEVEL:
        loadings = np.column_stack([loadings, 1 / sds])
    # The factors are made uncorrelated with a variance of 1, and then turned so that each explains what it can.
    factors = _filled(x, analysis) @ _portfolios(loadings, own)
    loadings = loadings @ np.linalg.cholesky((factors.T * weights) @ factors / weights.sum())
    loadings = loadings @ np.linalg.svd(loadings, full_matrices=False)[2].T
    loadings *= np.where(loadings.sum(0) < 0, -1, 1)
    spread = FactorAnalysis(loadings, np.zeros_like(loadings), own).prior()[1]
    loading_sds = ((weights @ is_seen / own)[:, None] + 1 / spread) ** -0.5
    return FactorAnalysis(sds[:, None] * loadings, sds[:, None] * loading_sds, sds**2 * own)


def split(returns: pd.DataFrame, analysis: FactorAnalysis) -> tuple[np.ndarray, np.ndarray]:
    """The (day, factor) factors, by generalised least squares, and the (day, asset) residuals.

    A return that spans a holiday has no say in the factors. Its residual is what they leave of it over that span.
    """
    factors = _filled(comparable(returns), analysis) @ _portfolios(analysis.loadings, analysis.own_variances)
    explained = pd.DataFrame(factors @ analysis.loadings.T)
    traded = returns.notna().to_numpy()
    sums = explained.where(traded.cumsum(0) > 0, 0.0).cumsum().where(traded)
    return factors, returns.to_numpy() - (sums - sums.ffill().shift().fillna(0.0)).to_numpy()


def residual_shares(analysis: FactorAnalysis, returns: pd.DataFrame) -> np.ndarray:
    """The share of each asset's own variance that is left in its residuals.

    The rest went into the factors, which are made of the assets themselves, and into the fit of its loadings.
    """
    loadings, own = analysis.loadings, analysis.own_variances
    in_factors = (_portfolios(loadings, own) * loadings).sum(1)
    counted = _recency(len(returns)) @ ~np.isnan(comparable(returns))
    in_loadings = counted / own * (analysis.loading_sds**2).sum(1) / returns.count().to_numpy()
    return np.asarray(((1 - in_factors) * (1 - in_loadings.clip(max=0.5))).clip(1e-9))


def missed_twins(returns: pd.DataFrame, residuals: np.ndarray) -> list[str]:
    """Warn of near twins that have no factor of their own, as the model then takes their residuals as independent."""
    nearest, correlations = nearest_assets(comparable(returns - returns.mean()))
    for asset in np.flatnonzero(np.abs(correlations) > TWINS_FROM):
        pair = np.array([asset, nearest[asset]])
        if pd.DataFrame(residuals[:, pair]).corr().to_numpy()[0, 1] * np.sign(correlations[asset]) > LEFT_OVER:
            first, second = returns.columns[pair]
            return [
                f"{first!r} and {second!r} move together more closely than the factors explain, so a hedge of one "
                "by the other seems riskier than it is. Raise the count of factors, or use gz.DCC()."
            ]
    return []


def _recency(days: int) -> np.ndarray:
    """Each day's weight in the loadings."""
    return 0.5 ** (np.arange(days)[::-1] / HALF_LIFE)


def _filled(y: np.ndarray, analysis: FactorAnalysis) -> np.ndarray:
    """The table with what the day's other returns lead one to expect in each gap."""
    y, rows = y.copy(), np.isnan(y).any(1)
    y[rows] = np.where(np.isnan(y[rows]), analysis.factors_given(y[rows])[0] @ analysis.loadings.T, y[rows])
    return y


def _portfolios(loadings: np.ndarray, own_variances: np.ndarray) -> np.ndarray:
    """The (asset, factor) weights of generalised least squares."""
    roots = np.sqrt(own_variances)[:, None]
    return np.asarray(np.linalg.pinv(loadings / roots).T / roots)
