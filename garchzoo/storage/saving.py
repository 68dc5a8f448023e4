"""Save a fit or an average of fits as one file, and read either back."""

import json
import os
from collections.abc import Mapping
from typing import Generic, NamedTuple, TypeAlias, TypedDict

import pandas as pd

from garchzoo.catalog import ModelLike, get_model
from garchzoo.exceptions import InputError, unknown_name
from garchzoo.inference.sample import Sample
from garchzoo.runtime import float64
from garchzoo.storage import netcdf
from garchzoo.storage.description import Json, OwnObjectError, build
from garchzoo.storage.fits import Kind, datasets_of, fit_from, manifest_text, own_group
from garchzoo.storage.labels import build_index, describe_index, describe_label

#: What a user passes again to open a file that needs their code: a model, or for an average a dict of them by label.
PassedAgain: TypeAlias = ModelLike | Mapping[str, ModelLike] | None


class SavedAverage(NamedTuple, Generic[Kind]):
    """The members of an average by label, their weights, and the name of the method that chose the weights."""

    fits: dict[str, Kind]
    weights: pd.Series
    method: str


class _AverageManifest(TypedDict):
    members: list[str]
    method: str
    weights_index: dict[str, Json]
    weights_name: Json


@float64
def save(fit: Sample, path: str | os.PathLike[str]) -> None:
    """Write a fit to one netCDF file, which `gz.load` and `arviz.from_netcdf` open."""
    netcdf.write(datasets_of(fit), path)


@float64
def save_average(fits: Mapping[str, Sample], weights: pd.Series, method: str, path: str | os.PathLike[str]) -> None:
    """Write an average to one netCDF file. The members' groups are numbered, so a label may be any text."""
    index, labels = describe_index(weights.index)
    manifest: Json = {
        "members": list(fits),
        "method": method,
        "weights_index": index,
        "weights_name": describe_label(weights.name),
    }
    arrays = {"weights": weights.to_numpy(float), **({} if labels is None else {"index": labels})}
    members = {
        f"member_{number}/{group}": dataset
        for number, fit in enumerate(fits.values())
        for group, dataset in datasets_of(fit).items()
    }
    netcdf.write({"garchzoo": own_group(manifest, arrays), **members}, path)


def read(kind: type[Kind], path: str | os.PathLike[str], model: PassedAgain) -> Kind | SavedAverage[Kind]:
    """Open a file that `save` or `save_average` wrote. Each fit is made as an object of the class `kind`."""
    with netcdf.opened(path) as contents:
        if "member_0" in contents.groups:
            return _average(kind, contents, {} if model is None else model)
        if isinstance(model, Mapping):
            raise InputError(f"{path} holds one fit and not an average. Pass its model itself, and not a dict.")
        return _fit(kind, contents, model, "This fit's model", "model")


def _fit(kind: type[Kind], contents: netcdf.Contents, model: ModelLike | None, subject: str, argument: str) -> Kind:
    try:
        return fit_from(kind, contents, None if model is None else get_model(model))
    except OwnObjectError as own:
        raise InputError(
            f"{subject} holds your own {str(own)!r}, and a saved file holds no code. "
            f"Pass the same model again: gz.load(path, model={argument})."
        ) from None


def _average(kind: type[Kind], contents: netcdf.Contents, models: PassedAgain) -> SavedAverage[Kind]:
    manifest: _AverageManifest = json.loads(manifest_text(contents))
    labels, arrays = manifest["members"], contents.groups["garchzoo"]
    if not isinstance(models, Mapping):
        raise InputError(f"This file holds an average of {labels}. Pass its members' models as a dict by label.")
    if unknown := [label for label in models if label not in labels]:
        raise unknown_name("member", unknown[0], list(map(str, labels)))
    fits = {
        label: _fit(
            kind,
            contents.under(f"member_{number}"),
            models.get(label),
            f"The member {label!r}",
            f"{{{label!r}: model}}",
        )
        for number, label in enumerate(labels)
    }
    index = build_index(manifest["weights_index"], arrays.get("index"))
    weights = pd.Series(arrays["weights"], index, name=build(manifest["weights_name"]))
    return SavedAverage(fits, weights, manifest["method"])
