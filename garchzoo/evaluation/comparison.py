"""`gz.compare`: rank models of one series by their evidence and by their forecasts."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from garchzoo.catalog import get_model
from garchzoo.data.returns import MIN_LENGTH
from garchzoo.evaluation.backtest import flag_warnings, score_days
from garchzoo.exceptions import InputError, whole_number
from garchzoo.fitting import fit
from garchzoo.prediction.windows import Windows
from garchzoo.results import Fit
from garchzoo.runtime import float64

HOLDOUT = 250
SCORE_DRAWS = 2048


@float64
def compare(
    models: Any,
    y: Any = None,
    *,
    regressors: Any = None,
    holdout: int | None = None,
    seed: int = 0,
    progress: bool = True,
) -> pd.DataFrame:
    """A row for each model, the one with the highest evidence first.

    Where some model conditions on first returns, every evidence is that of the later returns given those.

    Args:
        models: Fits of one series, or models and their names to fit to `y`: a list, or a dict by label.
        regressors: With `y`, a table from which each model takes the columns that it names.
        holdout: How many last days the leave-future-out score covers: by default 250, or a quarter of a shorter
            series. With 0 it is left out.

    Columns:
        log_evidence, se: The log marginal likelihood and its Monte Carlo error.
        log_bayes_factor, probability: Against the best model, and under equal prior odds.
        lfo: The sum of log p(y_t | the days before t) over the holdout, each from its own posterior.
        lfo_difference, lfo_se: Against the model with the best score, and that difference's sampling error.
        warnings: Those of the fit and of its score.
    """
    fits = _fitted(_labelled(models), y, regressors, seed, progress)
    series = _common_series(fits)
    holdout = min(HOLDOUT, len(series) // 4) if holdout is None else whole_number("holdout", holdout, 0)
    if holdout > len(series) - MIN_LENGTH:
        raise InputError(f"A holdout of {holdout} leaves too little of {len(series)} returns to fit. Shorten it.")
    first = max(each.model.lags for each in fits.values())
    evidences = [each._log_evidence_after(first, seed, 1, progress) for each in fits.values()]
    table = pd.DataFrame(evidences, pd.Index(list(fits), name="model"), ["log_evidence", "se"])
    table["log_bayes_factor"] = table["log_evidence"] - table["log_evidence"].max()
    table["probability"] = softmax(table["log_evidence"].to_numpy())
    warnings = [list(each.warnings) for each in fits.values()]
    if holdout:
        scores = [_scored(each, holdout, seed, progress) for each in fits.values()]
        table = table.assign(**_score_columns(np.array([days["log_score"] for days in scores])))
        warnings = [own + flag_warnings(days) for own, days in zip(warnings, scores, strict=True)]
    table["warnings"] = [" ".join(own) for own in warnings]
    return table.sort_values("log_evidence", ascending=False, kind="stable")


def _labelled(models: Any) -> dict[Any, Any]:
    if isinstance(models, str | pd.Series | np.ndarray) or not isinstance(models, Iterable):
        raise InputError('Pass a dict or list of fits, or of models and then the returns: gz.compare(["garch-t"], y).')
    labelled = dict(models) if isinstance(models, Mapping) else {}
    for each in () if isinstance(models, Mapping) else models:
        label = str(each.model if isinstance(each, Fit) else get_model(each))
        if label in labelled:
            raise InputError(f"Two of the models are called {label}. Pass a dict, with a label for each.")
        labelled[label] = each
    if not labelled:
        raise InputError("There is nothing to compare. Pass some fits or models.")
    return labelled


def _fitted(labelled: dict[Any, Any], y: Any, regressors: Any, seed: int, progress: bool) -> dict[Any, Fit]:
    models = {label: get_model(each) for label, each in labelled.items() if not isinstance(each, Fit)}
    if models and y is None:
        raise InputError(
            f"{next(iter(models))!r} is a model and not a fit. Pass the returns too: gz.compare(models, y)."
        )
    given = {} if regressors is None else dict(regressors.items() if hasattr(regressors, "items") else {None: None})
    if spare := [name for name in given if not any(name in model.regressors for model in models.values())]:
        raise InputError(f"No model makes use of the regressors {spare}. Pass a table of the columns that they name.")
    fits = dict(labelled)
    for label, model in models.items():
        own = {name: values for name, values in given.items() if name in model.regressors}
        fits[label] = fit(y, model, seed=seed, progress=progress, regressors=own or None)
    return fits


def _common_series(fits: dict[Any, Fit]) -> pd.Series:
    (label, first), *others = fits.items()
    for other_label, other in others:
        if not np.array_equal(first.y.to_numpy(), other.y.to_numpy()):
            raise InputError(
                f"{label!r} and {other_label!r} were fitted to different data, so their evidences cannot be compared. "
                "Fit both to the same returns, in the same units."
            )
    return first.y


def _scored(each: Fit, holdout: int, seed: int, progress: bool) -> pd.DataFrame:
    windows = Windows(each.y, each.regressors, each.model, None, SCORE_DRAWS, seed)
    return score_days(windows, len(each.y) - holdout, 0.05, progress)


def _score_columns(scores: np.ndarray) -> dict[str, np.ndarray]:
    """From (model, day) scores, over the days on which every model has one."""
    scores = scores[:, np.isfinite(scores).all(0)]
    differences = scores - scores[scores.sum(1).argmax()]
    errors = np.sqrt(np.square(differences - differences.mean(1, keepdims=True)).sum(1))
    return {"lfo": scores.sum(1), "lfo_difference": differences.sum(1), "lfo_se": errors}
