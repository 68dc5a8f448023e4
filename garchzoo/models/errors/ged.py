"""The generalised error distribution."""

import math
from collections.abc import Mapping

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax.scipy.special import gammaln
from scipy import special

from garchzoo.exceptions import InputError
from garchzoo.models.errors.base import ErrorFactors, Errors
from garchzoo.models.parts import Parameter, PriorKey
from garchzoo.models.priors.supports import is_flat_to_infinity
from garchzoo.runtime.arrays import Array, Params, Scalar
from garchzoo.runtime.powers import safe_power


class GED(Errors):
    """f(z) = nu exp(-|z / w|^nu) / (2 w Gamma(1/nu)), with w^2 = Gamma(1/nu) / Gamma(3/nu)  (Nelson 1991).

    nu = 2 is the normal law and nu = 1 Laplace's. |z / w|^nu follows Gamma(1/nu, 1).

    Examples:
        >>> gz.Model(gz.GARCH(), gz.GED()).parameters
        ('mu', 'omega', 'alpha', 'beta', 'nu')
    """

    costly = True

    def parameters(self) -> tuple[Parameter, ...]:
        return (Parameter("nu", dist.LogNormal(math.log(1.5), 0.5), 1.5, low=0.0),)

    def check_priors(self, priors: Mapping[PriorKey, dist.Distribution]) -> None:
        if is_flat_to_infinity(priors.get("nu")):
            raise InputError(
                "A flat prior on nu with no upper bound gives no posterior, as the law tends to a uniform one. "
                "Give it an upper bound: gz.priors.flat(lower, upper)."
            )

    def _log_width(self, params: Params) -> Scalar:
        return (gammaln(1 / params["nu"]) - gammaln(3 / params["nu"])) / 2

    def _log_constant(self, params: Params) -> Scalar:
        return -math.log(2) - self._log_width(params) - gammaln(1 + 1 / params["nu"])

    def log_density(self, params: Params, z: Scalar) -> Scalar:
        return self._log_constant(params) - safe_power(jnp.abs(z) * jnp.exp(-self._log_width(params)), params["nu"])

    def sample(self, params: Params, key: Array, shape: tuple[int, ...]) -> Scalar:
        # The law is a mixture of uniform laws with random widths. Drawn so, it does not underflow at any nu.
        gamma_key, uniform_key = jax.random.split(key)
        log_gamma = jax.random.loggamma(gamma_key, 1 + 1 / params["nu"], shape)
        half_width = jnp.exp(self._log_width(params) + log_gamma / params["nu"])
        return half_width * jax.random.uniform(uniform_key, shape, minval=-1.0, maxval=1.0)

    def factors(self, params: Params) -> ErrorFactors:
        precision, half = jnp.exp(-2 * self._log_width(params)), params["nu"] / 2
        return ErrorFactors(
            self._log_constant(params), (-0.5,), lambda u, h, _: (-safe_power(precision * u**2 / h, half), (h,))
        )

    def half_moments(self, params: Params, power: Scalar) -> tuple[Scalar, Scalar]:
        if isinstance(power, int) and power == 2:
            return 0.5, 0.5
        nu = params["nu"]
        half = jnp.exp(power * self._log_width(params) + gammaln((power + 1) / nu) - gammaln(1 / nu)) / 2
        return half, half

    def cdf(self, params: Params, z: np.ndarray) -> np.ndarray:
        beyond = _beyond(params["nu"], z, 0)
        return np.where(z > 0, 1 - beyond, beyond)

    def tail_mean(self, params: Params, z: np.ndarray) -> np.ndarray:
        return -_beyond(params["nu"], z, 1)


def _beyond(nu: Scalar, z: np.ndarray, power: int) -> np.ndarray:
    """E[Z^power; Z > |z|]."""
    log_width = (special.gammaln(1 / nu) - special.gammaln(3 / nu)) / 2
    half = np.exp(power * log_width + special.gammaln((power + 1) / nu) - special.gammaln(1 / nu)) / 2
    return half * special.gammaincc((power + 1) / nu, (np.abs(z) * np.exp(-log_width)) ** nu)
