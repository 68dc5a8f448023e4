"""`gz.race`: check what was asked for, and share the forecasts out among the cores or the workers."""

import functools
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from garchzoo.catalog import ModelLike, get_model, names_average
from garchzoo.data.bars import are_bars
from garchzoo.data.dates import on_its_dates
from garchzoo.data.implied import Implied
from garchzoo.data.many_series import Label, ManySeries, OneSeries, taken_apart
from garchzoo.data.regressors import PanelRegressors
from garchzoo.data.returns import MIN_LENGTH, Returns, as_pandas
from garchzoo.evaluation.candidates import by_label, refuse_other_than_text
from garchzoo.evaluation.racing import proxy
from garchzoo.evaluation.racing.heat import Heat, RacePlan
from garchzoo.evaluation.racing.result import SIGNS, Race, Rules
from garchzoo.evaluation.rolling_model import checked_draws
from garchzoo.evaluation.start import Start
from garchzoo.exceptions import InputError, probability, tail_level, unknown_name, whole_number
from garchzoo.prediction.origin import MAX_SIMULATED, checked_horizon
from garchzoo.prediction.tails import least_paths, refuse_few_paths
from garchzoo.reading.provenance import title_of
from garchzoo.results.forecaster import Forecaster
from garchzoo.runtime import entry_point, parallel_map
from garchzoo.runtime.executors import Workers, submit
from garchzoo.runtime.run import Run

PATHS = 8192
USAGE = 'gz.race(y, ["gjr-t", "garch-t"])'


@entry_point
def race(
    frame: Returns | ManySeries[Label],
    models: Mapping[str, ModelLike] | Iterable[ModelLike],
    start: Start | None = None,
    horizons: int | Sequence[int] = 1,
    *,
    level: float = 0.01,
    realized: proxy.Realized | None = None,
    loss: str = "log_score",
    confidence: float = 0.9,
    window: int | None = None,
    regressors: PanelRegressors | None = None,
    implied: Implied | Mapping[Hashable, Implied] | None = None,
    unit: str | Mapping[Hashable, str] | None = None,
    calendar: str | None = None,
    draws: int = 2048,
    paths: int | None = None,
    seed: int = 0,
    progress: bool = True,
    executor: "Workers | None" = None,
) -> Race:
    """Forecast some series out of sample with several models, and test which forecast best.

    Each day has a fresh posterior from the days before it, as in `gz.backtest`, and begins a period at every horizon.

    Args:
        frame: One series of returns or bars, or a table or dict of several as for `gz.fit_many`.
        models: Models or their names, as a list or a dict by label. "average" is the default of `gz.average`. The
            others are tested against the first.
        start: The first day to forecast: a date, or a position among each series' own returns. By default its middle.
        horizons: The days whose returns are summed, or a list of such numbers.
        level: The probability of the tail whose VaR and shortfall FZ0 judges.
        realized: Daily realized variances in the returns' unit squared, which QLIKE then takes in place of squared
            returns. For several series it is a table or dict by name. With dates, it need only cover the forecasts.
        loss: What `confidence_set` goes by: "log_score", "qlike" or "fz0".
        confidence: The probability that the set holds the best model.
        window: How many days each posterior sees. By default all before it.
        regressors, unit, calendar, executor: As for `gz.fit_many`. Each model takes the columns that it names.
            Their values on all of a period's days are taken as known at its start.
        implied: As for `gz.fit_many`. Every model follows it, unless some say so themselves with `Model(implied=True)`.
        draws: The number of weighted draws in each posterior, from 256 to 1,000,000.
        paths: The futures that are simulated on each day, for the horizons beyond one. By default 8,192, or enough to
            leave 40 in the tail.
        seed: The same seed gives the same figures, with or without an executor.
        progress: Whether long work shows a bar on standard error.

    Returns:
        The mean `.losses`, the `.tests`, the `.confidence_set` by horizon, and each forecast in `.periods`.

    Examples:
        >>> race = gz.race(y, ["gjr-t", "riskmetrics"], start=950, progress=False)
        >>> race.losses["periods"].to_dict()
        {('sp500', 1, 'gjr-t'): 57, ('sp500', 1, 'riskmetrics'): 57}
    """
    if not isinstance(loss, str) or loss not in SIGNS:
        raise unknown_name("loss", loss, SIGNS)
    rules = Rules(tail_level(level), loss, probability("confidence", confidence), whole_number("seed", seed, 0))
    horizons, entered = _checked_horizons(horizons), _entered(models)
    named = [model for model in entered.values() if not names_average(model)]
    needed = dict.fromkeys(name for model in named for name in get_model(model).regressors)
    series = taken_apart(_as_several(frame), regressors, needed, unit, calendar, implied)
    measures = dict.fromkeys(series) if realized is None else proxy.by_series(realized, series)
    length = None if window is None else whole_number("window", window, MIN_LENGTH)
    plan = RacePlan(
        entered, start, horizons, length, checked_draws(draws), _checked_paths(paths, horizons, level), rules
    )
    heats = {name: _named_heat(name, each, measures[name], plan) for name, each in series.items()}
    tasks = {
        (name, label, days.start): functools.partial(forecasting.over, days)
        for name, heat in heats.items()
        for days in heat.segments()
        for label, forecasting in heat.forecasting.items()
    }
    pieces = dict(zip(tasks, _run(list(tasks.values()), executor, Run(1, 1, seed, progress=progress)), strict=True))
    tables = {
        name: heat.scored({label: [pieces[name, label, days.start] for days in heat.segments()] for label in entered})
        for name, heat in heats.items()
    }
    return Race(tables, {name: heat.warnings for name, heat in heats.items()}, rules)


def _named_heat(name: Hashable, series: OneSeries, measure: object, plan: RacePlan) -> Heat:
    try:
        return Heat(series, measure, plan)
    except InputError as error:
        raise InputError(f"The series {name!r} cannot be raced. {error}", option=error.option) from None


def _as_several(frame: Returns | ManySeries[Label]) -> ManySeries[Hashable]:
    """A table on any column of dates that it has, or one series as a dict of one."""
    if hasattr(frame, "columns") and not are_bars(frame):
        return on_its_dates(as_pandas(frame))
    if isinstance(frame, Mapping) or are_bars(frame) or (isinstance(frame, np.ndarray) and frame.ndim == 2):
        return frame  # type: ignore[return-value]
    return {(title_of(frame) if isinstance(frame, pd.Series) else None) or "y": frame}


def _entered(models: Mapping[str, ModelLike] | Iterable[ModelLike]) -> dict[str, ModelLike]:
    if isinstance(models, str | pd.Series | pd.DataFrame | np.ndarray) or not isinstance(models, Iterable):
        raise InputError(f"Pass the returns first, and then a list or dict of models: {USAGE}.")
    entered = by_label(models, USAGE)
    if fitted := [label for label, each in entered.items() if isinstance(each, Forecaster)]:
        raise InputError(f"{fitted[0]!r} has been fitted, and a race fits each day afresh. Pass its model or its name.")
    refuse_other_than_text(entered, "models")
    return entered


def _checked_horizons(horizons: int | Sequence[int]) -> list[int]:
    found = [checked_horizon(each) for each in np.atleast_1d(np.asarray(horizons, object)).tolist()]
    if not found:
        raise InputError("There is no horizon. Pass the days of each, as in horizons=[1, 5, 22].")
    return sorted(set(found))


def _checked_paths(paths: int | None, horizons: list[int], level: float) -> int:
    if horizons[-1] == 1:
        if paths is not None:
            raise InputError("A forecast of one day is exact, and simulates no paths. Drop paths, or add a horizon.")
        return 0
    refuse_few_paths(paths := max(PATHS, least_paths(level)) if paths is None else paths, least_paths(level))
    if paths * horizons[-1] > MAX_SIMULATED:
        raise InputError(
            f"Each day would need {paths:,} paths of {horizons[-1]:,} days, and the limit is {MAX_SIMULATED:,} "
            "simulated days. Ask for fewer paths, raise the level or shorten the horizon."
        )
    return paths


def _run(tasks: list[Callable[[], pd.DataFrame]], executor: "Workers | None", run: Run) -> list[pd.DataFrame]:
    def counted(work: Callable[[], pd.DataFrame]) -> pd.DataFrame:
        result = work()
        run.tick()
        return result

    with run.stage("race", len(tasks)):
        if executor is None:
            return parallel_map(counted, tasks)
        return [*map(counted, [submit(executor, task) for task in tasks])]
