"""Atoms, which are vectors (omega, alpha, beta): the variance that one gives, and the law that they come from."""

import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist

from garchzoo.exceptions import InputError
from garchzoo.models.parts import Array
from garchzoo.models.priors import support_bounds
from garchzoo.runtime import float64

NAMES = ("omega", "alpha", "beta")
BATCH = 1024


def next_variance(atoms: Array, square: Array, h: Array) -> Array:
    """h_t = omega_t + alpha_t y_(t-1)^2 + beta_t h_(t-1), which is (2.2). The last axis of `atoms` has length 3."""
    return atoms[..., 0] + atoms[..., 1] * square + atoms[..., 2] * h


def normal_log_density(square: Array, h: Array) -> np.ndarray:
    """Of a return with that square and variance h."""
    return -0.5 * (np.log(2 * np.pi * h) + square / h)


class BaseMeasure(NamedTuple):
    """The law H of an atom, as a pytree.

    Attributes:
        laws: Those of omega, alpha and beta; or those of omega and of (alpha, beta, 1 - alpha - beta).
        low, high: The ends of their supports.
        floor: An omega below this counts as this.
    """

    laws: tuple[dist.Distribution, ...]
    low: Array
    high: Array
    floor: Array

    def draw(self, key: Array, count: int) -> Array:
        keys = jax.random.split(key, len(self.laws))
        columns = [law.sample(key, (count,)) for law, key in zip(self.laws, keys, strict=True)]
        return jnp.column_stack(columns)[:, :3]

    def log_density(self, atom: Array) -> Array:
        values, is_inside = list(atom), ((self.low < atom) & (atom < self.high)).all()
        if len(self.laws) == 2:
            values[1:] = [jnp.append(atom[1:], 1 - atom[1:].sum())]
            is_inside &= atom[1:].sum() < 1
        total = sum(law.log_prob(value) for law, value in zip(self.laws, values, strict=True))
        return jnp.where(is_inside, total, -jnp.inf)

    def floored(self, atoms: Array) -> Array:
        return atoms.clip(self.floor * np.array([1.0, 0.0, 0.0]))

    @float64
    def sample(self, generator: np.random.Generator, count: int) -> np.ndarray:
        """Draws for use on the host, in batches of one size so that a new count compiles nothing."""
        keys = generator.integers(2**32, size=(math.ceil(count / BATCH), 2), dtype=np.uint32)
        return np.concatenate([np.empty((0, 3)), *(_draw(self, key, BATCH) for key in keys)])[:count]


_draw = jax.jit(BaseMeasure.draw, static_argnums=2)


def base_measure(omega: dist.Distribution, alpha_beta: Any, floor: float) -> BaseMeasure:
    laws = (omega, *alpha_beta) if isinstance(alpha_beta, tuple) else (omega, alpha_beta)
    ends = [support_bounds(law) for law in laws] if len(laws) == 3 else [support_bounds(omega), (0, 1), (0, 1)]
    low, high = np.array([(low, np.inf if high is None else high) for low, high in ends], float).T
    return BaseMeasure(jax.tree.map(lambda leaf: np.asarray(leaf, np.float64), laws), low, high, np.float64(floor))


def check_scalar_law(name: str, law: Any) -> None:
    """Refuse what is not a proper, continuous law of one positive number."""
    if not isinstance(law, dist.Distribution) or law.shape() != ():
        raise InputError(f"The law of {name} must be a NumPyro distribution of one number, not {law!r}.")
    if isinstance(law, dist.Delta | dist.ImproperUniform) or law.is_discrete:
        raise InputError(f"The law of {name} must be continuous and proper. To pin a value, use a narrow Uniform.")
    low = support_bounds(law)[0]
    if low is None or low < 0:
        raise InputError(f"The law of {name} allows negative values. Choose one such as Gamma, Beta or LogNormal.")


def check_alpha_beta(law: Any) -> None:
    if isinstance(law, tuple) and len(law) == 2:
        check_scalar_law("alpha", law[0])
        check_scalar_law("beta", law[1])
    elif not isinstance(law, dist.Dirichlet) or law.shape() != (3,):
        raise InputError(
            "alpha_beta must be a Dirichlet law of (alpha, beta, 1 - alpha - beta), or a pair of NumPyro "
            f"distributions for alpha and for beta, not {law!r}."
        )
