"""Walk through a series, forecast each period from the days before it, and record how each forecast fared."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from garchzoo.data.asset import Asset
from garchzoo.evaluation.losses import fz0, qlike
from garchzoo.evaluation.shortfall import breach_sizes
from garchzoo.exceptions import InputError
from garchzoo.prediction import next_day
from garchzoo.prediction.rolling.day_forecast import DayForecast
from garchzoo.prediction.tails import least_paths, pit_of, tail_of
from garchzoo.runtime import Keys, parallel_map
from garchzoo.runtime.run import Run

SEGMENT = 250
#: The series that are simulated from the forecasts, for the null law of Acerbi and Szekely's statistic.
SCENARIOS = 2000
#: The futures behind each forecast of several days, unless a level needs more.
PATHS = 40_000


class Periods(NamedTuple):
    """What to forecast: the sums of an `asset`'s returns over periods of `horizon` days, from the position `start` on.

    `levels` are the tails whose VaR and shortfall are wanted, if any.
    """

    asset: Asset
    start: int
    seed: int
    levels: Sequence[float] = ()
    horizon: int = 1

    @property
    def first_days(self) -> range:
        """The position at which each period begins."""
        return range(self.start, len(self.asset.y) - self.horizon + 1, self.horizon)

    @property
    def paths(self) -> int:
        """How many futures a forecast of several days simulates."""
        return max(PATHS, *map(least_paths, self.levels))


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


def walk(forecaster: Callable[[], Callable[[int], DayForecast]], wanted: Periods, progress: bool) -> Outcomes:
    """Each segment of days gets a new `forecaster()`, so that segments can run side by side.

    Their length is fixed, so the result does not depend on the number of cores.
    """
    first_days, size = wanted.first_days, max(SEGMENT // wanted.horizon, 1)
    run = Run(1, 1, wanted.seed, progress=progress)
    outcomes = (
        wanted.asset.y.to_numpy()[wanted.start :][: len(first_days) * wanted.horizon].reshape(-1, wanted.horizon).sum(1)
    )

    def segment(first: int) -> tuple[list[_Period], np.ndarray]:
        forecast, judge = forecaster(), _Judge(wanted)
        periods = []
        for day, outcome in zip(first_days[first : first + size], outcomes[first:], strict=False):
            try:
                today = forecast(day)
            except InputError as error:
                missing = np.full(len(wanted.levels), np.nan)
                periods.append(_Period(missing, missing, warning=str(error)))
            else:
                periods.append(judge(today, day, outcome))
            run.tick()
        return periods, judge.null_totals

    with run.stage("backtest", len(first_days)):
        segments = parallel_map(segment, range(0, len(first_days), size))
    periods = [period for own, _ in segments for period in own]
    table = pd.DataFrame(periods, index=wanted.asset.y.index[wanted.start : first_days.stop : wanted.horizon])
    table = table.drop(columns=["var", "es"]).assign(**{"return": outcomes, "failed": table["pit"].isna()})
    var, es = np.array([period.var for period in periods]), np.array([period.es for period in periods])
    return Outcomes(table, var, es, np.sum([totals for _, totals in segments], axis=0))


class _Judge:
    """Sets each forecast of a segment against its outcome, and against outcomes that are simulated from it."""

    def __init__(self, wanted: Periods) -> None:
        self._wanted = wanted
        self._guesses: dict[float, float] = {}
        self.null_totals = np.zeros((len(wanted.levels), SCENARIOS))

    def __call__(self, forecast: DayForecast, day: int, outcome: float) -> _Period:
        figures = self._one_day if self._wanted.horizon == 1 else self._several_days
        period, scenarios = figures(forecast, day, outcome, Keys(self._wanted.seed, f"scenarios {day}"))
        self.null_totals += breach_sizes(scenarios, period.var[:, None], period.es[:, None])
        return period._replace(ess=forecast.ess, refit=forecast.refit, warning=forecast.warning)

    def _one_day(self, forecast: DayForecast, day: int, outcome: float, keys: Keys) -> tuple[_Period, np.ndarray]:
        law, y, levels = forecast.law, np.array([outcome]), self._wanted.levels
        var, es = np.empty((2, len(levels)))
        for column, level in enumerate(levels):
            found = next_day.quantile(law, level, self._guesses.get(level), tolerance=1e-2)
            self._guesses[level] = np.ravel((found - law.mean) / law.scale)[0]
            var[column], es[column] = found[0], next_day.shortfall(law, level, found)[0]
        scenarios = next_day.sample(law, keys(1, SCENARIOS))[0] if levels else np.zeros(SCENARIOS)
        return _Period(var, es, law.cdf(y)[0], next_day.log_density(law, y)[0], forecast.variance), scenarios

    def _several_days(self, forecast: DayForecast, day: int, outcome: float, keys: Keys) -> tuple[_Period, np.ndarray]:
        wanted = self._wanted
        x = {name: values[day : day + wanted.horizon] for name, values in wanted.asset.columns.items()}
        sums = forecast.sums(wanted.horizon, wanted.paths, x, keys)
        var, es = np.transpose([tail_of(sums, level) for level in wanted.levels])
        pit = float(pit_of(sums, outcome))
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
