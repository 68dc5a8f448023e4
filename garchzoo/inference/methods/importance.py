"""`importance` and `laplace-imh`: Bauwens and Lubrano's (1998, section 4) two uses of a Student-t at the mode."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import ClassVar

import jax
import numpy as np

from garchzoo.exceptions import whole_number
from garchzoo.inference.checks.tails import with_tail_check
from garchzoo.inference.independence.program import BURN_IN
from garchzoo.inference.methods.adaptive_imh import judged, weight_warnings
from garchzoo.inference.proposals.at_mode import FromTheMode
from garchzoo.inference.sampler import Chains
from garchzoo.inference.target import Target, by_name
from garchzoo.runtime import Program
from garchzoo.runtime.run import Run
from samplers import adaptive_imh, importance
from samplers.adaptive_imh import Batch

FEWEST_FOR_A_CHAIN = 1024
# So many weighted draws are held in memory at a time.
CHUNK = 2**17

_select = Program(jax.vmap(adaptive_imh.select))
_resample = Program(jax.vmap(importance.resample, (0, 0, None)), static_argnums=2)


@dataclass(frozen=True)
class Importance(FromTheMode):
    """Importance sampling from a Student-t at the mode. Each "chain" resamples its own draws to equal weights.

    Draws that the model rules out are discarded. If the Hessian gives no covariance, as at a bound, a pilot run's
    moments stand in, and a note says so. Copies of a draw stay adjacent, so the ESS shows what uneven weights cost.
    `fit.info` has "variation", the weights' coefficient of variation, which is good below 1. It also has
    "first_round_variation", "pareto_k" and "share_outside".

    Args:
        df: The Student-t's degrees of freedom, the paper's lambda.
        inflation: The paper's c, by which the Hessian's standard deviations are multiplied. A dict sets it for
            some parameters, and leaves the others at 1.2.
        first_round: If not 0, so many draws first estimate the mean and covariance, which then replace the
            mode and the Hessian's covariance.
        oversampling: The weighted draws for each kept draw.

    Examples:
        >>> gz.Importance(inflation={"nu": 3.0})
        Importance(df=5, inflation={'nu': 3.0}, first_round=0, oversampling=8)
    """

    name: ClassVar[str] = "importance"
    oversampling: int = 8

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("oversampling", self.oversampling, 1)

    def sample(self, posterior: Target, run: Run) -> Chains:
        function, pieces = self.calibrated(posterior, run), []
        # A chain is resampled whole, and from enough draws that normalising its weights leaves no bias to speak of.
        length = max(run.draws * run.thin * self.oversampling, FEWEST_FOR_A_CHAIN)
        count = min(math.ceil(run.chains * length / CHUNK), run.chains)
        for _ in range(count):
            batch = function.draw(math.ceil(run.chains / count), length)
            (kept,) = run.map(_resample, [(run.keys(len(batch.positions)), batch.log_weights, run.draws)])
            pieces.append(np.take_along_axis(batch.positions, kept[..., None], axis=1))
        draws, info, notes = np.concatenate(pieces)[: run.chains], function.info(), function.notes
        if info["variation"] > 1:
            notes.append(f"The weights' coefficient of variation is {info['variation']:.2f}, where below 1 is good.")
        warnings = weight_warnings(info["pareto_k"])
        chains = Chains(self.name, by_name(posterior, draws), info=info, warnings=warnings, notes=notes)
        chains.superchains = run.superchains  # These chains have no starts, so any grouping of them holds.
        return with_tail_check(chains, posterior, run)


@dataclass(frozen=True)
class LaplaceIMH(FromTheMode):
    """Independence Metropolis-Hastings from a Student-t at the mode, with the Hessian's covariance.

    `df`, `inflation` and `first_round` shape the proposal as they do for `Importance`. `fit.info` has the same
    entries, and the "acceptance".

    Examples:
        >>> gz.LaplaceIMH(df=3)
        LaplaceIMH(df=3, inflation=1.2, first_round=0)
    """

    name: ClassVar[str] = "laplace-imh"

    def sample(self, posterior: Target, run: Run) -> Chains:
        function, steps = self.calibrated(posterior, run), BURN_IN + run.draws * run.thin
        count = min(math.ceil(run.chains * steps / CHUNK), steps)
        chunks = (function.draw(run.chains, math.ceil(steps / count)) for _ in range(count))
        (log_weights, *values), accepted, acceptance = _chains_through(chunks, run)
        draws = dict(zip(posterior.names, values, strict=True))
        chains = Chains(self.name, draws, {"accepted": accepted}, superchains=run.superchains)
        judged(chains, acceptance, function.info()["pareto_k"], has_impossible_draws=not np.isfinite(log_weights).all())
        chains.info |= function.info()
        chains.notes += function.notes
        return with_tail_check(chains, posterior, run)


def _chains_through(chunks: Iterable[Batch], run: Run) -> tuple[np.ndarray, np.ndarray, float]:
    """Accept or reject chunk after chunk of (chain, step) proposals, and keep the draws that follow the burn-in.

    Returns:
        The draws' log weights stacked on their parameters, whether each one's step moved, and the acceptance rate.
    """
    held: np.ndarray | None = None
    pieces, moves, done = [], [], 0
    for chunk in chunks:
        table = np.stack([chunk.log_weights, *np.moveaxis(chunk.positions, -1, 0)])
        table = np.concatenate([table[:, run.leaders, :1] if held is None else held, table], axis=2)
        rows = np.asarray(_select(run.keys(run.chains), table[0]))[:, 1:]
        steps = np.arange(1, rows.shape[1] + 1)
        accepted, since = rows == steps, done + steps - BURN_IN
        is_kept = (since > 0) & (since % run.thin == 0)
        held = np.take_along_axis(table, rows[None, :, -1:], axis=2)
        pieces.append((np.take_along_axis(table, rows[None, :, is_kept], axis=2), accepted[:, is_kept]))
        moves.append(accepted[:, since > 0].mean(0))
        done += len(steps)
    table, accepted = (np.concatenate(parts, axis=-1)[..., : run.draws] for parts in zip(*pieces, strict=True))
    return table, accepted, float(np.concatenate(moves).mean())
