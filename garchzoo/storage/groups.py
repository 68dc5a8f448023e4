"""A fit as xarray Datasets, in ArviZ's layout."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from garchzoo.inference.sample import Sample

if TYPE_CHECKING:
    import xarray


def variable_name(name: str) -> str:
    """A name that xarray and netCDF accept. A regressor's may hold a slash, which is written as in a URL."""
    return re.sub(r"[/%\x00-\x1f]", lambda match: f"%{ord(match[0]):02X}", name)


def by_draw(arrays: Mapping[str, np.ndarray], shape: tuple[int, ...]) -> "xarray.Dataset":
    """An xarray Dataset of (chain, draw, ...) arrays."""
    import xarray

    variables = {
        variable_name(name): (("chain", "draw", *(f"{name}_{axis}" for axis in range(values.ndim - 2))), values)
        for name, values in arrays.items()
    }
    return xarray.Dataset(variables, {"chain": np.arange(shape[0]), "draw": np.arange(shape[1])})


def groups(fit: Sample) -> dict[str, "xarray.Dataset"]:
    """Datasets by ArviZ's group names. Days are numbered from 0."""
    import xarray

    found = {
        "posterior": by_draw(fit.draws, fit.chains.shape),
        "observed_data": xarray.Dataset({"y": ("time", fit.y.to_numpy())}, {"time": np.arange(len(fit.y))}),
    }
    if fit.stats:
        found["sample_stats"] = by_draw(fit.stats, fit.chains.shape)
    if fit.regressors is not None:
        found["constant_data"] = xarray.Dataset({"regressors": (("time", "regressor"), fit.regressors.to_numpy())})
    return found
