"""Give new chains every warning that applies to them."""

from typing import Any

import pandas as pd

from garchzoo.data.warnings import doubts
from garchzoo.inference.base import Chains
from garchzoo.inference.checks import convergence_warnings
from garchzoo.inference.piling import piling_warnings
from garchzoo.models.posterior import Posterior


def reviewed(chains: Chains, y: pd.Series, posterior: Any) -> Chains:
    """Doubts about the data come first, as they are often the cause of the rest."""
    chains.info["sampler_warnings"] = len(chains.warnings)
    chains.warnings[:0] = doubts(y)
    chains.warnings += convergence_warnings(chains)
    if isinstance(posterior, Posterior):
        chains.warnings += piling_warnings(posterior, chains.draws)
    return chains
