"""What a variance equation must give, and what follows from that."""

import copy
import dataclasses
import math
from collections.abc import Collection, Mapping
from typing import ClassVar, Generic, NamedTuple, Self, TypeVar, cast

import jax
import jax.numpy as jnp

from garchzoo.exceptions import InputError
from garchzoo.models.errors import Errors, Normal
from garchzoo.models.parts import MAX_LAGS, Parameter, Part, Role, guesses, lag_names, with_role
from garchzoo.models.variance.calls import explain_wrong_calls
from garchzoo.runtime.arrays import Array, Columns, Flag, Params, Regressors, Scalar

State = TypeVar("State")


class Unconditional(NamedTuple):
    """The long-run law of the residual u. A moment that does not exist is inf, and one with no formula is NaN.

    Attributes:
        strictly_stationary: 1 or 0.
        variance: E u^2.
        kurtosis: E u^4 / (E u^2)^2, which is 3 for a normal law.
    """

    strictly_stationary: Scalar
    variance: Scalar
    kurtosis: Scalar


class Variance(Part, Generic[State]):
    """A variance equation: a recursion for h_t, written as one step over a state that may be any pytree.

    A new equation needs `parameters`, `step` and `persistence`. Its state is h itself, unless `start` and `variance`
    say otherwise. Write the methods in `jax.numpy`, for one day. In all of them `params` holds one value for each of
    the model's parameters, `errors` is the model's error law, `state` is today's state and `u` is today's residual.

    Set `logarithmic = True` if the equation is for log h, so that regressors may have either sign. Set `costly = True`
    if a step takes an exponential or a power, so that the likelihood takes shorter blocks of days. Define `admits` for
    a constraint that the parameters' ranges cannot express.

    Examples:
        >>> import numpyro.distributions as dist
        >>> class Smoothed(gz.Variance):
        ...     def parameters(self):
        ...         return (gz.Parameter("decay", dist.Uniform(0.0, 1.0), guess=0.9),)
        ...     def step(self, params, h, u):
        ...         return params["decay"] * h + (1 - params["decay"]) * u**2
        ...     def persistence(self, params, errors):
        ...         return 1.0
        >>> gz.Model(Smoothed(), stationary=False).parameters
        ('mu', 'decay')
    """

    #: Whether the equation models log h, so that regressors of either sign may be added to it.
    logarithmic: ClassVar[bool] = False
    #: Whether persistence is 1 by construction, so that stationarity sets no bound.
    integrated: ClassVar[bool] = False
    #: If the equation gives `steps`, the number of days that it best takes at once.
    days_at_once: ClassVar[int] = 0
    #: Its parameters whose names a mean or an error law may have too. The equation reads them through `own`.
    common_names: ClassVar[tuple[str, ...]] = ()
    customary_names: ClassVar[Mapping[Role, tuple[str, ...]]] = {
        "intercept": ("omega",),
        "memory": ("beta", *lag_names("beta", MAX_LAGS)),
    }
    _taken: tuple[str, ...] = ()
    # Where the returns say little about many parameters, a mixture for a prior gives a posterior with several modes.
    _learns_one_normal: ClassVar[bool] = False

    def __init_subclass__(cls, **options: object) -> None:
        super().__init_subclass__(**options)
        if cls.__module__.startswith(f"{__package__}."):
            explain_wrong_calls(cls)

    def beside(self, names: Collection[str]) -> Self:
        """Return the equation as it serves beside parts whose parameters have these `names`."""
        if not (taken := tuple(name for name in self.common_names if name in names)):
            return self
        equation = copy.copy(self)
        equation._taken = taken
        return equation

    def own(self, name: str) -> str:
        """Return what its parameter `name` is called. That ends in "_h" if another part has taken the name."""
        return f"{name}_h" if name in self._taken else name

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{k}={v!r}' for k, v in vars(self).items() if k != '_taken')})"

    @property
    def prior_key(self) -> str:
        """What a set of learned priors calls the equation."""
        return repr(self)

    def parameters_with_roles(self) -> tuple[Parameter, ...]:
        """Return `parameters` with their roles. An unmarked intercept of any name is found by its effect on a step."""
        parameters = super().parameters_with_roles()
        if with_role(parameters, "intercept"):
            return parameters
        with jax.ensure_compile_time_eval(), jax.enable_x64(True):
            intercept = next((p for p in parameters if not p.weight and self._adds_to_state(p)), None)
        return tuple(dataclasses.replace(p, role="intercept") if p is intercept else p for p in parameters)

    def _adds_to_state(self, parameter: Parameter) -> bool:
        """Whether raising the parameter raises tomorrow's state by the same amount, on two very different days."""
        params, errors = guesses(self.parameters()), Normal()

        def tomorrow(rise: float, h: float, u: float) -> float:
            moved = {**params, parameter.name: params[parameter.name] + rise}
            return float(jax.tree.leaves(self.step_under(moved, self.start(params, h, errors), u, errors))[0])

        days = [(0.5, -2.0), (3.0, 0.7)]
        try:
            return all(math.isclose(tomorrow(0.25, *day) - tomorrow(0.0, *day), 0.25) for day in days)
        except KeyError:  # the step reads a parameter of the error law
            return False

    def start(self, params: Params, h: Scalar, errors: Errors) -> State:
        """Return the state in which today's h is `h`."""
        return cast(State, h)

    def variance(self, params: Params, state: State) -> Scalar:
        """Return today's h, from today's `state`."""
        return cast(Scalar, state)

    def step(self, params: Params, state: State, u: Scalar) -> State:
        """Return tomorrow's state, from today's `state` and today's residual `u`."""
        raise NotImplementedError

    def step_under(self, params: Params, state: State, u: Scalar, errors: Errors) -> State:
        """Return the same as `step`. An equation that needs the law of the `errors` gives this method in its place."""
        return self.step(params, state, u)

    def persistence(self, params: Params, errors: Errors) -> Scalar:
        """Return the share of a shock to the state that is expected to survive a day. Stationarity keeps it below 1."""
        raise NotImplementedError

    def decay_rate(self, params: Params, errors: Errors) -> Scalar:
        """Return the daily factor by which a shock's expected effect shrinks in the long run. It gives the half-life.

        With one lag it is the persistence. With several it is the largest root of the expected recursion.
        """
        return self.persistence(params, errors)

    def inertia(self, params: Params) -> Scalar:
        """Return the share of the state that survives a day with no shock. It only helps the sampler."""
        return sum(params[p.name] for p in with_role(self.parameters_with_roles(), "memory"))

    def resting_variance(self, params: Params, errors: Errors) -> Scalar:
        """Return the h at which the state is expected to stay. The default serves a state that is one number."""
        if intercepts := with_role(self.parameters_with_roles(), "intercept"):
            constant = params[intercepts[0].name]
        else:  # the constant term is the state that follows a day with no variance and no shock
            constant = cast(Scalar, self.step_under(params, self.start(params, 1e-30, errors), 0.0, errors))
        return self.variance(params, cast(State, constant / (1 - self.persistence(params, errors))))

    def level_units(self, params: Params, errors: Errors, shift: Scalar, factor: Scalar) -> tuple[Scalar, Scalar]:
        """Return what `gz.Dynamics.level_units` does, given the intercept's own `shift` and `factor`."""
        return shift, factor * (1 - self.persistence(params, errors))

    def expected_step(self, params: Params, state: State, errors: Errors) -> State | None:
        """Return the expectation of tomorrow's state given today's `state`, or None to have forecasts simulated.

        Give it only if it is linear in today's state, and h is linear in the state.
        """
        return None

    def steps(self, params: Params, state: State, u: Array, count: Array, errors: Errors) -> tuple[State, Array]:
        """Return the state after the first `count` of the residuals `u`, and the h of each of their days.

        An equation that can do this faster than day by day gives it, and sets `days_at_once`.
        """
        raise NotImplementedError

    def looking_ahead(self, state: State, days: int) -> State:
        """Return the states of one or many draws without whatever has no effect within so many `days`."""
        return state

    # An equation may learn from realized measures, which are seen at the end of their day, with its return.

    @property
    def measures(self) -> tuple[str, ...]:
        """The columns of the regressors that hold realized measures."""
        return ()

    def check_measures(self, x: Columns) -> None:
        """Raise an InputError for measures among the columns `x` that the equation cannot use."""

    def measured(self, state: State, x: Regressors) -> State:
        """Return today's state with today's measures `x` noted in it, for `step` to read."""
        return state

    def measure_log_density(self, params: Params, state: State, u: Scalar, x: Regressors, errors: Errors) -> Scalar:
        """Return the log density of today's measures `x`."""
        return 0.0

    def measures_given(self, params: Params, state: State, u: Scalar, noise: Scalar, errors: Errors) -> Regressors:
        """Return today's measures, when their own standard normal error is `noise`."""
        return {}

    # The long run.

    def growth(self, params: Params, z: Scalar, errors: Errors) -> Scalar | None:
        """Return the factor by which a standardised shock `z` multiplies the gap between two states, or None."""
        return None

    def moments(self, params: Params, errors: Errors) -> Unconditional:
        """Return whether the process is strictly stationary, and the residual's unconditional variance and kurtosis."""
        return Unconditional(self._is_strictly_stationary(params, errors), jnp.nan, jnp.nan)

    def is_weakly_stationary(self, params: Params, errors: Errors) -> Scalar:
        """Return whether the residual has a finite unconditional variance: 1 or 0, or NaN if that is not known."""
        variance = self.moments(params, errors).variance
        return jnp.where(jnp.isnan(variance), jnp.nan, jnp.isfinite(variance))

    def _is_strictly_stationary(self, params: Params, errors: Errors) -> Scalar:
        """Nelson's (1990) condition, E log |growth| < 0. A persistence below 1 is enough for it."""

        def log_growth(z: Scalar) -> Scalar:
            growth = self.growth(params, z, errors)
            return jnp.nan if growth is None else jnp.log(jnp.abs(growth) + 1e-300)

        otherwise = jnp.nan if self.growth(params, 1.0, errors) is None else errors.expect(params, log_growth) < 0
        return jnp.where(jnp.abs(self.persistence(params, errors)) < 1, 1.0, otherwise)


def checked_measure(measure: object) -> str:
    """The name of the column that holds a measure."""
    if not isinstance(measure, str):
        raise InputError('measure is the name of a column, such as "rk". Pass the values to fit(regressors=...).')
    return measure


def if_it_exists(exists: Flag, moment: Scalar) -> Array:
    """The moment where it exists, and inf elsewhere."""
    return jnp.where(exists, moment, jnp.inf)


def shifted_moment(constant: Scalar, moments: list[Scalar], order: int) -> Scalar:
    """E (constant + x)^order, from the moments of x."""
    return sum(math.comb(order, k) * constant ** (order - k) * moments[k] for k in range(order + 1))
