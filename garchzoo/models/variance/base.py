"""What a variance equation must give."""

from typing import Any, ClassVar

from garchzoo.models.errors import Errors
from garchzoo.models.parts import Array, Params, Part


class Variance(Part):
    """A recursion for h_t, as one step over a pytree state, with an intercept named `omega`.

    A new equation needs `parameters`, `step` and `persistence`. Its state is h itself, unless
    `start` and `variance` say otherwise.
    """

    #: Whether the equation models log h, so that regressors of either sign may be added to it.
    logarithmic: ClassVar[bool] = False

    def start(self, params: Params, h: Array, errors: Errors) -> Any:
        """The state in which today's h is `h`."""
        return h

    def variance(self, params: Params, state: Any) -> Array:
        """Today's h."""
        return state

    def step(self, params: Params, state: Any, u: Array) -> Any:
        """Tomorrow's state, after today's residual `u`."""
        raise NotImplementedError

    def persistence(self, params: Params, errors: Errors) -> Array:
        """The share of a shock to the state that is expected to survive a day. Stationarity keeps it below 1."""
        raise NotImplementedError

    def resting_variance(self, params: Params, errors: Errors) -> Array:
        """The h at which the state is expected to stay."""
        return self.variance(params, params["omega"] / (1 - self.persistence(params, errors)))
