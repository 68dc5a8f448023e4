"""Fixed parameters, and models that have no others."""

import json

import jax
import numpy as np
import numpyro.distributions as dist
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import special, stats

import garchzoo as gz
from garchzoo.cli.main import main
from tests.references import assert_matches

SP500 = gz.datasets.load("sp500")
Y = SP500.to_numpy()[:250]
ONLY_ALPHA = {"mu": 0.0, "omega": 0.03, "beta": 0.85}


def log_likelihoods(alpha):
    h, total = Y.var(), 0.0
    for y in Y:
        total, h = total + stats.norm.logpdf(y, scale=np.sqrt(h)), 0.03 + alpha * y**2 + 0.85 * h
    return total


@pytest.mark.slow
def test_the_posterior_evidence_and_maximum_of_the_one_free_parameter_are_those_of_a_grid(tmp_path):
    alpha = np.linspace(0, 0.15, 3001)[1:]
    logs = log_likelihoods(alpha)
    mean = special.softmax(logs) @ alpha
    fit = gz.fit(Y, "garch-normal", fixed=ONLY_ALPHA, progress=False)
    assert list(fit.draws) == ["alpha"]
    sd = np.sqrt(special.softmax(logs) @ (alpha - mean) ** 2)
    assert_matches(fit.draws, {"alpha": {"mean": mean, "sd": sd, "mcse": 0.0}})
    assert fit.log_evidence(progress=False).value == pytest.approx(special.logsumexp(logs) - np.log(3000), abs=0.03)
    best = gz.maximum_likelihood(Y, "garch-normal", fixed=ONLY_ALPHA)
    assert best.params == pytest.approx({"alpha": alpha[logs.argmax()]}, abs=5e-5)
    fit.save(tmp_path / "fit.nc")
    assert gz.load(tmp_path / "fit.nc").model.fixed == ONLY_ALPHA
    assert "garch-normal with mu=0, omega=0.03, beta=0.85 on" in str(fit)


def test_the_free_parameters_keep_to_the_region_that_the_fixed_ones_leave(x64):
    posterior = gz.Model(gz.GJR(), fixed={"gamma": -0.05, "beta": 0.9}, constraint=lambda p: p["gamma"] < 0).posterior(
        Y
    )
    assert posterior.constrain(np.array([0.0, 0.0, 40.0]))["alpha"] == pytest.approx(0.125)
    log_prior = jax.jit(posterior.log_prior)
    assert (
        log_prior({"mu": 0, "omega": 0.1, "alpha": 0.04}) == -np.inf < log_prior({"mu": 0, "omega": 0.1, "alpha": 0.06})
    )


def test_fixing_the_tails_leaves_the_other_priors_learned(x64):
    params, model = {"mu": 0.1, "omega": 0.02, "alpha": 0.07, "beta": 0.9}, gz.get_model("garch-t")
    fixed = model.replace(fixed={"nu": 6})
    assert fixed.posterior(Y).log_prior(params) == pytest.approx(gz.Model().posterior(Y).log_prior(params))
    assert fixed.log_likelihood(Y, params) == pytest.approx(model.log_likelihood(Y, params | {"nu": 6.0}))
    assert fixed.replace(fixed={"nu": None}).parameters == model.parameters
    assert fixed.replace(priors={"nu": dist.Uniform(3, 9)}).fixed == {}
    assert gz.get_model("ardia-hoogerheide").replace(fixed={"nu": 6}).parameters == ("omega", "alpha", "beta")


def test_riskmetrics_is_an_exponentially_weighted_mean(tmp_path):
    def smoothed(y, start):
        return pd.Series(np.r_[start, np.square(y)]).ewm(alpha=0.06, adjust=False).mean().to_numpy()

    fit, h = gz.fit(Y, "riskmetrics"), smoothed(Y, Y.var())
    assert (fit.draws, fit.warnings, len(fit.summary())) == ({}, [], 0)
    assert "nothing was estimated" in str(fit)
    assert fit.forecast(3, paths=100)["variance"].tolist() == pytest.approx([h[-1]] * 3)
    expected = stats.norm.logpdf(Y, scale=np.sqrt(h[:-1])).sum()
    assert fit.log_evidence().value == pytest.approx(expected)
    assert gz.maximum_likelihood(Y, "riskmetrics").log_likelihood == pytest.approx(expected)
    fit.save(tmp_path / "fit.nc")
    longer = SP500.to_numpy()[:251]
    var = stats.norm.ppf(0.01) * np.sqrt(smoothed(longer, longer.var())[-1])
    assert gz.load(tmp_path / "fit.nc").update(longer[-1]).risk(0.01).var == pytest.approx(var)
    assert gz.backtest(SP500[:252], "riskmetrics", start=251).table["var"].iloc[0] == pytest.approx(var, rel=1e-3)


def test_a_fit_with_nothing_to_estimate_serves_panels_plots_and_arviz():
    panel = gz.fit_many({"one": Y}, "riskmetrics")
    assert panel.summary()["n"].tolist() == [len(Y)]
    assert panel["one"].to_arviz().observed_data["y"].size == len(Y)
    assert gz.plots.overview(panel["one"], figure=Figure()).axes
    for call in (gz.plots.marginals, gz.Fit.diagnostics):
        with pytest.raises(gz.InputError, match="is fixed"):
            call(panel["one"])


def test_the_flag(capsys):
    assert (
        main(
            [
                "forecast",
                "sp500",
                "--model",
                "igarch-normal",
                "--horizon",
                "1",
                "--json",
                "--fix",
                "mu=0,omega=0",
                "--fix",
                "alpha=0.06",
            ]
        )
        == 0
    )
    found = json.loads(capsys.readouterr().out)
    assert found["risk"][0]["var"] == pytest.approx(gz.fit(SP500, "riskmetrics").risk(0.01).var)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--fix nu", "a name and a number"),
        ("--fix nu=six", "a name and a number"),
        ("--fix nu=6 --fix nu=7", "twice"),
        ("--fix beta=0.9 --priors learned", "nothing fixed"),
        ("--fix nu=6 --model average", "--fix is for one model"),
    ],
)
def test_a_bad_flag_is_refused(words, message, capsys):
    assert main(["fit", "sp500", *words.split()]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gz.fit(Y, fixed={"Nu": 6}), "Did you mean 'nu'"),
        (lambda: gz.fit(Y, fixed={"nu": 1.5}), r"nu must be one number in \(2, inf\)"),
        (lambda: gz.fit(Y, fixed={"nu": np.nan}), "one finite number"),
        (lambda: gz.fit(Y, fixed=["nu"]), "must be a dict"),
        (lambda: gz.fit(Y, fixed={"alpha": 0.2, "beta": 0.8}), "persistence 1 or more"),
        (lambda: gz.fit(Y, "lau-cripps-dp", fixed={"alpha": 0.2}), "none that can be fixed"),
        (lambda: gz.fit(Y, "ardia-hoogerheide", "block-mh", fixed={"nu": 6}), "fixed values"),
        (lambda: gz.fit(Y, "riskmetrics", "nuts"), "nothing to sample"),
        (lambda: gz.cross_check(Y, "riskmetrics"), "nothing to sample"),
        (lambda: gz.sampling_function("riskmetrics"), "nothing to sample"),
        (lambda: gz.Model(fixed={"mu": 0}, priors={"mu": dist.Normal()}), "has a prior too"),
        (lambda: gz.get_model("riskmetrics").log_likelihood(Y, {"alpha": 0.1}), "fixed at 0.06"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(gz.InputError, match=message):
        call()
