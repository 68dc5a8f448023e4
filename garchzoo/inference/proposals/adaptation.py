"""Adapt a Student-t mixture to a target, from nothing or from draws of a target that is close to it."""

import math

import jax
import jax.numpy as jnp
import numpy as np

from garchzoo.arrays import Array, Params
from garchzoo.exceptions import InputError
from garchzoo.inference.proposals.weighting import BATCH, WARP, from_position, weighted_draws
from garchzoo.inference.sampler import thinned
from garchzoo.inference.target import Target
from garchzoo.runtime import Program, on_device, scalar_program
from garchzoo.runtime.run import Run
from samplers import adaptive_imh, student_mixture
from samplers.student_mixture import StudentMixture

MAX_ROUNDS = 60
MAX_EMPTY_ROUNDS = 20
ROUNDS_PER_TIE_CHECK = 15
GOOD_EFFICIENCY = 0.7
NARROW_MODE_SHARE = 0.02
NARROW_MODE_SCALE = 0.55
WARM_START_DRAWS = 1024


@scalar_program
def _first_proposal(target: Target) -> StudentMixture:
    return student_mixture.around(from_position(target.initial_position()), jnp.eye(len(target.names)))


_adapt = Program(adaptive_imh.adapt)


def adapt(target: Target, run: Run, start: StudentMixture | None = None, effort: int = 1) -> StudentMixture:
    """Run rounds until the proposal is good or stops getting better. More `effort` takes larger rounds, and more."""
    target = on_device(target)
    fitted = jax.device_get(_first_proposal(target) if start is None else start)
    fitted = _first_components(fitted, student_mixture.COMPONENTS + len(target.names))
    count = BATCH * effort * (2 if len(target.names) <= 8 else 4)
    history: list[float] = []
    seen_possible = False
    best_points: dict[str, list[float]] = {name: [] for name in target.names}
    for done in range(MAX_ROUNDS):
        batch, params = weighted_draws(target, _with_narrow_mode(target, fitted), count, run)
        for name, values in best_points.items():
            values.append(params[name][batch.logdensities.argmax()])
        if (done + 1) % ROUNDS_PER_TIE_CHECK == 0:
            target.check_search(best_points, is_stalled=True)
        seen_possible |= bool(np.isfinite(batch.log_weights).any())
        if done == MAX_EMPTY_ROUNDS and not seen_possible:
            raise InputError(
                f"None of {done * count:,} trial values of the parameters satisfies the constraint, the priors "
                "and stationarity together. Loosen the constraint, widen the priors, or set stationary=False."
            )
        fitted, info = jax.tree.map(np.asarray, _adapt(fitted, batch, 6 * min(effort, 3)))
        if info.power == 1:
            history.append(float(info.efficiency))
        if _has_settled(history, effort):
            break
    target.check_search(best_points)
    return _with_narrow_mode(target, fitted)


def _has_settled(efficiencies: list[float], effort: int) -> bool:
    least = 2 if effort == 1 else 4
    if len(efficiencies) < least:
        return False
    return efficiencies[-1] > GOOD_EFFICIENCY or (
        len(efficiencies) > least + 1 and efficiencies[-1] < 1.05 * max(efficiencies[:-1])
    )


def _with_narrow_mode(target: Target, proposal: StudentMixture) -> StudentMixture:
    """Add a small component where the target says that it may have a narrow mode."""
    if not (corner := target.narrow_mode()):
        return proposal
    mean, sd = proposal.weights @ proposal.means, np.sqrt(proposal.weights @ np.square(proposal.roots).sum(2))
    for name, position in corner.items():
        place = target.names.index(name)
        mean[place], sd[place] = WARP * math.asinh(position / WARP), NARROW_MODE_SCALE
    return StudentMixture(
        np.append((1 - NARROW_MODE_SHARE) * proposal.weights, np.array(NARROW_MODE_SHARE, mean.dtype)),
        np.vstack([proposal.means, mean]),
        np.concatenate([proposal.roots, np.diag(sd)[None]]),
        proposal.df,
    )


def _first_components(proposal: StudentMixture, count: int) -> StudentMixture:
    """The proposal without the component for a narrow mode that an earlier adaptation added."""
    weights = proposal.weights[:count]
    return StudentMixture(weights / weights.sum(), proposal.means[:count], proposal.roots[:count], proposal.df)


@jax.jit
def points_of(target: Target, draws: Params) -> Array:
    """Draws in a proposal's coordinates."""
    return jax.vmap(lambda params: from_position(target.unconstrain(params)))(draws)


@scalar_program
def _around(target: Target, draws: Params) -> StudentMixture:
    points = points_of(target, draws)
    usable: Array = jnp.isfinite(points).all(1)
    mean, covariance = student_mixture.weighted_moments(jnp.where(usable[:, None], points, 0.0), usable / usable.sum())
    return student_mixture.around(mean, 1.5 * covariance)


def proposal_around(target: Target, draws: dict[str, np.ndarray]) -> StudentMixture | None:
    """A proposal a little wider than the draws. None if they are too few to give one."""
    params = thinned(draws, WARM_START_DRAWS)
    if len(np.unique(params[target.names[0]])) < 10 * len(params):
        return None
    proposal = jax.device_get(_around(target, params))
    return proposal if np.isfinite(proposal.roots).all() else None
