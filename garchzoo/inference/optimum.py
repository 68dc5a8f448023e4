"""The mode of a density, with standard errors from the Hessian.

The search is Newton's method in a trust region, with exact derivatives. It moves in the posterior's unit-free
coordinates, so it respects every bound and does not depend on the data's scale.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd

from garchzoo.inference.proposals.starts import dispersed_positions
from garchzoo.inference.target import Target, by_name, has_hard_constraints, has_several_modes
from garchzoo.runtime import entry_point, scalar_program
from garchzoo.runtime.arrays import Array
from garchzoo.runtime.run import Run

STARTS = 4
STARTS_ACROSS_MODES = 12
MAX_STEPS = 100
POLISHING_STEPS = 3
# How far a parameter may lie from its best value, in standard errors. A kink such as EGARCH's |z| needs the slack.
TOLERANCE = 0.1


@dataclass(frozen=True, eq=False, repr=False)
class Optimum:
    """A maximum, in the returns' units.

    Attributes:
        params: The estimate of each parameter.
        log_likelihood: The log-likelihood at the estimate.
        covariance: The inverse of the negative Hessian, in the order of `params`. It is NaN if the Hessian is
            not negative definite.
        warnings: Reasons to distrust the estimate or its standard errors; empty when there are none.
    """

    params: dict[str, float]
    covariance: np.ndarray
    log_likelihood: float
    warnings: list[str]

    @property
    def se(self) -> dict[str, float]:
        """The standard errors."""
        return dict(zip(self.params, np.sqrt(np.diag(self.covariance)).tolist(), strict=True))

    def summary(self) -> pd.DataFrame:
        """One row for each parameter, with the columns "estimate" and "se"."""
        return pd.DataFrame({"estimate": self.params, "se": self.se})

    def _fit_text(self) -> str:
        return f"log-likelihood {self.log_likelihood:.3f}"

    def __repr__(self) -> str:
        table = self.summary().to_string(float_format="{:.6g}".format)
        warnings = [f"Warning: {warning}" for warning in self.warnings]
        return "\n".join([table, self._fit_text(), *warnings])


class _Point(NamedTuple):
    """The log joint density, with its derivatives in the position, and its Hessian in the parameters."""

    position: Array
    height: Array
    gradient: Array
    hessian: Array
    params: Array
    params_hessian: Array
    log_prior: Array


@entry_point
def posterior_mode(target: Target) -> Optimum:
    """Return the mode of `target.log_joint`, which is the density of the parameters and not of the position."""
    starts = dispersed_positions(target, Run(STARTS_ACROSS_MODES if has_several_modes(target) else STARTS, 1, seed=0))
    target = jax.device_put(target)

    @functools.lru_cache(maxsize=2)
    def at(*position: float) -> _Point:
        point = jax.device_get(_expand(target, np.array(position)))
        if np.isfinite(point.height) and np.isfinite(point.hessian).all():
            return point
        return point._replace(height=-np.inf, gradient=np.zeros(len(position)), hessian=-np.eye(len(position)))

    best = _polish(at, max((_climb(at, start) for start in starts), key=lambda point: point.height))
    covariance = _inverse(-best.params_hessian)
    return Optimum(
        dict(zip(target.names, best.params.tolist(), strict=True)),
        covariance,
        float(best.height - best.log_prior),
        _warnings(target, best, covariance),
    )


@scalar_program
def _expand(target: Target, position: Array) -> _Point:
    def place(position: Array) -> Array:
        params = target.constrain(position)
        return jnp.stack([params[name] for name in target.names])

    params = place(position)
    height, gradient, hessian = _derivatives(lambda values: target.log_joint(by_name(target, values)), params)

    def parabola(position: Array) -> Array:
        step = place(position) - params
        return step @ (gradient + 0.5 * hessian @ step)

    _, slopes, curvature = _derivatives(parabola, position)
    return _Point(position, height, slopes, curvature, params, hessian, target.log_prior(by_name(target, params)))


def _derivatives(function: Callable[[Array], Array], x: Array) -> tuple[Array, Array, Array]:
    """The value, gradient and Hessian, from one pass."""

    def gradient(x: Array) -> tuple[Array, tuple[Array, Array]]:
        value, slopes = jax.value_and_grad(function)(x)
        return slopes, (value, slopes)

    hessian, (value, slopes) = jax.jacfwd(gradient, has_aux=True)(x)
    return value, slopes, hessian


def _climb(at: Callable[..., _Point], start: np.ndarray) -> _Point:
    from scipy import optimize

    found = optimize.minimize(
        lambda x: -at(*x).height,
        start,
        jac=lambda x: -at(*x).gradient,
        hess=lambda x: -at(*x).hessian,
        method="trust-exact",
        options={"gtol": 1e-7, "maxiter": MAX_STEPS, "max_trust_radius": 4.0},
    )
    return at(*found.x)


def _polish(at: Callable[..., _Point], point: _Point) -> _Point:
    """Take plain Newton steps while the gradient shrinks. Near the top, a rise in density is lost in rounding."""
    for _ in range(POLISHING_STEPS):
        step = _inverse(-point.hessian) @ point.gradient
        if not np.abs(step).max() < 0.01:
            break
        moved = at(*point.position + step)
        if moved.height < point.height - 1e-8 or np.abs(moved.gradient).max() >= np.abs(point.gradient).max():
            break
        point = moved
    return point


def _inverse(matrix: Array) -> np.ndarray:
    """The inverse of a positive definite matrix whose rows may differ greatly in scale; NaN for any other."""
    if np.isfinite(matrix).all() and (np.diag(matrix) > 0).all():
        units = np.outer(*[np.diag(matrix) ** -0.5] * 2)
        values, vectors = np.linalg.eigh(matrix * units)
        if values[0] > 1e-12:
            return (vectors / values) @ vectors.T * units
    return np.full_like(matrix, np.nan)


def _warnings(target: Target, point: _Point, covariance: np.ndarray) -> list[str]:
    slope, curvature = np.abs(point.gradient), np.abs(np.diag(point.hessian))
    warnings = []
    if not np.isfinite(point.height) or (slope > TOLERANCE * np.sqrt(curvature) + 1e-6).any():
        cause = "the constraint or stationarity" if has_hard_constraints(target) else "a kink in the likelihood"
        warnings.append(f"The search did not converge: it stopped on a slope, perhaps at {cause}. Use gz.fit.")
    # A bound is infinitely far away in the position, so the Newton step towards it never shrinks.
    elif at_bound := [name for name, far in zip(target.names, slope >= 0.1 * curvature, strict=True) if far]:
        warnings.append(
            f"The maximum lies at the edge of what the model allows for {', '.join(at_bound)}, so the standard "
            "errors do not describe the uncertainty. Use gz.fit, or a model that suits the series better."
        )
    if np.isnan(covariance).any():
        warnings.append(
            "The Hessian is not negative definite, so there are no standard errors. "
            "The series may not identify every parameter: use gz.fit, or a smaller model."
        )
    return warnings
