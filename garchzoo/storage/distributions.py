"""Take a NumPyro prior apart into its class's name and arguments, and put it together again."""

import inspect
from collections.abc import Callable, Mapping
from typing import TypeAlias

import jax
import numpy as np
import numpyro.distributions as dist
from numpyro.distributions import constraints, transforms

from garchzoo.models.priors.supports import constraint_ends, ends, prior_log_density

NumPyroObject: TypeAlias = dist.Distribution | transforms.Transform | constraints.Constraint

_FIXED_SUPPORTS = ("real", "real_vector", "positive", "nonnegative", "unit_interval", "softplus_positive", "circular")
_RANGES = ("interval", "open_interval", "greater_than", "greater_than_eq", "less_than", "less_than_eq", "independent")
# These arguments only restate `scale_tril`, `covariance_row` and `correlation_cholesky`, or do not affect the law.
_LEFT_OUT = ("validate_args", "covariance_matrix", "precision_matrix", "covariance_rfft", "correlation_matrix")
_ATTRIBUTES = {"base_distribution": "base_dist", "mask": "_mask", "support": "_support", "transform": "_inv"}

#: All that a file can name: NumPyro's own distributions, transforms and ranges.
_CONSTRUCTORS: dict[str, Callable[..., NumPyroObject]] = {
    name: kind
    for module, family in ((dist, dist.Distribution), (transforms, transforms.Transform))
    for name, kind in vars(module).items()
    if isinstance(kind, type) and issubclass(kind, family)
}
_CONSTRUCTORS |= {name: getattr(constraints, name) for name in _RANGES if hasattr(constraints, name)}
_NAMES = {kind: name for name, kind in _CONSTRUCTORS.items()}
_NAMES |= {type(getattr(constraints, name)): name for name in _FIXED_SUPPORTS}


def arguments(value: NumPyroObject) -> tuple[str, dict[str, object]] | None:
    """The name and arguments for `build`, or None for a user's class or one that does not keep its arguments."""
    if (name := _NAMES.get(type(value))) is None:
        return None
    if name in _FIXED_SUPPORTS:
        return name, {}
    if isinstance(value, dist.ImproperUniform):
        return _flat_arguments(value)
    keys = [key for key in inspect.signature(type(value)).parameters if key not in _LEFT_OUT]
    try:
        given = {key: getattr(value, _ATTRIBUTES.get(key, key)) for key in keys}
    except AttributeError:
        return None
    return name, {key: item for key, item in given.items() if key != "domain" or item is not constraints.real}


def _flat_arguments(prior: dist.ImproperUniform) -> tuple[str, dict[str, object]] | None:
    if type(getattr(prior.support, "base_constraint", prior.support)) not in _NAMES:
        return None
    low, high = (end if end.ndim else float(end) for end in constraint_ends(prior.support))
    shapes = {"batch_shape": prior.batch_shape, "event_shape": prior.event_shape} if prior.shape() else {}
    return "ImproperUniform", {"low": low, "high": high, **shapes}


def build(name: str, given: Mapping[str, object]) -> NumPyroObject:
    """Make the NumPyro object of that name from its arguments."""
    if name in _FIXED_SUPPORTS:
        return getattr(constraints, name)
    if name == "ImproperUniform":
        low, high = np.asarray(given["low"]), np.asarray(given["high"])
        is_bounded = np.isfinite(low).any() or np.isfinite(high).any()
        support = constraints.interval(given["low"], given["high"]) if is_bounded else constraints.real
        return dist.ImproperUniform(support, given.get("batch_shape", ()), given.get("event_shape", ()))
    if name not in _CONSTRUCTORS:
        raise ValueError(f"NumPyro has no distribution {name!r}")
    return _CONSTRUCTORS[name](**given)


def same_density(first: dist.Distribution, second: dist.Distribution) -> bool:
    """Whether two priors agree at points across the support, allowing for constants made in single precision."""
    low, high = (-np.inf, np.inf) if first.event_shape else ends(first)
    low = np.where(np.isfinite(low), low, np.where(np.isfinite(high), high - 2.0, -1.0))
    high = np.where(np.isfinite(high), high, low + 2.0)
    shares = np.random.default_rng(0).random((16, *first.shape()))
    points = (
        shares / shares.sum(-1, keepdims=True) if isinstance(first, dist.Dirichlet) else low + (high - low) * shares
    )
    one, other = jax.jit(lambda at: [prior_log_density(prior, at) for prior in (first, second)])(points)
    return np.allclose(one, other, rtol=1e-3, atol=1e-3, equal_nan=True)
