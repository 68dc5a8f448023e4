"""A model joined to a series: the density that samplers draw from."""

import dataclasses
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist

from garchzoo.models import likelihood, ties
from garchzoo.models.data import Data, Day
from garchzoo.models.dynamics import Dynamics
from garchzoo.models.parts import Parameter, PriorKey, with_role
from garchzoo.models.priors.constraint import Constraint
from garchzoo.models.priors.interval import Interval
from garchzoo.models.priors.learned import LearnedPrior
from garchzoo.models.priors.packed import PackedPriors
from garchzoo.models.priors.supports import names_of, prior_log_density, support_bounds
from garchzoo.models.wrappers import ReturnsOnly, freed, held
from garchzoo.runtime import Program
from garchzoo.runtime.arrays import Array, Params, Scalar

_TRACED = ("data", "priors", "supports", "learned")
_STATIC = ("prior_keys", "stationary", "constraint", "block", "bounds_weights", "fixed_loops", "rescaled")
# XLA holds at most so many copies of a state, or of a stretch of days, for each set of parameters.
WORKING_COPIES = 8
#: The ends of a range, with None for an open end.
Ends: TypeAlias = tuple[Scalar | None, Scalar | None]


@jax.tree_util.register_pytree_node_class
@dataclass(frozen=True, eq=False)
class Posterior:
    """The unnormalised posterior of a parametric model. It is the `Target` that samplers draw from.

    It is a pytree, so a program that takes it as an argument serves another series without compiling again. `params`
    is a dict of numbers in the returns' units. A `position` is a vector of unconstrained, unit-free coordinates in the
    order of `names`, and the map between the two respects the priors' supports and stationarity. The methods are pure
    JAX and follow its precision, so call them under `jax.enable_x64(True)`. `Model.posterior` makes one.

    Attributes:
        data, dynamics: The returns with their regressors, and the recursion that gives their likelihood.
        prior_keys, priors, supports: The priors that replace defaults, under their keys, and the bounds that they set.
        learned: The learned priors of the model's parts. There are none under the flat set.
        stationary, constraint: Whether persistence must be below 1, and any further condition on the parameters.
        bounds_weights: Whether the map from positions keeps to the stationary region by bounding each weight in turn.
        block: The days for which the fast likelihood takes one log.
        fixed_loops: Whether its loops have a fixed length, as suits a GPU.
        rescaled: Whether it works in units of the sample variance, as it must if `block` was chosen blind.
    """

    data: Data
    priors: PackedPriors
    supports: dict[str, Ends]
    prior_keys: tuple[PriorKey, ...]
    dynamics: Dynamics
    stationary: bool
    constraint: Constraint | None
    block: int
    learned: tuple[LearnedPrior, ...] = ()
    bounds_weights: bool = False
    fixed_loops: bool = False
    rescaled: bool = False

    def tree_flatten(self) -> tuple[tuple[object, ...], tuple[object, ...]]:
        """Return what a program takes as arguments, the fixed values among them, and what is compiled into it."""
        whole, fixed = freed(self.dynamics)
        return (*(getattr(self, name) for name in _TRACED), fixed), (*(getattr(self, name) for name in _STATIC), whole)

    @classmethod
    def tree_unflatten(cls, static: Sequence[object], traced: Sequence[object]) -> "Posterior":
        """Return the posterior that has these `static` and `traced` parts."""
        fields = dict(zip(_TRACED + _STATIC, [*traced[:-1], *static[:-1]], strict=True))
        return cls(**fields, dynamics=held(static[-1], traced[-1]))  # type: ignore[arg-type]

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters' names."""
        return self.dynamics.names

    @property
    def given_priors(self) -> dict[PriorKey, dist.Distribution]:
        """The priors that replace defaults."""
        return dict(zip(self.prior_keys, self.priors, strict=True))

    def first_days(self, days: int) -> "Posterior":
        """Return the posterior given only the first `days` days of the likelihood. With none it is the prior."""
        return dataclasses.replace(self, data=self.data._replace(n=np.array(days, np.int32)))

    def without_days(self) -> "Posterior":
        """Return a posterior that serves only for its priors. A program that takes it suits series of every length."""
        return dataclasses.replace(self, data=self.data._replace(days=Day(np.zeros(0), {})), block=1)

    def of_returns(self) -> "Posterior":
        """Return the posterior under the returns' part of the likelihood, which leaves out any realized measures."""
        whole, fixed = freed(self.dynamics)
        return dataclasses.replace(self, dynamics=held(ReturnsOnly(whole), fixed)) if whole.measures else self

    def variance_regressors(self) -> list[np.ndarray]:
        """Return the values of each regressor that can move the variance, on the days in the likelihood."""
        return [np.asarray(self.data.days.x[name])[: int(self.data.n)] for name in self.dynamics.variance_regressors]

    # Densities.

    def log_density(self, position: Array) -> Array:
        """Return the log density of a `position`. It has a gradient."""
        return self._at(position, lambda params: likelihood.plain(self.dynamics, params, self.data))

    def fast_log_density(self, position: Array) -> Array:
        """Return the log density of a `position` by the blocked likelihood. It is for `vmap`, not for gradients."""
        return self._at(position, lambda params: self.fast_filter(params)[1])

    def fast_filter(self, params: Params, *, alone: bool = False) -> tuple[object, Array]:
        """Return the state after the sample and the log-likelihood of `params`, `alone` or under `vmap`."""
        block = 1 if alone and self.costly else self.block
        options = {"fixed": self.fixed_loops, "rescaled": self.rescaled}
        return likelihood.blocked_filter(self.dynamics, params, self.data, block, **options)

    def _at(self, position: Array, log_likelihood: Callable[[Params], Array]) -> Array:
        params, log_slopes = self._constrain(position)
        # A learned prior is a density of the position already, and so needs no Jacobian.
        log_prior = self._other_log_prior(params) + self._learned_log_prior(
            dict(zip(self.names, position, strict=True))
        )
        log_slope = sum(log_slopes[name] for name in self.names if name not in self._learned_names)
        return _or_impossible(log_prior + log_likelihood(params) + log_slope)

    def log_joint(self, params: Params) -> Array:
        """Return the log prior plus the log-likelihood of `params`."""
        return self.log_prior(params) + likelihood.plain(self.dynamics, params, self.data)

    def fast_log_joint(self, params: Params, *, alone: bool = False) -> Array:
        """Return the same by the blocked likelihood. For one set of `params` `alone`, costly steps are not unrolled."""
        return self.log_prior(params) + self.fast_filter(params, alone=alone)[1]

    def log_prior(self, params: Params) -> Array:
        """Return the sum of the priors' log densities at `params`, not renormalised for the region that is allowed."""
        intervals = {
            p.name: self.interval(p, params) for p in self.dynamics.parameters if p.name in self._learned_names
        }
        coordinates = {name: interval.to_real(params[name]) for name, interval in intervals.items()}
        log_slope = sum(interval.log_slope_at(params[name]) for name, interval in intervals.items())
        return _or_impossible(self._other_log_prior(params) + self._learned_log_prior(coordinates) - log_slope)

    @property
    def learned_in_use(self) -> list[LearnedPrior]:
        """The learned priors that no given prior replaces."""
        return [prior for prior in self.learned if not self._given_names.intersection(prior.names)]

    @property
    def _learned_names(self) -> set[str]:
        return {name for prior in self.learned_in_use for name in prior.names}

    @property
    def _given_names(self) -> set[str]:
        return {name for key in self.prior_keys for name in names_of(key)}

    def _learned_log_prior(self, coordinates: Params) -> Scalar:
        return sum(prior.log_density(coordinates) for prior in self.learned_in_use)

    def _other_log_prior(self, params: Params) -> Array:
        """The flat and the given priors, and minus infinity outside the region that is allowed."""
        allowed = self.dynamics.admits(params) & (True if self.constraint is None else self.constraint(params))
        allowed &= self.dynamics.is_plausible(params, self.data, self._given_names)
        if self.stationary and not self.bounds_weights:
            allowed &= ~jnp.greater_equal(self.dynamics.persistence(params), 1)  # an unknown persistence is NaN
        total: Scalar = 0.0
        for parameter in self.dynamics.parameters:
            interval, value = self.interval(parameter, params), params[parameter.name]
            allowed &= interval.contains(value)
            if parameter.name not in self._given_names | self._learned_names:
                standard = (value - interval.shift) / interval.factor
                total += prior_log_density(parameter.prior, standard) - jnp.log(interval.factor)
        for key, prior in self.given_priors.items():
            value = jnp.stack([params[name] for name in key]) if isinstance(key, tuple) else params[key]
            total += prior_log_density(prior, value).sum()
        return _or_impossible(jnp.where(allowed, total, -jnp.inf))

    def numpyro_model(self) -> dict[str, Scalar]:
        """A NumPyro model with a sample site for each parameter and one factor. It returns the parameters."""
        params = self.place_in_turn(
            lambda p, interval: jnp.asarray(numpyro.sample(p.name, dist.ImproperUniform(interval.support(), (), ())))
        )
        numpyro.factor("log_joint", self.log_joint(params))
        return params

    # The map between positions and parameters.

    def constrain(self, position: Array) -> dict[str, Scalar]:
        """Return the parameters at a `position`."""
        return self._constrain(position)[0]

    def _constrain(self, position: Array) -> tuple[dict[str, Scalar], dict[str, Scalar]]:
        log_slopes = {}

        def place(parameter: Parameter, interval: Interval) -> Scalar:
            value, log_slopes[parameter.name] = interval.from_real(position[self.names.index(parameter.name)])
            return value

        return self.place_in_turn(place), log_slopes

    def unconstrain(self, params: Params) -> Array:
        """Return the position of `params`."""
        return jnp.stack([self.interval(p, params).to_real(params[p.name]) for p in self.dynamics.parameters])

    def initial_position(self) -> Array:
        """Return a plausible position, from the parameters' guesses."""

        def guess(parameter: Parameter, interval: Interval) -> Scalar:
            value = interval.shift + interval.factor * parameter.guess
            return jnp.where(interval.contains(value), value, interval.from_real(0.0)[0])

        return jnp.nan_to_num(self.unconstrain(self.place_in_turn(guess)), posinf=0.0, neginf=0.0)

    def place_in_turn(self, place: Callable[[Parameter, Interval], Scalar]) -> dict[str, Scalar]:
        """Return the values that `place` gives each parameter, inside the interval that the earlier ones leave it."""
        params: dict[str, Scalar] = dict.fromkeys(self.names, jnp.nan)
        for parameter in self.in_turn:
            params[parameter.name] = place(parameter, self.interval(parameter, params))
        return params

    @property
    def in_turn(self) -> list[Parameter]:
        """The parameters in the order in which they are placed."""
        return self.dynamics.in_turn

    def interval(self, parameter: Parameter, params: Params) -> Interval:
        """Return where a `parameter` may lie, given the `params` that are placed before it."""
        interval = self.prior_interval(parameter, params).within(*parameter.bounds(params))
        interval = interval.within(self.dynamics.label_floor(params, parameter.name), None)
        if self.bounds_weights and parameter.weight:
            return interval.within(None, self.dynamics.weight_ceiling(params, parameter.name, self.names))
        if parameter.role == "memory" and interval.low is not None:
            # Even with no bound the likelihood falls off a cliff at 1, on which NUTS diverges in a log coordinate.
            return interval._replace(soft_high=interval.high is None)
        if parameter.role == "intercept" and parameter.name in self._learned_names:
            return interval.measured_in(*self.dynamics.level_units(params, interval.shift, interval.factor))
        if parameter.role == "intercept" and parameter.low is not None:
            return interval._replace(origin=jnp.log(self._intercept_size(params)))
        return interval

    def prior_interval(self, parameter: Parameter, params: Params) -> Interval:
        """Return the support of a `parameter`'s prior, given the `params` that are placed before it."""
        shift, factor = parameter.shift_and_factor(params, self.data.scale)
        if parameter.name in self._given_names:
            return Interval(*self.supports.get(parameter.name, (None, None)), shift, factor)
        with jax.ensure_compile_time_eval():
            ends = support_bounds(parameter.prior)
        low, high = (None if end is None else shift + factor * end for end in ends)
        return Interval(low, high, shift, factor)

    def _intercept_size(self, params: Params) -> Scalar:
        """Roughly what the intercept is in proportion to, given the other parameters.

        The data fix the level omega / (1 - persistence) well, which bends the posterior into a narrow ridge. Measuring
        omega against this size straightens the ridge. Near a persistence of 1, omega follows 1 - beta instead.
        """
        memory = self.dynamics.inertia(params)
        if self.bounds_weights:
            memory = 0.25 * memory + 0.75 * self.dynamics.persistence(params)
        return jnp.sqrt((1 - memory) ** 2 + 0.002**2)

    # Hints for samplers, which `Target` describes.

    @property
    def length(self) -> int:
        """The number of days, with the padding."""
        return len(self.data.days.y)

    @property
    def costly(self) -> bool:
        """Whether each day takes an exponential or a power."""
        return self.dynamics.costly

    @property
    def has_hard_constraints(self) -> bool:
        """Whether a constraint, or a stationarity that the map does not keep to, rules some positions out."""
        return (
            self.constraint is not None
            or self.dynamics.has_hard_constraints
            or (self.stationary and not self.bounds_weights)
        )

    @property
    def has_several_modes(self) -> bool:
        """Whether to expect several modes, as there are with several regimes."""
        return self.dynamics.hidden_regimes > 1

    @property
    def needs_much_memory(self) -> bool:
        """Whether each set of parameters needs arrays over many days, as it does for a convolution."""
        return self.dynamics.days_at_once > 0

    @property
    def evaluation_bytes(self) -> int:
        """The memory that each of many evaluations of the fast density takes, for states and stretches of days."""
        state = jax.tree.leaves(jax.eval_shape(_first_state, self))
        return 8 * WORKING_COPIES * (sum(leaf.size for leaf in state) + min(self.dynamics.days_at_once, self.length))

    has_walls, is_bulky = has_hard_constraints, needs_much_memory

    def narrow_mode(self) -> dict[str, Scalar]:
        """Return the corner in which alpha is near 0 and beta near 1, so that h drifts slowly from its first value.

        A series with little clustering can have a second mode there.
        """
        parameters = self.dynamics.parameters
        memories, intercepts = with_role(parameters, "memory"), with_role(parameters, "intercept")
        if not memories or not intercepts or intercepts[0].low is None:
            return {}
        if not self.stationary and self.supports.get(memories[-1].name, (0, 1))[1] is None:
            return {}  # beta has no upper bound, and so no corner
        log_n = jnp.log(jnp.maximum(self.data.n, 10).astype(float))
        shocks: dict[str, Scalar] = {p.name: -log_n - 1 for p in parameters if p.weight and p not in memories}
        return shocks | {memories[-1].name: log_n - 0.5, intercepts[0].name: -0.7}

    def check_search(
        self, points: ties.Points, *, is_stalled: bool = False, width: float = ties.COLLAPSED_WIDTH
    ) -> None:
        """Raise an InputError if the best of the `points` that a search has visited has collapsed onto tied returns.

        Unless the search `is_stalled`, only a series with many ties is examined, which saves compiling the check.
        `width` is that of the widest spike that counts as a collapse, over the distance to the other returns.
        """
        found = ties.find_ties(self.data)
        if found is not None and (is_stalled or found.are_many):
            rows = np.linspace(np.size(points[self.names[0]]) - 1, 0, ties.POINTS).round().astype(int)
            log_densities = _at_best(self, {name: np.ravel(points[name])[rows] for name in self.names})
            ties.refuse_collapse(found, np.asarray(log_densities), points, width)


def _first_state(posterior: Posterior) -> object:
    return likelihood.first_state(posterior.dynamics, dict.fromkeys(posterior.names, jnp.zeros(())), posterior.data)


@Program
def _at_best(posterior: Posterior, points: dict[str, jax.Array]) -> jax.Array:
    """Each day's log density at the most probable of the points."""
    heights = jax.vmap(lambda params: posterior.log_density(posterior.unconstrain(params)))(points)
    best = {name: values[heights.argmax()] for name, values in points.items()}
    return likelihood.pointwise(posterior.dynamics, best, posterior.data)


def _or_impossible(log_density: Scalar) -> Array:
    return jnp.where(log_density < jnp.inf, log_density, -jnp.inf)
