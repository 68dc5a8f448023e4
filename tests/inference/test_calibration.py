"""Simulation-based calibration of the default sampler, for each variance equation."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from numpyro.infer import Predictive, log_likelihood
from scipy import stats

import garchzoo as gz

LEVEL, LOG_LEVEL = {"omega": dist.Gamma(8.0, 20.0)}, {"omega": dist.Normal(0.0, 0.1)}
SHOCK, MEMORY = dist.Beta(3.0, 12.0), dist.Beta(8.0, 5.0)
USUAL = {**LEVEL, "alpha": SHOCK, "beta": MEMORY}
#: Priors that do not follow the returns, as calibration needs. Stationarity cuts a good share off most of them.
CALIBRATED = {
    gz.ARCH(2): {**LEVEL, "alpha1": dist.Beta(3.0, 5.0), "alpha2": dist.Beta(3.0, 5.0)},
    gz.GARCH(): USUAL,
    gz.GJR(): {**USUAL, "gamma": dist.Normal(0.1, 0.1)},
    gz.SplitGJR(): {**LEVEL, "alpha_pos": SHOCK, "alpha_neg": SHOCK, "beta": MEMORY},
    gz.TGARCH(): {**USUAL, "gamma": dist.Normal(0.1, 0.1)},
    gz.QGARCH(): {**USUAL, "gamma": dist.Normal(0.0, 0.1)},
    gz.APARCH(): {**USUAL, "gamma": dist.Normal(0.0, 0.2), "delta": dist.Gamma(36.0, 24.0)},
    gz.NAGARCH(): {**USUAL, "gamma": dist.Normal(0.3, 0.3)},
    gz.IGARCH(): {**LEVEL, "alpha": SHOCK},
    gz.ComponentGARCH(): {**USUAL, "rho": dist.Beta(18.0, 2.0), "phi": dist.Beta(2.0, 20.0)},
    gz.FIGARCH(): {**LEVEL, "phi": dist.Beta(2.0, 10.0), "d": dist.Beta(4.0, 6.0), "beta": dist.Beta(3.0, 6.0)},
    gz.EGARCH(): {**LOG_LEVEL, "alpha": SHOCK, "beta": MEMORY, "gamma": dist.Normal(0.0, 0.05)},
    gz.ScoreDriven(): {**LOG_LEVEL, "alpha": dist.Gamma(4.0, 80.0), "beta": MEMORY, "gamma": dist.Normal(0.0, 0.01)},
}


@pytest.mark.slow
@pytest.mark.parametrize("variance", CALIBRATED, ids=repr)
def test_a_thousand_fits_are_calibrated(variance, x64):
    """Each true value's rank among the draws is uniform (Talts et al. 2018), and so is that of the likelihood.

    The likelihood's rank shows a sampler that ignores the data (Modrak et al. 2023), which the others cannot.
    """
    fits, days, kept = 1000, 64, 19
    model = gz.Model(variance, mean=gz.ZeroMean(), priors=CALIBRATED[variance], start=1.0)
    draw, generative = gz.sampling_function(model, chains=1, draws=kept), model.numpyro(days)

    def ranks(key):
        truth = {name: values[0] for name, values in Predictive(generative, num_samples=1)(key).items()}
        draws = {name: values[0] for name, values in draw(jax.random.fold_in(key, 1), truth["y"])[0].items()}
        points = {name: jnp.append(truth[name], values) for name, values in draws.items()}
        points["likelihood"] = log_likelihood(generative, points, truth["y"], parallel=True)["y"].sum(1)
        return {name: (values[1:] < values[0]).sum() for name, values in points.items()}

    # Under vmap every fit works as long as the hardest of them, so the other equations' fits go one after another.
    every = jax.vmap(ranks) if variance == gz.GARCH() else functools.partial(jax.lax.map, ranks)
    for name, found in jax.jit(every)(jax.random.split(jax.random.key(0), fits)).items():
        assert stats.chisquare(np.bincount(found // 2, minlength=10)).pvalue > 1e-4, name
        assert abs(found.mean() - kept / 2) < 4 * stats.randint(0, kept + 1).std() / np.sqrt(fits), name
