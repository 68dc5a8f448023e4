"""What an error law must give, and what follows from that by quadrature."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from garchzoo.models.parts import Part
from garchzoo.runtime.arrays import Array, Params, Scalar


class ErrorFactors(NamedTuple):
    """The log density of a residual u with variance h, in a form that takes one log for many days:

        constant + term + sum_k powers[k] * log(factors[k]),  where  term, factors = of(u, h, latent).

    `latent` is that day's latent variable where a sampler conditions on one, and otherwise None.
    """

    constant: Scalar
    powers: tuple[Scalar, ...]
    of: Callable[[Scalar, Scalar, Array | None], tuple[Scalar, tuple[Scalar, ...]]]


class LowerTail(NamedTuple):
    """A law below a point y: the `probability` P(Y <= y), the `mean` E[Y; Y <= y], and the `density` at y."""

    probability: Scalar
    mean: Scalar
    density: Scalar

    def moved(self, location: Scalar, scale: Scalar) -> "LowerTail":
        """The tail of location + scale Y, at the point to which that takes y."""
        return LowerTail(self.probability, location * self.probability + scale * self.mean, self.density / scale)


class Errors(Part):
    """An error law: the law of the standardised residual z_t = u_t / sqrt(h_t), which has mean 0.

    A new law needs `log_density` and `sample`, and `parameters` if it has any. The other methods have general defaults,
    which a law may replace by closed forms. In all of them `params` holds the parameters' values by name. `cdf` and
    `tail_mean` are never traced, so they may use SciPy. Write the others in `jax.numpy`.

    Examples:
        >>> import jax
        >>> class Laplace(gz.Errors):
        ...     def log_density(self, params, z):
        ...         return jax.scipy.stats.laplace.logpdf(z, scale=0.5**0.5)
        ...     def sample(self, params, key, shape):
        ...         return 0.5**0.5 * jax.random.laplace(key, shape)
        >>> round(float(Laplace().cdf({}, np.array(-1.0))), 3)
        0.122
    """

    def log_density(self, params: Params, z: Scalar) -> Scalar:
        """Return the log density at each `z`."""
        raise NotImplementedError

    def sample(self, params: Params, key: Array, shape: tuple[int, ...]) -> Scalar:
        """Return an array of draws of this `shape`, made with the JAX random `key`."""
        raise NotImplementedError

    def factors(self, params: Params) -> ErrorFactors:
        """Return the density of a residual as factors, which lets the likelihood take one log for many days."""
        return ErrorFactors(0.0, (-0.5,), lambda u, h, _: (self.log_density(params, u / jnp.sqrt(h)), (h,)))

    def _with_constants(self, params: Params) -> Params:
        """The parameters, with anything costly that follows from them and that each day of a loop would work out."""
        return params

    def volatility_score(self, params: Params, u: Scalar, h: Scalar) -> Scalar:
        """Return the derivative of the residual `u`'s log density in log sqrt(`h`), which is -z f'(z) / f(z) - 1."""
        z = jnp.asarray(u / jnp.sqrt(h), float)
        return jax.jvp(lambda z: self.log_density(params, z), (z,), (-z,))[1] - 1

    def variance(self, params: Params) -> Scalar:
        """Return E z^2, which is 1 unless the law says otherwise."""
        return 1.0

    def kurtosis(self, params: Params) -> Scalar:
        """Return E z^4 / (E z^2)^2, which is 3 for the normal law, and inf where it does not exist."""
        fourth = sum(self.half_moments(params, 4))
        return jnp.where(jnp.isinf(fourth), jnp.inf, fourth / self.variance(params) ** 2)

    def tail_index(self, params: Params) -> Scalar:
        """Return the power p below which E |z|^p is finite."""
        return jnp.inf

    def expect(self, params: Params, function: Callable[[Array], Scalar]) -> Scalar:
        """Return the expectation of `function(z)` by quadrature, for one set of parameters."""
        nodes, widths = _double_exponential_rule()
        z: Array = np.concatenate([-nodes, nodes])
        weights: Array = np.tile(widths, 2)
        if (kink := self._kink(params)) is not None:
            ends = jnp.where(z < 0, jnp.minimum(kink, 0.0), jnp.maximum(kink, 0.0))
            z = jnp.append(ends + z, kink * nodes / (1 + nodes))
            weights = jnp.append(weights, jnp.abs(kink) * widths / (1 + nodes) ** 2)
        mass = weights * jnp.exp(self.log_density(params, z))
        return jnp.sum(mass * function(jnp.where(mass > 0, z, 1.0)))

    def _kink(self, params: Params) -> Scalar | None:
        """A point other than zero where the density is not smooth, at which `expect` splits its integral."""
        return None

    def half_moments(self, params: Params, power: Scalar) -> tuple[Scalar, Scalar]:
        """Return E[|z|^power; z < 0] and E[|z|^power; z > 0], for a positive `power`."""
        below = self.expect(params, lambda z: jnp.abs(z) ** power * (z < 0))
        above = self.expect(params, lambda z: jnp.abs(z) ** power * (z > 0))
        finite = power < self.tail_index(params)
        return jnp.where(finite, below, jnp.inf), jnp.where(finite, above, jnp.inf)

    def cdf(self, params: Params, z: np.ndarray) -> np.ndarray:
        """Return P(Z <= z) for each `z`. The parameters may be arrays that broadcast with it."""
        return (z > 0) + self._outer_integral(params, z, 0)

    def tail_mean(self, params: Params, z: np.ndarray) -> np.ndarray:
        """Return E[Z; Z <= z] for each `z`. The parameters may be arrays that broadcast with it."""
        return self._outer_integral(params, z, 1)

    def _lower_tail(self, params: Params, z: Scalar) -> LowerTail | None:
        """A twin of `cdf` and `tail_mean` that can be compiled, if the law has one. It may give NaN where it fails."""
        return None

    def _outer_integral(self, params: Params, z: np.ndarray, power: int) -> np.ndarray:
        """The integral of x^power f(x) up to z, if z <= 0; otherwise minus the integral from z."""
        side, (nodes, widths) = np.where(z > 0, 1.0, -1.0), _double_exponential_rule()
        x = np.expand_dims(z, -1) + np.expand_dims(side, -1) * nodes
        density = np.exp(self.log_density({k: np.expand_dims(v, -1) for k, v in params.items()}, x))
        return -side * ((x**power * density) @ widths)


def _double_exponential_rule() -> tuple[np.ndarray, np.ndarray]:
    """The nodes and weights of a quadrature on (0, inf). The nodes run from 1e-14 to 1e14, enough for power-law tails.

    They are made anew each time, because JAX remembers the precision in which it first met a NumPy array.
    """
    steps, step = np.linspace(-3.7, 3.7, 149, retstep=True)
    nodes = np.exp(np.pi / 2 * np.sinh(steps))
    return nodes, nodes * np.pi / 2 * np.cosh(steps) * step
