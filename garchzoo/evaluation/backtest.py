"""`gz.backtest`: forecast each day from the days before it, and score the forecasts."""

import datetime
import numbers
import re
from collections.abc import Callable, Sequence
from typing import TypeAlias, TypedDict, Unpack, overload

import numpy as np
import pandas as pd

from garchzoo.catalog import AVERAGE, ModelLike, family_of, names_average, with_implied
from garchzoo.data.calendars import in_kind_of
from garchzoo.data.dates import is_dated, label_text, time_index
from garchzoo.data.implied import Implied
from garchzoo.data.observations import Observations, as_given, observe
from garchzoo.data.regressors import RegressorTable
from garchzoo.data.returns import MIN_LENGTH, Returns
from garchzoo.evaluation import averaging
from garchzoo.evaluation.backtest_result import Backtest
from garchzoo.evaluation.coverage import coverage_tests
from garchzoo.evaluation.default_average import Ensemble, default_average
from garchzoo.evaluation.rolling import Periods, flag_warnings, walk
from garchzoo.evaluation.shortfall import shortfall_tests
from garchzoo.exceptions import InputError, Message, Option, tail_level, whole_number
from garchzoo.inference.checks.units import refuse_fixed_in_other_unit
from garchzoo.prediction.origin import MAX_HORIZON, MAX_SIMULATED
from garchzoo.prediction.rolling.day_forecast import DayForecast
from garchzoo.prediction.rolling.windows import Windows
from garchzoo.reading.cells.dates import AmbiguousDatesError
from garchzoo.runtime import entry_point
from garchzoo.runtime.run import Run

MAX_DRAWS = 1_000_000

#: A position, or a date in any form.
Start: TypeAlias = int | str | datetime.date | np.datetime64 | pd.Period
Levels: TypeAlias = Sequence[float] | np.ndarray


class _Options(TypedDict, total=False):
    window: int | None
    regressors: RegressorTable | None
    draws: int
    seed: int
    progress: bool
    horizon: int
    device: str | None
    unit: str | None
    calendar: str | None
    implied: Implied | None


@overload
def backtest(
    y: Returns | Observations,
    model: ModelLike | Ensemble = ...,
    start: Start | None = ...,
    level: float = ...,
    **options: Unpack[_Options],
) -> Backtest: ...


@overload
def backtest(
    y: Returns | Observations,
    model: ModelLike | Ensemble = ...,
    start: Start | None = ...,
    *,
    level: Levels,
    **options: Unpack[_Options],
) -> dict[float, Backtest]: ...


@entry_point
def backtest(
    y: Returns | Observations,
    model: ModelLike | Ensemble = "garch-t",
    start: Start | None = None,
    level: float | Levels = 0.01,
    *,
    window: int | None = None,
    regressors: RegressorTable | None = None,
    draws: int = 2048,
    seed: int = 0,
    progress: bool = True,
    horizon: int = 1,
    device: str | None = None,
    unit: str | None = None,
    calendar: str | None = None,
    implied: Implied | None = None,
) -> Backtest | dict[float, Backtest]:
    """Test VaR and expected shortfall out of sample, with a fresh posterior for every forecast.

    Args:
        y: Returns or bars, oldest first. Positions count returns, and the first bar has none.
        model: A model or its name, or "average" for the default of `gz.average`.
        start: The position or the date of the first day to forecast. By default the middle of the series. A whole
            number is a position, so write a year as "2008".
        level: The probability of the lower tail, or a list of them.
        window: How many days each posterior sees. By default all before it.
        regressors: As for `gz.fit`. A day's row is taken as known when that day is forecast.
        draws: The number of weighted draws in each posterior, from 256 to 1,000,000.
        seed: The same seed gives the same figures.
        progress: Whether long work shows a bar on standard error.
        horizon: The days whose returns are summed. Beyond one day the periods do not overlap, and are simulated.
        device: "cpu" or "gpu". By default the CPU, as each day waits for the one before.
        unit, calendar, implied: As for `gz.fit`.

    Returns:
        Each day's figures as `.table`, the `.tests`, the `.traffic_light`, the mean `.losses` and `.log_score`, and any
        `.warnings`. For a list of levels, a dict of such results by level, all from one run.

    Examples:
        >>> gz.backtest(y, "gjr-t", start=1000, progress=False).table["hit"].tolist()
        [False, False, False, False, False, False, False]
    """
    if whole_number("draws", draws, 256) > MAX_DRAWS:
        raise InputError(f"A backtest is limited to {MAX_DRAWS:,} draws, and {draws:,} is beyond it. Ask for fewer.")
    labels = y.index if isinstance(y, pd.Series) else pd.Index([])
    levels, given = _levels(level), as_given(y, implied)
    asked = default_average(given) if names_average(model) else model
    models = [*asked.members.values()] if isinstance(asked, Ensemble) else [with_implied(asked, implied is not None)]
    observed = observe(given, regressors, models, unit, calendar)
    posteriors = [each.posterior(observed) for each in models]  # bad input is refused once, and not on every day
    refuse_fixed_in_other_unit(posteriors[0])
    y = observed.asset.y
    position = _position(y, labels, len(y) // 2 if start is None else start)
    year_warnings, start = _if_also_a_year(y, start, position), position
    length = None if window is None else whole_number("window", window, MIN_LENGTH)
    periods = _checked(Periods(observed.asset, start, seed, levels, whole_number("horizon", horizon, 1)))
    members = [Windows(observed, each, length, int(draws), seed) for each in models]
    windows, family = members[0], family_of(models[0])

    def forecaster() -> Callable[[int], DayForecast]:
        if isinstance(asked, Ensemble):
            return averaging.AverageForecaster(dict(zip(asked.members, members, strict=True)), asked.weights)
        return family.forecaster(windows)

    with Run(1, 1, seed, device=device).working():
        record = walk(forecaster, periods, progress)
    before = observed.days(windows.first(start), start).asset
    warnings = [
        *year_warnings,
        *family.data_warnings(observed.days(windows.first(start)), posteriors[0], fitted=len(before.y)),
        *before.unit_doubts(observed.days(start).asset),
        *flag_warnings(record.periods),
    ]
    results = {}
    for column, tail in enumerate(levels):
        days = record.table(column, tail)
        scored = days[~days["failed"]]
        coverage = coverage_tests(scored["hit"].to_numpy(), scored["var"].to_numpy(), tail)
        tests = pd.concat([coverage, shortfall_tests(scored, tail, record.null_totals[column])])
        named, log_score = AVERAGE if isinstance(asked, Ensemble) else models[0], float(scored["log_score"].mean())
        results[tail] = Backtest(named, tail, days, tests, log_score, list(warnings), periods.horizon, observed.unit)
    return results if np.ndim(level) else results[levels[0]]


def _levels(level: float | Levels) -> list[float]:
    levels = [tail_level(each) for each in np.atleast_1d(np.asarray(level, object))]
    if not levels or len(set(levels)) < len(levels):
        raise InputError(
            f"level must be a probability, or a list of different ones such as [0.01, 0.025], not {level!r}."
        )
    return levels


def _checked(periods: Periods) -> Periods:
    """The periods, if they fit into the series and can be simulated."""
    if not periods.first_days:
        raise InputError(
            f"A horizon of {periods.horizon:,} days is longer than the {len(periods.asset.y) - periods.start:,} from "
            "the start on. Start earlier, or shorten the horizon."
        )
    if periods.horizon > 1 and (periods.horizon > MAX_HORIZON or periods.paths * periods.horizon > MAX_SIMULATED):
        raise InputError(
            f"Each period would need {periods.paths:,} paths of {periods.horizon:,} days, and the limits are "
            f"{MAX_HORIZON:,} days ahead and {MAX_SIMULATED:,} simulated days. Raise the level or shorten the "
            "horizon."
        )
    return periods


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
                position = y.index.slice_locs(_unambiguous(str(start)))[0]
        except AmbiguousDatesError as error:
            raise AmbiguousDatesError(error.example, "Write start with the year first, as in 2008-01-31.") from None
        except (KeyError, TypeError, ValueError):
            raise InputError(f"start is {start!r}, which is no position or date. Write it as 2008-01-31.") from None
    if not isinstance(position, numbers.Integral) or not MIN_LENGTH <= int(position) < len(y):
        raise InputError(
            f"start must leave at least {MIN_LENGTH} returns before it and one to forecast: a position from "
            f"{MIN_LENGTH} to {len(y) - 1}, or the date of one, not {start!r}.",
            _year_advice(y, start),
        )
    return int(position)


def _unambiguous(text: str) -> str:
    """A date with the year first. pandas reads those rightly, and would guess the order of any other."""
    if re.match(r"\s*\d{4}(?!\d{4})", text) or not is_dated(date := time_index(pd.Index([text]))):
        return text
    return label_text(date[0])


def _year_advice(y: pd.Series, start: Start | None) -> str:
    """How to ask for the year, if `start` is a position and the series has such a year. Otherwise it is empty."""
    if not isinstance(start, numbers.Integral) or not is_dated(y.index) or start not in y.index.year:
        return ""
    return Message(f" For the year {start}, pass ", Option("start", f"{start}-01-01"), ".")


def _if_also_a_year(y: pd.Series, start: Start | None, position: int) -> list[str]:
    if not (advice := _year_advice(y, start)):
        return []
    day = label_text(y.index[position])
    return [
        Message(f"The start, {start}, is also a year of the series, but was taken for the position of {day}.", advice)
    ]
