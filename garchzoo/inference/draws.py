"""Pool and thin a dict of (chain, draw) arrays."""

from collections.abc import Mapping

import numpy as np


def pooled(draws: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Each parameter's draws in one row, chain after chain."""
    return {name: values.ravel() for name, values in draws.items()}


def spread_over(count: int, size: int) -> np.ndarray:
    """`size` indices spread evenly over `count` draws."""
    return np.arange(size) * count // size


def thinned(draws: Mapping[str, np.ndarray], size: int) -> dict[str, np.ndarray]:
    """`size` draws of each parameter in one row, from all over the chains."""
    return {name: values.ravel()[spread_over(values.size, size)] for name, values in draws.items()}
