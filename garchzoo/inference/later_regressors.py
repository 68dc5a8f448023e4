"""Check the regressors that a user gives for the days after a fit."""

from typing import Any

import pandas as pd

from garchzoo.data.regressors import as_regressors
from garchzoo.data.returns import refuse_overlap
from garchzoo.exceptions import InputError
from garchzoo.inference.sample import Sample
from garchzoo.models.regressors import check_signs


def later_regressors(fit: Sample, regressors: Any, days: int) -> pd.DataFrame:
    names = [] if fit.regressors is None else list(fit.regressors)
    if names and regressors is None:
        raise InputError(
            f"The model has the regressors {names}. Pass their values on the next {days} days as regressors=."
        )
    index = pd.RangeIndex(days)
    if isinstance(regressors, pd.DataFrame | pd.Series) and names:
        if len(regressors) != days:
            raise InputError(f"The regressors have {len(regressors)} rows. Give one for each of the next {days} days.")
        index = regressors.index
        refuse_overlap(fit.y.index, index, "The regressors")
    table = as_regressors(regressors, names, index)
    if names:
        check_signs(fit.posterior.dynamics, table)
    return table
