"""The density, quantiles and shortfall of the next return. Nothing here is simulated.

Each function takes stacked laws, and gives a figure for each. The posterior predictive law is a stack of one.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
from scipy import special

from garchzoo.models.conditional import Conditional, FiniteMixture
from garchzoo.runtime.arrays import Array, Scalar

MAX_STEPS = 200

_log_density = jax.jit(jax.vmap(lambda law, y: law.log_density(y)))
_variance = jax.jit(jax.vmap(lambda law: law.variance))
_sample = jax.jit(jax.vmap(lambda law, keys: jax.vmap(law.sample)(keys)))


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class _MixtureOfModels:
    """A `Conditional` mixture whose components may be laws of different kinds, which `FiniteMixture` cannot stack."""

    weights: tuple[Array, ...]
    laws: tuple[Conditional, ...]

    def _weighted(self, values: Iterable[Scalar]) -> Scalar:
        return sum(weight * value for weight, value in zip(self.weights, values, strict=True))

    @property
    def mean(self) -> Scalar:
        return self._weighted(law.mean for law in self.laws)

    @property
    def variance(self) -> Scalar:
        return self._weighted(law.variance + (law.mean - self.mean) ** 2 for law in self.laws)

    @property
    def scale(self) -> Scalar:
        return self._weighted(law.scale for law in self.laws)

    def log_density(self, y: Scalar) -> Scalar:
        return jax.nn.logsumexp(jnp.stack([law.log_density(y) for law in self.laws]), b=jnp.stack(self.weights))

    def cdf(self, y: np.ndarray) -> np.ndarray:
        return np.asarray(self._weighted(law.cdf(y) for law in self.laws))

    def tail_mean(self, y: np.ndarray) -> np.ndarray:
        return np.asarray(self._weighted(law.tail_mean(y) for law in self.laws))

    def sample(self, rng_key: Array) -> Scalar:
        pick_key, draw_key = jax.random.split(rng_key)
        draws = jnp.stack([law.sample(draw_key) for law in self.laws])
        return jax.random.choice(pick_key, draws, p=jnp.stack(self.weights))


def predictive(by_draw: Conditional, weights: np.ndarray | None = None) -> Conditional:
    """The mixture of the draws' laws, with equal `weights` unless they are given."""
    weights = np.ones(np.shape(by_draw.mean)) if weights is None else weights
    return jax.tree.map(lambda values: values[None], FiniteMixture(weights / weights.sum(), by_draw))


def averaged(weights: np.ndarray, laws: Sequence[Conditional]) -> Conditional:
    """The mixture of several models' predictive laws, with `weights` that sum to 1."""
    used = np.flatnonzero(weights).tolist()
    if len(used) == 1:
        return laws[used[0]]
    return _MixtureOfModels(tuple(weights[used, None]), tuple(laws[index] for index in used))


def variance(laws: Conditional) -> np.ndarray:
    """Each law's variance."""
    return np.asarray(_variance(laws))


def log_density(laws: Conditional, y: np.ndarray) -> np.ndarray:
    """Each law's log density at its own entry of `y`."""
    return np.asarray(_log_density(laws, y))


def sample(laws: Conditional, rng_keys: np.ndarray) -> np.ndarray:
    """(law, draw) returns, from the random keys `rng_keys` of that shape."""
    return np.asarray(_sample(laws, rng_keys))


def shortfall(laws: Conditional, level: float, var: np.ndarray) -> np.ndarray:
    """E[Y | Y <= var], written as var + E[min(Y - var, 0)] / level, which a small error in `var` does not move."""
    return var + (laws.tail_mean(var) - var * laws.cdf(var)) / level


def quantile(laws: Conditional, level: float, guess: float | None = None, tolerance: float = 1e-7) -> np.ndarray:
    """Each law's quantile, by Newton's method on log F inside a bracket. `guess` is in scales from the mean.

    It stops after a step below `tolerance` scales, which leaves an error of about the square of that.
    """
    centre, scale = np.asarray(laws.mean), np.asarray(laws.scale)
    y = centre + scale * (special.ndtri(level) if guess is None else guess)
    low, high = np.full_like(y, -np.inf), np.full_like(y, np.inf)
    for _ in range(MAX_STEPS):
        mass = laws.cdf(y)
        low, high = np.where(mass < level, y, low), np.where(mass < level, high, y)
        reach = 2 * (scale + np.abs(y - centre))
        with np.errstate(all="ignore"):
            step = np.log(level / mass) * mass / np.exp(log_density(laws, y))
            newton = y + np.clip(step, -reach, reach)
            fallback = np.where(np.isfinite(high - low), (low + high) / 2, y + np.sign(level - mass) * reach)
        y, before = np.where((low <= newton) & (newton <= high), newton, fallback), y
        if not (np.abs(y - before) > tolerance * reach / 8).any():
            break
    return y
