"""Takaishi's (2009) adaptive construction scheme.

It is an independence chain from a Student-t proposal with the mean M and the covariance V of all the draws so
far, recalculated at fixed intervals. The first M and V come from a short run of another sampler. Each draw counts
for less and less, so the chain converges to the target; once frozen it is an ordinary Markov chain.

Examples:
    >>> def logdensity(x):
    ...     return -(x**2).sum() / 2
    >>> draws = np.random.default_rng(0).normal(size=(100, 2))
    >>> algorithm = as_top_level_api(logdensity, draws)
    >>> state, info = jax.jit(algorithm.step)(jax.random.key(0), init(jnp.zeros(2), logdensity, draws))
    >>> int(state.moments.size)
    101
    >>> frozen_kernel = build_kernel(freeze=True)
"""

from collections.abc import Callable
from typing import Generic, NamedTuple

import jax
import jax.numpy as jnp

from samplers import adaptive_imh, student_mixture
from samplers.adaptive_imh import IMHInfo, IMHState
from samplers.base import Algorithm, Array, LogDensity, Scalar, Tree, as_rows, as_vector, sampling_algorithm
from samplers.student_mixture import StudentMixture

__all__ = ["ConstructionState", "Moments", "as_top_level_api", "build_kernel", "init"]


class Moments(NamedTuple):
    """The number of draws so far (`size`), with their `mean` M and their `covariance` V."""

    size: Scalar
    mean: Array
    covariance: Array

    @classmethod
    def of(cls, draws: Array) -> "Moments":
        """Return the moments of `draws`, which have the shape (count, dimension)."""
        centred = draws - draws.mean(0)
        return cls(len(draws), draws.mean(0), centred.T @ centred / len(draws))

    def including(self, draws: Array) -> "Moments":
        """Return the moments of the earlier draws and these (count, dimension) `draws` together."""
        new = Moments.of(draws)
        share, gap = new.size / (self.size + new.size), new.mean - self.mean
        covariance = (1 - share) * (self.covariance + share * gap[:, None] * gap) + share * new.covariance
        return Moments(self.size + new.size, self.mean + share * gap, covariance)

    def proposal(self, df: int) -> StudentMixture:
        """Return the paper's Student-t (9) with `df` degrees of freedom. Its scale matrix is V (df - 2) / df."""
        return student_mixture.single(self.mean, self.covariance * (df - 2) / df, df)


class ConstructionState(NamedTuple, Generic[Tree]):
    """A chain's `position` and `logdensity`, with its adaptation.

    The `moments` are updated by every draw, and the `proposal` was built from them `age` steps ago.
    """

    position: Tree
    logdensity: Array
    moments: Moments
    proposal: StudentMixture
    age: Array


def init(position: Tree, logdensity_fn: LogDensity[Tree], draws: Tree | Array, df: int = 10) -> ConstructionState:
    """Return the state at `position` for the target `logdensity_fn`.

    The `draws`, stacked positions or rows of their coordinates, give the first M and V. The proposal has `df` degrees
    of freedom.
    """
    rows = as_rows(draws).astype(as_vector(position)[0].dtype)
    moments = Moments.of(rows)._replace(size=jnp.asarray(len(rows), rows.dtype))
    return ConstructionState(position, logdensity_fn(position), moments, moments.proposal(df), jnp.int32(0))


def build_kernel(interval: int = 1000, freeze: bool = False) -> Callable[..., tuple[ConstructionState, IMHInfo]]:
    """Return the kernel (rng_key, state, logdensity_fn) -> (state, info).

    It rebuilds the proposal every `interval` steps, or never if `freeze` is true.
    """
    independence_step = adaptive_imh.build_kernel()

    def kernel(
        rng_key: Array, state: ConstructionState, logdensity_fn: LogDensity[Tree]
    ) -> tuple[ConstructionState, IMHInfo]:
        held, info = independence_step(rng_key, IMHState(*state[:2]), logdensity_fn, state.proposal)
        moments = state.moments.including(as_vector(held.position)[0][None])
        rebuilt, age = moments.proposal(state.proposal.df), (state.age + 1) % interval
        is_due = (age == 0) & jnp.isfinite(rebuilt.roots).all() & (not freeze)
        proposal = jax.tree.map(lambda new, old: jnp.where(is_due, new, old), rebuilt, state.proposal)
        return ConstructionState(held.position, held.logdensity, moments, proposal, age), info

    return kernel


def as_top_level_api(
    logdensity_fn: LogDensity[Tree], draws: Tree | Array, df: int = 10, interval: int = 1000, freeze: bool = False
) -> Algorithm[Tree, ConstructionState, IMHInfo]:
    """Return the algorithm for `logdensity_fn`.

    `draws` and `df` are passed to `init`, and `interval` and `freeze` to `build_kernel`.
    """
    kernel = build_kernel(interval, freeze)
    return sampling_algorithm(
        lambda position: init(position, logdensity_fn, draws, df),
        lambda rng_key, state: kernel(rng_key, state, logdensity_fn),
    )
