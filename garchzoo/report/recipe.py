"""Python code that makes a fit again. Where it cannot know a value, it leaves `...` and says what belongs there."""

import contextlib
import dataclasses

from garchzoo.catalog import get_model, sampler_class
from garchzoo.data.asset import NOT_REGRESSORS
from garchzoo.data.bars import SQUARED_RANGE
from garchzoo.data.implied import IMPLIED
from garchzoo.exceptions import InputError
from garchzoo.models.model import Model
from garchzoo.reading.provenance import facts_of
from garchzoo.results import Fit
from garchzoo.results.average import Average
from garchzoo.results.weights import GIVEN
from garchzoo.storage.description import describe

USUAL_SETTINGS = {"thin": 1, "precision": "float64"}


def recipe(result: Fit | Average) -> list[str]:
    """Lines of code that leave the fit or the average in the variable `fit`."""
    kind = "bars" if SQUARED_RANGE in result.observed.asset.measures else "returns"
    source = facts_of(result.y).get("call", f"...  # the same {len(result.y) + (kind == 'bars'):,} {kind}")
    lines = ["import garchzoo as gz", "", f"y = {source}"]
    if isinstance(result, Fit):
        return [*lines, *_fitting(result, "fit")]
    lines.append("fits = {}")
    for label, member in result.fits.items():
        lines += _fitting(member, f"fits[{label!r}]")
    weights = result.weights.tolist() if result.method == GIVEN else result.method
    return [*lines, f"fit = gz.average(fits, weights={weights!r})"]


def _fitting(fit: Fit, variable: str) -> list[str]:
    settings = fit.settings
    lines, arguments = [f"model = {_model(fit.model)}"], ["y", "model"]
    if settings.sampler.name != "auto" or not _has_usual_options(fit):
        lines.append(
            f"sampler = {settings.sampler.name!r}" if _has_usual_options(fit) else _gap("sampler", settings.sampler)
        )
        arguments.append("sampler")
    arguments += [f"{name}={getattr(settings, name)}" for name in ("chains", "draws", "seed")]
    arguments += [
        f"{name}={value!r}" for name, usual in USUAL_SETTINGS.items() if (value := getattr(settings, name)) != usual
    ]
    given = {"unit": fit.observed.asset.unit.known, "calendar": fit.observed.calendar}
    arguments += [f"{name}={value!r}" for name, value in given.items() if value]
    if columns := [name for name in fit.model.regressors if name not in NOT_REGRESSORS]:
        lines.append(_gap("x", f"the table with the columns {columns}"))
        arguments.append("regressors=x")
    if IMPLIED in fit.model.measures:
        lines.append(_gap("implied", "the series of implied volatility"))
        arguments.append("implied=implied")
    return [*lines, f"{variable} = gz.fit({', '.join(arguments)})"]


def _gap(variable: str, what: object) -> str:
    return f"{variable} = ...  # {' '.join(str(what).split())}"


def _has_usual_options(fit: Fit) -> bool:
    with contextlib.suppress(InputError):
        return bool(describe(fit.settings.sampler) == describe(sampler_class(fit.settings.sampler.name)()))
    return False


def _model(model: object) -> str:
    """The model's name with any changes to it, provided that they give back the very same model."""
    with contextlib.suppress(InputError):
        name = str(model).split(" with ")[0]
        named = get_model(name)
        if describe(named) == describe(model):
            return repr(name)
        if isinstance(named, Model) and isinstance(model, Model):
            changes = {key: getattr(model, key) for key in ("mean", "fixed", "prior_set", "implied")}
            changes = {key: value for key, value in changes.items() if value != getattr(named, key)}
            if describe(dataclasses.replace(named.replace(**changes), name=model.name)) == describe(model):
                words = [f"{key}={'gz.' * (key == 'mean')}{value!r}" for key, value in changes.items()]
                return f"gz.get_model({name!r}).replace({', '.join(words)})"
    return f"...  # {' '.join(repr(model).split())}"
