"""Markov-switching GJR in plain NumPy, with the likelihood as a sum over every path of regimes."""

import itertools

import numpy as np
from scipy import stats


def variances(params, regimes, u, first):
    """(..., day, regime), with a row for the day after the residuals `u` too. Parameters may be arrays."""
    omega, alpha, gamma, beta = (
        np.stack(np.broadcast_arrays(*(params.get(f"{name}{k + 1}", 0.0) for k in range(regimes))), -1)
        for name in ("omega", "alpha", "gamma", "beta")
    )
    h = [first + 0 * omega]
    for today in u:
        h.append(omega + (alpha + gamma * (today < 0)) * today**2 + beta * h[-1])
    return np.stack(h, -2)


def laws(params, regimes, h):
    if "nu1" not in params:
        return stats.norm(scale=np.sqrt(h))
    nu = np.array([params[f"nu{k + 1}"] for k in range(regimes)])
    return stats.t(nu, scale=np.sqrt(h * (nu - 2) / nu))


def long_run(matrix):
    return np.linalg.matrix_power(matrix, 4096)[..., 0, :]


def path_densities(matrix, densities, seen=None):
    """Every path, and its joint density with the first `seen` days, from (..., day, regime) `densities`."""
    days, regimes = densities.shape[-2:]
    paths = np.array(list(itertools.product(range(regimes), repeat=days)))
    joint = long_run(matrix)[..., paths[:, 0]]
    for day in range(days):
        joint = joint * (matrix[..., paths[:, day - 1], paths[:, day]] if day else 1)
        joint = joint * (densities[..., day, paths[:, day]] if seen is None or day < seen else 1)
    return paths, joint


def two_regime_matrix(params):
    p, q = np.asarray(params["p11"]), np.asarray(params["p22"])
    return np.stack([np.stack([p, 1 - p], -1), np.stack([1 - q, q], -1)], -2)


def futures(rng, params, h, probabilities, days):
    """(day, path) residuals of two normal regimes, from the (path, regime) variances `h`, by drawing the chain."""
    is_wild, found = rng.random(len(h)) < probabilities[1], []
    omega, alpha, beta = (np.array([params[f"{name}1"], params[f"{name}2"]]) for name in ("omega", "alpha", "beta"))
    for _ in range(days):
        found.append(np.sqrt(np.where(is_wild, h[:, 1], h[:, 0])) * rng.normal(size=len(h)))
        h = omega + alpha * found[-1][:, None] ** 2 + beta * h
        is_wild = rng.random(len(h)) < np.where(is_wild, params["p22"], 1 - params["p11"])
    return np.array(found)
