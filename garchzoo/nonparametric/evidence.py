"""The evidence of a mixture, by annealed importance sampling (Neal 2001) in both directions.

Chains start from the prior, and sweep as the likelihood's power b rises to 1 in small steps. The sum W of
(b_next - b) log L along the way has E exp(W) = p(y). They then go back down, where E exp(-W) = 1 / p(y).
A chain that lags makes the first sum too low and the second too high, so a poor run shows as a gap between
them, and widens the standard error. Bennett's acceptance ratio joins the two.

Bringing in the days one by one, as a particle filter does, has no such check, and lags badly where a crisis
moves the posterior quickly.
"""

import math

import numpy as np
from scipy.special import log_expit

from garchzoo.exceptions import whole_number
from garchzoo.inference.importance_sampling import Estimate
from garchzoo.nonparametric.chains import SEGMENT, PartitionChains
from garchzoo.nonparametric.model import MixturePosterior
from garchzoo.nonparametric.simulation import draw_labels
from garchzoo.runtime import entry_point
from garchzoo.runtime.run import Run
from samplers import restaurant
from samplers.mixture import Partition

CHAINS = 6
STEPS = 2000


@entry_point
def log_evidence(posterior: MixturePosterior, run: Run, effort: int = 1) -> Estimate:
    """log p(y) and its standard error. `effort` multiplies the number of steps, and so the work."""
    return bennett(*anneal(posterior, run, STEPS * whole_number("effort", effort, 1)))


def anneal(posterior: MixturePosterior, run: Run, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """Return each chain's sum W as the power rises to 1, and as it falls back to 0."""
    generator = np.random.default_rng(run.keys())
    partitions = [draw_labels(posterior.process, len(posterior.y), generator) for _ in range(CHAINS)]
    starts = [Partition(labels, posterior.base.sample(generator, labels.max() + 1)) for labels in partitions]
    markov = PartitionChains(restaurant, posterior, starts, run)

    # The log-likelihood varies most at low powers, so the steps are smallest there. The chains rest at the top.
    ladder = np.linspace(0, 1, steps + 1) ** 3
    powers = np.r_[ladder[:-1], np.ones(steps // 20), ladder[:0:-1]]
    pieces = []
    with run.stage("evidence", CHAINS * math.ceil(len(powers) / SEGMENT)):
        for start in range(0, len(powers), SEGMENT):
            markov.slots = markov.slots_for(1.5)
            pieces.append([record.log_likelihood for record in markov.advance(powers[start : start + SEGMENT], 1)])
    log_likelihoods, rises = np.hstack(pieces), np.diff(ladder)
    return log_likelihoods[:, :steps] @ rises, log_likelihoods[:, -steps:] @ rises[::-1]


def bennett(up: np.ndarray, down: np.ndarray) -> Estimate:
    """Combine equally many upward and downward sums by Bennett's acceptance ratio.

    The estimate is the c at which sum(logistic(up - c)) = sum(logistic(c - down)). Its usual standard error grows
    without bound as the two sets of sums move apart, so it is capped at half their range.
    """
    from scipy.optimize import brentq

    sums = np.r_[up, down]
    low, high = sums[np.isfinite(sums)].min(), sums[np.isfinite(sums)].max()

    def imbalance(value: float) -> float:
        return np.logaddexp.reduce(log_expit(up - value)) - np.logaddexp.reduce(log_expit(value - down))

    value = brentq(imbalance, low - len(sums), high + len(sums))
    overlap = np.exp(log_expit(sums - value) + log_expit(value - sums)).sum()
    variance = (1 / max(overlap, 1e-300) - 4 / len(sums)) * len(sums) / (len(sums) - 1)
    return Estimate(float(value), float(min(math.sqrt(max(variance, 0.0)), (high - low) / 2)))
