"""`gz.fit_portfolio`: from a table of returns to a posterior of the margins and their correlation."""

from collections.abc import Hashable, Mapping

import pandas as pd

from garchzoo.catalog import ModelLike
from garchzoo.data.observations import Observations, observe_table
from garchzoo.data.regressors import PanelRegressors
from garchzoo.data.returns import ReturnsTable
from garchzoo.exceptions import InputError, whole_number
from garchzoo.fitting.single import Sampling
from garchzoo.inference.sampler import Sampler
from garchzoo.models.model import Model
from garchzoo.portfolio.book import column_of
from garchzoo.portfolio.dcc.models import DCC, dependence_for
from garchzoo.portfolio.dependence import Dependence, Fitting
from garchzoo.portfolio.joint import CHAINS
from garchzoo.portfolio.margins import checked_model
from garchzoo.portfolio.overlap import check_overlap
from garchzoo.portfolio.result import Portfolio
from garchzoo.runtime import entry_point
from garchzoo.runtime.executors import Workers

DEFAULT_MARGIN = "gjr-t"


@entry_point
def fit_portfolio(
    frame: ReturnsTable,
    margins: ModelLike | Mapping[Hashable, ModelLike] = DEFAULT_MARGIN,
    correlation: Dependence = DCC(),  # noqa: B008 (it is immutable)
    *,
    seed: int = 0,
    progress: bool = True,
    joint_draws: int = 200,
    executor: "Workers | None" = None,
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
    """Fit many assets together, for the risk of holding them. Read `warnings` before you rely on the result.

    The result is a cut posterior: the margins' uncertainty is carried into the correlation and into every forecast,
    but the correlation does not act back on the margins.

    Args:
        frame: Returns with a column for each asset, oldest first, and any dates as the labels or in a column. NaN is a
            day on which an asset did not trade, and its next return is taken to span that day, as in a table from
            `gz.read_panel`. Returns on dates on which most assets are shut, such as weekends, are summed into the next
            day.
        margins: The model of each asset, with one regime, or a dict of such models by asset. Under `gz.Factors` it is
            the model of what the factors leave of the asset.
        correlation: `gz.DCC()`, `gz.CCC()` or `gz.Factors()`, with their options. Factors suit a book of many stocks.
        seed: The same seed gives the same draws.
        progress: Whether long work shows a bar on standard error.
        joint_draws: How many draws of the margins go on to the second stage and the forecasts, as a multiple of 4.
            Each has five draws of the correlation's parameters.
        executor: Where to fit the margins, such as a `dask.distributed` client, as for `gz.fit_many`.
        sampler, chains, draws, thin, device, precision: As for `gz.fit`, for each margin.
        calendar: An exchange's code, such as "XNYS", or "weekdays": the days of the book.
        regressors: One table for all the margins, or a dict with a table for each asset.
        unit: "percent" or "fraction", for the assets whose unit nothing has recorded. Or a dict of those by asset.
            Beside percent, known fractions are converted. An asset that may be in another unit is refused.

    Returns:
        A `gz.Portfolio`, which gives correlations, covariances, and the risk of any weights or positions.

    Examples:
        >>> frame = pd.DataFrame({"AAA": y, "BBB": 0.6 * y + y.to_numpy()[::-1]})
        >>> portfolio = gz.fit_portfolio(frame, progress=False)
        >>> list(portfolio.draws), portfolio.covariance().shape
        (['a', 'b', 'nu'], (2, 2))
    """
    if whole_number("joint_draws", joint_draws, CHAINS) % CHAINS:
        raise InputError(f"joint_draws must be a multiple of {CHAINS}, such as 200, not {joint_draws}.")
    observed, models = checked_table(frame, margins, correlation, regressors, unit, calendar)
    fitting = Fitting(Sampling(sampler, chains, draws, seed, thin, device, precision, progress), joint_draws, executor)
    joint = dependence_for(correlation, len(models)).fit(observed, models, fitting)
    return Portfolio(joint.returns, joint.fits, correlation, joint.second, observed.off_days, joint)


def checked_table(
    frame: ReturnsTable,
    margins: ModelLike | Mapping[Hashable, ModelLike],
    correlation: Dependence,
    regressors: PanelRegressors | None,
    unit: str | Mapping[Hashable, str] | None,
    calendar: str | None,
) -> tuple[Observations, dict[Hashable, Model]]:
    """The table on one calendar and in one unit, and each asset's model."""
    if not isinstance(correlation, Dependence):
        raise InputError(
            f"correlation must be gz.DCC(), gz.CCC() or gz.Factors(), with the brackets, not {correlation!r}."
        )
    observed = observe_table(frame, unit, calendar)
    models = _by_asset(margins, observed.table.columns)
    check_overlap(observed.table)
    return observed.in_one_unit().with_columns(regressors, models), models


def _by_asset(margins: ModelLike | Mapping[Hashable, ModelLike], assets: pd.Index) -> dict[Hashable, Model]:
    if not isinstance(margins, Mapping):
        return dict.fromkeys(assets, checked_model(margins))
    named = {column_of(name, assets) for name in margins}
    if absent := [name for position, name in enumerate(assets) if position not in named]:
        raise InputError(f"margins has no model for {absent[0]!r}. Give one for each asset, or one model for all.")
    return {name: checked_model(margins[name]) for name in assets}
