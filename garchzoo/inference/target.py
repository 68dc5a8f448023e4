"""What a sampler sees of a posterior."""

from collections.abc import Mapping, Sequence
from typing import Protocol, cast

import numpy as np

from garchzoo.runtime.arrays import Array, Params, Scalar, Values


class Target(Protocol):
    """A density to draw from. It must be a JAX pytree, so that compiled programs can take it as an argument.

    `params` is a dict with a number for each of `names`. A `position` is the same point as a vector of unconstrained
    coordinates, each on a scale of about 1. A model's `Posterior` is a target, and the general samplers ask it for
    nothing beyond this protocol.
    """

    @property
    def names(self) -> tuple[str, ...]:
        """The parameters' names, in the order of a position."""

    def initial_position(self) -> Array:
        """A plausible position."""

    def log_density(self, position: Array) -> Array:
        """The log density of a position, with a gradient."""

    def fast_log_density(self, position: Array) -> Array:
        """The same value, for `vmap` over many positions. It need not have a reverse-mode gradient."""

    def constrain(self, position: Array) -> dict[str, Scalar]:
        """The parameters at a position."""

    def unconstrain(self, params: Params) -> Array:
        """The position of a set of parameters."""

    def log_joint(self, params: Params) -> Array:
        """The log density of the parameters themselves, with a gradient."""

    def log_prior(self, params: Params) -> Array:
        """The prior's part of that."""

    def fast_log_joint(self, params: Params, *, alone: bool = False) -> Array:
        """The same value, for `vmap` over many sets of parameters, or for one set `alone`."""

    # The rest are hints. They change how fast a sampler converges, and not what it converges to.

    @property
    def length(self) -> int:
        """How many steps an evaluation of the density takes, at most."""

    @property
    def costly(self) -> bool:
        """Whether each of those steps takes an exponential or a power."""

    def narrow_mode(self) -> Mapping[str, Scalar]:
        """Some coordinates of a position that may hold a mode too narrow for a search to hit. It may be empty."""

    def check_search(self, points: Mapping[str, np.ndarray | Sequence[float]], *, is_stalled: bool = False) -> None:
        """Raise an InputError if the `points` that a search has visited show that there is no distribution to find."""


def has_several_modes(target: Target) -> bool:
    """Whether to expect modes that a search from one point would miss. A target says so by this attribute."""
    return getattr(target, "has_several_modes", False)


def has_hard_constraints(target: Target) -> bool:
    """Whether the density falls to zero at some finite positions, as under a constraint. This too is an attribute."""
    return getattr(target, "has_hard_constraints", getattr(target, "has_walls", False))


def needs_much_memory(target: Target) -> bool:
    """Whether each evaluation needs so much memory that few should go side by side. This too is an attribute."""
    return getattr(target, "needs_much_memory", getattr(target, "is_bulky", False))


def evaluation_bytes(target: Target) -> int:
    """The memory that each of many evaluations of the fast density takes. This too is an attribute."""
    return getattr(target, "evaluation_bytes", 0)


def by_name(target: Target, values: Values) -> dict[str, Values]:
    """The parameters by name, from arrays whose last axis runs over them."""
    return {name: cast(Values, values[..., index]) for index, name in enumerate(target.names)}
