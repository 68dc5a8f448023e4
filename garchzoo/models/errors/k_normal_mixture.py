"""The mixture of several normals with free means, which Ausin and Galeano (2005) propose in their conclusion."""

import functools
import itertools
import operator

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist

from garchzoo.models.errors.base import ErrorFactors, Errors
from garchzoo.models.errors.normal import LOG_ROOT_TWO_PI, Normal
from garchzoo.models.parts import MAX_COMPONENTS, Bound, Parameter, checked_order, lag_names
from garchzoo.runtime.arrays import Array, Params, Scalar

LEAST_VARIANCE_RATIO = 0.01
_NORMAL = Normal()


class KNormalMixture(Errors):
    """z ~ sum_k rho_k N(m_k, s_k^2), moved and scaled to have mean 0 and variance 1.

    The components are ordered from the narrowest to the widest, so their labels cannot switch. Each but the last
    has a weight rho_k, a variance ratio lam_k = s_k^2 / s_(k+1)^2 and a shift_k = (m_k - m_(k+1)) / s_(k+1).
    lam has a floor of 0.01, or a component could collapse on tied returns.

    Args:
        components: How many normals, from 2 to 10.

    Examples:
        >>> gz.Model(gz.GARCH(), gz.KNormalMixture(2)).parameters
        ('mu', 'omega', 'alpha', 'beta', 'rho', 'lam', 'shift')
    """

    costly = True

    def __init__(self, components: int = 2) -> None:
        self.components = checked_order("components", components, 2, MAX_COMPONENTS, "Two or three usually suffice.")

    def _names(self, stem: str) -> list[str]:
        return lag_names(stem, self.components - 1)

    def parameters(self) -> tuple[Parameter, ...]:
        names, floor = self._names("rho"), LEAST_VARIANCE_RATIO
        weights = [
            Parameter(name, dist.Uniform(0.0, 1.0), 0.8 / len(names), 0.0, _what_is_left(names[:k]))
            for k, name in enumerate(names)
        ]
        ratios = [Parameter(name, dist.Uniform(floor, 1.0), 0.3, floor, 1.0) for name in self._names("lam")]
        shifts = [Parameter(name, dist.Normal(0.0, 0.5), 0.0) for name in self._names("shift")]
        return (*weights, *ratios, *shifts)

    def _components(self, params: Params) -> list[tuple[Scalar, Scalar, Scalar]]:
        """The weight, mean and standard deviation of each component, the widest first."""
        rho, lam, shift = ([params[name] for name in self._names(stem)[::-1]] for stem in ("rho", "lam", "shift"))
        weights = [1 - sum(rho), *rho]
        sds = list(itertools.accumulate((ratio**0.5 for ratio in lam), operator.mul, initial=1.0))
        means = list(itertools.accumulate(map(operator.mul, shift, sds), initial=0.0))
        raw = list(zip(weights, means, sds, strict=True))
        centre = sum(p * mean for p, mean, _ in raw)
        spread = sum(p * (sd**2 + (mean - centre) ** 2) for p, mean, sd in raw) ** 0.5
        return [(p, (mean - centre) / spread, sd / spread) for p, mean, sd in raw]

    def log_density(self, params: Params, z: Scalar) -> Scalar:
        terms = [jnp.log(p / sd) + _NORMAL.log_density({}, (z - mean) / sd) for p, mean, sd in self._components(params)]
        return functools.reduce(jnp.logaddexp, terms)

    def sample(self, params: Params, key: Array, shape: tuple[int, ...]) -> Scalar:
        pick_key, normal_key = jax.random.split(key)
        pick, normal = jax.random.uniform(pick_key, shape), jax.random.normal(normal_key, shape)
        z = normal
        cumulative: Scalar = 0.0
        for p, mean, sd in self._components(params):
            z, cumulative = jnp.where(pick >= cumulative, mean + sd * normal, z), cumulative + p
        return z

    def factors(self, params: Params) -> ErrorFactors:
        components = [(jnp.log(p / sd), mean, 0.5 / sd**2) for p, mean, sd in self._components(params)]

        def of(u: Scalar, h: Scalar, _: Array | None) -> tuple[Scalar, tuple[Scalar, ...]]:
            z = u / jnp.sqrt(h)
            terms = [height - curvature * (z - mean) ** 2 for height, mean, curvature in components]
            largest = functools.reduce(jnp.maximum, terms)
            return largest, (h, sum(jnp.exp(term - largest) for term in terms))

        return ErrorFactors(-LOG_ROOT_TWO_PI, (-0.5, 1.0), of)

    def half_moments(self, params: Params, power: Scalar) -> tuple[Scalar, Scalar]:
        if not isinstance(power, int):
            return super().half_moments(params, power)
        components = self._components(params)
        below, above = (
            sum(p * sd**power * _upper_moment(side * mean / sd, power) for p, mean, sd in components)
            for side in (-1, 1)
        )
        return below, above

    def cdf(self, params: Params, z: np.ndarray) -> np.ndarray:
        return np.asarray(sum(p * _NORMAL.cdf({}, (z - mean) / sd) for p, mean, sd in self._components(params)))

    def tail_mean(self, params: Params, z: np.ndarray) -> np.ndarray:
        tails = (
            p * (mean * _NORMAL.cdf({}, (z - mean) / sd) + sd * _NORMAL.tail_mean({}, (z - mean) / sd))
            for p, mean, sd in self._components(params)
        )
        return np.asarray(sum(tails))


def _what_is_left(earlier: list[str]) -> Bound:
    """The upper bound of a weight, given the earlier ones."""
    return (lambda params: 1 - sum(params[name] for name in earlier)) if earlier else 1.0


def _upper_moment(mean: Scalar, power: int) -> Scalar:
    """E[x^power; x > 0] for x ~ N(mean, 1), by M_k = mean M_(k-1) + (k - 1) M_(k-2)."""
    mass = jax.scipy.special.ndtr(mean)
    moments = [mass, mean * mass + jnp.exp(_NORMAL.log_density({}, mean))]
    for k in range(2, power + 1):
        moments.append(mean * moments[-1] + (k - 1) * moments[-2])
    return moments[power]
