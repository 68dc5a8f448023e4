"""Adaptive importance sampling, for the evidence, the days of a backtest and the cut posterior of a portfolio."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import logsumexp

from samplers.diagnostics import efficiency, pareto_k
from samplers.student_mixture import StudentMixture

MAX_PARETO_K = 0.7


class Estimate(NamedTuple):
    """A `value` and its Monte Carlo standard error `se`."""

    value: float
    se: float

    def less(self, other: "Estimate") -> "Estimate":
        """Return this estimate minus an independent `other`, with the standard error of the difference."""
        return Estimate(self.value - other.value, math.hypot(self.se, other.se))

    def __str__(self) -> str:
        return f"{self.value:.3f} (standard error {self.se:.3f})"


class ImportanceSample(NamedTuple):
    """(..., count, dimension) `values` that were drawn from a `proposal`, and their `log_weights`."""

    values: np.ndarray
    log_weights: np.ndarray
    proposal: StudentMixture

    @property
    def log_mean(self) -> Estimate:
        """The log of the mean weight, which estimates the log of the target's integral."""
        count, share = len(self.log_weights), efficiency(self.log_weights)
        error = math.sqrt(max(1 / share - 1, 0) / count) if share else math.inf
        return Estimate(float(logsumexp(self.log_weights) - math.log(count)), error)


class Proposer(Protocol):
    """A density, with the means to fit a proposal to it and to weigh that proposal's draws."""

    def adapt(self, start: StudentMixture | None, effort: int) -> StudentMixture: ...
    def weigh(self, proposal: StudentMixture, count: int) -> ImportanceSample: ...


def importance_sample(
    proposer: Proposer,
    count: int,
    start: StudentMixture | None = None,
    efforts: Sequence[int] = (1,),
    least: float = 0.0,
) -> ImportanceSample:
    """Adapt with each of the `efforts` in turn, until the weights are sound. An effort of 0 tries `start` as it is."""
    for effort in efforts:
        sample = proposer.weigh(start if start and not effort else proposer.adapt(start, effort or 1), count)
        if effort == efforts[-1] or are_sound(sample.log_weights, least):
            break
        start = sample.proposal
    return sample


def are_sound(log_weights: np.ndarray, least: float = 0.0) -> bool:
    """Whether the weights have a light tail, and their effective number is at `least` this share of their number."""
    return efficiency(log_weights) >= least and pareto_k(log_weights) <= MAX_PARETO_K
