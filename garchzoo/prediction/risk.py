"""Value at risk and expected shortfall of the posterior predictive law."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from garchzoo.exceptions import InputError, whole_number
from garchzoo.prediction import next_day
from garchzoo.prediction.bands import band, dominated_by_extremes, warn_of_extremes
from garchzoo.prediction.members import Member, representative, representative_rows, weights_of
from garchzoo.prediction.origin import MAX_SIMULATED, Origin
from garchzoo.reading.provenance import OWN_UNIT
from garchzoo.runtime import parallel_map

PATHS = 400_000
SPREAD_DRAWS = 200
FEWEST_SPREAD_DRAWS = 40
# Both counts fall at long horizons, so that each simulation stays near this many days.
SIMULATED_DAYS = 200_000_000
LEAST_IN_TAIL = 40
GROUPS = 20


@dataclass(frozen=True, repr=False)
class Risk:
    """The value at risk and expected shortfall of the sum of `horizon` returns. A loss is negative.

    Attributes:
        level, horizon: The probability of the tail, and the number of days.
        var: The return that is undershot with probability `level`.
        es: The mean return when it is.
        var_se, es_se: Their simulation errors, which are zero for one day.
        var_sd, var_lower, var_upper: The posterior spread of the VaR that the true parameters would give.
        unit: A phrase for the unit of all of these, which is that of the returns.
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
    unit: str = field(default=OWN_UNIT, compare=False)

    def __str__(self) -> str:
        return (
            f"{100 * self.level:g}% over {self.horizon} day{'s' * (self.horizon > 1)}: VaR {self.var:.4g} "
            f"(credible from {self.var_lower:.4g} to {self.var_upper:.4g}), expected shortfall {self.es:.4g}, "
            f"in {self.unit}"
        )

    def __repr__(self) -> str:
        tail, period = (
            f"{100 * self.level:g}%",
            "the next day" if self.horizon == 1 else f"the next {self.horizon} days",
        )
        lines = [
            f"Risk over {period}, in {self.unit}. A loss is negative.",
            f"  {tail} value at risk (VaR): {self.var:.4g}, credible from {self.var_lower:.4g} to {self.var_upper:.4g}",
            f"  expected shortfall, the mean of the worst {tail}: {self.es:.4g}",
        ]
        if self.horizon > 1:
            lines.append(f"  simulation errors: {self.var_se:.2g} for the VaR and {self.es_se:.2g} for the shortfall")
        return "\n".join(lines)


class _Estimate(NamedTuple):
    """The predictive figures, each draw's own VaR, and the terms whose mean is the shortfall."""

    var: float
    es: float
    var_se: float
    es_se: float
    var_by_draw: np.ndarray
    es_terms: np.ndarray


def risk(origin: Origin, level: float, interval: float, paths: int | None) -> Risk:
    """One day's figures come from the mixture over the draws, and several days' from the sums along `paths` futures."""
    horizon = origin.horizon
    found = _one_day(origin, level) if horizon == 1 else _several_days(origin, level, paths)
    var, es, var_se, es_se, by_draw, es_terms = found
    if dominated_by_extremes(es_terms[:, None]).any():
        warn_of_extremes(
            f"The expected shortfall at a horizon of {horizon:,}",
            f"The VaR is not affected, and the VaR at level {level / 2:g} is the median of the same tail.",
        )
    lower, _, upper = band(by_draw, interval)
    spread = float(by_draw.std()), float(lower), float(upper)
    return Risk(level, int(horizon), float(var), float(es), float(var_se), float(es_se), *spread, origin.unit)


def _one_day(origin: Origin, level: float) -> _Estimate:
    members, weights = origin.members, weights_of(origin.members)
    by_draw = [member.next_day(origin.x) for member in members]
    var = next_day.quantile(next_day.averaged(weights, [next_day.predictive(laws) for laws in by_draw]), level)
    es_terms = [next_day.shortfall(laws, level, var) for laws in by_draw]
    es = float(weights @ [terms.mean() for terms in es_terms])
    var_by_draw = representative(members, [next_day.quantile(laws, level) for laws in by_draw])
    return _Estimate(var[0], es, 0.0, 0.0, var_by_draw, representative(members, es_terms))


def _several_days(origin: Origin, level: float, paths: int | None) -> _Estimate:
    least = int(np.ceil(LEAST_IN_TAIL / level))
    if least * origin.horizon > MAX_SIMULATED:
        raise InputError(
            f"A tail of {level:g} needs {least:,} paths of {origin.horizon:,} days, and the limit is "
            f"{MAX_SIMULATED:,} simulated days. Raise the level or shorten the horizon."
        )
    if paths is None:
        paths = max(least, min(PATHS, SIMULATED_DAYS // origin.horizon))
    if whole_number("paths", paths, 1) < least:
        raise InputError(f"{paths:,} paths leave too few in a tail of {level:g}. Pass paths={least} or more.")
    sums = np.concatenate([path_sums(chunk.returns) for chunk in origin.simulate(paths)])
    var, es = tail_of(sums, level)
    by_group = [tail_of(sums[group::GROUPS], level) for group in range(GROUPS)]
    var_se, es_se = np.std(by_group, axis=0, ddof=1) / np.sqrt(GROUPS)

    # Every draw meets the same shocks, so that their VaRs differ by the parameters and not by simulation noise.
    key, count = origin.keys(), min(least, 20_000)
    draws = int(np.clip(SIMULATED_DAYS // (count * origin.horizon), FEWEST_SPREAD_DRAWS, SPREAD_DRAWS))
    chosen = zip(origin.members, representative_rows(origin.members, draws), strict=True)

    def sums_of(draw: tuple[Member, int]) -> np.ndarray:
        member, row = draw
        return path_sums(member.predictor.paths(np.full(count, row), origin.horizon, member.own(origin.x), key).returns)

    shared = np.stack(parallel_map(sums_of, [(member, row) for member, rows in chosen for row in rows]))
    by_draw = np.quantile(shared, level, axis=1) + var - np.quantile(shared, level)
    return _Estimate(var, es, var_se, es_se, by_draw, sums[sums <= var])


def path_sums(returns: np.ndarray) -> np.ndarray:
    """Each path's total. A path that overflowed has no sign, and counts as a loss beyond all others."""
    with np.errstate(invalid="ignore", over="ignore"):
        sums = returns.sum(1)
    return np.where(np.isnan(sums), -np.inf, sums)


def tail_of(sums: np.ndarray, level: float) -> tuple[float, float]:
    """The VaR and the shortfall of simulated sums."""
    var = np.quantile(sums, level, method="median_unbiased")
    return var, sums[sums <= var].mean()
