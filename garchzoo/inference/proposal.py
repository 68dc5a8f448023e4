"""Adapt a Student-t mixture to a posterior."""

import math

import jax
import jax.numpy as jnp
import numpy as np

from garchzoo.exceptions import InputError
from garchzoo.inference.pool import BATCH, WARP, draw_pool, from_position
from garchzoo.inference.run import Run
from garchzoo.inference.ties import find_ties, refuse_collapse
from garchzoo.models.posterior import Posterior
from garchzoo.runtime import Program, on_device, scalar_program
from samplers import adaptive_imh, student_mixture
from samplers.student_mixture import StudentMixture

MAX_ROUNDS = 60
MAX_EMPTY_ROUNDS = 20
ROUNDS_PER_TIE_CHECK = 15
GOOD_EFFICIENCY = 0.7
CORNER_SHARE = 0.02
CORNER_SCALE = 0.55


@scalar_program
def _first_proposal(posterior: Posterior) -> StudentMixture:
    return student_mixture.around(from_position(posterior.initial_position()), jnp.eye(len(posterior.names)))


_adapt = Program(adaptive_imh.adapt)


def adapt(posterior: Posterior, run: Run, start: StudentMixture | None = None, effort: int = 1) -> StudentMixture:
    """Run rounds until the proposal is good or stops getting better. More `effort` takes larger rounds, and more."""
    posterior = on_device(posterior)
    fitted = jax.device_get(_first_proposal(posterior) if start is None else start)
    fitted = _first_components(fitted, student_mixture.COMPONENTS + len(posterior.names))
    count = BATCH * effort * (2 if len(posterior.names) <= 8 else 4)
    history: list[float] = []
    seen_possible = False
    best_points: dict[str, list[float]] = {name: [] for name in posterior.names}
    for done in range(MAX_ROUNDS):
        batch, params = draw_pool(posterior, _with_drift_corner(posterior, fitted), count, run)
        for name, values in best_points.items():
            values.append(params[name][batch.logdensities.argmax()])
        if (done + 1) % ROUNDS_PER_TIE_CHECK == 0:
            refuse_collapse(posterior, best_points, if_many=False)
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
    refuse_collapse(posterior, best_points)
    return _with_drift_corner(posterior, fitted)


def search_for_collapse(posterior: Posterior, device: str | None = None) -> None:
    """If the series has many ties, adapt a proposal only to learn whether it collapses onto them.

    That takes a second or so, where a Markov chain could spend many minutes on the same journey.
    """
    if (ties := find_ties(posterior)) and ties.are_many:
        adapt(posterior, Run(1, 1, seed=0, purpose="ties", device=device))


def _has_settled(efficiencies: list[float], effort: int) -> bool:
    least = 2 if effort == 1 else 4
    if len(efficiencies) < least:
        return False
    return efficiencies[-1] > GOOD_EFFICIENCY or (
        len(efficiencies) > least + 1 and efficiencies[-1] < 1.05 * max(efficiencies[:-1])
    )


def _with_drift_corner(posterior: Posterior, proposal: StudentMixture) -> StudentMixture:
    """Add a small component where alpha is near 0 and beta near 1, so that h drifts slowly from its start.

    A series with little clustering can have a second mode there, too narrow for any general search to hit.
    """
    weights = [parameter.name for parameter in posterior.dynamics.parameters if parameter.weight]
    betas = [name for name in weights if name.startswith("beta")]
    if not betas or posterior.dynamics.variance.logarithmic:
        return proposal
    if not posterior.stationary and posterior.supports.get(betas[-1], (0, 1))[1] is None:
        return proposal  # beta has no upper bound, and so no corner
    log_n = math.log(max(int(posterior.data.n), 10))
    corner = {name: -log_n - 1 for name in weights if name not in betas} | {betas[-1]: log_n - 0.5, "omega": -0.7}
    mean, sd = proposal.weights @ proposal.means, np.sqrt(proposal.weights @ np.square(proposal.roots).sum(2))
    for name, position in corner.items():
        place = posterior.names.index(name)
        mean[place], sd[place] = WARP * math.asinh(position / WARP), CORNER_SCALE
    return StudentMixture(
        np.append((1 - CORNER_SHARE) * proposal.weights, np.array(CORNER_SHARE, mean.dtype)),
        np.vstack([proposal.means, mean]),
        np.concatenate([proposal.roots, np.diag(sd)[None]]),
        proposal.df,
    )


def _first_components(proposal: StudentMixture, count: int) -> StudentMixture:
    """The proposal without the corner that an earlier adaptation added."""
    weights = proposal.weights[:count]
    return StudentMixture(weights / weights.sum(), proposal.means[:count], proposal.roots[:count], proposal.df)
