"""Draws of a model's joint prior."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, TypeAlias

import jax
import jax.numpy as jnp
from jax import lax

from garchzoo.models.parts import Parameter
from garchzoo.models.priors.interval import Interval
from garchzoo.models.priors.supports import names_of
from garchzoo.runtime.arrays import Array, Scalar

if TYPE_CHECKING:
    from garchzoo.models.posterior import Posterior

MOST_TRIES = 100_000
#: How many draws have been tried, whether the last is allowed, and its parameters.
Tries: TypeAlias = tuple[Array, Array, Mapping[str, Array]]


def draw_from_prior(posterior: "Posterior", rng_key: Array) -> Mapping[str, Array]:
    """One draw, by rejecting those that the model does not allow. It is NaN if none of many tries is allowed."""

    def attempt(state: Tries) -> Tries:
        params = _untruncated(posterior, jax.random.fold_in(rng_key, state[0]))
        is_allowed = posterior.log_prior(params) > -jnp.inf
        return state[0] + 1, is_allowed, {name: jnp.where(is_allowed, params[name], jnp.nan) for name in params}

    first: Tries = jnp.array(0), jnp.array(False), dict.fromkeys(posterior.names, jnp.full((), jnp.nan, float))
    return lax.while_loop(lambda state: ~state[1] & (state[0] < MOST_TRIES), attempt, first)[2]


def _untruncated(posterior: "Posterior", rng_key: Array) -> dict[str, Scalar]:
    keys = iter(jax.random.split(rng_key, len(posterior.names)))
    coordinates = {
        name: value for prior in posterior.learned_in_use for name, value in prior.sample(next(keys)).items()
    }
    given = {
        name: value
        for key, prior in posterior.given_priors.items()
        for name, value in zip(names_of(key), jnp.atleast_1d(prior.sample(next(keys))), strict=True)
    }

    def place(parameter: Parameter, interval: Interval) -> Scalar:
        if parameter.name in coordinates:
            return interval.from_real(coordinates[parameter.name])[0]
        if parameter.name in given:
            return given[parameter.name]
        return interval.shift + interval.factor * parameter.prior.sample(next(keys))

    return posterior.place_in_turn(place)
