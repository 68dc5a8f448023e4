"""`importance` and `laplace-imh`: Bauwens and Lubrano's (1998, section 4) two uses of a Student-t at the mode."""

import math
from dataclasses import dataclass
from typing import ClassVar

import jax
import numpy as np

from garchzoo.exceptions import whole_number
from garchzoo.inference.checks.tails import with_tail_check
from garchzoo.inference.methods.adaptive_imh import BURN_IN, CHUNK, Proposals, chains_through, chunks, weight_warnings
from garchzoo.inference.proposals.at_mode import FromTheMode
from garchzoo.inference.sampler import Chains
from garchzoo.inference.target import Target, by_name
from garchzoo.runtime.run import Run
from samplers import importance

FEWEST_FOR_A_CHAIN = 1024

_resample = jax.jit(jax.vmap(importance.resample, (0, 0, None)), static_argnums=2)


@dataclass(frozen=True)
class Importance(FromTheMode):
    """Importance sampling from a Student-t at the mode. Each "chain" resamples its own draws to equal weights.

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
        return with_tail_check(chains, posterior, run)


@dataclass(frozen=True)
class LaplaceIMH(FromTheMode):
    """Independence Metropolis-Hastings from a Student-t at the mode, with the Hessian's covariance.

    `df`, `inflation` and `first_round` shape the proposal as they do for `Importance`.

    Examples:
        >>> gz.LaplaceIMH(df=3)
        LaplaceIMH(df=3, inflation=1.2, first_round=0)
    """

    name: ClassVar[str] = "laplace-imh"

    def sample(self, posterior: Target, run: Run) -> Chains:
        function, (count, length) = self.calibrated(posterior, run), chunks(run, BURN_IN + run.draws * run.thin)

        def proposals() -> Proposals:
            batch = function.draw(run.chains, length)
            return Proposals(by_name(posterior, batch.positions), batch.log_weights, function.info()["pareto_k"])

        chains = chains_through(self.name, (proposals() for _ in range(count)), run)
        chains.info |= function.info()
        chains.notes += function.notes
        return with_tail_check(chains, posterior, run)
