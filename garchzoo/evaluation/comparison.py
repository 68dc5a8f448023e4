"""`gz.compare`: rank models of one series by their evidence and by their forecasts."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax

from garchzoo.catalog import ModelLike, family_of, names_average
from garchzoo.data.implied import Implied
from garchzoo.data.observations import Observations
from garchzoo.data.regressors import RegressorTable
from garchzoo.data.returns import MIN_LENGTH, Returns
from garchzoo.evaluation import averaging
from garchzoo.evaluation.candidates import Label, by_label, common_series, fitted, observed_for
from garchzoo.evaluation.rolling import Periods, flag_warnings, walk
from garchzoo.exceptions import InputError, warn, whole_number
from garchzoo.fitting.single import Sampling
from garchzoo.inference.importance_sampling import Estimate
from garchzoo.inference.sampler import Sampler
from garchzoo.prediction.rolling.day_forecast import DayForecast
from garchzoo.prediction.rolling.windows import Windows
from garchzoo.results import Fit
from garchzoo.results.average import Average
from garchzoo.results.prior_sets import prior_label, unequal_priors
from garchzoo.results.weights import GIVEN
from garchzoo.runtime import entry_point

HOLDOUT = 250
SCORE_DRAWS = 2048


@entry_point
def compare(
    models: Mapping[Label, ModelLike | Fit | Average] | Iterable[ModelLike | Fit | Average],
    y: Returns | Observations | None = None,
    *,
    regressors: RegressorTable | None = None,
    holdout: int | None = None,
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
) -> pd.DataFrame:
    """Rank models of one series by their evidence, and score their forecasts.

    Where some model conditions on first returns, every evidence is that of the later returns given those.

    Args:
        models: Fits or averages of one series, or models and their names to fit to `y`: a list, or a dict by label.
            The name "average" stands for `gz.average(y)`.
        y: The returns or bars, if there are models to fit.
        regressors: With `y`, a table from which each model takes the columns that it names.
        holdout: How many last days the leave-future-out score covers: by default 250, or a quarter of a shorter
            series. With 0 it is left out.
        seed: The same seed gives the same table.
        progress: Whether long work shows a bar on standard error.
        sampler, chains, draws, thin, device, precision, unit, calendar, implied: As for `gz.fit`, for each model that
            is fitted.

    Returns:
        A row for each model, the one with the highest evidence first.

        - log_evidence, se: The log marginal likelihood and its Monte Carlo error.
        - log_bayes_factor, probability: Against the best model, and under equal prior odds.
        - lfo: The sum of log p(y_t | the days before t) over the holdout, each from its own posterior.
        - lfo_difference, lfo_se: Against the model with the best score, and that difference's sampling error.
        - warnings: Those of the fit and of its score.
        - priors: Their kind, such as "learned" or "flat". The evidence depends on them, so a difference is warned of.

    Examples:
        >>> gz.compare([fit], holdout=0, progress=False)["probability"].to_dict()
        {'gjr-t': 1.0}
    """
    candidates = by_label(models, 'gz.compare(["garch-t"], y)')
    sampling = Sampling(sampler, chains, draws, seed, thin, device, precision, progress)
    observed = observed_for(candidates, y, regressors, unit, calendar, implied, sampling)
    fits = {label: _fit_or_average(each, observed, sampling, implied is not None) for label, each in candidates.items()}
    series = common_series({label: each.y for label, each in fits.items()})
    holdout = min(HOLDOUT, len(series) // 4) if holdout is None else whole_number("holdout", holdout, 0)
    if holdout > len(series) - MIN_LENGTH:
        raise InputError(f"A holdout of {holdout} leaves too little of {len(series)} returns to fit. Shorten it.")
    first = max(fit.model.lags for each in fits.values() for fit in _members(each))
    evidences = [_log_evidence(each, first, seed, progress) for each in fits.values()]
    table = pd.DataFrame(evidences, pd.Index(list(fits), name="model"), ["log_evidence", "se"])
    table["log_bayes_factor"] = table["log_evidence"] - table["log_evidence"].max()
    table["probability"] = softmax(table["log_evidence"].to_numpy())
    warnings = [list(each.warnings) for each in fits.values()]
    if holdout:
        scores = [_scored(each, holdout, seed, progress) for each in fits.values()]
        table = table.assign(**_score_columns(np.array([days["log_score"] for days in scores])))
        warnings = [own + flag_warnings(days) for own, days in zip(warnings, scores, strict=True)]
    labels = [", ".join(dict.fromkeys(prior_label(fit.model) for fit in _members(each))) for each in fits.values()]
    for message in unequal_priors(fit.model for each in fits.values() for fit in _members(each)):
        warn(message)
        warnings = [own + [message] * (label != "learned") for own, label in zip(warnings, labels, strict=True)]
    table["warnings"], table["priors"] = [" ".join(dict.fromkeys(own)) for own in warnings], labels
    return table.sort_values("log_evidence", ascending=False, kind="stable")


def _fit_or_average(
    each: ModelLike | Fit | Average, observed: Observations | None, sampling: Sampling, has_implied: bool
) -> Fit | Average:
    if observed is not None and names_average(each):
        return averaging.average(observed, **sampling._asdict())
    return each if isinstance(each, Average) else fitted(each, observed, sampling, has_implied)


def _members(each: Fit | Average) -> list[Fit]:
    return list(each.fits.values()) if isinstance(each, Average) else [each]


def _log_evidence(each: Fit | Average, first: int, seed: int, progress: bool) -> Estimate:
    """An average's evidence is the mean of its members', weighted only if the weights were given as numbers."""
    values, errors = np.transpose([fit._log_evidence_after(first, seed, 1, progress) for fit in _members(each)])
    odds = np.full(len(values), 1 / len(values))
    if isinstance(each, Average) and each.method == GIVEN:
        odds = each.weights.to_numpy()
    values, errors, odds = values[odds > 0], errors[odds > 0], odds[odds > 0]
    terms = values + np.log(odds)
    return Estimate(float(logsumexp(terms)), float(np.linalg.norm(softmax(terms) * errors)))


def _scored(each: Fit | Average, holdout: int, seed: int, progress: bool) -> pd.DataFrame:
    def windows(fit: Fit) -> Windows:
        return Windows(fit.observed, fit.model, None, SCORE_DRAWS, seed)

    def forecaster() -> Callable[[int], DayForecast]:
        if isinstance(each, Fit):
            return family_of(each.model).forecaster(windows(each))
        weights = each.weights.to_numpy() if each.method == GIVEN else each.method
        return averaging.AverageForecaster({label: windows(fit) for label, fit in each.fits.items()}, weights)

    return walk(forecaster, Periods(each.observed.asset, len(each.y) - holdout, seed), progress).periods


def _score_columns(scores: np.ndarray) -> dict[str, np.ndarray]:
    """The leave-future-out columns from (model, day) scores, over the days on which every model has one."""
    scores = scores[:, np.isfinite(scores).all(0)]
    differences = scores - scores[scores.sum(1).argmax()]
    errors = np.sqrt(np.square(differences - differences.mean(1, keepdims=True)).sum(1))
    return {"lfo": scores.sum(1), "lfo_difference": differences.sum(1), "lfo_se": errors}
