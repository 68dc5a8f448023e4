"""AR(1)-GJR-t and EGARCH-normal in plain NumPy, written apart from the package, over arrays of parameters."""

import numpy as np


def gjr_step(p, h, u):
    return p["omega"] + (p["alpha"] + p.get("gamma", 0) * (u < 0)) * u**2 + p["beta"] * h


def egarch_step(p, h, u):
    z = u / np.sqrt(h)
    return np.exp(p["omega"] + p["alpha"] * (np.abs(z) - np.sqrt(2 / np.pi)) + p["gamma"] * z + p["beta"] * np.log(h))


def variances(step, p, y):
    """h for each day in the likelihood and the day after, as (day, draw)."""
    y = np.asarray(y)
    h = [np.full_like(p["omega"], y.var(), dtype=float)]
    for t in range("phi" in p, len(y)):
        h.append(step(p, h[-1], y[t] - p["mu"] - p.get("phi", 0) * y[t - 1]))
    return np.array(h)


def futures(step, p, y, horizon, repeats, seed=0):
    """Returns and variances as (day, path), with `repeats` paths for each draw."""
    generator = np.random.default_rng(seed)
    h, last = np.tile(variances(step, p, y)[-1], repeats), np.asarray(y)[-1]
    p = {name: np.tile(values, repeats) for name, values in p.items()}
    returns, hs = [], []
    for _ in range(horizon):
        z = generator.standard_t(p["nu"]) * np.sqrt(1 - 2 / p["nu"]) if "nu" in p else generator.normal(size=len(h))
        last = p["mu"] + p.get("phi", 0) * last + np.sqrt(h) * z
        returns.append(last)
        hs.append(h)
        h = step(p, h, np.sqrt(h) * z)
    return np.array(returns), np.array(hs)
