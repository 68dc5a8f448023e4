"""Notice draws that are too narrow because their sampler has not reached a far tail.

A chain's own diagnostics cannot see a region that it never visits. Importance sampling from an adapted mixture,
which seeks such regions out, gives a second opinion on each standard deviation.
"""

import numpy as np
from scipy.special import softmax

from garchzoo.inference.importance_sampling import are_sound, importance_sample
from garchzoo.inference.independence.adaptation import proposal_around
from garchzoo.inference.independence.driver import TargetProposer
from garchzoo.inference.sampler import Chains
from garchzoo.inference.target import Target, by_name
from garchzoo.runtime.run import Run
from samplers.diagnostics import mcse

DRAWS = 32 * 1024
EFFORT = 2
# A shortfall counts if it is this share of the standard deviation, and this many Monte Carlo errors.
LEAST_SHORTFALL = 0.05
LEAST_ERRORS = 3.0


def with_tail_check(chains: Chains, target: Target, run: Run) -> Chains:
    """The chains, with a warning if they understate a standard deviation."""
    if (start := proposal_around(target, chains.draws)) is None:
        return chains
    points, log_weights, _ = importance_sample(
        TargetProposer(target, run, "checking the tails"), DRAWS, start, [EFFORT]
    )
    params = by_name(target, points)
    if not are_sound(log_weights):
        return chains
    shortfalls = {name: _shortfall(values, params[name], log_weights) for name, values in chains.draws.items()}
    if narrow := [name for name, shortfall in shortfalls.items() if shortfall > LEAST_SHORTFALL]:
        chains.warnings.append(
            f"The draws of {', '.join(narrow)} miss a far tail: importance sampling shows a standard deviation to be "
            f"{max(shortfalls.values()):.0%} too small. Run much longer with thin= (--thin), or use "
            'sampler="auto" (--sampler auto).'
        )
    return chains


def _shortfall(draws: np.ndarray, points: np.ndarray, log_weights: np.ndarray) -> float:
    """The share by which the draws' sd lies below that of the weighted points; 0 if chance explains it."""
    counts = log_weights > log_weights.max() - 40  # the rest weigh nothing, and may be too large to square
    points, weights = points[counts], softmax(log_weights[counts])
    own = np.square(draws - draws.mean())
    squares = np.square(points - (weights * points).sum())
    variance = (weights * squares).sum()
    error = np.hypot(mcse(own), np.sqrt(np.square(weights * (squares - variance)).sum()))
    return 1 - np.sqrt(own.mean() / variance) if variance - own.mean() > LEAST_ERRORS * error else 0.0
