"""Describe a model or a sampler in JSON, and build it again from a fixed list of classes.

Anything outside that list, such as a user's function or model part, is described by name alone, as {"own": ...}.
"""

import dataclasses
import datetime
import functools
import numbers
from collections.abc import Mapping
from typing import Any

import jax
import numpy as np
import numpyro.distributions as dist
import pandas as pd

from garchzoo.models import errors, means, variance
from garchzoo.models.model import Model
from garchzoo.models.parts import Part
from garchzoo.models.presets import AroundMean, BelowVariance
from garchzoo.nonparametric.model import DirichletProcess, GeneralisedGamma, MixtureModel, PoissonDirichlet
from garchzoo.runtime import float64
from garchzoo.storage import distributions


class OwnObjectError(Exception):
    """A description holds something that only its author can supply."""


@functools.cache
def _known_classes() -> dict[str, type]:
    """Saved files name a class without its module, so a class may move but must keep its name."""
    exported = (getattr(package, name) for package in (means, variance, errors) for name in package.__all__)
    others = (Model, AroundMean, BelowVariance, MixtureModel, DirichletProcess, PoissonDirichlet, GeneralisedGamma)
    return {kind.__name__: kind for kind in (*exported, *others)}


def describe(value: Any) -> Any:
    """Plain values stand for themselves. Anything else is a dict whose first key gives its kind."""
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
    return _describe_object(value) or {"own": getattr(value, "__name__", type(value).__name__)}


def _describe_object(value: Any) -> dict[str, Any] | None:
    name = type(value).__name__
    if _known_classes().get(name) is type(value):
        return {"garchzoo": name, "state": describe_fields(value)}
    if isinstance(value, dist.Distribution) and _comes_back(value, description := _describe_numpyro(value)):
        return description
    return None


def _describe_numpyro(value: distributions.NumPyroObject) -> dict[str, object]:
    if (given := distributions.arguments(value)) is None:
        return {"own": type(value).__name__}
    return {"numpyro": given[0], "state": {key: _describe_argument(item) for key, item in given[1].items()}}


def _describe_argument(value: object) -> object:
    if isinstance(value, list):
        return [_describe_argument(item) for item in value]
    return _describe_numpyro(value) if isinstance(value, distributions.NumPyroObject) else describe(value)


@float64
def _comes_back(prior: dist.Distribution, description: object) -> bool:
    """False if the description would give another prior. One with a user's object in it cannot be tried."""
    try:
        return distributions.same_density(prior, build(description))
    except OwnObjectError:
        return True
    except (TypeError, ValueError, AssertionError):
        return False


def describe_fields(value: Any) -> dict[str, Any]:
    names = [field.name for field in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else vars(value)
    return {name: describe(getattr(value, name)) for name in names}


def build(description: Any) -> Any:
    if isinstance(description, list):
        return [build(item) for item in description]
    if not isinstance(description, dict):
        return description
    state = {name: build(item) for name, item in description.get("state", {}).items()}
    match description:
        case {"tuple": items}:
            return tuple(build(items))
        case {"dict": pairs}:
            return dict(build(pairs))
        case {"array": values}:
            return np.array(values)
        case {"time": text}:
            return pd.Timestamp(text)
        case {"date": text}:
            return datetime.date.fromisoformat(text)
        case {"numpyro": name}:
            return distributions.build(name, state)
        case {"garchzoo": name}:
            return _build_object(_known_classes()[name], state)
    raise OwnObjectError(description["own"])


def _build_object(kind: type, state: dict[str, Any]) -> Any:
    if dataclasses.is_dataclass(kind):
        return kind(**state)
    part: Part = object.__new__(kind)
    vars(part).update(state)
    return part
