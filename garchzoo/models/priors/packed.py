"""A model's priors as arguments of a compiled program."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

import jax
import numpy as np
import numpyro.distributions as dist

from garchzoo.runtime.arrays import Array, is_traced


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class PackedPriors:
    """Distributions as a pytree whose leaves have the same order in every process. Iterate over it to get them back.

    NumPyro's own order changes from one process to the next, which would defeat the compilation cache and checkpoints.
    """

    arrays: tuple[Array, ...]
    places: tuple[int, ...] = field(metadata={"static": True})
    structure: Any = field(metadata={"static": True})

    @classmethod
    def of(cls, priors: Iterable[dist.Distribution]) -> "PackedPriors":
        copies = jax.tree.map(lambda leaf: leaf * 1.0 if is_traced(leaf) else np.array(leaf, np.float64), tuple(priors))
        leaves, structure = jax.tree.flatten(copies)
        arrays = tuple(_leaves_by_name(copies))
        places = {id(array): place for place, array in enumerate(arrays)}
        return cls(arrays, tuple(places[id(leaf)] for leaf in leaves), structure)

    def __reduce__(self) -> tuple[Any, ...]:
        """`places` holds for this process alone, so another must pack them afresh."""
        return PackedPriors.of, (tuple(self),)

    def __iter__(self) -> Iterator[dist.Distribution]:
        return iter(self.structure.unflatten([self.arrays[place] for place in self.places]))


def _leaves_by_name(node: Any) -> list[Array]:
    children = jax.tree.leaves(node, is_leaf=lambda child: child is not node)
    if len(children) == 1 and children[0] is node:
        return children
    names = {id(value): name for name, value in getattr(node, "__dict__", {}).items()}
    children.sort(key=lambda child: names.get(id(child), ""))
    return [leaf for child in children for leaf in _leaves_by_name(child)]
