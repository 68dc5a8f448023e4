"""The joint-distribution test of Geweke (2004), with many short, independent chains."""

import jax
import jax.numpy as jnp
import numpy as np

# A right kernel passes RIGHT in any of some twenty statistics about once in 7,000 seeds.
RIGHT, WRONG = 4.5, 8.0


def largest_z(draw_prior, draw_data, step, statistics, replicates, rounds=8):
    """Start at the prior, and draw in turn the data and, by `step(key, theta, data)`, the parameters.

    If `step` leaves the posterior alone, the pairs at the end have the same law as those at the start. Each
    chain gives one difference in `statistics(theta, data)`, so the differences are independent.
    """

    def one_round(theta, key):
        data_key, step_key = jax.random.split(key)
        data = draw_data(data_key, theta)
        moved = step(step_key, theta, data)
        return moved, (statistics(theta, data), statistics(moved, data), moved != theta)

    def chain(key):
        prior_key, key = jax.random.split(key)
        _, (before, after, moves) = jax.lax.scan(one_round, draw_prior(prior_key), jax.random.split(key, rounds))
        return after[-1] - before[0], moves.mean(0)

    gaps, moves = jax.device_get(jax.jit(jax.vmap(chain))(jax.random.split(jax.random.key(0), replicates)))
    assert moves.mean(0).min() > 0.05, "a kernel that never moves would pass"
    return np.abs(gaps.mean(0) / gaps.std(0) * np.sqrt(replicates)).max()


def powers(theta, *more):
    return jnp.concatenate([jnp.atleast_1d(theta), jnp.atleast_1d(theta) ** 2, jnp.array(more)])
