"""The usual kind of model: a mean, a variance equation and an error law."""

import dataclasses
import functools
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from numpyro.distributions import Distribution

from garchzoo.exceptions import InputError
from garchzoo.models.conditional import LocationScale
from garchzoo.models.data import Data, Day
from garchzoo.models.dynamics import Dynamics
from garchzoo.models.errors import Errors
from garchzoo.models.likelihood import as_floats
from garchzoo.models.means import Mean
from garchzoo.models.offers import DensityFactors, Filtered, LongRun, PriorPart
from garchzoo.models.parts import Parameter, PriorKey, with_role
from garchzoo.models.regression import Regression
from garchzoo.models.scaling import ImpliedState, Scaling
from garchzoo.models.variance import Variance
from garchzoo.runtime.arrays import Array, Columns, Flag, Params, Regressors, Scalar, is_traced
from garchzoo.runtime.powers import fast_log

# Under heavy-tailed errors exp(c |z|) has no mean, so one simulated shock could swamp every average of a forecast.
LARGEST_LOGARITHMIC_SHOCK = 10.0

Tree = TypeVar("Tree")


class ComposedState(NamedTuple):
    """The states of the mean, of any implied volatility, and of the variance equation.

    Today's regressors add to today's variance, and are not known when yesterday's return is seen. So with variance
    regressors, `variance` is yesterday's state, and the step waits with yesterday's `residual` for today's regressors.
    `is_waiting` is then 1, except on the first day, whose state needs no step.
    """

    mean: object
    implied: ImpliedState | None
    variance: object
    residual: Scalar | None = None
    is_waiting: Scalar | None = None


def checked_parts(mean: object, variance: object, errors: object) -> tuple[Mean, Variance, Errors]:
    """The three parts of a model, if each is of its kind."""
    if not isinstance(variance, Variance):
        raise InputError(f"variance must be a part such as gz.GARCH(), not {variance!r}.")
    if not isinstance(errors, Errors):
        raise InputError(f"errors must be a part such as gz.StudentT(), not {errors!r}.")
    if not isinstance(mean, Mean):
        raise InputError(f"mean must be a part such as gz.AR(1), not {mean!r}.")
    return mean, variance, errors


@dataclass(frozen=True)
class Composed(Dynamics[ComposedState]):
    """y_t = mean_t + u_t,  u_t = sqrt(h_t) z_t.

    `start` says how the first h is found: it is "given" by `Data.h1`, or is "omega", "unconditional" or "presample".
    h_t is what the variance equation gives, times the factor of any `scaling`.
    """

    mean: Mean
    variance: Variance
    errors: Errors
    start: str = "given"
    in_mean: Regression = Regression("mean", ())  # noqa: RUF009 (it is immutable)
    in_variance: Regression = Regression("variance", ())  # noqa: RUF009
    scaling: Scaling = Scaling()  # noqa: RUF009

    def __post_init__(self) -> None:
        if self.start == "omega" and self.variance.logarithmic:
            raise InputError('An equation for log h cannot start from a past of zeros. Use start="sample".')
        measures, columns = (
            self.variance.measures + self.scaling.measures,
            self.in_mean.columns + self.variance_regressors,
        )
        if both := [name for name in measures if name in columns]:
            raise InputError(
                f"The measure {both[0]!r} is not known until its day is over, so it cannot be that day's regressor "
                "too. Add a lagged copy under another name."
            )
        with jax.ensure_compile_time_eval():
            taken = [parameter.name for part in (self.mean, self.errors) for parameter in part.parameters()]
        vars(self).update(variance=self.variance.beside(taken), measures=measures, integrated=self.variance.integrated)
        regressors = tuple(dict.fromkeys(columns + measures))
        costly = self.mean.costly or self.variance.costly or self.errors.costly or self.scaling.is_used
        vars(self).update(parameters=self._parameters(), regressors=regressors, lags=self.mean.lags, costly=costly)
        # Days can be taken at once only if their residuals and intercepts do not wait on the variance.
        waits = self.in_variance.columns or self.scaling.is_used or type(self.mean).premium is not Mean.premium
        vars(self).update(days_at_once=0 if waits else self.variance.days_at_once)
        vars(self).update(unrolled=not (self.variance.logarithmic or self.variance.days_at_once))

    def __reduce__(self) -> tuple[type["Composed"], tuple[object, ...]]:
        """The parameters hold functions, so they are made again and not pickled."""
        return type(self), tuple(getattr(self, field.name) for field in dataclasses.fields(self))

    def _parameters(self) -> tuple[Parameter, ...]:
        with jax.ensure_compile_time_eval(), jax.enable_x64(True):
            mean = [self.in_mean.centred(p) if p.role == "location" else p for p in self.mean.parameters_with_roles()]
            own, coefficients = self.variance.parameters_with_roles(), []
            variance = [self.scaling.centred(p) if p.role == "intercept" else p for p in own]
            if self.in_variance.columns:
                intercepts = with_role(variance, "intercept")
                if not intercepts:
                    raise InputError(
                        f"Variance regressors add to an intercept, and {self.variance!r} has none. "
                        'Mark one of its parameters with role="intercept".'
                    )
                coefficients = self.in_variance.positive_coefficients(intercepts[0])
                if self.variance.logarithmic:
                    variance = [self.in_variance.centred(p) if p is intercepts[0] else p for p in variance]
                    coefficients = self.in_variance.signed_coefficients(0.5, power=0)
            shapes = [dataclasses.replace(p, role="shape") for p in self.errors.parameters()]
            mean += self.in_mean.signed_coefficients(1.0, power=1)
            return (*mean, *variance, *coefficients, *self.scaling.parameters(), *shapes)

    @property
    def variance_regressors(self) -> tuple[str, ...]:
        return self.in_variance.columns + self.scaling.regression.columns

    @property
    def init_ignores_days(self) -> bool:  # type: ignore[override]
        return self.start != "presample"

    def init(self, params: Params, data: Data) -> ComposedState:
        return self._begin(params, data, self.start)

    def predict(self, params: Params, state: ComposedState, x: Regressors) -> LocationScale:
        h = self.variance.variance(params, self._variance_state(params, state, x))
        h = h * self.scaling.root(params, state.implied, x) ** 2
        shape = {parameter.name: params[parameter.name] for parameter in with_role(self.parameters, "shape")}
        return LocationScale(self._mean(params, state.mean, h, x), h, self.errors, shape)

    def update(
        self, params: Params, state: ComposedState, y: Scalar, x: Regressors, largest_shock: float | None = None
    ) -> ComposedState:
        law, variance = self.predict(params, state, x), self._variance_state(params, state, x)
        u = y - law.mean
        mean, implied = self.mean.step(params, state.mean, y, u), self.scaling.step(state.implied, x)
        if largest_shock is not None:
            u = jnp.clip(u, -largest_shock * law.scale, largest_shock * law.scale)
        u, x = self._unscaled(params, state, u, x)
        variance = self.variance.measured(variance, x)
        if self.in_variance.columns:
            return ComposedState(mean, implied, variance, u, jnp.ones_like(u))
        return ComposedState(mean, implied, self.variance.step_under(params, variance, u, self.errors))

    def _unscaled(self, params: Params, state: ComposedState, u: Scalar, x: Regressors) -> tuple[Scalar, Regressors]:
        """The residual and the columns as the variance equation sees them, without today's factor."""
        if not self.scaling.is_used:
            return u, x
        root = self.scaling.root(params, state.implied, x)
        return u / root, {**x, **{name: x[name] / root**2 for name in self.variance.measures}}

    def update_in_forecast(self, params: Params, state: ComposedState, y: Scalar, x: Regressors) -> ComposedState:
        return self.update(params, state, y, x, LARGEST_LOGARITHMIC_SHOCK if self.variance.logarithmic else None)

    def measure_log_density(self, params: Params, state: ComposedState, y: Scalar, x: Regressors) -> Scalar:
        if not self.measures:
            return 0.0
        u, variance = y - self.predict(params, state, x).mean, self._variance_state(params, state, x)
        return self.variance.measure_log_density(params, variance, *self._unscaled(params, state, u, x), self.errors)

    def measures_given(
        self, params: Params, state: ComposedState, y: Scalar, x: Regressors, noise: Array, *, is_forecast: bool
    ) -> Regressors:
        law = self.predict(params, state, x)
        reach = LARGEST_LOGARITHMIC_SHOCK * law.scale if is_forecast else jnp.inf
        u, variance = jnp.clip(y - law.mean, -reach, reach), self._variance_state(params, state, x)
        root = self.scaling.root(params, state.implied, x)
        own = self.variance.measures_given(params, variance, u / root, noise[0], self.errors)
        implied = self.scaling.measures_given(state.implied, u, noise[1])
        return {**{name: value * root**2 for name, value in own.items()}, **implied}

    def _mean(self, params: Params, state: object, h: Scalar, x: Regressors) -> Scalar:
        premium = self.mean.premium(params, h)
        return self.mean.mean(params, state) + self.in_mean.total(params, x) + (0 if premium is None else premium)

    def _variance_state(self, params: Params, state: ComposedState, x: Regressors) -> object:
        """Today's state of the variance equation."""
        if state.residual is None or state.is_waiting is None:
            return state.variance
        stepped = self.variance.step_under(
            self._with_regressors(params, x), state.variance, state.residual, self.errors
        )
        return jax.tree.map(functools.partial(jnp.where, state.is_waiting > 0), stepped, state.variance)

    def _with_regressors(self, params: Params, x: Regressors) -> Params:
        """The variance equation's parameters on a day with regressors `x`, which add to its intercept."""
        if not self.in_variance.columns:
            return params
        name = with_role(self.parameters, "intercept")[0].name
        return {**params, name: params[name] + self.in_variance.total(params, x)}

    # The first day.

    def _begin(self, params: Params, data: Data, start: str) -> ComposedState:
        variance, errors = self.variance, self.errors
        today = self._with_regressors(params, {name: values[0] for name, values in data.days.x.items()})
        if start == "given":
            usual = self.scaling.root(params, None, data.scale.regressor_mean) ** 2
            state = variance.start(today, data.h1 / usual, errors)
        elif start == "unconditional":
            state = variance.start(today, variance.resting_variance(today, errors), errors)
        elif start == "omega":
            state = variance.step_under(today, variance.start(today, 0.0, errors), 0.0, errors)
        else:
            before = variance.start(today, self._average(params, data, jnp.square), errors)
            state = self._average(params, data, lambda u: variance.step_under(today, before, u, errors))
        waiting = (0.0, 0.0) if self.in_variance.columns else ()
        return ComposedState(self.mean.start(params, data.first), self.scaling.start(data.scale), state, *waiting)

    def _average(self, params: Params, data: Data, function: Callable[[Scalar], Tree]) -> Tree:
        """The sample mean of function(u). A mean that depends on h takes the sample variance for it."""

        def add(carry: tuple[object, Tree], inputs: tuple[Day, Array]) -> tuple[tuple[object, Tree], None]:
            (state, total), (day, is_real) = carry, inputs
            u = day.y - self._mean(params, state, data.h1, day.x)
            term = function(u / self.scaling.root(params, None, day.x))
            total = jax.tree.map(lambda a, b: a + jnp.where(is_real, b, 0.0), total, term)
            return (self.mean.step(params, state, day.y, u), total), None

        zero = jax.tree.map(jnp.zeros_like, function(as_floats(0.0)))
        (_, total), _ = lax.scan(add, as_floats((self.mean.start(params, data.first), zero)), (data.days, data.is_real))
        return jax.tree.map(lambda value: value / data.n, total)

    def init_at(self, params: Params, data: Data, variance: Scalar) -> ComposedState:
        inflation = self.errors.variance(params)
        h = jnp.where(jnp.isfinite(inflation), variance / inflation, variance)
        return self._begin(params, data._replace(h1=h), "given")

    def init_without_returns(self, params: Params, data: Data, *, has_start: bool) -> ComposedState:
        """A start that needs returns is replaced by "unconditional", and earlier returns are at the mean's level."""
        start = self.start if has_start or self.start == "omega" else "unconditional"
        data = data._replace(first=jnp.full(self.lags, self.mean.level(params)))
        if is_traced(params):  # Nothing can be refused here, so a variance with no level starts from its intercept.
            usual = self._begin(params, data, start)
            other = self._begin(params, data, "given" if self.variance.logarithmic else "omega")
            has_level = (start != "unconditional" or self.integrated) | (self.persistence(params) < 1)
            return jax.tree.map(functools.partial(jnp.where, has_level), usual, other)
        if not self.mean.admits(params):
            raise InputError(f"The mean {self.mean!r} is not stationary and invertible at these values. Choose others.")
        if start == "unconditional" and not self.integrated and not self.persistence(params) < 1:
            raise InputError(
                "Persistence is 1 or more, so the variance has no level to start from. "
                "Give the model a first variance: model.replace(start=1.0)."
            )
        return self._begin(params, data, start)

    # What the parts know about themselves.

    def admits(self, params: Params) -> Flag:
        return self.mean.admits(params) & self.variance.admits(params) & self.errors.admits(params)

    def check_priors(self, priors: Mapping[PriorKey, Distribution]) -> None:
        for part in (self.mean, self.variance, self.errors):
            part.check_priors(priors)

    def check_regressors(self, x: Columns, *, is_sample: bool) -> None:
        self.variance.check_measures(x)
        if not self.variance.logarithmic:
            self.in_variance.refuse_negative(x)
        for regression in (self.in_mean, self.in_variance, self.scaling.regression) if is_sample else ():
            regression.refuse_collinear({name: values[self.lags :] for name, values in x.items()})
        if is_sample:
            self.scaling.regression.refuse_far_from_zero(x)

    def persistence(self, params: Params) -> Scalar:
        return self.variance.persistence(params, self.errors)

    def inertia(self, params: Params) -> Scalar:
        return self.variance.inertia(params)

    def level_units(self, params: Params, shift: Scalar, factor: Scalar) -> tuple[Scalar, Scalar]:
        return self.variance.level_units(params, self.errors, shift, factor)

    def has_linear_weights(self) -> bool:
        """The package's own equations are known to have them, so only a user's equation is tried."""
        return type(self.variance).__module__.startswith("garchzoo.") or super().has_linear_weights()

    def prior_parts(self) -> Iterator[PriorPart]:
        variance, key = self.variance, self.variance.prior_key
        usual_names = {variance.own(name): name for name in variance.common_names}
        # Implied volatility carries some of what the equation would otherwise learn from the returns.
        own_key = f"{key} beside implied volatility" if self.scaling.implied else key
        yield PriorPart(own_key, variance.parameters_with_roles(), True, key, usual_names, variance._learns_one_normal)
        if self.scaling.implied:
            yield PriorPart("implied volatility", tuple(p for p in self.parameters if p.name == "implied_power"))
        yield PriorPart(repr(self.errors), self.errors.parameters())
        # The mean's coordinate is the expected return only if nothing else adds to it.
        if len(mean := self.mean.parameters_with_roles()) == 1 and not self.in_mean.columns:
            yield PriorPart(repr(self.mean), mean)

    def long_run(self, params: Params, x: Regressors) -> LongRun:
        params, variance, errors = self._with_regressors(params, x), self.variance, self.errors
        moments = variance.moments(params, errors)
        factor = jnp.nan if self.scaling.implied else self.scaling.root(params, None, x) ** 2
        return LongRun(
            decay_rate=variance.decay_rate(params, errors),
            weakly_stationary=variance.is_weakly_stationary(params, errors),
            strictly_stationary=moments.strictly_stationary,
            variance=factor * moments.variance,
            kurtosis=jnp.nan if self.scaling.implied else moments.kurtosis,
            conditional_kurtosis=errors.kurtosis(params),
        )

    # Fast paths.

    def density_factors(self, params: Params, unit: Scalar) -> DensityFactors[ComposedState]:
        density = self.errors.factors(params := self.errors._with_constants(params))

        def of(state: ComposedState, day: Day) -> tuple[Scalar, tuple[Scalar, ...]]:
            law = self.predict(params, state, day.x)
            return density.of((day.y - law.mean) * unit, law.h * unit**2, day.latent)

        def after(state: ComposedState, day: Day) -> ComposedState:
            return self.update(params, state, day.y, day.x)

        return DensityFactors(density.constant + jnp.log(unit), density.powers, of, after)

    def filter_stretch(self, params: Params, state: ComposedState, days: Day, count: Array) -> Filtered[ComposedState]:
        def mean_step(state: object, inputs: tuple[Day, Array]) -> tuple[object, Scalar]:
            day, is_counted = inputs
            mean = self._mean(params, state, 1.0, day.x)
            moved = self.mean.step(params, state, day.y, day.y - mean)
            return jax.tree.map(functools.partial(jnp.where, is_counted), moved, state), mean

        inputs = days, jnp.arange(len(days.y)) < count
        if jax.tree.leaves(state.mean):
            mean_state, means = lax.scan(mean_step, state.mean, inputs)
        else:
            mean_state, means = state.mean, jax.vmap(lambda each: mean_step(state.mean, each)[1])(inputs)
        variance_state, h = self.variance.steps(params, state.variance, days.y - means, count, self.errors)
        shape = {each.name: jnp.full(len(h), params[each.name]) for each in with_role(self.parameters, "shape")}
        constant, powers, of = self.errors.factors(params)
        term, factors = of(days.y - means, h, days.latent)
        log_densities = constant + term + sum(power * fast_log(f) for power, f in zip(powers, factors, strict=True))
        laws = LocationScale(means, h, self.errors, shape)
        return Filtered(ComposedState(mean_state, None, variance_state), laws, jnp.asarray(log_densities))

    def looking_ahead(self, state: ComposedState, days: int) -> ComposedState:
        return state._replace(variance=self.variance.looking_ahead(state.variance, days))

    def expected_variances(self, params: Params, state: ComposedState, days: Day) -> Array | None:
        """Ausin and Galeano's (17), as a recursion, where the variance equation offers an expected step."""
        variance, errors = self.variance, self.errors
        today = self._variance_state(params, state, {name: values[0] for name, values in days.x.items()})
        if self.scaling.implied or variance.expected_step(params, today, errors) is None:
            return None

        def step(today: object, tomorrow: Day) -> tuple[object, Scalar]:
            expected = variance.expected_step(self._with_regressors(params, tomorrow.x), today, errors)
            return expected, variance.variance(params, today) * errors.variance(params)

        expected = lax.scan(step, today, jax.tree.map(lambda values: jnp.roll(values, -1), days))[1]
        return jnp.asarray(expected * self.scaling.root(params, None, days.x) ** 2)

    def expected_returns(self, params: Params, state: ComposedState, days: Day) -> tuple[Array, Array] | None:
        """A linear mean run on zero residuals gives the expected returns, and its derivative gives a shock's effect."""
        if not self.mean.is_linear or self.mean.premium(params, 1.0) is not None:
            return None

        def step(state: object, inputs: tuple[Day, Array]) -> tuple[object, Scalar]:
            day, u = inputs
            y = self._mean(params, state, 1.0, day.x) + u
            return self.mean.step(params, state, y, u), y

        zeros = jnp.zeros_like(days.y)
        return jax.jvp(lambda u: lax.scan(step, state.mean, (days, u))[1], (zeros,), (zeros.at[0].set(1.0),))
