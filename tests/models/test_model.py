"""A model's own checks, its starts, its priors and its simulations."""

import math
import pickle

import jax
import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import stats

import garchzoo as gz
from garchzoo.catalog import COMBINED
from garchzoo.runtime.powers import fast_log, safe_power

Y = gz.datasets.load("dem2gbp").to_numpy()[:200]
PARAMS = {"mu": 0.1, "omega": 0.05, "alpha": 0.1, "beta": 0.8}
log_prior = jax.jit(lambda posterior, params: posterior.log_prior(params))


def test_all_45_names_exist():
    assert len({(gz.get_model(name).variance, gz.get_model(name).errors) for name in COMBINED}) == 70


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"variance": gz.GARCH}, "must be a part"),
        ({"errors": "t"}, "must be a part"),
        ({"priors": {"alpah": dist.Uniform(0, 1)}}, "Did you mean 'alpha'"),
        ({"priors": {"alpha": 0.1}}, "NumPyro distribution"),
        ({"priors": {"alpha": stats.uniform()}}, "NumPyro distribution"),
        ({"priors": {"alpha": dist.Poisson(1.0)}}, "continuous"),
        ({"priors": {"alpha": dist.Uniform(np.zeros(2), 1)}}, "scalar"),
        ({"priors": {"alpha": dist.Uniform(-2, -1)}}, "outside"),
        ({"priors": {"omega": dist.Normal(-5, 1)}}, "outside"),
        ({"priors": {("alpha", "beta"): dist.Dirichlet(np.ones(2))}}, "joint prior"),
        ({"priors": {"alpha": dist.Uniform(), ("alpha", "beta"): dist.Uniform()}}, "two priors"),
        ({"priors": [dist.Uniform()]}, "priors must be a dict"),
        ({"errors": gz.StudentT(), "priors": {"nu": gz.priors.flat(2)}}, "Theorem 1"),
        ({"errors": gz.SkewT(), "priors": {"nu": gz.priors.flat(2)}}, "Theorem 1"),
        ({"errors": gz.GED(), "priors": {"nu": gz.priors.flat(1)}}, "no posterior"),
        ({"start": "backcast"}, "Unknown start"),
        ({"start": -1.0}, "positive variance"),
        ({"start": "unconditional", "stationary": False}, "needs stationary"),
        ({"start": "omega", "variance": gz.EGARCH()}, "past of zeros"),
        ({"stationary": "no"}, "True or False"),
        ({"mean_regressors": ["x", "x"]}, "names repeat"),
        ({"mean_regressors": np.ones((200, 1))}, "names of columns"),
    ],
)
def test_a_bad_model_is_refused(arguments, message):
    with pytest.raises(gz.InputError, match=message):
        gz.Model(**arguments)


@pytest.mark.parametrize(
    "build",
    [
        lambda: gz.ARCH(0),
        lambda: gz.GARCH(variance_lags=1.5),
        lambda: gz.AR(-1),
        lambda: gz.KNormalMixture(1),
        lambda: gz.priors.flat(1, 0),
        lambda: gz.priors.exponential(-1),
        lambda: gz.priors.half_cauchy(0),
        lambda: gz.priors.inverse_square(0),
    ],
)
def test_a_bad_part_or_prior_is_refused(build):
    with pytest.raises(gz.InputError):
        build()


@pytest.mark.parametrize(
    ("constraint", "message"),
    [
        (lambda p: 0 < p["alpha"] < 0.5, "traceable"),
        (lambda p: p["delta"] < 1, "delta"),
        (lambda p: p["alpha"] + p["beta"], "one truth value"),
    ],
)
def test_a_bad_constraint_is_refused(constraint, message):
    with pytest.raises(gz.InputError, match=message):
        gz.Model(constraint=constraint).posterior(Y)


def test_a_constraint_is_read_afresh_for_each_posterior(x64):
    limit = [0.9]
    model = gz.Model(constraint=lambda p: p["beta"] < limit[0])
    assert np.isfinite(log_prior(model.posterior(Y), PARAMS))
    limit[0] = 0.7
    assert log_prior(model.posterior(Y), PARAMS) == -np.inf


def test_the_prior_is_the_product_of_defaults_and_given_ones(x64):
    joint = dist.MultivariateNormal(np.array([0.1, 0.7]), np.array([[0.01, -0.005], [-0.005, 0.04]]))
    posterior = gz.Model(priors={("alpha", "beta"): joint}, prior_set="flat").posterior(Y)
    expected = (
        stats.norm.logpdf(0.1, Y.mean(), Y.std())
        + stats.expon.logpdf(0.05, scale=Y.var())
        + stats.multivariate_normal.logpdf([0.1, 0.8], joint.loc, joint.covariance_matrix)
    )
    assert log_prior(posterior, PARAMS) == pytest.approx(expected)
    assert log_prior(posterior, PARAMS | {"beta": 0.91}) == -np.inf


def test_stationarity_counts_the_skew(x64):
    """A long left tail puts more than half of the variance on the falls."""
    posterior = gz.get_model("gjr-skewt").posterior(Y)
    params = PARAMS | {"alpha": 0.01, "gamma": 0.36, "nu": 5.0}
    assert np.isfinite(log_prior(posterior, params | {"skew": 0.0}))
    assert log_prior(posterior, params | {"skew": -0.3}) == -np.inf


def test_an_arma_mean_is_stationary_and_invertible():
    for a, b, c in np.random.default_rng(0).uniform(-1.5, 1.5, (100, 3)):
        inside = (np.abs(np.roots([1, -a, -b, -c])) < 1).all()
        assert gz.AR(3).admits({"phi1": a, "phi2": b, "phi3": c}) == inside
        assert gz.ARMA(0, 3).admits({"theta1": -a, "theta2": -b, "theta3": -c}) == inside


@pytest.mark.parametrize(
    ("start", "h"),
    [
        ("sample", Y.var()),
        ("omega", 0.05),
        ("unconditional", 0.5),
        ("presample", 0.05 + 0.9 * np.mean((Y - 0.1) ** 2)),
        (2, 2.0),
    ],
)
def test_starts(start, h):
    expected = 0.0
    for u in Y - 0.1:
        expected -= (math.log(2 * math.pi * h) + u**2 / h) / 2
        h = 0.05 + 0.1 * u**2 + 0.8 * h
    assert gz.Model(start=start).log_likelihood(Y, PARAMS) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"nu": 5.0}, "Unknown parameter"),
        ({"omega": -1.0}, "omega must be"),
        ({"mu": np.nan}, "mu must be"),
        ({"mu": "zero"}, "mu must be"),
        ({"mu": [0.0, 1.0]}, "mu must be"),
        ({"beta": 0.95}, "no level to start from"),
    ],
)
def test_bad_values_are_refused(change, message):
    with pytest.raises(gz.InputError, match=message):
        gz.Model().simulate(PARAMS | change, 100)


@pytest.mark.parametrize(
    ("model", "change", "message"),
    [
        (gz.Model(mean=gz.AR(1)), {"phi": 1.0}, "not stationary"),
        (gz.Model(errors=gz.StudentT()), {"nu": 2.0}, "edge of its range"),
        (gz.Model(start=1.0), {"beta": 1e3}, "overflows"),
    ],
)
def test_a_simulation_that_makes_no_sense_is_refused(model, change, message):
    with pytest.raises(gz.InputError, match=message):
        model.simulate(PARAMS | change, 200)


def test_simulations_follow_the_seed_and_the_law():
    first, again, other = (gz.Model().simulate(PARAMS, 20_000, seed=seed) for seed in (1, 1, 2))
    assert first.equals(again)
    assert not first.equals(other)
    assert first.variance[0] == pytest.approx(0.5)
    assert stats.kstest((first.returns - 0.1) / first.variance**0.5, "norm").pvalue > 1e-4


def test_a_model_survives_pickling():
    model = gz.Model(gz.GJR(shock_lags=2), gz.KNormalMixture(3), priors={"mu": dist.Normal(0.0, 1.0)})
    assert repr(pickle.loads(pickle.dumps(model))) == repr(model)


def test_the_fast_log_is_exact_to_rounding(x64):
    x = np.exp(np.random.default_rng(0).normal(size=(3, 10_000)) * [[1e-4], [1], [150]])
    assert np.abs(jax.jit(fast_log)(x) / np.log(x) - 1).max() < 1e-15


def test_a_power_has_the_right_second_derivative_inside_a_scan(x64):
    def twice(x):
        return jax.lax.scan(lambda x, _: (safe_power(x, 1.5), None), x, length=2)[0]

    assert jax.jit(jax.hessian(twice))(3.0) == pytest.approx(2.25 * 1.25 * 3**0.25)
