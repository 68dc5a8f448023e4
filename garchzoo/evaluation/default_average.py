"""The members and weights of the default average, which depend on what was observed.

On the cases of `benchmarks.forecasts`, other pairs of GJR and score-driven models, a third member, and weights by the
evidence or by stacking all came within 0.5 nats a year of these, and none won clearly. gas2-skewt would bring the VaR
nearer its level than gas2-t does, but takes longer to fit.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from garchzoo.catalog import with_implied
from garchzoo.data.bars import SQUARED_RANGE
from garchzoo.data.implied import IMPLIED
from garchzoo.data.observations import Observations
from garchzoo.models.model import Model
from garchzoo.nonparametric.model import MixtureModel

DEFAULT_MEMBERS = ("gjr-skewt", "gas2-t")
DEFAULT_WEIGHTS = "equal"
#: The members for bars, with their weights. The second one guards against ranges that mislead.
BAR_MEMBERS = {"range-skewt": 0.9, "gjr-skewt": 0.1}
RECENT_DAYS, LEAST_WITH_RANGE = 100, 0.25


class Ensemble(NamedTuple):
    """An average that is yet to be fitted: its `members` by label, and their `weights` as a method or as numbers."""

    members: dict[str, Model | MixtureModel]
    weights: str | pd.Series


def default_average(observed: Observations) -> Ensemble:
    """The best that we know for these columns. Every member follows any implied volatility."""
    columns = observed.asset.columns
    weights = _weights_for(columns[SQUARED_RANGE]) if SQUARED_RANGE in columns else None
    members = {name: with_implied(name, IMPLIED in columns) for name in weights or DEFAULT_MEMBERS}
    return Ensemble(members, pd.Series(weights) if weights else DEFAULT_WEIGHTS)


def _weights_for(squared_ranges: np.ndarray) -> dict[str, float]:
    """Where few recent days have a range, its model counts by their share, and the members for returns get the rest."""
    if (share := float(np.mean(squared_ranges[-RECENT_DAYS:] > 0))) >= LEAST_WITH_RANGE:
        return BAR_MEMBERS
    return {next(iter(BAR_MEMBERS)): share} | dict.fromkeys(DEFAULT_MEMBERS, (1 - share) / len(DEFAULT_MEMBERS))
