"""`gz.CCC` and `gz.DCC`."""

from dataclasses import dataclass

import jax
import numpy as np

from garchzoo.exceptions import InputError
from garchzoo.portfolio.dcc.correlation import Correlation
from garchzoo.portfolio.dcc.cut import sample_cut
from garchzoo.portfolio.dcc.law import CorrelatedShocks
from garchzoo.portfolio.dcc.likelihood import after_sample, correlation_paths, padded
from garchzoo.portfolio.dependence import CutDraws, Dependence
from garchzoo.runtime.arrays import Params
from garchzoo.runtime.run import Run


class ConditionalCorrelation(Correlation, Dependence):
    """The `Dependence` that `gz.CCC` and `gz.DCC` are."""

    def check_size(self, assets: int, days: int) -> None:
        if days <= assets and self.shrinkage_for(assets, days) == 0:
            raise InputError(
                f"There are {assets:,} assets and only {days:,} common days, so without shrinkage their correlation "
                "matrix is singular. Leave shrinkage out for its default, or use fewer assets or more days."
            )

    def sample(self, scores: np.ndarray, run: Run) -> CutDraws:
        return sample_cut(self, scores, run) if self.parameters else CutDraws({}, [], [])

    def law_after(self, params: Params, scores: np.ndarray, weights: np.ndarray) -> CorrelatedShocks:
        found = after_sample(self.copula, params, padded(scores, weights), self.shrinkage_for(*scores.shape[::-1]))
        return CorrelatedShocks(self.copula, params, *jax.device_get(found))

    def correlations(self, params: Params, scores: np.ndarray, weights: np.ndarray, pairs: np.ndarray) -> np.ndarray:
        shrinkage = self.shrinkage_for(*scores.shape[::-1])
        return np.asarray(correlation_paths(self.copula, params, padded(scores, weights), shrinkage, pairs))[
            : len(scores) + 1
        ]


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

    Args:
        errors: The copula, "t" or "normal". Under "t" extreme days come together, the more so the lower `nu` is.
        asymmetric: Whether to add g (n n' - Nbar), where n = min(x, 0) and Nbar is the mean of n n', so that joint
            falls raise the correlation more than joint rises (Cappiello, Engle and Sheppard 2006).
        shrinkage: The share, from 0 to 1, by which every correlation in the target moves towards their mean. By
            default it is N / (N + T) for N assets and T days, as if there were N more days with equal correlations.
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
