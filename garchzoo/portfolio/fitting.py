"""`gz.fit_portfolio`: from a table of returns to a posterior of the margins and their correlation."""

import warnings
from collections import defaultdict
from collections.abc import Hashable, Mapping
from concurrent.futures import Executor
from typing import TYPE_CHECKING

import pandas as pd

from garchzoo.catalog import ModelLike
from garchzoo.data.returns import as_returns
from garchzoo.exceptions import InputError, whole_number
from garchzoo.fitting.many import fit_many
from garchzoo.models.model import Model
from garchzoo.portfolio.dcc.correlation import DCC, Correlation
from garchzoo.portfolio.estimate import CHAINS, refuse_singular_target
from garchzoo.portfolio.margins import checked_model
from garchzoo.portfolio.result import Portfolio
from garchzoo.portfolio.table import Table, as_table, calendar_of
from garchzoo.portfolio.weights import position_of
from garchzoo.results import Fit
from garchzoo.runtime import float64

if TYPE_CHECKING:
    from dask.distributed import Client

MOST_SCORES = 2_000_000_000


@float64
def fit_portfolio(
    frame: Table,
    margins: ModelLike | Mapping[Hashable, ModelLike] = "gjr-t",
    correlation: Correlation = DCC(),  # noqa: B008 (it is immutable)
    *,
    seed: int = 0,
    progress: bool = True,
    joint_draws: int = 200,
    executor: "Executor | Client | None" = None,
) -> Portfolio:
    """Fit a model to each asset, and then their correlation. Read `warnings` before you rely on the result.

    The result is a cut posterior: the margins' uncertainty is carried into the correlation and into every forecast,
    but the correlation does not act back on the margins.

    Args:
        frame: Returns in one unit, with a column for each asset, oldest first. NaN is a day on which an asset did not
            trade, and its next return is taken to span that day, as in a table from `gz.read_panel`.
        margins: The model of each asset, with one regime and no regressors, or a dict of such models by asset.
        correlation: `gz.DCC()` or `gz.CCC()`, with their options.
        seed: The same seed gives the same draws.
        progress: Whether long work shows a bar on standard error.
        joint_draws: How many draws of the margins go on to the second stage and the forecasts, as a multiple of 4.
            Each has five draws of the correlation's parameters.
        executor: Where to fit the margins, such as a `dask.distributed` client, as for `gz.fit_many`.

    Returns:
        A `gz.Portfolio`, which gives correlations, covariances, and the risk of any weights.

    Examples:
        >>> frame = pd.DataFrame({"AAA": y, "BBB": 0.6 * y + y.to_numpy()[::-1]})
        >>> portfolio = gz.fit_portfolio(frame, progress=False)
        >>> list(portfolio.draws), portfolio.covariance().shape
        (['a', 'b', 'nu'], (2, 2))
    """
    if not isinstance(correlation, Correlation):
        raise InputError(f"correlation must be gz.DCC() or gz.CCC(), with the brackets, not {correlation!r}.")
    whole_number("seed", seed, 0)
    if whole_number("joint_draws", joint_draws, CHAINS) % CHAINS:
        raise InputError(f"joint_draws must be a multiple of {CHAINS}, such as 200, not {joint_draws}.")
    table = as_table(frame)
    groups = _by_model(margins, table.columns)
    for name in table:
        try:
            as_returns(table[name].dropna())
        except InputError as error:
            raise _unfitted(name, str(error)) from None
    days = int(calendar_of(table).is_common.sum())
    refuse_singular_target(correlation, table.shape[1], days)
    if (size := joint_draws * days * table.shape[1]) > MOST_SCORES:
        raise InputError(
            f"{joint_draws:,} joint draws of this table would take {size * 4e-9:,.0f} GB of memory, and the limit is "
            f"{MOST_SCORES * 4e-9:.0f} GB. Lower joint_draws, or use fewer assets or days."
        )
    fits: dict[Hashable, Fit] = {}
    for model, names in groups:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* series could not be fitted")  # it is an error here
            series = {name: table[name].dropna() for name in names}
            panel = fit_many(series, model, seed=seed, progress=progress, executor=executor)
        if panel.failures:
            raise _unfitted(*next(iter(panel.failures.items())))
        fits |= panel
    return Portfolio._sampled(table, {name: fits[name] for name in table}, correlation, joint_draws, seed, progress)


def _unfitted(name: Hashable, reason: str) -> InputError:
    return InputError(f"The asset {name!r} cannot be fitted, so mend or drop its column. {reason}")


def _by_model(
    margins: ModelLike | Mapping[Hashable, ModelLike], assets: pd.Index
) -> list[tuple[Model, list[Hashable]]]:
    """Each model with the assets that have it, which are fitted together."""
    if not isinstance(margins, Mapping):
        return [(checked_model(margins), list(assets))]
    named = {position_of(name, assets) for name in margins}
    if absent := [name for position, name in enumerate(assets) if position not in named]:
        raise InputError(f"margins has no model for {absent[0]!r}. Give one for each asset, or one model for all.")
    sharing = defaultdict(list)
    for name, model in margins.items():
        sharing[model if isinstance(model, str) else id(model)].append(name)
    return [(checked_model(margins[names[0]]), names) for names in sharing.values()]
