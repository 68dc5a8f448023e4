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


def chain_length(run: Run) -> int:
    """The proposals that each chain needs."""
    return BURN_IN + run.draws * run.thin


def run_chains(name: str, posterior: Posterior, proposal: StudentMixture, run: Run) -> Chains:
    """Each chain runs through its own proposals, so the chains are independent."""
    needed = run.chains * chain_length(run)
    count = max(needed, 2 * proposals.BATCH)  # enough to judge the weights, however short the run
    with run.stage(name, proposals.batches(count)):
        batch, params = proposals.draw_pool(posterior, proposal, count, run)
    offers = {name: params[name][:needed].reshape(run.chains, -1) for name in posterior.names}
    log_weights = batch.log_weights[:needed].reshape(run.chains, -1)
    return chains_through(name, offers, log_weights, pareto_k(batch.log_weights), run)


def chains_through(name: str, offers: dict[str, np.ndarray], log_weights: np.ndarray, tail: float, run: Run) -> Chains:
    """Accept or reject (chain, `chain_length`) proposals, whose weights have the Pareto k `tail`."""
    held = np.asarray(_select(run.keys(run.chains), log_weights))
    accepted = (held == np.arange(held.shape[1]))[:, BURN_IN:]
    kept = np.arange(run.chains)[:, None], held[:, BURN_IN + run.thin - 1 :: run.thin]
    acceptance = float(accepted.mean())
    warnings = weight_warnings(tail)
    if acceptance < MIN_ACCEPTANCE:
        warnings.append(
            f"Only {acceptance:.0%} of the proposals were accepted, so the proposal fits the posterior poorly. "
            'Use sampler="nuts".'
        )
    if not np.isfinite(log_weights[kept]).all():
        warnings.append('Some draws lie where the posterior is zero, as a chain found no start. Use sampler="nuts".')
    return Chains(
        name,
        draws={name: values[kept] for name, values in offers.items()},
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
