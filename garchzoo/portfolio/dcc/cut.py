"""Sample the cut posterior  p(margins | returns) p(correlation's parameters | margins, returns).

Each draw of the margins gives its own normal scores, and so its own posterior of a, b and the rest. Those posteriors
lie close together. So one Student-t proposal is fitted to them all, and each is then sampled by weighing points from
it. The weights are normalised within each draw of the margins, which is what keeps the copula from acting on them.
"""

import functools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import jax
import numpy as np
from scipy import linalg, optimize, special, stats

from garchzoo.exceptions import InputError
from garchzoo.portfolio.dcc.correlation import Correlation
from garchzoo.portfolio.dcc.likelihood import Scores, log_densities, padded, ring_of_pairs
from garchzoo.portfolio.dcc.recursion import asymmetry_cost, targets
from garchzoo.portfolio.replicas import replicas_of
from garchzoo.runtime import parallel_map
from garchzoo.runtime.arrays import Columns
from garchzoo.runtime.run import Run

STARTS = 12
#: The pilot rounds' points for each of so many draws of the margins. They stop once the weights are efficient.
PILOT_POINTS, PILOT_DRAWS, GOOD_EFFICIENCY = (8, 24, 24), 16, 0.7
PROPOSAL_DF = 8
#: For each draw of the margins: the draws to keep, and the most points to weigh for them.
KEPT, MOST_POINTS = 5, 96
LEAST_EFFECTIVE = 3.0
STEP, CURVATURE_STEP = 1e-5, 0.01
#: From so many assets the target's bias is removed. It is measured on so many simulated samples, which under a
#: composite likelihood need only some of the assets.
FEWEST_BIASED, REPLICAS, PAIRED_IN_REPLICAS = 10, 32, 24

_asymmetry_cost = jax.jit(lambda *arguments: asymmetry_cost(*targets(*arguments)))


@dataclass(frozen=True)
class Conditionals:
    """The posteriors of the coordinates, one for each draw of the margins' (draw, day, asset) `scores`.

    A composite likelihood is raised to a `power` and stretched about a `centre`, to give it the right width.
    """

    correlation: Correlation
    scores: np.ndarray
    asymmetry_cost: float
    power: float = 1.0
    centre: np.ndarray | None = None
    stretch: np.ndarray | None = None

    @functools.cached_property
    def pairs(self) -> np.ndarray | None:
        assets = self.scores.shape[2]
        return ring_of_pairs(assets) if self.correlation.is_composite_for(assets) else None

    def terms(self, scores: Scores, position: np.ndarray) -> np.ndarray:
        """(day, pair) terms of the log-likelihood of one draw's padded `scores`."""
        params, (_, days, assets) = self.correlation.constrain(position, self.asymmetry_cost), self.scores.shape
        shrinkage = self.correlation.shrinkage_for(assets, days)
        return np.asarray(log_densities(self.correlation.copula, params, scores, shrinkage, self.pairs))[:days]

    def gradients(self, draw: int, position: np.ndarray) -> np.ndarray:
        """The (day, pair, coordinate) derivatives of those terms."""
        scores, steps = padded(self.scores[draw]), STEP * np.eye(len(position) + 1, len(position))
        terms = np.stack([self.terms(scores, position + step) for step in steps], axis=-1)
        return (terms[..., :-1] - terms[..., -1:]) / STEP

    def log_density(self, draw: int, positions: np.ndarray) -> np.ndarray:
        """The log posterior at each row of `positions`, up to a constant."""
        moved = positions
        if self.centre is not None and self.stretch is not None:
            moved = self.centre + (positions - self.centre) @ self.stretch.T
        scores = padded(self.scores[draw])
        totals = np.array(parallel_map(lambda position: self.terms(scores, position).sum(), moved))
        means, sds = self.correlation.prior_moments()
        log_prior = -(((positions - means) / sds) ** 2).sum(1) / 2
        return np.where(np.isfinite(totals), self.power * totals + log_prior, -np.inf)


class CutDraws(NamedTuple):
    """(draw of the margins, `KEPT`) arrays by parameter, and what there is to say about them."""

    params: Columns
    warnings: list[str]
    notes: list[str]


def sample_cut(correlation: Correlation, scores: np.ndarray, run: Run) -> CutDraws:
    """Draw the parameters of a `correlation`, given each draw's (day, asset) normal `scores`."""
    count, days, assets = scores.shape
    rng, cost = np.random.default_rng(run.keys()), 1.0
    if "g" in correlation.parameters:
        cost = float(_asymmetry_cost(scores[0].astype(float), np.ones(days), correlation.shrinkage_for(assets, days)))
    posteriors, warnings, notes = Conditionals(correlation, scores, cost), [], []
    if (pairs := posteriors.pairs) is not None:
        posteriors = _with_corrected_width(posteriors)
        notes.append(f"The likelihood is a composite one over {pairs.shape[1]:,} pairs, with its width corrected.")
    mode = _mode(posteriors)
    at_mode = _covariance_at(posteriors, mode)
    mean, covariance = mode, 1.15 * at_mode
    for size in PILOT_POINTS:
        draws = rng.choice(count, PILOT_DRAWS, replace=count < PILOT_DRAWS)
        points, weights = _weighed(posteriors, draws, size, mean, covariance, rng, run)
        mean, efficiency = np.einsum("mk,mki->i", weights, points) / PILOT_DRAWS, _effective(weights) / size
        if efficiency > GOOD_EFFICIENCY:
            break
        spread = np.einsum("mk,mki,mkj->ij", weights, points - mean, points - mean) / PILOT_DRAWS
        covariance = 0.8 * spread + 0.2 * covariance
    # The bias of normalised weights grows with their unevenness, so uneven ones get more than their share of points.
    size = min(MOST_POINTS, 2 * math.ceil(LEAST_EFFECTIVE / efficiency**2 / 2))
    with run.stage("correlation", count):
        points, weights = _weighed(posteriors, np.arange(count), size, mean, covariance, rng, run)
    levels = rng.permuted((np.arange(KEPT) + rng.random((count, 1))) / KEPT, axis=1)  # systematic resampling
    chosen = (weights.cumsum(1)[:, None, :-1] < levels[..., None]).sum(-1)
    if (effective := _effective(weights)) < LEAST_EFFECTIVE:
        warnings.append(
            f"The posterior of {', '.join(correlation.parameters)} changes so much between draws of the margins that "
            f"only {effective:.1f} effective points stand for each, so its width is unreliable. "
            "Check the margins' warnings, or use a longer series."
        )
    if assets >= FEWEST_BIASED:
        points = points - _bias(posteriors, mode, at_mode, rng)
        notes.append(f"The draws of {', '.join(correlation.parameters)} are corrected for the bias from the target.")
    return CutDraws(correlation.constrain(np.take_along_axis(points, chosen[..., None], 1), cost), warnings, notes)


def _weighed(
    posteriors: Conditionals,
    draws: np.ndarray,
    size: int,
    mean: np.ndarray,
    covariance: np.ndarray,
    rng: np.random.Generator,
    run: Run,
) -> tuple[np.ndarray, np.ndarray]:
    """`size` points for each of the margins' `draws`, with weights that sum to 1 for each.

    The points come in pairs on opposite sides of the mean, which lessens the bias of normalising so few weights.
    """
    proposal = stats.multivariate_t(mean, covariance * (PROPOSAL_DF - 1) / PROPOSAL_DF, df=PROPOSAL_DF, seed=rng)
    half = proposal.rvs(len(draws) * size // 2).reshape(len(draws), -1, len(mean))
    points = np.concatenate([half, 2 * mean - half], axis=1)

    def log_weights(row: int) -> np.ndarray:
        found = posteriors.log_density(draws[row], points[row]) - proposal.logpdf(points[row])
        run.tick()
        return found

    found = np.array(parallel_map(log_weights, range(len(draws))))
    _refuse_singular(found.max(1).min())
    return points, special.softmax(found, axis=1)


def _effective(weights: np.ndarray) -> float:
    return float(np.mean(1 / (weights**2).sum(1)))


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
        found = _finite_log_density(posteriors, position + STEP * np.eye(len(position) + 1, len(position)))
        return values.max() - found[-1], (found[-1] - found[:-1]) / STEP

    bounds = optimize.Bounds(means - 6 * sds, means + 6 * sds)
    options = {"ftol": 1e-5, "gtol": 0.05, "maxfun": 60}
    return optimize.minimize(downhill, starts[values.argmax()], jac=True, bounds=bounds, options=options).x


def _finite_log_density(posteriors: Conditionals, positions: np.ndarray) -> np.ndarray:
    return np.nan_to_num(posteriors.log_density(0, positions), neginf=-1e12)


def _covariance_at(posteriors: Conditionals, mode: np.ndarray) -> np.ndarray:
    """The inverse curvature at the `mode`, by second differences, and in no direction wider than the prior."""
    size, sds = len(mode), posteriors.correlation.prior_moments()[1]
    rows, columns = np.triu_indices(size)
    steps = CURVATURE_STEP * (np.eye(size)[rows] + np.eye(size)[columns])
    found = _finite_log_density(posteriors, mode + np.vstack([steps, -steps, np.zeros(size)]))
    along = np.zeros((size, size))  # (e_i + e_j)' H (e_i + e_j)
    along[rows, columns] = along[columns, rows] = (2 * found[-1] - found[:-1].reshape(2, -1).sum(0)) / CURVATURE_STEP**2
    own = np.diag(along) / 4
    values, vectors = np.linalg.eigh((along - own - own[:, None]) / 2)
    return vectors / np.maximum(values, sds.max() ** -2) @ vectors.T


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
        gradients = posteriors.gradients(0, centre)
        gradients -= gradients.mean(0)
        by_pair, by_day = gradients.reshape(-1, len(centre)), gradients.sum(1)
        ridge = 1e-9 * np.eye(len(centre))
        inflations, directions = linalg.eigh(by_day.T @ by_day + ridge, by_pair.T @ by_pair + ridge)
        power = 1 / stats.gmean(inflations)
    stretch = directions / np.sqrt(power * inflations) @ np.linalg.inv(directions)
    return replace(posteriors, power=power, stretch=stretch)


def _bias(posteriors: Conditionals, mode: np.ndarray, covariance: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """How far the posterior, which has this `mode` and `covariance`, is moved by estimating its target.

    The target comes from the same days as the parameters, so the likelihood's gradient at their true values does not
    average zero. More assets narrow the posterior and do not lessen that bias. The average gradient is found from
    samples simulated at the mode, and one Newton step turns it into a distance.
    """
    correlation, scores, pairs = posteriors.correlation, posteriors.scores[0], posteriors.pairs
    shrinkage = correlation.shrinkage_for(*scores.shape[::-1])
    if pairs is not None:
        scores = scores[:, :PAIRED_IN_REPLICAS]
    params = correlation.constrain(mode, posteriors.asymmetry_cost)
    simulated = Conditionals(
        replace(correlation, shrinkage=shrinkage, composite=pairs is not None),
        replicas_of(scores, correlation.copula, params, shrinkage, REPLICAS, rng),
        posteriors.asymmetry_cost,
    )
    by_replica = parallel_map(lambda replica: simulated.gradients(replica, mode).sum(0).mean(0), range(REPLICAS))
    gradient = np.mean(by_replica, axis=0)
    if pairs is not None and posteriors.stretch is not None:  # The curvature has the power once, and the stretch twice.
        gradient = pairs.shape[1] * posteriors.power * gradient @ posteriors.stretch @ posteriors.stretch
    return covariance @ gradient
