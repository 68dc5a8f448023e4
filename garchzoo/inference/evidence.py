"""The log evidence, log p(y).

For a parametric model it is the ratio of two integrals, each by importance sampling from an adapted proposal:
that of prior times likelihood, over that of the prior, which stationarity and constraints may have truncated.
The draws of the fit only start the adaptation, so the answer does not depend on the sampler that made them.
"""

import dataclasses
import math
import warnings
from typing import Any

import numpy as np
from scipy.special import logsumexp

from garchzoo.exceptions import InputError, whole_number
from garchzoo.inference import nonparametric, proposal as proposals
from garchzoo.inference.estimate import Estimate
from garchzoo.inference.independence import MAX_PARETO_K
from garchzoo.inference.pool import calls_for, draw_pool
from garchzoo.inference.run import Run
from garchzoo.inference.sample import Sample, conditioning_days
from garchzoo.inference.warm_start import proposal_around
from garchzoo.models.posterior import Posterior
from garchzoo.models.priors import is_improper, names_of
from garchzoo.runtime import float64
from samplers.diagnostics import efficiency, pareto_k
from samplers.student_mixture import StudentMixture

DRAWS = 32 * 1024
EFFORTS = (2, 8, 16)
GOOD_ERROR = 0.02


@float64
def log_evidence(fit: Sample, *, seed: int = 0, effort: int = 1, progress: bool = True) -> Estimate:
    """log p(y) with its Monte Carlo standard error, given any first returns on which the model conditions.

    `effort` multiplies the work, and divides the error by its square root.
    """
    return evidence_after(fit, conditioning_days(fit.model), seed, whole_number("effort", effort, 1), progress)


def evidence_after(fit: Sample, first: int, seed: int, effort: int, progress: bool) -> Estimate:
    """log p(the later returns | the `first` returns)."""
    run, posterior = Run(1, 1, seed, progress=progress, purpose="evidence"), fit.posterior
    early = first_days(posterior, first - conditioning_days(fit.model))
    if isinstance(posterior, Posterior):
        _refuse_improper(posterior)
        whole = _log_integral(posterior, proposal_around(posterior, fit.draws), run, effort)
        part = _log_integral(early, None, run, effort)
    else:
        whole = nonparametric.log_evidence(posterior, run, effort=effort)
        part = nonparametric.log_evidence(early, run, effort=effort) if first else Estimate(0.0, 0.0)
    return Estimate(whole.value - part.value, math.hypot(whole.se, part.se))


def first_days(posterior: Any, days: int) -> Any:
    """The posterior given only the first `days` days of its likelihood. With none it is the prior."""
    if not isinstance(posterior, Posterior):
        return dataclasses.replace(posterior, y=posterior.y[:days])
    return dataclasses.replace(posterior, data=posterior.data._replace(n=np.int32(days)))


def _refuse_improper(posterior: Posterior) -> None:
    pairs = zip(posterior.prior_keys, posterior.priors, strict=True)
    if names := [name for key, prior in pairs if is_improper(prior) for name in names_of(key)]:
        raise InputError(
            f"The evidence is not defined, as the prior of {', '.join(names)} is improper. "
            "Fit the model with proper priors, such as the defaults."
        )


def _log_integral(posterior: Posterior, proposal: StudentMixture | None, run: Run, effort: int) -> Estimate:
    count = DRAWS * effort
    for size in EFFORTS:
        proposal = proposals.adapt(posterior, run, proposal, size)
        with run.stage("evidence", calls_for(posterior, count, run)):
            log_weights = draw_pool(posterior, proposal, count, run).batch.log_weights
        tail, error = pareto_k(log_weights), math.sqrt(max(1 / efficiency(log_weights) - 1, 0) / count)
        if tail <= MAX_PARETO_K and error < GOOD_ERROR:
            break
    if tail > MAX_PARETO_K:
        warnings.warn(
            f"The evidence's importance weights have a heavy tail (Pareto k is {tail:.2f}), so its standard error "
            "may be too small. Compare several seeds.",
            stacklevel=2,
        )
    return Estimate(float(logsumexp(log_weights) - math.log(count)), error)
