"""Walk through a series, forecast each period from the days before it, and record how each forecast fared."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from garchzoo.evaluation.losses import fz0, qlike
from garchzoo.evaluation.shortfall import breach_sizes
from garchzoo.exceptions import InputError
from garchzoo.prediction import next_day
from garchzoo.prediction.risk import LEAST_IN_TAIL, tail_of
from garchzoo.prediction.rolling.day_forecast import DayForecast
from garchzoo.runtime import Keys, parallel_map
from garchzoo.runtime.arrays import Columns
from garchzoo.runtime.run import Run

SEGMENT = 250
#: The series that are simulated from the forecasts, for the null law of Acerbi and Szekely's statistic.
SCENARIOS = 2000
#: The futures behind each forecast of several days, unless a level needs more.
PATHS = 40_000


class Periods(NamedTuple):
    """What to forecast: the sums of `y` over periods of `horizon` days, one after another from the position `start`.

    `levels` are the tails whose VaR and shortfall are wanted, if any, and `x` holds the regressors of every day.
    """

    y: pd.Series
    start: int
    seed: int
    levels: Sequence[float] = ()
    horizon: int = 1
    x: Columns | None = None

    @property
    def first_days(self) -> range:
        """The position at which each period begins."""
        return range(self.start, len(self.y) - self.horizon + 1, self.horizon)

    @property
    def paths(self) -> int:
        """How many futures a forecast of several days simulates."""
        return max(PATHS, *(math.ceil(LEAST_IN_TAIL / level) for level in self.levels))


class _Period(NamedTuple):
    """The figures of one period. `var` and `es` have an entry for each level."""

    var: np.ndarray
    es: np.ndarray
    pit: float = np.nan
    log_score: float = np.nan
    variance: float = np.nan
    ess: float = np.nan
    refit: bool = False
    warning: str = ""


class Outcomes(NamedTuple):
    """A row for each period, (period, level) VaRs and shortfalls, and (level, scenario) sums of `breach_sizes`."""

    periods: pd.DataFrame
    var: np.ndarray
    es: np.ndarray
    null_totals: np.ndarray

    def table(self, column: int, level: float) -> pd.DataFrame:
        """The table of a backtest at the `level` whose figures are in that `column`."""
        y, var, es = self.periods["return"].to_numpy(), self.var[:, column], self.es[:, column]
        losses = {"fz0": fz0(y, var, es, level), "qlike": qlike(y, self.periods["variance"].to_numpy())}
        table = self.periods.assign(var=var, es=es, hit=y < var, **losses)
        first = ["return", "var", "es", "hit", "log_score", "ess", "refit", "failed", "warning"]
        return table[[*first, "variance", "pit", *losses]]


def walk(forecaster: Callable[[], Callable[[int], DayForecast]], plan: Periods, progress: bool) -> Outcomes:
    """Each segment of days gets a new `forecaster()`, so that segments can run side by side.

    Their length is fixed, so the result does not depend on the number of cores.
    """
    first_days, size = plan.first_days, max(SEGMENT // plan.horizon, 1)
    run = Run(1, 1, plan.seed, progress=progress)
    outcomes = plan.y.to_numpy()[plan.start :][: len(first_days) * plan.horizon].reshape(-1, plan.horizon).sum(1)

    def segment(first: int) -> tuple[list[_Period], np.ndarray]:
        forecast, judge = forecaster(), _Judge(plan)
        periods = []
        for day, outcome in zip(first_days[first : first + size], outcomes[first:], strict=False):
            try:
                today = forecast(day)
            except InputError as error:
                missing = np.full(len(plan.levels), np.nan)
                periods.append(_Period(missing, missing, warning=str(error)))
            else:
                periods.append(judge(today, day, outcome))
            run.tick()
        return periods, judge.null_totals

    with run.stage("backtest", len(first_days)):
        segments = parallel_map(segment, range(0, len(first_days), size))
    periods = [period for own, _ in segments for period in own]
    table = pd.DataFrame(periods, index=plan.y.index[plan.start : first_days.stop : plan.horizon])
    table = table.drop(columns=["var", "es"]).assign(**{"return": outcomes, "failed": table["pit"].isna()})
    var, es = np.array([period.var for period in periods]), np.array([period.es for period in periods])
    return Outcomes(table, var, es, np.sum([totals for _, totals in segments], axis=0))


class _Judge:
    """Sets each forecast of a segment against its outcome, and against outcomes that are simulated from it."""

    def __init__(self, plan: Periods) -> None:
        self._plan = plan
        self._guesses: dict[float, float] = {}
        self.null_totals = np.zeros((len(plan.levels), SCENARIOS))

    def __call__(self, forecast: DayForecast, day: int, outcome: float) -> _Period:
        figures = self._one_day if self._plan.horizon == 1 else self._several_days
        period, scenarios = figures(forecast, day, outcome, Keys(self._plan.seed, f"scenarios {day}"))
        self.null_totals += breach_sizes(scenarios, period.var[:, None], period.es[:, None])
        return period._replace(ess=forecast.ess, refit=forecast.refit, warning=forecast.warning)

    def _one_day(self, forecast: DayForecast, day: int, outcome: float, keys: Keys) -> tuple[_Period, np.ndarray]:
        law, y, levels = forecast.law, np.array([outcome]), self._plan.levels
        var, es = np.empty((2, len(levels)))
        for column, level in enumerate(levels):
            found = next_day.quantile(law, level, self._guesses.get(level), tolerance=1e-2)
            self._guesses[level] = np.ravel((found - law.mean) / law.scale)[0]
            var[column], es[column] = found[0], next_day.shortfall(law, level, found)[0]
        scenarios = next_day.sample(law, keys(1, SCENARIOS))[0] if levels else np.zeros(SCENARIOS)
        return _Period(var, es, law.cdf(y)[0], next_day.log_density(law, y)[0], forecast.variance), scenarios

    def _several_days(self, forecast: DayForecast, day: int, outcome: float, keys: Keys) -> tuple[_Period, np.ndarray]:
        plan = self._plan
        x = {name: values[day : day + plan.horizon] for name, values in (plan.x or {}).items()}
        sums = forecast.sums(plan.horizon, plan.paths, x, keys)
        var, es = np.transpose([tail_of(sums, level) for level in plan.levels])
        pit = (np.sum(sums <= outcome) + 0.5) / (len(sums) + 1)
        scenarios = np.random.default_rng(keys()).choice(sums, SCENARIOS)
        return _Period(var, es, pit, variance=sums[np.isfinite(sums)].var()), scenarios


def flag_warnings(days: pd.DataFrame) -> list[str]:
    """A warning for the days that failed, and one for those whose draws failed a check."""
    failed = days["failed"]
    kinds = {
        "could not be fitted and have no figures": failed,
        "rest on draws that failed a check": ~failed & (days["warning"] != ""),
    }
    return [
        f"{rows.sum():,} of the {len(days):,} days {what}. The first: {days['warning'][rows].iloc[0] or 'no reason'}"
        for what, rows in kinds.items()
        if rows.any()
    ]
