"""Regressors enter on the right day, and are never ignored."""

import jax
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import garchzoo as gz

Y = gz.datasets.load("sp500").iloc[:200]
X = pd.DataFrame(np.random.default_rng(0).exponential(size=(200, 2)), Y.index, ["a", "b"])
MODEL = gz.Model(mean=gz.ARMA(1, 1), mean_regressors="a", variance_regressors="b", start=0.5)
PARAMS = dict(zip(MODEL.parameters, [0.02, 0.3, -0.2, 0.1, 0.05, 0.1, 0.7, 0.08], strict=True))


def by_hand(y, x):
    """Each day's residual and variance, from the second day on."""
    mu, phi, theta, on_mean, omega, alpha, beta, on_variance = PARAMS.values()
    u, h = [0.0], [np.nan]
    for t in range(1, len(y)):
        h.append(0.5 if t == 1 else omega + on_variance * x.b.iloc[t] + alpha * u[-1] ** 2 + beta * h[-1])
        u.append(y[t] - mu - phi * y[t - 1] - theta * u[-1] - on_mean * x.a.iloc[t])
    return np.array(u[1:]), np.array(h[1:])


def test_the_likelihood_is_that_of_a_plain_loop(x64):
    u, h = by_hand(Y.to_numpy(), X)
    expected, posterior = stats.norm.logpdf(u, scale=h**0.5).sum(), MODEL.posterior(Y, X)
    assert MODEL.log_likelihood(Y, PARAMS, X) == pytest.approx(expected, rel=1e-12)
    assert jax.jit(lambda p: p.fast_log_joint(PARAMS) - p.log_prior(PARAMS))(posterior) == pytest.approx(expected)


def test_simulation_uses_them_on_the_same_days():
    path = MODEL.simulate(PARAMS, 199, regressors=X.iloc[1:])
    _, h = by_hand(np.r_[0.02 / 0.7, path.returns], X)
    assert path.variance.to_numpy() == pytest.approx(h)
    assert path.index.equals(X.index[1:])


@pytest.mark.parametrize(("equation", "move"), [(gz.GARCH(), 0.0), (gz.EGARCH(), 50.0)], ids=repr)
def test_their_priors_follow_their_units(equation, move, x64):
    model = gz.Model(equation, mean_regressors="a", variance_regressors="b")
    density = jax.jit(lambda posterior: posterior.log_density(np.full(len(model.parameters), 0.05)))
    moved = 1000 * (X + np.array([50.0, move]))
    assert density(model.posterior(Y, moved)) == pytest.approx(float(density(model.posterior(Y, X))), rel=1e-9)


@pytest.mark.parametrize(
    ("regressors", "message"),
    [
        (None, "Pass their values"),
        (X[["a"]], "needs the regressors"),
        (X.assign(c=X.a**2), "makes no use"),
        (X.iloc[1:], "199 values where 200"),
        (X.shift(1, freq="D"), "not on the returns' index"),
        (X.iloc[::-1], "not on the returns' index"),
        (X.shift(1), "NaN at position 0"),
        (X.assign(a=3.0), "constant"),
        (X.assign(b=X.b - 1), "negative values"),
        (X.assign(a="text"), "not a number"),
        (X.to_numpy(), "must be a DataFrame"),
    ],
)
def test_bad_regressors_are_refused(regressors, message):
    with pytest.raises(gz.InputError, match=message):
        MODEL.posterior(Y, regressors)


def test_collinear_regressors_are_refused():
    with pytest.raises(gz.InputError, match="linear combination"):
        gz.Model(mean_regressors=["a", "b"]).posterior(Y, X.assign(b=1 - 2 * X.a))


def test_a_model_without_regressors_refuses_them():
    with pytest.raises(gz.InputError, match="makes no use"):
        gz.Model().posterior(Y, X)
