"""Where a prior has its mass, and its density with every bound enforced.

NumPyro's `support` cannot be relied on for a distribution that is built from others. A mixture reports its first
component's support, and a shifted variable the whole real line. NumPyro's `log_prob` enforces bounds only where
validation is switched on. So both are worked out here from the pieces.
"""

import copy
from collections.abc import Iterator

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from jax.typing import ArrayLike
from numpy.typing import NDArray
from numpyro.distributions import constraints, transforms
from numpyro.distributions.util import sum_rightmost
from scipy import special

from garchzoo.exceptions import InputError
from garchzoo.models.parts import PriorKey
from garchzoo.runtime.devices import host_device

Ends = tuple[NDArray[np.float64], NDArray[np.float64]]
_WRAPPERS = (dist.MaskedDistribution, dist.ExpandedDistribution, dist.Independent)
_MIXTURES = (dist.MixtureGeneral, dist.MixtureSameFamily)


def pieces(prior: dist.Distribution) -> Iterator[dist.Distribution]:
    """The prior, and every distribution from which it is built."""
    yield prior
    for child in _children(prior):
        yield from pieces(child)


def _children(prior: dist.Distribution) -> list[dist.Distribution]:
    if isinstance(prior, dist.MixtureGeneral):
        return list(prior.component_distributions)
    if isinstance(prior, dist.MixtureSameFamily):
        return [prior.component_distribution]
    if isinstance(prior, (*_WRAPPERS, dist.FoldedDistribution)) or _is_transformed(prior):
        return [prior.base_dist]
    return []


def _is_transformed(prior: dist.Distribution) -> bool:
    """Subclasses such as Pareto state their own support, and count as plain distributions."""
    kind, general = type(prior), dist.TransformedDistribution
    return issubclass(kind, general) and kind.support is general.support and kind.log_prob is general.log_prob


def is_flat(piece: dist.Distribution) -> bool:
    """Whether the density is constant on the support and is not normalised."""
    is_masked_out = isinstance(piece, dist.MaskedDistribution) and not np.all(piece._mask)
    return is_masked_out or isinstance(piece, dist.ImproperUniform)


def ends(prior: dist.Distribution) -> Ends:
    """The least and greatest values that a scalar prior allows, or those of each in a batch."""
    if isinstance(prior, _WRAPPERS):
        return ends(prior.base_dist)
    if isinstance(prior, dist.FoldedDistribution):
        low, high = ends(prior.base_dist)
        return np.maximum(np.maximum(low, -high), 0.0), np.maximum(-low, high)
    if isinstance(prior, _MIXTURES):
        low, high = component_ends(prior)
        least, greatest = constraint_ends(_stated_support(prior))
        return np.maximum(low, least), np.minimum(high, greatest)
    if _is_transformed(prior):
        low, high = ends(prior.base_dist)
        for transform in _steps(prior.transforms):
            low, high = _image(transform, low, high)
        return low, high
    return constraint_ends(prior.support)


def component_ends(mixture: dist.Distribution) -> Ends:
    """The least and greatest values that any of a mixture's components allows."""
    lows, highs = zip(*map(ends, _children(mixture)), strict=True)
    return np.asarray(min(map(np.min, lows))), np.asarray(max(map(np.max, highs)))


def constraint_ends(support: constraints.Constraint) -> Ends:
    inner = getattr(support, "base_constraint", support)
    low, high = getattr(inner, "lower_bound", -np.inf), getattr(inner, "upper_bound", np.inf)
    return np.asarray(low, np.float64), np.asarray(high, np.float64)


def _stated_support(mixture: dist.Distribution) -> constraints.Constraint:
    """The `support=` with which the mixture was made, if any."""
    stated = mixture._support if isinstance(mixture, dist.MixtureGeneral) else None
    return constraints.real if stated is None else stated


def _steps(chain: list[transforms.Transform]) -> list[transforms.Transform]:
    nested = (_steps(link.parts) if isinstance(link, transforms.ComposeTransform) else [link] for link in chain)
    return [step for steps in nested for step in steps]


def _image(transform: transforms.Transform, low: NDArray[np.float64], high: NDArray[np.float64]) -> Ends:
    if isinstance(transform, transforms.SigmoidTransform):  # NumPyro's stops a rounding error short of 0 and 1.
        return special.expit(low), special.expit(high)
    if type(transform) is transforms.AffineTransform:  # JAX would compile programs for these two operations.
        first, second = (np.asarray(transform.loc) + np.asarray(transform.scale) * end for end in (low, high))
        return np.minimum(first, second), np.maximum(first, second)
    with jax.default_device(host_device()):  # A GPU would be waited for at every operation.
        first, second = np.asarray(transform(low), np.float64), np.asarray(transform(high), np.float64)
    folds = isinstance(transform, transforms.PowerTransform) and np.any(low < 0)
    if folds or isinstance(transform, transforms.AbsTransform) or np.any(np.isnan(first) | np.isnan(second)):
        raise InputError(
            f"A prior's {type(transform).__name__} is not one-to-one on the values that it is given, so the prior "
            "has no density. Truncate the base distribution, or use FoldedDistribution last for an absolute value."
        )
    return np.minimum(first, second), np.maximum(first, second)


def prior_log_density(prior: dist.Distribution, value: ArrayLike, flat: bool = False) -> jax.Array:
    """The log density, which is minus infinity outside the support. With `flat`, only its being finite has meaning."""
    value = jnp.asarray(value)
    if isinstance(prior, dist.MaskedDistribution):
        level = jnp.where(prior_log_density(prior.base_dist, value, True) > -jnp.inf, 0.0, -jnp.inf)
        return (
            level
            if prior._mask is False
            else jnp.where(prior._mask, prior_log_density(prior.base_dist, value, flat), level)
        )
    if isinstance(prior, _WRAPPERS):
        each = prior_log_density(prior.base_dist, value, flat)
        return sum_rightmost(each, prior.event_dim - prior.base_dist.event_dim)
    if isinstance(prior, dist.FoldedDistribution):
        sides = prior_log_density(prior.base_dist, value, flat), prior_log_density(prior.base_dist, -value, flat)
        return jnp.where(value >= 0, jax.nn.logsumexp(jnp.stack(sides), axis=0), -jnp.inf)
    if isinstance(prior, _MIXTURES):
        return _mixture_log_density(prior, value, flat)
    if _is_transformed(prior):
        return _transformed_log_density(prior, value, flat)
    if prior.support is None:  # Levy loses it inside `jit`, and its density is NaN outside
        density = _unchecked_log_density(prior, value)
        return jnp.where(jnp.isnan(density), -jnp.inf, density)
    inside = prior.support(value)
    if flat:
        return jnp.where(inside, 0.0, -jnp.inf)
    # A value outside is replaced before it is used, or its gradient would put a NaN into a mixture's.
    value = jnp.where(jnp.expand_dims(inside, range(-prior.event_dim, 0)), value, _some_value(prior.support, value))
    return jnp.where(inside, _unchecked_log_density(prior, value), -jnp.inf)


def _some_value(support: constraints.Constraint, like: jax.Array) -> jax.Array:
    try:
        with np.errstate(invalid="ignore"):  # the middle of (-inf, inf), which is never used
            return jax.lax.stop_gradient(support.feasible_like(like))
    except (NotImplementedError, ValueError):
        return jax.lax.stop_gradient(like)


def _mixture_log_density(mixture: dist.Distribution, value: jax.Array, flat: bool) -> jax.Array:
    if isinstance(mixture, dist.MixtureGeneral):
        each = jnp.stack(
            jnp.broadcast_arrays(*(prior_log_density(part, value, flat) for part in _children(mixture))), -1
        )
    else:
        each = prior_log_density(mixture.component_distribution, jnp.expand_dims(value, -1 - mixture.event_dim), flat)
    total = jax.nn.logsumexp(jax.nn.log_softmax(mixture.mixing_distribution.logits) + each, axis=-1)
    stated = _stated_support(mixture)
    return jnp.where(sum_rightmost(~stated(value), mixture.event_dim - stated.event_dim), -jnp.inf, total)


def _transformed_log_density(prior: dist.Distribution, value: jax.Array, flat: bool) -> jax.Array:
    total = jnp.zeros(())
    for transform in reversed(_steps(prior.transforms)):
        outside = ~jnp.isfinite(transform.inv(value)) | (isinstance(transform, transforms.PowerTransform) & (value < 0))
        value = jnp.where(outside, 0.5, value)  # which every scalar transform can give
        before = transform.inv(value)
        log_slope = transform.log_abs_det_jacobian(before, value)
        total -= sum_rightmost(log_slope, prior.event_dim - transform.codomain.event_dim)
        total, value = jnp.where(sum_rightmost(outside, prior.event_dim), -jnp.inf, total), before
    return total + sum_rightmost(
        prior_log_density(prior.base_dist, value, flat), prior.event_dim - prior.base_dist.event_dim
    )


def _unchecked_log_density(prior: dist.Distribution, value: ArrayLike) -> jax.Array:
    """NumPyro's log density without its check of the support, which warns."""
    prior = copy.copy(prior)
    prior._validate_args = False
    return prior.log_prob(value)


def names_of(key: PriorKey) -> tuple[str, ...]:
    return key if isinstance(key, tuple) else (key,)


def is_improper(prior: dist.Distribution) -> bool:
    """Whether the prior's mass is infinite: it, or a piece of it, is flat on a range without an end."""
    return any(
        piece.event_dim or not np.isfinite(overall_ends(piece)).all() for piece in pieces(prior) if is_flat(piece)
    )


def is_continuous(prior: dist.Distribution) -> bool:
    return not any(isinstance(piece, dist.Delta) or piece.is_discrete for piece in pieces(prior))


def support_bounds(prior: dist.Distribution) -> tuple[float | None, float | None]:
    """The ends of a scalar prior's support, None where there is none."""
    low, high = overall_ends(prior)
    return (low if np.isfinite(low) else None), (high if np.isfinite(high) else None)


def is_flat_to_infinity(prior: dist.Distribution | None) -> bool:
    return prior is not None and is_improper(prior) and support_bounds(prior)[1] is None


def overall_ends(prior: dist.Distribution) -> tuple[float, float]:
    low, high = ends(prior)
    return float(low.min()), float(high.max())
