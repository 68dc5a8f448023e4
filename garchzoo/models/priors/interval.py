"""The range of one parameter, and its map to the real line."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from numpyro.distributions import constraints

from garchzoo.runtime.arrays import Flag, Scalar

LEAK = 0.001


class Interval(NamedTuple):
    """The range (low, high) of a parameter, with None for an open end, and the map from a real coordinate x onto it.

    With two ends the map is a logit, with one it is a log, and with none it is linear.

    Attributes:
        shift, factor: The parameter's units, which the map takes out.
        origin: What is added to x before the map.
        stretch: What x is multiplied by, where there is no end.
        soft_high: Whether a range with no upper end gets the map sigmoid(x) + LEAK exp(x), which is nearly a logit up
            to low + 1.
    """

    low: Scalar | None
    high: Scalar | None
    shift: Scalar = 0.0
    factor: Scalar = 1.0
    origin: Scalar = 0.0
    stretch: Scalar = 1.0
    soft_high: bool = False

    def within(self, low: Scalar | None, high: Scalar | None) -> "Interval":
        """The overlap with (low, high)."""
        if low is not None and self.low is not None:
            low = jnp.maximum(low, self.low)
        if high is not None and self.high is not None:
            high = jnp.minimum(high, self.high)
        return self._replace(low=self.low if low is None else low, high=self.high if high is None else high)

    def measured_in(self, shift: Scalar, factor: Scalar) -> "Interval":
        """The same range, with a coordinate that measures the parameter in other units."""
        if self.low is None and self.high is None:
            return self._replace(origin=(shift - self.shift) / self.factor, stretch=factor / self.factor)
        return self._replace(origin=jnp.log(factor / self.factor))

    def contains(self, value: Scalar) -> Flag:
        """Whether the value lies strictly inside."""
        above = True if self.low is None else value > self.low
        below = True if self.high is None else value < self.high
        return above & below

    def from_real(self, x: Scalar) -> tuple[Scalar, Scalar]:
        """The value at the coordinate x, and the log of the map's slope there."""
        if self.low is not None and self.high is not None:
            x, width = x + self.origin, self.high - self.low
            gap = width * jax.nn.sigmoid(x)
            return self.low + gap, jnp.log(gap * jax.nn.sigmoid(-x))
        if (end := self.high if self.low is None else self.low) is None:
            return self.shift + self.factor * (self.origin + self.stretch * x), jnp.log(self.factor * self.stretch)
        x = x + self.origin
        if self.soft_high:
            slope = jnp.exp(x) * (jax.nn.sigmoid(-x) ** 2 + LEAK)
            return end + jax.nn.sigmoid(x) + LEAK * jnp.exp(x), jnp.log(slope)
        gap = self.factor * jnp.exp(x)
        return end - gap if self.low is None else end + gap, x + jnp.log(self.factor)

    def to_real(self, value: Scalar) -> Scalar:
        """The coordinate of a value."""
        if self.low is None and self.high is None:
            return ((value - self.shift) / self.factor - self.origin) / self.stretch
        above = self.factor if self.low is None else value - self.low
        below = self.factor if self.high is None else self.high - value
        if self.soft_high:  # exp(x) is the positive root of a quadratic
            middle = (1 + LEAK - above) / 2
            below = middle + jnp.sqrt(middle**2 + LEAK * above)
        return jnp.log(below / above if self.low is None else above / below) - self.origin

    def log_slope_at(self, value: Scalar) -> Scalar:
        """The log of the map's slope, where it gives this value."""
        if self.low is not None and self.high is not None:
            return jnp.log((value - self.low) * (self.high - value) / (self.high - self.low))
        return self.from_real(self.to_real(value))[1]

    def support(self) -> constraints.Constraint:
        """The range as NumPyro writes it."""
        if self.low is not None and self.high is not None:
            return constraints.interval(self.low, self.high)
        if self.low is not None:
            return constraints.greater_than(self.low)
        return constraints.real if self.high is None else constraints.less_than(self.high)
