"""`smc`: tempered sequential Monte Carlo, for posteriors with several modes."""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy.special import logsumexp

from garchzoo.exceptions import whole_number
from garchzoo.inference.proposals.tempering import MOST_STAGES, Cloud
from garchzoo.inference.sampler import Chains, Sampler
from garchzoo.inference.target import Target
from garchzoo.runtime.run import Run

MOST_ISLANDS = 4
FEWEST_PARTICLES = 64


@dataclass(frozen=True)
class TemperedSMC(Sampler[Target]):
    """BlackJAX's tempered SMC, which carries particles from a wide law to the posterior and so finds several modes.

    The particles form up to four islands, one for each chain, which are resampled apart. At the posterior every
    particle goes on as a Markov chain until there are enough draws. So R-hat shows islands that weigh the modes unlike.

    Each stage keeps 40% of the effective particles. Seven moves in ten come from a mixture that is fitted to all the
    islands, and can jump between modes. The others step along the difference of two particles. `fit.info` has the
    "stages", and "log_integral", a rough log of the integral of prior times likelihood. For the evidence, use
    `fit.log_evidence()`.

    Args:
        particles: The number on each island.
        moves: The Metropolis moves of each particle at each temperature, and half as many between its draws.
            With too few, a minor mode keeps the weight that it had at a higher temperature.

    Examples:
        >>> gz.TemperedSMC(particles=2048)
        TemperedSMC(particles=2048, moves=16)
    """

    name: ClassVar[str] = "smc"
    particles: int = 512
    moves: int = 16

    def __post_init__(self) -> None:
        whole_number("particles", self.particles, FEWEST_PARTICLES)
        whole_number("moves", self.moves, 1)

    def sample(self, posterior: Target, run: Run) -> Chains:
        cloud = Cloud(posterior, run, min(run.chains, MOST_ISLANDS), self.particles)
        warnings = []
        if not cloud.temper(self.moves):
            warnings.append(
                f"Do not rely on these draws: {MOST_STAGES} stages of tempering did not reach the posterior. Check the "
                "series for ties and outliers, and the priors for their units."
            )
        count = math.ceil(run.chains / len(cloud.islands)) * run.draws
        sweeps, visits = math.ceil(count / self.particles), []
        with run.stage(self.name, sweeps * len(cloud.islands)):
            for sweep in range(sweeps):
                cloud.sweep(math.ceil(self.moves / 2) * run.thin if sweep else self.moves)
                visits.append([[island.params[name] for island in cloud.islands] for name in posterior.names])
        # A particle's visits lie side by side, and so do the copies of a particle, where the ESS sees their likeness.
        by_particle: np.ndarray = np.moveaxis(np.array(visits), 0, -1)
        by_island = by_particle.reshape(len(posterior.names), len(cloud.islands), -1)[..., :count]
        # Chain c comes from island c % islands, so the islands are the groups of the nested R-hat.
        draws = {
            name: values.reshape(len(values), -1, run.draws).swapaxes(0, 1).reshape(-1, run.draws)[: run.chains]
            for name, values in zip(posterior.names, by_island, strict=True)
        }
        log_integral = float(logsumexp(cloud.log_evidence) - math.log(len(cloud.islands)))
        info = {"stages": cloud.stages, "log_integral": log_integral}
        return Chains(self.name, draws, info=info, warnings=warnings, superchains=run.superchains and MOST_ISLANDS)
