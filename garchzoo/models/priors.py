"""Check a user's priors and constraint, and read what the samplers need from them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist

from garchzoo.exceptions import InputError, unknown_name
from garchzoo.models.parts import Array, Parameter, Params

PriorKey = str | tuple[str, ...]
LEAST_MASS_IN_RANGE = 0.01


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class PackedPriors:
    """Distributions as a pytree whose leaves have the same order in every process. Iterate over it to get them back.

    NumPyro's own order changes from one process to the next, which would defeat the compilation cache and checkpoints.
    """

    arrays: tuple[Array, ...]
    places: tuple[int, ...] = field(metadata={"static": True})
    structure: Any = field(metadata={"static": True})

    @classmethod
    def of(cls, priors: Iterable[dist.Distribution]) -> "PackedPriors":
        copies = jax.tree.map(lambda leaf: np.array(leaf, np.float64), tuple(priors))
        leaves, structure = jax.tree.flatten(copies)
        arrays = tuple(_leaves_by_name(copies))
        places = {id(array): place for place, array in enumerate(arrays)}
        return cls(arrays, tuple(places[id(leaf)] for leaf in leaves), structure)

    def __iter__(self) -> Iterator[dist.Distribution]:
        return iter(self.structure.unflatten([self.arrays[place] for place in self.places]))


def _leaves_by_name(node: Any) -> list[Array]:
    children = jax.tree.leaves(node, is_leaf=lambda child: child is not node)
    if len(children) == 1 and children[0] is node:
        return children
    names = {id(value): name for name, value in getattr(node, "__dict__", {}).items()}
    children.sort(key=lambda child: names.get(id(child), ""))
    return [leaf for child in children for leaf in _leaves_by_name(child)]


def names_of(key: PriorKey) -> tuple[str, ...]:
    return key if isinstance(key, tuple) else (key,)


def is_improper(prior: dist.Distribution) -> bool:
    return isinstance(prior, dist.ImproperUniform)


def support_bounds(prior: dist.Distribution) -> tuple[float | None, float | None]:
    """The ends of a scalar prior's support, None where there is none."""
    low, high = _ends(prior)
    return (low if np.isfinite(low) else None), (high if np.isfinite(high) else None)


def is_flat_to_infinity(prior: dist.Distribution | None) -> bool:
    return prior is not None and is_improper(prior) and support_bounds(prior)[1] is None


def _ends(prior: dist.Distribution) -> tuple[float, float]:
    if type(prior) is dist.TransformedDistribution:
        # NumPyro reports the last transform's whole codomain, which is wider for a shifted variable.
        ends: Array = np.array(_ends(prior.base_dist))
        for transform in prior.transforms:
            ends = transform(ends)
        return float(np.min(np.asarray(ends))), float(np.max(np.asarray(ends)))
    support = prior.support
    return float(getattr(support, "lower_bound", -np.inf)), float(getattr(support, "upper_bound", np.inf))


def check_keys(keys: Sequence[PriorKey], valid: Sequence[str]) -> None:
    names = [name for key in keys for name in names_of(key)]
    for name in names:
        if name not in valid:
            raise unknown_name("parameter", name, valid)
        if names.count(name) > 1:
            raise InputError(f"The parameter {name!r} has two priors. Give it one.")


def check_prior(key: PriorKey, prior: Any, parameters: Sequence[Parameter]) -> None:
    """Refuse what is no continuous prior of the right shape, or lies outside the parameter's range."""
    if not isinstance(prior, dist.Distribution):
        raise InputError(
            f"The prior for {key!r} must be a NumPyro distribution, such as "
            f"numpyro.distributions.Uniform(0, 1), not {prior!r}."
        )
    if isinstance(prior, dist.Delta) or prior.is_discrete:
        raise InputError(f"The prior for {key!r} must be continuous. To pin a value, use a narrow Uniform.")
    if isinstance(key, tuple):
        inner = getattr(prior.support, "base_constraint", None)
        if prior.shape() != (len(key),) or type(inner) is not type(dist.constraints.real):
            raise InputError(
                f"A joint prior for {key} must be a law of {len(key)} real numbers, such as a "
                "MultivariateNormal. For bounds, use a prior for each parameter or a constraint."
            )
        return
    if prior.shape() != ():
        raise InputError(f"The prior for {key!r} has shape {prior.shape()}. Give it scalar arguments.")
    _check_range(next(parameter for parameter in parameters if parameter.name == key), prior)


def _check_range(parameter: Parameter, prior: dist.Distribution) -> None:
    low = parameter.low if isinstance(parameter.low, int | float) else -np.inf
    high = parameter.high if isinstance(parameter.high, int | float) else np.inf
    start, end = _ends(prior)
    if low <= start < end <= high:
        return
    if not max(low, start) < min(high, end) or _mass(prior, max(low, start), min(high, end)) < LEAST_MASS_IN_RANGE:
        raise InputError(
            f"The prior for {parameter.name!r} lies outside that parameter's range, ({low:g}, {high:g}). "
            "Choose a prior with its mass inside the range."
        )


def _mass(prior: dist.Distribution, low: float, high: float) -> float:
    """The prior's mass on a part of its support; 1 where NumPyro cannot tell."""
    start, end = _ends(prior)
    try:
        return float((prior.cdf(high) if high < end else 1.0) - (prior.cdf(low) if low > start else 0.0))
    except NotImplementedError:
        return 1.0


class Constraint:
    """A user's condition on the parameters, traced afresh for each fit.

    Constraints are equal when they compute the same thing. So a function that reads a variable which has
    changed since the last fit never meets a program compiled for the old value.
    """

    def __init__(self, function: Callable[[Params], Array], names: Sequence[str]) -> None:
        self._function = function
        try:
            traced = jax.make_jaxpr(lambda params: function(params))(dict.fromkeys(names, 0.5))
        except KeyError as error:
            raise unknown_name("parameter in the constraint,", error.args[0], names) from None
        except (TypeError, AttributeError) as error:
            raise InputError(
                "The constraint must take the dict of parameters and be traceable by JAX, as in "
                'lambda p: (p["alpha"] < 0.2) & (p["nu"] > 4). Use &, | and jax.numpy in place of and, or, if, '
                f"a < b < c, math and NumPy. It raised: {str(error).splitlines()[0]}"
            ) from error
        if [(result.shape, result.dtype) for result in traced.out_avals] != [((), jnp.bool_)]:
            raise InputError('The constraint must return one truth value, as in lambda p: p["beta"] < 0.9.')
        self._key = str(traced), tuple(np.asarray(constant).tobytes() for constant in traced.consts)

    def __call__(self, params: Params) -> Array:
        return self._function(params)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Constraint) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)
