"""The members and weights of the default average, which depend on what was observed."""

from typing import NamedTuple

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


class Ensemble(NamedTuple):
    """An average that is yet to be fitted: its `members` by label, and their `weights` as a method or as numbers."""

    members: dict[str, Model | MixtureModel]
    weights: str | pd.Series


def default_average(observed: Observations) -> Ensemble:
    """The best that we know for these columns. Every member follows any implied volatility."""
    has_range, has_implied = (name in observed.asset.columns for name in (SQUARED_RANGE, IMPLIED))
    members = {name: with_implied(name, has_implied) for name in (BAR_MEMBERS if has_range else DEFAULT_MEMBERS)}
    return Ensemble(members, pd.Series(BAR_MEMBERS) if has_range else DEFAULT_WEIGHTS)
