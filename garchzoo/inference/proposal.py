"""Adapt a Student-t mixture to a posterior, and weigh its draws.

Work is done in batches of one size, so a single compiled program serves warm-up and sampling of any length.
"""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from garchzoo.exceptions import InputError
from garchzoo.inference.run import Run
from garchzoo.models.parts import Array
from garchzoo.models.posterior import Posterior
from samplers import adaptive_imh, student_mixture
from samplers.adaptive_imh import Batch
from samplers.student_mixture import StudentMixture

BATCH = 1024
MAX_ROUNDS = 60
MAX_EMPTY_ROUNDS = 20
GOOD_EFFICIENCY = 0.7

# A posterior that reaches a bound has an exponential tail in the log or logit coordinate x, which no elliptical
# proposal follows. Proposals are made for z, where x = WARP sinh(z / WARP), which draws that tail in.
WARP = 2.0


class Pool(NamedTuple):
    """Weighed draws of a proposal, and the parameters at each."""

    batch: Batch
    params: dict[str, np.ndarray]


def to_position(z: Array) -> Array:
    """The posterior's position at a point of a proposal."""
    return WARP * jnp.sinh(z / WARP)


def from_position(position: Array) -> Array:
    return WARP * jnp.arcsinh(position / WARP)


def log_target(posterior: Posterior, z: Array) -> Array:
    """The posterior's log density in a proposal's coordinates."""
    return posterior.fast_log_density(to_position(z)) + jnp.log(jnp.cosh(z / WARP)).sum()


@jax.jit
def _weigh(key: Array, posterior: Posterior, proposal: StudentMixture) -> Pool:
    batch = adaptive_imh.weigh(key, lambda z: log_target(posterior, z), proposal, BATCH)
    return Pool(batch, jax.vmap(posterior.constrain)(to_position(batch.positions)))


@jax.jit
def _first_proposal(posterior: Posterior) -> StudentMixture:
    return student_mixture.around(from_position(posterior.initial_position()), jnp.eye(len(posterior.names)))


_adapt = jax.jit(adaptive_imh.adapt)


def batches(count: int) -> int:
    return math.ceil(count / BATCH)


def draw_pool(posterior: Posterior, proposal: StudentMixture, count: int, run: Run) -> Pool:
    """`count` independent weighed draws."""
    posterior, proposal = jax.device_put((posterior, proposal))
    pools = run.map(_weigh, [(key, posterior, proposal) for key in run.keys(batches(count))])
    return jax.tree.map(lambda *pieces: np.concatenate(pieces)[:count], *pools)


def adapt(posterior: Posterior, run: Run, start: StudentMixture | None = None, effort: int = 1) -> StudentMixture:
    """Run rounds until the proposal is good or stops getting better. More `effort` takes larger rounds, and more."""
    proposal: Any = _first_proposal(posterior) if start is None else start
    count = BATCH * effort * (2 if len(posterior.names) <= 8 else 4)
    history: list[float] = []
    seen_possible = False
    for done in range(MAX_ROUNDS):
        batch = draw_pool(posterior, proposal, count, run).batch
        seen_possible |= bool(np.isfinite(batch.log_weights).any())
        if done == MAX_EMPTY_ROUNDS and not seen_possible:
            raise InputError(
                f"None of {done * count:,} trial values of the parameters satisfies the constraint, the priors "
                "and stationarity together. Loosen the constraint, widen the priors, or set stationary=False."
            )
        proposal, info = jax.device_get(_adapt(proposal, batch, 6 * min(effort, 3)))
        if info.power == 1:
            history.append(float(info.efficiency))
        if _has_settled(history, effort):
            break
    return proposal


def _has_settled(efficiencies: list[float], effort: int) -> bool:
    least = 2 if effort == 1 else 4
    if len(efficiencies) < least:
        return False
    return efficiencies[-1] > GOOD_EFFICIENCY or (
        len(efficiencies) > least + 1 and efficiencies[-1] < 1.05 * max(efficiencies[:-1])
    )
