"""The fits in saved/0.2.0, and the figures by which they are recognised.

They were made by running this file with release 0.2.0 (commit 6ff3d34) first on PYTHONPATH, which adds any that are
missing. Never make them with later code: they stand for the files that users have. The models are written as users
wrote them then, with no `prior_set`. Today they need prior_set="flat" to mean the same, unless `gz.load` is given them.
"""

import dataclasses
import json
from pathlib import Path

import jax
import numpy as np
import numpyro.distributions as dist
import pandas as pd

import garchzoo as gz

FOLDER = Path(__file__).parent / "saved" / "0.2.0"


def small_alpha(params):
    return params["alpha"] < 0.5


class Unmarked(gz.Variance):
    """GARCH(1,1) with no parameter marked as a weight, so that 0.2.0 did not hold it to stationarity."""

    def parameters(self):
        return (
            gz.Parameter("omega", dist.Exponential(1.0), 0.05, low=0.0, units=2),
            gz.Parameter("alpha", dist.Uniform(0.0, 1.0), 0.1, low=0.0),
            gz.Parameter("beta", dist.Uniform(0.0, 1.0), 0.8, low=0.0),
        )

    def step(self, params, h, u):
        return params["omega"] + params["alpha"] * u**2 + params["beta"] * h

    def persistence(self, params, errors):
        return params["alpha"] + params["beta"]


class Curved(Unmarked):
    """Its persistence is concave in beta, so the straight line by which 0.2.0 bounded beta let it pass 1."""

    def parameters(self):
        omega, *weights = super().parameters()
        return omega, *(dataclasses.replace(weight, weight=True) for weight in weights)

    def step(self, params, h, u):
        return params["omega"] + params["alpha"] * u**2 + params["beta"] ** 0.5 * h

    def persistence(self, params, errors):
        return params["alpha"] + params["beta"] ** 0.5


def with_priors(priors, **options):
    return gz.Model(gz.GJR(), gz.StudentT(), priors=priors, **options)


def models():
    """Built in JAX's default single precision, as in a user's script."""
    scaled = dist.TransformedDistribution(dist.Beta(2.5, 7.3), dist.transforms.AffineTransform(0.0, 0.5))
    halves = dist.Categorical(np.array([0.5, 0.5]))
    return {
        "parametric": gz.get_model("gjr-t"),
        "own-priors": with_priors({"beta": dist.Beta(8, 2), "nu": gz.priors.exponential(0.1, 2)}),
        "regressors": gz.Model(mean_regressors="EUR/USD", variance_regressors="monday"),
        "griddy": gz.get_model("garch-normal"),
        "nonparametric": gz.get_model("lau-cripps-dp"),
        "two-betas": with_priors({"beta": dist.Beta(20, 1.5), "alpha": scaled, "omega": dist.Gamma(2.0, 10.0)}),
        "ignored-bound": with_priors({"alpha": gz.priors.flat(0.2)}),
        "ignored-bound-own-code": with_priors(
            {"alpha": gz.priors.flat(0.2), "omega": lambda y: gz.priors.flat(y.var()), "beta": dist.Beta(8, 2)},
            constraint=small_alpha,
        ),
        "lost": with_priors({"beta": dist.MixtureSameFamily(halves, dist.Beta(np.array([8.0, 30.0]), 2.0))}),
        "mixed": with_priors({"mu": dist.MixtureGeneral(halves, [dist.Normal(0.0, 0.1), dist.Cauchy(0.0, 1.0)])}),
        "nonparametric-beta": gz.MixtureModel(alpha_beta=(dist.Beta(2, 8), dist.Beta(8, 2))),
        "unmarked-weights": gz.Model(Unmarked(), gz.StudentT()),
        "curved-persistence": gz.Model(Curved(), gz.StudentT()),
        "newest-first": gz.get_model("gjr-t"),
    }


def fit_of(name, model):
    y = gz.datasets.load("sp500")
    options = {"chains": 2, "draws": 40, "progress": False}
    if name == "regressors":
        x = pd.DataFrame({"EUR/USD": np.cos(np.arange(len(y))), "monday": y.index.day_of_week == 0}, y.index)
        return gz.fit(y, model, regressors=x, **options)
    if name == "newest-first":  # 0.2.0 did not read dates in text, and took the days in the order given
        return gz.fit(y.set_axis(y.index.strftime("%Y-%m-%d"))[::-1], model, **options)
    if name == "griddy":
        return gz.fit(y, model, "griddy", **options)
    if name.startswith("nonparametric"):
        return gz.fit(y[:25], model, **options)
    return gz.fit(y, model, **options)


def log_priors(fit):
    """The log prior density at the first five draws."""
    with jax.enable_x64(True):
        first = {name: values[0, :5] for name, values in fit.draws.items()}
        return jax.jit(jax.vmap(fit.posterior.log_prior))(first).tolist()


def record(fit):
    """What the file itself holds."""
    return {
        "model": str(fit.model),
        "sampler": fit.sampler,
        "warnings": list(fit.warnings),
        "days": [len(fit.y), str(fit.y.index[0]), str(fit.y.index[-1])],
        "parts": [sorted(part) for part in (fit.draws, fit.stats, fit.latent, fit.info)],
        "last_draw": {name: float(values[-1, -1]) for name, values in fit.draws.items()},
    }


def figures(fit):
    """What is computed from it."""
    future = None if fit.regressors is None else {name: [1.0] for name in fit.regressors}
    risk = fit.risk(0.01, regressors=future)
    return {
        "means": fit.summary()["mean"].tolist(),
        "volatility": fit.volatility()["volatility"].iloc[-3:].tolist(),
        "risk": [risk.var, risk.es],
    }


if __name__ == "__main__":
    for name, model in models().items():
        if (FOLDER / f"{name}.nc").exists():
            continue
        fit = fit_of(name, model)
        fit.save(FOLDER / f"{name}.nc")
        prior = log_priors(fit) if isinstance(model, gz.Model) else None
        content = {"record": record(fit), "figures": figures(fit), "log_priors": prior}
        if name == "newest-first":
            content["forecast"] = fit.forecast(3)["variance"].tolist()
            content["forecast_later"] = fit.forecast(3, new_returns=[1.0, -2.0])["variance"].tolist()
        (FOLDER / f"{name}.json").write_text(json.dumps(content, indent=1) + "\n")
