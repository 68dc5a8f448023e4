"""What a sampler is to `gz.fit`, and the chains that it returns."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from garchzoo.exceptions import InputError, whole_number
from garchzoo.models.model import Model
from garchzoo.runtime import parallel_map
from garchzoo.runtime.placement import GPU_CHAINS
from garchzoo.runtime.run import Run
from samplers.diagnostics import Convergence, convergence

Density = TypeVar("Density")


@dataclass
class Chains:
    """A sampler's output.

    Attributes:
        sampler: The name of the sampler that made the draws.
        draws: (chain, draw) arrays by parameter, in the returns' units.
        stats: (chain, draw) arrays of the sampler's own, such as "accepted".
        latent: (chain, draw, ...) arrays of whatever else a draw consists of, such as a partition.
        info: Numbers, strings and arrays about the whole run.
        warnings: Reasons to distrust the draws that only this sampler can see.
        notes: What it did, where it had a choice.
        superchains: The number of groups in which the chains started, or 0 if they did not. With groups, R-hat is the
            nested one. Start chain c from the point of chain `run.leaders[c]`, spread the groups' points more widely
            than the posterior, give each chain random numbers of its own, and then pass `run.superchains` here.

    Examples:
        >>> chains = gz.Chains("mine", {"x": np.random.default_rng(0).normal(size=(4, 1000))})
        >>> chains.shape, chains.convergence["x"].r_hat < 1.01
        ((4, 1000), True)
    """

    sampler: str
    draws: dict[str, np.ndarray]
    stats: dict[str, np.ndarray] = field(default_factory=dict)
    latent: dict[str, np.ndarray] = field(default_factory=dict)
    info: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    superchains: int = 0

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of chains, and the number of draws in each."""
        return next(iter((self.draws or self.stats).values())).shape

    @functools.cached_property
    def convergence(self) -> dict[str, Convergence]:
        """Each parameter's R-hat and effective sample sizes."""
        if whole_number("superchains", self.superchains, 0) == 1 or 2 * self.superchains > self.shape[0]:
            raise InputError(
                f"{self.shape[0]} chains cannot form {self.superchains} superchains: the nested R-hat needs two groups "
                "or more, of two chains or more. Pass superchains=run.superchains."
            )
        rows = parallel_map(functools.partial(convergence, superchains=self.superchains), self.draws.values())
        return dict(zip(self.draws, rows, strict=True))


class Sampler(Generic[Density]):
    """The base of all samplers.

    A subclass is a frozen dataclass whose fields are its options. It sets `name` and implements `sample`, and may
    narrow the models that it serves with `objection`. docs/extending.md has an example.
    """

    name: ClassVar[str]

    def objection(self, model: object) -> str | None:
        """Return what this sampler needs and `model` lacks, or None if it can serve the model."""
        return None if isinstance(model, Model) else "it needs a parametric model"

    def fills_gpu(self, chains: int, steps: int) -> bool:
        """Return whether a GPU is the place for so many `chains` side by side, which take so many `steps` in all."""
        return chains >= GPU_CHAINS

    def sample(self, posterior: Density, run: Run) -> Chains:
        """Draw from a posterior.

        Args:
            posterior: The density. For a parametric model it is a `Target`.
            run: The number of chains and draws, the thinning, and the random keys.

        Returns:
            The draws, with whatever the sampler has to report about them.
        """
        raise NotImplementedError


def flattened(draws: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Each parameter's draws in one row, chain after chain."""
    return {name: values.ravel() for name, values in draws.items()}


def spread_over(count: int, size: int) -> np.ndarray:
    """`size` indices spread evenly over `count` draws."""
    return np.arange(size) * count // size


def thinned(draws: Mapping[str, np.ndarray], size: int) -> dict[str, np.ndarray]:
    """`size` draws of each parameter in one row, from all over the chains."""
    return {name: values.ravel()[spread_over(values.size, size)] for name, values in draws.items()}
