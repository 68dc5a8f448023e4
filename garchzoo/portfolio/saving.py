"""A portfolio as one file: the fits of its series, and at the root all else that it is made of."""

import dataclasses
import json
import os
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import pandas as pd

from garchzoo.catalog import ModelLike
from garchzoo.data.book_days import OffDays
from garchzoo.exceptions import InputError
from garchzoo.portfolio import summaries
from garchzoo.portfolio.dcc.models import CCC, DCC
from garchzoo.portfolio.dependence import Dependence
from garchzoo.portfolio.factors.model import Factors
from garchzoo.portfolio.joint import SecondStage
from garchzoo.results import Fit
from garchzoo.storage.description import Json, build
from garchzoo.storage.labels import build_index, describe_index, describe_label
from garchzoo.storage.netcdf import PORTFOLIO_FORMAT, Contents
from garchzoo.storage.saving import PassedAgain, read_fits, save_fits

KINDS = {kind.__name__: kind for kind in (CCC, DCC, Factors)}


class PortfolioParts(NamedTuple):
    """The arguments of `gz.Portfolio`."""

    returns: pd.DataFrame
    margins: Mapping[Hashable, Fit]
    correlation: Dependence
    second: SecondStage
    off_days: OffDays


def write_parts(parts: PortfolioParts, path: str | os.PathLike[str]) -> None:
    """Any factors are stored after the assets, as if they were more of them."""
    (returns, fits, correlation, second, off_days), (index, labels) = parts, describe_index(parts.returns.index)
    if not isinstance(correlation, CCC | DCC | Factors):
        raise InputError(f"A file holds no code, so it cannot hold your own {correlation!r}. Save the margins.")
    options = dataclasses.asdict(correlation)
    manifest: dict[str, Json] = {
        "assets": [describe_label(name) for name in fits],
        "index": index,
        "correlation": next(name for name, kind in KINDS.items() if isinstance(correlation, kind)),
        "options": options | ({"shrinkage": float(options["shrinkage"])} if options.get("shrinkage") else {}),
        "seed": int(second.seed),
        "draws": list(second.draws),
        "warnings": second.warnings,
        "notes": second.notes,
        "factors": len(second.factors),
        "estimates": list(second.estimates),
        "off_days": [describe_label(name) for name in off_days.assets],
    }
    arrays = {"rows": second.rows, "block_weights": second.block_weights, "index": labels, **second.estimates}
    if off_days.waiting is not None:
        manifest["waiting"], arrays["waiting_index"] = describe_index(off_days.waiting.index)
        arrays["waiting"] = off_days.waiting.to_numpy()
    groups = summaries.groups(returns, second.draws)
    save_fits("asset", [*fits.values(), *second.factors], manifest, arrays, path, groups, PORTFOLIO_FORMAT)


def read_parts(contents: Contents, models: PassedAgain) -> PortfolioParts:
    """What `write_parts` wrote. A file of format 2 has no factors, estimates or off days."""
    manifest, arrays = json.loads(contents.manifest), contents.groups["garchzoo"]
    assets = pd.Index([build(name) for name in manifest["assets"]])
    given: dict[Hashable, ModelLike] = (
        {} if models is None else dict(models.items()) if isinstance(models, Mapping) else dict.fromkeys(assets, models)
    )
    labels: list[Hashable] = [*assets, *(("factor", number) for number in range(manifest.get("factors", 0)))]
    fits = read_fits(Fit, contents, "asset", labels, given)
    index = build_index(manifest["index"], arrays.get("index"))
    second = SecondStage(
        manifest["seed"],
        arrays["rows"],
        arrays["block_weights"],
        {name: contents.groups["posterior"][name] for name in manifest["draws"]},
        manifest["warnings"],
        manifest["notes"],
        {name: arrays[name] for name in manifest.get("estimates", [])},
        fits[len(assets) :],
    )
    waiting = None
    if "waiting" in manifest:
        waiting = pd.DataFrame(arrays["waiting"], build_index(manifest["waiting"], arrays["waiting_index"]), assets)
    return PortfolioParts(
        pd.DataFrame(contents.groups["observed_data"]["y"], index, assets),
        dict(zip(assets, fits, strict=False)),
        KINDS[manifest["correlation"]](**manifest["options"]),
        second,
        OffDays(tuple(map(build, manifest.get("off_days", []))), waiting),
    )
