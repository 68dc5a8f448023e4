"""`gz.fit` and `gz.maximum_likelihood`, and the ways from a file to an estimate of one series."""

import os
from collections.abc import Mapping

from garchzoo import storage
from garchzoo.catalog import ModelLike, family_of, get_sampler, with_fixed
from garchzoo.data.regressors import RegressorTable, as_regressors
from garchzoo.data.returns import Returns, as_returns
from garchzoo.data.warnings import doubts
from garchzoo.exceptions import InputError
from garchzoo.families.parametric import ParametricFamily
from garchzoo.inference.likelihood_maximum import LikelihoodMaximum
from garchzoo.inference.limits import refuse_too_much_work
from garchzoo.inference.sample import Settings
from garchzoo.inference.sampler import Sampler
from garchzoo.models.model import Model
from garchzoo.results import Fit
from garchzoo.results.average import Average
from garchzoo.runtime import float64, stream_of
from garchzoo.runtime.checkpoint import Checkpoint


@float64
def fit(
    y: Returns,
    model: ModelLike = "garch-t",
    sampler: str | Sampler = "auto",
    *,
    chains: int = 4,
    draws: int = 2000,
    seed: int = 0,
    progress: bool = True,
    thin: int = 1,
    regressors: RegressorTable | None = None,
    device: str | None = None,
    precision: str = "float64",
    checkpoint: str | os.PathLike[str] | None = None,
    fixed: Mapping[str, float] | None = None,
) -> Fit:
    """Sample a model's posterior, and check the result. Read `warnings` before you rely on it.

    Args:
        y: Returns, oldest first, in any unit: a list, an array, or a pandas or Polars series or table of one column.
        model: A name such as "gjr-t", a `gz.Model` or a `gz.MixtureModel`.
        sampler: A name such as "nuts", or an object that carries its options, such as `gz.NUTS(warmup=500)`.
        chains: The number of chains.
        draws: How many to keep from each chain, after a warm-up that is discarded.
        seed: The same seed gives the same draws for the same series, and independent ones for another.
        progress: Whether long work shows a bar on standard error.
        thin: Keep one step in this many.
        regressors: A table with the columns that the model names, and a row for each return.
        device: "cpu" or "gpu". By default a GPU if JAX finds one. All the devices of that kind share the work.
        precision: "float32" is faster on most GPUs. It is checked against "float64" afterwards.
        checkpoint: A folder that keeps the work done so far. After an interruption the same call goes on from it.
        fixed: Values at which to hold some parameters, as in {"nu": 6.0}. Those are then not among the draws.

    Returns:
        A `gz.Fit`, which holds the draws and makes the forecasts.

    Examples:
        >>> list(gz.fit(y, "gjr-t", progress=False).draws)
        ['mu', 'omega', 'alpha', 'gamma', 'beta', 'nu']
    """
    y, model = as_returns(y), with_fixed(model, fixed)
    family = family_of(model)
    settings = Settings(get_sampler(sampler, model), chains, draws, seed, thin, device, precision)
    run, posterior = settings.run(stream_of(y.to_numpy()), progress), model.posterior(y, regressors)
    refuse_too_much_work(settings.sampler, run)
    table = None if regressors is None else as_regressors(regressors, model.regressors, y.index)
    if checkpoint is not None:
        run.checkpoint = Checkpoint(os.fspath(checkpoint), storage.fingerprint(model, posterior, settings))
    with run.working():
        output = family.sample(posterior, settings, run)
        with run.on_host():
            family.add_warnings(output, y, posterior)
    return Fit(y, table, model, settings, output)


@float64
def load(path: str | os.PathLike[str], model: storage.PassedAgain = None) -> Fit | Average:
    """Open a saved fit or average, for `gz.load`."""
    saved = storage.read(Fit, path, model)
    return saved if isinstance(saved, Fit) else Average(*saved)


@float64
def maximum_likelihood(
    y: Returns, model: ModelLike, *, regressors: RegressorTable | None = None, fixed: Mapping[str, float] | None = None
) -> LikelihoodMaximum:
    """Find the parameters under which the returns are most likely.

    The model's priors play no part, and nor do their supports. Its stationarity, constraint and start hold.

    Args:
        y: Returns, oldest first.
        model: A name such as "gjr-t", or a `gz.Model`.
        regressors: A table with the columns that the model names, and a row for each return.
        fixed: Values at which to hold some parameters, as in {"nu": 6.0}. Those are then not among the estimates.

    Returns:
        The estimates as `.params`, with `.se`, `.robust_se`, `.log_likelihood`, `.aic`, `.bic` and `.warnings`.

    Examples:
        >>> round(gz.maximum_likelihood(y, "gjr-t").params["beta"], 1)
        0.9
    """
    y, model = as_returns(y), with_fixed(model, fixed)
    if not isinstance(family := family_of(model), ParametricFamily) or not isinstance(model, Model):
        raise InputError(f"Maximum likelihood needs a parametric model, and {model} is not one. Use gz.fit.")
    posterior = model.posterior(y, regressors)
    optimum = family.maximum(posterior)
    optimum.warnings[:0] = doubts(y, posterior.variance_regressors())
    return optimum
