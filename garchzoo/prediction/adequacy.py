"""Tests of whether a model leaves a pattern in the returns that it was fitted to.

The parameters were estimated from the same days, and no test allows for that. So each rejects a right model somewhat
less often than its level says.
"""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np
import pandas as pd
from scipy.special import chdtrc

from garchzoo.exceptions import InputError, whole_number
from garchzoo.inference.sampler import spread_over
from garchzoo.prediction import in_sample
from garchzoo.prediction.members import Member, weights_of
from garchzoo.prediction.predictor import Predictor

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
    later = predictor.y.to_numpy()[predictor.lags :]
    rows = spread_over(predictor.count, min(predictor.count, int(np.clip(PIT_VALUES // len(later), *PIT_DRAWS))))
    raw, pit = [], []
    for laws in predictor.past_laws(rows):
        y, later = np.split(later, [len(jax.tree.leaves(laws)[0])])
        raw.append(y - np.mean(np.asarray(laws.mean), axis=1))
        pit.append(laws.cdf(np.repeat(y[:, None], len(rows), axis=1)).mean(1))
    standardised = in_sample.residuals(predictor).to_numpy()[predictor.lags :]
    return Residuals(standardised, np.concatenate(raw), np.concatenate(pit))


def check(members: Sequence[Member], lags: int) -> pd.DataFrame:
    """The table of `Fit.check`."""
    from scipy.stats import kstest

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
    rows["pit"] = tuple(kstest(pit, "uniform"))
    table = pd.DataFrame(list(rows.values()), index=list(rows), columns=["statistic", "p_value"])
    return table.assign(verdict=[_verdict(name, p_value) for name, (_, p_value) in rows.items()])


def most_lags(days: int) -> int:
    """The most lags that leave the ARCH-LM regression twice as many days as lags."""
    return max(days // 3, 1)


def _verdict(name: str, p_value: float) -> str:
    if np.isnan(p_value):
        return "was not run: degenerate residuals"
    return f"passed: {VERDICTS[name][0]}" if p_value >= SIGNIFICANCE else f"failed: {VERDICTS[name][1]}"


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


def _n_r_squared(response: np.ndarray, regressors: Sequence[np.ndarray]) -> float:
    design = np.column_stack([np.ones(len(response)), *regressors])
    if not (np.isfinite(design).all() and 0 < response.var() < np.inf):
        return np.nan
    explained = design @ np.linalg.lstsq(design, response)[0]
    return float(len(response) * explained.var() / response.var())
