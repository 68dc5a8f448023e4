"""The stick-breaking weights of a Poisson-Dirichlet process, drawn given a partition.

Under a positive discount an item's place among the sticks has no finite mean, so no number of sticks is enough
to hold them all. A sweep therefore moves items only among the first J sticks, J being half the slots, and holds
the other items where they are. That leaves the posterior unchanged, and the order is drawn afresh for each sweep,
so every item has its turn. Nothing is truncated.

Examples:
    >>> from samplers.gibbs_priors import PoissonDirichlet
    >>> breaking = prepare(PoissonDirichlet())
    >>> sticks, is_full = jax.jit(lambda key: draw_sticks(key, jnp.array([5, 2, 0, 0]), breaking, "float32"))(
    ...     jax.random.key(0)
    ... )
    >>> sorted(sticks.places.tolist()), int(sticks.is_open.sum())
    ([0, 1, 2, 3], 2)
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jax.typing import DTypeLike

from samplers.base import Algorithm, Array, Scalar, sampling_algorithm
from samplers.cluster_moves import Step, Sweep
from samplers.gibbs_priors import GibbsPrior, StickBreaking
from samplers.mixture import Chooser, Mixture, MixtureInfo, MixtureState, Partition, init, reseat

__all__ = ["Breaking", "Sticks", "draw_sticks", "prepare"]


class Breaking(NamedTuple):
    """A stick-breaking prior as the kernels read it: its `discount` and `theta`."""

    discount: Scalar
    theta: Scalar

    def log_odds(self, clusters: Array) -> Array:
        """Return the log weight of a new cluster, when there are this many `clusters`."""
        return jnp.log(self.theta + clusters * self.discount)


class Sticks(NamedTuple):
    """Each slot's stick.

    Attributes:
        log_weights: The log of its length.
        places: Its place in the order of breaking.
        is_open: Whether that place is among the first J.
    """

    log_weights: Array
    places: Array
    is_open: Array


def prepare(prior: GibbsPrior, size: int = 0, slots: int = 0) -> Breaking:
    """Return `prior` in the form that the kernels take, which is the same for any `size` and number of `slots`."""
    if not isinstance(prior, StickBreaking):
        raise ValueError(f"{prior!r} has no independent sticks. Use samplers.restaurant.")
    return Breaking(prior.discount, prior.theta)


def draw_sticks(rng_key: Array, counts: Array, prior: Breaking, dtype: DTypeLike) -> tuple[Sticks, Array]:
    """Draw the sticks of `prior` with `rng_key` and in this `dtype`, given the `counts` of items in the slots.

    The k clusters and the rest have weights Dirichlet(n_1 - d, ..., n_k - d, theta + k d). The rest breaks as a
    process with theta + k d for theta, one piece for each empty slot. Sticks come in size-biased order, which is
    the order in which exponential clocks ring whose rates are the weights.

    Returns:
        The sticks, and whether the empty slots were too few to fill the first J places.
    """
    gamma_key, clock_key = jax.random.split(rng_key)
    is_empty, slots = counts == 0, len(counts)
    rest = prior.theta + jnp.count_nonzero(counts) * prior.discount
    shapes = [jnp.maximum(counts, 1) - prior.discount, rest + jnp.cumsum(is_empty) * prior.discount, rest[None]]
    log_gammas = jax.random.loggamma(gamma_key, jnp.concatenate(shapes).astype(dtype), dtype=dtype)
    own, beyond, log_rest = log_gammas[:slots], log_gammas[slots:-1], log_gammas[-1]

    log_kept = jnp.where(is_empty, -jax.nn.softplus(own - beyond), 0.0)
    log_left = log_rest + jnp.cumsum(jnp.concatenate([jnp.zeros(1, dtype), log_kept[:-1]]))
    log_weights = jnp.where(is_empty, log_left - jax.nn.softplus(beyond - own), own)
    log_total = jax.nn.logsumexp(jnp.append(jnp.where(is_empty, -jnp.inf, own), log_rest))

    log_waits = jnp.log(jax.random.exponential(clock_key, (slots,), dtype)) - jnp.where(is_empty, log_left, own)
    rings = jnp.where(is_empty, lax.cumlogsumexp(jnp.where(is_empty, log_waits, -jnp.inf)), log_waits)
    places = jnp.argsort(jnp.argsort(rings))
    is_full = jnp.where(is_empty, places, -1).max() < slots // 2 - 1
    return Sticks(log_weights - log_total, places, places < slots // 2), is_full


def build_sweep(chooser: Callable[[Sticks, Mixture], Chooser]) -> Sweep[Breaking]:
    """Return a sweep that draws the sticks, and moves the items of the first J by the rule that `chooser` makes."""

    def sweep(
        rng_key: Array, state: MixtureState, mixture: Mixture, prior: Breaking
    ) -> tuple[MixtureState, Array, Array]:
        stick_key, seat_key = jax.random.split(rng_key)
        sticks, is_full = draw_sticks(stick_key, state.counts, prior, state.position.atoms.dtype)
        choose = chooser(sticks, mixture)

        def choose_if_open(noise: Array, old: Array, others: Array, log_likelihoods: Array) -> Array:
            new = choose(noise, old, others, log_likelihoods)
            return jnp.where(sticks.is_open[old] & sticks.is_open[new], new, old)

        held = jnp.where(sticks.is_open, 0, state.counts).sum()
        return reseat(seat_key, state, mixture, choose_if_open)[0], is_full, held

    return sweep


def algorithm(
    kernel: Step[Breaking], mixture: Mixture, prior: GibbsPrior
) -> Algorithm[Partition, MixtureState, MixtureInfo]:
    """Return the algorithm that runs `kernel` on `mixture` under the stick-breaking `prior`."""
    breaking = prepare(prior)
    return sampling_algorithm(
        lambda position: init(position, mixture), lambda rng_key, state: kernel(rng_key, state, mixture, breaking)
    )
