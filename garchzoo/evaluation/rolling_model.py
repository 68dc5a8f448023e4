"""A model or an average, made ready to forecast each day of a series from the days before it."""

from collections.abc import Callable

import numpy as np

from garchzoo.catalog import family_of
from garchzoo.data.observations import Observations
from garchzoo.evaluation.averaging import AverageForecaster
from garchzoo.evaluation.default_average import Ensemble
from garchzoo.exceptions import InputError, whole_number
from garchzoo.inference.checks.units import refuse_fixed_in_other_unit
from garchzoo.models.model import Model
from garchzoo.nonparametric.model import MixtureModel
from garchzoo.prediction.rolling.day_forecast import DayForecast
from garchzoo.prediction.rolling.windows import Windows

MAX_DRAWS = 1_000_000


def members_of(asked: Model | MixtureModel | Ensemble) -> list[Model | MixtureModel]:
    """An average's models, or the one model."""
    return [*asked.members.values()] if isinstance(asked, Ensemble) else [asked]


def checked_draws(draws: int) -> int:
    """The number of weighted draws in each day's posterior, unless it is beyond the limits."""
    if whole_number("draws", draws, 256) > MAX_DRAWS:
        raise InputError(f"A backtest is limited to {MAX_DRAWS:,} draws, and {draws:,} is beyond it. Ask for fewer.")
    return int(draws)


class RollingModel:
    """What was `asked` for, on windows of a series as `Windows` describes them."""

    def __init__(
        self, asked: Model | MixtureModel | Ensemble, observed: Observations, length: int | None, draws: int, seed: int
    ) -> None:
        self._asked, self.observed, self.seed = asked, observed, seed
        self._members = [Windows(observed, each, length, draws, seed) for each in members_of(asked)]

    def forecaster(self) -> Callable[[int], DayForecast]:
        """A new function that is to be called with each day in turn."""
        if isinstance(asked := self._asked, Ensemble):
            return AverageForecaster(dict(zip(asked.members, self._members, strict=True)), asked.weights)
        return family_of(asked).forecaster(self._members[0])

    def data_warnings(self, start: int, horizon: int) -> list[str]:
        """Doubts about the first window and the days from `start` on. Bad input is refused here, once."""
        windows, observed = self._members[0], self.observed
        posterior, *_ = [each.model.posterior(observed) for each in self._members]
        refuse_fixed_in_other_unit(posterior)
        before, used = observed.days(windows.first(start), start).asset, observed.days(windows.first(start))
        of_model = family_of(windows.model).data_warnings(used, posterior, fitted=len(before.y))
        return of_model + before.unit_doubts(observed.days(start).asset) + self._look_ahead(horizon)

    def _look_ahead(self, horizon: int) -> list[str]:
        """Warn of the regressors whose later values a period's forecast uses. A dummy is taken to follow a calendar."""
        models, columns = members_of(self._asked), self.observed.asset.columns
        names = dict.fromkeys(name for each in models for name in each.regressors if name not in each.measures)
        return [
            f"A forecast of {horizon:,} days is given the true {name!r} on all of them. If that is a lagged variable, "
            "and not known so far ahead, the forecast sees the future. Then judge it at a horizon of 1 alone."
            for name in names
            if horizon > 1 and len(np.unique(columns[name])) > 2
        ]
