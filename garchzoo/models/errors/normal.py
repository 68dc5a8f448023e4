"""Normal errors."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import erfc, gammaln
from scipy import special

from garchzoo.models.errors.base import ErrorFactors, Errors, LowerTail
from garchzoo.runtime.arrays import Array, Params, Scalar

LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)


class Normal(Errors):
    """z ~ N(0, 1).

    Examples:
        >>> round(float(gz.Normal().cdf({}, np.array(-1.96))), 3)
        0.025
    """

    def log_density(self, params: Params, z: Scalar) -> Scalar:
        return -LOG_ROOT_TWO_PI - 0.5 * z**2

    def sample(self, params: Params, key: Array, shape: tuple[int, ...]) -> Scalar:
        return jax.random.normal(key, shape)

    def factors(self, params: Params) -> ErrorFactors:
        return ErrorFactors(-LOG_ROOT_TWO_PI, (-0.5,), lambda u, h, _: (-0.5 * u**2 / h, (h,)))

    def half_moments(self, params: Params, power: Scalar) -> tuple[Scalar, Scalar]:
        if isinstance(power, int) and power == 2:
            return 0.5, 0.5
        half = 2 ** (power / 2 - 1) * jnp.exp(gammaln((power + 1) / 2)) / math.sqrt(math.pi)
        return half, half

    def cdf(self, params: Params, z: np.ndarray) -> np.ndarray:
        return special.ndtr(z)

    def tail_mean(self, params: Params, z: np.ndarray) -> np.ndarray:
        return -np.exp(self.log_density(params, z))

    def _lower_tail(self, params: Params, z: Scalar) -> LowerTail:
        density = jnp.exp(self.log_density(params, z))
        return LowerTail(erfc(-z / np.sqrt(2)) / 2, -density, density)
