"""`adaptive-imh`: independence chains from an adapted and then frozen proposal."""

from dataclasses import dataclass
from typing import ClassVar

import jax
import numpy as np

from garchzoo.exceptions import whole_number
from garchzoo.inference import proposal as proposals
from garchzoo.inference.base import Chains, Sampler
from garchzoo.inference.run import Run
from garchzoo.models.posterior import Posterior
from samplers import adaptive_imh
from samplers.diagnostics import pareto_k
from samplers.student_mixture import StudentMixture

BURN_IN = 48
MIN_ACCEPTANCE = 0.25
MAX_PARETO_K = 0.7

_select = jax.jit(jax.vmap(adaptive_imh.select))


@dataclass(frozen=True)
class AdaptiveIMH(Sampler):
    """Batched independence Metropolis-Hastings from a Student-t mixture.

    Args:
        effort: Multiplies the size of the adaptation's rounds.
    """

    name: ClassVar[str] = "adaptive-imh"
    effort: int = 1

    def __post_init__(self) -> None:
        whole_number("effort", self.effort, 1)

    def sample(self, posterior: Posterior, run: Run) -> Chains:
        return run_chains(self.name, posterior, proposals.adapt(posterior, run, effort=self.effort), run)


def run_chains(name: str, posterior: Posterior, proposal: StudentMixture, run: Run) -> Chains:
    """Each chain runs through its own proposals, so the chains are independent."""
    length = BURN_IN + run.draws * run.thin
    count = max(run.chains * length, 2 * proposals.BATCH)  # enough to judge the weights, however short the run
    with run.stage(name, proposals.batches(count)):
        batch, params = proposals.draw_pool(posterior, proposal, count, run)
    log_weights = batch.log_weights[: run.chains * length].reshape(run.chains, length)
    held = np.asarray(_select(run.keys(run.chains), log_weights))
    accepted = (held == np.arange(length))[:, BURN_IN:]
    kept = (held + length * np.arange(run.chains)[:, None])[:, BURN_IN + run.thin - 1 :: run.thin]
    acceptance, tail = float(accepted.mean()), pareto_k(batch.log_weights)
    warnings = weight_warnings(tail)
    if acceptance < MIN_ACCEPTANCE:
        warnings.append(
            f"Only {acceptance:.0%} of the proposals were accepted, so the proposal fits the posterior poorly. "
            'Use sampler="nuts".'
        )
    if not np.isfinite(batch.logdensities[kept]).all():
        warnings.append('Some draws lie where the posterior is zero, as a chain found no start. Use sampler="nuts".')
    return Chains(
        name,
        draws={name: params[name][kept] for name in posterior.names},
        stats={"accepted": accepted[:, run.thin - 1 :: run.thin]},
        info={"acceptance": acceptance, "pareto_k": tail},
        warnings=warnings,
    )


def weight_warnings(tail: float) -> list[str]:
    if tail <= MAX_PARETO_K:
        return []
    return [
        f"The importance weights have a heavy tail (Pareto k is {tail:.2f}, above {MAX_PARETO_K}), so the proposal "
        'may miss part of the posterior. Use sampler="nuts".'
    ]
