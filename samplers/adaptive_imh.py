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
from samplers.student_mixture import StudentMixture, Sums

__all__ = [
    "AdaptationInfo",
    "Batch",
    "IMHInfo",
    "IMHState",
    "adapt",
    "adapt_in_parts",
    "as_top_level_api",
    "build_kernel",
    "init",
    "select",
    "select_at_once",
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
    thresholds = _thresholds(rng_key, log_weights)

    def step(
        held: tuple[jax.Array, Array], proposed: tuple[jax.Array, Array, Array]
    ) -> tuple[tuple[jax.Array, Array], Array]:
        index, log_weight, threshold = proposed
        is_accepted = threshold > held[1]
        held = jnp.where(is_accepted, index, held[0]), jnp.where(is_accepted, log_weight, held[1])
        return held, held[0]

    indices = jnp.arange(len(log_weights))
    return lax.scan(step, (indices[0], log_weights[0]), (indices, log_weights, thresholds))[1]


def select_at_once(rng_key: Array, log_weights: Array, restarts: Array) -> Array:
    """Return what `select` does for `rng_key` and `log_weights`, but start a new chain wherever `restarts` is True.

    All the steps are taken side by side, each from where the step before it last ended, until nothing changes. An
    independence chain soon forgets its past, so that takes about as many passes as its longest stay has steps.
    """
    log_weights, indices = jnp.asarray(log_weights), jnp.arange(len(log_weights))
    thresholds = jnp.where(restarts, jnp.inf, _thresholds(rng_key, log_weights))

    def step_all(last_two: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        before = jnp.pad(last_two[1][:-1], (1, 0))
        return last_two[1], jnp.where(thresholds > log_weights[before], indices, before)

    return lax.while_loop(lambda last_two: (last_two[0] != last_two[1]).any(), step_all, (indices - 1, indices))[1]


def _thresholds(rng_key: Array, log_weights: Array) -> Array:
    """A proposal is accepted if its threshold is above the log weight of the point that the chain holds."""
    return log_weights - jnp.log(jax.random.uniform(rng_key, log_weights.shape, log_weights.dtype))


def adapt(proposal: StudentMixture, batch: Batch, iterations: Array | int = 6) -> tuple[StudentMixture, AdaptationInfo]:
    """Run one round of adaptation: fit q to q^(1 - power) p^power, at the highest power that leaves enough weight.

    Args:
        proposal: The present q, from `student_mixture.around` or an earlier round.
        batch: Its weighted draws.
        iterations: The number of EM steps.

    Returns:
        The new proposal, and how the round went.
    """
    return adapt_in_parts(proposal, _as_rows(batch.positions)[None], batch.log_weights[None], 1, iterations)


def adapt_in_parts(
    proposal: StudentMixture, points: Array, log_weights: Array, parts: Array | int, iterations: Array | int
) -> tuple[StudentMixture, AdaptationInfo]:
    """Return `adapt` of `proposal` with so many `iterations`, for a round whose size is not known when it is compiled.

    `points` has the shape (part, draw, dimension), and `log_weights` (part, draw). Only the first `parts` are read.
    """
    points, log_weights, count = jnp.asarray(points), jnp.asarray(log_weights), parts * log_weights.shape[1]
    largest = lax.fori_loop(0, parts, lambda part, most: jnp.maximum(most, log_weights[part].max()), log_weights[0, 0])

    def total_at(power: Scalar) -> student_mixture.WeightedSum:
        def total(function: Callable[[Array, Array], Sums]) -> Sums:
            @jax.jit
            def of_part(part: Array) -> Sums:
                gaps = log_weights[part] - largest
                return function(points[part], jnp.where(gaps > -jnp.inf, jnp.exp(power * gaps), 0))

            zeros = jax.tree.map(jnp.zeros_like, jax.eval_shape(of_part, 0))
            return lax.fori_loop(0, parts, lambda part, sums: jax.tree.map(jnp.add, sums, of_part(part)), zeros)

        return total

    def effective(power: Scalar) -> Array:
        mass, squares = total_at(power)(lambda _, weights: (weights.sum(), weights @ weights))
        return jnp.nan_to_num(mass**2 / squares)

    def halve(_: Array, bracket: jax.Array) -> jax.Array:
        middle = bracket.mean()
        return jnp.where(effective(jnp.exp(middle)) > wanted, bracket.at[0].set(middle), bracket.at[1].set(middle))

    possible, untempered = effective(0.0), effective(1.0)
    wanted = jnp.minimum(TEMPERED_SHARE * count, 0.7 * possible)
    halvings = jnp.where(untempered >= wanted, 0, 12)
    lowest = lax.fori_loop(0, halvings, halve, jnp.array([-60.0, 0.0], log_weights.dtype))[0]
    power = jnp.where(untempered >= wanted, 1.0, jnp.exp(lowest))
    total = total_at(power)
    mass, weighted = total(lambda points, weights: (weights.sum(), weights @ points))
    mean = weighted / mass
    covariance = total(lambda points, weights: (points - mean).T * weights @ (points - mean)) / mass

    # Far from the target only the moments are worth matching, so the components start afresh.
    fitted = student_mixture.refit_in_parts(proposal, total, mean, covariance, jnp.where(power < 0.25, 0, iterations))

    # With too few possible draws to fit anything, search more widely.
    is_sound = jnp.isfinite(fitted.roots).all() & (possible > 2 * len(mean))
    centre = jnp.where(possible > 0, mean, proposal.means)
    wider = StudentMixture(proposal.weights, centre, jnp.where(possible > 0, 1, 1.5) * proposal.roots, proposal.df)
    proposal = jax.tree.map(lambda new, old: jnp.where(is_sound, new, old), fitted, wider)
    return proposal, AdaptationInfo(jnp.where(is_sound, power, 0.0), untempered / count)


def _as_rows(positions: Array) -> Array:
    return positions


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
