"""Tests of whether a model leaves a pattern in the returns that it was fitted to.

The parameters were estimated from the same days, and no test allows for that. So each rejects a right model somewhat
less often than its level says.
"""

import operator
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd
from scipy.special import chdtrc, smirnov

from garchzoo.exceptions import InputError, whole_number
from garchzoo.inference.sampler import spread_over
from garchzoo.prediction import against_regressors, in_sample, next_day
from garchzoo.prediction.members import Member, weights_of
from garchzoo.prediction.predictor import Predictor
from garchzoo.runtime.arrays import Columns, padded_range

SIGNIFICANCE = 0.05
# A day's PIT is a mean over some of the draws: over as many as keep all the days near this number of values.
PIT_VALUES = 2**21
PIT_DRAWS = (32, 512)

#: What each test says when it passes, and when it fails. They are short enough for pandas to print whole.
VERDICTS = {
    "ljung_box": ("no autocorrelation is left", "try an AR or ARMA mean"),
    "ljung_box_squares": ("no clustering is left", "try more lags in the variance"),
    "arch_lm": ("no ARCH effect is left", "try more lags in the variance"),
    "sign_bias": ("no asymmetry is left", "try another kind of asymmetry"),
    "pit": ("the error law fits", "try heavier or skewed tails"),
}


class Residuals(NamedTuple):
    """For each day in the likelihood, posterior means of the `standardised` and the `raw` residual, and of the PIT."""

    standardised: np.ndarray
    raw: np.ndarray
    pit: np.ndarray


def residuals_of(members: Sequence[Member]) -> Residuals:
    """The members' residuals and PITs, averaged with their weights over the days that all of them have."""
    days = len(members[0].predictor.y) - max(member.predictor.lags for member in members)
    each = [np.array([values[-days:] for values in _residuals(member.predictor)]) for member in members]
    return Residuals(*np.tensordot(weights_of(members), each, 1))


def _residuals(predictor: Predictor) -> Residuals:
    standardised = in_sample.residuals(predictor).to_numpy()[predictor.lags :]
    return Residuals(standardised, *map(np.concatenate, zip(*pits(predictor), strict=True)))


def pits(predictor: Predictor) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The posterior means of the raw residuals and of the PITs, stretch by stretch."""
    later, longest = predictor.y.to_numpy()[predictor.lags :], 0
    most = int(np.clip(2 ** (PIT_VALUES // len(later)).bit_length() // 2, *PIT_DRAWS))
    for laws in predictor.past_laws(spread_over(predictor.count, min(predictor.count, most))):
        y, later = np.split(later, [len(jax.tree.leaves(laws)[0])])
        days = padded_range(0, longest := max(longest, len(y)), len(y))
        law = next_day.predictive(jax.tree.map(operator.itemgetter(days), laws) if len(y) < longest else laws)
        yield y - np.mean(np.asarray(laws.mean), axis=1), next_day.cdf(law, y[days])[: len(y)]


def check(members: Sequence[Member], lags: int, x: Columns) -> pd.DataFrame:
    """The table of `Fit.check`, with tests against the regressors `x`."""
    days = len(members[0].predictor.y) - max(member.predictor.lags for member in members)
    if whole_number("lags", lags, 1) > most_lags(days):
        raise InputError(f"{days} residuals are too few to test {lags} lags. Pass lags={most_lags(days)} or fewer.")
    z, u, pit = residuals_of(members)
    chi_square = {
        "ljung_box": (ljung_box(z, lags), lags),
        "ljung_box_squares": (ljung_box(z**2, lags), lags),
        "arch_lm": (arch_lm(z, lags), lags),
        "sign_bias": (sign_bias(z, u), 3),
    }
    rows = {name: (statistic, chdtrc(degrees, statistic)) for name, (statistic, degrees) in chi_square.items()}
    rows["pit"] = kolmogorov_smirnov(pit)
    verdicts = dict(VERDICTS)
    for name, test in against_regressors.tests_of(x, pit, lags).items():
        statistic, verdicts[name] = _n_r_squared(test.response, test.columns), test.verdicts
        rows[name] = statistic, chdtrc(len(test.columns), statistic)
    table = pd.DataFrame(list(rows.values()), index=list(rows), columns=["statistic", "p_value"])
    return table.assign(verdict=[_verdict(verdicts[name], p_value) for name, (_, p_value) in rows.items()])


def most_lags(days: int) -> int:
    """The most lags that leave the ARCH-LM regression twice as many days as lags."""
    return max(days // 3, 1)


def _verdict(either: tuple[str, str], p_value: float) -> str:
    if np.isnan(p_value):
        return "was not run: degenerate residuals"
    return f"passed: {either[0]}" if p_value >= SIGNIFICANCE else f"failed: {either[1]}"


def autocorrelations(values: np.ndarray, lags: int) -> np.ndarray:
    """The sample autocorrelations at lags 1 to `lags`."""
    centred = values - values.mean()
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.array([centred[lag:] @ centred[:-lag] for lag in range(1, lags + 1)]) / (centred @ centred)


def ljung_box(values: np.ndarray, lags: int) -> float:
    """Ljung and Box's (1978) Q = n (n + 2) sum_k r_k^2 / (n - k)."""
    n = len(values)
    return float(n * (n + 2) * np.sum(autocorrelations(values, lags) ** 2 / (n - np.arange(1, lags + 1))))


def arch_lm(z: np.ndarray, lags: int) -> float:
    """Engle's (1982) n R^2, from the regression of the squares on their lags."""
    return _n_r_squared(z[lags:] ** 2, [z[lags - lag : -lag] ** 2 for lag in range(1, lags + 1)])


def sign_bias(z: np.ndarray, u: np.ndarray) -> float:
    """Engle and Ng's (1993) n R^2, from the regression of z^2 on the sign, the fall and the rise of the last `u`."""
    last = u[:-1] / u.std()
    return _n_r_squared(z[1:] ** 2, [last < 0, np.minimum(last, 0), np.maximum(last, 0)])


def kolmogorov_smirnov(pit: np.ndarray) -> tuple[float, float]:
    """The largest distance of the PITs' distribution function from the uniform one, and its p-value.

    Importing `scipy.stats` takes the time of ten fits. So the usual cases are worked out here, by the methods that
    Simard and L'Ecuyer (2011) choose for them, as it does too.
    """
    n = len(pit)
    distance = float(np.abs(np.sort(pit) - (np.arange(n) + 0.5) / n).max() + 0.5 / n)
    if n <= 140 or not n * distance**1.5 > 1.4:
        from scipy.stats import kstwo

        return distance, float(kstwo.sf(distance, n))
    return distance, 2 * smirnov(n, distance) if n * distance**2 >= 2.2 else 1 - _pelz_good(n, np.sqrt(n) * distance)


def _pelz_good(n: int, z: float) -> float:
    """P(sqrt(n) D <= z), by Pelz and Good's expansion in powers of 1 / sqrt(n)."""
    s, half, whole = z**2, (np.pi * np.arange(0.5, 12)) ** 2, (np.pi * np.arange(1, 13)) ** 2
    at_halves = [
        np.full_like(half, 1 / z),
        (half - s) / (6 * z**4),
        np.polyval([1 - 2 * s, 2 * s**2 - 5 * s, 6 * s**3 + 2 * s**2], half) / (72 * z**7),
        np.polyval([5 - 30 * s, 212 * s**2 - 60 * s, 135 * s**2 - 96 * s**3, -30 * s**3 - 90 * s**4], half)
        / (6480 * z**10),
    ]
    at_wholes = [0 * whole, 0 * whole, -whole / (36 * z**3), whole * (3 * s - whole) / (216 * z**6)]
    terms = at_halves @ np.exp(-half / (2 * s)) + at_wholes @ np.exp(-whole / (2 * s))
    return float(np.sqrt(2 * np.pi) * terms @ n ** (-np.arange(4) / 2))


def _n_r_squared(response: np.ndarray, regressors: Sequence[np.ndarray]) -> float:
    design = np.column_stack([np.ones(len(response)), *regressors])
    if not (np.isfinite(design).all() and 0 < response.var() < np.inf):
        return np.nan
    explained = design @ np.linalg.lstsq(design, response)[0]
    return float(len(response) * explained.var() / response.var())
