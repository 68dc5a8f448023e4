"""The log evidence from one small importance sample: rough, but good enough to weigh the models of an average."""

import math
import weakref

import numpy as np
from scipy.special import logsumexp

from garchzoo.inference.evidence import Estimate, has_normalised_prior
from garchzoo.inference.methods.adaptive_imh import MAX_PARETO_K
from garchzoo.inference.proposals.adaptation import proposal_around
from garchzoo.inference.proposals.calls import adapt, weighted_draws
from garchzoo.inference.sample import Sample
from garchzoo.models.model import Model
from garchzoo.models.posterior import Posterior
from garchzoo.runtime.run import Run
from samplers.diagnostics import efficiency, pareto_k
from samplers.student_mixture import StudentMixture

DRAWS = 2048
PRIOR_DRAWS = 16_384
LARGEST_ERROR = 0.1

_prior_masses: weakref.WeakKeyDictionary[Model, Estimate | None] = weakref.WeakKeyDictionary()


def quick_log_evidence(fit: Sample[Posterior], first: int, run: Run) -> Estimate | None:
    """log p(the later returns | the `first` returns), or None where it takes the full estimate.

    That is so for a nonparametric model, for priors whose mass may depend on the data, and for poor weights.
    """
    model = fit.model
    if not isinstance(model, Model) or model.priors or model.constraint or model.regressors or not model.parameters:
        return None
    posterior = fit.posterior
    if first > model.lags:
        early = posterior.first_days(first - model.lags)
        before = _log_integral(early, adapt(early, run), PRIOR_DRAWS, run)
    else:
        before = _log_prior_mass(model, posterior)
    start = proposal_around(posterior, fit.draws)
    whole = None if start is None else _log_integral(posterior, start, DRAWS, run)
    whole = whole or _log_integral(posterior, adapt(posterior, run, start), DRAWS, run)
    return whole.less(before) if whole and before else None


def _log_prior_mass(model: Model, posterior: Posterior) -> Estimate | None:
    """The log mass that stationarity leaves of the default priors. It is the same for every series."""
    if has_normalised_prior(model, posterior):
        return Estimate(0.0, 0.0)
    if model not in _prior_masses:
        prior, run = posterior.first_days(0), Run(1, 1, seed=0, purpose="prior mass")
        _prior_masses[model] = _log_integral(prior, adapt(prior, run, effort=2), PRIOR_DRAWS, run)
    return _prior_masses[model]


def _log_integral(posterior: Posterior, proposal: StudentMixture, count: int, run: Run) -> Estimate | None:
    log_weights = weighted_draws(posterior, proposal, count, run).log_weights
    if not np.isfinite(log_weights).any() or pareto_k(log_weights) > MAX_PARETO_K:
        return None
    error = math.sqrt(max(1 / efficiency(log_weights) - 1, 0) / count)
    return Estimate(float(logsumexp(log_weights) - math.log(count)), error) if error <= LARGEST_ERROR else None
