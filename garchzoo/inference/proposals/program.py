"""The whole fit as one pure program: adapt a proposal, freeze it, and run independence chains from it.

The chains lie end to end on one line of steps, which is worked through in batches. A batch's random numbers depend
only on its place on that line. So the line can be cut between any two chains and shared between cores or devices, and
the draws are the same.
"""

import functools
import math
from dataclasses import dataclass
from typing import NamedTuple, cast

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from garchzoo.arrays import Array
from garchzoo.inference.proposals.adaptation import Adaptation, full_round
from garchzoo.inference.proposals.weighting import log_target, to_position, with_narrow_mode
from garchzoo.inference.target import Target
from samplers import adaptive_imh
from samplers.diagnostics import SUPERCHAINS, WeightFigures, are_many_and_short, weight_figures
from samplers.student_mixture import StudentMixture, open_uniform

BURN_IN = 48
# However short the run, it makes enough proposals to judge the weights.
FEWEST_STEPS = 2048


@dataclass(frozen=True)
class Layout:
    """The sizes that are compiled into the program.

    Attributes:
        lanes: How many proposals are weighed side by side.
        batches: Through how many such batches a call works at most.
        kept, weighed: For how many draws, and for how many batches of log weights, it has room.
        most_effort: The largest effort for whose rounds there is room.
        judges: Whether the program returns the figures of the log weights, in place of the weights themselves.
    """

    lanes: int
    batches: int
    kept: int
    weighed: int
    most_effort: int
    judges: bool


class Plan(NamedTuple):
    """The chains that are wanted. These are arguments of the program, so other values compile nothing.

    Attributes:
        share_starts: Whether the chains form groups that each share a start, as the nested R-hat needs.
        keeps_points: Whether draws are kept as points of the proposal, and not as parameters.
    """

    chains: int
    draws: int
    thin: int
    burn_in: int
    share_starts: bool = False
    keeps_points: bool = False

    @classmethod
    def for_chains(cls, chains: int, draws: int, thin: int) -> "Plan":
        """The plan for a fit. A short one spends the steps that it must make anyway on thinning and on burn-in."""
        thin *= max((FEWEST_STEPS // chains - BURN_IN) // (draws * thin), 1)
        burn_in = max(BURN_IN, -(-FEWEST_STEPS // chains) - draws * thin)
        return cls(chains, draws, thin, burn_in, are_many_and_short(chains, draws))

    @property
    def length(self) -> int:
        """The steps in a chain."""
        return self.burn_in + self.draws * self.thin

    @property
    def steps(self) -> int:
        """The steps in all the chains."""
        return self.chains * self.length

    def kept_before(self, step: int) -> int:
        """How many draws are kept before this step of the line."""
        chain, step = divmod(step, self.length)
        return chain * self.draws + max(step - self.burn_in, 0) // self.thin


class Stretch(NamedTuple):
    """The steps from `first` up to `last` on the line, and the number of draws that were kept `before` them.

    It begins either with a chain or with a batch. Below, a point is a column: its log weight, and then its parameters.

    Attributes:
        held: The point from which it goes on, unless it begins with a chain.
        starts: The points from which chains start, if they share their starts.
    """

    first: int
    last: int
    before: int
    held: Array
    starts: Array

    @classmethod
    def at_first(cls, dimension: int, last: int = 0) -> "Stretch":
        """The beginning of the line."""
        return cls(0, last, 0, np.zeros(1 + dimension), np.zeros((1 + dimension, SUPERCHAINS)))


class Walk(NamedTuple):
    """What the chains did on a stretch.

    Attributes:
        values, accepted: (parameter, draw) values of the kept draws, and whether each one's own step moved.
        log_weights: (batch, lane) log weights of the first proposals.
        tally: How many steps moved after the burn-in, and how many kept draws have no density for want of a start.
        held: The point at which the last chain stands.
        latest: A few of the last proposals, as points.
        best: The highest log density of a proposal, and then its parameters.
    """

    values: jax.Array
    accepted: jax.Array
    log_weights: jax.Array
    tally: jax.Array
    held: jax.Array
    latest: jax.Array
    best: jax.Array


class Outcome(NamedTuple):
    """The program's result, with the `starts` for later stretches. A program that judges the weights has `figures`."""

    adaptation: Adaptation
    starts: Array
    walk: Walk
    figures: WeightFigures | None = None


def sample(
    layout: Layout, key: Array, target: Target, start: Adaptation, effort: Array, plan: Plan, stretch: Stretch
) -> Outcome:
    """Adapt from `start` with this `effort`, which may be 0, and then walk the `stretch`, which may be empty.

    A round of adaptation is a walk too, of chains that take one step each. So the likelihood is compiled once.
    """
    lanes, dimension = layout.lanes, len(target.names)

    def stage(state: tuple[Outcome, jax.Array]) -> tuple[Outcome, jax.Array]:
        (found, starts, walk, _), stages_left = state
        is_round, parts = stages_left == 2, lax.div(found.round_size(effort, plan.steps) + lanes - 1, lanes)
        size = cast(int, parts * lanes)  # Inside the program every number of a plan is an array.
        a_round = Plan(size, 1, 1, 0, keeps_points=True), stretch._replace(first=0, last=size, before=0)
        wanted = jax.tree.map(functools.partial(jnp.where, is_round), a_round, (plan, stretch))
        stream = key + jnp.array([is_round * (found.rounds + 1), 0], key.dtype)
        walk = _walk(stream, target, found.proposal, wanted[0], wanted[1]._replace(starts=starts), walk)

        def part(index: Array) -> tuple[Array, Array]:
            return lax.dynamic_slice_in_dim(walk.values, index * lanes, lanes, 1).T, walk.log_weights[index]

        found, is_over = lax.cond(
            is_round, lambda: found.after(part, parts, walk.best, effort, plan.steps), lambda: (found, True)
        )
        return Outcome(found, jnp.where(is_round, walk.latest, starts), walk), stages_left - is_over

    first = Outcome(start.placed(target), stretch.starts, _blank_walk(layout, dimension)), jnp.where(effort > 0, 2, 1)
    outcome, _ = lax.while_loop(lambda state: state[1] > 0, stage, first)
    return _judged(outcome, layout, stretch) if layout.judges else outcome


def _blank_walk(layout: Layout, dimension: int) -> Walk:
    """Room for a stretch of the chains, and for the largest round."""
    batches = math.ceil(full_round(dimension) * layout.most_effort / layout.lanes)
    size, point = max(layout.kept, batches * layout.lanes), jnp.zeros(1 + dimension)
    room = jnp.zeros((dimension, size)), jnp.zeros(size, bool), jnp.zeros((max(layout.weighed, batches), layout.lanes))
    return Walk(*room, jnp.zeros(2, int), point, jnp.zeros((1 + dimension, SUPERCHAINS)), point)


def _judged(outcome: Outcome, layout: Layout, stretch: Stretch) -> Outcome:
    """The outcome with figures in place of the log weights, and without the room that only the rounds needed."""
    walk, first = outcome.walk, stretch.first // layout.lanes
    is_filled = (first + jnp.arange(layout.weighed)) * layout.lanes < stretch.last
    figures = weight_figures(jnp.where(is_filled[:, None], walk.log_weights[: layout.weighed], jnp.nan).ravel())
    kept = walk.values[:, : layout.kept], walk.accepted[: layout.kept], walk.log_weights[:0]
    return outcome._replace(walk=Walk(*kept, *walk[3:]), figures=figures)


def _walk(key: Array, target: Target, proposal: StudentMixture, plan: Plan, stretch: Stretch, room: Walk) -> Walk:
    """Walk a stretch, and write over what is in `room`."""
    mixture, lanes = with_narrow_mode(target, proposal), room.log_weights.shape[1]
    first_batch = lax.div(stretch.first, lanes)

    def through(number: jax.Array, walk: Walk) -> Walk:
        # Threefry gives independent streams for any keys that differ, so a batch's number is simply added to the key.
        batch_key = jax.random.wrap_key_data(jnp.array([0, number], key.dtype) + key, impl="threefry2x32")
        uniform = open_uniform(batch_key, (1 + mixture.uniforms_per_draw, lanes))
        batch = adaptive_imh.weigh_at(mixture.transform(uniform[1:]), lambda z: log_target(target, z), mixture)
        params = jax.vmap(target.constrain)(to_position(batch.positions))
        proposed = jnp.stack([batch.log_weights, *(params[name] for name in target.names)])
        top = batch.logdensities.argmax()
        best = jnp.append(batch.logdensities[top], proposed[1:, top])

        steps = number * lanes + jnp.arange(lanes)
        chain, step = lax.div(steps, plan.length), lax.rem(steps, plan.length)
        table = jnp.where(plan.keeps_points, jnp.vstack([batch.log_weights, batch.positions.T]), proposed)
        table = jnp.where((step == 0) & plan.share_starts, stretch.starts[:, lax.rem(chain, SUPERCHAINS)], table)
        table = jnp.hstack([walk.held[:, None], table])
        thresholds = jnp.where(step == 0, jnp.inf, batch.log_weights - jnp.log(uniform[0]))
        rows = adaptive_imh.select_at_once(table[0], jnp.pad(thresholds, (1, 0)))[1:]
        visited, accepted = table[:, rows], rows == jnp.arange(1, lanes + 1)

        since = step + 1 - plan.burn_in
        counts = (since > 0) & (steps >= stretch.first) & (steps < stretch.last)
        is_kept = counts & (lax.rem(since, plan.thin) == 0)
        draw = chain * plan.draws + lax.div(since, plan.thin) - 1
        places = jnp.where(is_kept, draw - stretch.before, len(walk.accepted))
        return Walk(
            walk.values.at[:, places].set(visited[1:], mode="drop"),
            walk.accepted.at[places].set(accepted, mode="drop"),
            walk.log_weights.at[number - first_batch].set(batch.log_weights, mode="drop"),
            walk.tally + jnp.stack([accepted & counts, is_kept & ~jnp.isfinite(visited[0])]).sum(1),
            visited[:, -1],
            proposed[:, :SUPERCHAINS],
            jnp.where(best[0] >= walk.best[0], best, walk.best),
        )

    room = room._replace(
        tally=jnp.zeros_like(room.tally), held=jnp.asarray(stretch.held), best=jnp.full_like(room.best, -jnp.inf)
    )
    return lax.fori_loop(first_batch, lax.div(stretch.last + lanes - 1, lanes), through, room)
