"""Forecasts of the variance and of returns."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchzoo.data.returns import as_series
from garchzoo.exceptions import InputError, whole_number
from garchzoo.inference.sampler import spread_over
from garchzoo.models.simulation import Simulated
from garchzoo.prediction import next_day
from garchzoo.prediction.bands import DOMINATED, band, dominated_by_extremes, warn_of_extremes, with_finite_variance
from garchzoo.prediction.members import Member, weights_of
from garchzoo.prediction.origin import Origin
from garchzoo.runtime import parallel_map

KEPT_VALUES = 20_000_000


class Paths(NamedTuple):
    """Simulated `returns` and their conditional `variance`, each an array of (path, day)."""

    returns: np.ndarray
    variance: np.ndarray


class _Moments(NamedTuple):
    """For each day, the mean conditional variance, whether a few draws rule it, and the return's moments."""

    variance: np.ndarray
    ruled: np.ndarray
    return_mean: np.ndarray
    return_variance: np.ndarray


def _futures(origin: Origin, paths: int | None) -> tuple[list[np.ndarray], list[np.ndarray], _Moments]:
    """By member, the (path, day) returns and variances, and the moments.

    Those are exact where a model offers that, and are otherwise over the paths.
    """
    count = min(100_000, KEPT_VALUES // origin.horizon) if paths is None else paths
    returns, variances, moments = [], [], []
    for member, share in zip(origin.members, origin.shares(count), strict=True):
        # A member too light for a path of its own still counts in the means.
        chunks = origin.simulate_member(member, max(share, 1))
        simulated = Simulated(*map(np.concatenate, zip(*chunks, strict=True)))
        returns.append(simulated.returns[:share])
        variances.append(simulated.variance[:share])
        moments.append(_moments(member, origin, simulated))
    return returns, variances, _Moments(*map(np.array, zip(*moments, strict=True)))


def _ruled_days(each: _Moments, weights: np.ndarray) -> np.ndarray:
    """The days on which a few draws rule a member's mean variance, and that member rules the mixture's."""
    return (each.ruled & ~(weights[:, None] * each.variance < weights @ each.variance / 2)).any(0)


def forecast(origin: Origin, interval: float, paths: int | None, periods_per_year: float) -> pd.DataFrame:
    """The table of `Fit.forecast`."""
    horizon, weights, (returns, variances, each) = origin.horizon, weights_of(origin.members), _futures(origin, paths)
    bands = parallel_map(lambda own: band(np.concatenate(own), interval), [variances, returns])
    (lower, median, upper), (return_lower, _, return_upper) = bands
    first_law, tail = origin.next_law(), (1 - interval) / 2
    return_lower[0], return_upper[0] = (next_day.quantile(first_law, level)[0] for level in (tail, 1 - tail))
    variance, mean, ruled = weights @ each.variance, weights @ each.return_mean, _ruled_days(each, weights)
    if ruled.any():
        warn_of_extremes(
            f"The mean variance on {ruled.sum():,} of the {horizon:,} days, first on day {ruled.argmax() + 1},",
            'So are "volatility" and "return_sd" there. Use the "median" column and the intervals.',
        )
    table = {
        "variance": variance,
        "lower": lower,
        "upper": upper,
        "volatility": np.sqrt(variance),
        "return_mean": mean,
        "return_sd": np.sqrt(weights @ (each.return_variance + np.square(each.return_mean - mean))),
        "return_lower": return_lower,
        "return_upper": return_upper,
        "median": median,
        "annualised": np.sqrt(periods_per_year * variance),
    }
    result = pd.DataFrame(table, index=pd.RangeIndex(1, horizon + 1, name="day"))
    result.attrs = {"unit": origin.later.whole.unit, "periods_per_year": periods_per_year, DOMINATED: bool(ruled.any())}
    return result


def expiries(days: ArrayLike) -> list[int]:
    """The checked numbers of days."""
    found = [whole_number("Each of days", each, 1) for each in np.atleast_1d(np.asarray(days, object)).tolist()]
    if not found:
        raise InputError("There is no expiry. Pass the trading days up to each, as in term_structure([5, 21, 63]).")
    return found


def term_structure(
    origin: Origin, days: list[int], interval: float, paths: int | None, periods_per_year: float
) -> pd.DataFrame:
    """The table of `Fit.term_structure`."""
    weights, (_, variances, each), counts = weights_of(origin.members), _futures(origin, paths), np.array(days)

    def annualised(by_day: np.ndarray) -> np.ndarray:
        return np.sqrt(periods_per_year * by_day.cumsum(-1)[..., counts - 1] / counts)

    if (ruled := _ruled_days(each, weights)).any():
        warn_of_extremes(f"The mean variance from day {ruled.argmax() + 1} on", 'Use the "median" column there.')
    lower, median, upper = band(np.concatenate([*map(annualised, variances)]), interval)
    columns = {"annualised": annualised(weights @ each.variance), "lower": lower, "upper": upper, "median": median}
    table = pd.DataFrame(columns, pd.Index(days, name="days"))
    table.attrs = {"unit": origin.later.whole.unit, "periods_per_year": periods_per_year}
    return table


def _moments(member: Member, origin: Origin, simulated: Simulated[np.ndarray]) -> _Moments:
    predictor, x = member.predictor, member.own(origin.x)
    variances = predictor.expected_variances(origin.horizon, x)
    if variances is None:
        variances = simulated.variance
    finite = with_finite_variance(variances[:, 0])
    rows, kept = spread_over(predictor.count, len(variances))[finite], variances[finite]
    if (expected_returns := predictor.expected_returns(origin.horizon, x)) is None:
        means, from_shocks = simulated.mean, kept.mean(0)
    else:
        means, from_shocks = expected_returns[0], _return_variance(kept, expected_returns[1], rows)
    moments = _Moments(kept.mean(0), dominated_by_extremes(kept), means.mean(0), means.var(0) + from_shocks)
    if variances is simulated.variance:  # the first day needs no simulation
        laws = member.next_day(origin.x)
        first, centres = next_day.variance(laws), np.asarray(laws.mean)
        moments.variance[0], moments.return_mean[0] = first[np.isfinite(first)].mean(), centres.mean()
        moments.return_variance[0] = moments.variance[0] + centres.var()
    return moments


def _return_variance(variances: np.ndarray, effects: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The posterior mean of sum_j effect_j^2 variance_(t-j), the first term of Ausin and Galeano's (21)."""
    horizon = variances.shape[1]
    total = np.zeros(horizon)
    for lag in np.flatnonzero(np.abs(effects).max(0) > 1e-5):
        total[lag:] += np.square(effects[rows, lag]) @ variances[:, : horizon - lag]
    return total / len(rows)


def simulate(origin: Origin, count: int) -> Paths:
    """`count` futures from the posterior predictive law. Several members' paths come in a random order."""
    paths = Paths(*map(np.concatenate, zip(*(chunk[:2] for chunk in origin.simulate(count)), strict=True)))
    if len(origin.members) == 1:
        return paths
    order = np.random.default_rng(origin.keys()).permutation(count)
    return Paths(paths.returns[order], paths.variance[order])


def predictive_density(origin: Origin, at: ArrayLike | None) -> pd.Series:
    """The next return's density at the points `at`, or on a grid over its central 99.9%."""
    law = origin.next_law()
    if at is None:
        points = np.linspace(next_day.quantile(law, 0.0005)[0], next_day.quantile(law, 0.9995)[0], 401)
    elif not len(points := as_series(np.atleast_1d(at)).to_numpy()):
        raise InputError("There are no points to evaluate the density at. Pass some as at=, or leave it out.")
    density = np.exp([next_day.log_density(law, point[None])[0] for point in points])
    return pd.Series(density, index=pd.Index(points, name="return"), name="density")
