"""Hand a fit to ArviZ 0.23 (`InferenceData`) and 1.x (`DataTree`) alike."""

from typing import TYPE_CHECKING

import numpy as np

from garchzoo.data.dates import is_dated, wall_clock
from garchzoo.exceptions import InputError
from garchzoo.inference.sample import Sample
from garchzoo.prediction.predictor import Predictor
from garchzoo.storage.groups import by_draw, groups

if TYPE_CHECKING:
    import xarray

MAX_POINTWISE = 500_000_000


def to_arviz(fit: Sample, predictor: Predictor | None) -> "xarray.DataTree":
    """The fit for ArviZ. With a `predictor`, it holds log p(y_t | the past) for each draw and day too."""
    import arviz
    import xarray

    found = groups(fit)
    if predictor is not None:
        found["log_likelihood"] = _pointwise(fit, predictor)
    index = fit.y.index
    if is_dated(index) and index.is_unique:
        for name in {"observed_data", "log_likelihood"} & found.keys():
            found[name] = found[name].assign_coords(time=wall_clock(index).to_numpy()[found[name].time])
    return arviz.InferenceData(**found) if arviz.__version__.startswith("0.") else xarray.DataTree.from_dict(found)


def _pointwise(fit: Sample, predictor: Predictor) -> "xarray.Dataset":
    shape, days = fit.chains.shape, np.arange(fit.model.lags, len(fit.y))
    if (size := shape[0] * shape[1] * len(days)) > MAX_POINTWISE:
        raise InputError(
            f"The pointwise log-likelihood would take {size * 8e-9:.0f} GB of memory, and the limit is "
            f"{MAX_POINTWISE * 8e-9:.0f} GB. Fit with fewer draws."
        )
    values = np.concatenate([stretch.log_density for stretch in predictor.history()], axis=1)
    return by_draw({"y": values.reshape(*shape, -1)}, shape).rename(y_0="time").assign_coords(time=days)
