"""The filter and the log-likelihood of any model, for one set of parameters.

The plain form is the one to read, to test against and to differentiate. The blocked form gives the same value several
times faster when it is mapped over many sets of parameters.
"""

import functools
from collections.abc import Callable
from typing import TypeAlias, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from garchzoo.models.conditional import Conditional
from garchzoo.models.data import Data, Day
from garchzoo.models.dynamics import Dynamics
from garchzoo.models.offers import Filtered, State
from garchzoo.runtime.arrays import Array, Params, Scalar
from garchzoo.runtime.powers import fast_log

LONG_BLOCK = 16
COSTLY_BLOCK = 8
SHORT_BLOCK = 4
DRAWS_AT_ONCE = 250
# The powers of ten by which a likely variance may lie beyond the calmest and the wildest returns.
SPARE_DIGITS = 6

#: Inside a block: the state, the sum of the terms so far, and the product of each kind of factor.
OpenBlock: TypeAlias = tuple[State, Scalar, tuple[Scalar, ...]]
Packed: TypeAlias = tuple[list[Array], Scalar]
Carry = TypeVar("Carry")
Rows = TypeVar("Rows")


def first_state(dynamics: Dynamics[State], params: Params, data: Data) -> State:
    """The state before the first day, with every number an array, as a loop needs."""
    return as_floats(dynamics.init(params, data))


def as_floats(state: State) -> State:
    """The state with every number an array in the present precision."""
    return jax.tree.map(lambda value: jnp.asarray(value, jnp.result_type(float)), state)


def states_before(dynamics: Dynamics[State], params: Params, data: Data) -> State:
    """The state before each day, stacked. The padding leaves the state as it is."""

    def step(state: State, inputs: tuple[Day, Array]) -> tuple[State, State]:
        day, is_real = inputs
        moved = dynamics.update(params, state, day.y, day.x)
        return jax.tree.map(lambda new, old: jnp.where(is_real, new, old), moved, state), state

    return lax.scan(step, first_state(dynamics, params, data), (data.days, data.is_real))[1]


def conditionals(dynamics: Dynamics[State], params: Params, data: Data) -> Conditional:
    """Each day's law, stacked."""
    if dynamics.days_at_once:
        return _over_stretches(dynamics, params, data).laws
    states = states_before(dynamics, params, data)
    return jax.vmap(lambda state, day: dynamics.predict(params, state, day.x))(states, data.days)


def pointwise(dynamics: Dynamics[State], params: Params, data: Data) -> jax.Array:
    """log p(y_t and any realized measures | the past) for each day, and zero on the padding."""
    if dynamics.days_at_once:
        return jnp.where(data.is_real, _over_stretches(dynamics, params, data).log_densities, 0.0)

    def term(state: State, day: Day) -> Scalar:
        of_return = dynamics.predict(params, state, day.x).log_density(day.y)
        return of_return + dynamics.measure_log_density(params, state, day.y, day.x)

    return jnp.where(data.is_real, jax.vmap(term)(states_before(dynamics, params, data), data.days), 0.0)


def _stretches(dynamics: Dynamics[State], data: Data) -> tuple[Day, jax.Array]:
    """The days as (stretch, day) arrays, and how many real days each stretch has."""
    size = min(dynamics.days_at_once, length := len(data.days.y))
    days = jax.tree.map(lambda values: jnp.pad(values, (0, -length % size)).reshape(-1, size), data.days)
    return days, jnp.clip(data.n - jnp.arange(0, length, size), 0, size)


def _over_stretches(dynamics: Dynamics[State], params: Params, data: Data) -> Filtered[State]:
    """The whole sample, for a model that takes a stretch of days at once."""

    def step(state: State, stretch: tuple[Day, Array]) -> tuple[State, tuple[Conditional, Array]]:
        filtered = dynamics.filter_stretch(params, state, *stretch)
        return filtered.state, (filtered.laws, filtered.log_densities)

    state, stacked = lax.scan(step, first_state(dynamics, params, data), _stretches(dynamics, data))
    return Filtered(state, *jax.tree.map(lambda rows: rows.reshape(-1, *rows.shape[2:])[: len(data.days.y)], stacked))


def _sum_over_stretches(dynamics: Dynamics[State], params: Params, data: Data, fixed: bool) -> tuple[State, Array]:
    """What `blocked_filter` gives, for such a model."""
    days, counts = _stretches(dynamics, data)

    def add(index: Array, carry: tuple[State, Array]) -> tuple[State, Array]:
        stretch = jax.tree.map(lambda rows: rows[index], days)
        state, _, log_densities = dynamics.filter_stretch(params, carry[0], stretch, counts[index])
        return state, carry[1] + jnp.where(jnp.arange(len(log_densities)) < counts[index], log_densities, 0.0).sum()

    first: tuple[State, Array] = first_state(dynamics, params, data), jnp.zeros((), days.y.dtype)
    state, total = lax.fori_loop(0, len(counts) if fixed else (counts > 0).sum(), add, first)
    return state, _finite(total)


def over_draws(dynamics: Dynamics[State], function: Callable[[Rows], Carry], rows: Rows) -> Carry:
    """Map a filter over draws. They go a few at a time if each needs room for a whole stretch of days."""
    return lax.map(function, rows, batch_size=DRAWS_AT_ONCE) if dynamics.days_at_once else jax.vmap(function)(rows)


def plain(dynamics: Dynamics[State], params: Params, data: Data) -> Array:
    """The log-likelihood, as the sum over the days."""
    return _finite(pointwise(dynamics, params, data).sum())


def blocked(dynamics: Dynamics[State], params: Params, data: Data, block: int = LONG_BLOCK) -> Array:
    """The same value as `plain`, with no reverse-mode gradient."""
    return blocked_filter(dynamics, params, data, block)[1]


def blocked_filter(
    dynamics: Dynamics[State], params: Params, data: Data, block: int, *, fixed: bool = False, rescaled: bool = False
) -> tuple[State, Array]:
    """The state after the sample, and the log-likelihood.

    Logs cost more than the recursion, so the density's factors are multiplied across a block of days, and
    the log is taken once. `safe_block` keeps the products in range. They are in units of the sample variance if
    `rescaled`, and always in single precision. Nothing as long as the series is stored.

    The padding is skipped, unless the loops have a `fixed` length. That suits a GPU, which would otherwise stop at
    every turn while the host tests the bound.
    """
    if dynamics.days_at_once:
        return _sum_over_stretches(dynamics, params, data, fixed)
    state, days = first_state(dynamics, params, data), jax.tree.map(jnp.asarray, data.days)
    if dynamics.costly and dynamics.unrolled:
        block = min(block, COSTLY_BLOCK)
    if is_single := days.y.dtype != jnp.float64:
        block = min(block, SHORT_BLOCK)
    density = dynamics.density_factors(params, 1 / data.scale.sd if is_single or rescaled else 1.0)

    def multiply(carry: OpenBlock[State], day: Day) -> OpenBlock[State]:
        state, total, products = carry
        term, factors = density.of(state, day)
        if dynamics.measures:
            term += dynamics.measure_log_density(params, state, day.y, day.x)
        products = tuple(a * b for a, b in zip(products, factors, strict=True))
        state = density.after(state, day) if density.after else dynamics.update(params, state, day.y, day.x)
        return state, total + term, products

    def opened(state: State, total: Scalar) -> OpenBlock[State]:
        _, factors = density.of(state, jax.tree.map(lambda rows: rows[0], days))
        return state, total, tuple(jnp.ones_like(total) for _ in factors)

    def closed(state: State, total: Scalar, products: tuple[Scalar, ...]) -> tuple[State, Scalar]:
        return state, total + sum(power * fast_log(p) for power, p in zip(density.powers, products, strict=False))

    def add_block(index: Array, carry: tuple[State, Scalar]) -> tuple[State, Scalar]:
        rows = jax.tree.map(lambda rows: rows.reshape(-1, block)[index], days)
        filled, _ = lax.scan(lambda c, day: (multiply(c, day), None), opened(*carry), rows, unroll=dynamics.unrolled)
        return closed(*filled)

    def add_block_carefully(index: Array, carry: tuple[State, Scalar, Scalar]) -> tuple[State, Scalar, Scalar]:
        """Kahan's summation: what rounding drops from the total opens the next block's sum."""
        state, total, dropped = carry
        state, part = add_block(index, (state, dropped))
        return state, total + part, part - ((total + part) - total)

    def add_day(index: Array, carry: OpenBlock[State]) -> OpenBlock[State]:
        return multiply(carry, jax.tree.map(lambda rows: rows[index], days))

    def loop(first: Array | int, count: Array, most: int, step: Callable[[Array, Carry], Carry], carry: Carry) -> Carry:
        if not fixed:
            return lax.fori_loop(first, first + count, step, carry)

        def masked(turn: Array, carry: Carry) -> Carry:
            return jax.tree.map(functools.partial(jnp.where, turn < count), step(first + turn, carry), carry)

        return lax.fori_loop(0, most, masked, carry)

    n, zero = jnp.asarray(data.n), jnp.zeros((), days.y.dtype)
    blocks = 0, n // block, len(days.y) // block
    rest: Scalar
    total: Scalar
    if is_single:
        start: tuple[State, Scalar, Scalar] = state, zero, zero
        state, total, rest = loop(*blocks, add_block_carefully, start)
    else:
        pack, unpack = _as_one_output(state)
        packed = loop(*blocks, lambda index, packed: pack(*add_block(index, unpack(packed))), pack(state, zero))
        (state, total), rest = unpack(packed), zero
    state, rest = closed(*loop(n - n % block, n % block, block - 1, add_day, opened(state, rest)))
    return state, _finite(total + rest + n * density.constant)


def _as_one_output(like: State) -> tuple[Callable[[State, Scalar], Packed], Callable[[Packed], tuple[State, Scalar]]]:
    """Functions that hold a state's last number and the total as the two parts of a complex number, and undo that.

    On a CPU, XLA computes each output of a loop's step in a pass of its own, and each pass repeats the recursion.
    """
    leaves, structure = jax.tree.flatten(like)
    if not leaves or jnp.ndim(leaves[-1]):
        return lambda state, total: (jax.tree.leaves(state), total), lambda kept: (
            jax.tree.unflatten(structure, kept[0]),
            kept[1],
        )

    def pack(state: State, total: Scalar) -> Packed:
        *others, last = jax.tree.leaves(as_floats(state))
        return others, lax.complex(last, total)

    def unpack(packed: Packed) -> tuple[State, Scalar]:
        others, pair = packed
        return jax.tree.unflatten(structure, [*others, jnp.real(pair)]), jnp.imag(pair)

    return pack, unpack


def safe_block(y: np.ndarray) -> int:
    """The longest block whose products cannot overflow or underflow at any variance that the series makes likely."""
    stretches = y[: len(y) - len(y) % LONG_BLOCK].reshape(-1, LONG_BLOCK)
    # Over a stretch of stale prices only the intercept holds the variance up, so it may fall very far.
    calmest = np.clip(stretches.var(axis=1).min(initial=np.inf), 1e-30 * y.var(), y.var())
    digits = np.abs(np.log10([calmest, np.square(y).max()])).max() + SPARE_DIGITS
    return next(block for block in (LONG_BLOCK, SHORT_BLOCK, 1) if block * digits < 300)


def _finite(log_likelihood: Scalar) -> Array:
    """A variance that overflows or turns negative gives the data no density."""
    return jnp.where(jnp.isfinite(log_likelihood), log_likelihood, -jnp.inf)
