"""`gz.average`: mix the predictive laws of several models."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy.special import softmax

from garchzoo.catalog import ModelLike, family_of, get_model
from garchzoo.data.implied import Implied
from garchzoo.data.observations import Observations, as_given
from garchzoo.data.regressors import RegressorTable
from garchzoo.data.returns import Returns
from garchzoo.evaluation.candidates import by_label, common_series, fitted, observed_for, refuse_other_than_text
from garchzoo.evaluation.default_average import default_average
from garchzoo.exceptions import InputError, unknown_name, whole_number
from garchzoo.fitting.single import Sampling
from garchzoo.inference.sampler import Sampler
from garchzoo.prediction import next_day
from garchzoo.prediction.rolling.day_forecast import DayForecast
from garchzoo.prediction.rolling.windows import Windows
from garchzoo.results import Fit
from garchzoo.results.average import Average
from garchzoo.results.weights import GIVEN, METHODS, labelled, weigh
from garchzoo.runtime import entry_point

# When an average is scored out of sample, the weights are estimated afresh from the window after this many days.
DAYS_PER_WEIGHTS = 25

Members: TypeAlias = Mapping[str, ModelLike | Fit] | Iterable[ModelLike | Fit]
Numbers: TypeAlias = Mapping[str, float] | pd.Series | Sequence[float] | np.ndarray


@entry_point
def average(
    y: Returns | Observations | Mapping[str, Fit] | Sequence[Fit],
    models: Members | None = None,
    *,
    weights: str | Numbers | None = None,
    regressors: RegressorTable | None = None,
    seed: int = 0,
    progress: bool = True,
    sampler: str | Sampler = "auto",
    chains: int = 4,
    draws: int = 2000,
    thin: int = 1,
    device: str | None = None,
    precision: str = "float64",
    unit: str | None = None,
    calendar: str | None = None,
    implied: Implied | None = None,
) -> Average:
    """Fit several models to one series, and forecast with the mixture of their predictive laws.

    Evidence weights come from a quick estimate with 2,048 importance points, if its log has an error of at most 0.1.
    The slower `Fit.log_evidence` stands in where that fails, and for a member that is nonparametric or has regressors,
    a constraint or priors of your own. Stacking leaves a day's term out by truncated importance sampling. Later days
    still inform the parameters, so it is no score out of sample. If one member conditions on the first returns, all do.

    Args:
        y: Returns or bars, oldest first. Or, with no `models`, a dict or list of fits of one series.
        models: A list of names, models or fits, or a dict of them by label. By default the best that we know
            for what is given: gjr-skewt and gas2-t for returns, and range-skewt and gjr-skewt for bars.
        weights: "evidence" gives each model its posterior probability under equal prior odds. "stacking" maximises
            the mixture's one-day log score over the sample, with each day's density taken from the posterior that
            leaves that day's term out. "equal" gives all the same. Numbers, in order or by label, are scaled to sum
            to 1. The default is "evidence" for members that you choose. The default members have equal weights for
            returns, and 0.9 and 0.1 for bars.
        regressors: A table from which each model takes the columns that it names.
        seed: The same seed gives the same draws and weights.
        progress: Whether long work shows a bar on standard error.
        sampler, chains, draws, thin, device, precision, unit, calendar, implied: As for `gz.fit`, for each model that
            is fitted.

    Returns:
        The `.fits` and their `.weights`, with a fit's methods for forecasts, risk, scores, updating and saving.

    Examples:
        >>> both = gz.average({"first": fit, "second": fit}, weights=[3, 1])
        >>> both.weights.tolist(), round(both.risk(0.01).var)
        ([0.75, 0.25], -2)
    """
    whole_number("seed", seed, 0)
    returns, members = _returns_and_members(y, models)
    usual_weights: str | Numbers = "evidence"
    if members is None:
        assert returns is not None
        returns, implied = as_given(returns, implied), None
        members, usual_weights = default_average(returns)
    candidates = by_label(members, 'gz.average(y, ["gjr-t", "garch-t"])')
    refuse_other_than_text(candidates, "members")
    weights = usual_weights if weights is None else weights
    if isinstance(weights, str) and weights not in METHODS:
        raise unknown_name("weights", weights, METHODS, f"{', '.join(METHODS)}, or a number for each member")
    rule = weights if isinstance(weights, str) else _given_weights(weights, list(candidates))
    sampling = Sampling(sampler, chains, draws, seed, thin, device, precision, progress)
    observed = observed_for(candidates, returns, regressors, unit, calendar, implied, sampling)
    fits = {label: fitted(each, observed, sampling, implied is not None) for label, each in candidates.items()}
    common_series({label: each.y for label, each in fits.items()})
    if isinstance(rule, str):
        return Average(fits, weigh(fits, rule, seed, progress), rule)
    return Average(fits, rule, GIVEN)


def _returns_and_members(
    y: Returns | Observations | Mapping[str, Fit] | Sequence[Fit], models: Members | None
) -> tuple[Returns | Observations | None, Members | None]:
    items = list(y.values() if isinstance(y, Mapping) else y if isinstance(y, list | tuple) else [y])
    if not isinstance(y, Mapping) and not any(isinstance(item, Fit | Average) for item in items):
        return y, models  # type: ignore[return-value]  # y holds no fit
    if models is not None or not all(isinstance(item, Fit) for item in items):
        raise InputError("Pass only fits, as gz.average([fit_a, fit_b]), or the returns first: gz.average(y, models).")
    return None, y if isinstance(y, Mapping) else [item for item in items if isinstance(item, Fit)]


def _given_weights(weights: Numbers, labels: list[str]) -> pd.Series:
    if isinstance(weights, Mapping | pd.Series):
        if len(weights) != len(labels) or any(label not in weights for label in labels):
            raise InputError(f"weights is for {list(weights.keys())}. Give one for each of the members, {labels}.")
        weights = [weights[label] for label in labels]
    try:
        values = np.asarray(weights, float)
    except (TypeError, ValueError):
        values = np.zeros(0)
    if values.shape != (len(labels),) or (values < 0).any() or not 0 < values.sum() < np.inf:
        raise InputError(
            f"weights must be {len(labels)} finite numbers, one for each of {labels}, with none negative and not all "
            f"zero, and not {weights!r}. Or name a method: {', '.join(METHODS)}."
        )
    return labelled(values, labels)


class AverageForecaster:
    """Called with each day of a backtest in turn, it returns the mixture of the members' forecasts.

    The weights are those of `gz.average` on the window before every 25th day. In between, evidence weights follow
    Bayes' rule through each day that has passed, and the others stay as they are. `weights` names a method, or holds
    numbers that never change.
    """

    def __init__(self, members: Mapping[str, Windows], weights: str | np.ndarray | pd.Series) -> None:
        self._members, self._rule = members, weights
        self._forecasters = [family_of(each.model).forecaster(each) for each in members.values()]
        self._weights = np.zeros(0)
        self._weighed_on = 0
        self._yesterday: list[DayForecast] = []

    def __call__(self, day: int) -> DayForecast:
        yesterday, self._yesterday = self._yesterday, []  # it stays empty if this day fails
        today = [forecast(day) for forecast in self._forecasters]
        if not yesterday or day >= self._weighed_on + DAYS_PER_WEIGHTS:
            self._weights, self._weighed_on = self._weigh(day), day
        elif isinstance(self._rule, str) and self._rule == "evidence":
            y = next(iter(self._members.values())).observed.asset.y.to_numpy()[day - 1 : day]
            scores = [next_day.log_density(each.law, y)[0] for each in yesterday]
            self._weights = softmax(np.log(self._weights.clip(1e-300)) + scores)
        self._yesterday = today
        warnings = zip(self._members, (each.warning for each in today), strict=True)
        return DayForecast.mixed(self._weights, today, " ".join(f"{label}: {text}" for label, text in warnings if text))

    def _weigh(self, day: int) -> np.ndarray:
        if not isinstance(self._rule, str):
            return np.asarray(self._rule)
        if self._rule == "equal":
            return np.full(len(self._members), 1 / len(self._members))
        sampling = Sampling(seed=next(iter(self._members.values())).seed, progress=False)
        fits = {label: sampling.fit(own.window(day), get_model(own.model)) for label, own in self._members.items()}
        return weigh(fits, self._rule, sampling.seed, progress=False).to_numpy()
