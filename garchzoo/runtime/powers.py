"""Logs and fractional powers that the compiler can vectorise, for the inner loop of a likelihood."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from garchzoo.runtime.arrays import Scalar

_FRACTION_BITS = 52
_EXPONENT_BIAS = 1023
_ROOT_HALF_BITS = np.float64(math.sqrt(0.5)).view(np.int64)


def _log_series(degree: int = 19) -> np.ndarray:
    """log(1 + r) / r for 1 + r between sqrt(1/2) and sqrt(2), from the highest power down.

    It is Taylor's series, with the terms beyond `degree` folded into the others by Chebyshev interpolation.
    """
    taylor = np.polynomial.Polynomial([(-1) ** power / (power + 1) for power in range(50)])
    head = taylor.cutdeg(degree)
    rest = np.polynomial.Chebyshev.interpolate(taylor - head, degree, (math.sqrt(0.5) - 1, math.sqrt(2) - 1))
    return (head + rest.convert(kind=np.polynomial.Polynomial)).coef[::-1]


_SERIES = _log_series()
# The series is split into this many polynomials, which the processor evaluates at once. It must divide the length.
_SPLIT = 4


def safe_power(base: Scalar, exponent: Scalar) -> Scalar:
    """base ** exponent for base >= 0 and exponent > 0, with a finite gradient at zero."""
    zero = base == 0
    return jnp.where(zero, 0.0, jnp.exp(exponent * fast_log(jnp.where(zero, 1.0, base))))


def root_to_divide_by(x: Scalar) -> Scalar:
    """The square root, hidden from XLA, which would turn a division by it into an operation that is not vectorised."""
    return jnp.abs(jnp.sqrt(x))


@jax.custom_jvp
def fast_log(x: Scalar) -> Scalar:
    """log x for positive x, in plain arithmetic that XLA vectorises, as it does not its own float64 log.

    With x = 2^k (1 + r), log x = k log 2 + log(1 + r). There is no division, which would make XLA split its fused loop.
    """
    if jnp.result_type(x) != jnp.float64:
        return jnp.log(x)
    k = (lax.bitcast_convert_type(x, jnp.int64) - _ROOT_HALF_BITS) >> _FRACTION_BITS
    # r is written as a product so that it has a derivative: second derivatives through a scan bypass the rule below.
    r = x * lax.bitcast_convert_type((_EXPONENT_BIAS - k) << _FRACTION_BITS, jnp.float64) - 1
    partial_sums = [jnp.polyval(_SERIES[first::_SPLIT], r**_SPLIT) for first in range(_SPLIT)]
    series = jnp.polyval(jnp.stack(partial_sums), r)
    return jnp.where((x > 0) & (x < 2.0**1022), k.astype(jnp.int32) * math.log(2) + r * series, x * jnp.inf)


fast_log.defjvps(lambda tangent, _, x: tangent / x)
