"""Save a fit, or a result that is made of several fits, as one file, and take the fits out of it again."""

import os
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias, TypeVar

import numpy as np

from garchzoo.catalog import ModelLike, get_model
from garchzoo.exceptions import InputError, unknown_name
from garchzoo.inference.sample import Sample
from garchzoo.runtime import entry_point
from garchzoo.storage import netcdf
from garchzoo.storage.description import Json, OwnObjectError
from garchzoo.storage.fits import Kind, datasets_of, fit_from, own_group

if TYPE_CHECKING:
    import xarray

Label = TypeVar("Label", bound=Hashable)
#: What a user passes again to open a file that needs their code: a model, or a dict of them by member or asset.
PassedAgain: TypeAlias = ModelLike | Mapping[str, ModelLike] | None


@entry_point
def save(fit: Sample, path: str | os.PathLike[str]) -> None:
    """Write a fit to one netCDF file, which `gz.load` and `arviz.from_netcdf` open."""
    netcdf.write(datasets_of(fit), path)


@entry_point
def save_fits(
    role: str,
    fits: Iterable[Sample],
    manifest: Json,
    arrays: Mapping[str, np.ndarray | None],
    path: str | os.PathLike[str],
    groups: Mapping[str, "xarray.Dataset"] = {},
    version: int = netcdf.FORMAT,
) -> None:
    """Write fits that have this `role` in a result, and at the root the result's own `manifest`, `arrays` and `groups`.

    The fits' groups are numbered, as in "member_0", so that a label may be any text.
    """
    parts = {
        f"{role}_{number}/{name}": group for number, fit in enumerate(fits) for name, group in datasets_of(fit).items()
    }
    own = own_group(manifest, {name: values for name, values in arrays.items() if values is not None})
    netcdf.write({"garchzoo": own, **groups, **parts}, path, version)


def read_fit(kind: type[Kind], contents: netcdf.Contents, model: ModelLike | None, subject: str, argument: str) -> Kind:
    """The fit in these `contents`, as a `kind`. Errors call it the `subject`, and its model the `argument`."""
    try:
        return fit_from(kind, contents, None if model is None else get_model(model))
    except OwnObjectError as own:
        raise InputError(
            f"{subject} holds your own {str(own)!r}, and a saved file holds no code. "
            f"Pass the same model again: gz.load(path, model={argument}).",
            option="model",
        ) from None


def read_fits(
    kind: type[Kind], contents: netcdf.Contents, role: str, labels: Sequence[Label], models: Mapping[Label, ModelLike]
) -> list[Kind]:
    """The fits that `save_fits` wrote under these `labels`, with any `models` that the user has passed again."""
    if unknown := [label for label in models if label not in labels]:
        raise unknown_name(role, unknown[0], map(str, labels))
    return [
        read_fit(
            kind,
            contents.under(f"{role}_{number}"),
            models.get(label),
            f"The {role} {label!r}",
            f"{{{label!r}: model}}",
        )
        for number, label in enumerate(labels)
    ]
