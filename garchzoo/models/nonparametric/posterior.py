"""A mixture model joined to a series."""

from dataclasses import dataclass

import numpy as np

from garchzoo.models.nonparametric.atoms import BaseMeasure
from samplers.gibbs_priors import GibbsPrior

IMPROPER_ZEROS = 6
# Floors on omega, as shares of the mean squared return.
FLOOR = 1e-4
SLIGHT_FLOOR = 1e-12


@dataclass(frozen=True, eq=False)
class MixturePosterior:
    """The returns, the law of the partition and the law of the atoms."""

    y: np.ndarray
    process: GibbsPrior
    base: BaseMeasure


def floor_for(y: np.ndarray) -> float:
    """The least omega that a cluster may have.

    A cluster of m exact zeros whose atom is within e of the origin has a likelihood of e^(-m/2) and a prior mass
    of e^3, so six zeros leave no posterior. Fewer can do so too, in a run or under another base measure, and get
    a floor too slight to matter otherwise.
    """
    zeros = np.count_nonzero(y == 0)
    return float(np.mean(y**2)) * (FLOOR if zeros >= IMPROPER_ZEROS else SLIGHT_FLOOR if zeros else 0.0)
