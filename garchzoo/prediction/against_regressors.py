"""Tests of whether a regressor says something about the returns that the model has missed.

They use the normal scores of the PITs, whose squares have light tails even where a dummy marks only a few days.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

LEAST_PIT = 1e-9


class RegressorTest(NamedTuple):
    """A regression of the `response` on the `columns`, and its `verdicts` if it passes and if it fails."""

    response: np.ndarray
    columns: list[np.ndarray]
    verdicts: tuple[str, str]


def tests_of(x: Mapping[str, np.ndarray], pit: np.ndarray, lags: int) -> dict[str, RegressorTest]:
    """Two tests for each column of `x`, which ends on the last day of the `pit`.

    That of the variance takes the column's mean over the `lags` days before too, which shows an effect that the model
    has smeared over the days after an event.
    """
    scores, tests = ndtri(pit.clip(LEAST_PIT, 1 - LEAST_PIT)), {}
    for name, values in x.items():
        before = pd.Series(values).rolling(lags, 1).mean().shift(fill_value=values.mean()).to_numpy()
        today, before = values[-len(pit) :], before[-len(pit) :]
        tests[f"mean_on_{name}"] = RegressorTest(scores, [today], ("no effect is left", "try it in mean_regressors"))
        tests[f"variance_on_{name}"] = RegressorTest(
            scores**2,
            [today, before],
            ("no effect is left", "try it in scale_regressors"),
        )
    return tests
