"""One small fit of every kind of model, an average, and the figures by which each is recognised.

`python -m tests.storage.fixtures LABEL` saves them in saved/. Do that when the format changes, and keep the old files.
"""

import json
import sys
from pathlib import Path

import jax
import numpy as np
import numpyro.distributions as dist
import pandas as pd

import garchzoo as gz
from tests.storage.released_fits import log_priors

FOLDER = Path(__file__).parent / "saved"


def every_kind():
    y = gz.datasets.load("sp500")
    x = pd.DataFrame({"EUR/USD": np.cos(np.arange(len(y))), "monday": y.index.day_of_week == 0}, y.index)
    with jax.enable_x64(True):
        joint = dist.MultivariateNormal(np.array([0.1, 0.8]), np.diag([0.1, 0.2]))
    custom = gz.Model(priors={("alpha", "beta"): joint}, mean_regressors="EUR/USD", variance_regressors="monday")
    options = {"chains": 2, "draws": 50, "progress": False}
    learned, gas = (gz.fit(y, name, **options) for name in ("gjr-t", "gas-t"))
    return {
        "learned": learned,
        "flat": gz.fit(y, gz.get_model("gjr-t").replace(prior_set="flat"), **options),
        "in-mean": gz.fit(y, gz.Model(mean=gz.InMean("variance")), **options),
        "gas": gas,
        "average": gz.average([learned, gas], progress=False),
        "preset": gz.fit(y, "takaishi", **options),
        "custom": gz.fit(y, custom, regressors=x, **options),
        "nonparametric": gz.fit(y[:25], "lau-cripps-dp", **options),
    }


def members(result):
    return [result] if isinstance(result, gz.Fit) else list(result.fits.values())


def figures(result):
    """Of a fit or an average."""
    fits = members(result)
    future = {} if fits[0].regressors is None else {"regressors": {name: [1.0, 0.0] for name in fits[0].regressors}}
    return {
        "means": [mean for fit in fits for mean in fit.summary()["mean"].tolist()],
        "log_priors": [value for fit in fits if isinstance(fit.model, gz.Model) for value in log_priors(fit)],
        "volatility": result.volatility()["volatility"].iloc[-3:].tolist(),
        "forecast": result.forecast(2, **future)["variance"].tolist(),
    }


if __name__ == "__main__":
    for name, fit in every_kind().items():
        path = FOLDER / f"{sys.argv[1]}-{name}.nc"
        fit.save(path)
        # A simulated forecast holds only to its Monte Carlo error when the random streams change.
        forecast = {"nonparametric": 0.05, "gas": 0.01, "in-mean": 0.01, "average": 0.01}.get(name, 1e-9)
        tolerance = {"means": 1e-12, "log_priors": 1e-9, "volatility": 1e-9, "forecast": forecast}
        path.with_suffix(".json").write_text(json.dumps({**figures(fit), "tolerance": tolerance}, indent=1) + "\n")
