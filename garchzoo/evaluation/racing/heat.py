"""One series' part of a race: its checked input, and its forecasts set against what came."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from garchzoo.catalog import ModelLike, get_model, names_average, with_implied
from garchzoo.data.implied import IMPLIED
from garchzoo.data.many_series import OneSeries
from garchzoo.data.observations import as_given, observe
from garchzoo.evaluation import losses
from garchzoo.evaluation.backtest import average_before
from garchzoo.evaluation.racing import proxy
from garchzoo.evaluation.racing.forecasts import Forecasting
from garchzoo.evaluation.racing.result import Rules
from garchzoo.evaluation.rolling import SEGMENT, flag_warnings
from garchzoo.evaluation.rolling_model import RollingModel, members_of
from garchzoo.evaluation.start import Start, if_also_a_year, position_of, refuse_long_horizon

_FLAGGED = {
    "is_dominated": "a few extreme paths more than double the mean variance, so its QLIKE depends on the seed.",
    "is_rough": "hardly any path comes near the return, so its log score is rough and probably too low. Raise paths.",
}


class RacePlan(NamedTuple):
    """What every series is asked for."""

    models: Mapping[str, ModelLike]
    start: Start | None
    horizons: list[int]
    window: int | None
    draws: int
    paths: int
    rules: Rules


class Heat:
    """The `plan` for one `series` and any realized `measure`. It checks the input before any long work begins."""

    def __init__(self, series: OneSeries, measure: object, plan: RacePlan) -> None:
        given, self._plan = as_given(series.y, series.implied), plan
        self._y, labels = given.asset.y, series.y.index if isinstance(series.y, pd.Series | pd.DataFrame) else None
        self._start = position_of(self._y, labels, plan.start)
        refuse_long_horizon(plan.horizons[-1], len(self._y) - self._start)
        own = [get_model(model) for model in plan.models.values() if not names_average(model)]
        all_follow = series.implied is not None and not any(IMPLIED in model.measures for model in own)
        for_average = given if all_follow else as_given(series.y)
        asked = {
            label: average_before(for_average, self._start) if names_average(model) else with_implied(model, all_follow)
            for label, model in plan.models.items()
        }
        members = [member for each in asked.values() for member in members_of(each)]
        observed = observe(series.y, series.regressors, members, series.unit, series.calendar, series.implied)
        self.forecasting, self.warnings = {}, if_also_a_year(self._y, plan.start, self._start)
        for label, each in asked.items():
            model = RollingModel(each, observed, plan.window, plan.draws, plan.rules.seed)
            doubts = model.data_warnings(self._start, plan.horizons[-1])
            self.warnings += [text for text in doubts if text not in self.warnings]
            self.forecasting[label] = Forecasting(model, plan.horizons, plan.rules.level, plan.paths)
        self._proxies = squares = np.square(self._y.to_numpy()[self._start :])
        if measure is not None:
            self._proxies = proxy.realized_from(self._start, measure, self._y, series.rows)
            self.warnings += proxy.bias_warnings(self._proxies, squares)

    def segments(self) -> list[range]:
        """The days on which a period begins, cut as a backtest cuts them so that they can run side by side."""
        days = range(self._start, len(self._y) - self._plan.horizons[0] + 1)
        return [days[first : first + SEGMENT] for first in range(0, len(days), SEGMENT)]

    def scored(self, pieces: Mapping[str, list[pd.DataFrame]]) -> pd.DataFrame:
        """The forecasts beside what came, by horizon, model and first day. Doubtful ones add to the warnings."""
        forecasts = {label: pd.concat(own).set_index("horizon") for label, own in pieces.items()}
        for label, own in forecasts.items():
            self.warnings += [f"{label}: {text}" for text in flag_warnings(own.drop_duplicates("day"))]
            counts = {text: own[flag].sum() for flag, text in _FLAGGED.items()}
            self.warnings += [
                f"{label}: In {n:,} of the {len(own):,} periods {text}" for text, n in counts.items() if n
            ]
        tables = {}
        for horizon in self._plan.horizons:
            y, proxies = (sliding_window_view(each, horizon).sum(1) for each in (self._y[self._start :], self._proxies))
            for label, own in forecasts.items():
                table = own.loc[[horizon], ["variance", "var", "es", "log_score"]]
                variance, var, es, _ = table.to_numpy().T
                table = table.assign(qlike=losses.qlike(np.sqrt(proxies), variance))
                table = table.assign(fz0=losses.fz0(y, var, es, self._plan.rules.level), proxy=proxies, **{"return": y})
                tables[horizon, label] = table.set_axis(self._y.index[self._start :][: len(y)].to_flat_index())
        return pd.concat(tables, names=["horizon", "model", "day"])
