"""The density of a sum of returns far out in its tail, by importance sampling from paths that are steered to it.

Of freely simulated paths, none may come near a crash, and the log of their mean density is then far too low. A bridge
moves each day's return by a share of what is left of the outcome. With k days to go the share is 1 / k^p, and the
shock is multiplied by c sqrt(1 - share). At p = c = 1 that is a Brownian bridge, which is exact for normal returns of
constant variance. A variance that rises with the shocks makes late and wide moves likelier, so p and c vary by path.

Under heavy tails a crash is likelier to come in one leap. So about one day of each bridge is drawn from a wide law
around half of what is left, and every day is weighted by the mixture of the two proposals.
"""

import functools
from collections.abc import Mapping

import jax
import jax.numpy as jnp
from jax import lax

from garchzoo.models.dynamics import Dynamics
from garchzoo.models.offers import State
from garchzoo.models.simulation import draw_day
from garchzoo.runtime import Program
from garchzoo.runtime.arrays import Array, Params

MOST_POWER, MOST_WIDENING = 1.3, 1.25


@functools.partial(Program, static_argnums=0)
def log_weights(
    dynamics: Dynamics[State],
    draws: Params,
    states: State,
    horizon: Array,
    x: Mapping[str, Array],
    outcome: Array,
    rng_key: Array,
) -> Array:
    """For a bridge from each draw's state, the log of a weight whose mean is the density of the `outcome`."""

    def bridge(params: Params, state: State, key: Array) -> Array:
        most = jnp.array([MOST_POWER, MOST_WIDENING])
        power, widening = jax.random.uniform(jax.random.fold_in(key, horizon), (2,), minval=1.0, maxval=most)

        def step(day: jax.Array, so_far: tuple[State, Array, Array]) -> tuple[State, Array, Array]:
            (state, left, log_weight), today = so_far, {name: row[day] for name, row in x.items()}
            law, keys = dynamics.predict(params, state, today), jax.random.split(jax.random.fold_in(key, day), 3)
            share, chances = (horizon - day) ** -power, jnp.array([horizon - 1, 1]) / horizon
            centres = jnp.array([share, 0.5]) * left
            stretches = jnp.array([widening * jnp.sqrt(1 - share), 1 + jnp.abs(left) / law.scale / 4])
            pick = jax.random.bernoulli(keys[0], chances[1]).astype(int)
            y = centres[pick] + stretches[pick] * (law.sample(keys[1]) - law.mean)
            proposed = jax.vmap(law.log_density)(law.mean + (y - centres) / stretches)
            log_ratio = law.log_density(y) - jax.nn.logsumexp(proposed, b=chances / stretches)
            state, _ = draw_day(dynamics, params, state, today, keys[2], True, residual=(y - law.mean) / law.scale)
            return state, left - y, log_weight + log_ratio

        state, left, log_weight = lax.fori_loop(0, horizon - 1, step, (state, outcome, jnp.zeros(())))
        last = dynamics.predict(params, state, {name: row[horizon - 1] for name, row in x.items()})
        return jnp.asarray(log_weight + last.log_density(left))

    return jax.vmap(bridge)(draws, states, jax.random.split(rng_key, len(jax.tree.leaves(draws)[0])))
