"""Learn default priors from many stretches of returns, by empirical Bayes.

The prior starts wide. A round fits every stretch under the present prior. Steps of the EM algorithm then move the prior
towards the one under which the stretches are most probable, and each step reweights that round's draws. After two
rounds the result is widened.

A stretch has 1,000 returns, and a round takes five steps. The learned standard deviations are multiplied by 1.5, since
a new series can differ from the training series more than those differ from each other.

A prior has four components. The learned one has a weight of 0.64, and one with the same mean and twice the standard
deviations has 0.16. A wide one, of 0.17, is matched to the flat priors' medians and interquartile ranges, except that
the level has a mean of 0 and a standard deviation of 0.5, and the coordinate of a shock's weight a mean of -2.5. The
last, of 0.03, has five times that standard deviation for the level and twice that for beta.

`RangeDriven` has the first component alone, since the returns would hardly tell four apart, and the posterior would
then have several modes. It is learned from a start at which the level has a standard deviation of 0.1, and is not
widened.
"""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import jax
import numpy as np
from scipy.special import logsumexp, ndtri, softmax

from garchzoo.data.observations import Observations
from garchzoo.data.returns import fittable
from garchzoo.exceptions import InputError, warn
from garchzoo.inference.importance_sampling import importance_sample
from garchzoo.inference.independence.coordinates import to_position
from garchzoo.inference.independence.driver import TargetProposer
from garchzoo.inference.proposals.survey import Survey
from garchzoo.models.model import Model
from garchzoo.models.parts import Parameter
from garchzoo.models.posterior import Posterior
from garchzoo.models.priors.interval import Interval
from garchzoo.models.priors.learned import Figures, LearnedPrior, PriorSet
from garchzoo.runtime import Program, entry_point, parallel_map
from garchzoo.runtime.arrays import Array, Scalar
from garchzoo.runtime.run import Run
from samplers.student_mixture import StudentMixture

STRETCH = 1000
DRAWS = 2048
SURVEY_MOVES = 8

# Two learned components share a mean, and the second has four times the covariance, which thickens the tails.
# Two wide ones follow. The last is wider still in level and persistence, for a series whose scale has a break.
WEIGHTS = (0.64, 0.16, 0.17, 0.03)
INFLATIONS = np.array([1.0, 4.0])
WIDER = {"intercept": 5.0, "memory": 2.0}
# Whatever the series, its long-run variance is of the order of its sample variance, and one shock has a small weight.
WIDE_LEVEL_SD = 0.5
# A prior that is one normal law starts with its level close to the sample's, as the returns hardly move it.
CLOSE_LEVEL_SD = 0.1
WIDE_SHOCK_CENTRE = -2.5

STEPS = 5
# Series outside the panel differ from it more than its own series do from each other. Without this factor on the
# learned standard deviations, a panel that is mostly of stocks gives intervals that are too narrow for an index.
WIDENING = 1.5


class StretchFit(NamedTuple):
    """One `stretch` of days, with weighted draws of its posterior and any proposal that they came from."""

    stretch: Observations
    proposal: StudentMixture | None
    positions: np.ndarray
    log_weights: np.ndarray


def stretches_of(panel: Iterable[Observations], length: int = STRETCH) -> list[Observations]:
    """Each series cut into stretches that do not overlap. The days that are left over at its end are not used."""
    return [each.days(end - length, end) for each in panel for end in range(length, len(each.returns) + 1, length)]


def learn_priors(model: Model, stretches: Sequence[Observations], seed: int = 0) -> PriorSet:
    """The priors of each of the model's parts under which the `stretches` of returns are most probable."""
    wide = with_wide_priors(model)
    return learn_from_fits(wide, fit_stretches(wide, stretches, seed), seed)


def learn_from_fits(wide: Model, fits: Sequence[StretchFit], seed: int = 0) -> PriorSet:
    """The same, from `fits` that were made under the model's `wide` priors."""
    model = improved(wide, fits)
    again = fit_stretches(model, [fit.stretch for fit in fits], seed, [fit.proposal for fit in fits])
    return {key: widened(figures) for key, figures in (improved(model, again).learned or {}).items()}


def widened(figures: Figures) -> Figures:
    """The figures with more room in their learned components. A lone normal law has had to cover odd series already."""
    if len(figures["weights"]) == 1:
        return figures
    factors = np.where(figures["is_wide"], 1.0, WIDENING**2)[:, None, None]
    return {**figures, "covariances": (factors * figures["covariances"]).tolist()}


@entry_point
def with_wide_priors(model: Model) -> Model:
    """The model under independent normal priors on its coordinates, most with the medians and spreads of flat ones."""
    parameters = model.dynamics.parameters
    wider = np.array([WIDER.get(parameter.role or "", 1.0) for parameter in parameters])
    is_level = [parameter.role == "intercept" for parameter in parameters]

    def with_priors(centre: np.ndarray, sd: np.ndarray) -> Model:
        figures = {}
        for part in model.dynamics.prior_parts():
            if at := _places(model, names := [parameter.name for parameter in part.parameters]):
                sds = [np.where(is_level, CLOSE_LEVEL_SD, sd)] if part.is_one_normal else [sd, sd, sd, wider * sd]
                figures[part.key] = Figures(
                    names=names,
                    weights=[1.0] if part.is_one_normal else list(WEIGHTS),
                    is_wide=[place >= len(INFLATIONS) for place in range(len(sds))],
                    means=[centre[at].tolist()] * len(sds),
                    covariances=[np.diag(each[at] ** 2).tolist() for each in sds],
                )
        return model.replace(prior_set="learned", learned=figures)

    size = len(parameters)
    y = np.tile([1.0, -1.0], 10 + model.lags)
    posterior = with_priors(np.zeros(size), np.ones(size)).posterior(y, dict.fromkeys(model.measures, y**2) or None)
    positions = np.asarray(_flat_positions(posterior, jax.random.split(jax.random.key(0), 16 * DRAWS)))
    low, centre, high = np.quantile(positions[np.isfinite(positions).all(1)], [0.25, 0.5, 0.75], axis=0)
    is_shock = [parameter.weight and parameter.role != "memory" for parameter in parameters]
    return with_priors(
        np.select([is_level, is_shock], [0.0, WIDE_SHOCK_CENTRE], centre),
        np.where(is_level, WIDE_LEVEL_SD, (high - low) / (2 * ndtri(0.75))),
    )


@Program
def _flat_positions(posterior: Posterior, keys: Array) -> Array:
    """The positions of draws from the flat priors. A draw that the model does not allow has none."""

    def draw(key: Array) -> Array:
        def place(parameter: Parameter, interval: Interval) -> Scalar:
            own_key = jax.random.fold_in(key, posterior.names.index(parameter.name))
            return interval.shift + interval.factor * parameter.prior.sample(own_key)

        return posterior.unconstrain(posterior.place_in_turn(place))

    return jax.vmap(draw)(keys)


@entry_point
def fit_stretches(
    model: Model, stretches: Sequence[Observations], seed: int = 0, starts: Sequence[StudentMixture | None] = ()
) -> list[StretchFit]:
    """Weighted draws of each stretch's posterior. Adaptation begins from the proposals `starts`, if there are any.

    A stretch that has no posterior, as where many returns are tied, is left out with a warning.
    """

    def fit(place: int) -> StretchFit | InputError:
        run = Run(1, 1, seed, purpose=f"learning {place}")
        try:
            fittable(stretches[place].asset.y)
            posterior, start = model.posterior(stretches[place]), starts[place] if starts else None
            if posterior.has_several_modes:  # Importance weights would be too uneven, and SMC's are equal.
                points = Survey.of(posterior, run, SURVEY_MOVES).points
                return StretchFit(stretches[place], None, np.asarray(to_position(points)), np.zeros(len(points)))
            proposer = TargetProposer(posterior, run, as_points=True)
            points, log_weights, proposal = importance_sample(proposer, DRAWS, start)
        except InputError as error:
            return error
        positions = np.where(np.isfinite(log_weights)[:, None], to_position(points), 0.0)
        return StretchFit(stretches[place], proposal, positions, log_weights)

    results = parallel_map(fit, range(len(stretches)))
    if refusals := [result for result in results if isinstance(result, InputError)]:
        if len(refusals) > len(results) / 2:
            raise refusals[0]
        warn(f"{len(refusals)} of {len(results)} stretches were left out. The first was refused thus: {refusals[0]}")
    return [result for result in results if isinstance(result, StretchFit)]


def improved(model: Model, fits: Sequence[StretchFit]) -> Model:
    """The model after a round's steps of EM, from `fits` that were made under its present priors."""
    # A position measures the mean from the sample mean, as the wide components do. The learned ones start from zero.
    is_location = np.array([parameter.role == "location" for parameter in model.dynamics.parameters])
    positions = np.array([fit.positions for fit in fits])
    returns = [fit.stretch.returns.to_numpy() for fit in fits]
    from_zero = positions + np.multiply.outer([y.mean() / y.std() for y in returns], is_location)[:, None]

    def log_terms(figures: Figures) -> np.ndarray:
        """(component, stretch, draw): the log of each component's weight times its density."""
        prior, at = LearnedPrior.of(figures), _places(model, figures["names"])
        points = [(positions if is_wide else from_zero)[..., at] for is_wide in figures["is_wide"]]
        each = zip(points, prior.log_heights, prior.means, prior.whitening, strict=True)
        return np.array([height - 0.5 * np.square((x - mean) @ root.T).sum(-1) for x, height, mean, root in each])

    learned = dict(model.learned or {})
    log_weights = np.array([fit.log_weights for fit in fits])
    without_prior = log_weights - sum(logsumexp(log_terms(figures), axis=0) for figures in learned.values())
    for _ in range(STEPS):
        terms = {key: log_terms(figures) for key, figures in learned.items()}
        densities = {key: logsumexp(each, axis=0) for key, each in terms.items()}
        weights = softmax(without_prior + sum(densities.values()), axis=1)
        for key, figures in learned.items():
            inflations = INFLATIONS[: (count := figures["is_wide"].count(False))]
            # Each draw counts by its weight, and by the probability that it came from a learned component.
            shares = weights * np.exp(terms[key][:count] - densities[key])
            pulls = np.tensordot(1 / inflations, shares, 1).ravel()
            points = from_zero[..., _places(model, figures["names"])].reshape(len(pulls), -1)
            mean = np.average(points, axis=0, weights=pulls)
            covariance = ((points - mean).T * pulls) @ (points - mean) / shares.sum()
            learned[key] = {
                **figures,
                "means": [mean.tolist()] * count + figures["means"][count:],
                "covariances": np.multiply.outer(inflations, covariance).tolist() + figures["covariances"][count:],
            }
    return model.replace(prior_set="learned", learned=learned)


def _places(model: Model, names: list[str]) -> list[int]:
    return [model.parameters.index(name) for name in names]
