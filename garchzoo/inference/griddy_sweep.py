"""One sweep of `griddy`: the mixture's indicators, each parameter in turn, then each whitened direction."""

import dataclasses
import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp

from garchzoo.inference.markov import Kernel
from garchzoo.inference.vectors import log_joint, named
from garchzoo.models.errors import NormalMixture
from garchzoo.models.interval import Interval
from garchzoo.models.parts import Array, Parameter
from garchzoo.models.posterior import Posterior
from samplers import griddy_gibbs
from samplers.griddy_gibbs import GriddyInfo


class Whitening(NamedTuple):
    """Coordinates z, with their grids, in which the standardised parameters `centre + root @ z` are uncorrelated."""

    centre: Array
    root: Array
    inverse: Array
    nodes: Array


class Context(NamedTuple):
    """`whitening` is None in the published mode, which has neither that sweep nor the Metropolis correction."""

    posterior: Posterior
    nodes: Array
    whitening: Whitening | None


class Totals(NamedTuple):
    """Sums over the sweeps, which become the Rao-Blackwellised estimates. None where there is no such thing."""

    sweeps: Array
    axes: GriddyInfo
    whitened_accepted: Array | None
    wide_probability: Array | None


class State(NamedTuple):
    vector: Array
    totals: Totals


def standardise(posterior: Posterior, vector: Array) -> Array:
    """The parameters for returns of unit variance. Unlike a position, these leave the posterior's ridges straight."""
    params = named(posterior, vector)
    units = [parameter.shift_and_factor(params, posterior.data.scale) for parameter in posterior.dynamics.parameters]
    return jnp.stack([(value - shift) / factor for value, (shift, factor) in zip(vector, units, strict=True)])


def _restore(posterior: Posterior, standard: Array) -> tuple[Array, Array]:
    """The inverse of `standardise`, and the log of its Jacobian."""
    log_factors = []

    def place(parameter: Parameter, interval: Interval) -> Array:
        log_factors.append(jnp.log(interval.factor))
        return interval.shift + interval.factor * standard[posterior.names.index(parameter.name)]

    params = posterior._place_in_turn(place)
    return jnp.stack([params[name] for name in posterior.names]), sum(log_factors)


def _with_indicators(key: Array, posterior: Posterior, vector: Array) -> tuple[Posterior, Array | None]:
    """The posterior given each day's component, drawn by Ausin and Galeano's (10), and the chance of the wide one."""
    errors, data, params = posterior.dynamics.errors, posterior.data, named(posterior, vector)
    if type(errors) is not NormalMixture:
        return posterior, None
    _, (_, h, u) = posterior.dynamics.filter(params, data)
    chance = errors.wide_probability(params, u / jnp.sqrt(h))
    days = data.days._replace(latent=jax.random.uniform(key, chance.shape) < chance)
    return dataclasses.replace(posterior, data=data._replace(days=days)), chance


def _whitened_sweep(key: Array, posterior: Posterior, whitening: Whitening, vector: Array) -> tuple[Array, Array]:
    """Travel along the ridge of omega, alpha and beta. Any indicators are summed out, and drawn afresh afterwards."""

    def restored(z: Array) -> tuple[Array, Array]:
        return _restore(posterior, whitening.centre + (whitening.root * z).sum(1))

    def target(z: Array) -> Array:
        vector, log_jacobian = restored(z)
        return log_joint(posterior, vector) + log_jacobian

    z = whitening.inverse @ (standardise(posterior, vector) - whitening.centre)
    state, info = griddy_gibbs.build_kernel()(key, griddy_gibbs.init(z, target), target, whitening.nodes)
    return restored(state.position)[0], info.is_accepted


def sweep(key: Array, context: Context, vector: Array) -> tuple[Array, Totals]:
    """The next parameters, and what this sweep adds to the totals."""
    posterior, nodes, whitening = context
    indicator_key, axis_key, whitened_key = jax.random.split(key, 3)
    completed, chance = _with_indicators(indicator_key, posterior, vector)
    target = functools.partial(log_joint, completed)
    kernel = griddy_gibbs.build_kernel(exact=whitening is not None)
    (vector, _), info = kernel(axis_key, griddy_gibbs.init(vector, target), target, nodes)
    if whitening is None:
        return vector, Totals(1.0, info, None, chance)
    vector, is_accepted = _whitened_sweep(whitened_key, posterior, whitening, vector)
    return vector, Totals(1.0, info, is_accepted, chance)


def _init(key: Array, context: Context, vector: Array) -> State:
    _, shapes = jax.eval_shape(sweep, key, context, vector)
    return State(vector, jax.tree.map(lambda leaf: jnp.zeros(leaf.shape), shapes))


def _step(key: Array, context: Context, state: State) -> tuple[State, Array]:
    vector, added = sweep(key, context, state.vector)
    return State(vector, jax.tree.map(jnp.add, state.totals, added)), vector


KERNEL = Kernel(_init, _step, solo=True)
