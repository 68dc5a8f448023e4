"""`adaptive-imh`: independence chains from an adapted and then frozen proposal."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import jax
import numpy as np

from garchzoo.arrays import Array
from garchzoo.exceptions import whole_number
from garchzoo.inference.proposals.adaptation import adapt
from garchzoo.inference.proposals.weighting import BATCH, calls_for, weighted_draws
from garchzoo.inference.sampler import Chains, Sampler
from garchzoo.inference.target import Target
from garchzoo.runtime.run import Run
from samplers import adaptive_imh
from samplers.diagnostics import pareto_k
from samplers.student_mixture import StudentMixture

BURN_IN = 48
CHUNK = 2**17
MIN_ACCEPTANCE = 0.25
MAX_PARETO_K = 0.7

_select = jax.jit(jax.vmap(adaptive_imh.select))


class Proposals(NamedTuple):
    """(chain, step) proposals by parameter, their log weights, and the Pareto k of those."""

    params: Mapping[str, Array]
    log_weights: Array
    tail: float


@dataclass(frozen=True)
class AdaptiveIMH(Sampler[Target]):
    """Batched independence Metropolis-Hastings from a Student-t mixture.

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

    def sample(self, posterior: Target, run: Run) -> Chains:
        return run_chains(self.name, posterior, adapt(posterior, run, effort=self.effort), run)


def chunks(run: Run, steps: int) -> tuple[int, int]:
    """Split each chain's `steps` into chunks that fit in memory. Return their number and their length."""
    count = min(math.ceil(run.chains * steps / CHUNK), steps)
    return count, math.ceil(steps / count)


def run_chains(name: str, target: Target, proposal: StudentMixture, run: Run, spacing: int = 1) -> Chains:
    """Run independence chains from a frozen `proposal`. Each has its own draws of it, so they are independent.

    They are thinned `spacing` times as much as the run asks.
    """
    count, length = chunks(run, BURN_IN + run.draws * run.thin * spacing)
    needed = run.chains * length
    size = max(needed, 2 * BATCH)  # enough to judge the weights, however short the run

    def proposals() -> Proposals:
        batch, params = weighted_draws(target, proposal, size, run)
        by_chain = {name: params[name][:needed].reshape(run.chains, -1) for name in target.names}
        return Proposals(by_chain, batch.log_weights[:needed].reshape(run.chains, -1), pareto_k(batch.log_weights))

    with run.stage(name, count * calls_for(target, size, run)):
        return chains_through(name, (proposals() for _ in range(count)), run, spacing)


def chains_through(name: str, stream: Iterable[Proposals], run: Run, spacing: int = 1) -> Chains:
    """Accept or reject chunk after chunk of proposals, and keep the draws that follow the burn-in."""
    held: np.ndarray | None = None
    pieces, moves, tails, done = [], [], [], 0
    for params, log_weights, tail in stream:
        table = np.stack([log_weights, *params.values()])
        table = np.concatenate([table[:, run.leaders, :1] if held is None else held, table], axis=2)
        rows = np.asarray(_select(run.keys(run.chains), table[0]))[:, 1:]
        steps = np.arange(1, rows.shape[1] + 1)
        accepted, since = rows == steps, done + steps - BURN_IN
        is_kept = (since > 0) & (since % (run.thin * spacing) == 0)
        held = np.take_along_axis(table, rows[None, :, -1:], axis=2)
        places = rows.compress(is_kept, 1) + table.shape[2] * np.arange(run.chains)[:, None]
        pieces.append((table.reshape(len(table), -1).take(places, 1), accepted.compress(is_kept, 1)))
        moves.append(accepted[:, since > 0].mean(0))
        tails.append(tail)
        done += len(steps)
    (log_weights, *draws), accepted = (
        np.concatenate(parts, axis=-1)[..., : run.draws] for parts in zip(*pieces, strict=True)
    )
    acceptance, tail = float(np.concatenate(moves).mean()), float(np.mean(tails))
    warnings = weight_warnings(tail)
    if acceptance < MIN_ACCEPTANCE:
        warnings.append(
            f"Only {acceptance:.0%} of the proposals were accepted, so the proposal fits the posterior poorly. "
            'Use sampler="nuts".'
        )
    if not np.isfinite(log_weights).all():
        warnings.append('Some draws lie where the posterior is zero, as a chain found no start. Use sampler="nuts".')
    return Chains(
        name,
        draws=dict(zip(params, draws, strict=True)),
        stats={"accepted": accepted},
        info={"acceptance": acceptance, "pareto_k": tail},
        warnings=warnings,
    )


def weight_warnings(tail: float) -> list[str]:
    """Return a warning if the Pareto k of the importance weights, `tail`, is too high."""
    if tail <= MAX_PARETO_K:
        return []
    return [
        f"The importance weights have a heavy tail (Pareto k is {tail:.2f}, above {MAX_PARETO_K}), so the proposal "
        'may miss part of the posterior. Use sampler="nuts".'
    ]
