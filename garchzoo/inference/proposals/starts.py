"""Starting points for Markov chains."""

import jax
import jax.numpy as jnp
import numpy as np

from garchzoo.inference.importance_sampling import importance_sample
from garchzoo.inference.independence.coordinates import to_position
from garchzoo.inference.independence.driver import TargetProposer
from garchzoo.inference.target import Target
from garchzoo.runtime import scalar_program
from garchzoo.runtime.arrays import Array
from garchzoo.runtime.run import Run

TRIALS = 16
PILOT_SIZE = 2048
CAPPED_WEIGHTS = 32


@scalar_program
def _best_trial(key: Array, target: Target) -> tuple[Array, Array]:
    centre = target.initial_position()
    trials = centre + jax.random.uniform(key, (TRIALS, len(centre)), minval=-1.0, maxval=1.0)
    densities = jax.lax.map(target.log_density, trials)
    return trials[jnp.argmax(densities)], densities.max()


def dispersed_positions(target: Target, run: Run) -> np.ndarray:
    """For each chain, the best of a few random positions.

    They do not come from the independence sampler, because NUTS serves as a check on it. Its wider search is used
    only if the priors and the constraint rule out all of them.
    """
    positions, densities = map(
        np.stack, zip(*run.map(_best_trial, [(k, target) for k in run.keys(run.chains)]), strict=True)
    )
    lost = ~np.isfinite(densities)
    if lost.any():
        points, log_weights, _ = importance_sample(TargetProposer(target, run, as_points=True), 2 * PILOT_SIZE)
        possible = np.asarray(to_position(points[np.isfinite(log_weights)]))
        positions[lost] = np.resize(possible, (lost.sum(), possible.shape[1]))
    return positions


def pilot(target: Target, run: Run) -> np.ndarray:
    """(count, dimension) rough draws of the posterior, to start chains from and to set their scales by.

    They are resampled from the adapted proposal, with the largest weights capped so that many are distinct.
    """
    values, log_weights, _ = importance_sample(TargetProposer(target, run), 2 * PILOT_SIZE)
    cap = np.sort(log_weights[np.isfinite(log_weights)])[-CAPPED_WEIGHTS:][0]
    weights = np.exp(np.minimum(log_weights - cap, 0.0))
    generator = np.random.default_rng(run.keys())
    picks = generator.choice(len(weights), max(PILOT_SIZE, run.chains), p=weights / weights.sum())
    return values[picks]


def without_outliers(draws: np.ndarray) -> np.ndarray:
    """The rows that lie in the body of every parameter, so that a long tail does not rule their covariance."""
    distances = np.abs(draws - np.median(draws, axis=0))
    return draws[(distances <= 4 * np.quantile(distances, 0.75, axis=0)).all(1)]
