"""Bayesian GARCH models on JAX: fit them to returns, forecast volatility and risk, and compare them.

Every forecast averages over the posterior, so it allows for the uncertainty in the parameters.

    >>> import garchzoo as gz
    >>> y = gz.datasets.load("sp500")                # or gz.read_returns("prices.csv")
    >>> fit = gz.fit(y, "gjr-t", progress=False)     # GJR-GARCH(1,1) with Student-t errors
    >>> fit.summary().index.tolist()                 # a table with a row for each parameter
    ['mu', 'omega', 'alpha', 'gamma', 'beta', 'nu']
    >>> forecast = fit.forecast(10)                  # the variance and the return on the next 10 days
    >>> risk = fit.risk(0.01)                        # tomorrow's 1% value at risk and expected shortfall

The public names, by task. `help(gz.fit)` and the like describe each one.

    Get returns            read_returns, read_bars, read_panel, datasets
    Fit a model            fit, average, fit_many, maximum_likelihood
    Fit a portfolio        fit_portfolio, Portfolio, DCC, CCC, Factors
    Fit inside JAX         sampling_function
    Start faster           keep_compiled
    Use a fit              Fit, load, side_by_side, plots
    Judge models           backtest, compare, race
    Choose a model         get_model, Model, priors
      variance equation    ARCH, GARCH, GJR, SplitGJR, EGARCH, TGARCH, APARCH, QGARCH, NAGARCH, ScoreDriven
        with long memory   IGARCH, ComponentGARCH, FIGARCH
        with a measure     RangeDriven, RealizedGARCH
      error law            Normal, StudentT, UnitScaleT, SkewT, GED, NormalMixture, KNormalMixture
      mean                 ZeroMean, ConstantMean, AR, ARMA, InMean
      regimes              MarkovSwitching
      nonparametric        MixtureModel, DirichletProcess, PoissonDirichlet, GeneralisedGamma
    Choose a sampler       Auto, AdaptiveIMH, NUTS, TemperedSMC
      the papers'          Griddy, BlockMH, Metropolis, Takaishi, Importance, LaplaceIMH
      nonparametric        Restaurant, Slice, Retrospective
    Write a model          Variance, Errors, Mean, Parameter, Dynamics, Conditional, LocationScale, FiniteMixture
    Write a sampler        Kernel, Sampler, Chains
    Check a sampler        cross_check, calibrate
    Catch bad input        InputError

In a shell, `garchzoo --help` describes the command, and `garchzoo models` lists the models' names.
"""

import gc
import time

import lazy_loader

import samplers

if getattr(samplers, "PART_OF", None) != "garchzoo":
    raise ImportError(
        f"Your {getattr(samplers, '__file__', None) or 'module'} hides the package `samplers` that garchzoo "
        "installs, so rename it or work from another folder."
    )

__version__ = "0.4.0"
_BEGAN = time.time()  # No program is stored if a source file is newer than this.
# `__init__.pyi` lists the public names. Each is imported on first use, so importing the package loads no JAX.
_import, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    """Imports make many objects and no garbage, so the collector is spared the search through them."""
    if not gc.isenabled():
        return _import(name)
    gc.disable()
    try:
        return _import(name)
    finally:
        if not gc.get_freeze_count():  # The two calls move them to the oldest generation, which is seldom searched.
            gc.freeze()
            gc.unfreeze()
        gc.enable()
