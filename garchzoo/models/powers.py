"""Powers with a fractional exponent, which some recursions take on every day."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from garchzoo.models.parts import Array

_FRACTION_BITS = 52
_EXPONENT_BIAS = 1023
_ROOT_HALF_BITS = np.float64(math.sqrt(0.5)).view(np.int64)


def safe_power(base: Array, exponent: Array) -> Array:
    """base ** exponent for base >= 0 and exponent > 0, with a finite gradient at zero."""
    zero = base == 0
    return jnp.where(zero, 0.0, jnp.exp(exponent * fast_log(jnp.where(zero, 1.0, base))))


@jax.custom_jvp
def fast_log(x: Array) -> Array:
    """log x for positive x, in arithmetic that runs on the vector lanes, which XLA's float64 log does not.

    With x = 2^k m and m near 1, log x = k log 2 + 2 atanh(r), where r = (m - 1) / (m + 1).
    """
    if jnp.result_type(x) != jnp.float64:
        return jnp.log(x)
    k = (lax.bitcast_convert_type(x, jnp.int64) - _ROOT_HALF_BITS) >> _FRACTION_BITS
    # A product, which has a derivative of its own: second derivatives through a scan bypass the rule below.
    m = x * lax.bitcast_convert_type((_EXPONENT_BIAS - k) << _FRACTION_BITS, jnp.float64)
    r = (m - 1) / (m + 1)
    series: Array = 2 / 19
    for odd in range(17, 0, -2):
        series = series * r**2 + 2 / odd
    return jnp.where((x > 0) & (x < 2.0**1022), k.astype(jnp.int32) * math.log(2) + r * series, x * jnp.inf)


fast_log.defjvps(lambda tangent, _, x: tangent / x)
