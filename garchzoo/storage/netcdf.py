"""The saved format: ArviZ's groups, a group `garchzoo` for other arrays, and a JSON manifest."""

import dataclasses
import io
import json
import os
from pathlib import Path
from typing import Any

import jax
import numpy as np
import pandas as pd

from garchzoo.catalog import SAMPLERS, sampler_class
from garchzoo.exceptions import InputError
from garchzoo.files import atomic_path, is_saved_fit
from garchzoo.inference.methods.auto import Auto
from garchzoo.inference.sample import Sample, Settings
from garchzoo.inference.sampler import Chains, Sampler, thinned
from garchzoo.models.model import Model
from garchzoo.nonparametric.model import MixtureModel
from garchzoo.runtime import float64
from garchzoo.storage import early_priors
from garchzoo.storage.description import OwnObjectError, build, describe, describe_fields
from garchzoo.storage.groups import groups, variable_name
from garchzoo.storage.labels import build_index, describe_index, describe_label

FORMAT = 1
CHECKED_DRAWS = 64  # part of the format


@float64
def save(fit: Sample, path: str | os.PathLike[str]) -> None:
    """Write the fit to one netCDF file, which `gz.load` and `arviz.from_netcdf` open."""
    import xarray

    index, labels = describe_index(fit.y.index)
    arrays = {f"latent_{name}": values for name, values in fit.latent.items()}
    arrays |= {f"info_{name}": value for name, value in fit.info.items() if isinstance(value, np.ndarray)}
    arrays |= {} if labels is None else {"index": labels}
    arrays["manifest"] = np.frombuffer(json.dumps(_manifest(fit, index)).encode(), np.uint8)
    extra = {
        variable_name(name): ([f"axis_{number}_{axis}" for axis in range(values.ndim)], values)
        for number, (name, values) in enumerate(arrays.items())
    }
    datasets = {**groups(fit), "garchzoo": xarray.Dataset(extra)}
    checked = {"zlib": True, "complevel": 1, "fletcher32": True}
    encoding = {
        f"/{group}": {name: checked for name, values in dataset.items() if values.ndim and values.size}
        for group, dataset in datasets.items()
    }
    tree = xarray.DataTree.from_dict({"/": xarray.Dataset(attrs={"garchzoo_format": FORMAT}), **datasets})
    with atomic_path(path) as partial:
        # HDF5 crashes the process when a write to disk fails, so it writes to memory only.
        content = io.BytesIO()
        tree.to_netcdf(content, engine="h5netcdf", encoding=encoding)
        partial.write_bytes(content.getbuffer())


def _manifest(fit: Sample, index: dict[str, Any]) -> dict[str, Any]:
    if lost := early_priors.lost_priors(fit.model):
        raise InputError(lost[0].message)
    model = describe(fit.model)
    return {
        "model": model,
        "priors_are_whole": True,  # absent from the files of 0.2.0
        "model_check": _log_joints(fit) if _own_object(model) else None,
        "settings": {**describe_fields(fit.settings), "sampler": describe_sampler(fit.settings.sampler)},
        "sampler": fit.sampler,
        "name": describe_label(fit.y.name),
        "index": index,
        "regressors": None if fit.regressors is None else describe(list(fit.regressors)),
        "draws": list(fit.draws),
        "stats": list(fit.stats),
        "latent": list(fit.latent),
        "info": {name: None if isinstance(value, np.ndarray) else describe(value) for name, value in fit.info.items()},
        "warnings": fit.warnings,
        "notes": fit.notes,
    }


def describe_sampler(sampler: Sampler) -> dict[str, Any]:
    is_ours = sampler.name in SAMPLERS and type(sampler) is sampler_class(sampler.name)
    return {"name": sampler.name if is_ours else None, "options": describe_fields(sampler)}


def _own_object(description: Any) -> str | None:
    try:
        build(description)
    except OwnObjectError as error:
        return str(error)
    return None


def _log_joints(fit: Sample) -> list[float]:
    """The log density at some draws, by which a model that is passed again is recognised."""
    if not hasattr(fit.posterior, "log_joint"):
        return []
    params = thinned(fit.draws, CHECKED_DRAWS)
    return np.asarray(jax.jit(jax.vmap(fit.posterior.log_joint))(params)).tolist()


def read(kind: type[Sample], path: str | os.PathLike[str], model: Any) -> Any:
    path = Path(path).expanduser()
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check its name and folder.")
    try:
        return _rebuild(kind, _datasets(path), model)
    except InputError:
        raise
    except (OSError, RuntimeError, ValueError, LookupError, TypeError, AttributeError) as error:
        raise InputError(
            f"{path} is cut short or damaged ({str(error).strip().splitlines()[0][:120]}). Copy it again, or refit."
        ) from error


def _datasets(path: Path) -> dict[str, dict[str, np.ndarray]]:
    import xarray

    foreign = InputError(f"{path} is not a garchzoo fit. gz.load opens the files that fit.save writes.")
    if not is_saved_fit(path):
        raise foreign
    with xarray.open_datatree(path, engine="h5netcdf", phony_dims="access") as tree:
        if "garchzoo_format" not in tree.attrs:
            raise foreign
        if (version := tree.attrs["garchzoo_format"]) > FORMAT:
            raise InputError(
                f"{path} is in format {version}, and this garchzoo reads formats up to {FORMAT}. Upgrade garchzoo."
            )
        return {
            group: {name: node[name].to_numpy() for name in node.data_vars} for group, node in tree.children.items()
        }


def _rebuild(kind: type[Sample], datasets: dict[str, dict[str, np.ndarray]], given: Any) -> Sample:
    extra = datasets["garchzoo"]
    manifest = json.loads(extra["manifest"].tobytes())
    index = build_index(manifest["index"], extra.get("index"))
    y = pd.Series(datasets["observed_data"]["y"], index=index, name=build(manifest["name"]))
    regressors = None
    if manifest["regressors"] is not None:
        regressors = pd.DataFrame(datasets["constant_data"]["regressors"], index, build(manifest["regressors"]))
    chains = Chains(
        manifest["sampler"],
        draws={name: datasets["posterior"][variable_name(name)] for name in manifest["draws"]},
        stats={name: datasets["sample_stats"][variable_name(name)] for name in manifest["stats"]},
        latent={name: extra[variable_name(f"latent_{name}")] for name in manifest["latent"]},
        info={name: extra.get(variable_name(f"info_{name}"), build(value)) for name, value in manifest["info"].items()},
        warnings=manifest["warnings"],
        notes=manifest["notes"],
    )
    settings, check = _settings(manifest["settings"]), manifest["model_check"]
    is_early = not manifest.get("priors_are_whole")

    def fit_of(model: Model | MixtureModel) -> Sample:
        return kind(y, regressors, model, settings, chains)

    def unexplained(model: Model) -> np.ndarray:
        return np.subtract(check, _log_joints(fit_of(model)))

    if given is not None:
        fit = fit_of(_recognised(early_priors.as_fitted(given) if is_early else given, manifest["model"], is_early))
        if check and not np.allclose(_log_joints(fit), check, rtol=1e-6):
            raise InputError(
                "The model passed gives another density than the one fitted. Pass the same model, unchanged."
            )
        return fit
    try:
        if not is_early:
            return fit_of(build(manifest["model"]))
        fit = fit_of(early_priors.rebuilt(manifest["model"], unexplained, thinned(chains.draws, CHECKED_DRAWS)))
    except OwnObjectError as own:
        raise InputError(
            f"This fit's model holds your own {str(own)!r}, and a saved file holds no code. "
            "Pass the same model again: gz.load(path, model=model)."
        ) from None
    fit.notes.extend(prior.message for prior in early_priors.lost_priors(fit.model))
    return fit


def _recognised(model: Model | MixtureModel, saved: object, is_early: bool) -> Model | MixtureModel:
    if not _agree(saved, describe(model), is_early):
        raise InputError("The model passed is not the one that was fitted. Pass the same model, unchanged.")
    return model


def _agree(saved: object, given: object, is_early: bool) -> bool:
    """Whether two descriptions agree but for names, which may change while the model stays the same."""
    if is_early and early_priors.is_bare_name(saved):
        return True
    if isinstance(saved, dict) and isinstance(given, dict):
        if is_early and saved.get("numpyro") == given.get("numpyro") == "ImproperUniform":
            return True
        keys = saved.keys() - {"own", "name"}
        spare = {"domain"} if is_early else set()
        return saved.keys() == given.keys() - spare and all(_agree(saved[key], given[key], is_early) for key in keys)
    if isinstance(saved, list) and isinstance(given, list):
        return len(saved) == len(given) and all(_agree(*pair, is_early) for pair in zip(saved, given, strict=True))
    return saved == given


def _settings(description: dict[str, Any]) -> Settings:
    """A sampler of the user's own is needed only for refits, which `auto` then makes."""
    name, options = description["sampler"]["name"], description["sampler"]["options"]
    is_whole = name is not None and not _own_object(list(options.values()))
    sampler = sampler_class(name)(**{key: build(value) for key, value in options.items()}) if is_whole else Auto()
    fields = {field.name for field in dataclasses.fields(Settings)} - {"sampler"}
    return Settings(sampler, **{key: build(value) for key, value in description.items() if key in fields})
