"""The whole fit as one pure program: adapt a proposal, freeze it, and run independence chains from it.

The chains lie end to end on one line of steps, which is worked through in batches. A batch's random numbers depend
only on its place on that line. So the line can be cut between any two chains and shared between cores or devices, and
the draws are the same.
"""

from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax

from garchzoo.arrays import Array
from garchzoo.inference.proposals.adaptation import Adaptation, adapted
from garchzoo.inference.proposals.weighting import weigh, with_narrow_mode
from garchzoo.inference.target import Target
from samplers import adaptive_imh
from samplers.diagnostics import SUPERCHAINS, WeightFigures, are_many_and_short, weight_figures
from samplers.student_mixture import StudentMixture

BURN_IN = 48
# However short the run, it makes enough proposals to judge the weights.
FEWEST_STEPS = 2048
# A batch that is larger than this would only make the adaptation's rounds larger than they need be.
MOST_ADAPTATION_LANES = 16_384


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
        """The plan for a fit."""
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
    """The steps from `first` up to `last` on the line, and the draws that were kept `before` them.

    It begins either with a chain, or with a batch. Then it goes on from `held`: a log weight, and then the parameters.
    """

    first: int
    last: int
    before: int
    held: Array


class Walk(NamedTuple):
    """What the chains did on a stretch.

    Attributes:
        values, accepted: (parameter, draw) values of the kept draws, and whether each one's own step moved.
        moves: How many steps moved, after the burn-in.
        strays: How many kept draws have no density, as their chain found no start.
        log_weights: Those of the first batches, and NaN in the room that is left. It is empty if they are judged.
    """

    values: jax.Array
    accepted: jax.Array
    moves: jax.Array
    strays: jax.Array
    held: jax.Array
    log_weights: jax.Array


class Outcome(NamedTuple):
    """The program's result. There are `figures` of the log weights only if it judges them."""

    adaptation: Adaptation
    walk: Walk
    figures: WeightFigures | None


def sample(
    layout: Layout, key: Array, target: Target, start: Adaptation, effort: Array, plan: Plan, stretch: Stretch
) -> Outcome:
    """Adapt from `start` with this `effort`, which may be 0, and then walk the `stretch`, which may be empty."""
    lanes, steps = min(layout.lanes, MOST_ADAPTATION_LANES), jnp.asarray(plan.steps)
    found = adapted(jax.random.fold_in(key, 0), target, start, effort, steps, lanes, layout.most_effort)
    mixture = with_narrow_mode(target, found.proposal)
    walk = _walk(layout, jax.random.fold_in(key, 1), target, mixture, jnp.asarray(found.starts), plan, stretch)
    if not layout.judges:
        return Outcome(found, walk, None)
    return Outcome(found, walk._replace(log_weights=walk.log_weights[:0]), weight_figures(walk.log_weights.ravel()))


def _walk(
    layout: Layout, key: Array, target: Target, mixture: StudentMixture, starts: jax.Array, plan: Plan, stretch: Stretch
) -> Walk:
    lanes = layout.lanes
    first_batch = stretch.first // lanes

    def through(number: jax.Array, walk: Walk) -> Walk:
        batch, values = weigh(jax.random.fold_in(key, 2 * number), target, mixture, lanes)
        steps = number * lanes + jnp.arange(lanes)
        chain, step = lax.div(steps, jnp.asarray(plan.length)), lax.rem(steps, jnp.asarray(plan.length))
        table = jnp.vstack([batch.log_weights, jnp.where(plan.keeps_points, batch.positions.T, values)])
        table = jnp.where((step == 0) & plan.share_starts, starts[:, chain % SUPERCHAINS], table)
        table = jnp.hstack([walk.held[:, None], table])
        restarts = jnp.append(False, step == 0)
        rows = adaptive_imh.select_at_once(jax.random.fold_in(key, 2 * number + 1), table[0], restarts)[1:]
        visited, accepted = table[:, rows], rows == jnp.arange(1, lanes + 1)

        since = step + 1 - plan.burn_in
        counts = (since > 0) & (steps >= stretch.first) & (steps < stretch.last)
        is_kept = counts & (lax.rem(since, jnp.asarray(plan.thin)) == 0)
        draw = chain * plan.draws + lax.div(since, jnp.asarray(plan.thin)) - 1
        places = jnp.where(is_kept, draw - stretch.before, layout.kept)
        return Walk(
            walk.values.at[:, places].set(visited[1:], mode="drop"),
            walk.accepted.at[places].set(accepted, mode="drop"),
            walk.moves + (accepted & counts).sum(),
            walk.strays + (is_kept & ~jnp.isfinite(visited[0])).sum(),
            visited[:, -1],
            walk.log_weights.at[number - first_batch].set(batch.log_weights, mode="drop"),
        )

    none, room = jnp.zeros((), int), (jnp.zeros((len(target.names), layout.kept)), jnp.zeros(layout.kept, bool))
    blank = Walk(*room, none, none, jnp.asarray(stretch.held), jnp.full((layout.weighed, lanes), jnp.nan))
    return lax.fori_loop(first_batch, -(-stretch.last // lanes), through, blank)
