"""`adaptive-imh`: independence chains from an adapted and then frozen proposal."""

from dataclasses import dataclass
from typing import ClassVar

from garchzoo.exceptions import whole_number
from garchzoo.inference.importance_sampling import MAX_PARETO_K
from garchzoo.inference.independence.driver import draw
from garchzoo.inference.independence.program import Schedule
from garchzoo.inference.sampler import Chains, Sampler
from garchzoo.inference.target import Target
from garchzoo.runtime.placement import GPU_CHAINS, GPU_PROPOSALS
from garchzoo.runtime.run import Run
from samplers.student_mixture import StudentMixture

MIN_ACCEPTANCE = 0.25


@dataclass(frozen=True)
class AdaptiveIMH(Sampler[Target]):
    """Batched independence Metropolis-Hastings from a Student-t mixture.

    The mixture is fitted to the posterior in rounds of importance sampling, and is then fixed as the proposal of every
    chain. A run takes at least 2,048 steps, so that its weights can be checked, and is thinned to the draws asked for.
    `fit.info` has the "acceptance", and "pareto_k" for the tail of the weights, which is warned of above 0.7.

    Args:
        effort: Multiplies the size of the adaptation's rounds.

    Examples:
        >>> gz.fit(y, "gjr-t", gz.AdaptiveIMH(), progress=False).info["acceptance"] > 0.25
        True
    """

    name: ClassVar[str] = "adaptive-imh"
    effort: int = 1

    def __post_init__(self) -> None:
        whole_number("effort", self.effort, 1)

    def fills_gpu(self, chains: int, steps: int) -> bool:
        return chains >= GPU_CHAINS or steps >= GPU_PROPOSALS

    def sample(self, posterior: Target, run: Run) -> Chains:
        return run_chains(posterior, run, None, self.effort)[0]


def run_chains(
    target: Target, run: Run, start: StudentMixture | None, effort: int, spacing: int = 1
) -> tuple[Chains, StudentMixture]:
    """Adapt a proposal from `start` with this `effort`, and run independence chains from it. Return both.

    The chains are thinned `spacing` times as much as the run asks.
    """
    schedule = Schedule.for_chains(run.chains, run.draws, run.thin * spacing)
    drawn, proposal = draw(target, run, schedule, start, effort, AdaptiveIMH.name)
    draws = dict(zip(target.names, drawn.values, strict=True))
    chains = Chains(AdaptiveIMH.name, draws, {"accepted": drawn.accepted}, superchains=run.superchains)
    return judged(chains, drawn.acceptance, drawn.pareto_k, has_impossible_draws=drawn.impossible > 0), proposal


def judged(chains: Chains, acceptance: float, tail: float, *, has_impossible_draws: bool) -> Chains:
    """Independence chains with their `acceptance` and Pareto k, `tail`, and with the warnings that those call for."""
    chains.info |= {"acceptance": acceptance, "pareto_k": tail}
    chains.warnings += weight_warnings(tail)
    if acceptance < MIN_ACCEPTANCE:
        chains.warnings.append(
            f"Only {acceptance:.0%} of the proposals were accepted, so the proposal fits the posterior poorly. "
            'Use sampler="nuts" (--sampler nuts).'
        )
    if has_impossible_draws:
        chains.warnings.append(
            "Some draws lie where the posterior is zero, as a chain found no start. "
            'Use sampler="nuts" (--sampler nuts).'
        )
    return chains


def weight_warnings(tail: float) -> list[str]:
    """Return a warning if the Pareto k of the importance weights, `tail`, is too high."""
    if tail <= MAX_PARETO_K:
        return []
    return [
        f"The importance weights have a heavy tail (Pareto k is {tail:.2f}, above {MAX_PARETO_K}), so the proposal "
        'may miss part of the posterior. Use sampler="nuts" (--sampler nuts).'
    ]
