"""Simulate a series from a mixture, and check that it can be stationary."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from garchzoo.exceptions import InputError
from garchzoo.nonparametric.atoms import NAMES, BaseMeasure, next_variance
from garchzoo.nonparametric.urn import choose
from samplers.gibbs_priors import GibbsPrior

STATIONARITY_DRAWS = 65_536

#: A discrete mixing measure: "omega", "alpha", "beta" and "weight", with one value for each atom.
MixingMeasure: TypeAlias = Mapping[str, ArrayLike] | pd.DataFrame


class Stationarity(NamedTuple):
    """The result of checking condition (2.8) for strict stationarity.

    Attributes:
        holds: Whether the exponent is negative by at least three standard errors.
        exponent: The estimate of E log(alpha z^2 + beta). The series is strictly stationary if this is negative.
        se: Its Monte Carlo standard error.
        persistence: The mean of alpha + beta. If it is below 1, the variance is finite too.
    """

    holds: bool
    exponent: float
    se: float
    persistence: float


def stationarity(base: BaseMeasure) -> Stationarity:
    generator = np.random.default_rng(0)
    _, alpha, beta = base.sample(generator, STATIONARITY_DRAWS).T
    logs = np.log(alpha * generator.standard_normal(len(alpha)) ** 2 + beta)
    exponent, se = float(logs.mean()), float(logs.std() / np.sqrt(len(logs)))
    return Stationarity(exponent + 3 * se < 0, exponent, se, float(np.mean(alpha + beta)))


def draw_labels(process: GibbsPrior, n: int, generator: np.random.Generator) -> np.ndarray:
    """Draw a partition of n days from the prior, with the clusters numbered in order of appearance."""
    labels, counts, clusters = np.zeros(n, int), np.zeros(n + 1, int), 0
    for day in range(n):
        labels[day] = choose(np.append(*process.urn(counts[:clusters]))[None], generator)[0]
        counts[labels[day]] += 1
        clusters = max(clusters, labels[day] + 1)
    return labels


def as_measure(params: MixingMeasure) -> tuple[np.ndarray, np.ndarray]:
    """Check a user's mixing measure, and return its atoms and weights."""
    wanted = (*NAMES, "weight")
    if not isinstance(params, Mapping | pd.DataFrame) or set(params) != set(wanted):
        raise InputError(f"params must be None, or map each of {wanted} to a list with one value for each atom.")
    try:
        table = np.column_stack([np.asarray(params[name], float).ravel() for name in wanted])
    except (TypeError, ValueError) as error:
        raise InputError(f"Each of {wanted} must be a list of numbers, all of the same length.") from error
    if not (np.isfinite(table).all() and (table >= 0).all() and (table[:, 0] > 0).all()):
        raise InputError("omega must be positive, and alpha, beta and weight finite and not negative.")
    if not np.isclose(table[:, 3].sum(), 1):
        raise InputError(f"The weights sum to {table[:, 3].sum():g}. Make them sum to 1.")
    return table[:, :3], table[:, 3] / table[:, 3].sum()


def draw_series(labels: np.ndarray, atoms: np.ndarray, generator: np.random.Generator) -> pd.DataFrame:
    """Simulate returns, given each day's cluster and each cluster's atom."""
    path, shocks = atoms[labels], generator.standard_normal(len(labels))
    variance, h, square = np.empty(len(labels)), 0.0, 0.0
    with np.errstate(over="ignore", invalid="ignore"):
        for day, atom in enumerate(path):
            variance[day] = h = next_variance(atom, square, h)
            square = h * shocks[day] ** 2
    if not np.isfinite(h):
        raise InputError("The variance overflowed, as these atoms are explosive. Lower alpha or beta.")
    columns = {"returns": np.sqrt(variance) * shocks, "variance": variance, "cluster": labels}
    return pd.DataFrame(columns | dict(zip(NAMES, path.T, strict=True)))
