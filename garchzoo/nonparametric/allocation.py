"""The likelihood of a GARCH mixture, in the form that the kernels in `samplers` need to allocate days to clusters.

If h_t shifts by d, every later h_s shifts by d beta_(t+1) ... beta_s. A sweep goes forwards, so the days after t
still have the atoms with which it began, and one path of h serves for all of it.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from garchzoo.nonparametric.atoms import BaseMeasure, next_variance
from garchzoo.nonparametric.model import MixturePosterior
from garchzoo.runtime.arrays import Array
from garchzoo.runtime.powers import fast_log
from garchzoo.runtime.programs import as_one_kernel
from samplers.mixture import Mixture, Partition, Result

SMALLEST_SIZE = 64
#: The days after a move whose likelihood `weigh` covers. `confirm` accounts for the rest.
NEAR = 32


class Cursor(NamedTuple):
    """A sweep in progress. The arrays by day are those of the path with which it began.

    Attributes:
        variances: The present day's variance under each atom.
        precision, z_squared: 1 / h and y^2 / h, which are 0 in the padding.
        next_beta: The next day's beta.
        sensitivity: The sum over s >= t of beta_(t+1) ... beta_s (1 + y_s^2 / h_s) / h_s. If |d| times this is
            below 1 / 2, it bounds the change in the log-likelihood from t on when h_t shifts by d.
    """

    variances: Array
    atoms: Array
    h: Array
    precision: Array
    z_squared: Array
    next_beta: Array
    sensitivity: Array


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class GarchMixture(Mixture):
    """A series and a base measure, as a pytree.

    Attributes:
        squares: The squared returns, padded to one of a few lengths so that series share compiled programs.
        size: The number of days without the padding.
        power: The power to which the likelihood is raised.
        typical: A typical variance, which scales the proposals for omega.
        base: The base measure.
        is_fused: Whether its loops over the days are each compiled `as_one_kernel`.
    """

    squares: Array
    size: Array
    power: Array
    typical: Array
    base: BaseMeasure
    is_fused: bool = field(default=False, metadata={"static": True})

    def run_sweep(self, loop: Callable[[], Result]) -> Result:
        return as_one_kernel(loop) if self.is_fused else loop()

    def draw_atoms(self, rng_key: Array, count: int) -> Array:
        return self.base.draw(rng_key, count)

    def log_base(self, atom: Array) -> Array:
        return self.base.log_density(atom)

    def variance_path(self, position: Partition) -> Array:
        """Return h on every day, with 1 in the padding."""
        atoms, before = self.base.floored(position.atoms), jnp.append(0.0, self.squares[:-1])

        def step(day: Array, carry: tuple[Array, jax.Array]) -> tuple[Array, jax.Array]:
            h = next_variance(atoms[position.labels[day]], before[day], carry[0])
            return h, carry[1].at[day].set(h)

        return lax.fori_loop(0, self.size, step, (0.0, jnp.ones_like(before)))[1]

    def path_log_likelihood(self, h: Array) -> Array:
        """Return the untempered log-likelihood, given every day's variance."""
        return -0.5 * jnp.where(self._is_day, fast_log(2 * jnp.pi * h) + self.squares / h, 0.0).sum()

    def log_likelihood(self, position: Partition) -> Array:
        return self.run_sweep(lambda: self._tempered(self.path_log_likelihood(self.variance_path(position))))

    def _tempered(self, log_likelihood: Array) -> Array:
        return jnp.where(self.power > 0, self.power * log_likelihood, 0.0)

    @property
    def _is_day(self) -> Array:
        return jnp.arange(len(self.squares)) < self.size

    def begin(self, position: Partition) -> Cursor:
        atoms, h = self.base.floored(position.atoms), self.variance_path(position)
        precision = jnp.where(self._is_day, 1 / h, 0.0)
        z_squared, next_beta = self.squares * precision, jnp.append(atoms[position.labels[1:], 2], 0.0)

        def back(later: jax.Array, day: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
            total = day[0] + day[1] * later
            return total, total

        sensitivity = lax.scan(back, jnp.zeros(()), (precision * (1 + z_squared), next_beta), reverse=True)[1]
        by_day = (jnp.pad(values, (0, NEAR)) for values in (h, precision, z_squared, next_beta, sensitivity))
        return Cursor(next_variance(atoms, 0.0, 0.0), atoms, *by_day)

    def weigh(self, cursor: Cursor, item: Array) -> Array:
        """The log-likelihood of the next NEAR days.

        With r the ratio of a new variance to the old one, a day adds -(log r + z_squared / r) / 2. The terms are
        gathered over the product of the ratios, so that one log and one division serve for them all.
        """
        precision, z_squared, next_beta = (
            _near(days, item) for days in (cursor.precision, cursor.z_squared, cursor.next_beta)
        )
        shift, product, numerator = cursor.variances - cursor.h[item], jnp.ones(()), jnp.zeros(())
        for day in range(NEAR):
            ratio = 1 + shift * precision[day]
            product, numerator = product * ratio, numerator * ratio + z_squared[day] * product
            shift *= next_beta[day]
        return self._tempered(-0.5 * (fast_log(product) + numerator / product))

    def confirm(self, cursor: Cursor, item: Array, old: Array, new: Array, threshold: Array) -> Array:
        """Add up the later days only until the rest can no longer change the answer, so the answer is exact."""
        slope = _near(cursor.next_beta, item).prod()

        def is_open(carry: tuple[Array, ...]) -> Array:
            day, leaving, coming, margin = carry
            return (jnp.abs(leaving) + jnp.abs(coming)) * cursor.sensitivity[day] > jnp.minimum(jnp.abs(margin), 0.5)

        def add_day(carry: tuple[Array, ...]) -> tuple[Array, ...]:
            day, leaving, coming, margin = carry
            was, now = 1 + leaving * cursor.precision[day], 1 + coming * cursor.precision[day]
            margin -= 0.5 * (jnp.log(now / was) + cursor.z_squared[day] * (1 / now - 1 / was))
            return day + 1, leaving * cursor.next_beta[day], coming * cursor.next_beta[day], margin

        shifts = (slope * (cursor.variances[slot] - cursor.h[item]) for slot in (old, new))
        return lax.while_loop(is_open, add_day, (item + NEAR, *shifts, -threshold / self.power))[-1] > 0

    def settle(self, cursor: Cursor, item: Array, slot: Array) -> Cursor:
        return cursor._replace(variances=next_variance(cursor.atoms, self.squares[item], cursor.variances[slot]))

    def nudge(self, atom: Array, step: Array, choice: Array) -> tuple[Array, Array]:
        """Propose a nearby atom, and return it with the log Hastings ratio.

        The data determine the level of h far better than the three parameters. So some proposals move beta alone, and
        others trade it for alpha or for omega. Omega moves by a factor, as even its order of magnitude is unknown.
        """
        log_factor = jnp.where(choice < 0.4, jnp.clip(20 * step, -3, 3), 0.0)
        more_omega, more_alpha = atom[0] * jnp.expm1(log_factor), jnp.where(choice > 0.7, step, 0.0)
        more_beta = jnp.select([choice < 0.2, choice < 0.4, choice <= 0.7], [0.0, -more_omega / self.typical, step / 2])
        return atom + jnp.stack([more_omega, more_alpha, more_beta - more_alpha]), log_factor


def _near(by_day: Array, day: Array) -> Array:
    return lax.dynamic_slice_in_dim(by_day, day, NEAR, allow_negative_indices=False)


def lay_out(posterior: MixturePosterior, *, is_fused: bool = False) -> GarchMixture:
    """Pad the series for the kernels. The padding costs time, so it adds at most a quarter to a long series."""
    squares = posterior.y**2
    grain = max(SMALLEST_SIZE, 1 << max(len(squares).bit_length() - 3, 0))
    padded = np.pad(squares, (0, -len(squares) % grain))
    # The variance of a normal law with the same median square.
    typical = 2.2 * np.median(squares[squares > 0] if squares.any() else 1.0)
    size, power = np.array(len(squares), np.int32), np.array(1.0)
    return jax.device_put(GarchMixture(padded, size, power, np.asarray(typical), posterior.base, is_fused))
