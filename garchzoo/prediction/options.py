"""Predictive option prices: Bauwens and Lubrano (1998), section 5.2."""

import itertools
import numbers
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import ndtr

from garchzoo.exceptions import InputError, whole_number
from garchzoo.prediction.bands import ruled_by_few, warn_of_few
from garchzoo.prediction.origin import Origin

CLEARLY_PERCENT = 0.15


class Market(NamedTuple):
    """How returns become a price. `Fit.option_prices` describes the fields."""

    spot: float
    rate: float
    percent: bool | None
    drift: bool
    cap: float


def option_prices(
    origin_for: Callable[[int], Origin], strikes: ArrayLike, maturities: ArrayLike, market: Market, paths: int
) -> pd.DataFrame:
    """The table of `Fit.option_prices`. `origin_for` gives the forecast origin for a horizon."""
    spot, rate, percent, drift, cap = market
    strikes = [_positive("A strike", strike) for strike in np.atleast_1d(strikes).tolist()]
    maturities = [whole_number("A maturity", days, 1) for days in np.atleast_1d(maturities).tolist()]
    if not strikes or not maturities:
        raise InputError("There is nothing to price. Pass at least one strike and one maturity.")
    if not isinstance(rate, numbers.Real) or not abs(rate) < 1:
        raise InputError(f"rate is the interest for one period as a fraction, such as 0.05 / 252, not {rate!r}.")
    origin = origin_for(max(maturities))
    spot, cap, unit = _positive("spot", spot), _positive("cap", cap), _unit(origin.members[0].predictor.y, percent)
    sums, variances = _totals(origin, np.array(maturities), whole_number("paths", paths, 2), drift)
    rows, ruled = {}, []
    for (column, days), strike in itertools.product(enumerate(maturities), strikes):
        moves, sd = unit * sums[:, column], unit * np.sqrt(variances[:, column])
        ceiling = np.median(moves) + cap * np.median(sd)
        final, discount = spot * np.exp(np.minimum(moves, ceiling)), np.exp(-rate * days)
        for kind, sign in (("call", 1), ("put", -1)):
            direct = discount * np.maximum(sign * (final - strike), 0.0)
            plug_in = _black_scholes(spot, strike * discount, sd, sign)
            means = (*_mean_and_error(direct), *_mean_and_error(plug_in))
            rows[days, strike, kind] = (*means, (moves > ceiling).mean(), np.median(direct), np.median(plug_in))
            if ruled_by_few(np.column_stack([direct, plug_in])).any():
                ruled.append(f"the {kind} with strike {strike:g} and maturity {days}")
    if ruled:
        warn_of_few(
            f"The price of {len(ruled)} of the {len(rows)} options, first {ruled[0]},",
            "Mind its standard error. More paths help far out of the money, and a lower cap at a long maturity.",
        )
    columns = [
        "direct",
        "direct_se",
        "black_scholes",
        "black_scholes_se",
        "capped",
        "direct_median",
        "black_scholes_median",
    ]
    index = pd.MultiIndex.from_tuples(rows, names=["maturity", "strike", "kind"])
    return pd.DataFrame(list(rows.values()), index=index, columns=columns).sort_index()


def _totals(origin: Origin, maturities: np.ndarray, paths: int, drift: bool) -> tuple[np.ndarray, np.ndarray]:
    """(path, maturity) sums of the returns, or without drift of the residuals, and of their variances."""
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


def _mean_and_error(values: np.ndarray) -> tuple[float, float]:
    return values.mean(), values.std(ddof=1) / np.sqrt(len(values))


def _positive(name: str, value: object) -> float:
    if not isinstance(value, numbers.Real) or not 0 < float(value) < np.inf:
        raise InputError(f"{name} must be a positive number, not {value!r}.")
    return float(value)


def _unit(y: pd.Series, percent: bool | None) -> float:
    if percent is None and y.std() < CLEARLY_PERCENT:
        raise InputError(
            f"Returns with a standard deviation of {y.std():.2g} may be percentages or fractions, and a price depends "
            "on which. Pass percent=True or percent=False."
        )
    return 1.0 if percent is False else 0.01
