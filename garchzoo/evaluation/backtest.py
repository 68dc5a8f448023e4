"""`gz.backtest`: forecast each day from the days before it, and score the forecasts."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, TypeAlias, TypedDict, Unpack, overload

import numpy as np
import pandas as pd

from garchzoo.catalog import AVERAGE, ModelLike, names_average, with_implied
from garchzoo.data.implied import Implied
from garchzoo.data.observations import Observations, as_given, observe
from garchzoo.data.regressors import PanelRegressors, RegressorTable
from garchzoo.data.returns import MIN_LENGTH, Returns, ReturnsTable
from garchzoo.evaluation.backtest_result import Backtest, backtests_of
from garchzoo.evaluation.default_average import Ensemble, default_average
from garchzoo.evaluation.rolling import Periods, flag_warnings, walk
from garchzoo.evaluation.rolling_model import RollingModel, checked_draws, members_of
from garchzoo.evaluation.start import BacktestPlan, Start, if_also_a_year, position_of, refuse_long_horizon
from garchzoo.exceptions import InputError, Option, whole_number
from garchzoo.fitting.single import Sampling
from garchzoo.portfolio.dependence import Dependence
from garchzoo.prediction.origin import MAX_HORIZON, MAX_SIMULATED
from garchzoo.prediction.tails import Levels, tail_levels
from garchzoo.runtime import entry_point
from garchzoo.runtime.run import Run

if TYPE_CHECKING:
    from garchzoo.portfolio.book import Weights

Data: TypeAlias = Returns | Observations | ReturnsTable
Models: TypeAlias = ModelLike | Ensemble | Dependence | Mapping[Hashable, ModelLike]


class _Usual(str):
    """A default that can be told from the same name passed by the user."""


USUAL_MODEL = _Usual("garch-t")


class _Options(TypedDict, total=False):
    window: int | None
    regressors: PanelRegressors | None
    draws: int
    seed: int
    progress: bool
    horizon: int
    device: str | None
    unit: str | Mapping[Hashable, str] | None
    calendar: str | None
    implied: Implied | None
    weights: "Weights | None"
    positions: "Weights | None"
    correlation: Dependence | None
    refit: int | None


@overload
def backtest(
    y: Data,
    model: Models = ...,
    start: Start | None = ...,
    level: float = ...,
    **options: Unpack[_Options],
) -> Backtest: ...


@overload
def backtest(
    y: Data,
    model: Models = ...,
    start: Start | None = ...,
    *,
    level: Levels,
    **options: Unpack[_Options],
) -> dict[float, Backtest]: ...


@entry_point
def backtest(
    y: Data,
    model: Models = USUAL_MODEL,
    start: Start | None = None,
    level: float | Levels = 0.01,
    *,
    window: int | None = None,
    regressors: PanelRegressors | None = None,
    draws: int = 2048,
    seed: int = 0,
    progress: bool = True,
    horizon: int = 1,
    device: str | None = None,
    unit: str | Mapping[Hashable, str] | None = None,
    calendar: str | None = None,
    implied: Implied | None = None,
    weights: "Weights | None" = None,
    positions: "Weights | None" = None,
    correlation: Dependence | None = None,
    refit: int | None = None,
) -> Backtest | dict[float, Backtest]:
    """Test VaR and expected shortfall out of sample, for one series or for a book of many assets.

    One series has a fresh posterior for every forecast. A book is refitted every `refit` days, and its variances and
    correlations move on every day.

    Args:
        y: Returns or bars, oldest first. Positions count returns, and the first bar has none. Or a table of many
            assets as for `gz.fit_portfolio`, with `weights`, `positions` or `correlation`.
        model: A model or its name, or "average" for the default of `gz.average`. For a book it is the margins' model,
            by default "gjr-t".
        start: The position or the date of the first day to forecast. By default the middle of the series. A whole
            number is a position, so write a year as "2008".
        level: The probability of the lower tail, or a list of them.
        window: How many days each posterior sees. By default all before it.
        regressors: As for `gz.fit`. A day's row is taken as known when that day is forecast.
        draws: The number of weighted draws in each posterior, from 256 to 1,000,000. For a book, those of each of
            four chains.
        seed: The same seed gives the same figures.
        progress: Whether long work shows a bar on standard error.
        horizon: The days whose returns are summed. Beyond one day the periods do not overlap, and are simulated.
        device: "cpu" or "gpu". By default the CPU, as each day waits for the one before.
        unit, calendar, implied: As for `gz.fit`.
        weights, positions: A book, as for `Portfolio.risk`. It is the same on every day, and its horizon is one day.
        correlation: What joins a book's assets, as for `gz.fit_portfolio`. It may also stand in the place of `model`.
        refit: The days between two fits of a book. By default 125.

    Returns:
        Each day's figures as `.table`, the `.tests`, the `.traffic_light`, the mean `.losses` and `.log_score`, and any
        `.warnings`. For a list of levels, a dict of such results by level, all from one run.

    Examples:
        >>> gz.backtest(y, "gjr-t", start=1000, progress=False).table["hit"].tolist()
        [False, False, False, False, False, False, False]
    """
    labels, levels = y.index if isinstance(y, pd.Series | pd.DataFrame) else None, tail_levels(level)
    length = None if window is None else whole_number("window", window, MIN_LENGTH)
    plan = BacktestPlan(
        start, labels, length, levels, Sampling(draws=checked_draws(draws), seed=seed, device=device, progress=progress)
    )
    is_dependence = isinstance(model, Dependence) and correlation is None
    is_book = is_dependence or any(each is not None for each in (weights, positions, correlation))
    unusable = {"horizon": None if horizon == 1 else horizon, "implied": implied} if is_book else {"refit": refit}
    for name in [name for name, value in unusable.items() if value is not None]:
        raise InputError(Option(name), f" is not for the backtest of {'a book' if is_book else 'one series'}. Drop it.")
    # The types are those of either kind of backtest, and each checks its own.
    if is_book:
        from garchzoo.portfolio.backtest import backtest_table

        margins, joined_by = (USUAL_MODEL, model) if is_dependence else (model, correlation)
        table = y, None if margins is USUAL_MODEL else margins, joined_by, regressors, unit, calendar
        results = backtest_table(*table, weights, positions, refit, plan)  # type: ignore[arg-type]
    else:
        results = _of_series(y, model, regressors, unit, calendar, implied, horizon, plan)  # type: ignore[arg-type]
    return results if np.ndim(level) else results[levels[0]]


def _of_series(
    y: Returns | Observations,
    model: ModelLike | Ensemble,
    regressors: RegressorTable | None,
    unit: str | None,
    calendar: str | None,
    implied: Implied | None,
    horizon: int,
    plan: BacktestPlan,
) -> dict[float, Backtest]:
    (start, labels, length, levels, sampling), seed = plan, plan.sampling.seed
    given = as_given(y, implied)
    asked = average_before(given, start, labels) if names_average(model) else model
    asked = asked if isinstance(asked, Ensemble) else with_implied(asked, implied is not None)
    observed = observe(given, regressors, members_of(asked), unit, calendar)
    y, rolling = observed.asset.y, RollingModel(asked, observed, length, sampling.draws, seed)
    position = position_of(y, labels, start)
    periods = _checked(Periods(observed.asset, position, seed, levels, whole_number("horizon", horizon, 1)))
    warnings = if_also_a_year(y, start, position) + rolling.data_warnings(position, periods.horizon)
    with Run(1, 1, seed, device=sampling.device).working():
        record = walk(rolling.forecaster, periods, sampling.progress)
    named = AVERAGE if isinstance(asked, Ensemble) else asked
    return backtests_of(named, record, levels, warnings + flag_warnings(record.periods), periods.horizon, observed.unit)


def average_before(given: Observations, start: Start | None, labels: pd.Index | None = None) -> Ensemble:
    """The default average, as the days before `start` would choose it."""
    return default_average(given.days(0, position_of(given.asset.y, labels, start)))


def _checked(periods: Periods) -> Periods:
    """The periods, if they fit into the series and can be simulated."""
    refuse_long_horizon(periods.horizon, len(periods.asset.y) - periods.start)
    if periods.horizon > 1 and (periods.horizon > MAX_HORIZON or periods.paths * periods.horizon > MAX_SIMULATED):
        raise InputError(
            f"Each period would need {periods.paths:,} paths of {periods.horizon:,} days, and the limits are "
            f"{MAX_HORIZON:,} days ahead and {MAX_SIMULATED:,} simulated days. Raise the level or shorten the "
            "horizon."
        )
    return periods
