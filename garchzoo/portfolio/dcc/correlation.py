"""The options, parameters and priors of `gz.CCC` and `gz.DCC`."""

import numbers
from dataclasses import KW_ONLY, dataclass
from typing import ClassVar

import numpy as np

from garchzoo.exceptions import InputError, unknown_name
from garchzoo.portfolio.dcc.copula import COPULAS, NormalCopula
from garchzoo.runtime.arrays import Scalar, Values

#: With more assets than this, the likelihood is by default a composite one over pairs.
MOST_IN_FULL = 36
#: The mean and standard deviation of the normal prior of each coordinate. `Correlation.constrain` defines them.
PRIORS = {"a": (-3.7, 1.5), "g": (-4.2, 1.5), "b": (3.0, 1.75), "nu": (2.3, 1.2)}


@dataclass(frozen=True)
class Correlation:
    """What `gz.CCC` and `gz.DCC` share.

    Args:
        errors: The copula, "t" or "normal". Under "t" extreme days come together, the more so the lower `nu` is.
        shrinkage: The share, from 0 to 1, by which every correlation in the target moves towards their mean. By
            default an asset's share is N / (N + T), for N assets and T days, times the part of its variance that the
            others do not explain. So a hedged pair keeps its correlation.
        composite: Whether to use a likelihood over pairs of assets. By default it is used beyond 36 assets.
    """

    errors: str = "t"
    _: KW_ONLY
    shrinkage: float | None = None
    composite: bool | None = None
    name: ClassVar[str]

    def __post_init__(self) -> None:
        if not isinstance(self.errors, str) or self.errors not in COPULAS:
            raise unknown_name("copula", self.errors, COPULAS)
        share = self.shrinkage
        if share is not None and (isinstance(share, bool) or not (isinstance(share, numbers.Real) and 0 <= share <= 1)):
            raise InputError(f"shrinkage is a share from 0 to 1, not {share!r}. Leave it out for the default.")
        if not isinstance(self.composite, bool | None):
            raise InputError(f"composite must be True or False, not {self.composite!r}. Leave it out for the default.")
        if self.composite is not None and not self.parameters:
            raise InputError(f"{self} has no parameters, and so needs no likelihood. Leave composite out.")

    @property
    def copula(self) -> NormalCopula:
        """The copula that `errors` names."""
        return COPULAS[self.errors]

    @property
    def parameters(self) -> tuple[str, ...]:
        """The parameters' names, in the order of their coordinates."""
        return ("nu",) if self.errors == "t" else ()

    def shrinkage_for(self, assets: int, days: int) -> float:
        """Return the share of shrinkage for so many `assets` and `days`, before it is lessened for any asset."""
        return assets / (assets + days) if self.shrinkage is None else float(self.shrinkage)

    def is_composite_for(self, assets: int) -> bool:
        """Return whether the likelihood of so many `assets` is over pairs. For two there is no difference."""
        return assets > 2 and (assets > MOST_IN_FULL if self.composite is None else self.composite)

    def prior_moments(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the means and the standard deviations of the coordinates, which are independent and normal."""
        means, sds = np.reshape([PRIORS[name] for name in self.parameters], (-1, 2)).T
        return means, sds

    def constrain(self, positions: Values, asymmetry_cost: Scalar) -> dict[str, Values]:
        """Return the parameters at `positions`, whose last axis holds the coordinates.

        The coordinate of nu is log(nu - 2). Those of a, g and b are the logits of the shares that they take in turn of
        what is left of a persistence of 1. A unit of g takes up `asymmetry_cost` of it.
        """
        xp = positions.__array_namespace__()
        params, left = {}, xp.ones(positions.shape[:-1])
        for name, coordinate in zip(self.parameters, xp.moveaxis(positions, -1, 0), strict=True):
            if name == "nu":
                params[name] = 2 + xp.exp(xp.clip(coordinate, -12, 12))
            else:
                params[name] = left / (1 + xp.exp(-coordinate)) / (asymmetry_cost if name == "g" else 1)
                left = left / (1 + xp.exp(coordinate))
        return params

    def __str__(self) -> str:
        return f"{self.name} with a {self.errors} copula"
