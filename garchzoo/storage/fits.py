"""One fit as groups of arrays: ArviZ's groups, and a group `garchzoo` with a JSON manifest and the other arrays."""

import json
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, NotRequired, TypedDict, TypeVar

import numpy as np
import pandas as pd

from garchzoo.catalog import SAMPLERS
from garchzoo.data.asset import Asset
from garchzoo.data.observations import Observations
from garchzoo.data.units import unit_of
from garchzoo.exceptions import InputError
from garchzoo.inference.sample import Sample
from garchzoo.inference.sampler import Chains
from garchzoo.models.model import Model
from garchzoo.nonparametric.model import MixtureModel
from garchzoo.reading.provenance import facts_of, record
from garchzoo.runtime.arrays import Columns
from garchzoo.storage import early_priors
from garchzoo.storage.description import Json, ModelDescription, build, build_as, describe, own_object
from garchzoo.storage.groups import groups, variable_name
from garchzoo.storage.labels import build_index, describe_index, describe_label
from garchzoo.storage.models import SavedModel, log_joints
from garchzoo.storage.netcdf import Contents
from garchzoo.storage.settings import build_settings, describe_settings
from samplers.diagnostics import SUPERCHAINS, are_many_and_short

if TYPE_CHECKING:
    import xarray

Kind = TypeVar("Kind", bound=Sample)


class Manifest(TypedDict):
    """All of a fit that is not an array. "draws", "stats" and "latent" list the arrays' names in their order."""

    model: ModelDescription
    model_check: list[float] | None
    settings: dict[str, Json]
    sampler: str
    name: Json
    provenance: NotRequired[dict[str, str]]
    calendar: NotRequired[str | None]
    came_in: NotRequired[str | None]
    last_close: NotRequired[float | None]
    later_columns: NotRequired[dict[str, dict[str, Json]]]
    index: dict[str, Json]
    regressors: Json
    draws: list[str]
    stats: list[str]
    latent: list[str]
    info: dict[str, Json]
    warnings: list[str]
    notes: list[str]
    superchains: NotRequired[int]


def datasets_of(fit: Sample) -> dict[str, "xarray.Dataset"]:
    """The groups that hold a fit, by name."""
    index, labels = describe_index(fit.y.index)
    arrays = {f"latent_{name}": values for name, values in fit.latent.items()}
    arrays |= {f"info_{name}": value for name, value in fit.info.items() if isinstance(value, np.ndarray)}
    arrays |= {} if labels is None else {"index": labels}
    later: dict[str, Json] = {}
    for number, (name, column) in enumerate(fit.observed.asset.later_columns.items()):
        later[name], dates = describe_index(column.index)
        arrays |= {f"later_{number}": column.to_numpy(), f"later_index_{number}": np.asarray(dates)}
    return {**groups(fit), "garchzoo": own_group(_manifest(fit, index, later), arrays)}


def own_group(manifest: Json, arrays: Mapping[str, np.ndarray]) -> "xarray.Dataset":
    """The group `garchzoo`. Its arrays share no dimensions."""
    import xarray

    arrays = {**arrays, "manifest": np.frombuffer(json.dumps(manifest).encode(), np.uint8)}
    return xarray.Dataset(
        {
            variable_name(name): ([f"axis_{number}_{axis}" for axis in range(values.ndim)], values)
            for number, (name, values) in enumerate(arrays.items())
        }
    )


def _manifest(fit: Sample, index: Json, later_columns: Json) -> Json:
    if lost := early_priors.lost_priors(fit.model):
        raise InputError(lost[0].message)
    model = describe(fit.model)
    return {
        "model": model,
        "model_check": log_joints(fit) if own_object(model) else None,
        "settings": describe_settings(fit.settings),
        "sampler": fit.sampler,
        "name": describe_label(fit.y.name),
        "provenance": facts_of(fit.y),
        "calendar": fit.observed.calendar,
        "came_in": fit.observed.asset.came_in,
        "last_close": fit.observed.asset.last_close,
        "later_columns": later_columns,
        "index": index,
        "regressors": None if fit.regressors is None else describe(list(fit.regressors)),
        "draws": list(fit.draws),
        "stats": list(fit.stats),
        "latent": list(fit.latent),
        "info": {name: None if isinstance(value, np.ndarray) else describe(value) for name, value in fit.info.items()},
        "warnings": fit.warnings,
        "notes": fit.notes,
        "superchains": int(fit.chains.superchains),
    }


def fit_from(kind: type[Kind], contents: Contents, given: Model | MixtureModel | None) -> Kind:
    """The fit that the groups hold. It raises an OwnObjectError if it needs the user's model and none is `given`."""
    manifest: Manifest = json.loads(contents.manifest)
    arrays, own = contents.groups, contents.groups["garchzoo"]
    index = build_index(manifest["index"], own.get("index"))
    name: Hashable = build(manifest["name"])
    y = record(pd.Series(arrays["observed_data"]["y"], index=index, name=name), manifest.get("provenance", {}))
    names = [] if manifest["regressors"] is None else build_as(list, manifest["regressors"])
    columns = {name: arrays["constant_data"]["regressors"][:, place] for place, name in enumerate(names)}
    later = {
        name: pd.Series(own[f"later_{number}"], build_index(dates, own[f"later_index_{number}"]))
        for number, (name, dates) in enumerate(manifest.get("later_columns", {}).items())
    }
    settings, chains = build_settings(manifest["settings"]), _chains(manifest, arrays)

    def fit_of(model: Model | MixtureModel) -> Kind:
        asset = Asset(
            y, unit_of(y), columns, model.measures, later, manifest.get("came_in"), manifest.get("last_close")
        )
        return kind(Observations.of(asset, manifest.get("calendar")), None, model, settings, chains)

    saved = SavedModel(manifest["model"], manifest["model_check"], contents.format == 1, chains.draws, fit_of)
    model, notes = saved.rebuilt() if given is None else saved.recognised(given)
    chains.notes.extend([note for note in notes if note not in chains.notes])
    return fit_of(model)


def _chains(manifest: Manifest, arrays: Mapping[str, Columns]) -> Chains:
    own = arrays["garchzoo"]
    chains = Chains(
        manifest["sampler"],
        draws={name: arrays["posterior"][variable_name(name)] for name in manifest["draws"]},
        stats={name: arrays["sample_stats"][variable_name(name)] for name in manifest["stats"]},
        latent={name: own[variable_name(f"latent_{name}")] for name in manifest["latent"]},
        info={name: own.get(variable_name(f"info_{name}"), build(value)) for name, value in manifest["info"].items()},
        warnings=manifest["warnings"],
        notes=manifest["notes"],
    )
    # A file from before 0.4 does not say. Many short chains then started in groups, under our own samplers but SMC.
    were_grouped = manifest["sampler"] in SAMPLERS.keys() - {"smc"} and are_many_and_short(*chains.shape)
    chains.superchains = manifest.get("superchains", SUPERCHAINS * were_grouped)
    return chains
