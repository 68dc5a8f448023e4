"""`gz.backtest`: forecast each day from the days before it, and score the forecasts."""

import datetime
import numbers
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd

from garchzoo.catalog import AVERAGE, ModelLike, family_of, get_model, names_average
from garchzoo.data.calendars import in_kind_of
from garchzoo.data.dates import is_dated, time_index
from garchzoo.data.regressors import RegressorTable, as_regressors
from garchzoo.data.returns import MIN_LENGTH, Returns, as_returns
from garchzoo.data.warnings import unit_doubts
from garchzoo.evaluation import averaging
from garchzoo.evaluation.coverage import coverage_tests
from garchzoo.exceptions import InputError, tail_level, whole_number
from garchzoo.prediction import next_day
from garchzoo.prediction.windows import DayForecast, Windows
from garchzoo.results.display import remarks
from garchzoo.runtime import float64, parallel_map
from garchzoo.runtime.run import Run

SEGMENT = 250
MAX_DRAWS = 1_000_000
COLUMNS = ["var", "es", "log_score", "ess", "refit", "warning"]

#: A position, or a date in any form.
Start: TypeAlias = int | str | datetime.date | np.datetime64 | pd.Period


@dataclass(frozen=True, eq=False, repr=False)
class Backtest:
    """The record of a backtest.

    Attributes:
        model, level: The model, or the name "average", and the probability of the tail.
        table: For each day, its "return", the "var" and "es" forecast the day before, whether it was a "hit"
            (a breach), the "log_score" of the predictive density, the effective draws ("ess"), whether those were
            new ("refit"), whether the window "failed" and so gave no figures, and any "warning".
        tests: The coverage tests, over the days that have figures.
        log_score: The mean log score over those days. Higher is better.
        warnings: Reasons to distrust the data or some days' figures.
    """

    model: ModelLike
    level: float
    table: pd.DataFrame
    tests: pd.DataFrame
    log_score: float
    warnings: list[str]

    def text(self) -> str:
        """Return the summary as text, without the warnings."""
        days = self.table[~self.table["failed"]]
        return (
            f"{self.model}: {days['hit'].sum()} breaches of the {100 * self.level:g}% VaR in {len(days):,} days, where "
            f"{self.level * len(days):.1f} are expected. Mean log score {self.log_score:.4f}.\n\n{self.tests.round(3)}"
        )

    def __repr__(self) -> str:
        return "\n\n".join([self.text(), *remarks("Warning", self.warnings)])


@float64
def backtest(
    y: Returns,
    model: ModelLike = "garch-t",
    start: Start | None = None,
    level: float = 0.01,
    *,
    window: int | None = None,
    regressors: RegressorTable | None = None,
    draws: int = 2048,
    seed: int = 0,
    progress: bool = True,
) -> Backtest:
    """Test one-day VaR and expected shortfall out of sample, with a fresh posterior for every day.

    Args:
        y: Returns, oldest first.
        model: A model or its name, or "average" for the default of `gz.average`.
        start: The position or the date of the first day to forecast. By default the middle of the series.
        level: The probability of the lower tail.
        window: How many days each posterior sees. By default all before it.
        regressors: A row for each return. A day's row is taken as known the day before.
        draws: The number of weighted draws in each posterior, from 256 to 1,000,000.
        seed: The same seed gives the same figures.
        progress: Whether long work shows a bar on standard error.

    Returns:
        Each day's figures as `.table`, the coverage `.tests`, the mean `.log_score` and any `.warnings`.

    Examples:
        >>> gz.backtest(y, "gjr-t", start=1000, progress=False).table["hit"].tolist()
        [False, False, False, False, False, False, False]
    """
    if whole_number("draws", draws, 256) > MAX_DRAWS:
        raise InputError(f"A backtest is limited to {MAX_DRAWS:,} draws, and {draws:,} is beyond it. Ask for fewer.")
    labels = y.index if isinstance(y, pd.Series) else pd.Index([])
    y, level, is_average = as_returns(y), tail_level(level), names_average(model)
    models = [get_model(each) for each in (averaging.DEFAULT_MEMBERS if is_average else [model])]
    posteriors = [each.posterior(y, regressors) for each in models]  # bad input is refused once, and not on every day
    table = None if regressors is None else as_regressors(regressors, models[0].regressors, y.index)
    start = _position(y, labels, len(y) // 2 if start is None else start)
    length = None if window is None else whole_number("window", window, MIN_LENGTH)
    members = {str(each): Windows(y, table, each, length, int(draws), seed) for each in models}
    windows, family = members[str(models[0])], family_of(models[0])

    def forecaster() -> Callable[[int], DayForecast]:
        if is_average:
            return averaging.AverageForecaster(members, averaging.DEFAULT_WEIGHTS)
        return family.forecaster(windows)

    days = score_days(forecaster, y, start, level, Run(1, 1, seed, progress=progress))
    scored = days[~days["failed"]]
    tests = coverage_tests(scored["hit"].to_numpy(), scored["var"].to_numpy(), level)
    seen, before = y.iloc[windows.first(start) :], y.iloc[windows.first(start) : start]
    warnings = [
        *family.data_warnings(seen, posteriors[0], fitted=len(before)),
        *unit_doubts(before, y.iloc[start:]),
        *flag_warnings(days),
    ]
    return Backtest(
        AVERAGE if is_average else models[0], level, days, tests, float(scored["log_score"].mean()), warnings
    )


def _position(y: pd.Series, labels: pd.Index, start: Start) -> int:
    """The position of `start`. A date may be spelled as in `labels`, the index as the user gave it."""
    position: object = start
    if isinstance(start, numbers.Integral) and int(start) >= len(y) and is_dated(date := time_index(pd.Index([start]))):
        start = date[0] if is_dated(y.index) else start
    if is_dated(y.index) and not isinstance(start, numbers.Real):
        try:
            if not is_dated(labels) and start in (spellings := labels.tolist()):
                position = spellings.index(start)
            elif isinstance(start, datetime.date | np.datetime64 | pd.Period):
                position = y.index.slice_locs(in_kind_of(y.index, time_index(pd.Index([start])))[0])[0]
            else:
                position = y.index.slice_locs(start)[0]
        except (KeyError, TypeError, ValueError):
            raise InputError(f"start is {start!r}, which is no position or date. Write it as 2008-01-31.") from None
    if not isinstance(position, numbers.Integral) or not MIN_LENGTH <= int(position) < len(y):
        raise InputError(
            f"start must leave at least {MIN_LENGTH} returns before it and one to forecast: a position from "
            f"{MIN_LENGTH} to {len(y) - 1}, or the date of one, not {start!r}."
        )
    return int(position)


def score_days(
    forecaster: Callable[[], Callable[[int], DayForecast]], y: pd.Series, start: int, level: float, run: Run
) -> pd.DataFrame:
    """The table of a backtest. Each segment of days gets a new `forecaster()`, so that segments can run side by side.

    Their length is fixed, so the result does not depend on the number of cores.
    """

    def segment(first: int) -> list[tuple[object, ...]]:
        forecast, guess = forecaster(), None
        rows: list[tuple[object, ...]] = []
        for day in range(first, min(first + SEGMENT, len(y))):
            try:
                law, ess, refit, warning = forecast(day)
            except InputError as error:
                rows.append((np.nan, np.nan, np.nan, np.nan, False, str(error)))
            else:
                var = next_day.quantile(law, level, guess, tolerance=1e-2)
                guess = np.ravel((var - law.mean) / law.scale)[0]
                score = next_day.log_density(law, y.to_numpy()[day : day + 1])[0]
                rows.append((var[0], next_day.shortfall(law, level, var)[0], score, ess, refit, warning))
            run.tick()
        return rows

    with run.stage("backtest", len(y) - start):
        rows = [row for rows in parallel_map(segment, range(start, len(y), SEGMENT)) for row in rows]
    days = pd.DataFrame(rows, index=y.index[start:], columns=COLUMNS)
    days.insert(0, "return", y.to_numpy()[start:])
    days.insert(3, "hit", days["return"] < days["var"])
    days.insert(7, "failed", days["var"].isna())
    return days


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
