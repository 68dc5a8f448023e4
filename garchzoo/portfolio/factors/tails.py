"""The posterior of nu, the degrees of freedom of all that the market does not explain.

It is fitted to what will be forecast: the returns of books. The likelihood of all the assets together would put it the
higher the more assets there are, and understate the tails of a book that holds few.
"""

import numpy as np
from scipy import special

from garchzoo.portfolio.dcc.copula import StudentCopula
from garchzoo.portfolio.dcc.correlation import PRIORS
from garchzoo.portfolio.factors.joint import FactorJoint
from garchzoo.portfolio.overlap import one_day_returns

#: Each draw tries so many random long and short books, each of so many assets.
BOOKS, ASSETS = 8, 10
#: The values of log(nu - 2) at which the posterior is found.
GRID = np.linspace(-2.0, 6.0, 81)


def sample_nu(joint: FactorJoint, count: int, rng: np.random.Generator) -> np.ndarray:
    """`count` draws, given a `joint` of a few draws.

    The books share their days, so their log-likelihoods are averaged and not summed. That errs on the wide side.
    """
    returns, assets = joint.returns.to_numpy(), len(joint.fits)
    is_single, market = one_day_returns(~np.isnan(returns)), joint.market.asset.y.to_numpy()
    is_held = rng.permuted(np.tile(np.arange(assets) < ASSETS, (joint.count, BOOKS, 1, 1)), axis=-1)
    books = is_held * rng.standard_normal(is_held.shape) / np.nanstd(returns, 0)
    squares, first = [], 0
    for block in joint.past_moments():
        rows = slice(first, first := min(first + block.shape[2], len(returns)))
        for draw, moments in enumerate(block[:, :, : rows.stop - rows.start]):
            law, weights = joint.law(draw, moments), books[draw] * is_single[rows]
            rest = returns[rows] - law.means - np.outer(market[rows] - moments[0, :, assets], law.loadings[:, 0])
            sds = law.rest_sds(weights)
            squares.append(((weights * np.nan_to_num(rest)).sum(-1)[sds > 0] / sds[sds > 0]) ** 2)
    lengths, (mean, sd) = np.concatenate(squares), PRIORS["nu"]
    totals = np.array([StudentCopula().log_radial({"nu": 2 + np.exp(at)}, lengths, 1).sum() for at in GRID])
    masses = special.softmax(totals / (joint.count * BOOKS) - ((GRID - mean) / sd) ** 2 / 2)
    return 2 + np.exp(rng.choice(GRID, count, p=masses) + (GRID[1] - GRID[0]) * rng.uniform(-0.5, 0.5, count))
