"""From the margins' fits to the draws of the whole model."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from garchzoo.exceptions import InputError
from garchzoo.portfolio.dcc.correlation import Correlation
from garchzoo.portfolio.dcc.cut import CutDraws, sample_cut
from garchzoo.portfolio.dcc.joint import CopulaJoint
from garchzoo.portfolio.dcc.twins import matched_rows
from garchzoo.portfolio.dependence import Fitting
from garchzoo.portfolio.factor_analysis import analyse, nearest_assets
from garchzoo.portfolio.joint import CHAINS, SecondStage
from garchzoo.portfolio.margins import representative_draws
from garchzoo.portfolio.overlap import one_day_returns, table_remarks
from garchzoo.results import Fit
from garchzoo.runtime.run import Run

MOST_SCORES = 2_000_000_000
#: A normal score this far out has a probability of 1e-9.
FAR_SCORE = 6.0
#: The most factors from which missing scores are drawn.
MOST_FACTORS = 20
#: From so many assets, a note recommends factors.
MANY_ASSETS = 25


def check_size(correlation: Correlation, returns: pd.DataFrame, count: int) -> None:
    """Refuse a table that cannot be fitted with `count` joint draws."""
    days, assets = returns.shape
    if days <= assets and correlation.shrinkage == 0:
        raise InputError(
            f"There are {assets:,} assets and only {days:,} common days, so without shrinkage their correlation "
            "matrix is singular. Leave shrinkage out for its default, or use fewer assets or more days."
        )
    if (size := count * days * assets) > MOST_SCORES:
        raise InputError(
            f"{count:,} joint draws of this table would take {size * 4e-9:,.0f} GB of memory, and the limit is "
            f"{MOST_SCORES * 4e-9:.0f} GB. Lower joint_draws, use fewer assets or days, or choose gz.Factors()."
        )


def sample_joint(
    returns: pd.DataFrame, fits: Mapping[Hashable, Fit], correlation: Correlation, fitting: Fitting
) -> CopulaJoint:
    """Pick some draws of each margin, and sample the `correlation` given the normal scores of each."""
    count, seed, fewest = fitting.joint_draws, fitting.sampling.seed, min(2, len(fits))
    run = Run(1, count, seed, progress=fitting.sampling.progress, purpose="portfolio")
    rng, *by_asset = map(np.random.default_rng, run.keys(1 + len(fits)))
    rows = matched_rows(returns, fits, representative_draws(fits.items(), count, by_asset))
    # A Bayesian bootstrap gives each draw a target of its own. Its blocks allow for autocorrelation.
    days = (one_day_returns(returns.notna().to_numpy()).sum(1) >= fewest).sum()
    block_weights, estimates = rng.exponential(size=(count, math.isqrt(days))), {"fewest_assets": np.array(fewest)}
    joint = CopulaJoint(returns, fits, SecondStage(seed, rows, block_weights, {}, [], [], estimates), correlation)
    warnings, notes = table_remarks(returns, {name: fit.observed.asset for name, fit in fits.items()})
    if far := list(returns.columns[(np.abs(joint.scores[0]) > FAR_SCORE).any(0)]):
        warnings.append(
            f"The margin of {far[0]!r} gives one of its returns a probability below 1e-9"
            f"{f', as do those of {len(far) - 1} more assets' * (len(far) > 1)}. Such days sway the correlation. "
            'Check those returns, or choose margins with heavier tails, such as "gjr-t".'
        )
    typical = joint.scores.mean(0, dtype=float)
    if not joint.seen.all():
        estimates |= analyse(typical, MOST_FACTORS, np.ones(len(typical)))._asdict()
        joint.fill_gaps()
    if correlation.shrinkage is None:
        estimates["shrinkage"] = joint.shrinkage * _unexplained(typical, joint.scores[0].astype(float))
    found = CutDraws({}, [], [])
    if correlation.parameters:
        found = sample_cut(correlation, joint.scores, run, joint.shrinkage, joint.seen)
    notes += found.notes + ["For a broad book of stocks, gz.Factors() has a truer VaR."] * (len(fits) >= MANY_ASSETS)
    draws = {name: values.reshape(CHAINS, -1) for name, values in found.params.items()}
    joint.second = replace(joint.second, draws=draws, warnings=warnings + found.warnings, notes=notes)
    _ = joint.laws, joint.tables  # every forecast needs them
    return joint


def _unexplained(scores: np.ndarray, completed: np.ndarray) -> np.ndarray:
    """The share of each asset's variance that its nearest asset leaves, or all the others, if the days can show it."""
    days, assets = scores.shape
    shares = 1 - nearest_assets(scores)[1] ** 2
    if days > 2 * assets:
        precision = np.linalg.inv(np.atleast_2d(np.corrcoef(completed.T)) + 1e-6 * np.eye(assets))
        shares = np.minimum(shares, days / (days - assets) / precision.diagonal())
    return np.asarray(shares.clip(1e-4, 1.0))
