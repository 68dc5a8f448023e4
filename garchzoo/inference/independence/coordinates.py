"""The coordinates in which proposals are made, and the mixture that makes them."""

import jax.numpy as jnp

from garchzoo.inference.target import Target
from garchzoo.runtime.arrays import Array
from samplers.student_mixture import StudentMixture

# A posterior that reaches a bound has an exponential tail in the log or logit coordinate x, which no elliptical
# proposal follows. Proposals are made for z, where x = WARP sinh(z / WARP), which draws that tail in.
WARP = 2.0
NARROW_MODE_SHARE = 0.02
NARROW_MODE_SCALE = 0.55


def to_position(z: Array) -> Array:
    """The target's position at a point of a proposal."""
    return WARP / 2 * (jnp.exp(z / WARP) - jnp.exp(-z / WARP))  # XLA vectorises these, and not its sinh


def from_position(position: Array) -> Array:
    """The inverse of `to_position`."""
    return WARP * jnp.arcsinh(position / WARP)


def log_target(target: Target, z: Array) -> Array:
    """The target's log density in a proposal's coordinates."""
    slopes = (jnp.exp(z / WARP) + jnp.exp(-z / WARP)) / 2
    log_density = target.fast_log_density(to_position(z)) + jnp.log(slopes.prod())
    return jnp.where(log_density < jnp.inf, log_density, -jnp.inf)


def with_narrow_mode(target: Target, proposal: StudentMixture) -> StudentMixture:
    """The mixture that is drawn from: `proposal`, and a small component where the target may have a narrow mode."""
    if not (corner := target.narrow_mode()):
        return proposal
    means, sds = proposal.weights @ proposal.means, jnp.sqrt(proposal.weights @ jnp.square(proposal.roots).sum(2))
    is_given = jnp.array([name in corner for name in target.names])
    mean = jnp.where(is_given, from_position(jnp.array([corner.get(name, 0.0) for name in target.names])), means)
    return StudentMixture(
        jnp.append((1 - NARROW_MODE_SHARE) * proposal.weights, NARROW_MODE_SHARE),
        jnp.vstack([proposal.means, mean]),
        jnp.concatenate([proposal.roots, jnp.diag(jnp.where(is_given, NARROW_MODE_SCALE, sds))[None]]),
        proposal.df,
    )
