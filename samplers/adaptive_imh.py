"""Independence Metropolis-Hastings with an adapted Student-t mixture proposal.

A move from x to a draw x' of q is accepted with probability min(1, w(x') / w(x)), where w = p / q. As q does
not depend on x, thousands of proposals can be weighed in one `vmap` (`weigh`) and the chain run afterwards as
a cheap scan over the weights (`select`). That is the same Markov chain as `build_kernel` runs step by step.

`adapt` fits q by rounds of tempered importance sampling. Freeze q before you keep any draw.

Examples:
    >>> def logdensity(x):
    ...     return -((x - 3) ** 2).sum() / 2
    >>> key = jax.random.key(0)
    >>> proposal, _ = jax.jit(lambda: warmup(key, logdensity, jnp.zeros(1), rounds=4, count=512))()
    >>> batch = jax.jit(lambda: weigh(key, logdensity, proposal, 2000))()
    >>> round(float(batch.positions[select(jax.random.key(1), batch.log_weights)].mean()))
    3

    One more round of adaptation, and the same chain one step at a time:

    >>> proposal, info = jax.jit(lambda: adapt(proposal, batch))()
    >>> state = init(jnp.zeros(1), logdensity)
    >>> state, info = jax.jit(lambda: build_kernel()(key, state, logdensity, proposal))()
    >>> algorithm = as_top_level_api(logdensity, proposal)
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from samplers import student_mixture
from samplers.base import Algorithm, Array, LogDensity, Scalar, metropolis_choice, sampling_algorithm
from samplers.student_mixture import StudentMixture

__all__ = [
    "AdaptationInfo",
    "Batch",
    "IMHInfo",
    "IMHState",
    "adapt",
    "as_top_level_api",
    "build_kernel",
    "init",
    "select",
    "warmup",
    "weigh",
]

TEMPERED_SHARE = 0.1


class IMHState(NamedTuple):
    """A chain's `position`, and the `logdensity` there."""

    position: Array
    logdensity: Array


class IMHInfo(NamedTuple):
    """What a step did: whether it moved (`is_accepted`), and log(p / q) at the proposal (`proposal_log_weight`)."""

    is_accepted: Array
    proposal_log_weight: Array


class Batch(NamedTuple):
    """Draws of the proposal (`positions`), with log p (`logdensities`) and log(p / q) (`log_weights`) at each."""

    positions: Array
    logdensities: Array
    log_weights: Array


class AdaptationInfo(NamedTuple):
    """How a round of adaptation went.

    Attributes:
        power: The exponent to which the weights were raised. It is 1 once no tempering is needed.
        efficiency: The effective sample size of the untempered weights, as a share of their number.
    """

    power: Array
    efficiency: Array


def init(position: Array, logdensity_fn: LogDensity) -> IMHState:
    """Return the state at `position` for the target `logdensity_fn`."""
    return IMHState(position, logdensity_fn(position))


def build_kernel() -> Callable[[Array, IMHState, LogDensity, StudentMixture], tuple[IMHState, IMHInfo]]:
    """Return the kernel (rng_key, state, logdensity_fn, proposal) -> (state, info)."""

    def kernel(
        rng_key: Array, state: IMHState, logdensity_fn: LogDensity, proposal: StudentMixture
    ) -> tuple[IMHState, IMHInfo]:
        draw_key, accept_key = jax.random.split(rng_key)
        proposed = init(proposal.sample(draw_key, 1)[0], logdensity_fn)
        there, here = proposal.log_density(jnp.stack([proposed.position, state.position]))
        log_weight = proposed.logdensity - there
        state, is_accepted = metropolis_choice(accept_key, log_weight - state.logdensity + here, proposed, state)
        return state, IMHInfo(is_accepted, log_weight)

    return kernel


def as_top_level_api(logdensity_fn: LogDensity, proposal: StudentMixture) -> Algorithm[Array, IMHState, IMHInfo]:
    """Return the algorithm for `logdensity_fn` with a frozen `proposal`, such as `warmup` returns."""
    kernel = build_kernel()
    return sampling_algorithm(
        lambda position: init(position, logdensity_fn),
        lambda rng_key, state: kernel(rng_key, state, logdensity_fn, proposal),
    )


def weigh(rng_key: Array, logdensity_fn: LogDensity, proposal: StudentMixture, count: int) -> Batch:
    """Return `count` draws of `proposal`, made with `rng_key`, and their importance weights under `logdensity_fn`."""
    positions = proposal.sample(rng_key, count)
    logdensities = jax.vmap(logdensity_fn)(positions)
    logdensities = jnp.where(jnp.isnan(logdensities), -jnp.inf, logdensities)
    return Batch(positions, logdensities, logdensities - proposal.log_density(positions))


def select(rng_key: Array, log_weights: Array) -> Array:
    """Run one chain through proposals with these `log_weights`, starting at the first and testing with `rng_key`.

    Returns:
        For each step, the index of the proposal at which the chain then stands.
    """
    thresholds = log_weights - jnp.log(jax.random.uniform(rng_key, log_weights.shape, log_weights.dtype))

    def step(
        held: tuple[jax.Array, Array], proposed: tuple[jax.Array, Array, Array]
    ) -> tuple[tuple[jax.Array, Array], Array]:
        index, log_weight, threshold = proposed
        is_accepted = threshold > held[1]
        held = jnp.where(is_accepted, index, held[0]), jnp.where(is_accepted, log_weight, held[1])
        return held, held[0]

    indices = jnp.arange(len(log_weights))
    return lax.scan(step, (indices[0], log_weights[0]), (indices, log_weights, thresholds))[1]


def adapt(proposal: StudentMixture, batch: Batch, iterations: Array | int = 6) -> tuple[StudentMixture, AdaptationInfo]:
    """Run one round of adaptation: fit q to q^(1 - power) p^power, at the highest power that leaves enough weight.

    Args:
        proposal: The present q, from `student_mixture.around` or an earlier round.
        batch: Its weighted draws.
        iterations: The number of EM steps.

    Returns:
        The new proposal, and how the round went.
    """
    possible = batch.log_weights > -jnp.inf
    gaps = jnp.where(possible, batch.log_weights - batch.log_weights.max(), 0.0)

    def weights_at(power: Scalar) -> Array:
        weights = jnp.where(possible, jnp.exp(power * gaps), 0.0)
        return weights / weights.sum()

    def effective(power: Scalar) -> Array:
        return 1 / jnp.square(weights_at(power)).sum()

    wanted = jnp.minimum(TEMPERED_SHARE * len(gaps), 0.7 * possible.sum())

    def halve(_: Array, bracket: jax.Array) -> jax.Array:
        middle = bracket.mean()
        return jnp.where(effective(jnp.exp(middle)) > wanted, bracket.at[0].set(middle), bracket.at[1].set(middle))

    untempered = effective(1.0)
    halvings = jnp.where(untempered >= wanted, 0, 12)
    lowest = lax.fori_loop(0, halvings, halve, jnp.array([-60.0, 0.0], gaps.dtype))[0]
    power = jnp.where(untempered >= wanted, 1.0, jnp.exp(lowest))
    weights = weights_at(power)

    # Far from the target only the moments are worth matching, so the components start afresh.
    is_far = power < 0.25
    moments = student_mixture.weighted_moments(batch.positions, weights)
    fresh = student_mixture.around(*moments, len(proposal.weights) - len(moments[0]), proposal.df)
    start = jax.tree.map(lambda new, old: jnp.where(is_far, new, old), fresh, proposal)
    fitted = student_mixture.refit(start, batch.positions, weights, jnp.where(is_far, 0, iterations))

    # With too few possible draws to fit anything, search more widely.
    is_sound = jnp.isfinite(fitted.roots).all() & (possible.sum() > 2 * batch.positions.shape[1])
    centre = jnp.where(possible.any(), moments[0], proposal.means)
    wider = StudentMixture(proposal.weights, centre, jnp.where(possible.any(), 1, 1.5) * proposal.roots, proposal.df)
    proposal = jax.tree.map(lambda new, old: jnp.where(is_sound, new, old), fitted, wider)
    return proposal, AdaptationInfo(jnp.where(is_sound, power, 0.0), jnp.nan_to_num(untempered) / len(gaps))


def warmup(
    rng_key: Array, logdensity_fn: LogDensity, position: Array, rounds: int = 12, count: int = 2048
) -> tuple[StudentMixture, AdaptationInfo]:
    """Adapt a proposal to `logdensity_fn`, starting from one of unit scale around `position`.

    There are `rounds` rounds of `count` draws each, made with `rng_key`. The result is the last proposal, and each
    round's information.
    """

    def one_round(proposal: StudentMixture, key: Array) -> tuple[StudentMixture, AdaptationInfo]:
        return adapt(proposal, weigh(key, logdensity_fn, proposal, count))

    start = student_mixture.around(position, jnp.eye(len(position), dtype=position.dtype))
    return lax.scan(one_round, start, jax.random.split(rng_key, rounds))
