"""A user's equation or mean may use any names, and need not be linear in anything."""

import numpy as np
import numpyro.distributions as dist
import pytest

import garchzoo as gz
from tests.fits import fit_with_draws
from tests.models import brute_force
from tests.models.parts import assert_agree

Y = gz.datasets.load("dem2gbp").to_numpy()[-1000:]
X = {"x": np.random.default_rng(0).exponential(size=len(Y))}
GARCH = {"mu": 0.01, "omega": 0.02, "alpha": 0.09, "beta": 0.81}
RENAMED = {"mu": 0.01, "a": 0.09, "b": 0.81, "w": 0.02}
TARGETED = {"mu": 0.01, "a": 0.09, "b": 0.81, "level": 0.2}


class Renamed(gz.Variance):
    """GARCH with no customary name and no role. `marked` says whether a and b are declared as weights."""

    constant = "w"

    def __init__(self, marked=True):
        self.marked = marked

    def parameters(self):
        return (
            gz.Parameter("a", dist.Uniform(0.0, 1.0), 0.1, low=0.0, weight=self.marked),
            gz.Parameter("b", dist.Uniform(0.0, 1.0), 0.75, low=0.0, weight=self.marked),
            gz.Parameter(self.constant, dist.Exponential(1.0), 0.1, low=0.0, units=2),
        )

    def step(self, params, h, u):
        return params["w"] + params["a"] * u**2 + params["b"] * h

    def persistence(self, params, errors):
        return params["a"] + params["b"]


class Targeted(Renamed):
    """GARCH in terms of its long-run variance, so that no parameter is an intercept."""

    constant = "level"

    def step(self, params, h, u):
        return params["level"] + params["a"] * (u**2 - params["level"]) + params["b"] * (h - params["level"])


class Squared(Renamed):
    """GARCH with alpha = a^2, so that persistence is not linear in a."""

    def step(self, params, h, u):
        return super().step({**params, "a": params["a"] ** 2}, h, u)

    def persistence(self, params, errors):
        return params["a"] ** 2 + params["b"]


@pytest.mark.parametrize(("equation", "params"), [(Renamed(), RENAMED), (Targeted(), TARGETED)], ids=["w", "none"])
def test_the_unconditional_start(equation, params):
    expected = gz.Model(start=0.2).log_likelihood(Y, GARCH)
    assert gz.Model(equation, start="unconditional").log_likelihood(Y, params) == pytest.approx(expected, rel=1e-12)


def test_regressors_add_to_an_intercept_of_any_name():
    own, usual = (gz.Model(e, variance_regressors="x", start="unconditional") for e in (Renamed(), gz.GARCH()))
    expected = usual.log_likelihood(Y, GARCH | {"variance_x": 0.03}, X)
    assert own.log_likelihood(Y, RENAMED | {"variance_x": 0.03}, X) == pytest.approx(expected, rel=1e-12)


def test_regressors_are_refused_where_there_is_no_intercept():
    with pytest.raises(gz.InputError, match='role="intercept"'):
        gz.Model(Targeted(), variance_regressors="x")


@pytest.mark.slow
@pytest.mark.parametrize(("equation", "params"), [(Renamed(), RENAMED), (Targeted(), TARGETED)], ids=["w", "none"])
def test_forecasts_and_derived_figures(equation, params):
    own, usual = fit_with_draws(Y, gz.Model(equation), **params), fit_with_draws(Y, gz.Model(), **GARCH)
    brute_force.assert_mean_of(usual.simulate(10, 100_000, seed=1).variance, own.forecast(10)["variance"], 100_000)
    row = own.derived().iloc[0]
    assert list(row[["persistence", "half_life", "strictly_stationary"]]) == pytest.approx(
        [0.9, np.log(0.5) / np.log(0.9), 1]
    )
    assert np.isnan(row["variance"])


@pytest.mark.slow
def test_a_fit_with_regressors_is_garchs():
    own, usual = (
        gz.fit(Y, gz.Model(equation, variance_regressors="x", prior_set="flat"), regressors=X, progress=False).draws
        for equation in (Renamed(), gz.GARCH())
    )
    assert_agree(own, usual | {"a": usual["alpha"], "b": usual["beta"], "w": usual["omega"]})


@pytest.mark.slow
def test_a_fit_with_no_intercept_is_that_of_brute_force():
    y = gz.Model().simulate(GARCH | {"alpha": 0.2, "beta": 0.55}, 1000).returns.to_numpy()

    def log_posterior(p):
        total, h = -p["level"] / y.var() - (p["mu"] - y.mean()) ** 2 / (2 * y.var()), y.var()
        for value in y:
            total, h = total - (np.log(h) + (value - p["mu"]) ** 2 / h) / 2, Targeted().step(p, h, value - p["mu"])
        return np.where((p["a"] > 0) & (p["b"] > 0) & (p["a"] + p["b"] < 1) & (p["level"] > 0), total, -np.inf)

    fit = gz.fit(y, gz.Model(Targeted(), prior_set="flat"), progress=False)
    brute_force.assert_is_the_posterior(fit, *brute_force.weighted_draws(log_posterior, fit))


AWKWARD = pytest.mark.parametrize(
    ("equation", "power"), [(Squared(), 2), (Renamed(marked=False), 1)], ids=["not linear", "not marked"]
)


@AWKWARD
def test_stationarity_allows_just_the_stationary_region(equation, power, x64):
    def is_allowed(b, stationary=True):
        posterior = gz.Model(equation, stationary=stationary).posterior(Y)
        return np.isfinite(posterior.log_prior(RENAMED | {"a": 0.5, "b": b}))

    limit = 1 - 0.5**power
    assert is_allowed(limit - 0.001)
    assert not is_allowed(limit + 0.001)
    assert is_allowed(limit + 0.001, stationary=False)


@pytest.mark.slow
@AWKWARD
def test_stationarity_binds_in_a_fit(equation, power):
    usual = gz.Model(gz.GARCH(), gz.StudentT(), priors={"alpha": dist.Beta(1 / power, 1.0)}, prior_set="flat")
    own, usual = (
        gz.fit(Y, m, progress=False).draws for m in (gz.Model(equation, gz.StudentT(), prior_set="flat"), usual)
    )
    own = own | {"alpha": own["a"] ** power, "beta": own["b"], "omega": own["w"]}
    assert 0.999 < (own["alpha"] + own["beta"]).max() < 1
    assert_agree(own | {"sum": own["alpha"] + own["beta"]}, usual | {"sum": usual["alpha"] + usual["beta"]})


class Folded(gz.AR):
    """y_t = mu + phi |y_(t-1)| + u_t. Its parent is linear, and it is not."""

    def mean(self, params, state):
        return params["mu"] + params["phi"] * abs(state[0][0])


def test_a_nonlinear_mean_is_forecast_rightly():
    rng, params = np.random.default_rng(0), GARCH | {"phi": 0.6}
    h, y, days = Y.var(), Y[-1], []
    for u in Y[1:] - 0.01 - 0.6 * np.abs(Y[:-1]):
        h = 0.02 + 0.09 * u**2 + 0.81 * h
    for _ in range(5):
        u = np.sqrt(h) * rng.normal(size=400_000)
        y, h = 0.01 + 0.6 * np.abs(y) + u, 0.02 + 0.09 * u**2 + 0.81 * h
        days.append(y)
    table = fit_with_draws(Y, gz.Model(mean=Folded()), **params).forecast(5, paths=100_000)
    brute_force.assert_forecasts(table, np.transpose(days), 100_000)
