"""Check the regressors that a user gives for the days after a fit."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from garchzoo.data.calendars import dates_after
from garchzoo.data.dates import refuse_disorder, time_index
from garchzoo.data.regressors import as_regressors
from garchzoo.exceptions import InputError
from garchzoo.inference.sample import Sample
from garchzoo.models.regressors import check_signs


def later_regressors(fit: Sample, regressors: Any, days: int) -> pd.DataFrame:
    """The table is on the regressors' own dates if both they and the fit have dates, and is numbered otherwise."""
    names = [] if fit.regressors is None else list(fit.regressors)
    if names and regressors is None:
        raise InputError(
            f"The model has the regressors {names}. Pass their values on the next {days} days as regressors=."
        )
    columns = regressors.values() if isinstance(regressors, Mapping) else [regressors]
    labelled = [column.index for column in columns if isinstance(column, pd.DataFrame | pd.Series)]
    labels, dates = pd.RangeIndex(days), None
    if labelled and names:
        labels, fitted = labelled[0], time_index(fit.y.index)
        if len(labels) != days:
            raise InputError(f"The regressors have {len(labels)} rows. Give one for each of the next {days} days.")
        refuse_disorder(time_index(labels, after=fitted))
        dates = dates_after(fitted, labels, "The regressors")
    table = as_regressors(regressors, names, labels)
    if names:
        check_signs(fit.posterior.dynamics, table)
    return table.set_axis(pd.RangeIndex(days) if dates is None else dates)
