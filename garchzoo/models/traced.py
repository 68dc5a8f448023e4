"""Join a model to returns whose values are not known yet, as inside `jit` or `vmap`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Protocol

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist

from garchzoo.data.observations import observe
from garchzoo.data.regressors import RegressorTable
from garchzoo.data.returns import Returns
from garchzoo.exceptions import InputError
from garchzoo.models.data import Data, lay_out, scale_of
from garchzoo.models.dynamics import Dynamics
from garchzoo.models.likelihood import LONG_BLOCK
from garchzoo.models.parts import PriorKey
from garchzoo.models.posterior import Ends, Posterior
from garchzoo.models.priors.supports import constraint_ends, ends, support_bounds
from garchzoo.runtime.arrays import Array, is_traced


class Joinable(Protocol):
    """The side of a `Model` by which it is joined to a series."""

    @property
    def dynamics(self) -> Dynamics: ...
    @property
    def start(self) -> str | float: ...
    def _priors_for(self, y: Array) -> dict[PriorKey, dist.Distribution]: ...
    def _check_priors(self, priors: Mapping[PriorKey, dist.Distribution]) -> None: ...
    def _joined(
        self, data: Data, priors: dict[PriorKey, dist.Distribution], supports: Mapping[str, Ends], block: int
    ) -> Posterior: ...


def standard_returns(length: int) -> np.ndarray:
    """A stand-in for a series, with a mean of 0 and a standard deviation of 1."""
    values = np.random.default_rng(0).normal(size=length)
    return (values - values.mean()) / values.std()


def as_arrays(model: Joinable, y: Returns | Array, regressors: RegressorTable | None) -> tuple[Array, dict[str, Array]]:
    """The returns and the model's regressors as arrays. Their values are checked if they are known."""
    if not is_traced((y, regressors)):
        asset = observe(np.asarray(y) if isinstance(y, jax.Array) else y, regressors, [model.dynamics]).asset
        model.dynamics.check_regressors(asset.columns, is_sample=True)
        return asset.y.to_numpy(), dict(asset.columns)
    given = list(regressors if isinstance(regressors, Mapping) else getattr(regressors, "columns", ()))
    if set(given) != set(model.dynamics.regressors):
        raise InputError(f"The model needs the regressors {list(model.dynamics.regressors)}, not {given}. Pass a dict.")
    values, arrays = jnp.asarray(y), {name: jnp.asarray(regressors[name]) for name in model.dynamics.regressors}  # type: ignore[index]
    if values.ndim != 1 or any(column.shape != values.shape for column in arrays.values()):
        raise InputError(
            f"The returns must be one series, with a value of each regressor for each day, and have the shape "
            f"{values.shape}. For many series, use jax.vmap."
        )
    return values, dict(arrays)


def traced_posterior(model: Joinable, y: Array, x: Mapping[str, Array]) -> Posterior:
    """The density of `model.posterior`, built by JAX alone in its present precision, with loops of a fixed length."""
    if len(y) < 2 * model.dynamics.lags + 2:
        raise InputError(f"{len(y)} returns are too few for {model.dynamics.lags} lags. Use fewer lags or more data.")
    y, x = jnp.asarray(y, float), {name: jnp.asarray(values, float) for name, values in x.items()}
    with jax.ensure_compile_time_eval():
        examples = model._priors_for(standard_returns(len(y)))
        model._check_priors(examples)
    try:
        priors = model._priors_for(y)
    except jax.errors.JAXTypeError as error:
        raise InputError(
            "A prior is a function of the returns that JAX cannot trace. Write it with jax.numpy or the array's own "
            "methods, as in lambda y: dist.Uniform(0, y.var()), or give the prior fixed values."
        ) from error
    supports = {key: _support(key, prior, examples[key]) for key, prior in priors.items() if isinstance(key, str)}
    h1, size = y.var() if isinstance(model.start, str) else model.start, -((model.dynamics.lags - len(y)) // LONG_BLOCK)
    data = lay_out(y, x, model.dynamics.lags, h1, scale_of(y, x), LONG_BLOCK * size)
    return replace(model._joined(data, priors, supports, LONG_BLOCK), fixed_loops=True, rescaled=True)


def _support(name: str, prior: dist.Distribution, example: dist.Distribution) -> Ends:
    """The ends of a prior's support. Those that follow the returns are open where those of its `example` are."""
    with jax.ensure_compile_time_eval():
        try:
            return support_bounds(prior)
        except jax.errors.JAXTypeError:
            low, high = support_bounds(example)
        if not np.array_equal(ends(example), constraint_ends(example.support)):
            raise InputError(
                f"The prior of {name} is built from others, and its range follows the returns, which JAX cannot trace. "
                "Use a plain or a truncated distribution, or give the prior fixed values."
            )
    stated = getattr(prior.support, "base_constraint", prior.support)
    return None if low is None else stated.lower_bound, None if high is None else stated.upper_bound
