"""Ready-made priors from the papers, for `gz.Model(priors=...)`. Any other NumPyro distribution can be used too.

Examples:
    >>> model = gz.Model(gz.GARCH(), gz.StudentT(), priors={"nu": gz.priors.exponential(0.01, shift=2)})
"""

import math

import numpyro.distributions as dist

from garchzoo.exceptions import InputError
from garchzoo.runtime import float64

__all__ = ["exponential", "flat", "half_cauchy", "inverse_square"]


@float64
def flat(lower: float = -math.inf, upper: float = math.inf) -> dist.Distribution:
    """Make a prior with a constant density on an interval.

    Args:
        lower: The lower end of the interval.
        upper: The upper end.

    Returns:
        A uniform distribution. If an end is infinite it is improper, and a model that uses it has no evidence.

    Examples:
        >>> float(gz.priors.flat(2, 30).mean)
        16.0
    """
    if not lower < upper:
        raise InputError(f"A flat prior needs lower < upper, not ({lower}, {upper}).")
    if math.isfinite(lower) and math.isfinite(upper):
        return dist.Uniform(float(lower), float(upper))
    return dist.ImproperUniform(dist.constraints.interval(float(lower), float(upper)), (), ())


@float64
def half_cauchy(upper: float = math.inf) -> dist.Distribution:
    """Make a prior proportional to 1 / (1 + nu^2), Bauwens and Lubrano's (8) for the degrees of freedom.

    Args:
        upper: The value at which it is truncated.

    Returns:
        A distribution on (0, upper).

    Examples:
        >>> model = gz.get_model("garch-t").replace(priors={"nu": gz.priors.half_cauchy(upper=100)})
    """
    if upper == math.inf:
        return dist.HalfCauchy(1.0)
    return dist.TruncatedCauchy(0.0, 1.0, low=0.0, high=_positive("upper", upper))


@float64
def inverse_square(lower: float = 0.001) -> dist.Distribution:
    """Make a prior proportional to 1 / nu^2, which is flat in 1 / nu.

    Args:
        lower: The smallest value. It must be positive for the prior to be proper.

    Returns:
        A Pareto distribution on (lower, infinity).

    Examples:
        >>> model = gz.get_model("garch-t").replace(priors={"nu": gz.priors.inverse_square(lower=2)})
    """
    return dist.Pareto(_positive("lower", lower), 1.0)


@float64
def exponential(rate: float, shift: float = 0.0) -> dist.Distribution:
    """Make a shifted exponential prior, which is usual for the degrees of freedom.

    Args:
        rate: The rate, so that the mean is shift + 1 / rate. bayesGARCH calls it lambda.
        shift: The smallest value. bayesGARCH calls it delta.

    Returns:
        A distribution on (shift, infinity).

    Examples:
        >>> model = gz.get_model("garch-t").replace(priors={"nu": gz.priors.exponential(0.01, shift=2)})
    """
    move = dist.transforms.AffineTransform(float(shift), 1.0)
    return dist.TransformedDistribution(dist.Exponential(_positive("rate", rate)), move)


def _positive(name: str, value: float) -> float:
    if not 0 < value < math.inf:
        raise InputError(f"{name} must be a positive number, not {value!r}.")
    return float(value)
