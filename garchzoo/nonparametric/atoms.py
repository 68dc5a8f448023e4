"""Atoms and the base measure that they are drawn from. An atom is a vector (omega, alpha, beta)."""

import math
from typing import NamedTuple, TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist

from garchzoo.exceptions import InputError
from garchzoo.models.priors.supports import (
    component_ends,
    ends,
    is_continuous,
    is_flat,
    pieces,
    prior_log_density,
    support_bounds,
)
from garchzoo.runtime import Program, float64
from garchzoo.runtime.arrays import Array, Scalar

NAMES = ("omega", "alpha", "beta")
BATCH = 1024

#: A Dirichlet law of (alpha, beta, 1 - alpha - beta), a law for each of the two, or None for flat on alpha + beta < 1.
AlphaBetaLaw: TypeAlias = dist.Distribution | tuple[dist.Distribution, dist.Distribution] | None
Atoms = TypeVar("Atoms", jax.Array, np.ndarray, Array)


def next_variance(atoms: Atoms, square: Scalar, h: Scalar) -> Atoms:
    """h_t = omega_t + alpha_t y_(t-1)^2 + beta_t h_(t-1), which is (2.2). The last axis of `atoms` has length 3."""
    return atoms[..., 0] + atoms[..., 1] * square + atoms[..., 2] * h


def normal_log_density(square: np.ndarray | float, h: np.ndarray) -> np.ndarray:
    """Return the log density of N(0, h) at a return with the given square."""
    return -0.5 * (np.log(2 * np.pi * h) + square / h)


class BaseMeasure(NamedTuple):
    """The law H of an atom, as a pytree.

    Attributes:
        omega, alpha_beta: As in `MixtureModel`.
        low, high: The ends of their supports.
        floor: An omega below this counts as this.
    """

    omega: dist.Distribution
    alpha_beta: AlphaBetaLaw
    low: Array
    high: Array
    floor: Array

    def draw(self, key: Array, count: int) -> jax.Array:
        keys = jax.random.split(key, 3)
        if self.alpha_beta is None:
            # Folding the unit square is far quicker, to compile and to run, than drawing from a Dirichlet.
            square = jax.random.uniform(keys[1], (count, 2))
            rest = [jnp.where(square.sum(1, keepdims=True) < 1, square, 1 - square)]
        elif isinstance(self.alpha_beta, tuple):
            rest = [law.sample(key, (count,)) for law, key in zip(self.alpha_beta, keys[1:], strict=True)]
        else:
            rest = [self.alpha_beta.sample(keys[1], (count,))[:, :2]]
        return jnp.column_stack([self.omega.sample(keys[0], (count,)), *rest])

    def log_density(self, atom: Array) -> jax.Array:
        omega, alpha, beta = atom
        is_inside = ((self.low < atom) & (atom < self.high)).all()
        if isinstance(self.alpha_beta, tuple):
            rest = prior_log_density(self.alpha_beta[0], alpha) + prior_log_density(self.alpha_beta[1], beta)
        else:
            is_inside &= alpha + beta < 1
            shares = jnp.stack([alpha, beta, 1 - alpha - beta])
            rest = jnp.log(2.0) if self.alpha_beta is None else self.alpha_beta.log_prob(shares)
        return jnp.where(is_inside, prior_log_density(self.omega, omega) + rest, -jnp.inf)

    def floored(self, atoms: Atoms) -> Atoms:
        """Raise each atom's omega to the floor, if it is below it."""
        return atoms.clip(self.floor * np.array([1.0, 0.0, 0.0]))

    @float64
    def sample(self, generator: np.random.Generator, count: int) -> np.ndarray:
        """Draw atoms as a NumPy array. They come in batches of one size, so that a new count needs no compilation."""
        keys = generator.integers(2**32, size=(math.ceil(count / BATCH), 2), dtype=np.uint32)
        return np.concatenate([np.empty((0, 3)), *(_draw(self, key, BATCH) for key in keys)])[:count]


_draw = Program(BaseMeasure.draw, static_argnums=2)


def base_measure(omega: dist.Distribution, alpha_beta: AlphaBetaLaw, floor: float) -> BaseMeasure:
    rest = map(support_bounds, alpha_beta) if isinstance(alpha_beta, tuple) else [(0.0, 1.0)] * 2
    low, high = np.array([(start, np.inf if end is None else end) for start, end in (support_bounds(omega), *rest)]).T
    omega, alpha_beta = jax.tree.map(lambda leaf: np.asarray(leaf, np.float64), (omega, alpha_beta))
    return BaseMeasure(omega, alpha_beta, low, high, np.asarray(floor, np.float64))


def check_scalar_law(name: str, law: object) -> None:
    """Refuse what is not a proper, continuous law of one positive number."""
    if not isinstance(law, dist.Distribution) or law.shape() != ():
        raise InputError(f"The law of {name} must be a NumPyro distribution of one number, not {law!r}.")
    if not is_continuous(law) or any(map(is_flat, pieces(law))):
        raise InputError(f"The law of {name} must be continuous and proper. To pin a value, use a narrow Uniform.")
    mixtures = [piece for piece in pieces(law) if isinstance(piece, dist.MixtureGeneral)]
    if not all(np.array_equal(ends(mixture), component_ends(mixture)) for mixture in mixtures):
        raise InputError(
            f"The law of {name} is a mixture whose draws would leave its stated support. Truncate its components."
        )
    low = support_bounds(law)[0]
    if low is None or low < 0:
        raise InputError(f"The law of {name} allows negative values. Choose one such as Gamma, Beta or LogNormal.")


def check_alpha_beta(law: object) -> None:
    if isinstance(law, tuple) and len(law) == 2:
        check_scalar_law("alpha", law[0])
        check_scalar_law("beta", law[1])
    elif not isinstance(law, dist.Dirichlet) or law.shape() != (3,):
        raise InputError(
            "alpha_beta must be a Dirichlet law of (alpha, beta, 1 - alpha - beta), or a pair of NumPyro "
            f"distributions for alpha and for beta, not {law!r}."
        )
