"""The size and the tails of all that the market does not explain.

They are fitted to what will be forecast: the returns of books. The likelihood of all the assets together would put nu
the higher the more assets there are, and understate the tails of a book that holds few. And a residual's own fit has
heavier tails than nu gives, so that its variance is too large for a typical day under nu. One factor scales them all.
"""

import numpy as np
from scipy import optimize, special

from garchzoo.portfolio.dcc.copula import StudentCopula
from garchzoo.portfolio.dcc.correlation import PRIORS
from garchzoo.portfolio.factors.joint import FactorJoint
from garchzoo.portfolio.overlap import one_day_returns

#: Each draw tries so many random long and short books, each of so many assets.
BOOKS, ASSETS = 8, 30
#: The values of log(nu - 2) at which the posterior is found.
GRID = np.linspace(-2.0, 6.0, 81)
#: The standard deviation of the normal prior of the log of the residuals' scale.
SCALE_SD = 0.2


def fit_tails(joint: FactorJoint, count: int, rng: np.random.Generator) -> tuple[float, np.ndarray]:
    """The best factor for the residuals' variances, and `count` draws of nu given that, from a `joint` of a few draws.

    The books share their days, so their log-likelihoods are averaged and not summed. That errs on the wide side.
    """
    (squares, of_residuals, of_factors), (mean, sd) = _random_books(joint, rng), PRIORS["nu"]

    def log_posterior(log_scale: float, log_nu: float) -> float:
        variances = np.exp(log_scale) * of_residuals + of_factors
        days = StudentCopula().log_radial({"nu": 2 + np.exp(log_nu)}, squares / variances, 1) - np.log(variances) / 2
        return float(
            days.sum() / (joint.count * BOOKS) - ((log_nu - mean) / sd) ** 2 / 2 - (log_scale / SCALE_SD) ** 2 / 2
        )

    log_scale = optimize.minimize(lambda at: -log_posterior(*at), [0.0, mean], bounds=[(-1, 1), GRID[[0, -1]]]).x[0]
    chosen = rng.choice(GRID, count, p=special.softmax([log_posterior(log_scale, at) for at in GRID]))
    return float(np.exp(log_scale)), 2 + np.exp(chosen + (GRID[1] - GRID[0]) * rng.uniform(-0.5, 0.5, count))


def _random_books(joint: FactorJoint, rng: np.random.Generator) -> np.ndarray:
    """For each book and day: its squared return apart from the market, and the two parts of that one's variance."""
    returns, assets = joint.returns.to_numpy(), len(joint.fits)
    is_single, market = one_day_returns(~np.isnan(returns)), joint.market.asset.y.to_numpy()
    is_held = rng.permuted(np.tile(np.arange(assets) < ASSETS, (joint.count, BOOKS, 1, 1)), axis=-1)
    books, first, found = is_held * rng.standard_normal(is_held.shape) / np.nanstd(returns, 0), 0, []
    for block in joint.past_moments():
        rows = slice(first, first := min(first + block.shape[2], len(returns)))
        for draw, moments in enumerate(block[:, :, : rows.stop - rows.start]):
            law, weights = joint.law(draw, moments), books[draw] * is_single[rows]
            rest = returns[rows] - law.means - np.outer(market[rows] - moments[0, :, assets], law.loadings[:, 0])
            figures = (weights * np.nan_to_num(rest)).sum(-1) ** 2, *law.rest_variances(weights)
            found.append(np.array(figures)[:, weights.any(-1)])
    return np.hstack(found)
