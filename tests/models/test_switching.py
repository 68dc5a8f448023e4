"""Markov switching at given parameters: against enumeration of the regimes' paths, and against MSGARCH."""

import pickle

import jax
import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import optimize

import garchzoo as gz
from garchzoo.models import likelihood
from tests.fits import fit_with_draws
from tests.models import regime_twin as twin
from tests.models.parts import measures_for, typical
from tests.references import zoo_series, zoo_values

SP500 = gz.datasets.load("sp500").to_numpy()
Y = SP500[690:700]
CALM = {"omega1": 0.3, "alpha1": 0.05, "beta1": 0.8}
TWO = {"mu": 0.1, **CALM, "omega2": 4.0, "alpha2": 0.3, "beta2": 0.5, "p11": 0.9, "p22": 0.7}
WITH_TAILS = TWO | {"gamma1": 0.1, "gamma2": -0.1, "nu1": 9.0, "nu2": 4.0}
THREE = TWO | {"omega3": 30.0, "alpha3": 0.1, "beta3": 0.2, "p12": 0.07, "p21": 0.1, "p33": 0.4, "p31": 0.15}
MATRIX_OF_THREE = np.array([[0.9, 0.07, 0.03], [0.1, 0.7, 0.2], [0.15, 0.45, 0.4]])


@pytest.mark.parametrize(
    ("name", "params", "matrix"),
    [("ms2-gjr-t", WITH_TAILS, twin.two_regime_matrix(TWO)), ("ms3-garch-normal", THREE, MATRIX_OF_THREE)],
    ids=["two", "three"],
)
def test_the_filter_and_the_smoother_are_sums_over_all_paths(name, params, matrix):
    regimes, u = len(matrix), Y - 0.1
    densities = twin.laws(params, regimes, twin.variances(params, regimes, u, Y.var())[:-1]).pdf(u[:, None])

    def probabilities(day, seen):
        paths, joint = twin.path_densities(matrix, densities, seen)
        return np.bincount(paths[:, day], joint) / joint.sum()

    expected = np.log(twin.path_densities(matrix, densities)[1].sum())
    assert gz.get_model(name).log_likelihood(Y, params) == pytest.approx(expected, rel=1e-11)
    fit = fit_with_draws(Y, name, **params)
    for kind, ahead in (("predicted", 0), ("filtered", 1), ("smoothed", len(Y))):
        expected = np.array([probabilities(day, day + ahead) for day in range(len(Y))])
        assert fit.regimes(kind).to_numpy() == pytest.approx(expected, abs=1e-10)
    table = fit.durations()
    assert table["median"].to_numpy() == pytest.approx(1 / (1 - np.diag(matrix)))
    assert table["share"].to_numpy() == pytest.approx(twin.long_run(matrix))
    assert table["next_day"].to_numpy() == pytest.approx(expected[-1] @ matrix)
    assert table["volatility"][1] ** 2 == pytest.approx(0.3 / (0.15 - params.get("gamma1", 0) / 2))


def test_forecasts_and_risk_are_those_of_the_simulated_chain():
    fit, count = fit_with_draws(Y, "ms2-garch-normal", **TWO), 400_000
    h, today = twin.variances(TWO, 2, Y - 0.1, Y.var())[-1], fit.durations()["next_day"].to_numpy()
    var = optimize.brentq(lambda y: today @ twin.laws(TWO, 2, h).cdf(y - 0.1) - 0.01, -50, 0)
    assert fit.risk(0.01).var == pytest.approx(var, rel=1e-8)
    squares = twin.futures(np.random.default_rng(0), TWO, np.tile(h, (count, 1)), today, 5) ** 2
    errors = 4.5 * squares.std(1) * np.sqrt(1 / count + 1 / 100_000)
    assert (np.abs(fit.forecast(5)["variance"] - squares.mean(1)) < errors).all()
    assert errors.max() < 0.05 * squares.mean()


@pytest.mark.external
@pytest.mark.parametrize(
    ("case", "name", "tolerance"),
    [("ms_smi", "ms2-garch-normal", 1e-9), ("ms_dem", "ms2-garch-normal", 0.007), ("ms_gjr_t", "ms2-gjr-t", 6e-4)],
)
def test_the_figures_of_msgarch(case, name, tolerance, x64):
    """It feeds the first return to the variances without scoring it or learning the regime from it."""
    theirs = zoo_values()[case]
    y, given = zoo_series(theirs["data"]).iloc[:, -1].to_numpy(), dict(theirs["params"])
    params = dict(zip(("p11", "p22"), np.diag(given.pop("P")), strict=True))
    params |= {f"{stem}{k + 1}": np.broadcast_to(pair, 2)[k] for stem, pair in given.items() for k in range(2)}
    model = gz.get_model(name).replace(mean=gz.ZeroMean(), start="unconditional")
    dynamics, data = model.dynamics, model.posterior(y[1:]).data

    @jax.jit
    def run(params):
        first = likelihood.first_state(dynamics, params, data)
        first = dynamics.update(params, first, y[0], {})._replace(probabilities=first.probabilities)

        def step(state, today):
            law = dynamics.predict(params, state, {})
            return dynamics.update(params, state, today, {}), (law.log_density(today), law.variance)

        return jax.lax.scan(step, first, y[1:])[1]

    log_densities, variances = run(params)
    assert log_densities.sum() == pytest.approx(theirs["loglik"], abs=tolerance)
    if "day2000" in theirs:
        fit, day = fit_with_draws(y, model, **params), theirs["day2000"]
        for kind in ("predicted", "filtered", "smoothed"):
            assert fit.regimes(kind)[1][1999] == pytest.approx(day[kind], rel=1e-9)
        assert np.sqrt(variances[1998]) == pytest.approx(day["vol"], rel=1e-12)
        tomorrow = fit.score([1.0]).iloc[0]
        found = tomorrow["variance"] ** 0.5, fit.predictive_density([0.0]).iloc[0], tomorrow["pit"]
        assert found == pytest.approx(tuple(theirs["next"].values()), rel=1e-10)
        assert fit.risk(0.01).var == pytest.approx(-2.41883, abs=1e-5)


@pytest.mark.slow
@pytest.mark.external
def test_maximum_likelihood_finds_the_highest_mode():
    model = gz.get_model("ms2-garch-normal").replace(mean=gz.ZeroMean(), start="unconditional")
    best, theirs = gz.maximum_likelihood(gz.datasets.load("dem2gbp"), model), zoo_values()["ms_dem"]["our_maximiser"]
    expected = {f"{stem}{k + 1}": theirs[stem][k] for stem in ("omega", "alpha", "beta") for k in range(2)}
    expected |= {"p11": theirs["P"][0][0], "p22": theirs["P"][1][1]}
    for name, value in expected.items():  # we score the first day too, which moves the estimates a little
        assert best.params[name] == pytest.approx(value, abs=0.1 * best.se[name]), name
    assert best.log_likelihood >= model.log_likelihood(gz.datasets.load("dem2gbp"), expected)


EQUATIONS = [gz.EGARCH(), gz.APARCH(), gz.ScoreDriven(2), gz.IGARCH(), gz.FIGARCH(), gz.RealizedGARCH()]


@pytest.mark.slow
@pytest.mark.parametrize("equation", EQUATIONS, ids=repr)
def test_regimes_that_are_alike_are_the_single_model_and_others_are_in_order(equation, x64):
    single, y = gz.Model(equation, gz.StudentT(), mean=gz.AR(1)), SP500[:60]
    model, x = gz.Model(gz.MarkovSwitching(equation, gz.StudentT()), mean=gz.AR(1)), measures_for(single, y)
    params = typical(single.dynamics) | {"omega": 0.05}
    both = {model.dynamics._copies.name(name, k): value for name, value in params.items() for k in range(2)}
    found = model.log_likelihood(y, both | {"p11": 0.9, "p22": 0.6}, x)
    assert found == pytest.approx(single.log_likelihood(y, params, x), rel=1e-10)

    posterior = model.posterior(y, x)
    figures = jax.jit(jax.vmap(lambda at: posterior.dynamics.regime_figures(posterior.constrain(at)).variance))
    positions = np.random.default_rng(0).normal(0, 0.3, (50, len(model.parameters)))
    assert (np.diff(figures(positions)) > 0).all()
    positions[:, model.parameters.index("omega2")] = -30
    assert np.asarray(figures(positions)[:, 1]) == pytest.approx(np.asarray(figures(positions)[:, 0]), rel=1e-8)


def test_the_names():
    each = [f"{stem}{k}" for k in (1, 2) for stem in ("omega", "alpha", "gamma", "beta", "nu")]
    assert gz.get_model("ms2-gjr-t").parameters == ("mu", *each, "p11", "p22")
    assert gz.get_model("ms3-arch-normal").parameters[-6:] == ("p11", "p12", "p22", "p21", "p33", "p31")
    assert "alpha2_1" in gz.get_model("ms4-gas2-t").parameters


def test_shared_parameters_are_one_and_keep_every_regime_stationary(x64):
    model = gz.Model(gz.MarkovSwitching(shared=["beta"]))
    params = {name: TWO.get(name, 0.5) for name in model.parameters}
    expected = gz.get_model("ms2-garch-normal").log_likelihood(Y, TWO | {"beta1": 0.5})
    assert model.log_likelihood(Y, params) == pytest.approx(expected, rel=1e-12)
    positions = np.random.default_rng(0).normal(0, 3, (200, len(params)))
    drawn = jax.jit(jax.vmap(model.posterior(Y).constrain))(positions)
    assert 0.99 < (np.maximum(drawn["alpha1"], drawn["alpha2"]) + drawn["beta"]).max() < 1


def test_a_model_crosses_to_another_process_with_its_mean():
    model = gz.get_model("ms2-garch-t").replace(mean=gz.AR(1), fixed={"p22": 0.5})
    assert pickle.loads(pickle.dumps(model)).dynamics == model.dynamics != gz.get_model("ms2-garch-t").dynamics


@pytest.mark.parametrize("name", ["ms2-garch-t", "ms2-egarch-t", "ms3-garch-t", "ms3-gjr-normal", "ms4-garch-t"])
def test_the_levels_and_transitions_of_regimes_have_learned_priors_unless_the_set_is_flat(name):
    def learned(model):
        return {name for prior in model.posterior(Y).learned_in_use for name in prior.names}

    model = gz.get_model(name)
    assert learned(model) == set(model.parameters)
    assert learned(model.replace(priors={"p11": dist.Beta(9.0, 1.0)})) == set(model.parameters) - {"p11"}
    assert not learned(model.replace(prior_set="flat"))


def test_the_default_priors_allow_no_spike_and_a_users_do(x64):
    model, spike = gz.get_model("ms2-garch-normal"), TWO | {"omega1": 1e-4, "alpha1": 0.5, "beta1": 0.01}
    log_prior = jax.jit(lambda posterior, params: posterior.log_prior(params))
    assert log_prior(model.posterior(Y), spike) == -np.inf < log_prior(model.posterior(Y), TWO)
    assert log_prior(model.replace(priors={"omega1": dist.Exponential(1.0)}).posterior(Y), spike) > -np.inf


def test_a_nearly_integrated_regime_is_no_way_to_a_spike(x64):
    """Its long-run variance is vast, but on the returns its variance is ordinary, and nu near 2 makes that a spike."""
    posterior = gz.get_model("ms2-garch-t").posterior(Y)
    integrated = TWO | {"alpha2": 0.45, "beta2": 0.55 - 1e-12, "nu1": 9.0}
    log_prior = jax.jit(lambda nu: posterior.log_prior(integrated | {"nu2": nu}))
    assert log_prior(2 + 1e-6) == -np.inf < log_prior(4.0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gz.MarkovSwitching(regimes=1), "regimes must be"),
        (lambda: gz.MarkovSwitching(regimes=5), "Use 2, 3 or 4"),
        (lambda: gz.MarkovSwitching("gjr"), "variance must be a part"),
        (lambda: gz.MarkovSwitching(shared="nu"), "parameter to share"),
        (lambda: gz.MarkovSwitching(shared=["omega", "alpha", "beta"]), "one variance"),
        (lambda: gz.Model(gz.MarkovSwitching(), gz.StudentT()), "Leave out errors"),
        (lambda: gz.Model(gz.MarkovSwitching(mean=gz.AR()), mean=gz.AR()), "given twice"),
        (lambda: gz.Model(gz.MarkovSwitching(), stationary=False), "must be stationary"),
        (lambda: gz.get_model("ms2-garch-t").replace(priors={"nu2": gz.priors.flat(2)}), "flat prior on nu"),
        (lambda: gz.get_model("ms5-garch-t"), "ms2-, ms3- or ms4-"),
        (lambda: fit_with_draws(Y, "ms2-garch-normal", **TWO).regimes("smooth"), "Did you mean 'smoothed'"),
        (lambda: fit_with_draws(Y, "arch-normal", mu=0, omega=1, alpha=0.1).regimes(), "has no regimes"),
    ],
)
def test_bad_input_is_refused(call, message):
    with pytest.raises(gz.InputError, match=message):
        call()
