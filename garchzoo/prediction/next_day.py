"""The density, quantiles and shortfall of the next return. Nothing here is simulated.

Each function takes stacked laws, and gives a figure for each. The posterior predictive law is a stack of one.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from scipy import special

from garchzoo.models.conditional import Conditional, FiniteMixture, LocationScale
from garchzoo.models.errors.base import LowerTail
from garchzoo.runtime import Program
from garchzoo.runtime.arrays import Array, Scalar

MAX_STEPS = 200
LEAST_DENSITY = 1e-200

_log_density = Program(jax.vmap(lambda law, y: law.log_density(y)))
_variance = Program(jax.vmap(lambda law: law.variance))
_variances = Program(jax.vmap(jax.vmap(lambda law: law.variance)))
_sample = Program(jax.vmap(lambda law, keys: jax.vmap(law.sample)(keys)))


class Tails(NamedTuple):
    """The fields of a `LowerTail` for stacked laws. The `mean` is a function, as it can be slow and unwanted."""

    probability: np.ndarray
    mean: Callable[[], np.ndarray]
    density: np.ndarray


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
    """The mixture of one day's laws by draw, or of each day's, with equal `weights` unless they are given."""
    weights = np.ones(np.shape(by_draw.mean)) if weights is None else weights
    mixture = FiniteMixture(weights / weights.sum(-1, keepdims=True), by_draw)
    return mixture if weights.ndim > 1 else jax.tree.map(lambda values: values[None], mixture)


def averaged(weights: np.ndarray, laws: Sequence[Conditional]) -> Conditional:
    """The mixture of several models' predictive laws, with `weights` that sum to 1."""
    used = np.flatnonzero(weights).tolist()
    if len(used) == 1:
        return laws[used[0]]
    by_law = np.multiply.outer(weights[used], np.ones(len(jax.tree.leaves(laws[used[0]])[0])))
    return _MixtureOfModels(tuple(by_law), tuple(laws[index] for index in used))


def variance(laws: Conditional) -> np.ndarray:
    """Each law's variance."""
    return np.asarray(_variance(laws))


def variances(laws: Conditional) -> np.ndarray:
    """The same for laws that are stacked as (day, draw)."""
    return np.asarray(_variances(laws))


def log_density(laws: Conditional, y: np.ndarray) -> np.ndarray:
    """Each law's log density at its own entry of `y`."""
    return np.asarray(_log_density(laws, y))


def sample(laws: Conditional, rng_keys: np.ndarray) -> np.ndarray:
    """(law, draw) returns, from the random keys `rng_keys` of that shape."""
    return np.asarray(_sample(laws, rng_keys))


def lower_tail(laws: Conditional, y: np.ndarray) -> Tails:
    """Each law's tail below its own entry of `y`."""
    if (tails := _compiled_tails(laws, y)) is not None:
        return tails
    return Tails(laws.cdf(y), lambda: laws.tail_mean(y), np.exp(log_density(laws, y)))


def cdf(laws: Conditional, y: np.ndarray) -> np.ndarray:
    """Each law's probability of a return at or below its own entry of `y`."""
    return laws.cdf(y) if (tails := _compiled_tails(laws, y)) is None else tails.probability


def log_score_and_pit(laws: Conditional, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`log_density` and `cdf`, which come from one pass unless a density is too small for that."""
    pit, _, density = lower_tail(laws, y)
    return np.log(density) if (density > LEAST_DENSITY).all() else log_density(laws, y), pit


def _compiled_tails(laws: Conditional, y: np.ndarray) -> Tails | None:
    """The tails by one program, which is several times faster than NumPy, unless some law has none or it fails."""
    if (found := _lower_tails(laws, y)) is None:
        return None
    probability, mean, density = map(np.asarray, found)
    return None if np.isnan(probability).any() else Tails(probability, lambda: mean, density)


@Program
@jax.vmap
def _lower_tails(law: Conditional, y: Scalar) -> LowerTail | None:
    return _lower_tail(law, y)


def _lower_tail(law: Conditional, y: Scalar) -> LowerTail | None:
    """Only the package's own laws have one, since a subclass may have changed what it inherits it for."""
    if type(law) is LocationScale and type(law.errors).__module__.startswith("garchzoo."):
        standard = law.errors._lower_tail(law.params, (y - law.mean) / (scale := jnp.sqrt(law.h)))
        return standard and standard.moved(law.mean, scale)
    if type(law) is FiniteMixture and (each := jax.vmap(_lower_tail, (0, None))(law.components, y)):
        return LowerTail(*(jnp.where(law.weights > 0, values, 0.0) @ law.weights for values in each))
    if type(law) is _MixtureOfModels and all(parts := [_lower_tail(own, y) for own in law.laws]):
        return LowerTail(*map(law._weighted, zip(*parts, strict=True)))
    return None


def shortfall(laws: Conditional, level: float, var: np.ndarray) -> np.ndarray:
    """E[Y | Y <= var], written as var + E[min(Y - var, 0)] / level, which a small error in `var` does not move."""
    var = np.broadcast_to(var, len(jax.tree.leaves(laws)[0]))
    tails = lower_tail(laws, var)
    return var + (tails.mean() - var * tails.probability) / level


def quantile(laws: Conditional, level: float, guess: float | None = None, tolerance: float = 1e-7) -> np.ndarray:
    """Each law's quantile. `quantile_and_shortfall` describes the arguments."""
    return _search(laws, level, guess, tolerance)[0]


def quantile_and_shortfall(
    laws: Conditional, level: float, guess: float | None = None, tolerance: float = 1e-7
) -> tuple[np.ndarray, np.ndarray]:
    """Each law's quantile, and its mean below that. `guess` is in scales from the mean.

    The search stops after a step below `tolerance` scales, which leaves an error of about the square of that.
    """
    var, before, tails = _search(laws, level, guess, tolerance)
    return var, (tails.mean() + (level - tails.probability) * (var + before) / 2) / level


def _search(
    laws: Conditional, level: float, guess: float | None, tolerance: float
) -> tuple[np.ndarray, np.ndarray, Tails]:
    """Newton's method on log F inside a bracket: its result, and the point before that with the tails there."""
    centre, scale = np.asarray(laws.mean), np.asarray(laws.scale)
    y = centre + scale * (special.ndtri(level) if guess is None else guess)
    low, high = np.full_like(y, -np.inf), np.full_like(y, np.inf)
    for _ in range(MAX_STEPS):
        mass, _, density = tails = lower_tail(laws, y)
        low, high = np.where(mass < level, y, low), np.where(mass < level, high, y)
        reach = 2 * (scale + np.abs(y - centre))
        with np.errstate(all="ignore"):
            newton = y + np.clip(np.log(level / mass) * mass / density, -reach, reach)
            fallback = np.where(np.isfinite(high - low), (low + high) / 2, y + np.sign(level - mass) * reach)
        y, before = np.where((low <= newton) & (newton <= high), newton, fallback), y
        if not (np.abs(y - before) > tolerance * reach / 8).any():
            break
    return y, before, tails
