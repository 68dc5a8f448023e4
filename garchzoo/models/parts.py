"""What the parts of a model have in common: they declare parameters."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple, TypeAlias

import jax
import numpy as np
from numpyro.distributions import Distribution

from garchzoo.exceptions import InputError, unknown_name, whole_number
from garchzoo.models.implied import ImpliedLaw
from garchzoo.runtime.arrays import Flag, Params, Regressors, Scalar

Bound: TypeAlias = float | Callable[[Params], Scalar] | None
Role: TypeAlias = Literal["shape", "memory", "regression", "location", "intercept"]
#: A prior belongs to one parameter, or jointly to several.
PriorKey: TypeAlias = str | tuple[str, ...]

# Each lag and component is written out in the compiled programs, so their numbers are limited.
MAX_LAGS = 50
MAX_COMPONENTS = 10
# An optimiser's estimate may lie beyond an end that depends on other parameters, by this share of its size.
ROUNDING = 1e-6


class Scale(NamedTuple):
    """The sample means and standard deviations (divisor T) that default priors follow.

    `log_mean` is the mean of the log of each column, for those that are measures, and `implied` is the law of any
    implied volatility.
    """

    mean: Scalar
    sd: Scalar
    regressor_mean: Regressors
    regressor_sd: Regressors
    log_mean: Mapping[str, Scalar] = {}
    implied: ImpliedLaw | None = None


@dataclass(frozen=True, eq=False)
class Parameter:
    """One scalar parameter of a model.

    Parameters get their values in turn: those of the error law, then the others as declared, then the weights, and
    last the intercepts. A function in `low`, `high` or `units` may read the parameters that come earlier.

    If no roles are marked, "omega", "beta" and "mu" get their usual ones. Failing that, the intercept is the parameter
    that adds to the next state with a coefficient of 1. An equation without one takes no variance regressors.

    Args:
        name: What results call it.
        prior: The default prior, for returns with a standard deviation of 1.
        guess: A plausible value for such returns.
        low: The lower end of the range in which the model is defined: a number, a function of the parameters, or None.
        high: The upper end of that range.
        units: The power of the returns' unit that the parameter carries, or a function
            `(params, scale) -> (shift, factor)`. The default prior is that of (value - shift) / factor.
        weight: Whether persistence rises linearly with it. Samplers then never step outside the stationary region.
        role: What it is for, where that helps the sampler or the regressors. "intercept" is that of the variance
            equation and "location" that of the mean. "memory" is the coefficient of a past variance, "shape" belongs
            to the error law, and "regression" multiplies a regressor in the variance equation.

    Examples:
        >>> import numpyro.distributions as dist
        >>> gz.Parameter("w", dist.Exponential(1.0), guess=0.1, low=0.0, units=2, role="intercept").bounds({})
        (0.0, None)
    """

    name: str
    prior: Distribution
    guess: float
    low: Bound = None
    high: Bound = None
    units: float | Callable[[Params, Scale], tuple[Scalar, Scalar]] = 0
    weight: bool = False
    role: Role | None = None

    def bounds(self, params: Params) -> tuple[Scalar | None, Scalar | None]:
        """Return the two ends of the range, given the earlier parameters `params`. An open end is None."""
        low, high = (bound(params) if callable(bound) else bound for bound in (self.low, self.high))
        return low, high

    def shift_and_factor(self, params: Params, scale: Scale) -> tuple[Scalar, Scalar]:
        """Return the shift and factor that turn a value for returns of unit variance into one for data of `scale`.

        Where the units depend on other parameters, they are read from `params`.
        """
        if callable(self.units):
            return self.units(params, scale)
        return 0.0, scale.sd**self.units if self.units else 1.0


class Piece:
    """A model without its priors, or a part of one.

    Pieces of one class with equal attributes are equal, and so share compiled programs.
    """

    #: Whether each day costs an exponential or a power. The likelihood then runs in shorter blocks.
    costly: bool = False

    def admits(self, params: Params) -> Flag:
        """Return whether `params` meet any condition that their ranges cannot express."""
        return True

    def check_priors(self, priors: Mapping[PriorKey, Distribution]) -> None:
        """Raise an InputError if the posterior does not exist under a user's `priors`, which are given by name."""

    def __eq__(self, other: object) -> bool:
        if type(other) is not type(self):
            return False
        (mine, my_tree), (theirs, their_tree) = jax.tree.flatten(vars(self)), jax.tree.flatten(vars(other))
        return my_tree == their_tree and all(map(np.array_equal, mine, theirs))  # type: ignore[operator]

    def __hash__(self) -> int:
        return hash(type(self))

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{k}={v!r}' for k, v in vars(self).items())})"


class Part(Piece):
    """A mean, a variance equation or an error law."""

    #: The names that stand for a role in this kind of part, where the part marks no parameter with that role.
    customary_names: ClassVar[Mapping[Role, tuple[str, ...]]] = {}

    def parameters(self) -> tuple[Parameter, ...]:
        """Return the part's parameters, in the order in which results list them."""
        return ()

    def parameters_with_roles(self) -> tuple[Parameter, ...]:
        """Return `parameters`, with the roles filled in that their customary names imply."""
        with jax.ensure_compile_time_eval():
            parameters = self.parameters()
        marked = {parameter.role for parameter in parameters}
        roles = {name: role for role, names in self.customary_names.items() if role not in marked for name in names}
        return tuple(dataclasses.replace(p, role=p.role or roles.get(p.name)) for p in parameters)


def with_role(parameters: Sequence[Parameter], role: Role) -> list[Parameter]:
    """The parameters that have this role."""
    return [parameter for parameter in parameters if parameter.role == role]


def reading(parameter: Parameter, view: Callable[[Params], Params]) -> Parameter:
    """The parameter with its range and units read from `view(params)`, for a model that wraps its own."""

    def viewed(bound: Bound) -> Bound:
        return (lambda params: bound(view(params))) if callable(bound) else bound

    units = parameter.units
    return dataclasses.replace(
        parameter,
        low=viewed(parameter.low),
        high=viewed(parameter.high),
        units=(lambda params, scale: units(view(params), scale)) if callable(units) else units,
    )


def guesses(parameters: Sequence[Parameter]) -> dict[str, Scalar]:
    """Each parameter's guess, by name."""
    return {parameter.name: parameter.guess for parameter in parameters}


def lag_names(stem: str, order: int) -> list[str]:
    """`alpha` for one lag; `alpha1`, `alpha2`, ... for several."""
    return [stem] if order == 1 else [f"{stem}{lag + 1}" for lag in range(order)]


def as_params(parameters: Sequence[Parameter], given: Mapping[str, float]) -> dict[str, float]:
    """Check that a user gave one finite value for each parameter, inside its range or on the edge of it."""
    names = [parameter.name for parameter in parameters]
    for name in given.keys():  # noqa: SIM118 (a pandas Series iterates over its values)
        if name not in names:
            raise unknown_name("parameter", name, names)
    if missing := [name for name in names if name not in given]:
        raise InputError(f"The model also has the parameters {missing}. Give each a value.")
    params = {name: _number(name, given[name]) for name in names}
    for parameter in parameters:
        slack = ROUNDING * (callable(parameter.low) or callable(parameter.high)) * abs(params[parameter.name])
        _refuse_outside(parameter.name, params[parameter.name], *parameter.bounds(params), slack)
    return params


def as_fixed(parameters: Sequence[Parameter], given: Mapping[str, float]) -> dict[str, float]:
    """Check a user's fixed values. A range that depends on a parameter which is left free cannot be checked yet."""
    if not isinstance(given, Mapping):
        raise InputError(f'fixed must be a dict by parameter name, as in {{"nu": 6.0}}, and not {given!r}.')
    by_name = {parameter.name: parameter for parameter in parameters}
    if unknown := [name for name in given if name not in by_name]:
        raise unknown_name("parameter", unknown[0], by_name)
    values = {name: float(_number(name, given[name])) for name in by_name if name in given}

    def end(bound: Bound) -> Scalar | None:
        return bound(dict.fromkeys(by_name, np.nan) | values) if callable(bound) else bound

    for name, value in values.items():
        _refuse_outside(name, value, end(by_name[name].low), end(by_name[name].high))
    return values


def _refuse_outside(name: str, value: float, low: Scalar | None, high: Scalar | None, slack: float = 0.0) -> None:
    least = -np.inf if low is None or np.isnan(low) else float(low)
    most = np.inf if high is None or np.isnan(high) else float(high)
    if not least - slack <= value <= most + slack:
        raise InputError(f"{name} must be one number in ({least:g}, {most:g}), not {value}.")


def _number(name: str, value: float) -> float:
    if np.ndim(value) or np.asarray(value).dtype.kind not in "iuf" or not np.isfinite(value):
        raise InputError(f"{name} must be one finite number, not {value!r}.")
    return np.float64(value)


def checked_order(name: str, value: object, least: int, most: int, remedy: str) -> int:
    """`value` as an int, if it is a whole number from `least` to `most`.

    Only constructors call this, so a saved fit with a higher order still opens.
    """
    order = whole_number(name, value, least)
    if order > most:
        raise InputError(f"{name} is limited to {most}, and {order:,} would take too long to compile and fit. {remedy}")
    return order
