"""Student-t errors, with unit variance or with unit scale."""

from collections.abc import Mapping

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax.scipy.special import gammaln
from scipy import special

from garchzoo.exceptions import InputError
from garchzoo.models.errors import t_functions
from garchzoo.models.errors.base import ErrorFactors, Errors, LowerTail
from garchzoo.models.parts import Parameter, PriorKey
from garchzoo.models.priors.supports import is_flat_to_infinity
from garchzoo.runtime.arrays import Array, Params, Scalar
from garchzoo.runtime.powers import fast_log


class StudentT(Errors):
    """f(z) = c (1 + z^2 / w)^(-(nu + 1)/2) with w = nu - 2, so that z has variance 1.

    Examples:
        >>> gz.Model(gz.GARCH(), gz.StudentT()).parameters
        ('mu', 'omega', 'alpha', 'beta', 'nu')
    """

    def parameters(self) -> tuple[Parameter, ...]:
        return (Parameter("nu", dist.Gamma(2.0, 0.1), 8.0, low=2.0),)

    def check_priors(self, priors: Mapping[PriorKey, dist.Distribution]) -> None:
        if is_flat_to_infinity(priors.get("nu")):
            raise InputError(
                "A flat prior on nu with no upper bound gives no posterior, as the likelihood levels off for "
                "large nu (Bauwens and Lubrano 1998, Theorem 1). Use one of their four priors in gz.priors: "
                "half_cauchy(), inverse_square(lower), flat(lower, upper) or exponential(rate)."
            )

    def _width(self, params: Params) -> Scalar:
        return params["nu"] - 2

    def _log_constant(self, params: Params) -> Scalar:
        """log c = log(Gamma(x + 1/2) / Gamma(x)) - log(pi w) / 2, at x = nu / 2."""
        factor, log_rest = t_functions.gamma_ratio(params["nu"])
        return log_rest + jnp.log(factor / jnp.sqrt(jnp.pi * self._width(params)))

    def log_density(self, params: Params, z: Scalar) -> Scalar:
        return self._log_constant(params) - (params["nu"] + 1) / 2 * jnp.log1p(z**2 / self._width(params))

    def sample(self, params: Params, key: Array, shape: tuple[int, ...]) -> Scalar:
        # Bailey's (1994) polar method, which needs no rejection loop.
        radial, angular = 1 - jax.random.uniform(key, (2, *shape))
        # Draws that share their random numbers would otherwise each work these out again.
        log, cosine = jax.lax.optimization_barrier((fast_log(radial), t_functions.cosine_of_turn(angular)))
        return jnp.sqrt(self._width(params) * jnp.expm1(-2 / params["nu"] * log)) * cosine

    def factors(self, params: Params) -> ErrorFactors:
        # Rounding in the two logs grows with nu, and beyond the cap the law is normal to more digits than that.
        cap = jnp.finfo(jnp.result_type(params["nu"])).eps ** -0.5
        params = {**params, "nu": jnp.minimum(params["nu"], cap)}
        nu, inverse_width = params["nu"], 1 / self._width(params)
        return ErrorFactors(
            self._log_constant(params),
            (nu / 2, -(nu + 1) / 2),
            lambda u, h, _: (0.0, (h, h + u**2 * inverse_width)),
        )

    def volatility_score(self, params: Params, u: Scalar, h: Scalar) -> Scalar:
        return (params["nu"] + 1) * u**2 / (self._width(params) * h + u**2) - 1

    def tail_index(self, params: Params) -> Scalar:
        return params["nu"]

    def half_moments(self, params: Params, power: Scalar) -> tuple[Scalar, Scalar]:
        nu = params["nu"]
        if isinstance(power, int) and power == 2:
            half = self.variance(params) / 2
            return half, half
        spare = jnp.where(power < nu, nu - power, 1.0)
        log_ratio = gammaln((power + 1) / 2) + gammaln(spare / 2) - gammaln(nu / 2)
        half = self._width(params) ** (power / 2) * jnp.exp(log_ratio) / (2 * np.sqrt(np.pi))
        half = jnp.where(power < nu, half, jnp.inf)
        return half, half

    def cdf(self, params: Params, z: np.ndarray) -> np.ndarray:
        return special.stdtr(params["nu"], z * np.sqrt(params["nu"] / self._width(params)))

    def tail_mean(self, params: Params, z: np.ndarray) -> np.ndarray:
        nu, width = params["nu"], self._width(params)
        density = (1 + z**2 / width) ** (-(nu + 1) / 2) / (np.sqrt(width) * special.beta(0.5, nu / 2))
        return np.where(nu > 1, -(width + z**2) * density / (nu - 1), -np.inf)

    def _lower_tail(self, params: Params, z: Scalar) -> LowerTail:
        stretch = jnp.sqrt(params["nu"] / self._width(params))
        return t_functions.lower_tail(params["nu"], z * stretch).moved(0.0, 1 / stretch)


class UnitScaleT(StudentT):
    """The t law with scale 1 (w = nu), as in Bauwens and Lubrano. The variance is h nu / (nu - 2), not h.

    Examples:
        >>> float(gz.UnitScaleT().variance({"nu": 4.0}))
        2.0
    """

    def parameters(self) -> tuple[Parameter, ...]:
        return (Parameter("nu", dist.Gamma(2.0, 0.1), 8.0, low=0.0),)

    def _width(self, params: Params) -> Scalar:
        return params["nu"]

    def variance(self, params: Params) -> Scalar:
        nu = params["nu"]
        return jnp.where(nu > 2, nu / jnp.where(nu > 2, nu - 2, 1.0), jnp.inf)
