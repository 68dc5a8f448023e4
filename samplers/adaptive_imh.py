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

    The forms for a whole sampler in one compiled program:

    >>> batch = jax.jit(lambda: weigh_at(batch.positions, logdensity, proposal))()
    >>> rows = select_at_once(batch.log_weights, batch.log_weights - jnp.log(jax.random.uniform(key, (2000,))))
    >>> round_of_one_part = jax.jit(lambda: adapt_in_parts(proposal, lambda _: batch[::2], 1, 6))
"""

from collections.abc import Callable
from typing import Generic, NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from samplers import student_mixture
from samplers.base import (
    Algorithm,
    Array,
    LogDensity,
    Scalar,
    Tree,
    as_rows,
    as_vector,
    metropolis_choice,
    sampling_algorithm,
)
from samplers.student_mixture import StudentMixture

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
    "weigh_at",
]

TEMPERED_SHARE = 0.1
# The powers that a round may use. They fall from 1 to about 1e-26 in ever longer steps, and end with 0.
POWERS = np.append(np.exp(-0.3 * np.arange(31) - 0.0019 * np.arange(31) ** 3), 0).astype(np.float32)


class IMHState(NamedTuple, Generic[Tree]):
    """A chain's `position`, and the `logdensity` there."""

    position: Tree
    logdensity: Array


class IMHInfo(NamedTuple):
    """What a step did: whether it moved (`is_accepted`), and log(p / q) at the proposal (`proposal_log_weight`)."""

    is_accepted: Array
    proposal_log_weight: Array


class Batch(NamedTuple, Generic[Tree]):
    """Draws of the proposal (`positions`), with log p (`logdensities`) and log(p / q) (`log_weights`) at each."""

    positions: Tree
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


def init(position: Tree, logdensity_fn: LogDensity[Tree]) -> IMHState:
    """Return the state at `position` for the target `logdensity_fn`."""
    return IMHState(position, logdensity_fn(position))


def build_kernel() -> Callable[[Array, IMHState, LogDensity, StudentMixture], tuple[IMHState, IMHInfo]]:
    """Return the kernel (rng_key, state, logdensity_fn, proposal) -> (state, info)."""

    def kernel(
        rng_key: Array, state: IMHState, logdensity_fn: LogDensity[Tree], proposal: StudentMixture
    ) -> tuple[IMHState, IMHInfo]:
        draw_key, accept_key = jax.random.split(rng_key)
        vector, rebuild = as_vector(state.position)
        drawn = proposal.sample(draw_key, 1)[0].astype(vector.dtype)
        proposed = init(rebuild(drawn), logdensity_fn)
        there, here = proposal.log_density(jnp.stack([drawn, vector]))
        log_weight = proposed.logdensity - there
        state, is_accepted = metropolis_choice(accept_key, log_weight - state.logdensity + here, proposed, state)
        return state, IMHInfo(is_accepted, log_weight)

    return kernel


def as_top_level_api(logdensity_fn: LogDensity[Tree], proposal: StudentMixture) -> Algorithm[Tree, IMHState, IMHInfo]:
    """Return the algorithm for `logdensity_fn` with a frozen `proposal`, such as `warmup` returns."""
    kernel = build_kernel()
    return sampling_algorithm(
        lambda position: init(position, logdensity_fn),
        lambda rng_key, state: kernel(rng_key, state, logdensity_fn, proposal),
    )


def weigh(
    rng_key: Array, logdensity_fn: LogDensity[Tree], proposal: StudentMixture, count: int, like: Tree | None = None
) -> Batch:
    """Return `count` draws of `proposal`, made with `rng_key`, and their importance weights under `logdensity_fn`.

    The positions are vectors, unless a position is given that they should be `like`.
    """
    _, rebuild = as_vector(cast(Tree, proposal.means[0]) if like is None else like)
    batch = weigh_at(
        proposal.sample(rng_key, count), lambda vector: logdensity_fn(rebuild(jnp.asarray(vector))), proposal
    )
    return batch._replace(positions=jax.vmap(rebuild)(batch.positions))


def weigh_at(positions: Array, logdensity_fn: LogDensity[Array], proposal: StudentMixture) -> Batch:
    """Return `positions`, vectors that were drawn from `proposal`, with their weights under `logdensity_fn`."""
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


def select_at_once(log_weights: Array, thresholds: Array) -> Array:
    """Return what `select` does for `log_weights`, with all the steps side by side, as suits a GPU.

    A proposal is accepted if its entry in `thresholds`, log w - log u for a uniform u, is above the log weight of the
    point that the chain holds. So an infinite one starts a new chain. Each step is taken from where the step before it
    last ended, until nothing changes. That takes about as many passes as the chain's longest stay has steps.
    """
    log_weights, indices = jnp.asarray(log_weights), jnp.arange(len(log_weights), dtype=jnp.int32)

    def step_all(last: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        before = jnp.pad(last[0][:-1], (1, 0))
        rows = jnp.where(thresholds > log_weights[before], indices, before)
        return rows, (rows != last[0]).any()

    return lax.while_loop(lambda last: last[1], step_all, (indices, jnp.array(True)))[0]


def adapt(proposal: StudentMixture, batch: Batch, iterations: Array | int = 6) -> tuple[StudentMixture, AdaptationInfo]:
    """Run one round of adaptation: fit q to q^(1 - power) p^power, at the highest power that leaves enough weight.

    Args:
        proposal: The present q, from `student_mixture.around` or an earlier round.
        batch: Its weighted draws.
        iterations: The number of EM steps. With none, the components start afresh around the draws' moments.

    Returns:
        The new proposal, and how the round went.
    """
    return adapt_in_parts(proposal, lambda _: (as_rows(batch.positions), batch.log_weights), 1, iterations)


def adapt_in_parts(
    proposal: StudentMixture, part: Callable[[Array], tuple[Array, Array]], parts: Array | int, iterations: Array | int
) -> tuple[StudentMixture, AdaptationInfo]:
    """Return `adapt` of `proposal` with so many `iterations`, for a round whose size is not known when it is compiled.

    The round has so many `parts` of one size. `part(index)` gives the positions and the log weights in one of them.
    """
    points, log_weights = jax.eval_shape(part, 0)
    count, dtype = parts * len(log_weights), log_weights.dtype
    lowest = jnp.array(-jnp.inf, dtype)
    largest = lax.fori_loop(0, parts, lambda index, most: jnp.maximum(most, part(index)[1].max()), lowest)

    def total_at(power: Scalar) -> student_mixture.WeightedSum:
        def total(function: Callable[[Array, Array], Array]) -> Array:
            @jax.jit
            def of_part(index: Array) -> Array:
                points, log_weights = part(index)
                gaps = jnp.maximum(log_weights - largest, -1e37).astype(jnp.result_type(power))  # a finite single
                return function(points, jnp.where(log_weights > -jnp.inf, jnp.exp(power * gaps), 0))

            zeros = jnp.zeros_like(jax.eval_shape(of_part, jnp.zeros_like(parts)))
            return lax.fori_loop(jnp.zeros_like(parts), parts, lambda index, sums: sums + of_part(index), zeros)

        return total

    mass, squares = total_at(POWERS[:, None])(lambda _, weights: jnp.stack([weights, weights**2]).sum(2))
    effective = jnp.nan_to_num(mass**2 / squares).astype(dtype)
    untempered, possible = effective[0], effective[-1]
    power = jnp.where(effective >= jnp.minimum(TEMPERED_SHARE * count, 0.7 * possible), POWERS, 0).max().astype(dtype)
    total, origin = total_at(power), proposal.means[-1]

    def products(points: Array, weights: Array) -> Array:
        rows = jnp.pad((points - origin).T, ((1, 0), (0, 0)), constant_values=1)
        return rows * weights @ rows.T

    moments = jnp.asarray(total(products))
    moments /= moments[0, 0]
    mean, covariance = origin + moments[0, 1:], moments[1:, 1:] - jnp.outer(moments[0, 1:], moments[0, 1:])

    # Far from the target only the moments are worth matching, so the components start afresh.
    fitted = student_mixture.refit_in_parts(proposal, total, mean, covariance, jnp.where(power < 0.25, 0, iterations))

    # With too few possible draws to fit anything, search more widely.
    is_sound = jnp.isfinite(fitted.roots).all() & (possible > 2 * points.shape[1])
    centre = jnp.where(possible > 0, mean, proposal.means)
    wider = StudentMixture(proposal.weights, centre, jnp.where(possible > 0, 1, 1.5) * proposal.roots, proposal.df)
    proposal = jax.tree.map(lambda new, old: jnp.where(is_sound, new, old), fitted, wider)
    return proposal, AdaptationInfo(jnp.where(is_sound, power, 0.0), untempered / count)


def warmup(
    rng_key: Array, logdensity_fn: LogDensity[Tree], position: Tree, rounds: int = 12, count: int = 2048
) -> tuple[StudentMixture, AdaptationInfo]:
    """Adapt a proposal to `logdensity_fn`, starting from one of unit scale around `position`.

    There are `rounds` rounds of `count` draws each, made with `rng_key`. The result is the last proposal, and each
    round's information.
    """

    def one_round(proposal: StudentMixture, key: Array) -> tuple[StudentMixture, AdaptationInfo]:
        return adapt(proposal, weigh(key, logdensity_fn, proposal, count, position))

    vector, _ = as_vector(position)
    start = student_mixture.around(vector, jnp.eye(len(vector), dtype=vector.dtype))
    return lax.scan(one_round, start, jax.random.split(rng_key, rounds))
