"""`block-mh`: the sampler of Ardia and Hoogerheide (2010) and their R package bayesGARCH."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar

import jax
import numpy as np

from garchzoo.exceptions import InputError, whole_number
from garchzoo.inference.checks.tails import with_tail_check
from garchzoo.inference.markov import MarkovChains
from garchzoo.inference.methods.block_sweep import KERNEL, Absorbed, BlockContext, log_prior
from garchzoo.inference.proposals.starts import pilot
from garchzoo.inference.sampler import Chains, Sampler
from garchzoo.inference.target import by_name
from garchzoo.models.errors import StudentT
from garchzoo.models.means import ZeroMean
from garchzoo.models.model import Model
from garchzoo.models.parts import as_params
from garchzoo.models.posterior import Posterior
from garchzoo.models.variance import GARCH
from garchzoo.runtime import scalar_program
from garchzoo.runtime.arrays import Array
from garchzoo.runtime.run import Run

BLOCK_NAMES = ("omega_alpha", "beta", "nu")
MIN_ACCEPTANCE = 0.1


@dataclass(frozen=True)
class BlockMH(Sampler[Posterior]):
    """The sampler of bayesGARCH, for a zero-mean GARCH(1,1) with Student-t errors.

    A sweep draws a latent scale for each day, takes tailored Metropolis-Hastings steps for (omega, alpha) and for
    beta, and draws nu by rejection.

    Any prior and any constraint may be used. Normal priors and an exponential one on nu are built into the proposals,
    and the rest enters each block's acceptance ratio, so the chain stays exact. `fit.info` has
    "acceptance_omega_alpha", "acceptance_beta", "acceptance_nu" and "failed_nu_draws".

    Args:
        start: Starting values by parameter: a number, or one for each chain. The default is near the posterior.
        warmup: Sweeps of each chain that are discarded.

    Examples:
        >>> gz.BlockMH().objection(gz.get_model("ardia-hoogerheide")) is None
        True
    """

    name: ClassVar[str] = "block-mh"
    start: Mapping[str, float | tuple[float, ...]] | None = None
    warmup: int = 1000

    def __post_init__(self) -> None:
        whole_number("warmup", self.warmup, 0)
        if self.start is not None:
            try:
                start = {name: np.asarray(value, float).tolist() for name, value in self.start.items()}
            except (AttributeError, TypeError, ValueError):
                raise InputError(f"start must be a dict of numbers by parameter, not {self.start!r}.") from None
            object.__setattr__(self, "start", {k: tuple(v) if np.ndim(v) else v for k, v in start.items()})

    def objection(self, model: object) -> str | None:
        if not isinstance(model, Model):
            return super().objection(model)
        if (
            (model.variance, model.errors, model.mean) != (GARCH(), StudentT(), ZeroMean())
            or len(model.parameters) != 4
            or model.fixed
        ):
            return "it needs gz.GARCH() with gz.StudentT() errors, mean=gz.ZeroMean() and no regressors or fixed values"
        return None

    def sample(self, posterior: Posterior, run: Run) -> Chains:
        if self.start is None:
            rough = pilot(posterior, run)
            starts, centre = rough[run.leaders], _most_central(rough)
        else:
            starts = _given_starts(posterior, self.start, run)
            centre = starts[0]
        markov = MarkovChains(
            KERNEL, BlockContext(_with_less_padding(posterior), absorb(posterior, centre, run)), starts, run
        )
        if self.warmup:
            markov.advance("block-mh warm-up", 1, self.warmup)
        draws, accepted, failed = markov.advance("block-mh", run.draws, run.thin)
        by_block = {block: accepted[..., index] for index, block in enumerate(BLOCK_NAMES)}
        found = Chains(
            self.name,
            by_name(posterior, draws),
            stats={f"accepted_{block}": flags for block, flags in by_block.items()},
            info={
                "acceptance": float(accepted[..., :2].mean()),
                **{f"acceptance_{block}": float(flags.mean()) for block, flags in by_block.items()},
                "failed_nu_draws": int(failed.sum()),
            },
            warnings=_warnings(accepted, failed),
            superchains=run.superchains if self.start is None else 0,
        )
        return with_tail_check(found, posterior, run)


def _with_less_padding(posterior: Posterior) -> Posterior:
    """Cut off the last quarter of the days if it is all padding, because a sweep draws a scale for every day."""
    data, size = posterior.data, 3 * len(posterior.data.days.y) // 4
    days = data.days if data.n > size else jax.tree.map(lambda rows: rows[:size], data.days)
    return replace(posterior, data=data._replace(days=days))


def _most_central(draws: np.ndarray) -> np.ndarray:
    ranks = draws.argsort(0).argsort(0)
    return draws[np.abs(ranks - len(draws) / 2).max(1).argmin()]


def _given_starts(posterior: Posterior, start: Mapping[str, float | tuple[float, ...]], run: Run) -> np.ndarray:
    if any(np.shape(value) not in ((), (run.chains,)) for value in start.values()):
        raise InputError(f"Each starting value must be one number, or one for each of the {run.chains} chains.")
    columns = {name: np.broadcast_to(value, run.chains) for name, value in start.items()}
    rows = [
        as_params(posterior.dynamics.parameters, {k: v[chain] for k, v in columns.items()})
        for chain in range(run.chains)
    ]
    starts = np.array([list(row.values()) for row in rows])
    for row, (height, _, _) in zip(rows, run.map(_expand, [(posterior, vector) for vector in starts]), strict=True):
        if not np.isfinite(height):
            values = ", ".join(f"{name} = {value:g}" for name, value in row.items())
            raise InputError(
                f"The priors, stationarity or the constraint rule out the start {values}. Choose another, or none."
            )
    return starts


@scalar_program
def _expand(posterior: Posterior, vector: Array) -> tuple[Array, Array, Array]:
    height, gradient = jax.value_and_grad(log_prior, 1)(posterior, vector)
    return height, gradient, jax.hessian(log_prior, 1)(posterior, vector)


def absorb(posterior: Posterior, centre: np.ndarray, run: Run) -> Absorbed:
    """Expand the log prior about a point. For normal priors, and an exponential one on nu, that is the whole prior."""
    ((_, gradient, hessian),) = run.map(_expand, [(posterior, centre)])
    x, units = centre[:3], np.outer(centre[:3], centre[:3])
    values, axes = np.linalg.eigh(-np.nan_to_num(hessian[:3, :3]) * units)
    precision = (axes * np.maximum(values, 0.0)) @ axes.T / units
    low = posterior.supports.get("nu", (None, None))[0]
    shift = 2.0 if low is None else max(2.0, float(low))
    return Absorbed(gradient[:3] + precision @ x, precision, np.maximum(-gradient[3], 0.0), np.float64(shift))


def _warnings(accepted: np.ndarray, failed: np.ndarray) -> list[str]:
    warnings = []
    if (lowest := accepted.mean(1).min()) < MIN_ACCEPTANCE:
        warnings.append(
            f"A chain accepted only {lowest:.0%} of the proposals for one block, so it is nearly stuck. "
            'Leave out the starting values if you gave any, or use sampler="auto" (--sampler auto).'
        )
    if failed.any():
        warnings.append(
            f"The rejection step found no draw of nu in {failed.sum()} of the kept sweeps, and left it as it was. "
            'Use sampler="auto" (--sampler auto), or a prior for nu that starts nearer its posterior.'
        )
    return warnings
