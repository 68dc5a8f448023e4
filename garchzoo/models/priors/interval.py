"""The range of one parameter, and its map to the real line."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from numpyro.distributions import constraints

from garchzoo.arrays import Array

LEAK = 0.001


class Interval(NamedTuple):
    """(low, high), with None for an open end. `shift` and `factor` take the data's units out of the map.

    Where there is an end, the map is a log or a logit, and the coordinate is measured from `origin`.
    A `soft_high` map has no upper end, yet is nearly a logit up to low + 1: sigmoid(x) + LEAK exp(x).
    """

    low: Array | None
    high: Array | None
    shift: Array = 0.0
    factor: Array = 1.0
    origin: Array = 0.0
    soft_high: bool = False

    def within(self, low: Array | None, high: Array | None) -> "Interval":
        """The overlap with (low, high)."""
        if low is not None and self.low is not None:
            low = jnp.maximum(low, self.low)
        if high is not None and self.high is not None:
            high = jnp.minimum(high, self.high)
        return self._replace(low=self.low if low is None else low, high=self.high if high is None else high)

    def contains(self, value: Array) -> Array:
        above = True if self.low is None else value > self.low
        below = True if self.high is None else value < self.high
        return above & below

    def from_real(self, x: Array) -> tuple[Array, Array]:
        """The value at coordinate x, and the log of the map's slope there."""
        if self.low is None and self.high is None:
            return self.shift + self.factor * x, jnp.log(self.factor)
        x = x + self.origin
        if self.low is not None and self.high is not None:
            width = self.high - self.low
            log_slope = jnp.log(width) + jax.nn.log_sigmoid(x) + jax.nn.log_sigmoid(-x)
            return self.low + width * jax.nn.sigmoid(x), log_slope
        if self.soft_high and self.low is not None:
            slope = jnp.exp(x) * (jax.nn.sigmoid(-x) ** 2 + LEAK)
            return self.low + jax.nn.sigmoid(x) + LEAK * jnp.exp(x), jnp.log(slope)
        gap = self.factor * jnp.exp(x)
        return self.high - gap if self.low is None else self.low + gap, x + jnp.log(self.factor)

    def to_real(self, value: Array) -> Array:
        if self.low is None and self.high is None:
            return (value - self.shift) / self.factor
        above = self.factor if self.low is None else value - self.low
        below = self.factor if self.high is None else self.high - value
        if self.soft_high:  # exp(x) is the positive root of a quadratic
            middle = (1 + LEAK - above) / 2
            below = middle + jnp.sqrt(middle**2 + LEAK * above)
        return jnp.log(below / above if self.low is None else above / below) - self.origin

    def support(self) -> constraints.Constraint:
        if self.low is not None and self.high is not None:
            return constraints.interval(self.low, self.high)
        if self.low is not None:
            return constraints.greater_than(self.low)
        return constraints.real if self.high is None else constraints.less_than(self.high)
