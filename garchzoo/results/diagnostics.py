"""The papers' convergence diagnostics, for a dict of (chain, draw) arrays such as `fit.draws`."""

import numbers
from collections.abc import Mapping

import numpy as np
import pandas as pd

from garchzoo.exceptions import InputError, whole_number
from samplers import classical
from samplers.diagnostics import mcse


def table(draws: Mapping[str, np.ndarray], epsilon: float = 0.05) -> pd.DataFrame:
    """Return a table with a row for each parameter in `draws`.

    Columns:
        geweke: Geweke's statistic in the chain where it is furthest from zero.
        two_tau: The autocorrelation time 2 tau, or inefficiency factor.
        nse: The numerical standard error of the mean of all the draws.
        k_epsilon: The draws after which every chain's running mean stays within `epsilon` sds of its final mean.

    Examples:
        >>> table({"x": np.random.default_rng(0).normal(size=(2, 1000))}).columns.tolist()
        ['geweke', 'two_tau', 'nse', 'k_epsilon']
    """
    if not isinstance(epsilon, numbers.Real) or not epsilon > 0:
        raise InputError(f"epsilon must be a positive share of a standard deviation, such as 0.05, not {epsilon!r}.")
    rows = {}
    for name, values in _checked(draws).items():
        scores = classical.geweke(values)
        rows[name] = {
            "geweke": scores[np.argmax(np.abs(scores))],
            "two_tau": classical.inefficiency(values),
            "nse": mcse(values) if np.ptp(values) > 0 else np.nan,
            "k_epsilon": classical.settling_time(values, epsilon).max(),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def cumsum_paths(draws: Mapping[str, np.ndarray], chain: int = 0) -> pd.DataFrame:
    """Return the running means of one `chain` of `draws`, less its final means, in standard deviations.

    The table has a column for each parameter, and a row after 50, 100, ... draws.

    Examples:
        >>> cumsum_paths({"x": np.random.default_rng(0).normal(size=(2, 150))}).index.tolist()
        [50, 100, 150]
    """
    chain = whole_number("chain", chain, 0)
    columns = {}
    for name, values in _checked(draws).items():
        if chain >= len(values):
            raise InputError(f"There is no chain {chain}. Choose one from 0 to {len(values) - 1}.")
        t, (path,) = classical.cumsum(values[[chain]])
        columns[name] = pd.Series(path, pd.Index(t, name="draws"))
    return pd.DataFrame(columns)


def _checked(draws: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    arrays = {name: np.asarray(values, float) for name, values in draws.items()} if isinstance(draws, Mapping) else {}
    if isinstance(draws, Mapping) and not draws:
        raise InputError("There are no draws to check, as when every parameter is fixed. Leave some parameter free.")
    if not arrays or any(values.ndim != 2 or not values.size for values in arrays.values()):
        raise InputError("draws must be a dict of arrays with the shape (chain, draw), such as fit.draws.")
    return arrays
