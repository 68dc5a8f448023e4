"""Check parameter values that a user gives."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from garchzoo.exceptions import InputError, unknown_name
from garchzoo.models.dynamics import Dynamics


def as_params(dynamics: Dynamics, given: Mapping[str, Any]) -> dict[str, np.float64]:
    """One finite value for each parameter, inside its range or on the edge of it."""
    for name in given.keys():  # noqa: SIM118 (a pandas Series iterates over its values)
        if name not in dynamics.names:
            raise unknown_name("parameter", name, dynamics.names)
    if missing := [name for name in dynamics.names if name not in given]:
        raise InputError(f"The model also has the parameters {missing}. Give each a value.")
    params = {name: _number(name, given[name]) for name in dynamics.names}
    for parameter in dynamics.parameters:
        low, high = parameter.bounds(params)
        low, high = -np.inf if low is None else float(low), np.inf if high is None else float(high)
        value = params[parameter.name]
        if not low <= value <= high:
            raise InputError(f"{parameter.name} must be one number in ({low:g}, {high:g}), not {value}.")
    return params


def _number(name: str, value: Any) -> np.float64:
    if np.ndim(value) or np.asarray(value).dtype.kind not in "iuf" or not np.isfinite(value):
        raise InputError(f"{name} must be one finite number, not {value!r}.")
    return np.float64(value)
