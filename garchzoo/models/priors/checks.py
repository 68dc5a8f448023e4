"""Check a user's priors, and read what the samplers need from them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import numpyro.distributions as dist

from garchzoo.exceptions import InputError, unknown_name
from garchzoo.models.parts import Parameter, PriorKey
from garchzoo.models.priors.supports import is_continuous, names_of, overall_ends

LEAST_MASS_IN_RANGE = 0.01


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
    if not is_continuous(prior):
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
    start, end = overall_ends(prior)
    if low <= start < end <= high:
        return
    if not max(low, start) < min(high, end) or _mass(prior, max(low, start), min(high, end)) < LEAST_MASS_IN_RANGE:
        raise InputError(
            f"The prior for {parameter.name!r} lies outside that parameter's range, ({low:g}, {high:g}). "
            "Choose a prior with its mass inside the range."
        )


def _mass(prior: dist.Distribution, low: float, high: float) -> float:
    """The prior's mass on a part of its support; 1 where NumPyro cannot tell."""
    start, end = overall_ends(prior)
    try:
        return float((prior.cdf(high) if high < end else 1.0) - (prior.cdf(low) if low > start else 0.0))
    except NotImplementedError:
        return 1.0
