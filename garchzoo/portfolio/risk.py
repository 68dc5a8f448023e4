"""A portfolio's value at risk and shortfall, and the assets' covariance, from simulated futures."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from garchzoo.data.observations import Extension
from garchzoo.data.units import OWN_UNIT
from garchzoo.exceptions import warn
from garchzoo.models.simulation import Simulated
from garchzoo.portfolio.joint import Joint
from garchzoo.portfolio.simulation import over_futures, path_count
from garchzoo.prediction.bands import dominated_by_extremes, warn_of_extremes
from garchzoo.prediction.tails import check_shortfall, least_paths, path_sums, tail_with_errors


@dataclass(frozen=True, eq=False)
class PortfolioRisk:
    """The value at risk and expected shortfall of a weighted sum of returns over `horizon` days. A loss is negative.

    Attributes:
        level, horizon: The probability of the tail, and the number of days.
        var: The portfolio's return that is undershot with probability `level`.
        es: Its mean return when it is.
        var_se, es_se: Their simulation errors.
        weights: Each asset's weight.
        contributions: Each asset's mean weighted return when the VaR is breached. They sum to `es`.
        unit: A phrase for the unit of the returns. The figures are in that unit times the weights'.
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

    def table(self) -> pd.DataFrame:
        """Return a row for each asset held: its "weight", its "contribution" and its "share" of the shortfall."""
        table = pd.DataFrame({"weight": self.weights, "contribution": self.contributions})
        return table.assign(share=self.contributions / self.es)[self.weights != 0].rename_axis("asset")

    def __repr__(self) -> str:
        return (
            f"{100 * self.level:g}% over {self.horizon} day{'s' * (self.horizon > 1)}: VaR {self.var:.4g}, "
            f"expected shortfall {self.es:.4g}, in {self.unit}\n"
            f"{self.table().to_string(float_format='{:.4g}'.format)}"
        )


def risk(
    joint: Joint, later: Extension, weights: pd.Series, level: float, horizon: int, paths: int | None, seed: int
) -> PortfolioRisk:
    """Only the assets that are held are simulated."""
    held = np.flatnonzero(weights)
    paths = path_count(paths, horizon, len(held), least=least_paths(level))
    with np.errstate(invalid="ignore", over="ignore"):
        parts = np.concatenate(over_futures(joint, held, later, horizon, paths, seed, lambda own: own.returns.sum(1)))
        parts *= weights.to_numpy()[held]
    tail = tail_with_errors(totals := path_sums(parts), level)
    check_shortfall(totals[totals <= tail.var], level, horizon)
    contributions = pd.Series(0.0, weights.index, name="contribution")
    contributions.iloc[held] = parts[totals <= tail.var].mean(0)
    unit = replace(later.whole, assets={name: later.whole.assets[name] for name in weights.index[held]}).unit
    return PortfolioRisk(level, int(horizon), *tail, weights, contributions, unit)


def covariance(joint: Joint, later: Extension, horizon: int, paths: int | None, seed: int) -> np.ndarray:
    """The predictive covariance of the assets' sums of `horizon` returns.

    The correlations are those of the simulated sums. In the variances, the square of each path's summed residuals is
    replaced by the sum of its conditional variances, which has the same mean and far less noise. For one day it has
    no noise at all.
    """
    assets = np.arange(len(joint.margins))

    def moments(futures: Simulated[np.ndarray]) -> tuple[np.ndarray, ...]:
        sums, means = futures.returns.sum(1), futures.mean.sum(1)
        # The first day's mean is known, and its product with the residuals has a mean of zero.
        unknown = means - means.mean(0)
        squares = means**2 + 2 * unknown * (sums - means) + futures.variance.sum(1)
        return sums.mean(0), sums.T @ sums / len(sums), means.mean(0), squares.mean(0)

    with np.errstate(invalid="ignore", over="ignore"):
        by_draw = over_futures(
            joint, assets, later, horizon, path_count(paths, horizon, len(assets), least=1000), seed, moments
        )
        mean, products, expected, squares = (np.mean(values, axis=0) for values in zip(*by_draw, strict=True))
        simulated = products - np.outer(mean, mean)
        factors = np.sqrt((squares - expected**2) / np.diag(simulated))
    if not np.isfinite(factors).all():
        warn("Some variances are infinite, as they are for unit-scale t errors with nu <= 2. Use the VaR instead.")
    elif dominated_by_extremes(np.array([values[-1] for values in by_draw])).any():
        warn_of_extremes(f"The covariance at a horizon of {horizon:,}", "The VaR is not affected.")
    return simulated * np.outer(factors, factors)
