"""`gz.load`: open whatever a `save` has written."""

import os

from garchzoo import storage
from garchzoo.fitting import single as fitting
from garchzoo.portfolio import saving
from garchzoo.portfolio.result import Portfolio
from garchzoo.results import Fit
from garchzoo.results.average import Average
from garchzoo.runtime import float64


@float64
def load(path: str | os.PathLike[str], model: storage.PassedAgain = None) -> Fit | Average | Portfolio:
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
    return saving.read(Portfolio, path, model) if saving.holds_portfolio(path) else fitting.load(path, model)
