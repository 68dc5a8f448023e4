"""Give new chains every warning that applies to them."""

from typing import Any

import numpy as np
import pandas as pd

from garchzoo.data.warnings import doubts
from garchzoo.inference.base import Chains
from garchzoo.inference.checks import convergence_warnings
from garchzoo.inference.piling import piling_warnings
from garchzoo.inference.prior_units import prior_unit_warnings
from garchzoo.models.nonparametric.posterior import MixturePosterior
from garchzoo.models.posterior import Posterior


def reviewed(chains: Chains, y: pd.Series, posterior: Any) -> Chains:
    """Doubts about the data come first, as they are often the cause of the rest."""
    chains.info["sampler_warnings"] = len(chains.warnings)
    chains.warnings[:0] = doubts(y, variance_regressors(posterior)) + prior_unit_warnings(y, posterior)
    chains.warnings += convergence_warnings(chains)
    if isinstance(posterior, Posterior):
        chains.warnings += piling_warnings(posterior, chains.draws)
    return chains


def variance_regressors(posterior: Posterior | MixturePosterior) -> list[np.ndarray]:
    """Their values on the days in the likelihood, which are the last days of the series."""
    if not isinstance(posterior, Posterior):
        return []
    data = posterior.data
    return [np.asarray(data.days.x[name])[: int(data.n)] for name in posterior.dynamics.variance_regressors]
