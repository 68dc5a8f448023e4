"""Describe a model or a sampler's options in JSON, and build them again.

Only garchzoo's own models and parts, and NumPyro's distributions, can be built. Anything else, such as a user's
function or part, is described by its name alone, as {"own": name}.
"""

import dataclasses
import datetime
import importlib
import inspect
import numbers
from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias, TypedDict, TypeVar

import jax
import numpy as np
import numpyro.distributions as dist
import pandas as pd

from garchzoo.catalog.presets import AroundMean, BelowVariance
from garchzoo.models.model import Model
from garchzoo.models.parts import Piece
from garchzoo.nonparametric.model import DirichletProcess, GeneralisedGamma, MixtureModel, PoissonDirichlet
from garchzoo.runtime import float64
from garchzoo.storage import distributions

Json: TypeAlias = bool | int | float | str | Sequence["Json"] | Mapping[str, "Json"] | None
Built = TypeVar("Built")

_OTHER_CLASSES = (Model, AroundMean, BelowVariance, MixtureModel, DirichletProcess, PoissonDirichlet, GeneralisedGamma)


class ModelDescription(TypedDict):
    """The name of a model's class, and the description of each of its arguments."""

    garchzoo: str
    state: dict[str, Json]


class OwnObjectError(Exception):
    """A description holds something that only its author can supply. The message is that thing's name."""


def _known_class(name: str) -> type | None:
    """The class that a file means by `name`: any part or `Dynamics` that garchzoo exports, or one of a few others.

    A file names no module, so a class may move, but it must keep its name.
    """
    package = importlib.import_module("garchzoo")  # at run time, since its exports include this module's callers
    exported = getattr(package, name) if name in package.__all__ else None
    if isinstance(exported, type) and issubclass(exported, Piece):
        return exported
    return next((kind for kind in _OTHER_CLASSES if kind.__name__ == name), None)


def describe(value: object) -> Json:
    """Plain values and lists stand for themselves. Anything else becomes a dict whose first key gives its kind."""
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, np.bool_):
        return bool(value)
    if isinstance(value, numbers.Real):
        return int(value) if isinstance(value, numbers.Integral) else float(value)
    if isinstance(value, list):
        return [describe(item) for item in value]
    if isinstance(value, tuple):
        return {"tuple": describe(list(value))}
    if isinstance(value, Mapping):
        return {"dict": [describe(list(pair)) for pair in value.items()]}
    if isinstance(value, np.ndarray | jax.Array):
        return {"array": np.asarray(value).tolist()}
    if isinstance(value, datetime.date):
        return {"time" if isinstance(value, datetime.datetime) else "date": value.isoformat()}
    if _known_class(type(value).__name__) is type(value):
        return _describe_ours(value)
    if isinstance(value, dist.Distribution) and _gives_same_prior(description := _describe_numpyro(value), value):
        return description
    return {"own": getattr(value, "__name__", type(value).__name__)}


def describe_fields(value: object) -> dict[str, Json]:
    """The description of each of a dataclass's arguments, or of each of another object's attributes."""
    if dataclasses.is_dataclass(value):
        # An argument that was added later is left out unless it is set, so that older descriptions stay the same.
        fields = [field for field in dataclasses.fields(value) if field.init]
        names = [each.name for each in fields if not each.metadata.get("described_if_set") or getattr(value, each.name)]
        return {name: describe(getattr(value, name)) for name in names}
    return {name: describe(item) for name, item in vars(value).items()}


def _describe_ours(value: object) -> Json:
    """By its attributes. If it derives some that JSON cannot hold, such as its `parameters`, then by its arguments."""
    name, state = type(value).__name__, describe_fields(value)
    if own_object(state) and not dataclasses.is_dataclass(value):
        keys = inspect.signature(type(value)).parameters
        if all(key in state for key in keys):
            return {"garchzoo": name, "arguments": {key: state[key] for key in keys}}
    return {"garchzoo": name, "state": state}


def _describe_numpyro(value: object) -> Json:
    """A distribution, or one of its arguments."""
    if isinstance(value, list):
        return [_describe_numpyro(item) for item in value]
    if not isinstance(value, distributions.NumPyroObject):
        return describe(value)
    if (given := distributions.arguments(value)) is None:
        return {"own": type(value).__name__}
    return {"numpyro": given[0], "state": {key: _describe_numpyro(item) for key, item in given[1].items()}}


@float64
def _gives_same_prior(description: Json, prior: dist.Distribution) -> bool:
    """Whether building the description gives the prior back. One that holds a user's object cannot be tried."""
    try:
        return distributions.same_density(prior, build(description))
    except OwnObjectError:
        return True
    except (TypeError, ValueError, AssertionError):
        return False


def nodes(description: object) -> Iterator[dict[str, object]]:
    """Every dict in a description, the outermost first."""
    if isinstance(description, dict):
        yield description
    if isinstance(description, dict | list):
        for child in description.values() if isinstance(description, dict) else description:
            yield from nodes(child)


def own_object(description: Json) -> str | None:
    """The name of the first of a user's objects in a description, if it has any."""
    return next((str(node["own"]) for node in nodes(description) if node.keys() == {"own"}), None)


def build(description: object) -> object:
    """The value that `describe` was given. A part of the description that is built already is passed through."""
    match description:
        case list(items):
            return [build(item) for item in items]
        case {"tuple": items}:
            return tuple(map(build, items))
        case {"dict": pairs}:
            return {build(key): build(item) for key, item in pairs}
        case {"array": values}:
            return np.array(values)
        case {"time": text}:
            return pd.Timestamp(text)
        case {"date": text}:
            return datetime.date.fromisoformat(text)
        case {"numpyro": name, "state": state}:
            return distributions.build(name, build_fields(state))
        case {"garchzoo": name, "arguments": arguments}:
            return _class_named(name)(**build_fields(arguments))
        case {"garchzoo": name, "state": state}:
            return _restored(_class_named(name), build_fields(state))
        case dict():
            raise OwnObjectError(description["own"])
    return description


def build_as(kind: type[Built], description: object) -> Built:
    """`build`, for a description that must be of this `kind` unless the file is damaged."""
    if not isinstance(built := build(description), kind):
        raise TypeError(f"a {type(built).__name__} stands in the place of a {kind.__name__}")
    return built


def build_fields(fields: Mapping[str, object]) -> dict[str, object]:
    """The values that `describe_fields` found."""
    return {name: build(item) for name, item in fields.items()}


def _class_named(name: str) -> type:
    if (kind := _known_class(name)) is None:
        raise ValueError(f"this garchzoo has no class {name!r}")
    return kind


def _restored(kind: type, state: dict[str, object]) -> object:
    """A part is not passed through its constructor, so it opens whatever limits were set after it was saved."""
    if dataclasses.is_dataclass(kind):
        return kind(**state)
    part: object = object.__new__(kind)
    vars(part).update(state)
    return part
