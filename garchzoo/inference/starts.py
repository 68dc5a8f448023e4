"""Starting points for Markov chains."""

import jax
import jax.numpy as jnp
import numpy as np

from garchzoo.inference import proposal as proposals
from garchzoo.inference.pool import BATCH, draw_pool, to_position
from garchzoo.inference.run import Run
from garchzoo.models.parts import Array
from garchzoo.models.posterior import Posterior
from garchzoo.runtime import scalar_program

TRIALS = 16


@scalar_program
def _best_trial(key: Array, posterior: Posterior) -> tuple[Array, Array]:
    centre = posterior.initial_position()
    trials = centre + jax.random.uniform(key, (TRIALS, len(centre)), minval=-1.0, maxval=1.0)
    densities = jax.lax.map(posterior.log_density, trials)
    return trials[jnp.argmax(densities)], densities.max()


def dispersed_positions(posterior: Posterior, run: Run) -> np.ndarray:
    """For each chain, the best of a few random positions.

    These owe nothing to the independence sampler, which NUTS is there to check. Only where the priors and
    the constraint allow none of them is its wider search used.
    """
    positions, densities = map(
        np.stack, zip(*run.map(_best_trial, [(k, posterior) for k in run.keys(run.chains)]), strict=True)
    )
    lost = ~np.isfinite(densities)
    if lost.any():
        batch = draw_pool(posterior, proposals.adapt(posterior, run), 4 * BATCH, run).batch
        possible = np.asarray(to_position(batch.positions[np.isfinite(batch.logdensities)]))
        positions[lost] = np.resize(possible, (lost.sum(), possible.shape[1]))
    return positions
