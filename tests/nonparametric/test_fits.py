"""Everything that follows from a fit serves a nonparametric one too."""

import functools

import matplotlib
import numpy as np
import pytest

import garchzoo as gz
from garchzoo.inference.sample import Settings
from tests.references import assert_matches

Y = gz.datasets.load("sp500")[700:725] / 3


@functools.cache
def fitted(days=25):
    return gz.fit(Y[:days], "lau-cripps-dp", draws=1000, progress=False)


def test_risk_and_the_forecast_agree_with_simulated_paths():
    fit = fitted()
    returns, variance = fit.simulate(2, 100_000, seed=1)
    assert (returns[:, 0] < fit.risk(0.05).var).mean() == pytest.approx(0.05, abs=4.5 * np.sqrt(0.05 / len(returns)))
    assert fit.forecast(2)["variance"][2] == pytest.approx(variance[:, 1].mean(), abs=6.5 * variance[:, 1].std() / 316)
    assert fit.volatility()["variance"].iloc[-1] == pytest.approx(fit.draws["h_last"].mean())
    assert fit.risk(0.05, 3, paths=20_000).var < fit.risk(0.05).var
    assert fit.option_prices(100, 5, paths=1000).gt(0).iloc[:, :4].all(axis=None)
    assert fit.predictive_check(1, series=200)["p_value"].between(0.01, 0.99).all()


def test_long_run_figures_are_those_of_a_long_simulation():
    measure = {"omega": [0.1, 1.0], "alpha": [0.05, 0.3], "beta": [0.8, 0.1], "weight": [0.75, 0.25]}
    model = gz.MixtureModel(gz.DirichletProcess(1e-9))
    atoms = np.column_stack([measure[name] for name in ("omega", "alpha", "beta")])
    latent = {"labels": (np.arange(20) < 5).astype(np.uint8)[None, None], "atoms": atoms[None, None]}
    chains = gz.Chains("given", {"n_clusters": np.full((1, 1), 2.0), "h_last": np.ones((1, 1))}, latent=latent)
    fit = gz.Fit(Y[:20], None, model, Settings(gz.Restaurant(), 1, 1, 0), chains)
    found, h = fit.derived().iloc[0], model.simulate(measure, 200_000)["variance"].to_numpy().reshape(100, -1)
    for power, moment in ((1, found["variance"]), (2, found["kurtosis"] / 3 * found["variance"] ** 2)):
        batches = (h**power).mean(1)
        assert moment == pytest.approx(batches.mean(), abs=4.5 * batches.std() / 10)
    expected = measure["weight"] @ atoms @ [1, 4, Y[:20].var(ddof=0)]
    assert fit.news_impact([2.0])["variance"].iloc[0] == pytest.approx(expected)


def test_an_update_gives_the_posterior_of_the_whole_series():
    updated = fitted(23).update(Y[23:])
    assert "reweighted" in updated.notes[-1]
    assert_matches(updated.draws, fitted().summary().to_dict("index"))
    assert updated.volatility()["variance"].iloc[-1] == pytest.approx(updated.draws["h_last"].mean())


@pytest.mark.slow
def test_an_update_by_a_crash_refits_from_a_warm_start():
    later = [12.0, -15.0]
    updated = fitted(23).update(later)
    assert any("warm start" in note for note in updated.notes)
    whole = gz.fit([*Y[:23], *later], "lau-cripps-dp", draws=1000, progress=False)
    assert_matches({"n_clusters": updated.draws["n_clusters"]}, whole.summary().to_dict("index"))


@pytest.mark.slow
def test_the_backtests_score_is_a_ratio_of_evidences_and_its_var_that_of_a_refit():
    table = gz.backtest(Y, "lau-cripps-dp", 20, 0.05, progress=False).table
    exact = fitted()._log_evidence_after(20, 0, 1, False)
    assert table["log_score"].sum() == pytest.approx(exact.value, abs=4.5 * np.hypot(exact.se, np.sqrt(1 / 500)))
    risk = fitted(23).risk(0.05)
    assert table["var"].iloc[3] == pytest.approx(risk.var, abs=4.5 * risk.var_sd * np.sqrt(2 / 500))


def test_clusters_are_drawn_and_a_parametric_fit_has_none():
    matplotlib.use("agg")
    drawn = sum(len(points.get_offsets()) for points in gz.plots.clusters(fitted()).collections)
    assert drawn == len(Y)
    with pytest.raises(gz.InputError, match="no clusters"):
        gz.fit(Y, "gjr-t", progress=False).partition()
