"""A model as a generative NumPyro model.

NumPyro's guides take each site's support to be fixed. So a parameter whose range depends on others, as beta's does on
alpha under stationarity, is a deterministic site. It follows from the sample site "<name>_position", its place in that
range on the real line. The other parameters are sample sites themselves.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

import jax
import jax.numpy as jnp
import numpy as np
import numpyro
import numpyro.distributions as dist
from numpyro.distributions import constraints
from numpyro.primitives import apply_stack

from garchzoo.data.regressors import RegressorTable
from garchzoo.data.returns import Returns
from garchzoo.exceptions import InputError
from garchzoo.models import likelihood
from garchzoo.models.parts import Parameter
from garchzoo.models.posterior import Posterior
from garchzoo.models.priors.interval import Interval
from garchzoo.models.priors.sampling import draw_from_prior
from garchzoo.models.priors.supports import support_bounds
from garchzoo.models.simulation import draw_path
from garchzoo.models.traced import Joinable, as_arrays, standard_returns, traced_posterior
from garchzoo.runtime.arrays import Array, Scalar


class _Site(dist.Distribution):
    """A site's law, from functions that `draw` one value, draw one of many (`draw_apart`), and give a log density.

    The sites of one run of a model draw parts of one joint draw. Many values of one site need a joint draw each.
    """

    pytree_aux_fields = ("_support", "_draw", "_draw_apart", "_log_density")

    def __init__(
        self,
        support: constraints.Constraint,
        draw: Callable[[Array], Scalar],
        draw_apart: Callable[[Array], Scalar],
        log_density: Callable[[Array], Scalar],
        shape: tuple[int, ...] = (),
    ) -> None:
        self._support, self._draw, self._draw_apart, self._log_density = support, draw, draw_apart, log_density
        super().__init__(batch_shape=shape, validate_args=False)

    @constraints.dependent_property(is_discrete=False, event_dim=0)
    def support(self) -> constraints.Constraint:
        return self._support

    def sample(self, key: Array, sample_shape: tuple[int, ...] = ()) -> Scalar:
        if not sample_shape:
            return self._draw(key)
        keys = jax.random.split(key, int(np.prod(sample_shape)))
        return jnp.reshape(jax.vmap(self._draw_apart)(keys), (*sample_shape, *self.batch_shape))

    def log_prob(self, value: Array) -> Array:
        each = "(n)->(n)" if self.batch_shape else "()->()"
        return jnp.vectorize(lambda one: jnp.asarray(self._log_density(one), float), signature=each)(value)


@dataclass(frozen=True)
class NumPyroModel:
    """`model` on `length` days. `Model.numpyro` describes it."""

    model: Joinable
    length: int

    def __call__(self, y: Returns | Array | None = None, regressors: RegressorTable | None = None) -> None:
        values, x = as_arrays(self.model, standard_returns(self.length) if y is None else y, regressors)
        if len(values) != self.length:
            raise InputError(f"This model has {self.length} days, not {len(values)}. Use model.numpyro({len(values)}).")
        if (each_day := numpyro.plate("day", self.length)).dim != -1:
            raise InputError(
                "This model is of one series, so it cannot stand inside a plate. Call it once for each series, under "
                "numpyro.handlers.scope(prefix=name)."
            )
        posterior = traced_posterior(self.model, values, x)
        params, lags = _parameter_sites(posterior), self.model.dynamics.lags

        def simulate(rng_key: Array) -> Array:
            dynamics, has_start = posterior.dynamics, not isinstance(self.model.start, str)
            state = dynamics.init_without_returns(params, posterior.data, has_start=has_start)
            days = posterior.data.days._replace(y=jnp.zeros(self.length), x=x)
            return draw_path(dynamics, params, state, days, rng_key).returns

        def daily_log_densities(returns: Array) -> Array:
            """Each day's given the days before it, and 0 for the first days, on which the likelihood conditions."""
            terms = likelihood.pointwise(posterior.dynamics, params, traced_posterior(self.model, returns, x).data)
            return jnp.pad(jnp.where(jnp.isnan(terms), -jnp.inf, terms)[: self.length - lags], (lags, 0))

        with each_day:
            law = _Site(constraints.real, simulate, simulate, daily_log_densities, (self.length,))
            numpyro.sample("y", law, obs=None if y is None else jnp.asarray(values, float))


def _parameter_sites(posterior: Posterior) -> dict[str, Scalar]:
    """Place the parameters in turn. The last site has the whole prior's density, as that is not known in factors."""
    dependent = [parameter.name for parameter in posterior.in_turn if _has_moving_range(posterior, parameter)]
    known: dict[str, Scalar] = {name: value for name in dependent if (value := _given(name)) is not None}
    last = [parameter.name for parameter in posterior.in_turn if parameter.name not in known][-1:]
    log_slopes: list[Scalar] = []
    joint_key = numpyro.prng_key()
    joint_draw = functools.cache(lambda: draw_from_prior(posterior, joint_key))

    def place(parameter: Parameter, interval: Interval) -> Scalar:
        name, others, slopes = parameter.name, dict(known), list(log_slopes)
        if name in known:
            return numpyro.deterministic(name, known[name])

        def at(site: Array) -> tuple[Scalar, Scalar]:
            return _free_of_units(interval).from_real(site) if name in dependent else (site, 0.0)

        def draw(rng_key: Array | None) -> Scalar:
            params = joint_draw() if rng_key is None else draw_from_prior(posterior, rng_key)
            own = _free_of_units(posterior.interval(parameter, params))
            return own.to_real(params[name]) if name in dependent else params[name]

        def log_density(site: Array) -> Scalar:
            value, log_slope = at(site)
            return posterior.log_prior({**others, name: value}) + log_slope + sum(slopes) if name in last else 0.0

        label, support = (f"{name}_position", constraints.real) if name in dependent else (name, interval.support())
        known[name], log_slope = at(numpyro.sample(label, _Site(support, lambda _: draw(None), draw, log_density)))
        log_slopes.append(log_slope)
        return numpyro.deterministic(name, known[name]) if name in dependent else known[name]

    return posterior.place_in_turn(place)


def _free_of_units(interval: Interval) -> Interval:
    """The range with a map that does not follow the returns, so that a position means the same without them."""
    return Interval(interval.low, interval.high)


def _has_moving_range(posterior: Posterior, parameter: Parameter) -> bool:
    with jax.ensure_compile_time_eval():
        has_moving_prior = callable(parameter.units) and support_bounds(parameter.prior) != (None, None)
    return (
        (posterior.bounds_weights and parameter.weight)
        or callable(parameter.low)
        or callable(parameter.high)
        or (has_moving_prior and parameter.name not in posterior.supports)
    )


class _Question(dict[str, object]):
    """The message of a sample site that is not there, by which the handlers are asked what value they would give it.

    A trace passes over a message that has no name, so this one denies having any. It stays observed, which keeps the
    strategies that choose a sampler's first values from answering.
    """

    def __contains__(self, key: object) -> bool:
        return key != "name" and super().__contains__(key)

    def __setitem__(self, key: str, value: object) -> None:
        if key != "is_observed" and value is not None:
            super().__setitem__(key, value)

    def copy(self) -> "_Question":
        return _Question(self)


def _given(name: str) -> Array | None:
    """The value that the handlers in force would give a sample site of this name, under any prefix that they add.

    `Predictive`, `condition` and `do` pass over deterministic sites, and so would silently drop a fit's draws of them.
    """
    nothing = np.zeros(())
    site = {"type": "sample", "name": name, "fn": dist.Normal(), "value": nothing, "is_observed": True, "scale": None}
    call = {"args": (), "kwargs": {"rng_key": None, "sample_shape": ()}}
    question = _Question(**site, **call, intermediates=[], cond_indep_stack=[], infer={})
    apply_stack(question)
    return None if question["value"] is nothing else cast(Array, question["value"])
