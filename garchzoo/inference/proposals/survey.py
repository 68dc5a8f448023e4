"""Look for all the modes of a target before a proposal is adapted, and afterwards check that it covers them."""

from typing import NamedTuple

import jax
import numpy as np

from garchzoo.inference.independence.adaptation import DF, WARM_START_DRAWS, mixture_through
from garchzoo.inference.independence.driver import TargetProposer
from garchzoo.inference.proposals.tempering import Cloud
from garchzoo.inference.target import Target
from garchzoo.runtime.arrays import Array
from garchzoo.runtime.run import Run
from samplers.student_mixture import StudentMixture

ISLANDS = 2
PARTICLES = WARM_START_DRAWS // ISLANDS
QUICK_MOVES = 3
# A chain of a few thousand steps seldom visits a point whose weight is so many times the mean weight.
HEAVY_WEIGHT = 200.0

_log_density = jax.jit(StudentMixture.log_density)


class Survey(NamedTuple):
    """Rough draws from all the modes that tempered SMC found: their `points`, and the target's `log_densities`."""

    points: Array
    log_densities: Array

    @classmethod
    def of(cls, target: Target, run: Run, moves: int = QUICK_MOVES) -> "Survey":
        """Survey the target, with so many `moves` of each particle at each temperature."""
        cloud = Cloud(target, run, ISLANDS, PARTICLES)
        cloud.temper(moves)
        return cls(cloud.pooled.point, cloud.pooled.log_reference + cloud.pooled.log_ratio)

    def proposal(self) -> StudentMixture | None:
        """A mixture that is fitted to the points, or None if they have collapsed."""
        fitted = jax.device_get(mixture_through(self.points, DF))
        return fitted if np.isfinite(fitted.roots).all() else None

    def share_missed(self, target: Target, proposal: StudentMixture, run: Run) -> float:
        """The share of the points that independence chains from `proposal` would seldom reach."""
        highest = TargetProposer(target, run).weigh(proposal, WARM_START_DRAWS).log_mean.value + np.log(HEAVY_WEIGHT)
        return float(np.mean(self.log_densities - np.asarray(_log_density(proposal, self.points)) > highest))
