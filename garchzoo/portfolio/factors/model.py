"""`gz.Factors`."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from garchzoo.data.asset import Asset
from garchzoo.data.dates import day_text
from garchzoo.data.observations import Observations
from garchzoo.data.units import unit_of
from garchzoo.data.warnings import doubts
from garchzoo.exceptions import InputError, whole_number
from garchzoo.models.model import Model
from garchzoo.portfolio.dependence import Dependence, Fitting, models_of
from garchzoo.portfolio.factors.joint import FactorJoint
from garchzoo.portfolio.factors.split import estimate_loadings, missed_twins, residual_shares, split
from garchzoo.portfolio.factors.tails import fit_tails
from garchzoo.portfolio.joint import CHAINS, KEPT, Joint, SecondStage
from garchzoo.portfolio.margins import checked_model, representative_draws
from garchzoo.portfolio.overlap import check_overlap, table_remarks
from garchzoo.reading.provenance import in_unit
from garchzoo.reading.wording import counted
from garchzoo.results import Fit
from garchzoo.runtime import Keys

#: The other factors' signs are arbitrary, so their model is symmetric.
MARKET_MODEL, FACTOR_MODEL = "gjr-skewt", "garch-t"
FEWEST_ASSETS = 5
TOO_FEW = "So few assets do not show their factors well, and the risk can be far off. Use gz.DCC() for them."


@dataclass(frozen=True)
class Factors(Dependence):
    """y_t = B f_t + e_t, with a GARCH model for each factor in f and for each asset's residual in e.

    The first factor is the market, whose model is `gjr-skewt`. The cost grows in step with the number of assets, which
    may be more than the number of days. Each joint draw has its own loadings B.

    It is fitted in five steps, none of which acts back on an earlier one:

    - The loadings come from a factor analysis by the EM algorithm, in which a gap drops out. A day counts half as much
      as one 500 days later, and is divided by its own size, so that a few wild days do not decide. There is at most one
      factor for every five days. The rows of B share a normal prior, which is how a short history borrows from the
      others.
    - From ten assets on, a factor with equal exposures is added. An optimiser would otherwise take a book that is long
      in low betas and short in high ones to be far safer than it is. The factors are made uncorrelated, and turned so
      that the first explains the most.
    - Each day's factors follow by generalised least squares, from the day by which half of the assets have begun. They
      and the residuals are fitted as by `gz.fit_many`.
    - Each joint draw takes one draw of every fit, and loadings from a normal approximation to their posterior.
    - nu, and one scale for all the residuals' variances, are fitted to random long and short books of 30 assets, as
      books are what is forecast. Their log-likelihoods are averaged, so the posterior of nu errs on the wide side.

    Only the search for near twins compares every pair of assets, which is under a hundredth of the cost for hundreds of
    them.

    Args:
        count: The most factors to take from the returns. There is at most one for every two assets. From ten assets
            on there is one more, to which all are equally exposed.

    Examples:
        >>> str(gz.Factors(count=5))
        'Up to 5 factors'
    """

    count: int = 20
    fitted_parts = "residuals"

    def __post_init__(self) -> None:
        object.__setattr__(self, "count", whole_number("count", self.count, 1))

    def __str__(self) -> str:
        return f"Up to {counted(self.count, 'factor')}"

    def fit(self, observed: Observations, models: Mapping[Hashable, Model], fitting: Fitting) -> Joint:
        if measured := [model for model in models.values() if model.measures]:
            raise InputError(
                f"{measured[0]} follows a measure of an asset's whole variance, and gz.Factors fits only its residual. "
                "Choose another model, or gz.DCC()."
            )
        (observed, on_start), count, seed = _from_half_on(observed), fitting.joint_draws, fitting.sampling.seed
        returns, analysis = observed.table, estimate_loadings(observed.table, self.count)
        factors, residuals = split(returns, analysis)
        series = {
            name: _with_returns(asset, pd.Series(own, returns.index, name=name).dropna())
            for (name, asset), own in zip(observed.assets.items(), residuals.T, strict=True)
        }
        fits, factor_fits = (
            fitting.fits(series, models, observed.calendar),
            _factor_fits(factors, returns.index, fitting),
        )
        rng, *generators = map(np.random.default_rng, Keys(seed, "portfolio")(1 + len(fits) + len(factor_fits)))
        rows = representative_draws([*fits.items(), *factor_fits.items()], count, generators)
        warnings, notes = table_remarks(returns, observed.assets)
        warnings += missed_twins(returns, residuals) + [TOO_FEW] * (len(fits) < FEWEST_ASSETS)
        warnings += [f"The {name}: {text}" for name, fit in factor_fits.items() for text in _on_draws(fit)]
        notes += [*on_start, f"The model has {counted(len(factor_fits), 'factor')}."]
        estimates = analysis._asdict() | {"residual_shares": residual_shares(analysis, returns)}
        second = SecondStage(seed, rows, np.ones((count, 1)), {}, warnings, notes, estimates, [*factor_fits.values()])
        scale, nu = fit_tails(FactorJoint(returns, fits, second).first_draws(CHAINS), count * KEPT, rng)
        estimates["residual_shares"] /= scale
        joint = FactorJoint(returns, fits, replace(second, draws={"nu": nu.reshape(CHAINS, -1)}))
        for name, fit in fits.items():  # What is doubtful in the data shows in the returns, and not in the residuals.
            fit.chains.warnings[:] = doubts(observed.assets[name].y) + _on_draws(fit)
        joint.next_laws({})  # every forecast needs them
        return joint

    def joint(self, returns: pd.DataFrame, fits: Mapping[Hashable, Fit], second: SecondStage) -> Joint:
        return FactorJoint(returns, fits, second)

    def asset(self, fit: Fit, returns: pd.Series) -> Asset:
        return _with_returns(fit.observed.asset, returns.dropna())

    def own_fits(
        self, observed: Observations, fits: Mapping[Hashable, Fit], fitting: Fitting
    ) -> Mapping[Hashable, Fit]:
        return fitting.fits(observed.assets, models_of(fits), observed.calendar)


def _with_returns(asset: Asset, y: pd.Series) -> Asset:
    """The asset with other returns in its unit."""
    y = in_unit(y, asset.unit.known, asset.unit.known)
    return replace(asset, y=y, unit=unit_of(y))


def _on_draws(fit: Fit) -> list[str]:
    """A fit's warnings, less those on its series alone."""
    on_data = doubts(fit.y)
    return [text for text in fit.warnings if text not in on_data]


def _factor_fits(factors: np.ndarray, index: pd.Index, fitting: Fitting) -> dict[Hashable, Fit]:
    names: list[Hashable] = ["market", *(f"factor {number}" for number in range(2, factors.shape[1] + 1))]
    series = {name: Asset.of(pd.Series(own, index, name=name)) for name, own in zip(names, factors.T, strict=True)}
    models = {name: checked_model(MARKET_MODEL if name == "market" else FACTOR_MODEL) for name in names}
    return fitting._replace(sampling=fitting.sampling._replace(sampler="auto")).fits(series, models, None)


def _from_half_on(observed: Observations) -> tuple[Observations, list[str]]:
    """The table from the day by which half of its assets have begun, as fewer would not show the factors."""
    table = observed.table
    if not (first := int((2 * table.notna().cummax().sum(axis=1) >= table.shape[1]).argmax())):
        return observed, []
    if ended := list(table.columns[table.iloc[first:].count() == 0]):
        raise InputError(f"{ended[0]!r} ends before half of the assets have begun. Drop it.")
    check_overlap(table.iloc[first:])
    assets = {}
    for (name, asset), dropped in zip(observed.assets.items(), table.iloc[:first].count(), strict=True):
        rest = asset.days(slice(dropped, None))
        assets[name] = _with_returns(replace(rest, later_columns=asset.later_columns), rest.y)
    note = f"The sample begins on {day_text(table.index, first)}, by when half of the assets had begun."
    return replace(observed, returns=table.iloc[first:], assets=assets), [note]
