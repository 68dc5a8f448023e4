"""Draw from a proposal, and weigh the draws by the posterior.

Work is done in batches of one size, so a single compiled program serves warm-up and sampling of any length.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from garchzoo.arrays import Array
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
    """The posterior's position at a point of a proposal."""
    return WARP * jnp.sinh(z / WARP)


def from_position(position: Array) -> Array:
    return WARP * jnp.arcsinh(position / WARP)


def log_target(posterior: Target, z: Array) -> Array:
    """The posterior's log density in a proposal's coordinates."""
    return posterior.fast_log_density(to_position(z)) + jnp.log(jnp.cosh(z / WARP)).sum()


@Program
def _weigh(keys: Array, batches: Array, posterior: Target, proposal: StudentMixture) -> WeightedDraws:
    """A batch for each of the first `batches` keys, and zeros for the others."""

    def add(index: Array, drawn: WeightedDraws) -> WeightedDraws:
        batch = adaptive_imh.weigh(keys[index], lambda z: log_target(posterior, z), proposal, BATCH)
        new_draws = WeightedDraws(batch, jax.vmap(posterior.constrain)(to_position(batch.positions)))
        return jax.tree.map(lambda rows, new: rows.at[index].set(new), drawn, new_draws)

    zeros: Array = jnp.zeros((len(keys), BATCH))
    blank = Batch(jnp.zeros((*zeros.shape, len(posterior.names))), zeros, zeros)
    params: dict[str, Array] = dict.fromkeys(posterior.names, zeros)
    return jax.lax.fori_loop(0, batches, add, WeightedDraws(blank, params))


def _batches_per_call(posterior: Target, run: Run) -> int:
    if posterior.costly or group_size(run.devices) > 1:
        return 1
    return min(max(DAYS_PER_CALL // posterior.length, 1), MOST_PER_CALL)


def calls_for(posterior: Target, count: int, run: Run) -> int:
    """How many calls `weighted_draws` makes: few, but with work for every core."""
    batches = math.ceil(count / BATCH)
    return max(math.ceil(batches / _batches_per_call(posterior, run)), min(batches, CORES))


def weighted_draws(posterior: Target, proposal: StudentMixture, count: int, run: Run) -> WeightedDraws:
    """`count` independent weighed draws."""
    posterior, size = on_device(posterior), _batches_per_call(posterior, run)
    shares = np.array_split(run.keys(math.ceil(count / BATCH)), calls_for(posterior, count, run))
    drawn = run.map(_weigh, [(np.resize(keys, (size, 2)), np.int32(len(keys)), posterior, proposal) for keys in shares])

    def joined(*pieces: np.ndarray) -> np.ndarray:
        filled = np.concatenate([piece[: len(keys)] for piece, keys in zip(pieces, shares, strict=True)])
        return filled.reshape(-1, *filled.shape[2:])[:count]

    return jax.tree.map(joined, *drawn)
