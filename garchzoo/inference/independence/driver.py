"""Call the program of `program.py` on a run's cores or devices, and gather what it gives.

On a GPU one call adapts and runs the chains, and transfers little more than the kept draws. Control returns to the CPU
only for a retry, and every 16 million steps for progress and a checkpoint. Proposals are weighed in loops of fixed
length, in batches of 8,192 or more if memory allows.
"""

import itertools
import math
from dataclasses import dataclass

import jax
import numpy as np

from garchzoo.inference.importance_sampling import ImportanceSample
from garchzoo.inference.independence import program, sizing
from garchzoo.inference.independence.adaptation import Adaptation, check_search
from garchzoo.inference.independence.program import Outcome, Schedule, Sizes, Steps
from garchzoo.inference.padding import padded_for
from garchzoo.inference.target import Target, needs_much_memory
from garchzoo.runtime import Program
from garchzoo.runtime.run import Run
from samplers.diagnostics import pareto_k
from samplers.student_mixture import StudentMixture

# A proposal that is adapted for no run in particular is made good enough for this one.
USUAL_SCHEDULE = Schedule.for_chains(4, 2000, 1)

_sample = Program(program.sample, static_argnums=0, nested=True)
# A GPU needs the passes that simplify loops, to know their lengths.
_sample_on_gpu = Program(program.sample, static_argnums=0, tuned=False)


class Drawn:
    """The chains of a schedule, which are filled in call by call.

    Attributes:
        values, accepted: (parameter, chain, draw) values of the draws, and whether each one's own step moved.
        impossible: How many draws have no density, as their chain found no start.
        log_weights: Those of the first `weights` proposals.
    """

    def __init__(self, schedule: Schedule, dimension: int, weights: int) -> None:
        self.values = np.empty((dimension, schedule.chains, schedule.draws))
        self.accepted = np.empty((schedule.chains, schedule.draws), bool)
        self.log_weights, self.impossible = np.empty(weights), 0
        self._schedule, self._moves = schedule, 0
        self._judged: list[float] = []

    def add(self, steps: Steps, outcome: Outcome) -> None:
        """Take in what the program gave for these `steps`."""
        values, accepted, log_weights, (moves, impossible), _ = outcome.selected
        count, lanes = self._schedule.kept_before(steps.last) - steps.before, log_weights.shape[1]
        places = slice(steps.before, steps.before + count)
        self.values.reshape(len(self.values), -1)[:, places] = values[:, :count]
        self.accepted.reshape(-1)[places] = accepted[:count]
        room = self.log_weights[steps.first : steps.last]
        room[:] = log_weights.ravel()[steps.first % lanes :][: len(room)]
        self._moves, self.impossible = self._moves + int(moves), self.impossible + int(impossible)
        if outcome.figures and (not self._judged or steps.last - steps.first >= lanes):
            self._judged.append(float(outcome.figures.pareto_k))

    @property
    def acceptance(self) -> float:
        """The share of the steps after the burn-in that moved."""
        return self._moves / (self.accepted.size * self._schedule.thin)

    @property
    def pareto_k(self) -> float:
        """The Pareto k of the importance weights."""
        return float(np.mean(self._judged)) if self._judged else pareto_k(self.log_weights)


class _Caller:
    """Calls the program for one target, and adapts in the first call only."""

    def __init__(self, target: Target, run: Run, schedule: Schedule, start: StudentMixture | None, effort: int) -> None:
        self.target, self.run, self.schedule, self.effort = target, run, schedule, effort
        self.padded = padded_for(target, run, is_batched=True)
        self.key, self.found = run.keys(), Adaptation.begin(len(target.names), start)
        self.no_steps = Steps.up_to(0, len(target.names))

    def sizes(self, share: Schedule, *, judges: bool) -> Sizes:
        if not self.run.is_accelerated:
            return sizing.for_cpu(self.effort, needs_much_memory=needs_much_memory(self.target))
        return sizing.for_gpu(self.padded, share, self.effort, self.run.memory_per_call, judges=judges)

    def __call__(self, sizes: Sizes, shares: list[Steps]) -> list[Outcome]:
        effort, schedule, shares = jax.tree.map(np.asarray, (self.effort, self.schedule, shares))
        calls = [(sizes, self.key, self.padded, self.found, effort, schedule, steps) for steps in shares]
        outcomes = self.run.map(_sample_on_gpu if self.run.is_accelerated else _sample, calls)
        if self.effort:
            self.found, self.effort = outcomes[0].adaptation, 0
            self.no_steps = self.no_steps._replace(starts=outcomes[0].starts)
            check_search(self.target, self.found)
        return outcomes


def draw(
    target: Target,
    run: Run,
    schedule: Schedule,
    start: StudentMixture | None,
    effort: int,
    label: str,
    *,
    judges: bool = True,
) -> tuple[Drawn, StudentMixture]:
    """Adapt a proposal from `start` with this `effort`, and run the `schedule`'s chains, with progress under `label`.

    Each core or device takes a share of the chains, in as few calls as it has room for. Unless the weights are only
    wanted for the figure that `judges` them, all of them are returned.
    """
    call, shares = _Caller(target, run, schedule, start, effort), min(run.workers, schedule.chains)
    sizes = call.sizes(schedule._replace(chains=math.ceil(schedule.chains / shares)), judges=judges)
    weights = min(schedule.steps, 0 if sizes.summarises else sizing.JUDGED) if judges else schedule.steps
    drawn, span = Drawn(schedule, len(target.names), weights), sizes.batches * sizes.lanes
    ends = itertools.pairwise(schedule.length * (schedule.chains * share // shares) for share in range(shares + 1))
    cuts = [[first, *range(first - first % sizes.lanes + span, last, span), last] for first, last in ends]
    held = [call.no_steps.held] * shares
    with run.stage(label, sum(len(own) - 1 for own in cuts)):
        if effort and shares > 1 and not run.is_sharded:  # Devices each adapt alike, which saves them a wait.
            call(sizes, [call.no_steps])
        for turn in range(1, max(map(len, cuts))):
            due = {
                share: Steps(
                    own[turn - 1], own[turn], schedule.kept_before(own[turn - 1]), held[share], call.no_steps.starts
                )
                for share, own in enumerate(cuts)
                if turn < len(own)
            }
            for share, outcome in zip(due, call(sizes, list(due.values())), strict=True):
                drawn.add(due[share], outcome)
                held[share] = outcome.selected.held
    return drawn, call.found.proposal


@dataclass(frozen=True)
class TargetProposer:
    """Importance sampling of a `target`. The draws are parameters, or if asked `as_points` of the proposal."""

    target: Target
    run: Run
    label: str = "weighing"
    as_points: bool = False

    def adapt(self, start: StudentMixture | None = None, effort: int = 1) -> StudentMixture:
        """A proposal that is adapted from `start` or from nothing. More `effort` takes larger rounds, and more."""
        call = _Caller(self.target, self.run, USUAL_SCHEDULE, start, effort)
        call(call.sizes(Schedule(1, 1, 1, 0), judges=True), [call.no_steps])
        return call.found.proposal

    def weigh(self, proposal: StudentMixture, count: int) -> ImportanceSample:
        """`count` weighted draws. A chain's first step is always accepted, so these are so many chains' first steps."""
        schedule = Schedule(count, 1, 1, 0, keeps_points=self.as_points)
        drawn, _ = draw(self.target, self.run, schedule, proposal, 0, self.label, judges=False)
        return ImportanceSample(drawn.values[..., 0].T, drawn.log_weights, proposal)
