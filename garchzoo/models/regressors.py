"""Refuse regressors that a model cannot learn from."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from garchzoo.exceptions import InputError
from garchzoo.models.dynamics import Dynamics


def column_names(role: str, columns: Any) -> tuple[str, ...]:
    """One name or several, as a tuple. The values themselves are refused, as they belong with the returns."""
    is_names = isinstance(columns, Iterable) and not isinstance(columns, pd.DataFrame | Mapping)
    names = tuple(columns) if is_names and not isinstance(columns, str) else (columns,)
    if not all(isinstance(name, str) for name in names):
        raise InputError(f'{role} takes the names of columns, such as ["vix"]. Pass the values to fit(regressors=...).')
    return tuple(map(str, names))


def check_regressors(dynamics: Dynamics, table: pd.DataFrame) -> None:
    """The regressors of a sample must vary, each in its own way."""
    check_signs(dynamics, table)
    for names in (dynamics.mean_regressors, dynamics.variance_regressors):
        columns: list[np.ndarray] = []
        for name in names:
            values = table[name].to_numpy()[dynamics.mean.lags :]
            if np.ptp(values) <= 1e-12 * np.abs(values).max():
                raise InputError(f"The regressor {name!r} is constant, which an intercept covers. Leave it out.")
            columns.append((values - values.mean()) / values.std())
            if np.linalg.matrix_rank(np.stack(columns), rtol=1e-8) < len(columns):
                raise InputError(
                    f"The regressor {name!r} is a linear combination of a constant and "
                    f"{list(names[: len(columns) - 1])}, so its coefficient cannot be estimated. Leave it out."
                )


def check_signs(dynamics: Dynamics, table: pd.DataFrame) -> None:
    for name in () if dynamics.variance.logarithmic else dynamics.variance_regressors:
        if (table[name] < 0).any():
            raise InputError(
                f"The variance regressor {name!r} has negative values, which could make the variance negative. "
                "Square or shift it, or use an equation for log h such as gz.EGARCH()."
            )
