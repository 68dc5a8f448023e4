"""Each fast path of a model gives what its `predict` and `update` give."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import garchzoo as gz
from garchzoo.models.data import Day
from garchzoo.models.likelihood import first_state
from garchzoo.models.simulation import draw_path
from tests.models import brute_force
from tests.models.parts import MODELS, model_id, typical

pytestmark = pytest.mark.usefixtures("x64")

Y = gz.datasets.load("sp500").to_numpy()[:200]
RICH = gz.Model(
    gz.GJR(shock_lags=2, variance_lags=2), gz.SkewT(), mean=gz.ARMA(2, 1), mean_regressors="a", variance_regressors="b"
)
each_model = pytest.mark.parametrize(
    "model", [RICH, *(pytest.param(model, marks=pytest.mark.slow) for model in MODELS)], ids=model_id
)
program = functools.partial(jax.jit, static_argnums=0)


def setting(model):
    """The dynamics, its parameters, its state after a large fall, and six days to come."""
    rng, dynamics = np.random.default_rng(0), model.dynamics
    x = {name: rng.exponential(size=len(Y)) for name in model.regressors}
    params = typical(dynamics)
    params |= {name: np.float64(0.3) for name in ("phi", "phi1", "theta", "mean_a", "variance_b") if name in params}
    state = after_a_fall(dynamics, params, model.posterior(Y, x or None).data)
    return dynamics, params, state, Day(np.linspace(-6, 4, 6), {name: values[:6] for name, values in x.items()})


@program
def after_a_fall(dynamics, params, data):
    return dynamics.update(params, first_state(dynamics, params, data), -4.0, data.scale.regressor_mean)


@program
def densities(dynamics, params, state, days):
    constant, powers, of, _ = dynamics.density_factors(params, 0.37)

    def both(day):
        term, factors = of(state, day)
        fast = constant + term + sum(power * jnp.log(factor) for power, factor in zip(powers, factors, strict=True))
        return fast, dynamics.predict(params, state, day.x).log_density(day.y)

    return jax.vmap(both)(days)


@program
def expectations(dynamics, params, state, days):
    return dynamics.expected_variances(params, state, days), dynamics.expected_returns(params, state, days)


@program
def futures(dynamics, params, state, days):
    state = dynamics.looking_ahead(state, len(days.y) + 1)  # or each of FIGARCH's paths would carry 1,000 lags
    return jax.vmap(lambda key: draw_path(dynamics, params, state, days, key))(
        jax.random.split(jax.random.key(0), 200_000)
    )


@each_model
def test_the_factors_give_the_density(model):
    fast, general = densities(*setting(model))
    assert np.asarray(fast) == pytest.approx(np.asarray(general), rel=1e-11)


@each_model
def test_exact_forecasts_are_the_means_of_simulated_ones(model):
    arguments = setting(model)
    variances, returns = jax.device_get(expectations(*arguments))
    assert model is not RICH or (variances is not None and returns is not None)
    assert returns is None or not isinstance(model.mean, gz.InMean)
    paths = jax.device_get(futures(*arguments))
    if variances is not None:
        brute_force.assert_mean_of(paths.variance, variances, np.inf)
    if returns is not None:
        (means, effects), first = returns, (paths.returns - paths.mean)[:, :1]
        brute_force.assert_mean_of(paths.mean, means, np.inf)
        brute_force.assert_mean_of((paths.returns - means) * first / paths.variance[:, :1], effects, np.inf)
