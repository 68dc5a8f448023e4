"""`metropolis`: the uniform random walk with which Takaishi (2009) compares his scheme."""

import functools
import math
import numbers
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from garchzoo.exceptions import InputError, whole_number
from garchzoo.inference.checks.tails import with_tail_check
from garchzoo.inference.markov import MarkovChains, MarkovKernel
from garchzoo.inference.proposals import parameter_space
from garchzoo.inference.proposals.starts import pilot, without_outliers
from garchzoo.inference.sampler import Chains, Sampler
from garchzoo.inference.target import Target, by_name
from garchzoo.runtime import CORES
from garchzoo.runtime.arrays import Array
from garchzoo.runtime.run import Run
from samplers import uniform_walk
from samplers.uniform_walk import WalkState

TARGET_ACCEPTANCE = 0.55
TUNING_ROUNDS = 10


@dataclass(frozen=True)
class Metropolis(Sampler[Target]):
    """Move all the parameters at once, by uniform steps. It mixes slowly, so ask for many draws and thin them.

    `fit.info` has the "acceptance" and the "widths".

    Args:
        width: The paper's d, one width for the steps of every parameter. By default each has a width in
            proportion to its posterior's, tuned during warm-up until a little over half the steps are accepted.
        warmup: Steps of each chain that are discarded.

    Examples:
        >>> gz.Metropolis(width=0.01)
        Metropolis(width=0.01, warmup=5000)
    """

    name: ClassVar[str] = "metropolis"
    width: float | None = None
    warmup: int = 5000

    def __post_init__(self) -> None:
        whole_number("warmup", self.warmup, 1)
        if self.width is not None and not (isinstance(self.width, numbers.Real) and 0 < self.width < math.inf):
            raise InputError(f"width must be a positive number, or None to have it tuned, not {self.width!r}.")

    def sample(self, posterior: Target, run: Run) -> Chains:
        markov = self.warmed_up(posterior, run)
        draws, accepted = markov.advance("metropolis", run.draws, run.thin)
        found = Chains(
            self.name,
            by_name(posterior, draws),
            stats={"accepted": accepted},
            info={"acceptance": float(accepted.mean()), "widths": np.asarray(markov.context[1])},
            superchains=run.superchains,
        )
        return with_tail_check(found, posterior, run)

    def warmed_up(self, posterior: Target, run: Run) -> MarkovChains:
        """Return the chains of `run` on `posterior` at the end of their warm-up.

        Each further step records the parameters, and whether it was accepted.
        """
        rough = pilot(posterior, run)
        tuned = self.width is None
        widths = without_outliers(rough).std(0) if tuned else np.full(rough.shape[1], self.width, float)
        kernel = _kernel(is_serial=posterior.costly and run.chains <= 2 * CORES)
        markov = MarkovChains(kernel, (posterior, widths), rough[run.leaders], run)
        for done in range(TUNING_ROUNDS):
            _, accepted = markov.advance("metropolis warm-up", math.ceil(self.warmup / TUNING_ROUNDS))
            if tuned:
                widths = widths * np.exp(3 / math.sqrt(1 + done) * (accepted.mean() - TARGET_ACCEPTANCE))
                markov.retune((posterior, widths))
        return markov


@functools.cache
def _kernel(is_serial: bool) -> MarkovKernel:
    """The random walk's kernel. A few vectorised chains cost no more than one, unless each day's step is costly."""
    log_joint = parameter_space.lone_log_joint if is_serial else parameter_space.log_joint

    def init(key: Array, context: tuple[Target, Array], vector: Array) -> WalkState:
        return uniform_walk.init(vector, functools.partial(log_joint, context[0]))

    def step(key: Array, context: tuple[Target, Array], state: WalkState) -> tuple[WalkState, tuple[Array, Array]]:
        state, info = uniform_walk.build_kernel()(key, state, functools.partial(log_joint, context[0]), context[1])
        return state, (state.position, info.is_accepted)

    return MarkovKernel(init, step, is_serial)
