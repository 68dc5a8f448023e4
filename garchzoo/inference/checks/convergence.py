"""The checks that every set of chains must pass, whichever sampler made it."""

import numpy as np

from garchzoo.inference.sampler import Chains

MAX_R_HAT = 1.01
MIN_ESS = 400


def convergence_warnings(chains: Chains) -> list[str]:
    table = chains.convergence
    if stuck := [name for name, row in table.items() if np.isnan(row.ess_bulk)]:
        return [
            f"The draws of {', '.join(stuck)} are too few or never move, so they cannot be checked. "
            "Ask for more draws, or try another sampler."
        ]
    warnings = []
    if apart := {name: row.r_hat for name, row in table.items() if not row.r_hat < MAX_R_HAT}:
        warnings.append(
            f"The chains disagree on {', '.join(apart)}: R-hat reaches {max(apart.values()):.3f}, and should be "
            f"below {MAX_R_HAT}. Ask for more draws, or try another sampler."
        )
    least = {name: min(row.ess_bulk, row.ess_tail) for name, row in table.items()}
    if thin := [name for name, ess in least.items() if ess < MIN_ESS]:
        warnings.append(
            f"There are too few effective draws of {', '.join(thin)}: the ESS falls to "
            f"{min(least.values()):.0f}, and should be at least {MIN_ESS}. Ask for more draws."
        )
    return warnings
