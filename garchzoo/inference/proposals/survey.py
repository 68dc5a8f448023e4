"""Look for all the modes of a target before a proposal is adapted, and afterwards check that it covers them."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from garchzoo.inference.independence.adaptation import COMPONENTS_ACROSS_MODES, DF, WARM_START_DRAWS, mixture_through
from garchzoo.inference.independence.driver import TargetProposer, draw
from garchzoo.inference.independence.program import BURN_IN, Schedule
from garchzoo.inference.proposals.tempering import Cloud
from garchzoo.inference.target import Target
from garchzoo.runtime import Program
from garchzoo.runtime.arrays import Array
from garchzoo.runtime.run import Run
from samplers.student_mixture import StudentMixture, refit

ISLANDS = 2
PARTICLES = WARM_START_DRAWS // ISLANDS
QUICK_MOVES = 3
# A chain of a few thousand steps seldom visits a point whose weight is so many times the mean weight.
HEAVY_WEIGHT = 200.0
PILOT = Schedule(4, 2000, 1, BURN_IN, keeps_points=True)
REFITTING_STEPS = 20

_log_density = Program(StudentMixture.log_density)


@Program
def _refit(proposal: StudentMixture, points: Array) -> StudentMixture:
    return refit(proposal, points, jnp.full(len(points), 1 / len(points)), REFITTING_STEPS)


class Survey(NamedTuple):
    """Rough draws from all the modes that tempered SMC found: their `points`, and the target's `log_densities`."""

    points: Array
    log_densities: Array

    @classmethod
    def of(cls, target: Target, run: Run, moves: int = QUICK_MOVES) -> "Survey":
        """Survey the target, with so many `moves` of each particle at each temperature."""
        with run.on_host():  # So few particles would not fill a GPU.
            cloud = Cloud(target, run, ISLANDS, PARTICLES)
            cloud.temper(moves)
        return cls(cloud.pooled.point, cloud.pooled.log_reference + cloud.pooled.log_ratio)

    def proposal(self) -> StudentMixture | None:
        """A mixture that is fitted to the points, or None if they have collapsed."""
        fitted = jax.device_get(mixture_through(self.points, DF, COMPONENTS_ACROSS_MODES))
        return fitted if np.isfinite(fitted.roots).all() else None

    def refined(self, target: Target, proposal: StudentMixture, run: Run, spacings: Sequence[int]) -> StudentMixture:
        """The `proposal`, refitted after each of some pilot runs, whose chains are thinned by these `spacings`.

        Importance weights are too uneven here to fit so many components, so the fit is to the chains' draws. A chain
        lingers where the proposal is thin, which mends that place. The survey's points keep every mode in the fit.
        """
        earlier = np.resize(self.points, (PILOT.chains * PILOT.draws, len(target.names)))
        for spacing in spacings:
            drawn, _ = draw(target, run, PILOT._replace(thin=spacing), proposal, 0, "pilot run")
            latest = drawn.values.reshape(len(target.names), -1).T
            fitted = jax.device_get(_refit(proposal, np.vstack([self.points, earlier[::2], latest])))
            proposal, earlier = fitted if np.isfinite(fitted.roots).all() else proposal, latest
        return proposal

    def share_missed(self, target: Target, proposal: StudentMixture, run: Run) -> float:
        """The share of the points that independence chains from `proposal` would seldom reach."""
        highest = TargetProposer(target, run).weigh(proposal, WARM_START_DRAWS).log_mean.value + np.log(HEAVY_WEIGHT)
        return float(np.mean(self.log_densities - np.asarray(_log_density(proposal, self.points)) > highest))
