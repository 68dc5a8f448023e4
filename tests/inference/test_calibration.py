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
from tests.models.variance.realized_twin import expected_log_measure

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
#: The mean and the standard deviation of each normal prior of Realized GARCH. That of var_u is for its log.
REALIZED = {"omega": (0.0, 0.05), "beta": (0.55, 0.1), "gamma1": (0.4, 0.08), "gamma2": (-0.1, 0.05), "phi": (1.0, 0.1)}
REALIZED |= {"xi": (-0.2, 0.1), "tau1": (-0.1, 0.1), "tau2": (0.05, 0.05), "var_u": (-1.5, 0.4)}
FITS, DAYS, KEPT = 1000, 64, 19


def assert_uniform(ranks):
    for name, found in ranks.items():
        assert stats.chisquare(np.bincount(found // 2, minlength=10)).pvalue > 1e-4, name
        assert abs(found.mean() - KEPT / 2) < 4 * stats.randint(0, KEPT + 1).std() / np.sqrt(FITS), name


@pytest.mark.slow
@pytest.mark.parametrize("variance", CALIBRATED, ids=repr)
def test_a_thousand_fits_are_calibrated(variance, x64):
    """Each true value's rank among the draws is uniform (Talts et al. 2018), and so is that of the likelihood.

    The likelihood's rank shows a sampler that ignores the data (Modrak et al. 2023), which the others cannot.
    """
    model = gz.Model(variance, mean=gz.ZeroMean(), priors=CALIBRATED[variance], start=1.0)
    draw, generative = gz.sampling_function(model, chains=1, draws=KEPT), model.numpyro(DAYS)

    def ranks(key):
        truth = {name: values[0] for name, values in Predictive(generative, num_samples=1)(key).items()}
        draws = {name: values[0] for name, values in draw(jax.random.fold_in(key, 1), truth["y"])[0].items()}
        points = {name: jnp.append(truth[name], values) for name, values in draws.items()}
        points["likelihood"] = log_likelihood(generative, points, truth["y"], parallel=True)["y"].sum(1)
        return {name: (values[1:] < values[0]).sum() for name, values in points.items()}

    # Under vmap every fit works as long as the hardest of them, so the other equations' fits go one after another.
    every = jax.vmap(ranks) if variance == gz.GARCH() else functools.partial(jax.lax.map, ranks)
    assert_uniform(jax.jit(every)(jax.random.split(jax.random.key(0), FITS)))


def realized_days(p, day):
    """Run Realized GARCH from h = 1, where `day(t, log_h)` gives each day's return and the log of its measure."""
    log_h, yesterday = 0 * p["xi"], p["xi"]
    for t in range(DAYS):
        y, log_x = day(t, log_h)
        yield y, log_x, log_h
        log_h, yesterday = p["omega"] + p["beta"] * log_h + p["gamma1"] * log_x + p["gamma2"] * yesterday, log_x


@pytest.mark.slow
def test_a_thousand_fits_of_realized_garch_are_calibrated(x64):
    """The measure is simulated with the returns. The parameters, the data and the likelihood come from plain NumPy."""
    rng = np.random.default_rng(0)
    truth = {name: rng.normal(*law, 2 * FITS) for name, law in REALIZED.items()}
    truth["var_u"] = np.exp(truth["var_u"])
    is_stationary = abs(truth["beta"] + truth["phi"] * (truth["gamma1"] + truth["gamma2"])) < 1
    truth = {name: values[is_stationary][:FITS] for name, values in truth.items()}

    def simulated(_, log_h):
        z, noise = rng.normal(size=(2, FITS))
        return np.exp(log_h / 2) * z, expected_log_measure(truth, log_h, z) + np.sqrt(truth["var_u"]) * noise

    y, log_x, _ = np.stack(list(realized_days(truth, simulated)), axis=1)
    priors = {name: (dist.LogNormal if name == "var_u" else dist.Normal)(*law) for name, law in REALIZED.items()}
    model = gz.Model(gz.RealizedGARCH(), mean=gz.ZeroMean(), priors=priors, start=1.0)
    draw, keys = gz.sampling_function(model, chains=1, draws=KEPT), jax.random.split(jax.random.key(0), FITS)
    draws = jax.lax.map(lambda case: draw(*case)[0], (keys, y.T, {"rk": np.exp(log_x.T)}))

    points = {name: np.vstack([truth[name], draws[name][:, 0].T]) for name in truth}
    points["likelihood"] = sum(
        stats.norm.logpdf(y_t, scale=np.exp(log_h / 2))
        + stats.norm.logpdf(
            log_x_t, expected_log_measure(points, log_h, y_t / np.exp(log_h / 2)), points["var_u"] ** 0.5
        )
        for y_t, log_x_t, log_h in realized_days(points, lambda t, _: (y[t], log_x[t]))
    )
    assert_uniform({name: (values[1:] < values[0]).sum(0) for name, values in points.items()})
