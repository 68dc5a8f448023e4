"""Label the models and fits that `gz.compare` and `gz.average` are given, and fit those that are only models."""

from collections.abc import Hashable, Iterable, Mapping
from typing import TypeVar

import numpy as np
import pandas as pd

from garchzoo.catalog import AVERAGE, ModelLike, get_model, names_average
from garchzoo.data.regressors import RegressorTable, as_regressors
from garchzoo.data.returns import Returns, as_returns
from garchzoo.exceptions import InputError
from garchzoo.fitting.single import fit
from garchzoo.results import Fit
from garchzoo.results.average import Average

Candidate = TypeVar("Candidate", bound=ModelLike | Fit | Average)
Label = TypeVar("Label", bound=Hashable)


def by_label(models: Mapping[Label, Candidate] | Iterable[Candidate], usage: str) -> dict[Label | str, Candidate]:
    """A dict of models or fits. Those in a list are labelled by their models' names. `usage` shows a good call."""
    if isinstance(models, str | pd.Series | pd.DataFrame | np.ndarray) or not isinstance(models, Iterable):
        raise InputError(f"Pass a dict or list of fits, or the models and the returns in this order: {usage}.")
    labelled: dict[Label | str, Candidate] = {}
    for label, each in models.items() if isinstance(models, Mapping) else ((_name(each), each) for each in models):
        if label in labelled:
            raise InputError(f"Two of the models are called {label}. Pass a dict, with a label for each.")
        labelled[label] = each
    if not labelled:
        raise InputError(f"There is nothing to compare or average. Pass some fits or models: {usage}.")
    return labelled


def _name(each: ModelLike | Fit | Average) -> str:
    if isinstance(each, Average) or names_average(each):
        return AVERAGE
    return str(each.model if isinstance(each, Fit) else get_model(each))


def fitted(
    candidates: Mapping[Label, ModelLike | Fit],
    y: Returns | None,
    regressors: RegressorTable | None,
    seed: int,
    progress: bool,
) -> dict[Label, Fit]:
    """A fit for each label. Each model is fitted to `y`, with the columns of `regressors` that it names."""
    models = {label: get_model(each) for label, each in candidates.items() if not isinstance(each, Fit)}
    fits = {label: each for label, each in candidates.items() if isinstance(each, Fit)}
    if y is None and models:
        raise InputError(f"{next(iter(models))!r} is a model and not a fit. Pass the returns too.")
    names = list(dict.fromkeys(name for model in models.values() for name in model.regressors))
    if y is None:
        as_regressors(regressors, names, pd.RangeIndex(0))
        return fits
    y = as_returns(y)
    table = as_regressors(regressors, names, y.index)
    common_series({**{label: each.y for label, each in fits.items()}, "y": y})
    for label, model in models.items():
        own = table[list(model.regressors)] if model.regressors else None
        fits[label] = fit(y, model, seed=seed, progress=progress, regressors=own)
    return {label: fits[label] for label in candidates}


def common_series(samples: Mapping[Label, pd.Series]) -> pd.Series:
    """The one series that all the `samples` must be."""
    (label, first), *others = samples.items()
    for other_label, other in others:
        if not np.array_equal(first.to_numpy(), other.to_numpy()):
            raise InputError(
                f"{label!r} and {other_label!r} were fitted to different data, so they cannot be compared or averaged. "
                "Use the same returns for both, in the same units."
            )
    return first
