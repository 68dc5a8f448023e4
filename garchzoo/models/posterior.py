"""A model joined to a series: the density that samplers draw from."""

from collections.abc import Callable
from dataclasses import dataclass, field

import jax
import jax.numpy as jnp
import numpyro
import numpyro.distributions as dist

from garchzoo.models import likelihood
from garchzoo.models.constraint import Constraint
from garchzoo.models.data import Data
from garchzoo.models.dynamics import Dynamics
from garchzoo.models.interval import Interval
from garchzoo.models.packed_priors import PackedPriors
from garchzoo.models.parts import Array, Parameter, Params
from garchzoo.models.priors import PriorKey, names_of, support_bounds
from garchzoo.models.supports import prior_log_density

_STATIC = {"static": True}


@jax.tree_util.register_dataclass
@dataclass(frozen=True, eq=False)
class Posterior:
    """The unnormalised posterior, as a pytree: pass it to `jit`, and another series compiles nothing.

    `params` is a dict of scalars in the returns' units. A `position` is a vector of unconstrained,
    unit-free coordinates in the order of `names`; the map between the two respects the priors' supports
    and stationarity. The methods are pure JAX and follow its precision, so call them under
    `jax.enable_x64(True)`.
    """

    data: Data
    priors: PackedPriors
    supports: dict[str, tuple[Array | None, Array | None]]
    prior_keys: tuple[PriorKey, ...] = field(metadata=_STATIC)
    dynamics: Dynamics = field(metadata=_STATIC)
    stationary: bool = field(metadata=_STATIC)
    constraint: Constraint | None = field(metadata=_STATIC)
    block: int = field(metadata=_STATIC)

    @property
    def names(self) -> tuple[str, ...]:
        return self.dynamics.names

    def log_density(self, position: Array) -> Array:
        """The log density of a position, with a gradient."""
        return self._at(position, self.log_joint)

    def fast_log_density(self, position: Array) -> Array:
        """The same by the blocked likelihood: for `vmap` over many positions, with no reverse-mode gradient."""
        return self._at(position, self.fast_log_joint)

    def _at(self, position: Array, log_joint: Callable[[Params], Array]) -> Array:
        params, log_slope = self._constrain(position)
        return _or_impossible(log_joint(params) + log_slope)

    def log_joint(self, params: Params) -> Array:
        """Log prior plus log-likelihood of the parameters."""
        return self.log_prior(params) + likelihood.plain(self.dynamics, params, self.data)

    def fast_log_joint(self, params: Params) -> Array:
        """The same by the blocked likelihood."""
        return self.log_prior(params) + likelihood.blocked(self.dynamics, params, self.data, self.block)

    def log_prior(self, params: Params) -> Array:
        """The sum of the priors' log densities, not renormalised for the region that is allowed."""
        total, allowed = jnp.zeros(()), True if self.constraint is None else self.constraint(params)
        for part in (self.dynamics.mean, self.dynamics.variance, self.dynamics.errors):
            allowed &= part.admits(params)
        for parameter in self.dynamics.parameters:
            interval, value = self.interval(parameter, params), params[parameter.name]
            allowed &= interval.contains(value)
            if self._has_default_prior(parameter):
                standard = (value - interval.shift) / interval.factor
                total += prior_log_density(parameter.prior, standard) - jnp.log(interval.factor)
        for key, prior in zip(self.prior_keys, self.priors, strict=True):
            value = jnp.stack([params[name] for name in key]) if isinstance(key, tuple) else params[key]
            total += prior_log_density(prior, value).sum()
        return _or_impossible(jnp.where(allowed, total, -jnp.inf))

    def constrain(self, position: Array) -> dict[str, Array]:
        """The parameters at a position."""
        return self._constrain(position)[0]

    def _constrain(self, position: Array) -> tuple[dict[str, Array], Array]:
        log_slopes = []

        def place(parameter: Parameter, interval: Interval) -> Array:
            value, log_slope = interval.from_real(position[self.names.index(parameter.name)])
            log_slopes.append(log_slope)
            return value

        return self.place_in_turn(place), sum(log_slopes)

    def unconstrain(self, params: Params) -> Array:
        """The position of a set of parameters."""
        return jnp.stack([self.interval(p, params).to_real(params[p.name]) for p in self.dynamics.parameters])

    def initial_position(self) -> Array:
        """A plausible position, from the parts' guesses."""

        def guess(parameter: Parameter, interval: Interval) -> Array:
            value = interval.shift + interval.factor * parameter.guess
            return jnp.where(interval.contains(value), value, interval.from_real(0.0)[0])

        return jnp.nan_to_num(self.unconstrain(self.place_in_turn(guess)), posinf=0.0, neginf=0.0)

    def numpyro_model(self) -> dict[str, Array]:
        """The NumPyro model: a sample site for each parameter, which it returns, and one factor."""
        params = self.place_in_turn(
            lambda p, interval: numpyro.sample(p.name, dist.ImproperUniform(interval.support(), (), ()))
        )
        numpyro.factor("log_joint", self.log_joint(params))
        return params

    def interval(self, parameter: Parameter, params: Params) -> Interval:
        """Where a parameter may lie, given those placed before it."""
        interval = self.prior_interval(parameter, params).within(*parameter.bounds(params))
        if self.stationary and parameter.weight:
            return interval.within(None, self._ceiling(parameter, params))
        if parameter.weight and parameter.name.startswith("beta") and interval.low is not None:
            # Even with no bound, the likelihood falls off a cliff at beta = 1, on which NUTS diverges in log beta.
            return interval._replace(soft_high=interval.high is None)
        if parameter.name == "omega" and not self.dynamics.variance.logarithmic:
            return interval._replace(origin=jnp.log(self._intercept_size(params)))
        return interval

    def _intercept_size(self, params: Params) -> Array:
        """Roughly what omega is in proportion to, given the other parameters.

        The data fix the level omega / (1 - persistence) well, which bends the posterior into a narrow ridge.
        Measuring omega against this straightens it. Near a persistence of 1, omega follows 1 - beta instead.
        """
        memory = self.dynamics.variance.inertia(params)
        if self.stationary:
            memory = 0.25 * memory + 0.75 * self.dynamics.variance.persistence(params, self.dynamics.errors)
        return jnp.sqrt((1 - memory) ** 2 + 0.002**2)

    def prior_interval(self, parameter: Parameter, params: Params) -> Interval:
        """The support of a parameter's prior."""
        shift, factor = parameter.shift_and_factor(params, self.data.scale)
        if not self._has_default_prior(parameter):
            return Interval(*self.supports.get(parameter.name, (None, None)), shift, factor)
        with jax.ensure_compile_time_eval():
            ends = support_bounds(parameter.prior)
        low, high = (None if end is None else shift + factor * end for end in ends)
        return Interval(low, high, shift, factor)

    def _has_default_prior(self, parameter: Parameter) -> bool:
        return all(parameter.name not in names_of(key) for key in self.prior_keys)

    def _ceiling(self, weight: Parameter, params: Params) -> Array:
        """The weight at which persistence reaches 1, with the later weights as low as they can be."""
        weights = [parameter for parameter in self.dynamics.parameters if parameter.weight]

        def persistence(value: float) -> Array:
            trial = {**params, weight.name: value}
            for later in weights[weights.index(weight) + 1 :]:
                trial[later.name] = later.bounds(trial)[0]
            return self.dynamics.variance.persistence(trial, self.dynamics.errors)

        at_zero = persistence(0.0)
        return (1 - at_zero) / (persistence(1.0) - at_zero)

    def place_in_turn(self, place: Callable[[Parameter, Interval], Array]) -> dict[str, Array]:
        """Give each parameter a value inside the interval that the earlier ones leave it."""
        shocks = self.dynamics.parameters[len(self.names) - len(self.dynamics.errors.parameters()) :]

        def turn(parameter: Parameter) -> tuple[bool, ...]:
            dependent = parameter.name.startswith("variance_")
            return parameter not in shocks, parameter.name in ("mu", "omega"), dependent, parameter.weight

        params: dict[str, Array] = dict.fromkeys(self.names, jnp.nan)
        for parameter in sorted(self.dynamics.parameters, key=turn):
            params[parameter.name] = place(parameter, self.interval(parameter, params))
        return params


def _or_impossible(log_density: Array) -> Array:
    return jnp.where(log_density < jnp.inf, log_density, -jnp.inf)
