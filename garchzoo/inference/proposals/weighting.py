"""Draw from a proposal, and weight the draws by the target.

Work is done in batches of one size, so a single compiled program serves warm-up and sampling of any length.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from garchzoo.arrays import Array, Params
from garchzoo.inference.target import Target
from garchzoo.runtime import CORES, Program, on_device
from garchzoo.runtime.devices import group_size
from garchzoo.runtime.run import Run
from samplers import adaptive_imh
from samplers.adaptive_imh import Batch
from samplers.student_mixture import StudentMixture

BATCH = 1024
# On a short series a batch takes little longer than handing it to a core, so a call takes up to this many days' worth.
DAYS_PER_CALL = 4096
MOST_PER_CALL = 4
# A posterior that reaches a bound has an exponential tail in the log or logit coordinate x, which no elliptical
# proposal follows. Proposals are made for z, where x = WARP sinh(z / WARP), which draws that tail in.
WARP = 2.0


class WeightedDraws(NamedTuple):
    """Weighted draws of a proposal, and the parameters at each."""

    batch: Batch
    params: dict[str, np.ndarray]


def to_position(z: Array) -> Array:
    """The target's position at a point of a proposal."""
    return WARP * jnp.sinh(z / WARP)


def from_position(position: Array) -> Array:
    """The inverse of `to_position`."""
    return WARP * jnp.arcsinh(position / WARP)


def log_target(target: Target, z: Array) -> Array:
    """The target's log density in a proposal's coordinates."""
    return target.fast_log_density(to_position(z)) + jnp.log(jnp.cosh(z / WARP)).sum()


@Program
def _weigh(keys: Array, batches: Array, target: Target, proposal: StudentMixture) -> tuple[Batch, Params]:
    """A batch for each of the first `batches` keys, and zeros for the others."""

    def add(index: Array, drawn: tuple[Batch, Params]) -> tuple[Batch, Params]:
        batch = adaptive_imh.weigh(keys[index], lambda z: log_target(target, z), proposal, BATCH)
        params = jax.vmap(target.constrain)(to_position(batch.positions))
        return jax.tree.map(lambda rows, new: rows.at[index].set(new), drawn, (batch, params))

    zeros = jnp.zeros((len(keys), BATCH))
    blank = Batch(jnp.zeros((*zeros.shape, len(target.names))), zeros, zeros)
    return jax.lax.fori_loop(0, batches, add, (blank, dict.fromkeys(target.names, zeros)))


def _batches_per_call(target: Target, run: Run) -> int:
    if target.costly or group_size(run.devices) > 1:
        return 1
    return min(max(DAYS_PER_CALL // target.length, 1), MOST_PER_CALL)


def calls_for(target: Target, count: int, run: Run) -> int:
    """How many calls `weighted_draws` makes: few, but with work for every core."""
    batches = math.ceil(count / BATCH)
    return max(math.ceil(batches / _batches_per_call(target, run)), min(batches, CORES))


def weighted_draws(target: Target, proposal: StudentMixture, count: int, run: Run) -> WeightedDraws:
    """`count` independent weighted draws."""
    target, size = on_device(target), _batches_per_call(target, run)
    shares = np.array_split(run.keys(math.ceil(count / BATCH)), calls_for(target, count, run))
    drawn = run.map(_weigh, [(np.resize(keys, (size, 2)), np.int32(len(keys)), target, proposal) for keys in shares])

    def joined(*pieces: np.ndarray) -> np.ndarray:
        filled = np.concatenate([piece[: len(keys)] for piece, keys in zip(pieces, shares, strict=True)])
        return filled.reshape(-1, *filled.shape[2:])[:count]

    return WeightedDraws(*jax.tree.map(joined, *drawn))
