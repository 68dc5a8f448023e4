"""Option prices: the predictive ones of Bauwens and Lubrano (1998), section 5.2, and the risk-neutral ones of Duan."""

import itertools
import numbers
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from garchzoo.data.asset import Asset
from garchzoo.exceptions import InputError, unknown_name, warn, whole_number
from garchzoo.models.simulation import RiskNeutral
from garchzoo.prediction.bands import dominated_by_extremes, warn_of_extremes
from garchzoo.prediction.members import Member
from garchzoo.prediction.origin import Origin

CLEARLY_PERCENT = 0.15
MEASURES = ("predictive", "risk-neutral")
IMPLIED_RANGE = (1e-12, 50.0)


class Market(NamedTuple):
    """How returns become a price. `Fit.option_prices` describes the fields."""

    spot: float
    rate: float
    percent: bool | None
    drift: bool
    cap: float
    measure: str


def option_prices(
    origin_for: Callable[[int], Origin], strikes: ArrayLike, maturities: ArrayLike, market: Market, paths: int
) -> pd.DataFrame:
    """The table of `Fit.option_prices`. `origin_for` gives the forecast origin for a horizon."""
    spot, rate, percent, drift, cap, measure = market
    strikes = [_positive("A strike", strike) for strike in np.atleast_1d(strikes).tolist()]
    maturities = [whole_number("A maturity", days, 1) for days in np.atleast_1d(maturities).tolist()]
    if not strikes or not maturities:
        raise InputError("There is nothing to price. Pass at least one strike and one maturity.")
    if not isinstance(rate, numbers.Real) or not abs(rate) < 1:
        raise InputError(f"rate is the interest for one period as a fraction, such as 0.05 / 252, not {rate!r}.")
    if measure not in MEASURES:
        raise unknown_name("measure", measure, MEASURES)
    if (is_neutral := measure == "risk-neutral") and drift:
        raise InputError("Under the risk-neutral measure the price drifts at the interest rate. Leave drift out.")
    origin = origin_for(max(maturities))
    observed = origin.later.whole
    spot, cap, unit = _positive("spot", spot), _positive("cap", cap), _unit(observed.asset, percent)
    if is_neutral:
        pricing = RiskNeutral(float(rate), unit)
        origin = origin._replace(members=[Member(weight, each.under(pricing)) for weight, each in origin.members])
    sums, variances = _totals(origin, np.array(maturities), whole_number("paths", paths, 2), drift or is_neutral)
    if share := np.isinf(variances[:, 0]).mean():
        warn(
            f"The variance is infinite on {share:.2%} of the paths, as it is for unit-scale t errors with nu <= 2. "
            'There Black and Scholes price a call at the whole spot, so use "direct" or "black_scholes_median".'
        )
    rows, ruled = {}, []
    for (column, days), strike in itertools.product(enumerate(maturities), strikes):
        moves, sd = unit * sums[:, column], unit * np.sqrt(variances[:, column])
        if is_neutral:  # the drift of -variance / 2 takes the price of a path that overflows to zero
            moves = np.where(np.isnan(moves), -np.inf, moves)
        ceiling = np.median(moves) + cap * np.median(sd)
        final = spot * np.exp(np.minimum(moves, ceiling) - rate * days)
        discounted_strike = strike * np.exp(-rate * days)
        if is_neutral:
            final = _as_martingale(final, spot, days)
        for kind, sign in (("call", 1), ("put", -1)):
            direct = np.maximum(sign * (final - discounted_strike), 0.0)
            plug_in = _black_scholes(spot, discounted_strike, sd, sign)
            # Rescaling the prices removes the part of a payoff's noise that moves with their mean.
            hedge = sign * np.mean(final * (direct > 0)) / spot if is_neutral else 0.0
            row = {"direct": direct.mean(), "direct_se": _error(direct - hedge * final)}
            row |= {"black_scholes": plug_in.mean(), "black_scholes_se": _error(plug_in)}
            row |= {"capped": (moves > ceiling).mean()}
            row |= {"direct_median": np.median(direct), "black_scholes_median": np.median(plug_in)}
            if is_neutral:
                implied = _implied_sd(spot, discounted_strike, final) / np.sqrt(days) / unit
                row |= {
                    "implied_volatility": implied,
                    "implied_annualised": implied * np.sqrt(observed.periods_per_year),
                }
            rows[days, strike, kind] = row
            if dominated_by_extremes(np.column_stack([direct, plug_in])).any():
                ruled.append(f"the {kind} with strike {strike:g} and maturity {days}")
    if ruled:
        warn_of_extremes(
            f"The price of {len(ruled)} of the {len(rows)} options, first {ruled[0]},",
            "Mind its standard error. More paths help far out of the money, and a lower cap at a long maturity.",
        )
    index = pd.MultiIndex.from_tuples(rows, names=["maturity", "strike", "kind"])
    return pd.DataFrame(list(rows.values()), index=index).sort_index()


def _as_martingale(discounted: np.ndarray, spot: float, days: int) -> np.ndarray:
    """The discounted prices, rescaled so that their mean is the spot (Duan and Simonato 1998)."""
    if not 0 < (mean := discounted.mean()) < np.inf:
        raise InputError(
            f"Under the risk-neutral measure the variance explodes on most paths within {days} days. Check percent=, "
            "or shorten the maturity."
        )
    return discounted * (spot / mean)


def _implied_sd(spot: float, discounted_strike: float, discounted: np.ndarray) -> float:
    """The sd of the log price at which Black and Scholes give the paths' price, or NaN if that has no time value.

    By parity a call and a put share it. It is solved for the one that is out of the money, where no digits are lost.
    """
    from scipy.optimize import brentq

    sign = 1 if discounted_strike > spot else -1
    price = np.maximum(sign * (discounted - discounted_strike), 0.0).mean()

    def excess(sd: float) -> float:
        return float(_black_scholes(spot, discounted_strike, np.array(sd), sign) - price)

    return (
        brentq(excess, *IMPLIED_RANGE, xtol=1e-14)
        if excess(IMPLIED_RANGE[0]) < 0 < excess(IMPLIED_RANGE[1])
        else np.nan
    )


def _totals(origin: Origin, maturities: np.ndarray, paths: int, drift: bool) -> tuple[np.ndarray, np.ndarray]:
    """(path, maturity) sums of the returns, or without drift of the residuals, and of their variances."""
    with np.errstate(over="ignore", invalid="ignore"):
        pieces = [
            np.cumsum([returns if drift else returns - mean, variance], axis=2)[:, :, maturities - 1]
            for returns, variance, mean in origin.simulate(paths)
        ]
    sums, variances = np.concatenate(pieces, axis=1)
    return sums, variances


def _black_scholes(spot: float, discounted_strike: float, sd: np.ndarray, sign: int) -> np.ndarray:
    """`sd` is that of the log price at maturity. An infinite one gives the formula's limit."""
    moneyness = np.log(spot / discounted_strike) / sd
    return sign * (spot * ndtr(sign * (moneyness + sd / 2)) - discounted_strike * ndtr(sign * (moneyness - sd / 2)))


def _error(values: np.ndarray) -> float:
    return float(values.std(ddof=1) / np.sqrt(len(values)))


def _positive(name: str, value: object) -> float:
    if not isinstance(value, numbers.Real) or not 0 < float(value) < np.inf:
        raise InputError(f"{name} must be a positive number, not {value!r}.")
    return float(value)


def _unit(asset: Asset, percent: bool | None) -> float:
    """The factor that turns a return into a fraction."""
    y, known = asset.y, asset.unit.known
    if known and percent not in (None, known == "percent"):
        raise InputError(f"The returns are known to be {asset.unit}, so percent={percent} is wrong. Leave it out.")
    percent = known == "percent" if known else percent
    if percent is None and y.std() < CLEARLY_PERCENT:
        raise InputError(
            f"Returns with a standard deviation of {y.std():.2g} may be percentages or fractions, and a price depends "
            "on which. Pass percent=True or percent=False."
        )
    return 1.0 if percent is False else 0.01
