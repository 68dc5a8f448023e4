"""Default priors that were learned from many series of daily returns.

A prior set has figures for each part of a model, under the part's `repr`. They describe a mixture of normal laws on
that part's coordinates in a `Posterior`'s position. For GJR those are roughly log alpha, log(alpha + gamma), logit
persistence, and log(long-run variance / sample variance). The coordinates map one to one onto the region that the model
allows, so the prior is normalised, and they are free of units. Some components are wide, and take over for a series
that is unlike those that the others were learned from.

Saved fits hold the figures, so the meaning of the coordinates must not change.
"""

import functools
import json
import math
import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from importlib.resources import files
from pathlib import Path
from typing import TypeAlias, TypedDict

import jax
import jax.numpy as jnp
import numpy as np

from garchzoo.exceptions import InputError, unknown_name
from garchzoo.models.dynamics import Dynamics
from garchzoo.models.offers import PriorPart
from garchzoo.models.parts import with_role
from garchzoo.runtime.arrays import Array, Params, Scalar
from samplers.triangular import invert_lower

SET_NAMES = ("learned", "flat")


class Figures(TypedDict):
    """One part's prior: its parameters' `names`, and lists that have an entry for each component."""

    names: list[str]
    weights: list[float]
    is_wide: list[bool]
    means: list[list[float]]
    covariances: list[list[list[float]]]


PriorSet: TypeAlias = dict[str, Figures]


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class LearnedPrior:
    """A mixture of normal laws on the coordinates of the parameters `names`, ready for a compiled program.

    Attributes:
        is_wide: Which components are wide.
        log_heights: For each component, the log of its weight times its density at its mean.
        means: (component, parameter).
        whitening: (component, parameter, parameter) inverses of the covariances' Cholesky factors.
    """

    names: tuple[str, ...] = field(metadata={"static": True})
    is_wide: tuple[bool, ...] = field(metadata={"static": True})
    log_heights: Array
    means: Array
    whitening: Array

    @classmethod
    def of(cls, figures: Figures) -> "LearnedPrior":
        """The prior that the figures describe."""
        whitening = np.linalg.inv(np.linalg.cholesky(figures["covariances"]))
        log_peaks = np.log(np.diagonal(whitening, axis1=1, axis2=2) / math.sqrt(2 * math.pi)).sum(1)
        names, is_wide = tuple(figures["names"]), tuple(map(bool, figures["is_wide"]))
        return cls(names, is_wide, np.log(figures["weights"]) + log_peaks, np.array(figures["means"]), whitening)

    def log_terms(self, coordinates: Params) -> Array:
        """The log of each component's weight times its density."""
        gaps = jnp.stack([coordinates[name] for name in self.names]) - self.means
        return self.log_heights - 0.5 * jnp.square((self.whitening * gaps[:, None, :]).sum(2)).sum(1)

    def log_density(self, coordinates: Params) -> Array:
        """The mixture's log density."""
        return jax.nn.logsumexp(self.log_terms(coordinates))

    def wide_probability(self, coordinates: Params) -> Array:
        """The probability that these coordinates came from a wide component."""
        return jax.nn.softmax(self.log_terms(coordinates)) @ np.array(self.is_wide, float)

    def sample(self, rng_key: Array) -> dict[str, Array]:
        """One draw of the coordinates."""
        pick_key, normal_key = jax.random.split(rng_key)
        roots = invert_lower(self.whitening)
        pick = jax.random.categorical(pick_key, self.log_heights + jnp.log(jnp.diagonal(roots, 0, 1, 2)).sum(1))
        drawn = jnp.asarray(self.means)[pick] + roots[pick] @ jax.random.normal(normal_key, (len(self.names),))
        return dict(zip(self.names, drawn, strict=True))

    def about(self, name: str, origin: Scalar) -> "LearnedPrior":
        """The prior when the coordinate `name` is measured from `origin`. Wide components move with the origin."""
        shift = origin * np.outer(np.logical_not(self.is_wide), np.array(self.names) == name)
        return replace(self, means=self.means - shift)


def figures_for(dynamics: Dynamics, prior_set: PriorSet, given: Collection[str], fixed: Collection[str]) -> PriorSet:
    """The figures of the model's parts. There are none unless they can serve every variance equation.

    They cannot if all its parameters have `given` priors. Nor can they if one is `fixed`, as that changes the room
    which stationarity leaves the others, and so the meaning of their coordinates.
    """
    found = {}
    for part in dynamics.prior_parts():
        figures = _figures_of(part, prior_set)
        names = set(figures["names"] if figures else ())
        if part.is_equation and (names <= set(given) or names & set(fixed)):
            return {}
        if figures is not None:
            found[part.key] = figures
    return found


def _figures_of(part: PriorPart, prior_set: PriorSet) -> Figures | None:
    names = [parameter.name for parameter in part.parameters]
    if part.key in prior_set and prior_set[part.key]["names"] == names:
        return prior_set[part.key]
    there = [part.names_there.get(name, name) for name in names]
    if not names or part.like not in prior_set or not set(there) <= set(prior_set[part.like]["names"]):
        return None
    return {**_marginal(prior_set[part.like], there), "names": names}


def _marginal(figures: Figures, names: list[str]) -> Figures:
    """The figures of these parameters, with the others integrated out."""
    kept = [figures["names"].index(name) for name in names]
    means, covariances = np.array(figures["means"])[:, kept], np.array(figures["covariances"])[:, kept][..., kept]
    return {**figures, "names": names, "means": means.tolist(), "covariances": covariances.tolist()}


def learned_priors(dynamics: Dynamics, prior_set: PriorSet, given: Collection[str]) -> tuple[LearnedPrior, ...]:
    """The parts' priors, with the parameters that have a `given` prior integrated out.

    So is the intercept where regressors add to it, since it then no longer sets the long-run level.
    """
    intercepts = with_role(dynamics.parameters, "intercept") if dynamics.variance_regressors else []
    left_out = {*given, *(parameter.name for parameter in intercepts)}
    kept = ((figures, [name for name in figures["names"] if name not in left_out]) for figures in prior_set.values())
    return tuple(LearnedPrior.of(_marginal(figures, names)) for figures, names in kept if names)


def read_prior_set(source: object) -> PriorSet:
    """The figures of the set "learned" or "flat", or those in a file that `scripts/learn_priors.py` wrote."""
    if isinstance(source, str) and source in SET_NAMES:
        return shipped_figures() if source == "learned" else {}
    if not isinstance(source, str | os.PathLike) or not Path(source).expanduser().is_file():
        raise unknown_name("prior_set", source, SET_NAMES, "learned, flat, or the path of a file of learned priors")
    try:
        return checked_figures(json.loads(Path(source).expanduser().read_bytes())["parts"])
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise InputError(f"{source} holds no learned priors ({error}). Make it with scripts/learn_priors.py.") from None


@functools.cache
def shipped_figures() -> PriorSet:
    """The package's own set. Its file credits the data that it was learned from."""
    return json.loads((files(__package__) / "learned.json").read_bytes())["parts"]


def checked_figures(prior_set: PriorSet) -> PriorSet:
    """The set, if every part's figures describe a proper mixture. Otherwise it raises a ValueError."""
    if not isinstance(prior_set, Mapping):
        raise ValueError("its parts are not a dict")
    for key, figures in prior_set.items():
        prior, shape = LearnedPrior.of(figures), (len(figures["weights"]), len(figures["names"]))
        fits = prior.means.shape == shape and prior.whitening.shape == (*shape, shape[1])
        fits &= len(prior.is_wide) == shape[0]
        if not (fits and np.isfinite([prior.means.sum(), prior.log_heights.sum()]).all()):
            raise ValueError(f"the figures of {key} are incomplete")
        if not math.isclose(sum(figures["weights"]), 1):
            raise ValueError(f"the weights of {key} do not sum to 1")
    return prior_set
