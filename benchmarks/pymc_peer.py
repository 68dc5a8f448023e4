"""The benchmark's posteriors in PyMC, compiled by Numba and sampled by nutpie with its low-rank mass matrix."""

from collections.abc import Callable
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import pytensor
import pytensor.tensor as pt

from garchzoo.runtime import CORES

WARMUP = 500


def _variances(first: Any, pushes: Any, beta: Any) -> Any:
    first = pt.as_tensor(first, dtype="float64")
    later, _ = pytensor.scan(lambda push, h, beta: push + beta * h, pushes[:-1], first, beta)
    return pt.concatenate([first[None], later])


def _student(u: Any, h: Any, nu: Any) -> None:
    constant = pt.gammaln((nu + 1) / 2) - pt.gammaln(nu / 2) - pt.log(nu - 2) / 2
    pm.Potential("y", u.shape[0] * constant - (pt.log(h) + (nu + 1) * pt.log1p(u**2 / (h * (nu - 2)))).sum() / 2)


def _ardia_hoogerheide(y: np.ndarray) -> None:
    omega, alpha = (pm.HalfNormal(name, 1000**0.5, initval=0.1) for name in ("omega", "alpha"))
    beta = pm.Uniform("beta", 0.0, 1.0)
    _student(y, _variances(omega, omega + alpha * y**2, beta), 2 + pm.Exponential("nu", 0.01, initval=5.0))


def _ausin_galeano(y: np.ndarray) -> None:
    y, reach = y / y.std(), 4 / len(y) ** 0.5
    u, omega = y - pm.Uniform("mu", y.mean() - reach, y.mean() + reach), pm.Uniform("omega", 0.0, 1.0)
    weights, rho, lam = pm.Dirichlet("weights", np.ones(3)), pm.Uniform("rho", 0.5, 1.0), pm.Uniform("lam", 1e-4, 1.0)
    narrow = _variances(1.0, omega + weights[0] * u**2, weights[1]) / (rho + (1 - rho) / lam)
    parts = pt.log(rho) - u**2 / narrow / 2, pt.log((1 - rho) * pt.sqrt(lam)) - lam * u**2 / narrow / 2
    pm.Potential("y", (pt.logaddexp(*parts) - pt.log(narrow) / 2).sum())


def _gjr_t(y: np.ndarray) -> None:
    u, omega = y - pm.Normal("mu", y.mean(), y.std()), pm.Exponential("omega", 1 / y.var(), initval=0.05)
    weights, nu = pm.Dirichlet("weights", np.ones(4)), 2 + pm.Exponential("nu", 0.1)
    alpha, gamma = 2 * weights[0], 2 * (weights[1] - weights[0])
    pm.Potential("priors", pt.log(nu) - 2 * gamma**2)
    _student(u, _variances(y.var(), omega + (alpha + gamma * (u < 0)) * u**2, weights[2]), nu)


MODELS = {"ardia-hoogerheide": _ardia_hoogerheide, "ausin-galeano": _ausin_galeano, "gjr-t": _gjr_t}


def nutpie_nuts(model: str, y: np.ndarray, draws: int) -> Callable[[int], np.ndarray]:
    with pm.Model() as written:
        MODELS[model](y)
    compiled = nutpie.compile_pymc_model(written)
    options = {"draws": draws, "tune": WARMUP, "chains": CORES, "low_rank_modified_mass_matrix": True}

    def sample(seed: int) -> np.ndarray:
        posterior = nutpie.sample(compiled, seed=seed, progress_bar=False, **options).posterior
        return np.dstack([posterior[variable.name].to_numpy() for variable in written.free_RVs])

    return sample
