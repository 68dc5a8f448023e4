"""`gz.fit` and `gz.maximum_likelihood`: from the returns of one series to an estimate."""

import os
from collections.abc import Mapping
from typing import NamedTuple

from garchzoo.catalog import ModelLike, family_of, get_model, get_sampler, with_fixed, with_implied
from garchzoo.data.implied import Implied
from garchzoo.data.observations import Observations, observe
from garchzoo.data.regressors import RegressorTable
from garchzoo.data.returns import Returns
from garchzoo.data.warnings import doubts
from garchzoo.exceptions import InputError
from garchzoo.families.parametric import ParametricFamily
from garchzoo.inference.checks.units import refuse_fixed_in_other_unit
from garchzoo.inference.likelihood_maximum import LikelihoodMaximum
from garchzoo.inference.limits import refuse_too_much_work
from garchzoo.inference.sample import Settings
from garchzoo.inference.sampler import Sampler
from garchzoo.models.model import Model
from garchzoo.results import Fit
from garchzoo.runtime import entry_point, stream_of
from garchzoo.runtime.checkpoint import Checkpoint
from garchzoo.runtime.run import Run
from garchzoo.storage.identity import fingerprint


@entry_point
def fit(
    y: Returns | Observations,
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
    unit: str | None = None,
    calendar: str | None = None,
    implied: Implied | None = None,
) -> Fit:
    """Sample a model's posterior, and check the result. Read `warnings` before you rely on it.

    Args:
        y: Returns, oldest first, in any unit: a list, an array, or a pandas or Polars series or table of one column.
            Or bars: a table with the columns high, low and close in any case, as `gz.read_bars` and yfinance give it.
            A model that does not use the range takes the percent log returns of the closes.
        model: A name such as "gjr-t", a `gz.Model` or a `gz.MixtureModel`.
        sampler: A name such as "nuts", or an object that carries its options, such as `gz.NUTS(warmup=500)`.
        chains: The number of chains.
        draws: How many to keep from each chain, after a warm-up that is discarded.
        seed: The same seed gives the same draws for the same series, and independent ones for another.
        progress: Whether long work shows a bar on standard error.
        thin: Keep one step in this many.
        regressors: A table with the columns that the model names, and a row for each return. One with dates may be
            longer. Its later rows are kept, and supply the forecasts.
        device: "cpu" or "gpu". All the devices of that kind share the work. By default only thousands of chains, or
            hundreds of thousands of draws, go to a GPU.
        precision: "float32" is faster on most GPUs. It is checked against "float64" afterwards.
        checkpoint: A folder that keeps the work done so far. After an interruption the same call goes on from it.
        fixed: Values at which to hold some parameters, as in {"nu": 6.0}. Those are then not among the draws.
        unit: "percent" or "fraction", for log returns whose unit nothing has recorded. No value is changed.
        calendar: An exchange's code, such as "XNYS", or "weekdays". The dates of forecasts follow it.
        implied: A dated series of implied volatility in any unit, such as the VIX. It may be longer. The model then
            follows the last value up to the day before each return, and simulates the later ones in a forecast.

    Returns:
        A `gz.Fit`, which holds the draws and makes the forecasts.

    Examples:
        >>> list(gz.fit(y, "gjr-t", progress=False).draws)
        ['mu', 'omega', 'alpha', 'gamma', 'beta', 'nu']
    """
    model = with_fixed(with_implied(model, implied is not None), fixed)
    observed, family = observe(y, regressors, [model], unit, calendar, implied), family_of(model)
    settings = Settings(get_sampler(sampler, model), chains, draws, seed, thin, device, precision)
    run, posterior = settings.run(stream_of(observed.asset.y.to_numpy()), progress), model.posterior(observed)
    refuse_too_much_work(settings.sampler, run)
    refuse_fixed_in_other_unit(posterior)
    if checkpoint is not None:
        run.checkpoint = Checkpoint(os.fspath(checkpoint), fingerprint(model, posterior, settings))
    with run.working():
        output = family.sample(posterior, settings, run)
        with run.on_host():
            family.add_warnings(output, observed, posterior)
    return Fit(observed, None, model, settings, output)


class Sampling(NamedTuple):
    """The options of `gz.fit` that the functions which make several fits hand on to each."""

    sampler: str | Sampler = "auto"
    chains: int = 4
    draws: int = 2000
    seed: int = 0
    thin: int = 1
    device: str | None = None
    precision: str = "float64"
    progress: bool = True

    def fit(self, observed: Observations, model: ModelLike) -> Fit:
        return fit(observed, model, **self._asdict())

    def checked_run(self, model: ModelLike, series: int = 1) -> Run:
        """A run with these options for so many `series`, unless they cannot serve the `model`."""
        sampler = get_sampler(self.sampler, get_model(model))
        settings = Settings(sampler, self.chains, self.draws, self.seed, self.thin, self.device, self.precision)
        refuse_too_much_work(sampler, run := settings.run(progress=self.progress, series=series))
        return run


@entry_point
def maximum_likelihood(
    y: Returns,
    model: ModelLike,
    *,
    regressors: RegressorTable | None = None,
    fixed: Mapping[str, float] | None = None,
    unit: str | None = None,
    calendar: str | None = None,
    implied: Implied | None = None,
) -> LikelihoodMaximum:
    """Find the parameters under which the returns are most likely.

    The model's priors play no part, and nor do their supports. Its stationarity, constraint and start hold.

    Args:
        y: Returns or bars, oldest first.
        model: A name such as "gjr-t", or a `gz.Model`.
        regressors, fixed, unit, calendar, implied: As for `gz.fit`. Fixed parameters are not among the estimates.

    Returns:
        The estimates as `.params`, with `.se`, `.robust_se`, `.log_likelihood`, `.aic`, `.bic` and `.warnings`.

    Examples:
        >>> round(gz.maximum_likelihood(y, "gjr-t").params["beta"], 1)
        0.9
    """
    model = with_fixed(with_implied(model, implied is not None), fixed)
    if not isinstance(family := family_of(model), ParametricFamily) or not isinstance(model, Model):
        raise InputError(f"Maximum likelihood needs a parametric model, and {model} is not one. Use gz.fit.")
    observed = observe(y, regressors, [model], unit, calendar, implied)
    refuse_fixed_in_other_unit(posterior := model.posterior(observed))
    optimum = family.maximum(posterior)
    optimum.warnings[:0] = doubts(observed.asset.y, posterior.variance_regressors()) + observed.doubts()
    return optimum
