"""Ready-made priors from the papers. Any other NumPyro distribution serves as well."""

import math

import numpyro.distributions as dist

from garchzoo.exceptions import InputError
from garchzoo.runtime import float64

__all__ = ["exponential", "flat", "half_cauchy", "inverse_square"]


@float64
def flat(lower: float = -math.inf, upper: float = math.inf) -> dist.Distribution:
    """Uniform on (lower, upper). With an infinite end it is improper, and the model has no evidence."""
    if not lower < upper:
        raise InputError(f"A flat prior needs lower < upper, not ({lower}, {upper}).")
    if math.isfinite(lower) and math.isfinite(upper):
        return dist.Uniform(float(lower), float(upper))
    return dist.ImproperUniform(dist.constraints.interval(float(lower), float(upper)), (), ())


@float64
def half_cauchy(upper: float = math.inf) -> dist.Distribution:
    """A density proportional to 1 / (1 + nu^2) on (0, upper): Bauwens and Lubrano's (8)."""
    if upper == math.inf:
        return dist.HalfCauchy(1.0)
    return dist.TruncatedCauchy(0.0, 1.0, low=0.0, high=_positive("upper", upper))


@float64
def inverse_square(lower: float = 0.001) -> dist.Distribution:
    """A density proportional to 1 / nu^2 above `lower`, which is flat in 1 / nu."""
    return dist.Pareto(_positive("lower", lower), 1.0)


@float64
def exponential(rate: float, shift: float = 0.0) -> dist.Distribution:
    """`shift` plus an exponential variable. bayesGARCH calls the rate lambda and the shift delta."""
    move = dist.transforms.AffineTransform(float(shift), 1.0)
    return dist.TransformedDistribution(dist.Exponential(_positive("rate", rate)), move)


def _positive(name: str, value: float) -> float:
    if not 0 < value < math.inf:
        raise InputError(f"{name} must be a positive number, not {value!r}.")
    return float(value)
