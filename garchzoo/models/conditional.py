"""The law of one day's return, given the parameters and the days before it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import jax
import jax.numpy as jnp
import numpy as np
from scipy import special

from garchzoo.models.errors import Errors
from garchzoo.runtime.arrays import Array, Params, Scalar


class Conditional(Protocol):
    """The law of today's return, as `gz.Dynamics.predict` gives it. It must be a JAX pytree.

    `gz.LocationScale` and `gz.FiniteMixture` serve most models. The moments, `log_density` and `sample` are written in
    JAX for one law. `cdf` and `tail_mean` are never traced, so they may use SciPy. They are called on many laws at
    once, with NumPy arrays of one shape in place of the law's numbers.
    """

    @property
    def mean(self) -> Scalar:
        """The expected return."""

    @property
    def variance(self) -> Scalar:
        """The return's variance, which may be infinite."""

    @property
    def scale(self) -> Scalar:
        """A finite measure of spread, in the returns' units, from which the search for a quantile starts."""

    def log_density(self, y: Scalar) -> Scalar:
        """Return the log density at the return `y`."""

    def cdf(self, y: np.ndarray) -> np.ndarray:
        """Return P(Y <= y)."""

    def tail_mean(self, y: np.ndarray) -> np.ndarray:
        """Return E[Y; Y <= y], the integral of x f(x) up to `y`."""

    def sample(self, rng_key: Array) -> Scalar:
        """Return one draw, made with the JAX random key `rng_key`."""


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class LocationScale:
    """The `gz.Conditional` law of y = mean + sqrt(h) z.

    Args:
        mean: The location.
        h: The squared scale. It is the variance if z has a variance of 1.
        errors: The law of z, such as `gz.StudentT()`.
        params: That law's parameters by name. Other entries do no harm.

    Examples:
        >>> float(gz.LocationScale(1.0, 4.0, gz.Normal(), {}).cdf(1.0))
        0.5
    """

    mean: Scalar
    h: Scalar
    errors: Errors = field(metadata={"static": True})
    params: Params

    @property
    def variance(self) -> Scalar:
        """h times the variance of z."""
        return self.h * self.errors.variance(self.params)

    @property
    def scale(self) -> Scalar:
        """The root of h."""
        return self.h**0.5

    def log_density(self, y: Scalar) -> Scalar:
        """Return the log density at the return `y`."""
        return self.errors.log_density(self.params, (y - self.mean) / jnp.sqrt(self.h)) - 0.5 * jnp.log(self.h)

    def cdf(self, y: np.ndarray) -> np.ndarray:
        """Return P(Y <= y)."""
        return self.errors.cdf(self.params, np.asarray((y - self.mean) / self.scale))

    def tail_mean(self, y: np.ndarray) -> np.ndarray:
        """Return E[Y; Y <= y]."""
        standard = self.errors.tail_mean(self.params, np.asarray((y - self.mean) / self.scale))
        return np.asarray(self.mean * self.cdf(y) + self.scale * standard)

    def sample(self, rng_key: Array) -> Scalar:
        """Return one draw, made with the JAX random key `rng_key`."""
        return self.mean + jnp.sqrt(self.h) * self.errors.sample(self.params, rng_key, ())


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class FiniteMixture:
    """The `gz.Conditional` law that picks one of several components at random, such as a regime.

    Args:
        weights: The components' probabilities, which sum to 1.
        components: One law whose every number is an array with an entry for each component, as `jax.vmap` gives.

    Examples:
        >>> normals = gz.LocationScale(np.array([-1.0, 1.0]), np.ones(2), gz.Normal(), {})
        >>> float(gz.FiniteMixture(np.array([0.5, 0.5]), normals).variance)
        2.0
    """

    weights: Array
    components: Conditional

    @property
    def mean(self) -> Scalar:
        """The weighted mean of the components' means."""
        return (self.weights * self.components.mean).sum(-1)

    @property
    def variance(self) -> Scalar:
        """The variance within the components plus that between them."""
        each = jax.vmap(lambda law: law.variance + (law.mean - self.mean) ** 2)(self.components)
        return jnp.where(self.weights > 0, self.weights * each, 0.0).sum()

    @property
    def scale(self) -> Scalar:
        """The weighted mean of the components' scales."""
        return (self.weights * self.components.scale).sum(-1)

    def log_density(self, y: Scalar) -> Scalar:
        """Return the log density at the return `y`."""
        return jax.nn.logsumexp(jax.vmap(lambda law: law.log_density(y))(self.components), b=self.weights)

    def cdf(self, y: np.ndarray) -> np.ndarray:
        """Return P(Y <= y)."""
        return self._averaged(self.components.cdf, y)

    def tail_mean(self, y: np.ndarray) -> np.ndarray:
        """Return E[Y; Y <= y]."""
        return self._averaged(self.components.tail_mean, y)

    def _averaged(self, function: Callable[[np.ndarray], np.ndarray], y: np.ndarray) -> np.ndarray:
        weights = np.asarray(self.weights)
        return (weights * np.where(weights > 0, function(np.expand_dims(y, -1)), 0.0)).sum(-1)

    def sample(self, rng_key: Array) -> Scalar:
        """Return one draw, made with the JAX random key `rng_key`."""
        pick_key, draw_key = jax.random.split(rng_key)
        pick = jax.random.choice(pick_key, len(self.weights), p=self.weights)
        chosen: Conditional = jax.tree.map(lambda values: jnp.asarray(values)[pick], self.components)
        return chosen.sample(draw_key)


def normal_scores(laws: LocationScale, y: np.ndarray) -> np.ndarray:
    """The standard normal quantiles of the probabilities of `y`."""
    below = laws.cdf(y)
    scores = special.ndtri(np.clip(below, 1e-300, 1.0))
    # Near 1 the distribution function has no digits left, so the upper tail is integrated instead.
    if (is_high := below > 1 - 1e-9).any():
        shape = {name: np.broadcast_to(values, below.shape)[is_high] for name, values in laws.params.items()}
        above = -laws.errors._outer_integral(shape, np.asarray((y - laws.mean) / laws.scale)[is_high], 0)
        scores[is_high] = -special.ndtri(np.maximum(above, 1e-300))
    return scores
