"""`takaishi`: the adaptive construction scheme of Takaishi (2009).

Between two updates the proposal is fixed, so all its draws are evaluated at once. The chain is the one that
`samplers.adaptive_construction` runs step by step.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np

from garchzoo.exceptions import InputError, whole_number
from garchzoo.inference.checks.tails import with_tail_check
from garchzoo.inference.methods.adaptive_imh import MIN_ACCEPTANCE
from garchzoo.inference.methods.metropolis import Metropolis
from garchzoo.inference.proposals import parameter_space
from garchzoo.inference.proposals.parameter_space import BATCH
from garchzoo.inference.sampler import Chains, Sampler
from garchzoo.inference.target import Target, by_name
from garchzoo.runtime import Program
from garchzoo.runtime.arrays import Array
from garchzoo.runtime.run import Run
from samplers import adaptive_imh
from samplers.adaptive_construction import Moments
from samplers.adaptive_imh import Batch, IMHState
from samplers.student_mixture import StudentMixture

FIRST_DRAWS = 1000


@dataclass(frozen=True)
class Takaishi(Sampler[Target]):
    """An independence chain whose Student-t proposal has the mean and covariance of the chain's draws so far.

    As in the paper, each chain starts with 5000 discarded steps of `metropolis` and 1000 that give the first moments.

    `fit.info` has the "acceptance", the (chain, interval) "acceptance_history" and the (chain, interval, parameter,
    parameter) "covariance_history". The first "warmup_intervals" of each history belong to the warm-up.

    Args:
        df: The proposal's degrees of freedom.
        interval: The steps between two updates of the proposal.
        warmup: Adaptive steps that are discarded, rounded up to whole intervals. The paper discards none.
        freeze: Stop adapting after the warm-up, so that the kept draws are those of an ordinary Markov chain.

    Examples:
        >>> gz.Takaishi(df=3, freeze=True)
        Takaishi(df=3, interval=1000, warmup=20000, freeze=True)
    """

    name: ClassVar[str] = "takaishi"
    df: int = 10
    interval: int = 1000
    warmup: int = 20_000
    freeze: bool = False

    def __post_init__(self) -> None:
        whole_number("df", self.df, 3)
        whole_number("interval", self.interval, 10)
        whole_number("warmup", self.warmup, 0)
        if not isinstance(self.freeze, bool):
            raise InputError(f"freeze must be True or False, not {self.freeze!r}.")

    def sample(self, posterior: Target, run: Run) -> Chains:
        markov = Metropolis().warmed_up(posterior, run)
        first_draws, _ = markov.advance("takaishi warm-up", FIRST_DRAWS)
        held, moments = list(map(IMHState, *markov.states)), list(map(Moments.of, first_draws))
        discarded, kept = math.ceil(self.warmup / self.interval), math.ceil(run.draws * run.thin / self.interval)
        covariances, acceptances, records = [], [], []
        with run.stage(self.name, (discarded + kept) * run.chains * (2 + 2 * math.ceil(self.interval / BATCH))):
            for done in range(-discarded, kept):
                covariances.append([each.covariance for each in moments])
                held, draws, accepted = self._interval(posterior, held, moments, run)
                if done < 0 or not self.freeze:
                    moments = list(map(Moments.including, moments, draws))
                acceptances.append(accepted.mean(1))
                if done >= 0:
                    rows = slice((run.thin - 1 - done * self.interval) % run.thin, None, run.thin)
                    records.append((draws[:, rows].copy(), accepted[:, rows].copy()))
        draws, accepted = (np.concatenate(parts, axis=1)[:, : run.draws] for parts in zip(*records, strict=True))
        acceptance = float(np.mean(acceptances[discarded:]))
        found = Chains(
            self.name,
            by_name(posterior, draws),
            stats={"accepted": accepted},
            info={
                "acceptance": acceptance,
                "acceptance_history": np.transpose(acceptances),
                "covariance_history": np.swapaxes(covariances, 0, 1),
                "warmup_intervals": discarded,
            },
            superchains=run.superchains,
        )
        if acceptance < MIN_ACCEPTANCE:
            found.warnings.append(
                f"Only {acceptance:.0%} of the proposals were accepted, so one Student-t fits the posterior poorly. "
                'Use a longer warm-up, or sampler="auto" (--sampler auto).'
            )
        return with_tail_check(found, posterior, run)

    def _interval(
        self, target: Target, held: list[IMHState], moments: list[Moments], run: Run
    ) -> tuple[list[IMHState], np.ndarray, np.ndarray]:
        """The states after one interval, the (chain, step, parameter) draws, and which steps were accepted."""
        laws = run.map(_proposal, [(each, self.df) for each in moments])
        batches = map(Batch, *parameter_space.weigh(target, laws, self.interval, run))
        calls = list(zip(run.keys(run.chains), held, laws, batches, strict=True))
        states, draws, accepted = zip(*run.map(_run_through, calls), strict=True)
        return list(states), np.stack(draws), np.stack(accepted)


_proposal = Program(Moments.proposal, static_argnums=1)


@Program
def _run_through(key: Array, held: IMHState, proposal: StudentMixture, batch: Batch) -> tuple[IMHState, Array, Array]:
    """Run a chain from the point that it holds through weighted proposals."""
    first = Batch(held.position, held.logdensity, held.logdensity - proposal.log_density(held.position[None])[0])
    proposals = jax.tree.map(lambda one, rest: jnp.concatenate([one[None], rest]), first, batch)
    indices = adaptive_imh.select(key, proposals.log_weights)
    last = IMHState(proposals.positions[indices[-1]], proposals.logdensities[indices[-1]])
    return last, proposals.positions[indices[1:]], jnp.diff(indices) > 0
