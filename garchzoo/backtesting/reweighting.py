"""A parametric model's posterior for each day, by importance sampling from a pool of points that is kept for a while.

Each day's weights are taken under that day's whole posterior, so the window may grow or roll and nothing builds up.
"""

from typing import NamedTuple

import jax
import numpy as np

from garchzoo.backtesting.windows import DayForecast, Windows
from garchzoo.inference import proposal as proposals
from garchzoo.inference.auto import Auto
from garchzoo.inference.checks import convergence_warnings
from garchzoo.inference.draws import thinned
from garchzoo.inference.evidence import first_days
from garchzoo.inference.independence import MAX_PARETO_K
from garchzoo.inference.pool import draw_pool, log_target, to_position
from garchzoo.inference.ties import COLLAPSED_WIDTH, CollapseError, Points, refuse_collapse
from garchzoo.inference.warm_start import points_of
from garchzoo.models import likelihood
from garchzoo.models.data import Day
from garchzoo.models.parts import Array, Params
from garchzoo.models.posterior import Posterior
from garchzoo.prediction import next_day, parametric
from garchzoo.prediction.predictor import Regressors
from garchzoo.runtime import Program
from samplers.diagnostics import efficiency, pareto_k
from samplers.student_mixture import StudentMixture

EFFORTS = (1, 4)
LEAST_EFFICIENCY = 0.2
LEAST_KEPT = 0.6
# For so many days, the points that showed a collapse onto ties are tried on the new window before any new search.
COLLAPSE_MEMORY = 20
# How often one run of days may fall back on a full fit.
MOST_FALLBACKS = 5
_OUT_OF_FALLBACKS = (
    f"The importance weights failed their checks, and the {MOST_FALLBACKS} full refits allowed for this stretch of "
    "days were used up. Check the series for ties and outliers, or try a simpler model or a longer window."
)


class Pool(NamedTuple):
    """Points, the log density that they were drawn from, the efficiency worth keeping them for, and any doubt."""

    points: Array
    log_density: np.ndarray
    least_efficiency: float
    doubt: str = ""


class Weighed(NamedTuple):
    log_target: Array
    params: Params
    mean: Array
    h: Array


@Program
def _weigh(posterior: Posterior, points: Array, x: Regressors) -> Weighed:
    """One pass over the window gives both the likelihood and the state on the day after it."""
    dynamics, data = posterior.dynamics, posterior.data
    today = {name: values[0] for name, values in x.items()}
    next_x = {name: values.at[data.n - 1].set(today[name]) for name, values in data.days.next_x.items()}
    data = data._replace(days=data.days._replace(next_x=next_x))

    def weigh(point: Array) -> Weighed:
        params = posterior.constrain(to_position(point))
        state, log_likelihood = likelihood.blocked_filter(dynamics, params, data, posterior.block)
        _, (mean, h, _) = dynamics.step(params, state, Day(0.0, today, today))
        return Weighed(log_target(first_days(posterior, 0), point) + log_likelihood, params, mean, h)

    return jax.vmap(weigh)(points)


class Reweighting:
    """Gives the forecasts of days in turn."""

    def __init__(self, windows: Windows) -> None:
        self._windows = windows
        self._proposal: StudentMixture | None = None
        self._pool: Pool | None = None
        self._collapse: tuple[int, Points] | None = None
        self._fallbacks = 0

    def __call__(self, day: int) -> DayForecast:
        posterior, x = self._windows.posterior(day), self._windows.x(day)
        if self._collapse is not None and day < self._collapse[0] + COLLAPSE_MEMORY:
            # The search stopped as soon as it passed the threshold, so its points are given some slack.
            refuse_collapse(posterior, self._collapse[1], if_many=False, width=10 * COLLAPSED_WIDTH)
        refit = self._pool is None
        if self._pool is not None:
            weighed = jax.device_get(_weigh(posterior, self._pool.points, x))
            refit = not _is_sound(weighed.log_target - self._pool.log_density, self._pool.least_efficiency)
        if self._pool is None or refit:
            try:
                self._pool, self._collapse = self._new_pool(posterior, day), None
            except CollapseError as error:
                self._pool, self._proposal, self._collapse = None, None, (day, error.points)
                raise
            weighed = jax.device_get(_weigh(posterior, self._pool.points, x))
        log_weights = np.where(np.isfinite(weighed.h), weighed.log_target - self._pool.log_density, -np.inf)
        weights = np.exp(log_weights - log_weights.max())
        # A point of no weight may hold NaN, so it borrows the values of the best one.
        rows = np.where(weights > 0, np.arange(len(weights)), weights.argmax())
        _, params, mean, h = jax.tree.map(lambda values: values[rows], weighed)
        law = next_day.predictive(parametric.next_day_law(posterior.dynamics, params, mean, h, weights))
        return DayForecast(law, efficiency(log_weights) * len(weights), refit, self._pool.doubt)

    def _new_pool(self, posterior: Posterior, day: int) -> Pool:
        count = self._windows.draws
        run = self._windows.run(day, max(count // 2, 1000))
        for effort in EFFORTS:
            self._proposal = proposals.adapt(posterior, run, self._proposal, effort)
            batch = draw_pool(posterior, self._proposal, count, run).batch
            is_sound = _is_sound(batch.log_weights, LEAST_EFFICIENCY)
            if is_sound or (effort == EFFORTS[-1] and self._fallbacks == MOST_FALLBACKS):
                log_density = np.asarray(_log_density(self._proposal, batch.positions))
                least, doubt = LEAST_KEPT * efficiency(batch.log_weights), "" if is_sound else _OUT_OF_FALLBACKS
                return Pool(jax.device_put(batch.positions), log_density, least, doubt)
        self._proposal, self._fallbacks = None, self._fallbacks + 1
        chains = Auto().sample(posterior, run)
        draws = thinned(chains.draws, count)
        points = points_of(posterior, draws)
        log_density = np.asarray(_weigh(posterior, points, self._windows.x(day)).log_target)
        return Pool(points, log_density, LEAST_KEPT, " ".join(chains.warnings + convergence_warnings(chains)))


_log_density = jax.jit(StudentMixture.log_density)


def _is_sound(log_weights: np.ndarray, least_efficiency: float) -> bool:
    return efficiency(log_weights) >= least_efficiency and pareto_k(log_weights) <= MAX_PARETO_K
