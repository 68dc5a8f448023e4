"""Sample the cut posterior  p(margins | returns) p(correlation's parameters | margins, returns).

Each draw of the margins gives its own normal scores, and so its own posterior of a, b and the rest. Those posteriors
lie close together. So one Student-t proposal is fitted to them all, and each is then sampled by weighing points from
it. The weights are normalised within each draw of the margins, which is what keeps the copula from acting on them.

The target is estimated from the same days as a, b and nu, which biases b downwards, and under the full likelihood also
a downwards and nu upwards. More assets narrow the posterior but do not lessen the bias. So from 10 assets, 32 samples
are simulated from the fitted copula, the likelihood's gradient is averaged over them at the parameters that made them,
and the draws are moved by the Newton step that cancels it.
"""

import functools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import numpy as np
from scipy import linalg, optimize, special, stats

from garchzoo.exceptions import InputError
from garchzoo.inference.importance_sampling import ImportanceSample, importance_sample
from garchzoo.inference.proposals.parameter_space import BATCH, propose
from garchzoo.portfolio.dcc.correlation import Correlation
from garchzoo.portfolio.dcc.law import CorrelatedShocks
from garchzoo.portfolio.dcc.likelihood import Scores, log_densities, padded, ring_of_pairs
from garchzoo.portfolio.dcc.recursion import asymmetry_cost, recursion_of, targets
from garchzoo.portfolio.joint import KEPT
from garchzoo.runtime import Program, parallel_map
from garchzoo.runtime.arrays import Array, Columns, Scalar
from garchzoo.runtime.run import Run
from samplers.importance import resample
from samplers.student_mixture import StudentMixture, weighted_moments

STARTS, STEP = 12, 1e-3
#: The pilot rounds' points for each of so many draws of the margins. They stop once the weights are efficient.
PILOT_POINTS, PILOT_DRAWS, GOOD_EFFICIENCY = (8, 24, 24), 16, 0.7
PROPOSAL_DF = 8
#: For each draw of the margins: the effective points that are wanted, and the most points to weigh for them.
LEAST_EFFECTIVE, MOST_POINTS = 3, 96
#: From so many assets the target's bias is removed. It is measured on so many simulated samples, which under a
#: composite likelihood need only some of the assets.
FEWEST_BIASED, REPLICAS, PAIRED_IN_REPLICAS = 10, 32, 24

_asymmetry_cost = Program(lambda *arguments: asymmetry_cost(*targets(*arguments)), tuned=False)
_recursion_of = Program(recursion_of)
_resample = Program(jax.vmap(lambda key, log_weights: resample(key, log_weights, KEPT)), tuned=False)


class CutDraws(NamedTuple):
    """(draw of the margins, `KEPT`) arrays by parameter, and what there is to say about them."""

    params: Columns
    warnings: list[str]
    notes: list[str]


def sample_cut(
    correlation: Correlation, scores: np.ndarray, run: Run, shrinkage: np.ndarray, seen: np.ndarray | None = None
) -> CutDraws:
    """Draw the parameters of a `correlation`, given each draw's (day, asset) normal `scores`.

    Each asset has its own share of `shrinkage`. Only the scores that were `seen` have a likelihood.
    """
    count, days, assets = scores.shape
    cost, names = 1.0, ", ".join(correlation.parameters)
    if "g" in correlation.parameters:
        cost = float(_asymmetry_cost(scores[0].astype(float), np.ones(days), shrinkage))
    posteriors, warnings, notes = Conditionals(correlation, scores, shrinkage, seen, cost, run), [], []
    if (pairs := posteriors.pairs) is not None:
        posteriors = _with_corrected_width(posteriors)
        notes.append(f"The likelihood is a composite one over {pairs.shape[1]:,} pairs, with its width corrected.")
    mode = _mode(posteriors)
    covariance = _covariance_at(posteriors, mode)
    points, log_weights, _ = importance_sample(posteriors, LEAST_EFFECTIVE, _student_t(mode, 1.15 * covariance))
    if (effective := _effective(log_weights)) < LEAST_EFFECTIVE:
        warnings.append(
            f"The posterior of {names} changes so much between draws of the margins that only {effective:.1f} "
            "effective points stand for each, so its width is unreliable. Check the margins' warnings, or use a "
            "longer series."
        )
    if assets >= FEWEST_BIASED:
        points = points - covariance @ _bias_of_gradient(posteriors, mode)
        notes.append(f"The draws of {names} are corrected for the bias from the target.")
    chosen = np.random.default_rng(run.keys()).permuted(np.asarray(_resample(run.keys(count), log_weights)), axis=1)
    return CutDraws(correlation.constrain(np.take_along_axis(points, chosen[..., None], 1), cost), warnings, notes)


@dataclass
class Conditionals:
    """The posteriors of the coordinates, one for each draw of the margins' (draw, day, asset) `scores`.

    A composite likelihood is raised to a `power` and stretched about a `centre`, to give it the right width.
    `efficiency` is that of the last pilot round.
    """

    correlation: Correlation
    scores: np.ndarray
    shrinkage: np.ndarray
    seen: np.ndarray | None
    asymmetry_cost: float
    run: Run
    power: float = 1.0
    centre: np.ndarray | None = None
    stretch: np.ndarray | None = None
    efficiency: float = 1.0

    @functools.cached_property
    def pairs(self) -> np.ndarray | None:
        assets = self.scores.shape[2]
        return ring_of_pairs(assets) if self.correlation.is_composite_for(assets) else None

    def _stretched(self, positions: np.ndarray) -> np.ndarray:
        return positions if self.stretch is None else self.centre + (positions - self.centre) @ self.stretch.T

    def log_density(self, draw: int, positions: np.ndarray) -> np.ndarray:
        """The log posterior at each row of `positions`, up to a constant."""
        scores, (means, sds) = padded(self.scores[draw], None, self.seen), self.correlation.prior_moments()

        def total(position: np.ndarray) -> float:
            params = self.correlation.constrain(position, self.asymmetry_cost)
            return np.asarray(log_densities(self.correlation.copula, params, scores, self.shrinkage, self.pairs)).sum()

        totals = np.array(parallel_map(total, self._stretched(positions)))
        return np.where(
            np.isfinite(totals), self.power * totals - (((positions - means) / sds) ** 2).sum(1) / 2, -np.inf
        )

    def slopes(self, draw: int, position: np.ndarray) -> tuple[float, np.ndarray]:
        """The plain log-likelihood, and its (day, pair, coordinate) derivatives. Without pairs they are one term."""
        given = (
            self.correlation,
            position,
            self.asymmetry_cost,
            padded(self.scores[draw], None, self.seen),
            self.shrinkage,
        )
        if self.pairs is None:
            total, gradient = jax.device_get(_with_gradient(*given))
            return total, gradient[None, None]
        along = parallel_map(lambda way: jax.device_get(_with_slopes(*given, self.pairs, way)), np.eye(len(position)))
        return along[0][0].sum(), np.stack([slopes[: self.scores.shape[1]] for _, slopes in along], axis=-1)

    def downhill(self, position: np.ndarray) -> tuple[float, np.ndarray]:
        """Minus the log posterior under the first draw, and its gradient."""
        (total, slopes), (means, sds) = self.slopes(0, self._stretched(position)), self.correlation.prior_moments()
        gradient = slopes.sum((0, 1)) if self.stretch is None else slopes.sum((0, 1)) @ self.stretch
        z = (position - means) / sds
        if not np.isfinite(total + gradient).all():
            return 1e12, z
        return z @ z / 2 - self.power * total, z / sds - self.power * gradient

    def adapt(self, start: StudentMixture | None, effort: int) -> StudentMixture:
        """A proposal for all the posteriors, from pilot rounds on some of them."""
        assert start is not None
        count, rng = len(self.scores), np.random.default_rng(self.run.keys())
        for size in effort * np.array(PILOT_POINTS):
            points, log_weights, _ = self._weighed(start, rng.choice(count, PILOT_DRAWS, count < PILOT_DRAWS), size)
            mean, spread = weighted_moments(np.vstack(list(points)), np.exp(log_weights).ravel() / PILOT_DRAWS)
            self.efficiency, old = _effective(log_weights) / size, start.roots[0] @ start.roots[0].T
            if self.efficiency > GOOD_EFFICIENCY:
                return replace(start, means=mean[None])
            start = _student_t(mean, 0.8 * spread + 0.2 * old * PROPOSAL_DF / (PROPOSAL_DF - 1))
        return start

    def weigh(self, proposal: StudentMixture, count: int) -> ImportanceSample:
        """Enough points for `count` effective ones in each posterior. Uneven weights are biased, and so get more."""
        size = min(MOST_POINTS, 2 * math.ceil(count / self.efficiency**2 / 2))
        with self.run.stage("correlation", len(self.scores)):
            return self._weighed(proposal, np.arange(len(self.scores)), size)

    def _weighed(self, proposal: StudentMixture, draws: np.ndarray, size: int) -> ImportanceSample:
        """(draw, `size`) points, with weights that sum to 1 for each of the margins' `draws`.

        The points come in pairs on opposite sides of the mean, which lessens the bias of normalising so few weights.
        """
        count = len(draws) * size // 2
        batches = zip(*(propose(key, proposal) for key in self.run.keys(math.ceil(count / BATCH))), strict=True)
        half, log_q = (np.concatenate(own)[:count].reshape(len(draws), size // 2, -1) for own in batches)
        points = np.concatenate([half, 2 * proposal.means - half], axis=1)

        def log_weights(row: int) -> np.ndarray:
            self.run.tick()
            return self.log_density(draws[row], points[row]) - np.tile(log_q[row, :, 0], 2)

        found = np.array(parallel_map(log_weights, range(len(draws))))
        _refuse_singular(found.max(1).min())
        return ImportanceSample(points, special.log_softmax(found, axis=1), proposal)


@functools.partial(Program, static_argnums=0)
@functools.partial(jax.value_and_grad, argnums=1)
def _with_gradient(model: Correlation, position: Array, cost: Scalar, scores: Scores, shrinkage: Scalar) -> Array:
    return log_densities(model.copula, model.constrain(position, cost), scores, shrinkage, None).sum()


@functools.partial(Program, static_argnums=0)
def _with_slopes(
    model: Correlation, position: Array, cost: Scalar, scores: Scores, shrinkage: Scalar, pairs: Array, way: Array
) -> tuple[Array, Array]:
    """The (day, pair) terms, and their derivatives in one direction, so that the cores can share the directions."""

    def terms(position: Array) -> Array:
        return log_densities(model.copula, model.constrain(position, cost), scores, shrinkage, pairs)

    return jax.jvp(terms, (position,), (way,))


def _student_t(mean: Array, covariance: Array) -> StudentMixture:
    root = np.linalg.cholesky(covariance * (PROPOSAL_DF - 1) / PROPOSAL_DF)
    return StudentMixture(np.ones(1), mean[None], root[None], PROPOSAL_DF)


def _effective(log_weights: np.ndarray) -> float:
    return float(np.mean(1 / np.exp(2 * log_weights).sum(1)))


def _refuse_singular(log_density: float) -> None:
    if not np.isfinite(log_density):
        raise InputError(
            "The assets' correlation matrix is singular: some of them are made up of the others. "
            "Drop those, or raise shrinkage."
        )


def _mode(posteriors: Conditionals) -> np.ndarray:
    """The mode under the first draw of the margins, from an earlier centre or else the best of some spread points."""
    means, sds = posteriors.correlation.prior_moments()
    starts = means + sds * special.ndtri(stats.qmc.Halton(len(means), scramble=False).random(STARTS + 1)[1:])
    starts = starts if posteriors.centre is None else posteriors.centre[None]
    values = posteriors.log_density(0, starts)
    _refuse_singular(values.max())

    def downhill(position: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = posteriors.downhill(position)
        return value + values.max(), gradient

    bounds, options = optimize.Bounds(means - 6 * sds, means + 6 * sds), {"ftol": 1e-5, "gtol": 0.05, "maxfun": 60}
    return optimize.minimize(downhill, starts[values.argmax()], jac=True, bounds=bounds, options=options).x


def _covariance_at(posteriors: Conditionals, mode: np.ndarray) -> np.ndarray:
    """The inverse curvature at the `mode`, from the change of the exact gradient, and nowhere wider than the prior."""
    positions = mode + STEP * np.eye(len(mode) + 1, len(mode))
    *beside, at_mode = parallel_map(lambda position: posteriors.downhill(position)[1], positions)
    curvature = (np.array(beside) - at_mode) / STEP
    values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
    return vectors / np.maximum(values, posteriors.correlation.prior_moments()[1].max() ** -2) @ vectors.T


def _with_corrected_width(posteriors: Conditionals) -> Conditionals:
    """Give a composite posterior the sandwich covariance H^-1 J H^-1, after Ribatet, Cooley and Davison (2012).

    The pairs share assets and days, so their product counts the evidence many times. H is the sum of the pairs'
    informations, and J the variance of their total gradient. A power sets the width on average. What is left differs
    by direction, and is removed by stretching the likelihood about the mode.
    """
    assert posteriors.pairs is not None
    power = 1 / posteriors.pairs.shape[1] ** 0.5  # between independent pairs and copies of one pair
    for _ in range(2):
        centre = _mode(replace(posteriors, power=power))
        posteriors = replace(posteriors, centre=centre)
        gradients = (slopes := posteriors.slopes(0, centre)[1]) - slopes.mean(0)
        by_pair, by_day = gradients.reshape(-1, len(centre)), gradients.sum(1)
        ridge = 1e-9 * np.eye(len(centre))
        inflations, directions = linalg.eigh(by_day.T @ by_day + ridge, by_pair.T @ by_pair + ridge)
        power = 1 / stats.gmean(inflations)
    stretch = directions / np.sqrt(power * inflations) @ np.linalg.inv(directions)
    return replace(posteriors, power=power, stretch=stretch)


def _bias_of_gradient(posteriors: Conditionals, mode: np.ndarray) -> np.ndarray:
    """The mean gradient of the likelihood at the true parameters, over samples that are simulated at the `mode`.

    It is not zero, as the target comes from the same days as the parameters. More assets narrow the posterior and do
    not lessen that bias. One Newton step turns it into a distance.
    """
    correlation, pairs = posteriors.correlation, posteriors.pairs
    some = slice(None if pairs is None else PAIRED_IN_REPLICAS)
    scores, shrinkage = posteriors.scores[0, :, some].astype(float), posteriors.shrinkage[some]
    copula, params = correlation.copula, correlation.constrain(mode, posteriors.asymmetry_cost)
    recursion = jax.device_get(_recursion_of(params, copula.shocks(params, scores), np.ones(len(scores)), shrinkage))
    law = CorrelatedShocks(copula, params, recursion, np.asarray(recursion.target))
    rng = np.random.default_rng(posteriors.run.keys())
    replicas = copula.scores(
        params, law.simulate(np.arange(scores.shape[1]), REPLICAS, len(scores), rng).transpose(1, 2, 0)
    )
    alike = correlation if pairs is None else replace(correlation, composite=True)
    simulated = Conditionals(alike, replicas, shrinkage, None, posteriors.asymmetry_cost, posteriors.run)
    gradient = np.mean(
        parallel_map(lambda each: simulated.slopes(each, mode)[1].sum(0).mean(0), range(REPLICAS)), axis=0
    )
    if pairs is not None and posteriors.stretch is not None:  # The curvature has the power once, and the stretch twice.
        gradient = pairs.shape[1] * posteriors.power * gradient @ posteriors.stretch @ posteriors.stretch
    return gradient
