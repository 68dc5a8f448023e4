"""Later returns as every forecast sees them."""

import pandas as pd

from garchzoo.data.asset import Asset
from garchzoo.data.observations import Observations
from garchzoo.data.units import unit_of


def extended(y, new):
    """`y` is taken as a saved fit would have it, without the checks of a new one."""
    return Observations.of(Asset(y, unit_of(y))).extended(new)


def later_index(y, new) -> pd.Index:
    return extended(y, new).new_days.y.index
