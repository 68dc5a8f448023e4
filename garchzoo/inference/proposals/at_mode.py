"""Bauwens and Lubrano's (1998) importance function: a Student-t at the mode, truncated to what the model allows."""

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass, field

import jax
import numpy as np

from garchzoo.exceptions import InputError, Option, unknown_name, whole_number
from garchzoo.inference.optimum import posterior_mode
from garchzoo.inference.proposals import parameter_space
from garchzoo.inference.proposals.parameter_space import BATCH
from garchzoo.inference.proposals.starts import pilot
from garchzoo.inference.sampler import Sampler
from garchzoo.inference.target import Target
from garchzoo.runtime import Program
from garchzoo.runtime.run import Run
from samplers import importance
from samplers.adaptive_imh import Batch
from samplers.diagnostics import pareto_k
from samplers.student_mixture import StudentMixture

INFLATION = 1.2
FEWEST_DRAWS = 2048
LEAST_SHARE_ALLOWED = 0.002

_calibrate = Program(importance.calibrate, static_argnums=3)
_recalibrate = Program(importance.recalibrate, static_argnums=3)


@dataclass(frozen=True)
class FromTheMode(Sampler[Target]):
    """The base of `Importance`, which describes `df`, `inflation` and `first_round`, and of `LaplaceIMH`."""

    df: int = 5
    inflation: float | Mapping[str, float] = INFLATION
    first_round: int = 0

    def __post_init__(self) -> None:
        whole_number("df", self.df, 3)
        if whole_number("first_round", self.first_round, 0):
            whole_number("first_round, unless it is 0,", self.first_round, 100)
        factors = self.inflation.values() if isinstance(self.inflation, Mapping) else [self.inflation]
        if not all(isinstance(factor, numbers.Real) and 0 < factor < math.inf for factor in factors):
            raise InputError(f"inflation must be a positive number, or a dict of them, not {self.inflation!r}.")

    def calibrated(self, posterior: Target, run: Run) -> "ImportanceFunction":
        """Return the Student-t at the mode of `posterior`, after any first round of draws in `run`."""
        inflation = self._inflation(posterior.names)
        centre, covariance, notes = _centre_and_covariance(posterior, run)
        (law,) = run.map(_calibrate, [(centre, covariance, inflation, self.df)])
        info = {}
        if self.first_round:
            first, _ = _allowed_draws(posterior, law, self.first_round, f"{self.name}, first round", run)
            info["first_round_variation"] = importance.variation(first.log_weights)
            (better,) = run.map(_recalibrate, [(first.positions, first.log_weights, inflation, self.df)])
            if np.isfinite(better.roots).all():
                law = better
            else:
                notes.append("The first round had too few effective draws for a covariance, so it was not used.")
        return ImportanceFunction(self.name, posterior, law, run, info, notes)

    def _inflation(self, names: tuple[str, ...]) -> np.ndarray:
        if not isinstance(self.inflation, Mapping):
            return np.full(len(names), self.inflation, float)
        for name in self.inflation:
            if name not in names:
                raise unknown_name("parameter in inflation,", name, names)
        return np.array([self.inflation.get(name, INFLATION) for name in names], float)


@dataclass
class ImportanceFunction:
    """The Student-t, and figures on the weights of what has been drawn from it."""

    label: str
    target: Target
    law: StudentMixture
    run: Run
    first_round: dict[str, float]
    notes: list[str]
    _figures: list[tuple[float, float, float]] = field(default_factory=list)

    def draw(self, chains: int, length: int) -> Batch:
        """Return weighted draws in the shape (`chains`, `length`)."""
        count = chains * length
        batch, allowed = _allowed_draws(self.target, self.law, max(count, FEWEST_DRAWS), self.label, self.run)
        self._figures.append((importance.variation(batch.log_weights) ** 2, pareto_k(batch.log_weights), allowed))
        return jax.tree.map(lambda rows: rows[:count].reshape(chains, length, *rows.shape[1:]), batch)

    def info(self) -> dict[str, float]:
        """Return the figures for `fit.info`, averaged over all the calls of `draw`."""
        square, tail, allowed = np.mean(self._figures, axis=0).tolist()
        return {**self.first_round, "variation": math.sqrt(square), "pareto_k": tail, "share_outside": 1 - allowed}


def _centre_and_covariance(target: Target, run: Run) -> tuple[np.ndarray, np.ndarray, list[str]]:
    mode = posterior_mode(target)
    if np.isfinite(mode.covariance).all():
        return np.array(list(mode.params.values())), mode.covariance, []
    rough = pilot(target, run)
    note = "The Hessian at the mode gives no covariance, so the Student-t has the moments of a pilot run."
    return rough.mean(0), np.atleast_2d(np.cov(rough.T)), [note]


def _allowed_draws(target: Target, law: StudentMixture, count: int, label: str, run: Run) -> tuple[Batch, float]:
    """`count` draws at which the posterior is positive, and their share of all draws. The paper drops the rest too."""
    pieces, found, tried = [], 0, 0
    while found < count:
        calls = min(math.ceil((count - found) * (tried + 1) / (found + 1) / BATCH), 256)
        with run.stage(label, 2 * calls):
            batch = parameter_space.weigh(target, [law], calls * BATCH, run)
        allowed = np.isfinite(batch.log_weights)
        pieces.append(Batch(*(rows[allowed] for rows in batch)))
        found, tried = found + int(allowed.sum()), tried + allowed.size
        if tried >= 16 * BATCH and found < LEAST_SHARE_ALLOWED * tried:
            raise InputError(
                f"The model allows only {found} of {tried:,} draws of the Student-t at the mode, which is too wide "
                "for this posterior. Use a smaller inflation, or ",
                Option("sampler", "auto"),
                ".",
            )
    return jax.tree.map(lambda *parts: np.concatenate(parts)[:count], *pieces), found / tried
