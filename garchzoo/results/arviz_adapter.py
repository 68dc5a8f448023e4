"""Hand a fit to ArviZ 0.23 (`InferenceData`) and 1.x (`DataTree`) alike."""

import operator
from typing import TYPE_CHECKING

import jax
import numpy as np
import pandas as pd

from garchzoo.data.dates import is_dated, wall_clock
from garchzoo.exceptions import InputError
from garchzoo.inference.sample import Sample
from garchzoo.inference.sampler import flattened
from garchzoo.models.posterior import Posterior
from garchzoo.prediction import next_day
from garchzoo.prediction.predictor import Predictor
from garchzoo.runtime import Keys, Program, stream_of
from garchzoo.storage.early_priors import lost_priors
from garchzoo.storage.groups import by_draw, groups

if TYPE_CHECKING:
    import xarray

MAX_POINTWISE = 500_000_000

_log_priors = Program(jax.vmap(Posterior.log_prior, (None, 0)))


def to_arviz(fit: Sample, predictor: Predictor | None, predictive: bool) -> "xarray.DataTree":
    """The fit for ArviZ. With a `predictor`, it holds log p(y_t | the past) too, and if asked a `predictive` draw."""
    found = groups(fit)
    if isinstance(fit.posterior, Posterior) and fit.draws and not lost_priors(fit.model):
        log_priors = np.reshape(_log_priors(fit.posterior.without_days(), flattened(fit.draws)), fit.chains.shape)
        found["log_prior"] = by_draw({"parameters": np.asarray(log_priors)}, fit.chains.shape)
    if predictor is not None:
        found["log_likelihood"] = _pointwise(fit, predictor)
        if predictive:
            found["posterior_predictive"] = _by_day(fit, _one_step_draws(predictor, fit.settings.seed))
            found["observed_data"] = found["observed_data"].isel(time=slice(fit.model.lags, None))
            if "constant_data" in found:
                found["constant_data"] = found["constant_data"].isel(time=slice(fit.model.lags, None))
    if fit.chains.superchains:
        superchains = np.arange(fit.chains.shape[0]) % fit.chains.superchains
        found["posterior"] = found["posterior"].assign_coords(superchain=("chain", superchains))
    return as_arviz(found, fit.y.index)


def as_arviz(found: dict[str, "xarray.Dataset"], index: pd.Index) -> "xarray.DataTree":
    """These groups in the container of the ArviZ that is installed, with their days on any dates that `index` has."""
    import arviz
    import xarray

    if is_dated(index) and index.is_unique:
        for name in {"observed_data", "log_likelihood", "posterior_predictive"} & found.keys():
            found[name] = found[name].assign_coords(time=wall_clock(index).to_numpy()[found[name].time])
    return arviz.InferenceData(**found) if arviz.__version__.startswith("0.") else xarray.DataTree.from_dict(found)


def _pointwise(fit: Sample, predictor: Predictor) -> "xarray.Dataset":
    if (size := predictor.count * (len(fit.y) - fit.model.lags)) > MAX_POINTWISE:
        raise InputError(
            f"The pointwise log-likelihood would take {size * 8e-9:.0f} GB of memory, and the limit is "
            f"{MAX_POINTWISE * 8e-9:.0f} GB. Fit with fewer draws."
        )
    return _by_day(fit, np.concatenate([stretch.log_density for stretch in predictor.history()], axis=1))


def _one_step_draws(predictor: Predictor, seed: int) -> np.ndarray:
    """(draw, day) returns, each from its law given the true days before it."""
    keys = Keys(seed, f"posterior predictive {stream_of(predictor.y.to_numpy())}")
    days = [
        next_day.sample(jax.tree.map(operator.itemgetter(day), laws), keys(predictor.count, 1))
        for laws in predictor.past_laws(np.arange(predictor.count))
        for day in range(len(jax.tree.leaves(laws)[0]))
    ]
    return np.hstack(days)


def _by_day(fit: Sample, values: np.ndarray) -> "xarray.Dataset":
    shape, days = fit.chains.shape, np.arange(fit.model.lags, len(fit.y))
    return by_draw({"y": values.reshape(*shape, -1)}, shape).rename(y_0="time").assign_coords(time=days)
