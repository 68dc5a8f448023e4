"""Adapt a Student-t mixture to a target, from nothing or from draws of a target that is close to it."""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from garchzoo.arrays import Array, Params
from garchzoo.exceptions import InputError
from garchzoo.inference.proposals.weighting import from_position, weigh, with_narrow_mode
from garchzoo.inference.sampler import thinned
from garchzoo.inference.target import Target, by_name
from garchzoo.runtime import scalar_program
from samplers import adaptive_imh, student_mixture
from samplers.diagnostics import SUPERCHAINS
from samplers.student_mixture import StudentMixture

MAX_ROUNDS = 60
MAX_EMPTY_ROUNDS = 20
ROUNDS_PER_TIE_CHECK = 15
# Until the weights need no tempering, at most so many rounds are a quarter of the full size.
SEARCH_ROUNDS = 10
GOOD_EFFICIENCY = 0.7
FAIR_EFFICIENCY = 0.4
WARM_START_DRAWS = 1024


class Adaptation(NamedTuple):
    """A proposal, and what the search for it saw.

    Attributes:
        rounds: How many rounds were run.
        best: (round, parameter) values at each round's most probable draw.
        is_possible: Whether any draw had a density above zero.
        starts: The log weights and, below them, the parameters of a few draws, from which chains can start.
    """

    proposal: StudentMixture
    rounds: Array
    best: Array
    is_possible: Array
    starts: Array

    @classmethod
    def blank(cls, dimension: int, proposal: StudentMixture | None = None) -> "Adaptation":
        """No rounds so far. Without a `proposal`, one of NaN stands for the target's own first guess."""
        count, zeros = student_mixture.COMPONENTS + dimension, np.zeros((MAX_ROUNDS, dimension))
        if proposal is None:
            proposal = StudentMixture(*(np.full((count, *[dimension] * axes), np.nan) for axes in range(3)))
        return cls(proposal, np.array(0, np.int32), zeros, np.array(False), np.zeros((1 + dimension, SUPERCHAINS)))


class _Search(NamedTuple):
    """An adaptation in progress, with the count, the draws and the best efficiency of its rounds near the target."""

    found: Adaptation
    is_near: Array
    near_rounds: Array
    near_draws: Array
    efficiency: Array
    is_done: Array


def round_size(dimension: int) -> int:
    """The draws in a full round at an effort of 1."""
    return 2048 if dimension <= 8 else 4096


def adapted(
    key: Array, target: Target, start: Adaptation, effort: Array, steps: Array, lanes: int, most_effort: int
) -> Adaptation:
    """Run rounds until the proposal is good, stops getting better, or is good enough for chains of so many `steps`.

    More `effort` takes larger rounds, and more of them. With none, `start` is returned. Draws are weighed `lanes` at a
    time, and there is room for the rounds of `most_effort`.
    """
    dimension = len(target.names)
    full = round_size(dimension) * effort
    # The next round is worth less to a short run, and so is smaller.
    near_size = jnp.where(effort == 1, jnp.clip(steps // 4, full // 2, full), full)
    room = math.ceil(round_size(dimension) * most_effort / lanes)

    def one_round(search: _Search) -> _Search:
        found = search.found
        size = jnp.where(found.rounds >= SEARCH_ROUNDS, full, jnp.where(search.is_near, near_size, full // 4))
        parts, mixture = -(-size // lanes), with_narrow_mode(target, found.proposal)
        drawn = _draw_round(jax.random.fold_in(key, found.rounds), target, mixture, parts, room, lanes)
        iterations = 6 * jnp.minimum(effort, 3)
        proposal, info = adaptive_imh.adapt_in_parts(found.proposal, drawn.points, drawn.log_weights, parts, iterations)
        is_possible = found.is_possible | (drawn.best[0] > -jnp.inf)
        best = jnp.asarray(found.best).at[found.rounds].set(drawn.best[1:])
        found = Adaptation(proposal, found.rounds + 1, best, is_possible, drawn.starts)

        counts = search.is_near & (info.power == 1)
        rounds, draws = search.near_rounds + counts, search.near_draws + counts * size
        least = jnp.where(effort == 1, 1, 4)
        is_good = info.efficiency > jnp.where((effort == 1) & (4 * draws >= steps), FAIR_EFFICIENCY, GOOD_EFFICIENCY)
        has_levelled = (rounds > least + 1) & (info.efficiency < 1.05 * search.efficiency)
        is_done = counts & (rounds >= least) & (is_good | has_levelled)
        is_done |= found.rounds >= jnp.where(is_possible, MAX_ROUNDS, MAX_EMPTY_ROUNDS)
        efficiency = jnp.maximum(search.efficiency, counts * info.efficiency)
        return _Search(found, search.is_near | (info.power == 1), rounds, draws, efficiency, is_done)

    is_warm = jnp.isfinite(start.proposal.weights[0])
    guess = student_mixture.around(from_position(target.initial_position()), jnp.eye(dimension))
    start = start._replace(proposal=jax.tree.map(lambda a, b: jnp.where(is_warm, a, b), start.proposal, guess))
    none = jnp.zeros_like(full)
    first = _Search(start, is_warm, none, none, jnp.zeros(()), effort == 0)
    return lax.while_loop(lambda search: ~search.is_done, one_round, first).found


class _Round(NamedTuple):
    """A round's draws, part by part. `best` holds the highest log density, and then the parameters that gave it."""

    points: jax.Array
    log_weights: jax.Array
    best: jax.Array
    starts: jax.Array


def _draw_round(key: Array, target: Target, mixture: StudentMixture, parts: Array, room: int, lanes: int) -> _Round:
    def add(part: Array, drawn: _Round) -> _Round:
        batch, values = weigh(jax.random.fold_in(key, part), target, mixture, lanes)
        best = jnp.vstack([batch.logdensities, values])[:, batch.logdensities.argmax()]
        return _Round(
            drawn.points.at[part].set(batch.positions),
            drawn.log_weights.at[part].set(batch.log_weights),
            jnp.where(best[0] >= drawn.best[0], best, drawn.best),
            jnp.vstack([batch.log_weights, values])[:, :SUPERCHAINS],
        )

    dimension = len(target.names)
    empty = jnp.zeros((room, lanes, dimension)), jnp.zeros((room, lanes))
    blank = _Round(*empty, jnp.full(1 + dimension, -jnp.inf), jnp.zeros((1 + dimension, SUPERCHAINS)))
    return lax.fori_loop(0, parts, add, blank)


def check_search(target: Target, found: Adaptation) -> None:
    """Raise an InputError if the search shows that there is no distribution to find."""
    if not found.is_possible:
        raise InputError(
            f"In {found.rounds} rounds of ever wider search, no trial value of the parameters satisfied the "
            "constraint, the priors and stationarity together. Loosen the constraint, widen the priors, or set "
            "stationary=False."
        )
    best = np.asarray(found.best)[: found.rounds]
    for rounds in range(ROUNDS_PER_TIE_CHECK, len(best) + 1, ROUNDS_PER_TIE_CHECK):
        target.check_search(by_name(target, best[:rounds]), is_stalled=True)
    target.check_search(by_name(target, best))


@jax.jit
def points_of(target: Target, draws: Params) -> Array:
    """Draws in a proposal's coordinates."""
    return jax.vmap(lambda params: from_position(target.unconstrain(params)))(draws)


@scalar_program
def _around(target: Target, draws: Params) -> StudentMixture:
    points = points_of(target, draws)
    usable: Array = jnp.isfinite(points).all(1)
    mean, covariance = student_mixture.weighted_moments(jnp.where(usable[:, None], points, 0.0), usable / usable.sum())
    return student_mixture.around(mean, 1.5 * covariance)


def proposal_around(target: Target, draws: dict[str, np.ndarray]) -> StudentMixture | None:
    """A proposal a little wider than the draws. None if they are too few to give one."""
    params = thinned(draws, WARM_START_DRAWS)
    if len(np.unique(params[target.names[0]])) < 10 * len(params):
        return None
    proposal = jax.device_get(_around(target, params))
    return proposal if np.isfinite(proposal.roots).all() else None
