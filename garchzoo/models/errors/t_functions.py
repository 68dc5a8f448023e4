"""The t law's constant, tail and draws, in arithmetic that the compiler vectorises.

A forecast needs the tail under each of thousands of draws, and SciPy's takes ten times as long as this one.
"""

import math

import jax.numpy as jnp

from garchzoo.models.errors.base import LowerTail
from garchzoo.runtime.arrays import Array, Scalar
from garchzoo.runtime.powers import fast_log

_STEPS = 8
# log(Gamma(x + 1/2) / Gamma(x)) - log(x) / 2 in odd powers of 1 / x, from the highest down.
_RATIO_SERIES = (929569 / 15728640, -5461 / 425984, 691 / 180224, -31 / 18432, 17 / 14336, -1 / 640, 1 / 192, -1 / 8)
_SINE_SERIES = tuple((-1) ** k / math.factorial(2 * k + 1) for k in reversed(range(11)))

# For degrees of freedom in this range, a probability is right to 1e-10 of the smaller tail.
NU_RANGE = (0.5, 1000.0)
FRACTION_TERMS = 36
# The fraction for the tail serves where t^2 is above this, or above nu. The one for the centre serves elsewhere.
TAIL_FROM = 8.0


def gamma_ratio(nu: Scalar) -> tuple[Scalar, Scalar]:
    """Gamma(x + 1/2) / Gamma(x) at x = nu / 2, as a factor and the log of a second factor that is near 1.

    Two log gammas would cancel at a large nu, and are slow. So Gamma(x + 1) = x Gamma(x) carries x far enough
    for the ratio's asymptotic series to be exact in double precision.
    """
    x = nu / 2
    far = x + _STEPS
    unit = 1 / far  # which keeps the two products in range
    above, below = (math.prod((x + step + half) * unit for step in range(_STEPS)) for half in (0.0, 0.5))
    return above / below * jnp.sqrt(far), jnp.polyval(jnp.array(_RATIO_SERIES), unit**2) * unit


def cosine_of_turn(share: Array) -> Array:
    """cos(2 pi share) for a share between 0 and 1. XLA does not vectorise its own cosine."""
    angle = 2 * math.pi * (jnp.abs(share - 0.5) - 0.25)
    return angle * jnp.polyval(jnp.array(_SINE_SERIES, angle.dtype), angle**2)


def lower_tail(nu: Scalar, t: Scalar) -> LowerTail:
    """The tail at `t` of the law of unit scale. Its probability is NaN outside `NU_RANGE`.

    P(|T| > |t|) is the incomplete beta function I_x(nu / 2, 1 / 2) at x = nu / (nu + t^2), and that is the continued
    fraction 8.17.22 of NIST's Digital Library of Mathematical Functions.
    """
    square = t**2
    is_tail, inverse = square > jnp.minimum(nu, TAIL_FROM), 1 / (nu + square)
    a, b = jnp.where(is_tail, nu / 2, 0.5), jnp.where(is_tail, 0.5, nu / 2)
    x = jnp.where(is_tail, nu, square) * inverse
    # The fraction is summed from its end as a ratio, which takes no division. The unit keeps the two parts in range.
    unit = 1 / (a + FRACTION_TERMS / 2)
    above, below = (a + FRACTION_TERMS) * unit, jnp.ones_like(a)
    for term in range(FRACTION_TERMS, 0, -1):
        m = term // 2
        numerator = x * unit**2 * ((-m - a) * (a + b + m) if term % 2 else m * (b - m))
        above, below = (a + (term - 1)) * unit * above + numerator * below, above
    factor, log_rest = gamma_ratio(nu)
    density = factor * jnp.exp(log_rest + nu / 2 * fast_log(nu * inverse)) * jnp.sqrt(inverse / math.pi)
    half = density * jnp.abs(t) * unit * below / above / 2
    smaller = jnp.where((nu >= NU_RANGE[0]) & (nu <= NU_RANGE[1]), jnp.where(is_tail, half, 0.5 - half), jnp.nan)
    mean = jnp.where(nu > 1, -(nu + square) * density / (nu - 1), -jnp.inf)
    return LowerTail(jnp.where(t < 0, smaller, 1 - smaller), mean, density)
