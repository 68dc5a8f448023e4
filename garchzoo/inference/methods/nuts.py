"""`nuts`: NumPyro's No-U-Turn sampler on the plain likelihood. It is the reference for the others."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

import jax
import numpy as np

from garchzoo.exceptions import probability, whole_number
from garchzoo.inference.markov import MarkovChains, MarkovKernel
from garchzoo.inference.proposals.starts import dispersed_positions
from garchzoo.inference.sampler import Chains, Sampler
from garchzoo.inference.target import Target, has_hard_constraints
from garchzoo.runtime.arrays import Array
from garchzoo.runtime.run import Run

if TYPE_CHECKING:
    from numpyro.infer.hmc import HMCState


class OverBudgetError(Exception):
    """NUTS took more leapfrog steps than its budget allows."""


@dataclass
class LeapfrogBudget:
    """On average a chain may take `reserve` leapfrog steps, and `per_transition` more for each transition so far."""

    reserve: int
    per_transition: int
    transitions: int = 0
    spent: int = 0

    def charge(self, records: tuple[object, dict[str, np.ndarray]]) -> None:
        """Count the leapfrog steps in one segment's records, and raise OverBudgetError if they are too many."""
        steps = records[1]["n_steps"]
        self.transitions += steps.size
        self.spent += int(steps.sum())
        if self.spent > self.reserve * len(steps) + self.per_transition * self.transitions:
            raise OverBudgetError


@dataclass(frozen=True)
class NUTS(Sampler[Target]):
    """NUTS with a dense mass matrix.

    It is NumPyro's. `fit.info` has the "acceptance" and the "divergences".

    Args:
        warmup: Steps of adaptation for each chain, which are discarded.
        target_acceptance: Higher values take smaller steps, and diverge less.
        max_tree_depth: A trajectory has fewer than 2 ** max_tree_depth steps.

    Examples:
        >>> gz.NUTS(target_acceptance=0.99)
        NUTS(warmup=1000, target_acceptance=0.99, max_tree_depth=10)
    """

    name: ClassVar[str] = "nuts"
    warmup: int = 1000
    target_acceptance: float = 0.9
    max_tree_depth: int = 10

    def __post_init__(self) -> None:
        whole_number("warmup", self.warmup, 1)
        whole_number("max_tree_depth", self.max_tree_depth, 1)
        probability("target_acceptance", self.target_acceptance)

    def sample(self, posterior: Target, run: Run, budget: LeapfrogBudget | None = None) -> Chains:
        """Draw from `posterior` as `run` asks. Raise OverBudgetError if a `budget` is given and runs out."""
        watch = None if budget is None else budget.charge
        kernel, starts = _kernel(self.warmup, self.max_tree_depth), dispersed_positions(posterior, run)
        markov = MarkovChains(kernel, (posterior, float(self.target_acceptance)), starts, run)
        markov.advance("nuts warm-up", 1, self.warmup, watch)
        params, stats = markov.advance("nuts", run.draws, run.thin, watch)
        divergences = int(stats["diverging"].sum())
        return Chains(
            self.name,
            draws={name: params[name] for name in posterior.names},
            stats=stats,
            info={"acceptance": float(np.mean(stats["acceptance_rate"])), "divergences": divergences},
            warnings=[_divergence_warning(posterior, divergences)] if divergences else [],
            superchains=run.superchains,
        )


def _divergence_warning(target: Target, count: int) -> str:
    if has_hard_constraints(target):
        remedy = (
            "A trajectory that meets a constraint or stationarity counts as one: compare with "
            'sampler="adaptive-imh" (--sampler adaptive-imh).'
        )
    else:
        remedy = "Use sampler=gz.NUTS(target_acceptance=0.99), or tighter priors."
    return f"NUTS had {count} divergent transitions, so it may miss part of the posterior. {remedy}"


def kinetic_energy(inverse_mass: Array, momentum: Array) -> Array:
    """NumPyro's own can overflow to minus infinity after a wild step, which then is accepted and strands the chain."""
    return jax.numpy.abs(momentum @ (inverse_mass @ momentum)) / 2


@functools.cache
def _kernel(warmup: int, max_tree_depth: int) -> MarkovKernel:
    """The context holds the target acceptance beside the target, so that changing it compiles nothing."""

    def begin(
        key: Array, context: tuple[Target, Array], position: Array
    ) -> tuple["HMCState", Callable[["HMCState"], "HMCState"]]:
        # NumPyro keeps a kernel's settings in a closure that `init_kernel` fills, so each trace builds its own.
        from numpyro.infer.hmc import hmc

        target, target_acceptance = context
        init_kernel, sample_kernel = hmc(lambda z: -target.log_density(z), kinetic_fn=kinetic_energy, algo="NUTS")
        state = init_kernel(
            position,
            warmup,
            step_size=0.1,
            dense_mass=True,
            target_accept_prob=target_acceptance,
            max_tree_depth=max_tree_depth,
            trajectory_length=None,
            rng_key=key,
        )
        return state, sample_kernel

    def step(key: Array, context: tuple[Target, Array], state: "HMCState") -> tuple["HMCState", object]:
        state = begin(key, context, state.z)[1](state)
        stats = {
            "diverging": state.diverging,
            "acceptance_rate": state.accept_prob,
            "n_steps": state.num_steps,
            "energy": state.energy,
        }
        return state, (context[0].constrain(state.z), stats)

    return MarkovKernel(
        lambda *arguments: jax.tree.map(jax.numpy.asarray, begin(*arguments)[0]),
        step,
        is_serial=True,
        scalar=True,
        factorises=True,
    )
