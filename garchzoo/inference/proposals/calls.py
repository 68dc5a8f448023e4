"""Call the program of `program.py` on a run's cores or devices, and gather what it gives."""

import itertools
import math
from typing import NamedTuple

import jax
import numpy as np

from garchzoo.inference.proposals import layouts, program
from garchzoo.inference.proposals.adaptation import Adaptation, check_search
from garchzoo.inference.proposals.program import Layout, Outcome, Plan, Stretch
from garchzoo.inference.suiting import suited
from garchzoo.inference.target import Target, is_bulky
from garchzoo.runtime import Program
from garchzoo.runtime.run import Run
from samplers.diagnostics import pareto_k
from samplers.student_mixture import StudentMixture

# A proposal that is adapted for no run in particular is made good enough for this one.
USUAL_PLAN = Plan.for_chains(4, 2000, 1)

_sample = Program(program.sample, static_argnums=0, nested=True)
# A GPU needs the passes that simplify loops, to know their lengths.
_sample_on_gpu = jax.jit(program.sample, static_argnums=0)


class Drawn:
    """The chains of a plan, which are filled in stretch by stretch.

    Attributes:
        values, accepted: (parameter, chain, draw) values of the draws, and whether each one's own step moved.
        strays: How many draws have no density, as their chain found no start.
        log_weights: Those of the first `weights` proposals.
    """

    def __init__(self, plan: Plan, dimension: int, weights: int) -> None:
        self.values = np.empty((dimension, plan.chains, plan.draws))
        self.accepted = np.empty((plan.chains, plan.draws), bool)
        self.log_weights, self.strays = np.empty(weights), 0
        self._plan, self._moves = plan, 0
        self._judged: list[float] = []

    def add(self, stretch: Stretch, outcome: Outcome) -> None:
        """Take in what the program gave for a stretch."""
        walk, count = outcome.walk, self._plan.kept_before(stretch.last) - stretch.before
        places = slice(stretch.before, stretch.before + count)
        self.values.reshape(len(self.values), -1)[:, places] = walk.values[:, :count]
        self.accepted.reshape(-1)[places] = walk.accepted[:count]
        room = self.log_weights[stretch.first : stretch.last]
        room[:] = walk.log_weights.ravel()[stretch.first % walk.log_weights.shape[1] :][: len(room)]
        self._moves, self.strays = self._moves + int(walk.tally[0]), self.strays + int(walk.tally[1])
        if outcome.figures and (not self._judged or stretch.last - stretch.first >= walk.log_weights.shape[1]):
            self._judged.append(float(outcome.figures.pareto_k))

    @property
    def acceptance(self) -> float:
        """The share of the steps after the burn-in that moved."""
        return self._moves / (self.accepted.size * self._plan.thin)

    @property
    def pareto_k(self) -> float:
        """The Pareto k of the importance weights."""
        return float(np.mean(self._judged)) if self._judged else pareto_k(self.log_weights)


class _Caller:
    """Calls the program for one target, and adapts in the first call only."""

    def __init__(self, target: Target, run: Run, plan: Plan, start: StudentMixture | None, effort: int) -> None:
        self.target, self.run, self.plan, self.effort = target, run, plan, effort
        self.laid_out = suited(target, run, is_batched=True)
        self.key, self.found = run.keys(), Adaptation.begin(len(target.names), start)
        self.nowhere = Stretch.at_first(len(target.names))

    def layout(self, share: Plan, *, judges: bool) -> Layout:
        if not self.run.is_accelerated:
            return layouts.for_cpu(self.effort, is_bulky=is_bulky(self.target))
        return layouts.for_gpu(len(self.target.names), share, self.effort, self.run.memory_per_call, judges=judges)

    def walk(self, layout: Layout, stretches: list[Stretch]) -> list[Outcome]:
        effort, plan, stretches = jax.tree.map(np.asarray, (self.effort, self.plan, stretches))
        calls = [(layout, self.key, self.laid_out, self.found, effort, plan, stretch) for stretch in stretches]
        outcomes = self.run.map(_sample_on_gpu if self.run.is_accelerated else _sample, calls)
        if self.effort:
            self.found, self.effort = outcomes[0].adaptation, 0
            self.nowhere = self.nowhere._replace(starts=outcomes[0].starts)
            check_search(self.target, self.found)
        return outcomes

    def adapt(self, layout: Layout) -> None:
        self.walk(layout, [self.nowhere])


def draw(
    target: Target, run: Run, plan: Plan, start: StudentMixture | None, effort: int, label: str, *, judges: bool = True
) -> tuple[Drawn, StudentMixture]:
    """Adapt a proposal from `start` with this `effort`, and run the chains of `plan`, with progress under `label`.

    Each core or device takes a share of the chains, in as few calls as it has room for. Unless the weights are only
    wanted for the figure that `judges` them, all of them are returned.
    """
    caller, shares = _Caller(target, run, plan, start, effort), min(run.workers, plan.chains)
    layout = caller.layout(plan._replace(chains=math.ceil(plan.chains / shares)), judges=judges)
    weights = min(plan.steps, 0 if layout.judges else layouts.JUDGED) if judges else plan.steps
    drawn, span = Drawn(plan, len(target.names), weights), layout.batches * layout.lanes
    ends = itertools.pairwise(plan.length * (plan.chains * share // shares) for share in range(shares + 1))
    cuts = [[first, *range(first - first % layout.lanes + span, last, span), last] for first, last in ends]
    held = [caller.nowhere.held] * shares
    with run.stage(label, sum(len(steps) - 1 for steps in cuts)):
        if effort and shares > 1 and not run.is_sharded:  # Devices each adapt alike, which saves them a wait.
            caller.adapt(layout)
        for turn in range(1, max(map(len, cuts))):
            stretches = {
                share: Stretch(
                    steps[turn - 1], steps[turn], plan.kept_before(steps[turn - 1]), held[share], caller.nowhere.starts
                )
                for share, steps in enumerate(cuts)
                if turn < len(steps)
            }
            for share, outcome in zip(stretches, caller.walk(layout, list(stretches.values())), strict=True):
                drawn.add(stretches[share], outcome)
                held[share] = outcome.walk.held
    return drawn, caller.found.proposal


def adapt(target: Target, run: Run, start: StudentMixture | None = None, effort: int = 1) -> StudentMixture:
    """A proposal for the target, adapted from `start` or from nothing. More `effort` takes larger rounds, and more."""
    caller = _Caller(target, run, USUAL_PLAN, start, effort)
    caller.adapt(caller.layout(USUAL_PLAN._replace(chains=1, draws=1, burn_in=0), judges=True))
    return caller.found.proposal


class WeightedDraws(NamedTuple):
    """Independent draws in the shape (count, dimension), and their log weights."""

    values: np.ndarray
    log_weights: np.ndarray


def weighted_draws(
    target: Target, proposal: StudentMixture, count: int, run: Run, label: str = "weighing", *, as_points: bool = False
) -> WeightedDraws:
    """`count` weighted draws of the parameters, or of the proposal's own points. Each is a chain of one step."""
    drawn, _ = draw(target, run, Plan(count, 1, 1, 0, keeps_points=as_points), proposal, 0, label, judges=False)
    return WeightedDraws(drawn.values[..., 0].T, drawn.log_weights)
