"""The reference series, and plain twins for the tests of nonparametric mixtures."""

import functools
import json

import numpy as np

import garchzoo as gz
from tests.references import FOLDER, capped_error

REFERENCE = json.loads((FOLDER / "mixtures.json").read_text())
Y = np.array(REFERENCE["y"])
CASES = {case["preset"]: case for case in REFERENCE["cases"]}


@functools.cache
def reference_fit(preset, sampler="restaurant"):
    return gz.fit(Y, preset, sampler, chains=2, draws=1000, progress=False)


def partitions(n):
    """Every partition of n items, as labels numbered by first appearance."""
    found = [()]
    for _ in range(n):
        found = [(*labels, label) for labels in found for label in range(max(labels, default=-1) + 2)]
    return np.array(found)


def plain_variances(y, path):
    """(2.2), from the (..., day, 3) atoms of each day."""
    variances, h, square = [], 0.0, 0.0
    for day, value in enumerate(y):
        omega, alpha, beta = np.moveaxis(path[..., day, :], -1, 0)
        h, square = omega + alpha * square + beta * h, value**2
        variances.append(h)
    return np.stack(variances, axis=-1)


def plain_log_densities(y, path):
    h = plain_variances(y, path)
    return -0.5 * (np.log(2 * np.pi * h) + y**2 / h)


def assert_mean(values, expected, label=""):
    """The mean of a chain, or of (chain, draw) values, is within its Monte Carlo error of an exact value."""
    values = np.atleast_2d(values).astype(float)
    error = capped_error(values, least_ess=values.size / 200)
    assert abs(values.mean() - expected) < 4.5 * error, f"{label}: {values.mean()} against {expected}"


def assert_law(counts, law):
    """Chains of whole numbers follow `law`, in their mean and in every probability that is not small."""
    assert_mean(counts, law @ np.arange(len(law)), "the mean")
    for count in np.flatnonzero(law > 0.03):
        assert_mean(counts == count, law[count], f"the probability of {count}")
