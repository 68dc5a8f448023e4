"""Starting points for Markov chains."""

import functools

import jax
import jax.numpy as jnp
import numpy as np

from garchzoo.inference.importance_sampling import importance_sample
from garchzoo.inference.independence.coordinates import to_position
from garchzoo.inference.independence.driver import TargetProposer
from garchzoo.inference.target import Target
from garchzoo.runtime import Program
from garchzoo.runtime.arrays import Array
from garchzoo.runtime.run import Run

TRIALS = 16
PILOT_SIZE = 2048
CAPPED_WEIGHTS = 32


@functools.partial(Program, scalar=True, static_argnums=2)
def best_trial(key: Array, target: Target, rounds: int) -> tuple[Array, Array]:
    """The best of some random positions, with its log density. Each further round looks half as far, around it."""

    def search(best: tuple[Array, Array], steps: Array) -> tuple[tuple[Array, Array], None]:
        trials = best[0] + steps
        densities = jax.lax.map(target.log_density, trials)
        is_better = densities.max() > best[1]
        return (jnp.where(is_better, trials[densities.argmax()], best[0]), jnp.maximum(densities.max(), best[1])), None

    centre = target.initial_position()
    steps = jax.random.uniform(key, (rounds, TRIALS, len(centre)), minval=-1.0, maxval=1.0)
    first: tuple[Array, Array] = centre, jnp.array(-jnp.inf, steps.dtype)
    return jax.lax.scan(search, first, steps / 2 ** jnp.arange(rounds)[:, None, None])[0]


def dispersed_positions(target: Target, run: Run, rounds: int = 1) -> np.ndarray:
    """For each chain, or each group that shares a start, the best of so many `rounds` of random positions.

    They do not come from the independence sampler, because NUTS serves as a check on it. Its wider search is used
    only if the priors and the constraint rule out all of them.
    """
    calls = [(key, target, rounds) for key in run.keys(run.superchains or run.chains)]
    positions, densities = map(np.stack, zip(*run.map(best_trial, calls), strict=True))
    lost = ~np.isfinite(densities)
    if lost.any():
        points, log_weights, _ = importance_sample(TargetProposer(target, run, as_points=True), 2 * PILOT_SIZE)
        possible = np.asarray(to_position(points[np.isfinite(log_weights)]))
        positions[lost] = np.resize(possible, (lost.sum(), possible.shape[1]))
    return positions[run.leaders]


def pilot(target: Target, run: Run, *, as_points: bool = False) -> np.ndarray:
    """(count, dimension) rough draws of the posterior, to start chains from and to set their scales by.

    They are resampled from the adapted proposal, with the largest weights capped so that many are distinct. They
    are parameters, or if asked `as_points` of that proposal.
    """
    values, log_weights, _ = importance_sample(TargetProposer(target, run, as_points=as_points), 2 * PILOT_SIZE)
    cap = np.sort(log_weights[np.isfinite(log_weights)])[-CAPPED_WEIGHTS:][0]
    weights = np.exp(np.minimum(log_weights - cap, 0.0))
    generator = np.random.default_rng(run.keys())
    picks = generator.choice(len(weights), max(PILOT_SIZE, run.chains), p=weights / weights.sum())
    return values[picks]


def without_outliers(draws: np.ndarray) -> np.ndarray:
    """The rows that lie in the body of every parameter, so that a long tail does not rule their covariance."""
    distances = np.abs(draws - np.median(draws, axis=0))
    return draws[(distances <= 4 * np.quantile(distances, 0.75, axis=0)).all(1)]
