"""Value at risk and expected shortfall of the posterior predictive law."""

from dataclasses import dataclass, field

import numpy as np

from garchzoo.data.units import OWN_UNIT
from garchzoo.exceptions import InputError
from garchzoo.prediction import next_day
from garchzoo.prediction.bands import band
from garchzoo.prediction.members import representative, representative_rows, weights_of
from garchzoo.prediction.origin import MAX_SIMULATED, Origin
from garchzoo.prediction.tails import (
    Tail,
    check_shortfall,
    least_paths,
    low_quantile,
    refuse_few_paths,
    tail_with_errors,
)

PATHS = 400_000
SPREAD_DRAWS = 200
FEWEST_SPREAD_DRAWS = 40
# Both counts fall at long horizons, so that each simulation stays near this many days.
SIMULATED_DAYS = 200_000_000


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
        tail = f"{100 * self.level:g}%"
        period = "the next day" if self.horizon == 1 else f"the next {self.horizon} days"
        lines = [
            f"Risk over {period}, in {self.unit}. A loss is negative.",
            f"  {tail} value at risk (VaR): {self.var:.4g}, credible from {self.var_lower:.4g} to {self.var_upper:.4g}",
            f"  expected shortfall, the mean of the worst {tail}: {self.es:.4g}",
        ]
        if self.horizon > 1:
            lines.append(f"  simulation errors: {self.var_se:.2g} for the VaR and {self.es_se:.2g} for the shortfall")
        return "\n".join(lines)


def risk(origin: Origin, level: float, interval: float, paths: int | None) -> Risk:
    """One day's figures come from the mixture over the draws, and several days' from the sums along `paths` futures."""
    tail, by_draw = _one_day(origin, level) if origin.horizon == 1 else _several_days(origin, level, paths)
    lower, _, upper = map(float, band(by_draw, interval))
    return Risk(level, origin.horizon, *tail, float(by_draw.std()), lower, upper, origin.later.whole.unit)


def _one_day(origin: Origin, level: float) -> tuple[Tail, np.ndarray]:
    """The predictive figures, and each draw's own VaR."""
    members, weights = origin.members, weights_of(origin.members)
    by_draw = [member.next_day(origin.x) for member in members]
    var = next_day.quantile(next_day.averaged(weights, [next_day.predictive(laws) for laws in by_draw]), level)
    es_terms = [next_day.shortfall(laws, level, var) for laws in by_draw]
    es = float(weights @ [terms.mean() for terms in es_terms])
    check_shortfall(representative(members, es_terms), level, 1)
    return Tail(float(var[0]), es), representative(members, [next_day.quantile(laws, level) for laws in by_draw])


def _several_days(origin: Origin, level: float, paths: int | None) -> tuple[Tail, np.ndarray]:
    least = least_paths(level)
    if least * origin.horizon > MAX_SIMULATED:
        raise InputError(
            f"A tail of {level:g} needs {least:,} paths of {origin.horizon:,} days, and the limit is "
            f"{MAX_SIMULATED:,} simulated days. Raise the level or shorten the horizon."
        )
    if paths is None:
        paths = max(least, min(PATHS, SIMULATED_DAYS // origin.horizon))
    refuse_few_paths(paths, least)
    sums = origin.sums(paths)
    tail = tail_with_errors(sums, level)
    check_shortfall(sums[sums <= tail.var], level, origin.horizon)

    # Every draw meets the same shocks, so that their VaRs differ by the parameters and not by simulation noise.
    key, count = origin.keys(), min(least, 20_000)
    draws = int(np.clip(SIMULATED_DAYS // (count * origin.horizon), FEWEST_SPREAD_DRAWS, SPREAD_DRAWS))
    chosen = zip(origin.members, representative_rows(origin.members, draws), strict=True)
    shared = np.vstack(
        [
            each.predictor.common_sums(rows, count, origin.horizon, each.own(origin.x), key)
            for each, rows in chosen
            if len(rows)
        ]
    )
    return tail, low_quantile(shared, level) + tail.var - low_quantile(shared.ravel(), level)
