"""The log-likelihood of one set of parameters: a plain form, and a blocked form to `vmap` over many."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from garchzoo.models.data import Data, Day
from garchzoo.models.dynamics import Dynamics, State, is_real
from garchzoo.models.parts import Array, Params
from garchzoo.models.powers import fast_log

LONG_BLOCK = 16
COSTLY_BLOCK = 8
SHORT_BLOCK = 4
# The powers of ten by which a likely variance may lie beyond the calmest and the wildest returns.
SPARE_DIGITS = 6


def pointwise(dynamics: Dynamics, params: Params, data: Data) -> Array:
    """log p(y_t | the past) for each day, and zero on the padding."""
    _, (_, h, u) = dynamics.filter(params, data)
    real = is_real(data)
    h, u = jnp.where(real, h, 1.0), jnp.where(real, u, 1.0)
    return jnp.where(real, dynamics.errors.log_density(params, u / jnp.sqrt(h)) - 0.5 * jnp.log(h), 0.0)


def plain(dynamics: Dynamics, params: Params, data: Data) -> Array:
    """The form to read, to test against and to differentiate."""
    return _finite(pointwise(dynamics, params, data).sum())


def blocked(dynamics: Dynamics, params: Params, data: Data, block: int = LONG_BLOCK) -> Array:
    """The same value several times faster, with no reverse-mode gradient."""
    return blocked_filter(dynamics, params, data, block)[1]


def blocked_filter(dynamics: Dynamics, params: Params, data: Data, block: int) -> tuple[State, Array]:
    """The state on the day after the sample, and the log-likelihood.

    Logs cost more than the recursion, so the density's factors are multiplied across an unrolled block and
    logged once. `safe_block` keeps the products in range; single precision also needs them in units of the sample
    variance. Nothing as long as the series is stored, and the padding is never visited.
    """
    state = dynamics.begin(params, data)
    days = jax.tree.map(jnp.asarray, data.days)
    if dynamics.costly:
        block = min(block, COSTLY_BLOCK)
    if is_single := days.y.dtype != jnp.float64:
        block = min(block, SHORT_BLOCK)
    density = dynamics.errors.factors(params)
    unit = 1 / data.scale.sd if is_single else 1.0

    def multiply(carry: Any, day: Day) -> Any:
        state, total, products = carry
        state, (_, h, u) = dynamics.step(params, state, day)
        term, factors = density.of(u * unit, h * unit**2, day.latent)
        return state, total + term, tuple(a * b for a, b in zip(products, factors, strict=True))

    def opened(state: State, total: Array) -> Any:
        _, factors = density.of(total, total, jax.tree.map(lambda rows: rows[0], days.latent))
        return state, total, tuple(jnp.ones_like(total) for _ in factors)

    def closed(state: State, total: Array, products: tuple[Array, ...]) -> tuple[State, Array]:
        return state, total + sum(power * fast_log(p) for power, p in zip(density.powers, products, strict=False))

    def add_block(index: Array, carry: tuple[State, Array]) -> tuple[State, Array]:
        rows = jax.tree.map(lambda rows: rows.reshape(-1, block)[index], days)
        return closed(*lax.scan(lambda c, day: (multiply(c, day), None), opened(*carry), rows, unroll=True)[0])

    def add_block_carefully(index: Array, carry: tuple[State, Array, Array]) -> tuple[State, Array, Array]:
        """Kahan's summation: what rounding drops from the total opens the next block's sum."""
        state, total, dropped = carry
        state, part = add_block(index, (state, dropped))
        return state, total + part, part - ((total + part) - total)

    def last_days(index: Array, carry: Any) -> Any:
        return multiply(carry, jax.tree.map(lambda rows: rows[index], days))

    n, zero = jnp.asarray(data.n), jnp.zeros((), days.y.dtype)
    if is_single:
        state, total, rest = lax.fori_loop(0, n // block, add_block_carefully, (state, zero, zero))
    else:
        (state, total), rest = lax.fori_loop(0, n // block, add_block, (state, zero)), zero
    state, rest = closed(*lax.fori_loop(n - n % block, n, last_days, opened(state, rest)))
    return state, _finite(total + rest + n * (density.constant + jnp.log(unit)))


def safe_block(y: np.ndarray) -> int:
    """The longest block whose products cannot overflow or underflow at any variance that the series makes likely."""
    stretches = y[: len(y) - len(y) % LONG_BLOCK].reshape(-1, LONG_BLOCK)
    # Over a stretch of stale prices the variance is held up by omega alone, and may fall very far.
    calmest = np.clip(stretches.var(axis=1).min(initial=np.inf), 1e-30 * y.var(), y.var())
    digits = np.abs(np.log10([calmest, np.square(y).max()])).max() + SPARE_DIGITS
    return next(block for block in (LONG_BLOCK, SHORT_BLOCK, 1) if block * digits < 300)


def _finite(log_likelihood: Array) -> Array:
    """A variance that overflows or turns negative gives the data no density."""
    return jnp.where(jnp.isfinite(log_likelihood), log_likelihood, -jnp.inf)
