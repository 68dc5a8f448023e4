"""Simulate a series from given parameters."""

import dataclasses
import functools
from typing import Any

import jax
import numpy as np
import pandas as pd

from garchzoo.data.regressors import as_regressors
from garchzoo.exceptions import InputError
from garchzoo.models.data import Data, lay_out
from garchzoo.models.dynamics import Dynamics
from garchzoo.models.parts import Array, Params, Scale
from garchzoo.models.regressors import check_signs
from garchzoo.runtime import Keys


def simulate(dynamics: Dynamics, params: Params, n: int, h1: float | None, seed: int, regressors: Any) -> pd.DataFrame:
    """The first returns, on which a mean with lags conditions, are at the unconditional mean and left out."""
    index = regressors.index if isinstance(regressors, pd.DataFrame | pd.Series) else pd.RangeIndex(n)
    if len(index) != n:
        raise InputError(f"The regressors have {len(index)} rows. Give one for each of the {n} days.")
    table = as_regressors(regressors, dynamics.regressors, index)
    check_signs(dynamics, table)
    if not dynamics.mean.admits(params):
        raise InputError(f"The mean {dynamics.mean!r} is not stationary and invertible at these values. Choose others.")
    if h1 is None and dynamics.start != "omega":
        if not dynamics.variance.persistence(params, dynamics.errors) < 1:
            raise InputError(
                "Persistence is 1 or more, so the variance has no level to start from. "
                "Give the model a first variance: model.replace(start=1.0)."
            )
        dynamics = dataclasses.replace(dynamics, start="unconditional")
    x = {name: table[name].to_numpy() for name in table}
    data = lay_out(np.zeros(n), x, 0, h1 or 1.0, Scale(0.0, 1.0, {}, {}))
    data = data._replace(first=np.full(dynamics.mean.lags, dynamics.mean.level(params)))
    y, variance = (np.asarray(path)[:n] for path in draw_series(dynamics, params, data, Keys(seed, "simulate")()))
    if not np.isfinite(y).all() or (n > 1 and np.ptp(y) == 0):
        raise InputError(
            "The simulated series overflows or never moves. Lower the persistence, or move a parameter that is on "
            "the edge of its range inside it."
        )
    return pd.DataFrame({"returns": y, "variance": variance}, index=index)


@functools.partial(jax.jit, static_argnums=0)
def draw_series(dynamics: Dynamics, params: Params, data: Data, key: Array) -> tuple[Array, Array]:
    """New returns in place of those in `data`, padding included, and their conditional variances."""
    shocks = dynamics.errors.sample(params, key, data.days.y.shape)
    mean, h, u = dynamics.simulate(params, dynamics.begin(params, data), data.days, shocks)
    return mean + u, h * dynamics.errors.variance(params)
