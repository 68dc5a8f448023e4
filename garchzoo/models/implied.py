"""The law by which a forecast simulates implied volatility.

With v_t the log of the implied volatility at the end of day t less its sample mean, and u_t the day's residual,

    v_t = memory v_(t-1) + leverage u_t exp(-v_(t-1)) + sd N(0, 1),

where the second term is kept between -1/2 and 1/2. The three figures are least-squares estimates from the sample. They
play no part in the likelihood, nor in the forecast of one day.
"""

from typing import NamedTuple

import jax.numpy as jnp

from garchzoo.runtime.arrays import Array, Scalar

LARGEST_RESPONSE, LONGEST_MEMORY = 0.5, 0.995


class ImpliedLaw(NamedTuple):
    """The sample mean of the log implied volatility, and the figures of the law. The defaults need no sample.

    `closeness` is how far its changes go with the same day's returns: the root of the sum of their squared correlations
    with the returns and with the returns' size.
    """

    centre: Scalar = 0.0
    memory: Scalar = 0.98
    leverage: Scalar = 0.0
    sd: Scalar = 0.06
    closeness: Scalar = 0.0

    @classmethod
    def of(cls, implied: Array, y: Array) -> "ImpliedLaw":
        """The estimates from the `implied` volatility and the returns `y`. The memory is corrected for its bias."""
        xp = y.__array_namespace__()
        logs = xp.log(xp.where(implied > 0, implied, 1.0))
        v = logs - logs.mean()
        design = xp.stack([v[:-1], (y[1:] - y.mean()) / y.std() * xp.exp(-v[:-1])], axis=1)
        slopes = xp.linalg.solve(design.T @ design + 1e-9 * xp.eye(2), design.T @ v[1:])
        memory = xp.clip(slopes[0] + (1 + 3 * slopes[0]) / len(y), 0.0, LONGEST_MEMORY)
        changes, signed, size = (
            (each - each.mean()) / (each.std() + 1e-30) for each in (xp.diff(v), y[1:], xp.abs(y[1:]))
        )
        closeness = xp.hypot((changes * signed).mean(), (changes * size).mean())
        return cls(logs.mean(), memory, slopes[1] / y.std(), (v[1:] - design @ slopes).std(), closeness)

    def gap(self, implied: Scalar) -> Scalar:
        """The v of an implied volatility."""
        return jnp.log(jnp.where(implied > 0, implied, 1.0)) - self.centre  # padding is zero

    def after(self, gap: Scalar, u: Scalar, noise: Scalar) -> Scalar:
        """Today's implied volatility, from yesterday's `gap`, today's residual `u` and a standard normal `noise`."""
        response = jnp.clip(self.leverage * u * jnp.exp(-gap), -LARGEST_RESPONSE, LARGEST_RESPONSE)
        return jnp.exp(self.centre + self.memory * gap + response + self.sd * noise)
