"""The two-normal mixture of Ausin and Galeano (2005)."""

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist

from garchzoo.models.errors.base import ErrorFactors, Errors
from garchzoo.models.errors.normal import LOG_ROOT_TWO_PI, Normal
from garchzoo.models.parts import Parameter
from garchzoo.runtime.arrays import Array, Params, Scalar

_NORMAL = Normal()


class NormalMixture(Errors):
    """z ~ rho N(0, s^2) + (1 - rho) N(0, s^2 / lam), with 1 / s^2 = rho + (1 - rho) / lam.

    Tied returns make the likelihood unbounded as lam goes to 0, so its default prior has a floor.

    Examples:
        >>> gz.Model(gz.GARCH(), gz.NormalMixture()).parameters
        ('mu', 'omega', 'alpha', 'beta', 'rho', 'lam')
    """

    costly = True

    def parameters(self) -> tuple[Parameter, ...]:
        return (
            Parameter("rho", dist.Uniform(0.5, 1.0), 0.85, low=0.5, high=1.0),
            Parameter("lam", dist.Uniform(1e-4, 1.0), 0.25, low=0.0, high=1.0),
        )

    def _components(self, params: Params) -> list[tuple[Scalar, Scalar]]:
        """The weight and standard deviation of the narrow component, then of the wide one."""
        rho, lam = params["rho"], params["lam"]
        narrow = (rho + (1 - rho) / lam) ** -0.5
        return [(rho, narrow), (1 - rho, narrow * lam**-0.5)]

    def _log_joint(self, params: Params, z: Scalar) -> list[Scalar]:
        return [jnp.log(p / sd) + _NORMAL.log_density({}, z / sd) for p, sd in self._components(params)]

    def log_density(self, params: Params, z: Scalar) -> Scalar:
        return jnp.logaddexp(*self._log_joint(params, z))

    def wide_probability(self, params: Params, z: Scalar) -> Scalar:
        """Return the probability under `params` that `z` came from the wide component: one minus the paper's (10)."""
        narrow, wide = self._log_joint(params, z)
        return jax.nn.sigmoid(wide - narrow)

    def sample(self, params: Params, key: Array, shape: tuple[int, ...]) -> Scalar:
        pick_key, normal_key = jax.random.split(key)
        (rho, narrow), (_, wide) = self._components(params)
        sd = jnp.where(jax.random.uniform(pick_key, shape) < rho, narrow, wide)
        return sd * jax.random.normal(normal_key, shape)

    def factors(self, params: Params) -> ErrorFactors:
        rho, lam = params["rho"], params["lam"]
        precision = rho + (1 - rho) / lam
        floor = (1 - rho) * jnp.sqrt(lam)
        log_rho, log_floor = jnp.log(rho), jnp.log(floor)

        def of(u: Scalar, h: Scalar, wide: Array | None) -> tuple[Scalar, tuple[Scalar, ...]]:
            if wide is not None:  # the joint density with the day's component, the paper's (8)
                curvature = 0.5 * precision * jnp.where(wide, lam, 1.0)
                return jnp.where(wide, log_floor, log_rho) - curvature * u**2 / h, (h,)
            # With the wide component's exponential taken out, the rest lies between `floor` and 1.
            # Dividing twice is quicker than sharing one quotient, which would make XLA split its fused loop.
            rest = floor + rho * jnp.exp(-0.5 * precision * (1 - lam) * u**2 / h)
            return -0.5 * precision * lam * u**2 / h, (h, rest)

        return ErrorFactors(0.5 * jnp.log(precision) - LOG_ROOT_TWO_PI, (-0.5, 1.0), of)

    def half_moments(self, params: Params, power: Scalar) -> tuple[Scalar, Scalar]:
        if isinstance(power, int) and power == 2:
            return 0.5, 0.5
        half = _NORMAL.half_moments({}, power)[0] * sum(p * sd**power for p, sd in self._components(params))
        return half, half

    def cdf(self, params: Params, z: np.ndarray) -> np.ndarray:
        return np.asarray(sum(p * _NORMAL.cdf({}, z / sd) for p, sd in self._components(params)))

    def tail_mean(self, params: Params, z: np.ndarray) -> np.ndarray:
        return np.asarray(sum(p * sd * _NORMAL.tail_mean({}, z / sd) for p, sd in self._components(params)))
