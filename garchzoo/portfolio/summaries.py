"""A portfolio's posterior as a table, as text, and for ArviZ."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from garchzoo.data.dates import is_dated, wall_clock
from garchzoo.exceptions import probability
from garchzoo.portfolio.dcc.cut import KEPT
from garchzoo.portfolio.estimate import CHAINS, Estimate
from garchzoo.portfolio.saving import groups
from garchzoo.reading.wording import counted
from garchzoo.results.display import remarks
from garchzoo.runtime.arrays import Columns
from garchzoo.storage.groups import by_draw

if TYPE_CHECKING:
    import xarray


def summary(draws: Columns, interval: float) -> pd.DataFrame:
    """The joint draws are independent, so the Monte Carlo error comes from the spread of their own means."""
    tail, rows = (1 - probability("interval", interval)) / 2, {}
    for name, values in draws.items():
        means, sd = values.reshape(-1, KEPT).mean(1), values.std(ddof=1)
        error = means.std(ddof=1) / np.sqrt(len(means))
        rows[name] = values.mean(), sd, *np.quantile(values, [tail, 0.5, 1 - tail]), error, (sd / error) ** 2
    return pd.DataFrame(rows, ["mean", "sd", "lower", "median", "upper", "mcse", "ess"]).T


def table_text(estimate: Estimate) -> str:
    """A line that says what was fitted, and the summary."""
    models = ", ".join(dict.fromkeys(str(fit.model) for fit in estimate.margins.values()))
    size = f"{counted(len(estimate.margins), 'asset')} and {len(estimate.returns):,} days"
    heading = f"{estimate.correlation} on {size}, with {models} margins: a cut posterior"
    table = summary(estimate._second.draws, 0.95).rename(columns={"lower": "2.5%", "upper": "97.5%"})
    cells = table.to_string(col_space=8, float_format="{:.4g}".format, formatters={"ess": "{:.0f}".format})
    return heading if table.empty else f"{heading}\n\n{cells}"


def as_text(estimate: Estimate, warnings: list[str]) -> str:
    """The heading, the summary, the notes and the `warnings`."""
    return "\n\n".join([table_text(estimate), *remarks("Note", estimate._second.notes), *remarks("Warning", warnings)])


def to_arviz(estimate: Estimate) -> "xarray.DataTree":
    """A parameter that some margins lack is NaN for those assets."""
    import arviz
    import xarray

    second, found, index = estimate._second, groups(estimate), estimate.returns.index
    shape, assets = (CHAINS, second.rows.shape[1] * KEPT // CHAINS), found["observed_data"].asset.to_numpy()
    posterior = by_draw(second.draws, shape).assign_coords(asset=assets)
    for name in dict.fromkeys(name for fit in estimate.margins.values() for name in fit.draws):
        by_asset = [
            fit.draws[name].ravel()[rows] if name in fit.draws else np.full(len(rows), np.nan)
            for fit, rows in zip(estimate.margins.values(), second.rows, strict=True)
        ]
        values = np.repeat(np.transpose(by_asset), KEPT, axis=0).reshape(*shape, -1)
        posterior[f"margin_{name}"] = ("chain", "draw", "asset"), values
    found["posterior"] = posterior
    if is_dated(index) and index.is_unique:
        found["observed_data"] = found["observed_data"].assign_coords(time=wall_clock(index).to_numpy())
    return arviz.InferenceData(**found) if arviz.__version__.startswith("0.") else xarray.DataTree.from_dict(found)
