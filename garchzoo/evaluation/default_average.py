"""The members and weights of the default average, which depend on what was observed."""

from typing import NamedTuple

import pandas as pd

from garchzoo.catalog import with_implied
from garchzoo.data.bars import SQUARED_RANGE
from garchzoo.data.implied import IMPLIED
from garchzoo.data.observations import Observations
from garchzoo.models.model import Model
from garchzoo.nonparametric.model import MixtureModel
from garchzoo.results.weights import labelled

DEFAULT_MEMBERS = ("gjr-skewt", "gas2-t")
DEFAULT_WEIGHTS = "equal"
#: The members for bars, with their weights. The second one guards against ranges that mislead.
BAR_MEMBERS = {"range-skewt": 0.85, "gjr-skewt": 0.15}


class DefaultAverage(NamedTuple):
    """The `members` by label, and their `weights` as a method's name or as numbers."""

    members: dict[str, Model | MixtureModel]
    weights: str | pd.Series

    @classmethod
    def of(cls, observed: Observations) -> "DefaultAverage":
        """The best that we know for these columns. Every member follows any implied volatility."""
        columns = observed.asset.columns
        has_range = SQUARED_RANGE in columns
        members = {
            name: with_implied(name, IMPLIED in columns) for name in (BAR_MEMBERS if has_range else DEFAULT_MEMBERS)
        }
        weights = labelled(pd.Series(BAR_MEMBERS).to_numpy(), list(BAR_MEMBERS))
        return cls(members, weights if has_range else DEFAULT_WEIGHTS)
