"""Lay a posterior's series out for the devices of a run."""

from dataclasses import replace
from typing import TypeVar

import jax
import numpy as np

from garchzoo.models.posterior import Posterior
from garchzoo.runtime.run import Run

Density = TypeVar("Density")

# On a CPU one program serves every series of up to so many days.
COMMON_SIZE = 16_384


def padded_for(target: Density, run: Run, *, is_batched: bool = False) -> Density:
    """The same density, with loops of a fixed length if the run is accelerated.

    On a CPU the fast likelihood skips the padding. So a target of which only that is wanted, as it `is_batched`, is
    padded to a common size, unless its first state is made from all the days or it takes many days at once.
    """
    if not isinstance(target, Posterior):
        return target
    target = replace(target, fixed_loops=run.is_accelerated)
    if run.is_accelerated or not is_batched or not target.dynamics.init_ignores_days or target.needs_much_memory:
        return target
    spare = np.zeros(max(COMMON_SIZE - target.length, 0))
    days = jax.tree.map(lambda values: np.concatenate([values, spare]), target.data.days)
    return replace(target, data=target.data._replace(days=days))
