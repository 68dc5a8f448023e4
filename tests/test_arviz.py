"""What ArviZ can do with a fit. These run under ArviZ 0.23 and 1.x."""

import arviz
import matplotlib.pyplot as plt
import numpy as np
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
