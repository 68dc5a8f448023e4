"""Label the models and fits that `gz.compare` and `gz.average` are given, and fit those that are only models."""

from collections.abc import Hashable, Iterable, Mapping
from typing import TypeVar

import numpy as np
import pandas as pd

from garchzoo.catalog import AVERAGE, ModelLike, get_model, names_average, with_implied
from garchzoo.data.implied import Implied
from garchzoo.data.observations import Observations, as_given, observe
from garchzoo.data.regressors import RegressorTable
from garchzoo.data.returns import Returns
from garchzoo.evaluation.default_average import default_average
from garchzoo.exceptions import InputError, Option
from garchzoo.fitting.single import Sampling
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


def refuse_other_than_text(labels: Iterable[Hashable], whose: str) -> None:
    """Refuse a label that is not text. `whose` is what the message calls the things that are labelled."""
    if others := [label for label in labels if not isinstance(label, str)]:
        raise InputError(f"The {whose}' labels must be text, and {others[0]!r} is not. Use {str(others[0])!r}.")


def _name(each: ModelLike | Fit | Average) -> str:
    if isinstance(each, Average) or names_average(each):
        return AVERAGE
    return str(each.model if isinstance(each, Fit) else get_model(each))


def observed_for(
    candidates: Mapping[Label, ModelLike | Fit | Average],
    y: Returns | Observations | None,
    regressors: RegressorTable | None,
    unit: str | None,
    calendar: str | None,
    implied: Implied | None,
    sampling: Sampling,
) -> Observations | None:
    """The series to which the candidates that are only models are to be fitted. Unused options are refused."""
    waiting = {label: each for label, each in candidates.items() if not isinstance(each, Fit | Average)}
    if waiting and y is None:
        raise InputError(f"{next(iter(waiting))!r} is a model and not a fit. Pass the returns too.")
    options = {"regressors": regressors, "unit": unit, "calendar": calendar, "implied": implied}
    changed = [name for name, value in options.items() if value is not None]
    changed += [name for name, usual in Sampling._field_defaults.items() if getattr(sampling, name) != usual]
    if not waiting and (unused := [name for name in changed if name not in ("seed", "progress")]):
        raise InputError("Every model is fitted already, so ", Option(unused[0]), " means nothing. Drop it.")
    if y is None:
        return None
    given = as_given(y, implied)
    models = [with_implied(each, implied is not None) for each in waiting.values() if not names_average(each)]
    models += default_average(given).members.values() if any(map(names_average, waiting.values())) else []
    observed = observe(given, regressors, models, unit, calendar)
    done: dict[Label | str, pd.Series] = {
        label: each.y for label, each in candidates.items() if isinstance(each, Fit | Average)
    }
    common_series({**done, "y": observed.asset.y})
    for model in models:  # so that the last model does not refuse an option after the others' work
        sampling.checked_run(model)
    return observed


def fitted(candidate: ModelLike | Fit, observed: Observations | None, sampling: Sampling, has_implied: bool) -> Fit:
    """The candidate, if it is a fit, and otherwise its fit to what `observed_for` gave."""
    if isinstance(candidate, Fit):
        return candidate
    assert observed is not None
    return sampling.fit(observed, with_implied(candidate, has_implied))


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
