"""The whole fit as one pure program: adapt a proposal, freeze it, and run independence chains from it.

All the work is done in batches of points, which `propose` draws and `weigh` gives their importance weights. At first
`adapt` refits the proposal to round after round of such batches. Then `select` accepts or rejects their points in turn.

The steps of all the chains are numbered in one sequence, and a batch's random numbers depend only on its place in it.
So the chains can be shared between cores or devices in any way, and the draws are the same.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from garchzoo.inference.independence.adaptation import Adaptation, full_round
from garchzoo.inference.independence.coordinates import log_target, to_position, with_narrow_mode
from garchzoo.inference.target import Target
from garchzoo.runtime.arrays import Array
from samplers import adaptive_imh
from samplers.diagnostics import SUPERCHAINS, WeightFigures, are_many_and_short, weight_figures
from samplers.student_mixture import StudentMixture, open_uniform

BURN_IN = 48
# However short the run, it makes enough proposals to judge the weights.
FEWEST_STEPS = 2048


@dataclass(frozen=True)
class Sizes:
    """The sizes that are compiled into the program.

    Attributes:
        lanes: How many proposals are weighed side by side.
        batches: Through how many such batches a call works at most.
        kept, weighed: For how many draws, and for how many batches of log weights, it has room.
        most_effort: The largest effort for whose rounds there is room.
        summarises: Whether the program returns the figures of the log weights, and not the weights themselves.
    """

    lanes: int
    batches: int
    kept: int
    weighed: int
    most_effort: int
    summarises: bool


class Schedule(NamedTuple):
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
    def for_chains(cls, chains: int, draws: int, thin: int) -> "Schedule":
        """The schedule of a fit. A short one spends the steps that it must make anyway on thinning and on burn-in."""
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
        """How many draws are kept before this step."""
        chain, step = divmod(step, self.length)
        return chain * self.draws + max(step - self.burn_in, 0) // self.thin


class Steps(NamedTuple):
    """The steps from `first` up to `last`, which one call makes, and the number of draws kept `before` them.

    They begin either with a chain or with a batch. A chain's state is a column: its log weight, then its parameters.

    Attributes:
        held: The state from which they go on, unless they begin with a chain.
        starts: The states from which chains start, if they share their starts.
    """

    first: int
    last: int
    before: int
    held: Array
    starts: Array

    @classmethod
    def up_to(cls, last: int, dimension: int) -> "Steps":
        """The steps from the very first."""
        return cls(0, last, 0, np.zeros(1 + dimension), np.zeros((1 + dimension, SUPERCHAINS)))


class Selected(NamedTuple):
    """What the chains did in some steps.

    Attributes:
        values, accepted: (parameter, draw) values of the kept draws, and whether each one's own step moved.
        log_weights: (batch, lane) log weights of the first proposals.
        tally: How many steps moved after the burn-in, and how many kept draws have no density for want of a start.
        held: The state of the last chain.
    """

    values: jax.Array
    accepted: jax.Array
    log_weights: jax.Array
    tally: jax.Array
    held: jax.Array


class Outcome(NamedTuple):
    """The program's result, with the `starts` for later calls. A program that summarises the weights has `figures`."""

    adaptation: Adaptation
    starts: Array
    selected: Selected
    figures: WeightFigures | None = None


class _Weighed(NamedTuple):
    """A batch as columns: each one's log weight and then its `points` or `params`. `best` leads with a log density."""

    points: jax.Array
    params: jax.Array
    best: jax.Array


class _Round(NamedTuple):
    """The `points` of a round of adaptation by batch, its `best` parameters, and a few of the `latest`."""

    points: jax.Array
    best: jax.Array
    latest: jax.Array

    def with_batch(self, number: Array, batch: _Weighed) -> "_Round":
        best = jnp.where((number == 0) | (batch.best[0] >= self.best[0]), batch.best, self.best)
        return _Round(self.points.at[number].set(batch.points, mode="drop"), best, batch.params[:, :SUPERCHAINS])


def sample(
    sizes: Sizes, key: Array, target: Target, start: Adaptation, effort: Array, schedule: Schedule, steps: Steps
) -> Outcome:
    """Adapt from `start` with this `effort`, which may be 0, and then make the chains' `steps`, which may be none.

    The rounds of adaptation and the chains take turns of one loop, so that the likelihood is compiled only once.
    """
    lanes, size = sizes.lanes, 1 + len(target.names)
    first_batch, last_batch = lax.div(steps.first, lanes), lax.div(steps.last + lanes - 1, lanes)

    def turn(state: tuple[Outcome, _Round, jax.Array]) -> tuple[Outcome, _Round, jax.Array]:
        (found, starts, selected, _), round_, stages_left = state
        is_adapting = stages_left == 2
        round_batches = lax.div(found.round_size(effort, schedule.steps) + lanes - 1, lanes)
        proposal = with_narrow_mode(target, found.proposal)
        stream = key + jnp.array([is_adapting * (found.rounds + 1), 0], key.dtype)
        due = steps._replace(last=jnp.where(is_adapting, 0, steps.last), starts=starts)  # type: ignore[arg-type]

        def one_batch(number: Array, state: tuple[_Round, Selected]) -> tuple[_Round, Selected]:
            points, uniform = propose(stream, number, proposal, lanes)
            batch = weigh(target, proposal, points)
            return state[0].with_batch(number, batch), select(state[1], number, batch, uniform, schedule, due)

        first, last = jnp.where(is_adapting, 0, first_batch), jnp.where(is_adapting, round_batches, last_batch)
        round_, selected = lax.fori_loop(
            first, last, one_batch, (round_, selected._replace(held=jnp.asarray(steps.held)))
        )
        found, is_over = lax.cond(
            is_adapting, lambda: adapt(found, round_, round_batches, effort, schedule), lambda: (found, True)
        )
        return Outcome(found, jnp.where(is_adapting, round_.latest, starts), selected), round_, stages_left - is_over

    most_batches = math.ceil(full_round(size - 1) * sizes.most_effort / lanes)
    no_round = _Round(jnp.zeros((most_batches, size, lanes)), jnp.zeros(size), jnp.zeros((size, SUPERCHAINS)))
    room = jnp.zeros((size - 1, sizes.kept)), jnp.zeros(sizes.kept, bool), jnp.zeros((sizes.weighed, lanes))
    nothing = Outcome(start.placed(target), steps.starts, Selected(*room, jnp.zeros(2, int), jnp.zeros(size)))
    outcome = lax.while_loop(lambda state: state[2] > 0, turn, (nothing, no_round, jnp.where(effort > 0, 2, 1)))[0]
    if not sizes.summarises:
        return outcome
    is_filled, log_weights = first_batch + jnp.arange(sizes.weighed) < last_batch, outcome.selected.log_weights
    figures = weight_figures(jnp.where(is_filled[:, None], log_weights, jnp.nan).ravel())
    return outcome._replace(selected=outcome.selected._replace(log_weights=log_weights[:0]), figures=figures)


def propose(key: Array, number: Array, proposal: StudentMixture, lanes: int) -> tuple[Array, Array]:
    """The points of the batch with this `number`, and a uniform number for the acceptance test of each."""
    # Threefry gives independent streams for any keys that differ, so a batch's number is simply added to the key.
    batch_key = jax.random.wrap_key_data(jnp.array([0, number], key.dtype) + key, impl="threefry2x32")
    uniform = open_uniform(batch_key, (1 + proposal.uniforms_per_draw, lanes))
    return proposal.transform(uniform[1:]), uniform[0]


def weigh(target: Target, proposal: StudentMixture, points: Array) -> _Weighed:
    """The `points` with their log weights, log p - log q. Nearly all of a fit's time is spent here."""
    _, log_densities, log_weights = adaptive_imh.weigh_at(points, lambda z: log_target(target, z), proposal)
    by_name, top = jax.vmap(target.constrain)(to_position(points)), log_densities.argmax()
    params = jnp.stack([log_weights, *(by_name[name] for name in target.names)])
    return _Weighed(jnp.vstack([log_weights, points.T]), params, jnp.append(log_densities[top], params[1:, top]))


def adapt(
    found: Adaptation, round_: _Round, batches: Array, effort: Array, schedule: Schedule
) -> tuple[Adaptation, Array]:
    """The proposal refitted to a round of so many `batches`, and whether it is now good enough to freeze."""

    def batch(number: Array) -> tuple[Array, Array]:
        return round_.points[number, 1:].T, round_.points[number, 0]

    return found.after(batch, batches, round_.best, effort, schedule.steps)


def select(
    so_far: Selected, number: Array, batch: _Weighed, uniform: Array, schedule: Schedule, due: Steps
) -> Selected:
    """Move to each proposal that is `due`, with the probability min(1, its weight over the present one)."""
    lanes, log_weights = len(uniform), batch.params[0]
    steps = number * lanes + jnp.arange(lanes)
    chain, step = lax.div(steps, schedule.length), lax.rem(steps, schedule.length)
    is_due = (steps >= due.first) & (steps < due.last)
    states = jnp.where(schedule.keeps_points, batch.points, batch.params)
    states = jnp.where((step == 0) & schedule.share_starts, due.starts[:, lax.rem(chain, SUPERCHAINS)], states)
    states = jnp.hstack([so_far.held[:, None], states])
    thresholds = jnp.where(is_due & (step > 0), log_weights - jnp.log(uniform), jnp.inf)
    rows = adaptive_imh.select_at_once(states[0], jnp.pad(thresholds, (1, 0)))[1:]
    visited, accepted = states[:, rows], rows == jnp.arange(1, lanes + 1)

    since = step + 1 - schedule.burn_in
    counts = is_due & (since > 0)
    is_kept = counts & (lax.rem(since, schedule.thin) == 0)
    draw = chain * schedule.draws + lax.div(since, schedule.thin) - 1
    places = jnp.where(is_kept, draw - due.before, len(so_far.accepted))
    return Selected(
        so_far.values.at[:, places].set(visited[1:], mode="drop"),
        so_far.accepted.at[places].set(accepted, mode="drop"),
        so_far.log_weights.at[number - lax.div(due.first, lanes)].set(log_weights, mode="drop"),
        so_far.tally + jnp.stack([accepted & counts, is_kept & ~jnp.isfinite(visited[0])]).sum(1),
        visited[:, -1],
    )
