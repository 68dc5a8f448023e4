"""A parametric model's posterior for each day, by importance sampling from points that are kept for a while.

Each day's weights are taken under that day's whole posterior, so the window may grow or roll and nothing builds up.
"""

from typing import NamedTuple

import jax
import numpy as np

from garchzoo.inference.checks.convergence import convergence_warnings
from garchzoo.inference.importance_sampling import are_sound, importance_sample
from garchzoo.inference.independence.adaptation import points_of
from garchzoo.inference.independence.coordinates import log_target, to_position, with_narrow_mode
from garchzoo.inference.independence.driver import TargetProposer
from garchzoo.inference.methods.auto import Auto
from garchzoo.inference.proposals.survey import Survey
from garchzoo.inference.sampler import thinned
from garchzoo.models.conditional import Conditional
from garchzoo.models.likelihood import over_draws
from garchzoo.models.posterior import Posterior
from garchzoo.models.ties import COLLAPSED_WIDTH, CollapseError, Points
from garchzoo.prediction.parametric import ParametricPredictor
from garchzoo.prediction.rolling.day_forecast import DayForecast
from garchzoo.prediction.rolling.windows import Windows
from garchzoo.runtime import Program
from garchzoo.runtime.arrays import Array, Params, Regressors
from samplers.diagnostics import efficiency
from samplers.student_mixture import StudentMixture

EFFORTS = (1, 4)
LEAST_EFFICIENCY = 0.2
LEAST_EFFICIENCY_ACROSS_MODES = 0.08
LEAST_KEPT = 0.6
# For so many days, the points that showed a collapse onto ties are tried on the new window before any new search.
COLLAPSE_MEMORY = 20
# How often one run of days may fall back on a full fit.
MOST_FALLBACKS = 5
_OUT_OF_FALLBACKS = (
    f"The importance weights failed their checks, and the {MOST_FALLBACKS} full refits allowed for this stretch of "
    "days were used up. Check the series for ties and outliers, or try a simpler model or a longer window."
)


class _KeptPoints(NamedTuple):
    """Points, their proposal's log density, the efficiency below which they are replaced, and any warning."""

    points: Array
    log_density: np.ndarray
    least_efficiency: float
    warning: str = ""


@Program
def _evaluate(posterior: Posterior, points: Array, x: Regressors) -> tuple[Array, Conditional]:
    """At each point, the log posterior and the next day's law, both from one pass over the window."""

    def evaluate(point: Array) -> tuple[Array, Conditional]:
        params, dynamics = posterior.constrain(to_position(point)), posterior.dynamics
        state, log_likelihood = posterior.fast_filter(params)
        return log_target(posterior.first_days(0), point) + log_likelihood, dynamics.predict(params, state, x)

    return over_draws(posterior.dynamics, evaluate, points)


class Reweighting:
    """Called with each day of a backtest in turn, it returns that day's forecast."""

    def __init__(self, windows: Windows[Posterior]) -> None:
        self._windows = windows
        self._proposal: StudentMixture | None = None
        self._sample: _KeptPoints | None = None
        self._collapse: tuple[int, Points] | None = None
        self._fallbacks = 0

    def __call__(self, day: int) -> DayForecast:
        posterior, x = self._windows.posterior(day), self._windows.x(day)
        if self._collapse is not None and day < self._collapse[0] + COLLAPSE_MEMORY:
            # The search stopped as soon as it passed the threshold, so its points are given some slack.
            posterior.check_search(self._collapse[1], is_stalled=True, width=10 * COLLAPSED_WIDTH)
        refit = self._sample is None
        if self._sample is not None:
            log_posterior, laws = jax.device_get(_evaluate(posterior, self._sample.points, x))
            refit = not are_sound(log_posterior - self._sample.log_density, self._sample.least_efficiency)
        if self._sample is None or refit:
            try:
                self._sample, self._collapse = self._new_sample(posterior, day), None
            except CollapseError as error:
                self._sample, self._proposal, self._collapse = None, None, (day, error.points)
                raise
            log_posterior, laws = jax.device_get(_evaluate(posterior, self._sample.points, x))
        log_weights = np.where(np.isfinite(laws.scale), log_posterior - self._sample.log_density, -np.inf)
        weights = np.exp(log_weights - log_weights.max())
        # A point of no weight may hold NaN, so it borrows the values of the best one.
        rows = np.where(weights > 0, np.arange(len(weights)), weights.argmax())
        laws, points = jax.tree.map(lambda values: values[rows], laws), self._sample.points

        def predictor() -> ParametricPredictor:
            params = jax.device_get(_params_at(posterior, np.asarray(points)[rows]))
            return ParametricPredictor(self._windows.returns(day), posterior, params)

        return DayForecast.of(laws, weights, predictor, refit, self._sample.warning)

    def _new_sample(self, posterior: Posterior, day: int) -> _KeptPoints:
        count = self._windows.draws
        run = self._windows.run(day, max(count // 2, 1000))
        if posterior.has_several_modes:  # a mode may have grown since the last proposal was made
            self._proposal = Survey.of(posterior, run).proposal()
        needed = LEAST_EFFICIENCY_ACROSS_MODES if posterior.has_several_modes else LEAST_EFFICIENCY
        proposer = TargetProposer(posterior, run, as_points=True)
        points, log_weights, self._proposal = importance_sample(proposer, count, self._proposal, EFFORTS, needed)
        if (is_sound := are_sound(log_weights, needed)) or self._fallbacks == MOST_FALLBACKS:
            log_density = np.asarray(_log_density(posterior, self._proposal, points))
            least, warning = LEAST_KEPT * efficiency(log_weights), "" if is_sound else _OUT_OF_FALLBACKS
            return _KeptPoints(jax.device_put(points), log_density, least, warning)
        self._proposal, self._fallbacks = None, self._fallbacks + 1
        chains = Auto().sample(posterior, run)
        draws = thinned(chains.draws, count)
        points = np.asarray(points_of(posterior, draws))
        log_density = np.asarray(_evaluate(posterior, points, self._windows.x(day))[0])
        return _KeptPoints(points, log_density, LEAST_KEPT, " ".join(chains.warnings + convergence_warnings(chains)))


@Program
def _log_density(posterior: Posterior, proposal: StudentMixture, points: Array) -> Array:
    return with_narrow_mode(posterior, proposal).log_density(points)


@Program
def _params_at(posterior: Posterior, points: Array) -> Params:
    return jax.vmap(lambda point: posterior.constrain(to_position(point)))(points)
