"""The log evidence, log p(y).

For a parametric model it is the ratio of two integrals, each by importance sampling from an adapted proposal:
that of prior times likelihood, over that of the prior, which stationarity and constraints may have truncated.
The draws of the fit only start the adaptation, so the answer does not depend on the sampler that made them.
"""

import math
from typing import NamedTuple

from scipy.special import logsumexp

from garchzoo.arrays import Columns
from garchzoo.exceptions import InputError, warn
from garchzoo.inference.methods.adaptive_imh import MAX_PARETO_K
from garchzoo.inference.proposals.adaptation import proposal_around
from garchzoo.inference.proposals.calls import adapt, weighted_draws
from garchzoo.inference.target import Target
from garchzoo.models.means import ConstantMean, ZeroMean
from garchzoo.models.model import Model
from garchzoo.models.posterior import Posterior
from garchzoo.models.priors.supports import is_improper, names_of
from garchzoo.runtime.run import Run
from samplers.diagnostics import efficiency, pareto_k
from samplers.student_mixture import StudentMixture

DRAWS = 32 * 1024
EFFORTS = (2, 8, 16)
GOOD_ERROR = 0.02


class Estimate(NamedTuple):
    """A `value` and its Monte Carlo standard error `se`."""

    value: float
    se: float

    def less(self, other: "Estimate") -> "Estimate":
        """Return this estimate minus an independent `other`, with the standard error of the difference."""
        return Estimate(self.value - other.value, math.hypot(self.se, other.se))

    def __str__(self) -> str:
        return f"{self.value:.3f} (standard error {self.se:.3f})"


def log_evidence_after(posterior: Posterior, draws: Columns, days: int, run: Run, effort: int) -> Estimate:
    """log p(the later returns | the first `days` days of the likelihood). `draws` only start the adaptation."""
    _refuse_improper(posterior)
    whole = _log_integral(posterior, proposal_around(posterior, draws), run, effort)
    return whole.less(_log_integral(posterior.first_days(days), None, run, effort))


def has_normalised_prior(model: Model, posterior: Posterior) -> bool:
    """Whether every prior is a learned one, which is normalised, and nothing cuts it off."""
    learned = {name for prior in posterior.learned_in_use for name in prior.names}
    return (
        isinstance(model.mean, ConstantMean | ZeroMean) and learned == set(posterior.names) and not posterior.has_walls
    )


def _refuse_improper(posterior: Posterior) -> None:
    pairs = posterior.given_priors.items()
    if names := [name for key, prior in pairs if is_improper(prior) for name in names_of(key)]:
        raise InputError(
            f"The evidence is not defined, as the prior of {', '.join(names)} is improper. "
            "Fit the model with proper priors, such as the defaults."
        )


def _log_integral(target: Target, proposal: StudentMixture | None, run: Run, effort: int) -> Estimate:
    count = DRAWS * effort
    for size in EFFORTS:
        proposal = adapt(target, run, proposal, size)
        log_weights = weighted_draws(target, proposal, count, run, "evidence").log_weights
        tail, error = pareto_k(log_weights), math.sqrt(max(1 / efficiency(log_weights) - 1, 0) / count)
        if tail <= MAX_PARETO_K and error < GOOD_ERROR:
            break
    if tail > MAX_PARETO_K:
        warn(
            f"The evidence's importance weights have a heavy tail (Pareto k is {tail:.2f}), so its standard error "
            "may be too small. Compare several seeds."
        )
    return Estimate(float(logsumexp(log_weights) - math.log(count)), error)
