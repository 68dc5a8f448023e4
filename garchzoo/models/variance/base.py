"""What a variance equation must give."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import jax
import jax.numpy as jnp

from garchzoo.arrays import Array, Params, Scalar
from garchzoo.models.errors import Errors, Normal
from garchzoo.models.parts import MAX_LAGS, Parameter, Part, Role, guesses, lag_names, with_role

State = TypeVar("State")


class Unconditional(NamedTuple):
    """The long-run law of the residual u. A moment that does not exist is inf; NaN means that no formula is known.

    Attributes:
        strictly_stationary: 1 or 0.
        kurtosis: E u^4 / (E u^2)^2, which is 3 for a normal law.
    """

    strictly_stationary: Array
    variance: Array
    kurtosis: Array


class Variance(Part, Generic[State]):
    """A recursion for h_t, as one step over a state that may be any pytree.

    A new equation needs `parameters`, `step` and `persistence`. Its state is h itself, unless
    `start` and `variance` say otherwise.
    """

    #: Whether the equation models log h, so that regressors of either sign may be added to it.
    logarithmic: ClassVar[bool] = False
    customary_names: ClassVar[Mapping[Role, tuple[str, ...]]] = {
        "intercept": ("omega",),
        "memory": ("beta", *lag_names("beta", MAX_LAGS)),
    }

    def parameters_with_roles(self) -> tuple[Parameter, ...]:
        """Return `parameters` with their roles. An unmarked intercept of any name is known by what it does."""
        parameters = super().parameters_with_roles()
        if with_role(parameters, "intercept"):
            return parameters
        with jax.ensure_compile_time_eval(), jax.enable_x64(True):
            intercept = next((p for p in parameters if not p.weight and self._adds_to_state(p)), None)
        return tuple(dataclasses.replace(p, role="intercept") if p is intercept else p for p in parameters)

    def _adds_to_state(self, parameter: Parameter) -> bool:
        """Whether raising the parameter by some amount raises tomorrow's state by just that, whatever today was."""
        params, errors = guesses(self.parameters()), Normal()

        def tomorrow(rise: float, h: float, u: float) -> float:
            moved = {**params, parameter.name: params[parameter.name] + rise}
            return float(jax.tree.leaves(self.step_under(moved, self.start(params, h, errors), u, errors))[0])

        try:
            return all(
                math.isclose(tomorrow(0.25, *day) - tomorrow(0.0, *day), 0.25) for day in [(0.5, -2), (3.0, 0.7)]
            )
        except KeyError:  # the step reads a parameter of the error law
            return False

    def start(self, params: Params, h: Array, errors: Errors) -> Any:
        """The state in which today's h is `h`."""
        return h

    def variance(self, params: Params, state: Any) -> Array:
        """Today's h."""
        return state

    def step(self, params: Params, state: Any, u: Array) -> Any:
        """Tomorrow's state, after today's residual `u`."""
        raise NotImplementedError

    def step_under(self, params: Params, state: State, u: Scalar, errors: Errors) -> State:
        """Return the same as `step`. An equation that needs the law of the `errors` gives this method in its place."""
        return self.step(params, state, u)

    def persistence(self, params: Params, errors: Errors) -> Array:
        """The share of a shock to the state that is expected to survive a day. Stationarity keeps it below 1."""
        raise NotImplementedError

    def decay_rate(self, params: Params, errors: Errors) -> Array:
        """The daily factor by which a shock's expected effect shrinks in the long run. It gives the half-life.

        With one lag it is the persistence. With several it is the largest root of the expected recursion.
        """
        return self.persistence(params, errors)

    def inertia(self, params: Params) -> Array:
        """The share of the state that survives a day with no shock. It only helps to choose good coordinates."""
        return sum(params[p.name] for p in with_role(self.parameters_with_roles(), "memory"))

    def resting_variance(self, params: Params, errors: Errors) -> Array:
        """The h at which the state is expected to stay."""
        intercepts = with_role(self.parameters_with_roles(), "intercept")
        # With no intercept, what a day adds is what follows a day of no variance and no shock.
        calm = self.start(params, 1e-30, errors)
        added = params[intercepts[0].name] if intercepts else self.step_under(params, calm, 0.0, errors)
        return self.variance(params, added / (1 - self.persistence(params, errors)))

    def level_units(self, params: Params, errors: Errors, shift: Scalar, factor: Scalar) -> tuple[Scalar, Scalar]:
        """Return what `gz.Dynamics.level_units` does, given the intercept's own `shift` and `factor`."""
        return shift, factor * (1 - self.persistence(params, errors))

    def expected_step(self, params: Params, state: Any, errors: Errors) -> Any | None:
        """The expectation of tomorrow's state, if it is linear in today's and h is linear in the state.

        With None, forecasts are simulated.
        """
        return None

    def growth(self, params: Params, z: Array, errors: Errors) -> Array | None:
        """The factor by which a day with the shock `z` multiplies the gap between two states, if there is one."""
        return None

    def moments(self, params: Params, errors: Errors) -> Unconditional:
        """What is known of the long-run law, for one set of parameters."""
        return Unconditional(self._is_strictly_stationary(params, errors), jnp.nan, jnp.nan)

    def is_weakly_stationary(self, params: Params, errors: Errors) -> Array:
        """Whether the residual has a finite unconditional variance: 1 or 0, or NaN if that is not known."""
        variance = self.moments(params, errors).variance
        return jnp.where(jnp.isnan(variance), jnp.nan, jnp.isfinite(variance))

    def _is_strictly_stationary(self, params: Params, errors: Errors) -> Array:
        """Nelson's (1990) condition, E log |growth| < 0. A persistence below 1 is enough for it."""

        def growth(z: Array) -> Array:
            return self.growth(params, z, errors)

        otherwise = jnp.nan
        if growth(1.0) is not None:
            otherwise = errors.expect(params, lambda z: jnp.log(jnp.abs(growth(z)) + 1e-300)) < 0
        return jnp.where(jnp.abs(self.persistence(params, errors)) < 1, 1.0, otherwise)


def if_it_exists(exists: Array, moment: Array) -> Array:
    return jnp.where(exists, moment, jnp.inf)
