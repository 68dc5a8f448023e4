"""What every part and every whole model must do. Each is picked up as soon as the package exports it."""

import types

import jax
import numpy as np
import pytest

import garchzoo as gz
from garchzoo.models import likelihood
from garchzoo.models.simulation import draw_days
from tests.models.parts import (
    EQUATIONS,
    LAWS,
    MEANS,
    MODELS,
    TwoRegimes,
    assert_agree,
    exported,
    measures_for,
    model_id,
    typical,
)

each_model = pytest.mark.parametrize("model", MODELS, ids=model_id)
Y = gz.datasets.load("dem2gbp").to_numpy()[:500]


@jax.jit
def fast(posterior, position):
    return posterior.fast_log_density(position)


@jax.jit
def plain(posterior, params):
    """The log joint density, its gradient, and each day's variance."""
    laws = likelihood.conditionals(posterior.dynamics, params, posterior.data)
    return *jax.value_and_grad(posterior.log_joint)(params), jax.vmap(lambda law: law.variance)(laws)


@jax.jit
def mapped(posterior, position):
    """The parameters, the log Jacobian by automatic differentiation, the position again, and the persistence."""
    params = posterior.constrain(position)
    jacobian = jax.numpy.stack(list(jax.jacfwd(posterior.constrain)(position).values()))
    return params, jacobian, posterior.unconstrain(params), posterior.dynamics.persistence(params)


@jax.jit
def simulated(posterior, params):
    dynamics, data = posterior.dynamics, posterior.data
    return draw_days(dynamics, params, dynamics.init(params, data), data.days, np.array([0, 1], np.uint32), False)


def joined(model, y=Y):
    return model.posterior(y, measures_for(model, y))


def params_of(model):
    return typical(model.dynamics)


def positions_near_the_guess(model, count):
    """A filter of log h runs away at some values, and the blocked likelihood is then -inf."""
    usual = 0.1 if model.dynamics.measures else 0.5
    spreads = [
        0.01 if isinstance(model.variance, gz.ScoreDriven) and name == "gamma" else usual for name in model.parameters
    ]
    return np.random.default_rng(0).normal(joined(model).initial_position(), spreads, (count, len(spreads)))


def test_every_part_is_in_a_model():
    for role, parts in (("variance", EQUATIONS), ("errors", LAWS), ("mean", MEANS)):
        assert {getattr(model, role) for model in MODELS} >= set(parts)
    assert {gz.ScoreDriven(2), gz.SplitGJR(), gz.InMean(), gz.UnitScaleT()} < {*EQUATIONS, *LAWS, *MEANS}


def test_an_exported_whole_model_is_picked_up():
    package = types.SimpleNamespace(
        __all__=["Dynamics", "New", "fit"], Dynamics=gz.Dynamics, New=TwoRegimes, fit=gz.fit
    )
    assert exported(gz.Dynamics, [package]) == [TwoRegimes()]


@each_model
def test_the_fast_density_is_the_plain_one_times_the_jacobian(model, x64):
    posterior, compared = joined(model), 0
    for position in positions_near_the_guess(model, 12):
        params, jacobian, again, persistence = mapped(posterior, position)
        if np.isfinite(log_joint := plain(posterior, params)[0]):
            expected = log_joint + np.linalg.slogdet(jacobian)[1]
            compared += 1
            assert model.dynamics.integrated or not persistence >= 1  # it is NaN in a model that has none
            assert np.asarray(again) == pytest.approx(position)
            assert fast(posterior, position) == pytest.approx(float(expected), rel=1e-9)
    assert compared >= 6


@each_model
def test_gradients_are_finite_at_an_exact_zero_and_a_power_below_one(model, x64):
    params, of_equation = params_of(model), getattr(model.variance, "common_names", ())
    params |= {name: np.float64(0.0) for name in ("mu", "phi", "theta") if name in params and name not in of_equation}
    powers = ["delta"] * ("delta" in params) + ["nu"] * isinstance(model.errors, gz.GED)
    params |= dict.fromkeys(powers, np.float64(0.8))
    value, gradient, _ = plain(joined(model, np.where(np.arange(len(Y)) % 50, Y, 0.0)), params)
    assert np.isfinite([value, *gradient.values()]).all()


@each_model
def test_filtering_a_simulation_gives_its_variances(model, x64):
    params, posterior = params_of(model), joined(model.replace(start=0.7))
    (y, variance, _), measures = simulated(posterior, params)
    lags, n = model.lags, int(posterior.data.n)
    x = {name: values[:n] for name, values in measures.items()} or None
    filtered = plain(model.replace(start=0.7).posterior(np.r_[Y[:lags], y[:n]], x), params)[2]
    assert np.asarray(filtered)[:n] == pytest.approx(np.asarray(variance)[:n], rel=1e-10)
    assert np.ptp(variance) > 0.1


@each_model
def test_default_priors_follow_the_scale(model, x64):
    """A position means the same in any unit, and only the likelihood's Jacobian tells the densities apart."""
    small, large = joined(model), joined(model, 100 * Y)
    position = small.initial_position() + 0.01
    gap = fast(small, position) - fast(large, position)
    assert gap == pytest.approx(int(small.data.n) * np.log(100), rel=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("model", [*MODELS, gz.get_model("aparch-skewt"), gz.get_model("egarch-t")], ids=model_id)
def test_one_process_can_use_a_model_in_both_precisions(model):
    """JAX remembers the precision in which it first met a NumPy array, so no such constant may outlive a trace."""

    @jax.jit
    def figures(posterior, position):
        return posterior.fast_log_density(position), posterior.dynamics.long_run(posterior.constrain(position), {})

    for is_double, kind in ((False, np.float32), (True, np.float64)):
        with jax.enable_x64(is_double):
            assert figures.lower(joined(model), np.zeros(len(model.parameters))).out_info[0].dtype == kind


@pytest.mark.parametrize("name", ["garch-t", "gjr-mixture"])
@pytest.mark.parametrize("trouble", ["huge", "large", "small", "tiny", "outlier", "calm", "zeros"])
def test_the_blocked_likelihood_holds_at_the_extremes(name, trouble, x64):
    days = np.arange(len(Y))
    factor = {
        "huge": 1e40,
        "large": 1e6,  # this and the next are about the furthest that the long block serves
        "small": 1e-5,
        "tiny": 1e-40,
        "outlier": np.where(days == 200, 1e4, 1.0),
        "calm": np.where((days > 100) & (days < 400), 1e-7, 1.0),
        "zeros": np.where((days > 100) & (days < 400), 0.0, 1.0),
    }[trouble]
    model, y = gz.get_model(name), Y * factor
    params = params_of(model) | {"mu": 0.0, "omega": y.var() * (1e-14 if trouble in ("calm", "zeros") else 0.1)}
    both = likelihoods(model.posterior(y), params)
    assert np.isfinite(both[0])
    assert both[1] == pytest.approx(float(both[0]), rel=1e-9)


@jax.jit
def likelihoods(posterior, params):
    arguments = posterior.dynamics, params, posterior.data
    return likelihood.plain(*arguments), likelihood.blocked(*arguments, posterior.block)


def assert_auto_agrees(model, sampler, draws):
    options = {"regressors": measures_for(model, Y), "progress": False}
    other, auto = gz.fit(Y, model, sampler, chains=2, draws=draws, **options), gz.fit(Y, model, **options)
    assert "pareto_k" in auto.info, "auto fell back to NUTS, so it was not put to the test"
    assert_agree(auto.draws, other.draws)


# 500 days cannot tell three normals apart, and NUTS takes minutes over the ridges that this leaves.
# Two score-driven components are as slow for it unless the score is bounded.
SAMPLED = [model.replace(errors=gz.Normal()) if model.errors == gz.KNormalMixture(3) else model for model in MODELS]
SAMPLED = [model.replace(errors=gz.StudentT()) if model.variance == gz.ScoreDriven(2) else model for model in SAMPLED]
# ARMA's ridge is slow for it too, so that is tried once, with the cheapest equation.
SAMPLED = [model.replace(mean=gz.AR()) if model.variance == gz.ScoreDriven() else model for model in SAMPLED]


@pytest.mark.slow
@pytest.mark.parametrize("model", SAMPLED, ids=model_id)
def test_auto_agrees_with_nuts(model):
    assert_auto_agrees(model, gz.NUTS(warmup=500), 600)


@pytest.mark.slow
@pytest.mark.parametrize("model", [m for m in SAMPLED if isinstance(m.variance, gz.EGARCH | gz.QGARCH)], ids=model_id)
def test_auto_agrees_with_griddy(model):
    assert_auto_agrees(model, gz.Griddy(points=20, warmup=50), 250)
