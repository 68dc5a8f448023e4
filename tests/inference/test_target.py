"""The general samplers ask for nothing beyond `Target`, and draw rightly from one that is no GARCH posterior."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import garchzoo as gz
from garchzoo.runtime.run import Run
from samplers.diagnostics import mcse

SHAPE = 12.0


@jax.tree_util.register_dataclass
@dataclass(frozen=True)
class GammaThenNormal:
    """x ~ Gamma(shape, 1), and z given x is N(x / 4, 1). A position holds log(x / shape) and z."""

    shape: float

    names = ("x", "z")
    length = 1
    costly = False
    has_walls = False

    def initial_position(self):
        return jnp.zeros(2)

    def constrain(self, position):
        return {"x": self.shape * jnp.exp(position[0]), "z": position[1]}

    def unconstrain(self, params):
        return jnp.stack([jnp.log(params["x"] / self.shape), params["z"]])

    def log_prior(self, params):
        return jax.scipy.stats.gamma.logpdf(params["x"], self.shape)

    def log_joint(self, params):
        return self.log_prior(params) - (params["z"] - params["x"] / 4) ** 2 / 2

    def fast_log_joint(self, params, *, alone=False):
        return self.log_joint(params)

    def log_density(self, position):
        return self.log_joint(self.constrain(position)) + position[0]

    fast_log_density = log_density

    def narrow_mode(self):
        return {}

    def check_search(self, points, *, is_stalled=False):
        """The density is proper, so no search is refused."""


@pytest.mark.parametrize(
    ("sampler", "thin"),
    [
        (gz.Auto(), 1),
        (gz.AdaptiveIMH(), 1),
        pytest.param(gz.NUTS(warmup=300), 1, marks=pytest.mark.slow),
        pytest.param(gz.Metropolis(), 20, marks=pytest.mark.slow),
        pytest.param(gz.Importance(), 1, marks=pytest.mark.slow),
    ],
    ids=lambda value: getattr(value, "name", None),
)
def test_a_general_sampler_draws_from_a_plain_target(sampler, thin, x64):
    chains = sampler.sample(GammaThenNormal(np.float64(SHAPE)), Run(4, 5000, seed=0, thin=thin))
    assert chains.shape == (4, 5000)
    assert chains.warnings == []
    x, z = chains.draws["x"], chains.draws["z"]
    # Both are standard normal, and they are independent.
    first, second = stats.norm.ppf(stats.gamma(SHAPE).cdf(x)), z - x / 4
    for centred in (first, second, first**2 - 1, second**2 - 1, first * second):
        assert abs(centred.mean()) < 4.5 * mcse(centred) < 0.1
