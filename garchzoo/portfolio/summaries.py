"""A portfolio's posterior in words, as a table, and for ArviZ."""

from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from garchzoo.exceptions import probability
from garchzoo.models.model import Model
from garchzoo.portfolio.dependence import Dependence
from garchzoo.portfolio.joint import CHAINS, KEPT, SecondStage
from garchzoo.results import Fit
from garchzoo.results.arviz_adapter import as_arviz
from garchzoo.runtime.arrays import Columns
from garchzoo.storage.groups import by_draw

if TYPE_CHECKING:
    import xarray


def all_warnings(fits: Mapping[Hashable, Fit], second: SecondStage) -> list[str]:
    """The warnings of the second stage, and then each asset's."""
    return [
        *dict.fromkeys(second.warnings + [f"{name}: {text}" for name, fit in fits.items() for text in fit.warnings])
    ]


def description(correlation: Dependence, models: Iterable[Model]) -> str:
    """The whole model in a few words."""
    return f"{correlation}, with {', '.join(dict.fromkeys(map(str, models)))} {correlation.fitted_parts}"


def summary(draws: Columns, interval: float) -> pd.DataFrame:
    """The joint draws are independent, so the Monte Carlo error comes from the spread of their own means."""
    tail, rows = (1 - probability("interval", interval)) / 2, {}
    for name, values in draws.items():
        means, sd = values.reshape(-1, KEPT).mean(1), values.std(ddof=1)
        error = means.std(ddof=1) / np.sqrt(len(means))
        rows[name] = values.mean(), sd, *np.quantile(values, [tail, 0.5, 1 - tail]), error, (sd / error) ** 2
    return pd.DataFrame(rows, ["mean", "sd", "lower", "median", "upper", "mcse", "ess"]).T


def groups(returns: pd.DataFrame, draws: Columns) -> dict[str, "xarray.Dataset"]:
    """The second stage's draws and the returns, by ArviZ's names for those groups."""
    import xarray

    coordinates = {"time": np.arange(len(returns)), "asset": list(map(str, returns.columns))}
    found = {"observed_data": xarray.Dataset({"y": (("time", "asset"), returns.to_numpy())}, coordinates)}
    return found | ({"posterior": by_draw(draws, next(iter(draws.values())).shape)} if draws else {})


def to_arviz(returns: pd.DataFrame, fits: Collection[Fit], second: SecondStage) -> "xarray.DataTree":
    """A parameter that some margins lack is NaN for those assets."""
    found = groups(returns, second.draws)
    shape, assets = (CHAINS, second.rows.shape[1] * KEPT // CHAINS), found["observed_data"].asset.to_numpy()
    posterior = by_draw(second.draws, shape).assign_coords(asset=assets)
    for name in dict.fromkeys(name for fit in fits for name in fit.draws):
        by_asset = [
            fit.draws[name].ravel()[rows] if name in fit.draws else np.full(len(rows), np.nan)
            for fit, rows in zip(fits, second.rows, strict=False)
        ]
        values = np.repeat(np.transpose(by_asset), KEPT, axis=0).reshape(*shape, -1)
        posterior[f"{'residual' if second.factors else 'margin'}_{name}"] = ("chain", "draw", "asset"), values
    return as_arviz(found | {"posterior": posterior}, returns.index)
