"""One sweep of `griddy`: the mixture's indicators, each parameter in turn, then each whitened direction."""

import dataclasses
import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp

from garchzoo.inference.markov import MarkovKernel
from garchzoo.inference.proposals.parameter_space import log_joint, lone_log_joint
from garchzoo.inference.target import by_name
from garchzoo.models.composed import Composed
from garchzoo.models.errors import NormalMixture
from garchzoo.models.likelihood import conditionals
from garchzoo.models.parts import Parameter, with_role
from garchzoo.models.posterior import Posterior
from garchzoo.models.priors.interval import Interval
from garchzoo.runtime.arrays import Array, Scalar
from samplers import griddy_gibbs
from samplers.griddy_gibbs import GriddyInfo

#: The log joint density for one vector at a time, and for the nodes of a grid.
Densities = tuple[Callable[[Posterior, Array], Array], ...]


class Whitening(NamedTuple):
    """Coordinates z, with their grids, in which the standardised parameters `centre + root @ z` are uncorrelated."""

    centre: Array
    root: Array
    inverse: Array
    nodes: Array


class GridContext(NamedTuple):
    """`whitening` is None in the published mode, which has neither that sweep nor the Metropolis correction."""

    posterior: Posterior
    nodes: Array
    whitening: Whitening | None


class Totals(NamedTuple):
    """Sums over the sweeps, which become the Rao-Blackwellised estimates. None where there is no such thing."""

    sweeps: Scalar
    axes: GriddyInfo
    whitened_accepted: Array | None
    wide_probability: Array | None


class GridState(NamedTuple):
    vector: Array
    totals: Totals


def standardise(posterior: Posterior, vector: Array) -> Array:
    """The parameters for returns of unit variance. Unlike a position, these leave the posterior's ridges straight."""
    params = by_name(posterior, vector)
    units = [parameter.shift_and_factor(params, posterior.data.scale) for parameter in posterior.dynamics.parameters]
    return jnp.stack([(value - shift) / factor for value, (shift, factor) in zip(vector, units, strict=True)])


def _restore(posterior: Posterior, standard: Array) -> tuple[Array, Scalar]:
    """The inverse of `standardise`, and the log of its Jacobian."""
    log_factors = []

    def place(parameter: Parameter, interval: Interval) -> Array:
        log_factors.append(jnp.log(interval.factor))
        return interval.shift + interval.factor * standard[posterior.names.index(parameter.name)]

    params = posterior.place_in_turn(place)
    return jnp.stack([params[name] for name in posterior.names]), sum(log_factors)


def _has_indicators(posterior: Posterior) -> bool:
    return isinstance(posterior.dynamics, Composed) and type(posterior.dynamics.errors) is NormalMixture


def _with_indicators(key: Array, posterior: Posterior, vector: Array) -> tuple[Posterior, Array | None]:
    """The posterior given each day's component, drawn by Ausin and Galeano's (10), and the chance of the wide one."""
    data, params = posterior.data, by_name(posterior, vector)
    if not _has_indicators(posterior):
        return posterior, None
    laws = conditionals(posterior.dynamics, params, data)
    chance = jnp.asarray(NormalMixture().wide_probability(params, (data.days.y - laws.mean) / laws.scale))
    days = data.days._replace(latent=jax.random.uniform(key, chance.shape) < chance)
    return dataclasses.replace(posterior, data=data._replace(days=days)), chance


def _axis_sweep(key: Array, context: GridContext, vector: Array, densities: Densities) -> tuple[Array, GriddyInfo]:
    """Update each parameter in turn.

    The error law's go first, as in Ausin and Galeano, because with no correction the order affects the result.
    """
    posterior, nodes, whitening = context
    shift = len(with_role(posterior.dynamics.parameters, "shape"))

    def target(density: Callable[..., Array], rolled: Array) -> Array:
        return density(posterior, jnp.roll(rolled, -shift))

    lone, on_grid = (functools.partial(target, density) for density in densities)
    kernel = griddy_gibbs.build_kernel(exact=whitening is not None)
    state, info = kernel(
        key, griddy_gibbs.init(jnp.roll(vector, shift), lone), lone, jnp.roll(nodes, shift, 0), on_grid
    )
    return jax.tree.map(lambda rows: jnp.roll(rows, -shift, 0), (state.position, info))


def _whitened_sweep(
    key: Array, context: GridContext, vector: Array, densities: Densities
) -> tuple[Array, Array | None]:
    """Move along the ridge of omega, alpha and beta. Any indicators are summed out, and drawn again afterwards."""
    posterior, _, whitening = context
    if whitening is None:
        return vector, None

    def restored(z: Array) -> tuple[Array, Scalar]:
        return _restore(posterior, whitening.centre + (whitening.root * z).sum(1))

    def target(density: Callable[..., Array], z: Array) -> Array:
        vector, log_jacobian = restored(z)
        return density(posterior, vector) + log_jacobian

    z = whitening.inverse @ (standardise(posterior, vector) - whitening.centre)
    lone, on_grid = (functools.partial(target, density) for density in densities)
    state, info = griddy_gibbs.build_kernel()(key, griddy_gibbs.init(z, lone), lone, whitening.nodes, on_grid)
    return restored(state.position)[0], info.is_accepted


def sweep(
    key: Array, context: GridContext, vector: Array, densities: Densities = (lone_log_joint, log_joint)
) -> tuple[Array, Totals]:
    """The next parameters, and what this sweep adds to the totals."""
    indicator_key, axis_key, whitened_key = jax.random.split(key, 3)
    completed, chance = _with_indicators(indicator_key, context.posterior, vector)
    vector, info = _axis_sweep(axis_key, context._replace(posterior=completed), vector, densities)
    vector, is_accepted = _whitened_sweep(whitened_key, context, vector, densities)
    return vector, Totals(1.0, info, is_accepted, chance)


def _init(key: Array, context: GridContext, vector: Array) -> GridState:
    posterior, nodes, whitening = context
    each = jnp.zeros_like(vector)
    days = jnp.zeros_like(posterior.data.days.y) if _has_indicators(posterior) else None
    axes = GriddyInfo(each, jnp.zeros_like(nodes), each, each, each)
    return GridState(vector, Totals(each.sum(), axes, None if whitening is None else each, days))


def _step(key: Array, context: GridContext, state: GridState) -> tuple[GridState, tuple[Array, Array]]:
    """The record is the draw and the conditional means."""
    vector, added = sweep(key, context, state.vector)
    return GridState(vector, jax.tree.map(jnp.add, state.totals, added)), (vector, added.axes.mean)


KERNEL = MarkovKernel(_init, _step, is_serial=True, evaluations=lambda context: context.nodes.shape[1] + 2)
