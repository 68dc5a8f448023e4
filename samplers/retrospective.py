"""Papaspiliopoulos and Roberts's (2008) retrospective sampler, as (5.8) and (5.9) of Lau and Cripps (2012) give it.

Let m be the last stick in use and M the largest likelihood up to it. Stick j is proposed in proportion to
w_j L(atom j) if j <= m, and to w_j M beyond, so the infinite sum needs only the weight that is left after m.
A Metropolis-Hastings test corrects for M. The sticks beyond m are drawn before the sweep and not on demand,
which is the same chain; a proposal past the first J is rejected (see `sticks`).

Examples:
    >>> from samplers.gibbs_priors import PoissonDirichlet
    >>> from samplers.mixture import NormalMeans
    >>> sampler = as_top_level_api(NormalMeans(np.array([-9.0, 9.0, 9.5])), PoissonDirichlet())
    >>> sampler.init(Partition(np.array([0, 1, 1]), np.zeros((4, 1)))).counts.tolist()
    [1, 2, 0, 0]
    >>> kernel = build_kernel(atom_moves=10)
"""

import jax.numpy as jnp
from jax import lax

from samplers.base import Algorithm, Array
from samplers.cluster_moves import Step, build_step
from samplers.gibbs_priors import GibbsPrior
from samplers.mixture import Chooser, Mixture, MixtureInfo, MixtureState, Partition, init, pick
from samplers.sticks import Breaking, Sticks, algorithm, build_sweep, prepare

__all__ = ["as_top_level_api", "build_kernel", "init", "prepare"]


def build_kernel(atom_moves: int = 40, split_merges: int = 16) -> Step[Breaking]:
    """Return the kernel (rng_key, state, mixture, breaking) -> (state, info).

    Before each sweep it makes `atom_moves` moves of atoms, and `split_merges` tries to split or merge clusters.
    """
    return build_step(build_sweep(_chooser), atom_moves, split_merges)


def as_top_level_api(
    mixture: Mixture, prior: GibbsPrior, **options: int
) -> Algorithm[Partition, MixtureState, MixtureInfo]:
    """Return the algorithm for `mixture` under `prior`. Any `options` go to `build_kernel`.

    A position is a `Partition`, whose atoms set the number of slots.
    """
    return algorithm(build_kernel(**options), mixture, prior)


def _chooser(sticks: Sticks, _: Mixture) -> Chooser:
    # The slot in place J, which is closed, stands for all the sticks from there on.
    log_beyond = jnp.log(jnp.maximum(1 - jnp.where(sticks.is_open, jnp.exp(sticks.log_weights), 0.0).sum(), 0.0))
    closed = jnp.where(sticks.places == sticks.is_open.sum(), log_beyond, -jnp.inf)
    log_weights = jnp.where(sticks.is_open, sticks.log_weights, closed)

    def choose(noise: Array, old: Array, others: Array, log_likelihoods: Array) -> Array:
        last_of_others = jnp.where((others > 0) & sticks.is_open, sticks.places, 0).max()

        def proposal(slot: Array) -> Array:
            """The unnormalised log proposal (5.8), for the item in that slot."""
            is_reached = sticks.places <= jnp.maximum(last_of_others, sticks.places[slot])
            largest = jnp.where(is_reached, log_likelihoods, -jnp.inf).max()
            return log_weights + jnp.where(is_reached, log_likelihoods - largest, 0.0)

        forward = proposal(old)
        new = pick(noise[0], forward)

        def test() -> Array:
            """The slot after the Metropolis-Hastings test (5.9)."""
            backward, log_target = proposal(new), log_weights + log_likelihoods
            log_hastings = backward[old] - forward[new] + jnp.log(jnp.exp(forward).sum() / jnp.exp(backward).sum())
            return jnp.where(jnp.log(noise[1]) < log_target[new] - log_target[old] + log_hastings, new, old)

        return lax.cond(new == old, lambda: old, test)

    return choose
