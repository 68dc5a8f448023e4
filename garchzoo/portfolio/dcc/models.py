"""`gz.CCC` and `gz.DCC`."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import pandas as pd

from garchzoo.data.observations import Extension, Observations
from garchzoo.exceptions import InputError
from garchzoo.models.model import Model
from garchzoo.portfolio.dcc.correlation import Correlation
from garchzoo.portfolio.dcc.joint import CopulaJoint
from garchzoo.portfolio.dcc.second_stage import check_size, sample_joint
from garchzoo.portfolio.dependence import Dependence, Fitting
from garchzoo.portfolio.joint import Joint, SecondStage
from garchzoo.reading.provenance import in_unit
from garchzoo.results import Fit
from garchzoo.runtime import parallel_map


class ConditionalCorrelation(Correlation, Dependence):
    """The `Dependence` that `gz.CCC` and `gz.DCC` are: a copula that joins the assets' own fits."""

    def fit(self, observed: Observations, models: Mapping[Hashable, Model], fitting: Fitting) -> Joint:
        check_size(self, observed.table, fitting.joint_draws)
        return sample_joint(observed.table, fitting.fits(observed.assets, models, observed.calendar), self, fitting)

    def joint(self, returns: pd.DataFrame, fits: Mapping[Hashable, Fit], second: SecondStage) -> Joint:
        return CopulaJoint(returns, fits, second, self)

    def update(self, fits: Mapping[Hashable, Fit], later: Extension, fitting: Fitting) -> Joint:
        def updated(name: Hashable) -> Fit:
            fit, asset = fits[name], later.whole.assets[name]
            own = in_unit(asset.y.iloc[len(fit.y) :], asset.unit.known, asset.unit.known)
            return fit.update(own, regressors=later.given[name], progress=False) if len(own) else fit

        return sample_joint(later.whole.table, dict(zip(fits, parallel_map(updated, fits), strict=True)), self, fitting)


@dataclass(frozen=True)
class CCC(ConditionalCorrelation):
    """A constant correlation matrix (Bollerslev 1990): that of the shocks, shrunk towards equal correlations.

    Args:
        errors, shrinkage, composite: As for `gz.DCC`.

    Examples:
        >>> gz.CCC().parameters, gz.CCC("normal").parameters
        (('nu',), ())
    """

    name = "Constant correlation"


@dataclass(frozen=True)
class DCC(ConditionalCorrelation):
    """Q_t = (1 - a - b) Qbar + a x_t-1 x_t-1' + b Q_t-1, scaled to a unit diagonal (Engle 2002).

    x holds the day's shocks, and the target Qbar is their covariance, shrunk towards equal correlations.

    The priors are normal on scales that keep Q positive definite. With d the largest eigenvalue of Qbar^-1 Nbar, their
    means and standard deviations are these:

    - logit(a): -3.7 and 1.5, which puts 95% of a between 0.001 and 0.32.
    - logit(d g / (1 - a)): -4.2 and 1.5, so d g is between 0.001 and 0.22.
    - logit(b / (1 - a - d g)): 3 and 1.75, so that ratio is between 0.39 and 0.998.
    - log(nu - 2): 2.3 and 1.2, so nu is between 3 and 107.

    Q starts at Qbar. With a shrinkage of 0 there must be more days than assets.

    Args:
        errors: The copula, "t" or "normal". Under "t" extreme days come together, the more so the lower `nu` is.
        asymmetric: Whether to add g (n n' - Nbar), where n = min(x, 0) and Nbar is the mean of n n', so that joint
            falls raise the correlation more than joint rises (Cappiello, Engle and Sheppard 2006).
        shrinkage: The share, from 0 to 1, by which every correlation in the target moves towards their mean. By
            default an asset's share is N / (N + T), for N assets and T days, times the part of its variance that the
            others do not explain. So a hedged pair keeps its correlation.
        composite: Whether to use a likelihood over pairs of assets. By default it is used beyond 36 assets.

    Examples:
        >>> gz.DCC("normal", asymmetric=True).parameters
        ('a', 'g', 'b')
    """

    asymmetric: bool = False
    name = "DCC"

    def __post_init__(self) -> None:
        super().__post_init__()
        if not isinstance(self.asymmetric, bool):
            raise InputError(f"asymmetric must be True or False, not {self.asymmetric!r}.")

    @property
    def parameters(self) -> tuple[str, ...]:
        return (*(("a", "g", "b") if self.asymmetric else ("a", "b")), *super().parameters)

    def __str__(self) -> str:
        return "Asymmetric " * self.asymmetric + super().__str__()


def dependence_for(correlation: Dependence, assets: int) -> Dependence:
    """One asset has no dependence to speak of, and the simplest will serve."""
    return correlation if assets > 1 else CCC("normal")
