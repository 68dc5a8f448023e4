"""The log evidence, log p(y).

For a parametric model it is the ratio of two integrals, each by importance sampling from an adapted proposal:
that of prior times likelihood, over that of the prior, which stationarity and constraints may have truncated.
The draws of the fit only start the adaptation, so the answer does not depend on the sampler that made them.
"""

import weakref

from garchzoo.exceptions import InputError, warn
from garchzoo.inference.importance_sampling import MAX_PARETO_K, Estimate, are_sound, importance_sample
from garchzoo.inference.independence.adaptation import proposal_around
from garchzoo.inference.independence.driver import TargetProposer
from garchzoo.inference.sample import Sample
from garchzoo.inference.target import Target
from garchzoo.models.means import ConstantMean, ZeroMean
from garchzoo.models.model import Model
from garchzoo.models.posterior import Posterior
from garchzoo.models.priors.supports import is_improper, names_of
from garchzoo.runtime.arrays import Columns
from garchzoo.runtime.run import Run
from samplers.diagnostics import pareto_k
from samplers.student_mixture import StudentMixture

DRAWS = 32 * 1024
EFFORTS = (2, 8, 16)
GOOD_ERROR = 0.02
# A rough estimate is good enough to weigh the models of an average.
ROUGH_DRAWS, ROUGH_PRIOR_DRAWS, ROUGH_ERROR = 2048, 16_384, 0.1

_prior_masses: weakref.WeakKeyDictionary[Model, Estimate | None] = weakref.WeakKeyDictionary()


def log_evidence_after(posterior: Posterior, draws: Columns, days: int, run: Run, effort: int) -> Estimate:
    """log p(the later returns | the first `days` days of the likelihood). `draws` only start the adaptation."""
    pairs = posterior.given_priors.items()
    if names := [name for key, prior in pairs if is_improper(prior) for name in names_of(key)]:
        raise InputError(
            f"The evidence is not defined, as the prior of {', '.join(names)} is improper. "
            "Fit the model with proper priors, such as the defaults."
        )
    whole = _log_integral(posterior, proposal_around(posterior, draws), run, effort)
    return whole.less(_log_integral(posterior.first_days(days), None, run, effort))


def has_normalised_prior(model: Model, posterior: Posterior) -> bool:
    """Whether every prior is a learned one, which is normalised, and nothing cuts it off."""
    learned = {name for prior in posterior.learned_in_use for name in prior.names}
    return (
        isinstance(model.mean, ConstantMean | ZeroMean)
        and learned == set(posterior.names)
        and not posterior.has_hard_constraints
    )


def _log_integral(target: Target, start: StudentMixture | None, run: Run, effort: int) -> Estimate:
    count, proposer = DRAWS * effort, TargetProposer(target, run, "evidence")
    sample = importance_sample(proposer, count, start, EFFORTS, 1 / (1 + count * GOOD_ERROR**2))
    if (tail := pareto_k(sample.log_weights)) > MAX_PARETO_K:
        warn(
            f"The evidence's importance weights have a heavy tail (Pareto k is {tail:.2f}), so its standard error "
            "may be too small. Compare several seeds."
        )
    return sample.log_mean


def quick_log_evidence(fit: Sample[Posterior], first: int, run: Run) -> Estimate | None:
    """A rough log p(the later returns | the `first` returns), or None where it takes the full estimate.

    That is so for a nonparametric model, for priors whose mass may depend on the data, and for poor weights.
    """
    model, posterior = fit.model, fit.posterior
    if not isinstance(model, Model) or model.priors or model.constraint or model.regressors or not model.parameters:
        return None
    if first > model.lags:
        before = _rough_log_integral(posterior.first_days(first - model.lags), None, ROUGH_PRIOR_DRAWS, (1,), run)
    else:
        before = _log_prior_mass(model, posterior)
    whole = _rough_log_integral(posterior, proposal_around(posterior, fit.draws), ROUGH_DRAWS, (0, 1), run)
    return whole.less(before) if whole and before else None


def _log_prior_mass(model: Model, posterior: Posterior) -> Estimate | None:
    """The log mass that stationarity leaves of the default priors. It is the same for every series."""
    if has_normalised_prior(model, posterior):
        return Estimate(0.0, 0.0)
    if model not in _prior_masses:
        run = Run(1, 1, seed=0, purpose="prior mass")
        _prior_masses[model] = _rough_log_integral(posterior.first_days(0), None, ROUGH_PRIOR_DRAWS, (2,), run)
    return _prior_masses[model]


def _rough_log_integral(
    target: Target, start: StudentMixture | None, count: int, efforts: tuple[int, ...], run: Run
) -> Estimate | None:
    least = 1 / (1 + count * ROUGH_ERROR**2)
    sample = importance_sample(TargetProposer(target, run), count, start, efforts, least)
    return sample.log_mean if are_sound(sample.log_weights, least) else None
