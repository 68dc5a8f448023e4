"""DCC in plain NumPy and SciPy, one day at a time."""

import numpy as np
import pandas as pd
from scipy import stats

GARCH = {"mu": 0.05, "omega": 0.04, "alpha": 0.08, "beta": 0.88}


def unit_t(nu):
    """The t law with a variance of 1, or the normal law if `nu` is None."""
    return stats.norm() if nu is None else stats.t(nu, scale=np.sqrt((nu - 2) / nu))


def converted(values, source, target):
    """The quantiles under `target` of the probabilities under `source`, two symmetric laws."""
    return -np.sign(values) * target.ppf(source.cdf(-np.abs(values)))


def equicorrelated(assets, rho):
    return rho + (1 - rho) * np.eye(assets)


def scaled(q):
    sds = np.sqrt(np.einsum("...ii->...i", q))
    return q / sds[..., None] / sds[..., None, :]


def shrunk(matrix, share):
    sds, off = np.sqrt(np.diag(matrix)), ~np.eye(len(matrix), dtype=bool)
    return (1 - share) * matrix + share * np.outer(sds, sds) * equicorrelated(len(matrix), scaled(matrix)[off].mean())


def outer(x):
    return x[..., :, None] * x[..., None, :]


def correlations(x, p, shrinkage=0.0):
    """R on each day of the shocks `x`, and on the next."""
    a, b, g, falls = p.get("a", 0), p.get("b", 0), p.get("g", 0), np.minimum(x, 0)
    target, of_falls = shrunk(np.cov(x.T), shrinkage), shrunk(outer(falls).mean(0), shrinkage)
    by_day = [target]
    for today, fall in zip(x, falls, strict=True):
        by_day.append((1 - a - b) * target + a * outer(today) + g * (outer(fall) - of_falls) + b * by_day[-1])
    return scaled(np.array(by_day))


def joint_log_density(x, r, nu):
    if nu is None:
        return stats.multivariate_normal(cov=r).logpdf(x)
    return stats.multivariate_t(shape=r * (nu - 2) / nu, df=nu).logpdf(x)


def copula_log_density(x, r, nu):
    return joint_log_density(x, r, nu) - unit_t(nu).logpdf(x).sum()


def shocks(rng, p, intercept, q, days, paths=1):
    """(path, day, asset) shocks from Q_1 = `q`, with a Cholesky factor for every path and day."""
    q, found = np.broadcast_to(q, (paths, *q.shape)), []
    for _ in range(days):
        x = (np.linalg.cholesky(scaled(q)) @ rng.standard_normal((*q.shape[:2], 1)))[..., 0]
        if "nu" in p:
            x *= np.sqrt((p["nu"] - 2) / rng.chisquare(p["nu"], (paths, 1)))
        q = intercept + p["a"] * outer(x) + p.get("g", 0) * outer(np.minimum(x, 0)) + p["b"] * q
        found.append(x)
    return np.stack(found, axis=1)


def scores(rng, p, target, days):
    """(day, asset) normal scores of a symmetric DCC."""
    x = shocks(rng, p, (1 - p["a"] - p["b"]) * target, target, days)[0]
    return converted(x, unit_t(p.get("nu")), stats.norm())


def returns(rng, p, target, days, tails=None):
    """A dated table of GARCH(1,1) returns under a DCC copula. `tails` holds each margin's nu."""
    laws = [unit_t(nu) for nu in tails or [None] * len(target)]
    z = np.column_stack(
        [converted(s, stats.norm(), law) for s, law in zip(scores(rng, p, target, days).T, laws, strict=True)]
    )
    h, u = np.ones(len(target)), np.empty_like(z)
    for day in range(days):
        u[day] = np.sqrt(h) * z[day]
        h = GARCH["omega"] + GARCH["alpha"] * u[day] ** 2 + GARCH["beta"] * h
    names = [chr(65 + number % 26) * 3 + str(number // 26 or "") for number in range(len(target))]
    return pd.DataFrame(GARCH["mu"] + u, pd.bdate_range("2015-01-01", periods=days), names)


def variances(y, p, h1):
    """GARCH(1,1) variances on each day of `y` and on the next. A NaN leaves the variance as it is."""
    h = [h1]
    for value in y:
        h.append(h[-1] if np.isnan(value) else p["omega"] + p["alpha"] * (value - p["mu"]) ** 2 + p["beta"] * h[-1])
    return np.array(h)
