"""A portfolio as one netCDF file: each margin's groups under "asset_0" and so on, and the second stage at the root."""

import contextlib
import dataclasses
import json
import os
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import numpy as np
import pandas as pd

from garchzoo.catalog import ModelLike, get_model
from garchzoo.exceptions import InputError
from garchzoo.files import is_saved_fit
from garchzoo.portfolio.dcc.correlation import CCC, DCC
from garchzoo.portfolio.estimate import Estimate, SecondStage
from garchzoo.portfolio.weights import position_of
from garchzoo.results import Fit
from garchzoo.storage import PassedAgain, netcdf
from garchzoo.storage.description import Json, OwnObjectError, build
from garchzoo.storage.fits import datasets_of, fit_from, manifest_text, own_group
from garchzoo.storage.groups import by_draw
from garchzoo.storage.labels import build_index, describe_index, describe_label

if TYPE_CHECKING:
    import xarray

Kind = TypeVar("Kind", bound=Estimate)
CORRELATIONS = {"CCC": CCC, "DCC": DCC}


def groups(estimate: Estimate) -> dict[str, "xarray.Dataset"]:
    """The second stage's draws and the returns, by ArviZ's names for those groups."""
    import xarray

    draws, returns = estimate._second.draws, estimate.returns
    coordinates = {"time": np.arange(len(returns)), "asset": list(map(str, returns.columns))}
    found = {"observed_data": xarray.Dataset({"y": (("time", "asset"), returns.to_numpy())}, coordinates)}
    return found | ({"posterior": by_draw(draws, next(iter(draws.values())).shape)} if draws else {})


def save(estimate: Estimate, path: str | os.PathLike[str]) -> None:
    """The margins' groups are numbered, so that an asset's name may be any text."""
    second, correlation = estimate._second, estimate.correlation
    index, labels = describe_index(estimate.returns.index)
    options = dataclasses.asdict(correlation)
    manifest: Json = {
        "assets": [describe_label(name) for name in estimate.margins],
        "index": index,
        "correlation": "DCC" if isinstance(correlation, DCC) else "CCC",
        "options": options | {"shrinkage": None if correlation.shrinkage is None else float(correlation.shrinkage)},
        "seed": int(second.seed),
        "draws": list(second.draws),
        "warnings": second.warnings,
        "notes": second.notes,
    }
    arrays = {"rows": second.rows, "block_weights": second.block_weights} | (
        {} if labels is None else {"index": labels}
    )
    margins = {
        f"asset_{number}/{group}": dataset
        for number, fit in enumerate(estimate.margins.values())
        for group, dataset in datasets_of(fit).items()
    }
    netcdf.write({"garchzoo": own_group(manifest, arrays), **groups(estimate), **margins}, path)


def holds_portfolio(path: str | os.PathLike[str]) -> bool:
    """Whether the file is a portfolio's. Whatever is wrong with it is reported when it is read."""
    import h5netcdf

    with contextlib.suppress(OSError, RuntimeError, ValueError, LookupError, TypeError, AttributeError):
        if is_saved_fit(path := Path(path).expanduser()):
            with h5netcdf.File(path, "r") as file:
                return "asset_0" in file.groups
    return False


def read(kind: type[Kind], path: str | os.PathLike[str], models: PassedAgain) -> Kind:
    """Open a file that `save` wrote, as an object of the class `kind`."""
    with netcdf.opened(path) as contents:
        manifest, arrays = json.loads(manifest_text(contents)), contents.groups["garchzoo"]
        assets = pd.Index([build(name) for name in manifest["assets"]])
        given = (
            {assets[position_of(name, assets)]: each for name, each in models.items()}
            if isinstance(models, Mapping)
            else dict.fromkeys(assets, models)
        )
        margins = {
            name: _margin(name, contents.under(f"asset_{number}"), given.get(name))
            for number, name in enumerate(assets)
        }
        index = build_index(manifest["index"], arrays.get("index"))
        returns = pd.DataFrame(contents.groups["observed_data"]["y"], index, assets)
        draws = {name: contents.groups["posterior"][name] for name in manifest["draws"]}
        second = SecondStage(
            manifest["seed"], arrays["rows"], arrays["block_weights"], draws, manifest["warnings"], manifest["notes"]
        )
        return kind(returns, margins, CORRELATIONS[manifest["correlation"]](**manifest["options"]), second)


def _margin(name: Hashable, contents: netcdf.Contents, model: ModelLike | None) -> Fit:
    try:
        return fit_from(Fit, contents, None if model is None else get_model(model))
    except OwnObjectError as own:
        raise InputError(
            f"The margin of {name!r} holds your own {str(own)!r}, and a saved file holds no code. "
            f"Pass the same model again: gz.load(path, model=model), or model={{{name!r}: model}} for this asset alone."
        ) from None
