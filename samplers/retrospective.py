"""Papaspiliopoulos and Roberts's (2008) retrospective sampler, as (5.8) and (5.9) of Lau and Cripps (2012) give it.

Let m be the last stick in use and M the largest likelihood up to it. Stick j is proposed in proportion to
w_j L(atom j) if j <= m, and to w_j M beyond, so the infinite sum needs only the weight that is left after m.
A Metropolis-Hastings test corrects for M. The sticks beyond m are drawn before the sweep and not on demand,
which is the same chain; a proposal past the first J is rejected (see `sticks`).
"""

from typing import Any

import jax.numpy as jnp
from jax import lax

from samplers.base import Array
from samplers.cluster_moves import Step, build_step
from samplers.gibbs_priors import GibbsPrior
from samplers.mixture import Chooser, Mixture, init, pick
from samplers.sticks import Sticks, algorithm, build_sweep, prepare

__all__ = ["as_top_level_api", "build_kernel", "init", "prepare"]


def build_kernel(atom_moves: int = 40, split_merges: int = 16) -> Step:
    """A kernel (key, state, mixture, breaking) -> (state, info)."""
    return build_step(build_sweep(_chooser), atom_moves, split_merges)


def as_top_level_api(mixture: Mixture, prior: GibbsPrior, **options: Any) -> Any:
    """A position is a `Partition`, whose atoms set the number of slots. `options` go to `build_kernel`."""
    return algorithm(build_kernel(**options), mixture, prior)


def _chooser(sticks: Sticks, _: Mixture) -> Chooser:
    # The slot in place J, which is closed, stands for all the sticks from there on.
    log_beyond = jnp.log(jnp.maximum(1 - jnp.where(sticks.is_open, jnp.exp(sticks.log_weights), 0.0).sum(), 0.0))
    closed = jnp.where(sticks.places == sticks.is_open.sum(), log_beyond, -jnp.inf)
    log_weights = jnp.where(sticks.is_open, sticks.log_weights, closed)

    def choose(noise: Array, old: Array, others: Array, log_likelihoods: Array) -> Array:
        last_of_others = jnp.where((others > 0) & sticks.is_open, sticks.places, 0).max()

        def proposal(slot: Array) -> Array:
            """(5.8), unnormalised, for the item in that slot."""
            is_reached = sticks.places <= jnp.maximum(last_of_others, sticks.places[slot])
            largest = jnp.where(is_reached, log_likelihoods, -jnp.inf).max()
            return log_weights + jnp.where(is_reached, log_likelihoods - largest, 0.0)

        forward = proposal(old)
        new = pick(noise[0], forward)

        def test() -> Array:
            """(5.9)."""
            backward, log_target = proposal(new), log_weights + log_likelihoods
            log_hastings = backward[old] - forward[new] + jnp.log(jnp.exp(forward).sum() / jnp.exp(backward).sum())
            return jnp.where(jnp.log(noise[1]) < log_target[new] - log_target[old] + log_hastings, new, old)

        return lax.cond(new == old, lambda: old, test)

    return choose
