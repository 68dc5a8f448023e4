"""A model whose posterior is a known normal law, and a sampler that draws from that law with a chosen fault."""

from dataclasses import dataclass
from typing import ClassVar

import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
from scipy import special

import garchzoo as gz
from tests.test_diagnostics import autoregression

NAMES = ("a", "b", "c")
VARIANCE = 25.0
Y = np.random.default_rng(0).normal(1, 5, 100)


class SumOfThree(gz.Dynamics):
    """Independent normal returns whose mean is a + b + c, where each has a standard normal prior and c < 9."""

    parameters = tuple(gz.Parameter(name, dist.Normal(0.0, 1.0), guess=0.0) for name in NAMES)

    def init(self, params, data):
        return 0.0

    def predict(self, params, state, x):
        return gz.LocationScale(sum(params[name] for name in NAMES), jnp.asarray(VARIANCE), gz.Normal(), {})

    def update(self, params, state, y, x):
        return state

    def admits(self, params):
        return params["c"] < 9


MODEL = gz.Model(SumOfThree())


def law_of(y):
    """The posterior's mean, and its covariance."""
    covariance = np.linalg.inv(np.eye(3) + len(y) / VARIANCE)
    return covariance.sum(1) * y.sum() / VARIANCE, covariance


def exact_draws(shape, rho=0.5, fault=None, seed=0, y=Y):
    """Autoregressive chains that have the posterior's law, but for a `fault` in a."""
    mean, covariance = law_of(y)
    sd = np.sqrt(np.diag(covariance))
    z = np.linalg.cholesky(covariance / np.outer(sd, sd)) @ autoregression(rho, (3 * shape[0], shape[1]), seed).reshape(
        3, -1
    )
    x = (z := z.reshape(3, *shape))[0]
    if callable(fault):
        z[0] = fault(x)
    else:
        z[0] = {
            None: x,
            "mean": x + 0.5,
            "sd": 1.5 * x,
            "tails": np.sqrt(12) * (special.ndtr(x) - 0.5),
            "apart": x + np.arange(len(x))[:, None] - (len(x) - 1) / 2,
            "stuck": 0 * x,
            "shuffled": np.roll(x, 1, axis=0),
        }[fault]
    return dict(zip(NAMES, mean[:, None, None] + sd[:, None, None] * z, strict=True))


@dataclass(frozen=True)
class Known(gz.Sampler):
    name: ClassVar[str] = "known"
    rho: float = 0.5
    fault: object = None
    is_grouped: bool = False
    ignores_data: bool = False

    def sample(self, posterior, run):
        y = np.asarray(posterior.data.days.y)[: 0 if self.ignores_data else int(posterior.data.n)]
        draws = exact_draws((run.chains, run.draws), self.rho, self.fault, run.keys(), y)
        return gz.Chains(self.name, draws, superchains=run.superchains * self.is_grouped)
