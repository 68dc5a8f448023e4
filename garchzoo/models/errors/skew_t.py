"""Hansen's skewed t."""

import functools
import math
from collections.abc import Mapping

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist

from garchzoo.models.errors.base import ErrorFactors, Errors, LowerTail
from garchzoo.models.errors.student import StudentT
from garchzoo.models.parts import Parameter, PriorKey
from garchzoo.runtime.arrays import Array, Params, Scalar

_T = StudentT()
_MEAN, _SD = "the mean of x", "the sd of x"


class SkewT(Errors):
    """z = (x - a) / b, where x is a unit-variance t stretched by 1 - skew below zero and by 1 + skew above.

    From Hansen (1994). a and b are the mean and standard deviation of x. A negative skew lengthens the left tail.

    Examples:
        >>> gz.Model(gz.GARCH(), gz.SkewT()).parameters
        ('mu', 'omega', 'alpha', 'beta', 'nu', 'skew')
    """

    def parameters(self) -> tuple[Parameter, ...]:
        return (*_T.parameters(), Parameter("skew", dist.Uniform(-1.0, 1.0), 0.0, low=-1.0, high=1.0))

    def check_priors(self, priors: Mapping[PriorKey, dist.Distribution]) -> None:
        _T.check_priors(priors)

    def tail_index(self, params: Params) -> Scalar:
        return params["nu"]

    def _mean_and_sd(self, params: Params) -> tuple[Scalar, Scalar]:
        if _MEAN in params:
            return params[_MEAN], params[_SD]
        nu, skew = params["nu"], params["skew"]
        a = 4 * skew * jnp.exp(_T.log_density(params, 0.0)) * (nu - 2) / (nu - 1)
        return a, jnp.sqrt(1 + 3 * skew**2 - a**2)

    def _with_constants(self, params: Params) -> Params:
        return {**params, **dict(zip((_MEAN, _SD), self._mean_and_sd(params), strict=True))}

    def _kink(self, params: Params) -> Scalar:
        a, b = self._mean_and_sd(params)
        return -a / b

    def _unstretched(self, params: Params, x: Scalar) -> Scalar:
        return x * jnp.where(x < 0, 1 / (1 - params["skew"]), 1 / (1 + params["skew"]))

    def log_density(self, params: Params, z: Scalar) -> Scalar:
        a, b = self._mean_and_sd(params)
        return jnp.log(b) + _T.log_density(params, self._unstretched(params, a + b * z))

    def sample(self, params: Params, key: Array, shape: tuple[int, ...]) -> Scalar:
        side_key, size_key = jax.random.split(key)
        (a, b), skew = self._mean_and_sd(params), params["skew"]
        stretch = jnp.where(jax.random.uniform(side_key, shape) < (1 - skew) / 2, skew - 1, skew + 1)
        return (stretch * jnp.abs(_T.sample(params, size_key, shape)) - a) / b

    def factors(self, params: Params) -> ErrorFactors:
        (a, b), (constant, powers, of) = self._mean_and_sd(params), _T.factors(params)
        return ErrorFactors(
            constant + jnp.log(b),
            powers,
            lambda u, h, _: of(self._unstretched(params, a * jnp.sqrt(h) + b * u), h, None),
        )

    def half_moments(self, params: Params, power: Scalar) -> tuple[Scalar, Scalar]:
        """For a whole power: the t's own moments on each side of x = 0, and a short integral from there to a."""
        if not isinstance(power, int):
            return super().half_moments(params, power)
        return self._whole_half_moments({name: params[name] for name in ("nu", "skew")}, power)

    @functools.partial(jax.jit, static_argnums=(0, 2))  # A density asks for these many times, and one trace serves all.
    def _whole_half_moments(self, params: Params, power: int) -> tuple[Scalar, Scalar]:
        (a, b), skew = self._mean_and_sd(params), params["skew"]
        halves = [0.5, *(_T.half_moments(params, k)[0] for k in range(1, power + 1))]
        roots, weights = np.polynomial.legendre.leggauss(12)
        nodes = (roots + 1) / 2
        x = jnp.expand_dims(a, -1) * nodes
        rows = {name: jnp.expand_dims(params[name], -1) for name in ("nu", "skew")}
        density = jnp.exp(_T.log_density(rows, self._unstretched(rows, x)))
        between = a ** (power + 1) * (density * (1 - nodes) ** power * weights / 2).sum(-1)

        def side(sign: int) -> Scalar:
            terms = (
                math.comb(power, k) * (-sign * a) ** (power - k) * (1 + sign * skew) ** (k + 1) * half
                for k, half in enumerate(halves)
            )
            return jnp.where(power < params["nu"], (sum(terms) + (-sign) ** (power + 1) * between) / b**power, jnp.inf)

        return side(-1), side(1)

    def cdf(self, params: Params, z: np.ndarray) -> np.ndarray:
        x, _, _, stretch = self._split(params, z)
        beyond = stretch * _T.cdf(params, -np.abs(x) / stretch)
        return np.where(x < 0, beyond, 1 - beyond)

    def tail_mean(self, params: Params, z: np.ndarray) -> np.ndarray:
        x, a, b, stretch = self._split(params, z)
        t = -np.abs(x) / stretch
        return stretch * (stretch * _T.tail_mean(params, t) + np.where(x < 0, -a, a) * _T.cdf(params, t)) / b

    def _lower_tail(self, params: Params, z: Scalar) -> LowerTail:
        a, b = self._mean_and_sd(params)
        x = a + b * z
        stretch = jnp.where(x < 0, 1 - params["skew"], 1 + params["skew"])
        outer = _T._lower_tail(params, -jnp.abs(x) / stretch)
        beyond = stretch * outer.probability
        mean = (stretch**2 * outer.mean + jnp.where(x < 0, -a, a) * beyond) / b
        return LowerTail(jnp.where(x < 0, beyond, 1 - beyond), mean, b * outer.density)

    def _split(self, params: Params, z: np.ndarray) -> tuple[np.ndarray, ...]:
        """x, a, b and the stretch on that side, in NumPy. a is 2 skew E|t|."""
        skew = np.asarray(params["skew"])
        a = -4 * skew * _T.tail_mean(params, np.zeros(()))
        b = np.sqrt(1 + 3 * skew**2 - a**2)
        x = a + b * z
        return x, a, b, np.where(x < 0, 1 - skew, 1 + skew)
