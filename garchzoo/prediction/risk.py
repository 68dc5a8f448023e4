"""Value at risk and expected shortfall of the posterior predictive law."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from garchzoo.exceptions import InputError, tail_level, whole_number
from garchzoo.inference.draws import spread_over
from garchzoo.inference.sample import Sample
from garchzoo.prediction import next_day
from garchzoo.prediction.bands import band
from garchzoo.prediction.outlook import Outlook, outlook
from garchzoo.runtime import float64, parallel_map

SPREAD_DRAWS = 200
LEAST_IN_TAIL = 40
GROUPS = 20


@dataclass(frozen=True)
class Risk:
    """Returns in the sample's units, summed over `horizon` days, so a loss is negative.

    Attributes:
        var: The return that is undershot with probability `level`.
        es: The mean return when it is.
        var_se, es_se: Their simulation errors, which are zero for one day.
        var_sd, var_lower, var_upper: The posterior spread of the VaR that the true parameters would give.
    """

    level: float
    horizon: int
    var: float
    es: float
    var_se: float
    es_se: float
    var_sd: float
    var_lower: float
    var_upper: float

    def __str__(self) -> str:
        return (
            f"{100 * self.level:g}% over {self.horizon} day{'s' * (self.horizon > 1)}: VaR {self.var:.4g} "
            f"(credible from {self.var_lower:.4g} to {self.var_upper:.4g}), expected shortfall {self.es:.4g}"
        )


@float64
def risk(
    fit: Sample,
    level: float = 0.01,
    horizon: int = 1,
    *,
    interval: float = 0.95,
    new_returns: Any = None,
    regressors: Any = None,
    paths: int = 400_000,
    seed: int = 0,
) -> Risk:
    """VaR and expected shortfall over the next `horizon` days, with parameter uncertainty included.

    One day's come from the mixture over the draws. Several days' come from the sums along `paths` futures.
    `new_returns` and `regressors` are as for `forecast`.
    """
    level = tail_level(level)
    ahead = outlook(fit, horizon, new_returns, regressors, seed)
    (var, es, var_se, es_se), by_draw = _one_day(ahead, level) if horizon == 1 else _several_days(ahead, level, paths)
    lower, _, upper = band(by_draw, interval)
    return Risk(level, int(horizon), *map(float, (var, es, var_se, es_se, by_draw.std(), lower, upper)))


def _one_day(ahead: Outlook, level: float) -> tuple[tuple[Any, ...], np.ndarray]:
    by_draw = next_day.broadcast(ahead.predictor.next_day(ahead.x))
    law = next_day.predictive(by_draw)
    var = next_day.quantile(law, level)
    return (var[0], next_day.shortfall(law, level, var)[0], 0.0, 0.0), next_day.quantile(by_draw, level)


def _several_days(ahead: Outlook, level: float, paths: int) -> tuple[tuple[Any, ...], np.ndarray]:
    least = int(np.ceil(LEAST_IN_TAIL / level))
    if whole_number("paths", paths, 1) < least:
        raise InputError(f"{paths:,} paths leave too few in a tail of {level:g}. Pass paths={least} or more.")
    sums = np.concatenate([chunk.returns.sum(1) for _, chunk in ahead.simulate(paths)])
    var, es = _tail(sums, level)
    errors = np.std([_tail(sums[group::GROUPS], level) for group in range(GROUPS)], axis=0, ddof=1) / np.sqrt(GROUPS)

    # Every draw meets the same shocks, so that their VaRs differ by the parameters and not by simulation noise.
    predictor, key = ahead.predictor, ahead.keys()
    count = min(least, 20_000)
    shared = np.stack(
        parallel_map(
            lambda row: predictor.paths(np.full(count, row), ahead.horizon, ahead.x, key).returns.sum(1),
            spread_over(predictor.count, min(SPREAD_DRAWS, predictor.count)),
        )
    )
    return (var, es, *errors), np.quantile(shared, level, axis=1) + var - np.quantile(shared, level)


def _tail(sums: np.ndarray, level: float) -> tuple[float, float]:
    var = np.quantile(sums, level, method="median_unbiased")
    return var, sums[sums <= var].mean()
