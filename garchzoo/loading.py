"""`gz.load`: open whatever a `save` has written."""

import os
from collections.abc import Mapping

from garchzoo.exceptions import InputError
from garchzoo.portfolio.result import Portfolio
from garchzoo.portfolio.saving import read_parts
from garchzoo.results import Fit
from garchzoo.results.average import Average, read_average
from garchzoo.runtime import entry_point
from garchzoo.storage import netcdf
from garchzoo.storage.saving import PassedAgain, read_fit


@entry_point
def load(path: str | os.PathLike[str], model: PassedAgain = None) -> Fit | Average | Portfolio:
    """Open a file written by `save`.

    Args:
        path: The file.
        model: The model that was fitted. It is needed only if it holds a function or a part of your own. It
            takes the file's set of priors. For an average, pass a dict of such members' models by label. For a
            portfolio, pass the margins' model, or a dict of such models by asset.

    Returns:
        The fit, the average or the portfolio that was saved.

    Examples:
        >>> fit.save("fit.nc")
        >>> gz.load("fit.nc").draws["beta"].shape
        (4, 2000)
    """
    with netcdf.opened(path) as contents:
        if "asset_0" in contents.groups:
            return Portfolio(*read_parts(contents, model))
        if "member_0" in contents.groups:
            return read_average(contents, model)
        if isinstance(model, Mapping):
            raise InputError(f"{path} holds one fit and not an average. Pass its model itself, and not a dict.")
        return read_fit(Fit, contents, model, "This fit's model", "model")
