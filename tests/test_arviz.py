"""What ArviZ can do with a fit. These run under ArviZ 0.23 and 1.x."""

import arviz
import matplotlib.pyplot as plt
import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import stats

import garchzoo as gz
from samplers.diagnostics import nested_r_hat
from tests.fits import fit_with_draws, sp500_fit

IS_OLD = arviz.__version__.startswith("0.")
Y = gz.datasets.load("sp500")[:120]


def autoregressive():
    mu = np.random.default_rng(0).normal(0, 0.05, 1000)
    return fit_with_draws(Y, gz.Model(mean=gz.AR(1)), count=1000, mu=mu, phi=0.5, omega=0.1, alpha=0.3, beta=0.5)


def test_each_predictive_draw_follows_its_own_law_given_the_true_past():
    fit = autoregressive()
    data = fit.to_arviz(predictive=True)
    y, mu, draws = Y.to_numpy(), fit.draws["mu"].T, data.posterior_predictive["y"].to_numpy()[0]
    means, h = mu + 0.5 * y[:-1], np.full((1000, 119), y.var())
    for day in range(1, 119):
        h[:, day] = 0.1 + 0.3 * (y[day] - means[:, day - 1]) ** 2 + 0.5 * h[:, day - 1]
    z = (draws - means) / np.sqrt(h)
    assert stats.kstest(z.ravel(), "norm").pvalue > 0.001
    assert abs(np.mean(z[:, 1:] * z[:, :-1])) < 4.5 / np.sqrt(z.size)
    for group in (data.observed_data, data.log_likelihood, data.posterior_predictive):
        assert np.array_equal(group["time"], Y.index[1:])


@pytest.mark.filterwarnings("ignore")
def test_the_predictive_and_loo_pit_plots_draw():
    plt.switch_backend("agg")
    data = autoregressive().to_arviz(predictive=True)
    if IS_OLD:
        arviz.plot_ppc(data, num_pp_samples=5), arviz.plot_loo_pit(data, "y")
    else:
        arviz.plot_ppc_dist(data, num_samples=5), arviz.plot_loo_pit(data)
    figures = [plt.figure(number) for number in plt.get_fignums()[-2:]]
    assert [bool(figure.axes[0].lines) for figure in figures] == [True, True]
    plt.close("all")


def test_many_short_chains_come_with_the_groups_of_the_nested_r_hat():
    fit = autoregressive()
    chains = gz.Chains("given", {name: values[:, :768].reshape(128, 6) for name, values in fit.draws.items()})
    assert "superchain" not in gz.Fit(fit.y, None, fit.model, fit.settings, chains).to_arviz().posterior.coords
    chains.superchains = 8
    short = gz.Fit(fit.y, None, fit.model, fit.settings, chains)
    data, ours = short.to_arviz(), short.summary()["r_hat"]["mu"]
    groups = data.posterior["superchain"].to_numpy()
    means = np.array([short.draws["mu"][groups == group].mean(1) for group in np.unique(groups)])
    within = means.var(1, ddof=1).mean() + short.draws["mu"].var(1, ddof=1).mean()
    assert np.sqrt(1 + means.mean(1).var(ddof=1) / within) == pytest.approx(nested_r_hat(short.draws["mu"]))
    if not IS_OLD:
        assert float(arviz.rhat_nested(data, superchain_ids=groups)["mu"]) == pytest.approx(ours, abs=2e-3)
    assert "superchain" not in fit.to_arviz().posterior.coords


def test_the_tail_ess_is_that_of_the_5_and_95_percent_quantiles():
    theirs = arviz.ess(sp500_fit().to_arviz(), method="tail", prob=(0.05, 0.95))
    assert float(theirs["nu"]) == pytest.approx(sp500_fit().summary()["ess_tail"]["nu"], rel=1e-3)


def test_the_log_prior_is_that_of_each_draw():
    mu = np.linspace(-1, 1, 8)
    priors = {"mu": dist.Normal(0.0, 0.5), "omega": dist.Exponential(2.0), "alpha": dist.Beta(2.0, 5.0)}
    fit = fit_with_draws(Y, gz.Model(gz.ARCH(), priors=priors), mu=mu, omega=0.4, alpha=0.3)
    expected = stats.norm.logpdf(mu, 0, 0.5) + stats.expon.logpdf(0.4, scale=0.5) + stats.beta.logpdf(0.3, 2, 5)
    assert fit.to_arviz().log_prior["parameters"].to_numpy() == pytest.approx(expected[None])


@pytest.mark.filterwarnings("ignore")
def test_power_scaling_finds_the_prior_that_decides_its_posterior():
    """The draws are those of a normal mean, whose prior holds most of the precision or next to none."""

    def sensitivity(prior_sd):
        precision = len(Y) / 0.4 + prior_sd**-2
        mu = stats.norm.ppf((np.arange(1000) + 0.5) / 1000, Y.sum() / 0.4 / precision, precision**-0.5)
        model = gz.Model(gz.ARCH(), priors={"mu": dist.Normal(0.0, prior_sd)}, fixed={"omega": 0.4, "alpha": 0.0})
        data = fit_with_draws(Y, model, count=1000, mu=mu).to_arviz()
        return float((arviz.psens(data, component="prior") if IS_OLD else arviz.psense(data, group="prior"))["mu"])

    assert sensitivity(10.0) < 0.005 < 0.05 < sensitivity(0.01)
