"""Take a NumPyro prior apart into its class's name and arguments, and put it together again."""

import inspect
import math
import warnings
from typing import Any

import numpy as np
import numpyro.distributions as dist

from garchzoo.models.priors import support_bounds
from garchzoo.runtime import float64

_TRANSFORMS = ("AffineTransform", "ExpTransform", "PowerTransform", "SigmoidTransform", "SoftplusTransform")
_IGNORED = ("self", "validate_args", "domain", "covariance_matrix", "precision_matrix")


@float64
def arguments(prior: Any) -> tuple[str, dict[str, Any]] | None:
    """What `build` needs. None for a class of the user's, or one that does not come back the same."""
    name = type(prior).__name__
    if _class_named(name) is not type(prior):
        return None
    if name == "ImproperUniform":
        low, high = support_bounds(prior)
        return name, {"low": -math.inf if low is None else low, "high": math.inf if high is None else high}
    keys = [key for key in inspect.signature(type(prior).__init__).parameters if key not in _IGNORED]
    attributes = {key: "base_dist" if key == "base_distribution" else key for key in keys}
    given = {key: getattr(prior, attribute) for key, attribute in attributes.items() if hasattr(prior, attribute)}
    try:
        return (name, given) if name in _TRANSFORMS or _same_density(prior, build(name, given)) else None
    except (TypeError, ValueError):
        return None


def build(name: str, given: dict[str, Any]) -> Any:
    if name == "ImproperUniform":
        return dist.ImproperUniform(dist.constraints.interval(given["low"], given["high"]), (), ())
    if (kind := _class_named(name)) is None:
        raise ValueError(f"NumPyro has no distribution {name!r}")
    return kind(**given)


def _class_named(name: str) -> type | None:
    if name in _TRANSFORMS:
        return getattr(dist.transforms, name)
    kind = getattr(dist, name, None)
    return kind if isinstance(kind, type) and issubclass(kind, dist.Distribution) else None


def _same_density(first: dist.Distribution, second: dist.Distribution) -> bool:
    low, high = (None, None) if first.event_shape else support_bounds(first)
    low = low if low is not None else -1.0 if high is None else high - 2.0
    points = np.linspace(low, low + 2.0 if high is None else high, 5)[1:-1]
    points = np.multiply.outer(points, np.ones(first.event_shape))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return np.allclose(first.log_prob(points), second.log_prob(points), rtol=1e-6, equal_nan=True)
