"""One fit of every kind of model, and the figures by which it is recognised.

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

FOLDER = Path(__file__).parent / "saved"


def every_kind():
    y = gz.datasets.load("sp500")
    x = pd.DataFrame({"EUR/USD": np.cos(np.arange(len(y))), "monday": y.index.day_of_week == 0}, y.index)
    with jax.enable_x64(True):
        joint = dist.MultivariateNormal(np.array([0.1, 0.8]), np.diag([0.1, 0.2]))
    custom = gz.Model(priors={("alpha", "beta"): joint}, mean_regressors="EUR/USD", variance_regressors="monday")
    options = {"chains": 2, "draws": 50, "progress": False}
    return {
        "named": gz.fit(y, "gjr-t", **options),
        "preset": gz.fit(y, "takaishi", **options),
        "custom": gz.fit(y, custom, regressors=x, **options),
        "nonparametric": gz.fit(y[:25], "lau-cripps-dp", **options),
    }


def figures(fit):
    future = None if fit.regressors is None else {name: [1.0, 0.0] for name in fit.regressors}
    return {
        "means": fit.summary()["mean"].tolist(),
        "volatility": fit.volatility()["volatility"].iloc[-3:].tolist(),
        "forecast": fit.forecast(2, regressors=future)["variance"].tolist(),
    }


if __name__ == "__main__":
    for name, fit in every_kind().items():
        path = FOLDER / f"{sys.argv[1]}-{name}.nc"
        fit.save(path)
        # A mixture's forecast is simulated, so it holds only to its Monte Carlo error when the random streams change.
        tolerance = {"means": 1e-12, "volatility": 1e-9, "forecast": 0.05 if name == "nonparametric" else 1e-9}
        path.with_suffix(".json").write_text(json.dumps({**figures(fit), "tolerance": tolerance}, indent=1) + "\n")
