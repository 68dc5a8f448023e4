"""The learned priors are proper densities of the parameters, and stand aside wherever the flat ones are promised."""

import json

import jax
import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import special, stats

import garchzoo as gz
from garchzoo.catalog import COMBINED, serving
from garchzoo.catalog.presets import PRESETS
from garchzoo.models import errors, variance
from garchzoo.models.priors.learned import checked_figures, shipped_figures
from garchzoo.results.weights import log_evidence
from tests.fits import sp500_fit
from tests.models.parts import assert_agree, measures_for

SP500 = gz.datasets.load("sp500")
Y = SP500.to_numpy()[:250]
PARAMS = {"mu": 0.1, "omega": 0.02, "alpha": 0.07, "beta": 0.9, "nu": 6.0}
UNIFORM = dist.Uniform(0.0, 1.0)
LEFT = "has left the learned priors"

log_prior = jax.jit(lambda posterior, params: posterior.log_prior(params))


def mixture_density(part, x, wide_shift=0.0, kept=slice(None)):
    figures = shipped_figures()[repr(part)]
    components = zip(*(figures[key] for key in ("weights", "is_wide", "means", "covariances")), strict=True)
    return sum(
        w * stats.multivariate_normal.pdf(x - wide * wide_shift, np.array(m)[kept], np.array(c)[kept][:, kept])
        for w, wide, m, c in components
    )


def test_every_named_part_has_figures():
    parts = [part for part in (*variance.NAMED.values(), *errors.NAMED.values()) if part.parameters()]
    of_regimes = {part.key for count in "234" for part in gz.get_model(f"ms{count}-garch-t").dynamics.prior_parts()}
    of_measures = {"RealizedGARCH()", "RangeDriven()", "RangeDriven() on a realized variance", "implied volatility"}
    of_measures |= {
        f"{key} beside implied volatility" for key in ("RangeDriven()", "GJR()", "ScoreDriven(components=2)")
    }
    named = {repr(part) for part in (*parts, gz.ConstantMean()) if part != gz.RangeDriven()}
    assert set(checked_figures(shipped_figures())) == named | of_regimes | of_measures
    others = [gz.Model(gz.RealizedGARCH("a")), gz.Model(gz.RangeDriven("b")), gz.Model(gz.EGARCH(), implied=True)]
    for model in (*map(gz.get_model, COMBINED), *others):
        posterior = model.posterior(Y, measures_for(model, Y))
        assert sorted(name for prior in posterior.learned_in_use for name in prior.names) == sorted(posterior.names)


def test_a_part_that_was_not_learned_in_regimes_has_the_single_models_priors_but_for_its_level():
    single, double = (gz.get_model(name).learned for name in ("gjr-skewt", "ms2-gjr-skewt"))
    for regime in (1, 2):
        figures = double[f"GJR() in regime {regime} of 2"]
        assert figures["names"] == [f"{name}{regime}" for name in ("alpha", "gamma", "beta")]
        assert figures["means"] == [row[1:] for row in single["GJR()"]["means"]]
        assert double[f"SkewT() in regime {regime} of 2"]["means"] == single["SkewT()"]["means"]


def test_the_density_is_that_of_the_manual(x64):
    """Saved fits hold the figures, so these coordinates must never change their meaning."""
    mu, omega, alpha, beta, nu = PARAMS.values()
    share = beta / (1 - alpha)
    x = np.array([np.log(omega / (1 - alpha - beta) / Y.var()), special.logit(alpha), special.logit(share)])
    slopes = 1 / omega / (alpha * (1 - alpha)) / (share * (1 - share) * (1 - alpha))
    expected = (
        mixture_density(gz.GARCH(), x) * slopes
        * mixture_density(gz.StudentT(), np.log(nu - 2)) / (nu - 2)
        * mixture_density(gz.ConstantMean(), mu / Y.std(), Y.mean() / Y.std()) / Y.std()
    )  # fmt: skip
    assert log_prior(gz.get_model("garch-t").posterior(Y), PARAMS) == pytest.approx(np.log(expected), rel=1e-10)


@pytest.mark.slow
def test_the_prior_has_mass_one_and_gives_the_evidence_by_quadrature(x64):
    model = gz.Model(gz.ARCH(), mean=gz.ZeroMean())
    log_omega, logit_alpha = np.meshgrid(np.linspace(-20, 14, 851), np.linspace(-14, 9, 231))
    omega, alpha = np.exp(log_omega.ravel()), special.expit(logit_alpha.ravel())
    log_priors = jax.vmap(log_prior, (None, 0))(model.posterior(Y), {"omega": omega, "alpha": alpha})
    log_masses = np.asarray(log_priors) + np.log(omega * alpha * (1 - alpha) * 0.04 * 0.1)
    assert np.exp(log_masses).sum() == pytest.approx(1, abs=1e-5)

    h = [np.full_like(omega, Y.var()), *(omega + alpha * y**2 for y in Y[:-1])]
    expected = special.logsumexp(
        log_masses + sum(-np.log(2 * np.pi * h) / 2 - y**2 / h / 2 for y, h in zip(Y, h, strict=True))
    )
    fit = gz.fit(Y, model, progress=False)
    assert fit.log_evidence(progress=False).value == pytest.approx(expected, abs=0.03)
    assert log_evidence(fit) == pytest.approx(expected, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        *(f"{each}-t" for each in variance.NAMED if each != "range"),
        "gjr-skewt",
        "egarch-skewt",
        "gjr-ged",
        "gjr-mixture",
    ],
)
def test_no_mass_lies_where_the_model_is_not_defined(name):
    """The full estimate measures the prior's mass, and the quick one takes it for 1."""
    fit = gz.fit(Y, name, progress=False)
    assert log_evidence(fit) == pytest.approx(fit.log_evidence(progress=False).value, abs=0.15)


def test_the_flat_set_is_the_table_in_the_manual(x64):
    expected = (
        stats.norm.logpdf(0.1, Y.mean(), Y.std())
        + stats.expon.logpdf(0.02, scale=Y.var())
        + stats.gamma.logpdf(6.0, 2, scale=10)
    )
    flat = gz.get_model("garch-t").replace(prior_set="flat")
    assert log_prior(flat.posterior(Y), PARAMS) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    "change",
    [
        {"stationary": False},
        {"priors": {"omega": lambda y: dist.Exponential(1 / y.var()), **dict.fromkeys(["alpha", "beta"], UNIFORM)}},
    ],
    ids=["not stationary", "priors on the whole equation"],
)
def test_an_equation_that_takes_nothing_learned_brings_the_flat_set(change, x64):
    model, flat = gz.get_model("garch-t").replace(**change), gz.get_model("garch-t").replace(prior_set="flat")
    assert model.prior_set == "flat"
    assert log_prior(model.posterior(Y), PARAMS) == pytest.approx(float(log_prior(flat.posterior(Y), PARAMS)))
    assert model.replace(stationary=True, priors=dict.fromkeys(model.priors)).prior_set == "learned"


@pytest.mark.parametrize("name", ["omega", "alpha", "beta"])
def test_a_prior_on_one_parameter_of_the_equation_leaves_the_others_their_learned_marginal(name, x64):
    _, omega, alpha, beta, _ = PARAMS.values()
    share, kept = beta / (1 - alpha), np.array(["omega", "alpha", "beta"]) != name
    x = np.array([np.log(omega / (1 - alpha - beta) / Y.var()), special.logit(alpha), special.logit(share)])
    slopes = 1 / np.array([omega, alpha * (1 - alpha), share * (1 - share) * (1 - alpha)])
    marginal = mixture_density(gz.GARCH(), x[kept], kept=kept) * slopes[kept].prod()
    expected = stats.beta.pdf(PARAMS[name], 2, 3) * marginal / (mixture_density(gz.GARCH(), x) * slopes.prod())
    model = gz.get_model("garch-t")
    given = model.replace(priors={name: dist.Beta(2.0, 3.0)})
    assert log_prior(given.posterior(Y), PARAMS) - log_prior(model.posterior(Y), PARAMS) == pytest.approx(
        np.log(expected)
    )
    assert (given.prior_set, model.replace(fixed={name: PARAMS[name]}).prior_set) == ("learned", "flat")


@pytest.mark.slow
def test_a_prior_on_beta_gives_the_posterior_and_evidence_of_weighted_prior_draws():
    y, rng, figures, count = Y[:60], np.random.default_rng(0), shipped_figures()["GARCH()"], 400_000
    laws = zip(figures["means"], figures["covariances"], rng.multinomial(count, figures["weights"]), strict=True)
    level, logit_alpha, _ = np.vstack([rng.multivariate_normal(*law) for law in laws]).T
    alpha, beta = special.expit(logit_alpha), rng.beta(8, 2, count)
    level, alpha, beta = (each[alpha + beta < 1] for each in (level, alpha, beta))
    omega, h, log_weights = np.exp(level) * y.var() * (1 - alpha - beta), y.var(), 0.0
    for value in y:
        log_weights, h = log_weights - (np.log(2 * np.pi * h) + value**2 / h) / 2, omega + alpha * value**2 + beta * h
    fit = gz.fit(y, gz.Model(mean=gz.ZeroMean(), priors={"beta": dist.Beta(8.0, 2.0)}), draws=10_000, progress=False)
    for name, values in {"omega": omega, "alpha": alpha, "beta": beta}.items():
        expected = np.average(values, weights=special.softmax(log_weights))
        assert fit.draws[name].mean() == pytest.approx(expected, abs=0.04 * fit.draws[name].std())
    evidence = special.logsumexp(log_weights) - np.log(len(log_weights))
    assert fit.log_evidence(progress=False).value == pytest.approx(evidence, abs=0.05)


def test_a_prior_on_the_law_leaves_the_rest_learned(x64):
    model = gz.get_model("garch-t")
    given = model.replace(priors={"nu": dist.Uniform(2.0, 12.0)})
    gap = log_prior(given.posterior(Y), PARAMS) - log_prior(model.posterior(Y), PARAMS)
    assert gap == pytest.approx(np.log(0.1) - np.log(mixture_density(gz.StudentT(), np.log(4.0)) / 4.0))


def test_presets_and_equations_with_more_lags_are_flat():
    assert {gz.get_model(name).prior_set for name in PRESETS} == {"flat"}
    assert gz.Model(gz.GARCH(shock_lags=2)).prior_set == "flat"


def test_maximum_likelihood_takes_no_notice_of_the_set():
    model = gz.get_model("garch-normal")
    first, second = (gz.maximum_likelihood(SP500, each) for each in (model, model.replace(prior_set="flat")))
    assert first.params == pytest.approx(second.params, rel=1e-6)
    assert first.log_likelihood == pytest.approx(second.log_likelihood, abs=1e-8)


def test_every_sampler_takes_under_one_set_what_it_takes_under_the_other():
    for model in [*map(gz.get_model, COMBINED), gz.Model(gz.GARCH(), gz.StudentT(), mean=gz.ZeroMean())]:
        assert serving(model) == serving(model.replace(prior_set="flat"))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sampler", "draws", "thin"),
    [("block-mh", 2000, 60), ("takaishi", 4000, 2), ("metropolis", 2000, 100), ("importance", 4000, 1)],
)
def test_the_papers_samplers_draw_from_the_learned_posterior(sampler, draws, thin):
    model = gz.Model(gz.GARCH(), gz.StudentT(), mean=gz.ZeroMean())
    other = gz.fit(SP500, model, sampler, draws=draws, thin=thin, progress=False)
    assert_agree(other.draws, gz.fit(SP500, model, draws=10_000, progress=False).draws)


def test_a_year_of_returns_gives_the_persistence_of_daily_returns():
    model = gz.get_model("gjr-t")
    truth = {"mu": 0.05, "omega": 0.06, "alpha": 0.04, "gamma": 0.04, "beta": 0.92, "nu": 6.0}
    panel = [model.simulate(truth, 250, seed=seed)["returns"] for seed in range(15)]
    typical = {}
    for prior_set in ("learned", "flat"):
        fits = [gz.fit(y, model.replace(prior_set=prior_set), progress=False) for y in panel]
        assert f"under the {prior_set} priors" in str(fits[0])
        persistences = [each.draws["alpha"] + each.draws["gamma"] / 2 + each.draws["beta"] for each in fits]
        typical[prior_set] = np.median(persistences)
    assert typical["flat"] < 0.85 < 0.93 < typical["learned"]


def test_a_series_unlike_daily_returns_overrules_the_learned_part_and_says_so():
    truth = {"mu": 2.0, "omega": 0.5, "alpha": 0.45, "gamma": 0.0, "beta": 0.05, "nu": 6.0}
    fit = gz.fit(gz.get_model("gjr-t").simulate(truth, 1000)["returns"], "gjr-t", progress=False)
    for name, draws in fit.draws.items():
        assert abs(draws.mean() - truth[name]) < 3 * draws.std()
    assert fit.draws["beta"].mean() < 0.2
    assert [note.split(LEFT)[0] for note in fit.notes] == ["The posterior of mu, omega, alpha, gamma, beta "]
    assert LEFT not in " ".join(sp500_fit().notes)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"weights": [0.5, 0.2, 0.1, 0.1]}, "do not sum to 1"),
        ({"is_wide": [True]}, "incomplete"),
        ({"means": [[0.0]] * 4}, "incomplete"),
        ({"covariances": np.zeros((4, 3, 3)).tolist()}, "positive definite"),
    ],
)
def test_a_damaged_set_is_refused(change, message, tmp_path):
    key = repr(gz.GARCH())
    (path := tmp_path / "set.json").write_text(json.dumps({"parts": {key: shipped_figures()[key] | change}}))
    with pytest.raises(gz.InputError, match=message):
        gz.Model(prior_set=path)


def test_an_unknown_set_is_refused():
    with pytest.raises(gz.InputError, match="Did you mean 'learned'"):
        gz.Model(prior_set="learnt")
