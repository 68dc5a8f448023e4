"""Regressors in the mean, in the variance equation and in its scale: their coefficients, and checks on their values."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pandas as pd

from garchzoo.exceptions import InputError
from garchzoo.models.parts import Parameter, Scale
from garchzoo.runtime.arrays import Columns, Params, Regressors, Scalar

#: In standard deviations.
FARTHEST_FROM_ZERO = 50


class Regression(NamedTuple):
    """A sum of coefficients times `columns`. `place` is "mean", "variance" or "scale", and begins their names."""

    place: str
    columns: tuple[str, ...]

    def total(self, params: Params, x: Regressors) -> Scalar:
        """What the regressors `x` add on one day."""
        return sum(params[f"{self.place}_{column}"] * x[column] for column in self.columns)

    def centred(self, intercept: Parameter) -> Parameter:
        """An intercept of either sign, with its default prior moved by what the regressors add on average."""

        def units(params: Params, scale: Scale) -> tuple[Scalar, Scalar]:
            shift, factor = intercept.shift_and_factor(params, scale)
            return shift - self.total(params, scale.regressor_mean), factor

        return dataclasses.replace(intercept, units=units) if self.columns else intercept

    def signed_coefficients(self, prior_sd: float, power: int) -> list[Parameter]:
        """Coefficients of either sign, for a quantity that carries this `power` of the returns' unit."""

        def coefficient(column: str) -> Parameter:
            def units(params: Params, scale: Scale) -> tuple[Scalar, Scalar]:
                return 0.0, scale.sd**power / scale.regressor_sd[column]

            return Parameter(f"{self.place}_{column}", dist.Normal(0.0, prior_sd), 0.0, units=units, role="regression")

        return list(map(coefficient, self.columns))

    def positive_coefficients(self, intercept: Parameter) -> list[Parameter]:
        """Coefficients that add to a positive intercept, and have its units."""

        def coefficient(column: str) -> Parameter:
            def units(params: Params, scale: Scale) -> tuple[Scalar, Scalar]:
                size = jnp.hypot(scale.regressor_mean[column], scale.regressor_sd[column])
                return 0.0, intercept.shift_and_factor(params, scale)[1] / size

            return Parameter(f"{self.place}_{column}", dist.Exponential(1.0), 0.02, 0.0, units=units, role="regression")

        return list(map(coefficient, self.columns))

    def refuse_negative(self, x: Columns) -> None:
        """Refuse values that could make a variance negative."""
        for column in self.columns:
            if (x[column] < 0).any():
                raise InputError(
                    f"The variance regressor {column!r} has negative values, which could make the variance negative. "
                    "Square or shift it, or use an equation for log h such as gz.EGARCH()."
                )

    def refuse_far_from_zero(self, x: Columns) -> None:
        """Refuse a sample in which the exponential of a column's term would overflow."""
        for column in self.columns:
            if abs(x[column].mean()) > FARTHEST_FROM_ZERO * x[column].std():
                raise InputError(
                    f"The scale regressor {column!r} varies little beside its level of {x[column].mean():.4g}, so its "
                    "factor could overflow. Subtract a constant near that level from it."
                )

    def refuse_collinear(self, x: Columns) -> None:
        """Refuse a sample from which a coefficient cannot be estimated."""
        standardised: list[np.ndarray] = []
        for place, column in enumerate(self.columns):
            values = x[column]
            if np.ptp(values) <= 1e-12 * np.abs(values).max():
                raise InputError(f"The regressor {column!r} is constant, which an intercept covers. Leave it out.")
            standardised.append((values - values.mean()) / values.std())
            if np.linalg.matrix_rank(np.stack(standardised), rtol=1e-8) <= place:
                raise InputError(
                    f"The regressor {column!r} is a linear combination of a constant and "
                    f"{list(self.columns[:place])}, so its coefficient cannot be estimated. Leave it out."
                )


def column_names(argument: str, columns: object) -> tuple[str, ...]:
    """One name or several, as a tuple. The values themselves are refused, as they belong with the returns."""
    names: tuple[object, ...] = (columns,)
    if isinstance(columns, Iterable) and not isinstance(columns, str | pd.DataFrame | Mapping):
        names = tuple(columns)
    if not all(isinstance(name, str) for name in names):
        raise InputError(
            f'{argument} takes the names of columns, such as ["vix"]. Pass the values to fit(regressors=...).'
        )
    return tuple(map(str, names))
