"""Start the independence sampler's adaptation from draws of a posterior that is nearby."""

import jax
import jax.numpy as jnp
import numpy as np

from garchzoo.inference.draws import thinned
from garchzoo.inference.pool import from_position
from garchzoo.models.parts import Array, Params
from garchzoo.models.posterior import Posterior
from garchzoo.runtime import scalar_program
from samplers import student_mixture
from samplers.student_mixture import StudentMixture

DRAWS = 1024


@jax.jit
def points_of(posterior: Posterior, draws: Params) -> Array:
    """Draws in a proposal's coordinates."""
    return jax.vmap(lambda params: from_position(posterior.unconstrain(params)))(draws)


@scalar_program
def _around(posterior: Posterior, draws: Params) -> StudentMixture:
    points = points_of(posterior, draws)
    usable: Array = jnp.isfinite(points).all(1)
    mean, covariance = student_mixture.weighted_moments(jnp.where(usable[:, None], points, 0.0), usable / usable.sum())
    return student_mixture.around(mean, 1.5 * covariance)


def proposal_around(posterior: Posterior, draws: dict[str, np.ndarray]) -> StudentMixture | None:
    """A proposal a little wider than the draws. None if they are too few to give one."""
    params = thinned(draws, DRAWS)
    if len(np.unique(params[posterior.names[0]])) < 10 * len(params):
        return None
    proposal = jax.device_get(_around(posterior, params))
    return proposal if np.isfinite(proposal.roots).all() else None
