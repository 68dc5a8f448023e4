"""The checks that every set of chains must pass, whichever sampler made it."""

from collections.abc import Mapping

import numpy as np

from garchzoo.inference.sampler import Chains
from samplers import faults
from samplers.diagnostics import are_many_and_short

MAX_R_HAT = 1.01
MIN_ESS = 400


def convergence_warnings(chains: Chains) -> list[str]:
    table = chains.convergence
    if stuck := [name for name, row in table.items() if np.isnan(row.ess_bulk)]:
        return [
            f"The draws of {', '.join(stuck)} are too few or never move, so they cannot be checked. "
            "Ask for more draws, or try another sampler."
        ]
    warnings = fault_warnings(chains.draws)
    if apart := {name: row.r_hat for name, row in table.items() if not row.r_hat < MAX_R_HAT}:
        warnings.append(
            f"The chains disagree on {', '.join(apart)}: R-hat reaches {max(apart.values()):#.4g}, and should be "
            f"below {MAX_R_HAT}. Ask for more draws, or try another sampler."
        )
        if are_many_and_short(*chains.shape) and not chains.superchains:
            warnings[-1] += (
                " Chains this short can pass only by the nested R-hat, for which they must start in groups: see "
                "superchains in help(gz.Chains)."
            )
    least = {name: min(row.ess_bulk, row.ess_tail) for name, row in table.items()}
    if thin := [name for name, ess in least.items() if ess < MIN_ESS]:
        warnings.append(
            f"There are too few effective draws of {', '.join(thin)}: the ESS falls to "
            f"{min(least.values()):.0f}, and should be at least {MIN_ESS}. Ask for more draws."
        )
    return warnings


def fault_warnings(draws: Mapping[str, np.ndarray]) -> list[str]:
    """Warnings of chains that are frozen, drifting or copied. A count may rightly stand still, or repeat."""
    continuous = {name: values for name, values in draws.items() if not _are_whole(values)}
    warnings = []
    if frozen := {name: share for name, values in continuous.items() if (share := faults.frozen_share(values))}:
        warnings.append(
            f"In {max(frozen.values()):.0%} of the chains the draws of {', '.join(frozen)} never move, so the ESS and "
            "R-hat mean little. Take smaller steps, or try another sampler."
        )
    elif copied := [name for name, values in continuous.items() if faults.are_copies(values)]:
        warnings.append(
            f"The chains are copies of each other in {', '.join(copied)}, so the ESS and R-hat mean little. "
            "Give each chain random numbers of its own."
        )
    if drifting := [name for name, values in draws.items() if faults.is_drifting(values)]:
        warnings.append(
            f"The draws of {', '.join(drifting)} are still drifting: the chains change together between their first "
            "and second halves. Lengthen the warm-up, and end any adaptation with it."
        )
    return warnings


def _are_whole(values: np.ndarray) -> bool:
    return float(values.flat[0]).is_integer() and np.array_equal(values, values.round())
