"""Made-up bars, whose highs and lows come from a random walk within each day, and an implied volatility for them."""

import functools

import numpy as np
import pandas as pd

import garchzoo as gz
from garchzoo.data.observations import observe
from garchzoo.inference.sample import Settings

RANGE = {"mu": 0.03, "omega": 0.1, "alpha": 0.02, "gamma": 0.02, "kappa1": 0.04, "kappa2": 0.13, "xi": -0.1}
RANGE |= {"beta1": 0.99, "beta2": 0.8, "nu": 7.0}


@functools.cache
def _made(days, seed):
    rng, log_sd = np.random.default_rng(seed), np.zeros(days)
    for day in range(1, days):
        log_sd[day] = 0.97 * log_sd[day - 1] + 0.12 * rng.normal()
    steps = 0.01 * np.exp(log_sd)[:, None] * rng.normal(size=(days, 40)) / 40**0.5
    prices = 50 * np.exp(steps.cumsum().reshape(days, 40))
    columns = {"open": prices[:, 3], "high": 1.0001 * prices[:, 3:].max(1), "low": prices[:, 3:].min(1)}
    bars = pd.DataFrame({**columns, "close": prices[:, -1]}, pd.bdate_range("2020-01-01", periods=days, name="date"))
    ahead = np.append(log_sd[1:], log_sd[-1])
    return bars, pd.Series(16 * np.exp(ahead + 0.05 * rng.normal(size=days)), bars.index, name="vix")


def made_bars(days=241, seed=0):
    return _made(days, seed)[0].copy()


def made_implied(days=241, seed=0):
    """It knows the next day's volatility to within 5%."""
    return _made(days, seed)[1].copy()


def returns_of(bars):
    return 100 * np.log(bars["close"]).diff().dropna()


def squared_ranges_of(bars):
    return (100 * np.log(bars["high"] / bars["low"]))[1:] ** 2


def fit_at(y, model, params, regressors=None, implied=None):
    """A fit whose eight draws all have the given values."""
    model = gz.get_model(model)
    draws = {name: np.full((1, 8), float(params[name])) for name in model.parameters}
    observed = observe(y, regressors, [model], implied=implied)
    return gz.Fit(observed, None, model, Settings(gz.Auto(), 1, 8, 0), gz.Chains("given", draws))
