"""Adapt a Student-t mixture to a target, from nothing or from draws of a target that is close to it."""

import functools
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from garchzoo.exceptions import InputError
from garchzoo.inference.independence.coordinates import from_position
from garchzoo.inference.sampler import thinned
from garchzoo.inference.target import Target, by_name, has_several_modes
from garchzoo.runtime import Program, scalar_program
from garchzoo.runtime.arrays import Array, Params
from samplers import adaptive_imh, student_mixture
from samplers.student_mixture import StudentMixture

MAX_ROUNDS = 60
MAX_EMPTY_ROUNDS = 20
ROUNDS_PER_TIE_CHECK = 15
# Until the weights need no tempering, at most so many rounds are a quarter of the full size.
SEARCH_ROUNDS = 10
GOOD_EFFICIENCY = 0.7
FAIR_EFFICIENCY = 0.4
WARM_START_DRAWS = 1024
FITTING_STEPS = 12
# The degrees of freedom of the proposal's components.
DF = 10
# Regimes give a posterior of several curved ridges, which takes more components than the usual one.
COMPONENTS_ACROSS_MODES = 14
# A fair proposal will do once the rounds near the target have cost this share of the chains' steps.
SPENDING = 1 / 12


class Adaptation(NamedTuple):
    """A proposal, and what the search for it has seen.

    Attributes:
        rounds: How many rounds have been run.
        near_rounds: How many of them began near the target and needed no tempering. It is -1 while the target is far.
        efficiency: The best of those rounds' effective sample sizes, as a share of their draws.
        best: For each round, its highest log density and then the parameters that gave it.
    """

    proposal: StudentMixture
    rounds: Array
    near_rounds: Array
    efficiency: Array
    best: Array

    @classmethod
    def begin(cls, dimension: int, proposal: StudentMixture | None = None) -> "Adaptation":
        """No rounds so far. Without a `proposal` there is one of unit scale, which `placed` moves to a first guess."""
        count, near_rounds = student_mixture.COMPONENTS + dimension, np.array(-(proposal is None), np.int32)
        if proposal is None:
            roots = np.tile(np.eye(dimension), (count, 1, 1))
            proposal = StudentMixture(np.full(count, 1 / count), np.zeros((count, dimension)), roots, DF)
        best = np.full((MAX_ROUNDS, 1 + dimension), -np.inf)
        return cls(proposal, np.array(0, np.int32), near_rounds, np.array(0.0), best)

    def placed(self, target: Target) -> "Adaptation":
        """The same, centred on the target's first guess if nothing better is known."""
        is_blank, guess = (self.rounds == 0) & (self.near_rounds < 0), from_position(target.initial_position())
        return self._replace(proposal=replace(self.proposal, means=jnp.where(is_blank, guess, self.proposal.means)))

    def round_size(self, effort: Array, steps: Array | int) -> Array:
        """The draws in the next round. A better proposal is worth less to chains of few `steps`, so they get fewer."""
        full = full_round(self.proposal.means.shape[1]) * effort
        near = jnp.where(effort == 1, jnp.clip(steps >> 2, full >> 1, full), full)
        return jnp.where(self.rounds >= SEARCH_ROUNDS, full, jnp.where(self.near_rounds < 0, full >> 2, near))

    def after(
        self, part: Callable[[Array], tuple[Array, Array]], parts: Array, best: Array, effort: Array, steps: Array | int
    ) -> tuple["Adaptation", Array]:
        """The adaptation after a round, and whether it is over.

        It is over once the proposal is good, stops getting better, or is good enough for chains of so many `steps`.
        More `effort` takes more rounds. `adaptive_imh.adapt_in_parts` describes `part` and `parts`.
        """
        # A small round has too few draws for many steps of EM, which would fit its noise.
        is_small = (self.near_rounds < 0) & (self.rounds < SEARCH_ROUNDS)
        iterations = jnp.where(is_small, 0, jnp.where(effort == 1, 3, 6 * jnp.minimum(effort, 3)))
        proposal, (power, efficiency) = adaptive_imh.adapt_in_parts(self.proposal, part, parts, iterations)
        near_rounds, least = self.near_rounds + (power == 1), jnp.where(effort == 1, 1, 4)
        has_spent_enough = (effort == 1) & (near_rounds * self.round_size(effort, steps) >= SPENDING * steps)
        is_good = efficiency > jnp.where(has_spent_enough, FAIR_EFFICIENCY, GOOD_EFFICIENCY)
        has_levelled = (near_rounds > least + 1) & (efficiency < 1.05 * self.efficiency)
        highest = jnp.maximum(self.efficiency, jnp.where((power == 1) & (near_rounds > 0), efficiency, 0))
        found = Adaptation(
            proposal, self.rounds + 1, near_rounds, highest, jnp.asarray(self.best).at[self.rounds].set(best)
        )
        is_spent = found.rounds >= jnp.where(found.is_possible, MAX_ROUNDS, MAX_EMPTY_ROUNDS)
        return found, is_spent | ((power == 1) & (near_rounds >= least) & (is_good | has_levelled))

    @property
    def is_possible(self) -> Array:
        """Whether any draw has had a density above zero."""
        return self.best[:, 0].max() > -np.inf


def full_round(dimension: int) -> int:
    """The draws in a full round at an effort of 1."""
    return 2048 if dimension <= 8 else 4096


def check_search(target: Target, found: Adaptation) -> None:
    """Raise an InputError if the search shows that there is no distribution to find."""
    if not found.is_possible:
        raise InputError(
            f"In {found.rounds} rounds of ever wider search, no trial value of the parameters satisfied the "
            "constraint, the priors and stationarity together. Loosen the constraint, widen the priors, or set "
            "stationary=False."
        )
    best = np.asarray(found.best)[: found.rounds, 1:]
    for rounds in range(ROUNDS_PER_TIE_CHECK, len(best) + 1, ROUNDS_PER_TIE_CHECK):
        target.check_search(by_name(target, best[:rounds]), is_stalled=True)
    target.check_search(by_name(target, best))


@Program
def points_of(target: Target, draws: Params) -> Array:
    """Draws in a proposal's coordinates."""
    return jax.vmap(lambda params: from_position(target.unconstrain(params)))(draws)


@scalar_program
def _around(target: Target, draws: Params) -> StudentMixture:
    points = points_of(target, draws)
    usable: Array = jnp.isfinite(points).all(1)
    mean, covariance = student_mixture.weighted_moments(jnp.where(usable[:, None], points, 0.0), usable / usable.sum())
    return student_mixture.around(mean, 1.5 * covariance, df=DF)


@functools.partial(Program, scalar=True, static_argnums=(1, 2))
def mixture_through(points: Array, df: int, components: int) -> StudentMixture:
    """A mixture with `df` degrees of freedom that is fitted to the finite `points`, which may lie in several modes."""
    usable = jnp.isfinite(points).all(1)
    points, weights = jnp.where(usable[:, None], points, 0.0), usable / usable.sum()
    start = student_mixture.around(*student_mixture.weighted_moments(points, weights), components, df)
    return student_mixture.refit(start, points, weights, FITTING_STEPS)


def proposal_around(target: Target, draws: dict[str, np.ndarray]) -> StudentMixture | None:
    """A proposal a little wider than the draws, or fitted to their modes. None if they are too few to give one."""
    params = thinned(draws, WARM_START_DRAWS)
    if len(np.unique(params[target.names[0]])) < 10 * len(params):
        return None
    is_fitted = has_several_modes(target)
    proposal = jax.device_get(
        mixture_through(points_of(target, params), DF, COMPONENTS_ACROSS_MODES)
        if is_fitted
        else _around(target, params)
    )
    return proposal if np.isfinite(proposal.roots).all() else None
