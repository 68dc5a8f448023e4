"""The reference posteriors, their series, and the comparison with them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import garchzoo as gz
from samplers.diagnostics import mcse

FOLDER = Path(__file__).parent / "reference"
SHARED = Path(__file__).parents[2] / "shared"
POSTERIORS = json.loads((FOLDER / "posteriors.json").read_text())


def row_id(row):
    return f"{row['preset']}/{row['series']}"


def series(name):
    """A series by its name in the reference files."""
    if name.startswith("sim-"):
        return pd.read_csv(FOLDER / f"{name}.csv", converters={"y": float}).iloc[:, -1]
    if name == "smi-weekly":
        first = np.log(1688.5 / 1678.1)  # the return that `smi` drops
        return pd.Series(100 * np.diff(np.cumsum(np.r_[0.0, first, gz.datasets.load("smi")])[::5]))
    stem, _, length = name.rstrip("]").partition("[:")
    return gz.datasets.load(stem).iloc[: int(length) if length else None]


def capped_error(values, least_ess, sd=None):
    """The Monte Carlo error of a mean, but no more than `least_ess` independent draws would give.

    A broken sampler often mixes badly, and without the cap it would widen its own tolerance until it passed.
    Choose `least_ess` well below the ESS that the right sampler gets, and pass the true `sd` if it is known.
    """
    values = np.atleast_2d(np.asarray(values, float))
    return min(mcse(values), (values.std() if sd is None else sd) / np.sqrt(least_ess))


def assert_matches(draws, reference, errors=4.5, least_ess=400):
    """The mean and sd of (chain, draw) arrays lie within some Monte Carlo errors of a reference's.

    `reference` maps names to "mean", "sd" and "mcse". Its own error on the sd is taken to scale as ours does.
    Every error is capped at the reference's sd / sqrt(least_ess).
    """
    for name, values in draws.items():
        if name not in reference:
            continue
        expected = reference[name]
        error, cap = capped_error(values, least_ess, expected["sd"]), expected["sd"] / np.sqrt(least_ess)
        both = np.hypot(1, min(expected["mcse"], cap) / error)
        assert abs(values.mean() - expected["mean"]) < errors * both * error, f"the mean of {name}"
        sd_error = min(mcse((values - values.mean()) ** 2) / (2 * values.std()), cap)
        assert abs(values.std() - expected["sd"]) < errors * both * sd_error, f"the sd of {name}"


def zoo_series(name):
    """A table of other people's data, or the shipped series of that name."""
    return gz.datasets.load(name).to_frame() if name == "dem2gbp" else pd.read_csv(SHARED / "zoo" / f"{name}.csv")


def zoo_values():
    """Other packages' figures for further models."""
    return json.loads((SHARED / "zoo" / "values.json").read_text())
