"""The types of the arrays that pass between NumPy on the host and JAX in compiled programs."""

from collections.abc import Mapping
from typing import TypeAlias, TypeVar

import jax
import numpy as np

#: An array on the host or on a device. Inside a compiled program it is always JAX's.
Array: TypeAlias = jax.Array | np.ndarray
#: Either kind of array, where a result is of the same kind as an argument.
Values = TypeVar("Values", bound=Array)
#: One number. It becomes an array when a function is mapped over draws.
Scalar: TypeAlias = Array | float
#: One truth value.
Flag: TypeAlias = Array | bool
#: A value for each parameter, by name.
Params: TypeAlias = Mapping[str, Scalar]
#: A value for each regressor on one day, by name.
Regressors: TypeAlias = Mapping[str, Scalar]
#: Arrays on the host by name, such as the draws of each parameter or the days of each regressor.
Columns: TypeAlias = dict[str, np.ndarray]


def padded_range(first: int, size: int, count: int) -> np.ndarray:
    """`size` indices from the `first`. The last of all `count` is repeated, so a short block needs no new program."""
    return np.minimum(np.arange(first, first + size), count - 1)


def in_batches(columns: Columns, size: int) -> list[Columns]:
    """The rows of some `columns` in batches of one `size`. The last row fills up the last batch."""
    count = len(next(iter(columns.values())))
    batches = (padded_range(first, size, count) for first in range(0, count, size))
    return [{name: values[rows] for name, values in columns.items()} for rows in batches]


def is_traced(tree: object) -> bool:
    """Whether any array in a pytree has no value yet, as inside `jit` or `vmap`."""
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))
