"""Value at risk and expected shortfall of the posterior predictive law."""

from dataclasses import dataclass, field, replace

import numpy as np

from garchzoo.data.units import OWN_UNIT
from garchzoo.exceptions import InputError
from garchzoo.prediction import next_day
from garchzoo.prediction.bands import band
from garchzoo.prediction.members import representative, representative_rows, weights_of
from garchzoo.prediction.origin import MAX_SIMULATED, Origin
from garchzoo.prediction.position import Position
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
        unit: A phrase for the unit of all of these, which is that of the returns unless there is a position.
        position: The amount held, if the figures are gains and losses in its money.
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
    position: float | None = None

    def _written(self) -> list[str]:
        """The VaR, its interval, the shortfall and the two errors. Large amounts of money have no exponent."""
        digits = (",.0f", ",.0f") if self.position and abs(self.var) >= 1000 else (".4g", ".2g")
        figures = [format(each, digits[0]) for each in (self.var, self.var_lower, self.var_upper, self.es)]
        return figures + [format(each, digits[1]) for each in (self.var_se, self.es_se)]

    def __str__(self) -> str:
        var, lower, upper, es, *_ = self._written()
        return (
            f"{100 * self.level:g}% over {self.horizon} day{'s' * (self.horizon > 1)}: VaR {var} "
            f"(credible from {lower} to {upper}), expected shortfall {es}, in {self.unit}"
        )

    def __repr__(self) -> str:
        tail, (var, lower, upper, es, var_se, es_se) = f"{100 * self.level:g}%", self._written()
        period = "the next day" if self.horizon == 1 else f"the next {self.horizon} days"
        lines = [
            f"Risk over {period}, in {self.unit}. A loss is negative.",
            f"  {tail} value at risk (VaR): {var}, credible from {lower} to {upper}",
            f"  expected shortfall, the mean of the worst {tail}: {es}",
        ]
        if self.horizon > 1:
            lines.append(f"  simulation errors: {var_se} for the VaR and {es_se} for the shortfall")
        return "\n".join(lines)


def risk(origin: Origin, level: float, interval: float, paths: int | None, amount: float | None) -> Risk:
    """One day's figures come from the mixture over the draws, and several days' from the sums along `paths` futures."""
    observed = origin.later.whole
    position = None if amount is None else Position.of(amount, observed.asset)
    is_exact = origin.horizon == 1
    tail, by_draw = _one_day(origin, level, position) if is_exact else _several_days(origin, level, paths, position)
    lower, _, upper = map(float, band(by_draw, interval))
    figures = Risk(level, origin.horizon, *tail, float(by_draw.std()), lower, upper, observed.unit)
    if position is None:
        return figures
    unit = f"money, for a {'long' if position.amount > 0 else 'short'} position of {abs(position.amount):,.10g}"
    guess = "" if observed.asset.unit.is_known else ", with the returns taken to be in percent"
    return replace(figures, unit=unit + guess, position=position.amount)


def _one_day(origin: Origin, level: float, position: Position | None) -> tuple[Tail, np.ndarray]:
    """The predictive figures, and each draw's own VaR."""
    members, weights = origin.members, weights_of(origin.members)
    by_draw = [member.next_day(origin.x) for member in members]
    law = next_day.averaged(weights, [next_day.predictive(laws) for laws in by_draw])
    if position:
        own_vars = [position.gain(position.quantile(laws, level)) for laws in by_draw]
        return position.tail(law, level), representative(members, own_vars)
    var = next_day.quantile(law, level)
    es_terms = [next_day.shortfall(laws, level, var) for laws in by_draw]
    es = float(weights @ [terms.mean() for terms in es_terms])
    check_shortfall(representative(members, es_terms), level, 1)
    return Tail(float(var[0]), es), representative(members, [next_day.quantile(laws, level) for laws in by_draw])


def _several_days(
    origin: Origin, level: float, paths: int | None, position: Position | None
) -> tuple[Tail, np.ndarray]:
    least = least_paths(level)
    if least * origin.horizon > MAX_SIMULATED:
        raise InputError(
            f"A tail of {level:g} needs {least:,} paths of {origin.horizon:,} days, and the limit is "
            f"{MAX_SIMULATED:,} simulated days. Raise the level or shorten the horizon."
        )
    if paths is None:
        paths = max(least, min(PATHS, SIMULATED_DAYS // origin.horizon))
    refuse_few_paths(paths, least)
    sums = position.gains_on_paths(origin.sums(paths), level) if position else origin.sums(paths)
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
    shared = position.gains_on_paths(shared, level) if position else shared
    return tail, low_quantile(shared, level) + tail.var - low_quantile(shared.ravel(), level)
