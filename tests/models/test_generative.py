"""`Model.numpyro` with NumPyro's own tools."""

import jax
import numpy as np
import numpyro
import numpyro.distributions as dist
import pandas as pd
import pytest
from numpyro.infer import MCMC, NUTS, SVI, Predictive, Trace_ELBO, autoguide, init_to_median, log_likelihood
from numpyro.infer.util import log_density
from scipy import stats

import garchzoo as gz
from garchzoo.inference.importance_sampling import importance_sample
from garchzoo.inference.independence.driver import TargetProposer
from garchzoo.runtime.run import Run
from tests.fits import sp500_fit
from tests.references import assert_matches

pytestmark = pytest.mark.usefixtures("x64")
SP500 = gz.datasets.load("sp500")
KEY = np.array([0, 1], np.uint32)


def test_the_flat_prior_is_cut_off_by_stationarity_and_the_series_follows_its_parameters():
    drawn = Predictive(gz.Model(prior_set="flat").numpyro(60), num_samples=2000)(KEY)
    mu, omega, alpha, beta, y = (np.asarray(drawn[name]) for name in ("mu", "omega", "alpha", "beta", "y"))
    h, shocks = omega / (1 - alpha - beta), []
    for u in y.T - mu:
        shocks.append(u / np.sqrt(h))
        h = omega + alpha * u**2 + beta * h
    laws = [(alpha, stats.beta(1, 2)), (alpha + beta, stats.beta(2, 1)), (omega, stats.expon()), (shocks, stats.norm())]
    assert all(stats.kstest(np.ravel(values), law.cdf).pvalue > 1e-4 for values, law in laws)


def test_the_learned_prior_s_draws_have_its_density():
    model, run = gz.get_model("gjr-t"), Run(1, 1, seed=0)
    drawn = Predictive(model.numpyro(16), num_samples=4000)(KEY)
    prior = model.posterior([1.0, -1.0] * 50).first_days(0)
    values, log_weights, _ = importance_sample(TargetProposer(prior, run), 60_000, efforts=[4])
    weights = np.exp(log_weights - log_weights.max())
    for name, column in zip(model.parameters, values.T, strict=True):
        below = np.average(column[:, None] < np.quantile(drawn[name], [0.1, 0.5, 0.9]), axis=0, weights=weights)
        assert below == pytest.approx([0.1, 0.5, 0.9], abs=4.5 * np.hypot(0.5 / 4000**0.5, 0.005)), name


def test_a_fit_s_draws_give_its_likelihood_and_predict_in_its_units():
    model, y = gz.get_model("gjr-t"), SP500 / 100
    units = {"mu": 0.01, "omega": 1e-4}
    draws = {name: values[0, :200] * units.get(name, 1) for name, values in sp500_fit().draws.items()}
    found = log_likelihood(model.numpyro(len(y)), draws, y)
    assert (list(found), found["y"].shape) == (["y"], (200, len(y)))
    assert found["y"][7].sum() == pytest.approx(model.log_likelihood(y, {name: row[7] for name, row in draws.items()}))
    predicted = Predictive(model.numpyro(500), draws)(KEY)
    np.testing.assert_array_equal(predicted["beta"], draws["beta"])
    assert 0.7 < np.median(np.abs(predicted["y"])) / np.median(np.abs(y)) < 1.4


@pytest.mark.parametrize(
    "model",
    [
        gz.get_model("bauwens-lubrano-gjr"),
        gz.Model(gz.QGARCH(), gz.SkewT(), mean_regressors=["x"]),
        gz.Model(priors={("alpha", "beta"): dist.Normal(np.array([0.1, 0.8]), 0.1).to_event(1)}, start="presample"),
    ],
    ids=["lags", "regressors", "joint prior"],
)
def test_the_joint_density_is_the_posterior_s(model):
    y = SP500[:100].to_numpy() / 50
    table = pd.DataFrame({"x": np.arange(100.0) % 5}) if model.regressors else None
    posterior = model.posterior(y, table)
    params = jax.jit(lambda: posterior.constrain(posterior.initial_position() - 0.1))()
    found = jax.jit(lambda params: log_density(model.numpyro(100), (y, table), {}, params)[0])(params)
    assert found == pytest.approx(jax.jit(posterior.log_joint)(params))


def test_another_length_is_refused():
    with pytest.raises(gz.InputError, match=r"model.numpyro\(1007\)"):
        gz.Model().numpyro(10)(SP500)


@pytest.mark.slow
def test_nuts_gives_the_posterior_of_a_fit():
    mcmc = MCMC(NUTS(gz.get_model("gjr-t").numpyro(len(SP500))), num_warmup=300, num_samples=1200, progress_bar=False)
    mcmc.run(KEY, SP500.to_numpy())
    draws = jax.device_get(mcmc.get_samples(group_by_chain=True))
    assert set(draws) > set(sp500_fit().draws)
    assert_matches(
        {k: v.reshape(2, -1) for k, v in draws.items()}, sp500_fit().summary().to_dict("index"), least_ess=100
    )


@pytest.mark.slow
def test_svi_comes_near_it_with_a_finite_loss():
    model, y = gz.get_model("gjr-t").numpyro(len(SP500)), SP500.to_numpy()
    guide = autoguide.AutoMultivariateNormal(model, init_loc_fn=init_to_median)
    optimiser = numpyro.optim.Adam(lambda step: 0.05 * 0.998**step)
    result = SVI(model, guide, optimiser, Trace_ELBO()).run(KEY, 1500, y, progress_bar=False)
    assert np.isfinite(result.losses).all()
    draws = guide.sample_posterior(KEY, result.params, y, sample_shape=(1000,))
    for name, row in sp500_fit().summary().iterrows():
        assert abs(draws[name].mean() - row["mean"]) < 0.5 * row["sd"], name
