"""`gz.fit_portfolio`: from a table of returns to a posterior of the margins and their correlation."""

import functools
from collections.abc import Hashable, Mapping
from concurrent.futures import Executor
from typing import TYPE_CHECKING

import pandas as pd

from garchzoo.catalog import ModelLike
from garchzoo.data.observations import Observations, observe_table, unfitted
from garchzoo.data.regressors import PanelRegressors
from garchzoo.data.returns import ReturnsTable
from garchzoo.exceptions import InputError, whole_number
from garchzoo.fitting.many import fit_each
from garchzoo.fitting.single import Sampling
from garchzoo.inference.sampler import Sampler
from garchzoo.models.model import Model
from garchzoo.portfolio.common_days import common_days
from garchzoo.portfolio.dcc.models import DCC
from garchzoo.portfolio.dependence import Dependence
from garchzoo.portfolio.joint import CHAINS, sample_joint
from garchzoo.portfolio.margins import checked_model
from garchzoo.portfolio.result import Portfolio
from garchzoo.portfolio.weights import position_of
from garchzoo.runtime import entry_point

if TYPE_CHECKING:
    from dask.distributed import Client

MOST_SCORES = 2_000_000_000


@entry_point
def fit_portfolio(
    frame: ReturnsTable,
    margins: ModelLike | Mapping[Hashable, ModelLike] = "gjr-t",
    correlation: Dependence = DCC(),  # noqa: B008 (it is immutable)
    *,
    seed: int = 0,
    progress: bool = True,
    joint_draws: int = 200,
    executor: "Executor | Client | None" = None,
    sampler: str | Sampler = "auto",
    chains: int = 4,
    draws: int = 2000,
    thin: int = 1,
    device: str | None = None,
    precision: str = "float64",
    regressors: PanelRegressors | None = None,
    unit: str | Mapping[Hashable, str] | None = None,
    calendar: str | None = None,
) -> Portfolio:
    """Fit a model to each asset, and then their correlation. Read `warnings` before you rely on the result.

    The result is a cut posterior: the margins' uncertainty is carried into the correlation and into every forecast,
    but the correlation does not act back on the margins.

    Args:
        frame: Returns with a column for each asset, oldest first. NaN is a day on which an asset did not trade,
            and its next return is taken to span that day, as in a table from `gz.read_panel`.
        margins: The model of each asset, with one regime, or a dict of such models by asset.
        correlation: `gz.DCC()` or `gz.CCC()`, with their options.
        seed: The same seed gives the same draws.
        progress: Whether long work shows a bar on standard error.
        joint_draws: How many draws of the margins go on to the second stage and the forecasts, as a multiple of 4.
            Each has five draws of the correlation's parameters.
        executor: Where to fit the margins, such as a `dask.distributed` client, as for `gz.fit_many`.
        sampler, chains, draws, thin, device, precision, calendar: As for `gz.fit`, for each margin.
        regressors: One table for all the margins, or a dict with a table for each asset.
        unit: "percent" or "fraction", for the assets whose unit nothing has recorded. Or a dict of those by asset.
            Beside percent, known fractions are converted. An asset that may be in another unit is refused.

    Returns:
        A `gz.Portfolio`, which gives correlations, covariances, and the risk of any weights.

    Examples:
        >>> frame = pd.DataFrame({"AAA": y, "BBB": 0.6 * y + y.to_numpy()[::-1]})
        >>> portfolio = gz.fit_portfolio(frame, progress=False)
        >>> list(portfolio.draws), portfolio.covariance().shape
        (['a', 'b', 'nu'], (2, 2))
    """
    if not isinstance(correlation, Dependence):
        raise InputError(f"correlation must be gz.DCC() or gz.CCC(), with the brackets, not {correlation!r}.")
    if whole_number("joint_draws", joint_draws, CHAINS) % CHAINS:
        raise InputError(f"joint_draws must be a multiple of {CHAINS}, such as 200, not {joint_draws}.")
    observed = observe_table(frame, unit, calendar)
    models = _by_asset(margins, observed.table.columns)
    days, assets = int(common_days(observed.table).is_common.sum()), len(models)
    correlation.check_size(assets, days)
    if (size := joint_draws * days * assets) > MOST_SCORES:
        raise InputError(
            f"{joint_draws:,} joint draws of this table would take {size * 4e-9:,.0f} GB of memory, and the limit is "
            f"{MOST_SCORES * 4e-9:.0f} GB. Lower joint_draws, or use fewer assets or days."
        )
    observed = observed.in_one_unit().with_columns(regressors, models)
    jobs = [
        (models[name], functools.partial(Observations.of, own, observed.calendar))
        for name, own in observed.assets.items()
    ]
    sampling, fits = Sampling(sampler, chains, draws, seed, thin, device, precision, progress), {}
    for name, outcome in zip(models, fit_each(jobs, sampling, executor), strict=True):
        if isinstance(outcome, str):
            raise unfitted(name, outcome)
        fits[name] = outcome
    joint = sample_joint(observed.table, fits, correlation, joint_draws, seed, progress)
    return Portfolio(observed.table, fits, correlation, joint.second, joint)


def _by_asset(margins: ModelLike | Mapping[Hashable, ModelLike], assets: pd.Index) -> dict[Hashable, Model]:
    if not isinstance(margins, Mapping):
        return dict.fromkeys(assets, checked_model(margins))
    named = {position_of(name, assets) for name in margins}
    if absent := [name for position, name in enumerate(assets) if position not in named]:
        raise InputError(f"margins has no model for {absent[0]!r}. Give one for each asset, or one model for all.")
    return {name: checked_model(margins[name]) for name in assets}
