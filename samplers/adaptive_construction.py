"""Takaishi's (2009) adaptive construction scheme.

It is an independence chain from a Student-t proposal with the mean M and the covariance V of all the draws so
far, recalculated at fixed intervals. The first M and V come from a short run of another sampler. Each draw counts
for less and less, so the chain converges to the target; once frozen it is an ordinary Markov chain.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from samplers import adaptive_imh, student_mixture
from samplers.adaptive_imh import IMHInfo, IMHState
from samplers.base import Array, LogDensity, sampling_algorithm
from samplers.student_mixture import StudentMixture

__all__ = ["ConstructionState", "Moments", "as_top_level_api", "build_kernel", "init"]


class Moments(NamedTuple):
    """How many draws there have been, with their M and V."""

    size: Array
    mean: Array
    covariance: Array

    @classmethod
    def of(cls, draws: Array) -> "Moments":
        """From (count, dimension) draws."""
        centred = draws - draws.mean(0)
        return cls(len(draws), draws.mean(0), centred.T @ centred / len(draws))

    def including(self, draws: Array) -> "Moments":
        """With more draws taken in."""
        new = Moments.of(draws)
        share, gap = new.size / (self.size + new.size), new.mean - self.mean
        covariance = (1 - share) * (self.covariance + share * gap[:, None] * gap) + share * new.covariance
        return Moments(self.size + new.size, self.mean + share * gap, covariance)

    def proposal(self, df: int) -> StudentMixture:
        """The paper's (9), whose scale matrix is V (df - 2) / df by its (11)."""
        return student_mixture.single(self.mean, self.covariance * (df - 2) / df, df)


class ConstructionState(NamedTuple):
    """`moments` follow every draw. `proposal` was built from them `age` steps ago."""

    position: Array
    logdensity: Array
    moments: Moments
    proposal: StudentMixture
    age: Array


def init(position: Array, logdensity_fn: LogDensity, draws: Array, df: int = 10) -> ConstructionState:
    """`draws`, of shape (count, dimension), give the first M and V."""
    draws = jnp.asarray(draws, position.dtype)
    moments = Moments.of(draws)._replace(size=jnp.asarray(len(draws), position.dtype))
    return ConstructionState(position, logdensity_fn(position), moments, moments.proposal(df), jnp.int32(0))


def build_kernel(interval: int = 1000, freeze: bool = False) -> Callable[..., tuple[ConstructionState, IMHInfo]]:
    independence_step = adaptive_imh.build_kernel()

    def kernel(
        rng_key: Array, state: ConstructionState, logdensity_fn: LogDensity
    ) -> tuple[ConstructionState, IMHInfo]:
        held, info = independence_step(rng_key, IMHState(*state[:2]), logdensity_fn, state.proposal)
        moments = state.moments.including(held.position[None])
        rebuilt, age = moments.proposal(state.proposal.df), (state.age + 1) % interval
        is_due = (age == 0) & jnp.isfinite(rebuilt.roots).all() & (not freeze)
        proposal = jax.tree.map(lambda new, old: jnp.where(is_due, new, old), rebuilt, state.proposal)
        return ConstructionState(held.position, held.logdensity, moments, proposal, age), info

    return kernel


def as_top_level_api(
    logdensity_fn: LogDensity, draws: Array, df: int = 10, interval: int = 1000, freeze: bool = False
) -> Any:
    kernel = build_kernel(interval, freeze)
    return sampling_algorithm(
        lambda position: init(position, logdensity_fn, draws, df),
        lambda rng_key, state: kernel(rng_key, state, logdensity_fn),
    )
