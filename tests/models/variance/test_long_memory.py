"""FIGARCH, component GARCH and IGARCH, against plain loops and other packages' figures."""

import jax
import numpy as np
import pytest
from scipy import signal, special, stats

import garchzoo as gz
from garchzoo.models import likelihood
from tests.fits import fit_with_draws
from tests.references import zoo_series, zoo_values

Y = gz.datasets.load("dem2gbp").to_numpy()[:1100]
PARAMS = {"mu": 0.02, "omega": 0.01, "phi": 0.2, "d": 0.45, "beta": 0.5}


def lag_weights(phi, d, beta):
    fractional = special.binom(d, np.arange(1001)) * (-1.0) ** np.arange(1001)
    return -signal.lfilter([1, -phi], [1, -beta], fractional)[1:]


def variances(params, u, before, ahead=0):
    """Each day's h, when the squares before the sample are `before` and those `ahead` of it are as expected."""
    weights = lag_weights(params.get("phi_h", params["phi"]), params["d"], params["beta"])
    squares, h = [before] * 1000, []
    for day in range(len(u) + ahead):
        h.append(params["omega"] / (1 - params["beta"]) + weights @ squares[:-1001:-1])
        squares.append(u[day] ** 2 if day < len(u) else h[-1])
    return np.array(h)


def test_figarch_is_the_sum_over_its_lags(x64):
    """The sample is longer than the lags and than one stretch. The mean has a state, and a phi of its own."""
    y = np.resize(Y, gz.FIGARCH.days_at_once + 100)
    params = PARAMS | {"phi": 0.1, "phi_h": 0.2}
    u = y[1:] - 0.02 - 0.1 * y[:-1]
    h = variances(params, u, 0.4, ahead=40)
    model = gz.Model(gz.FIGARCH(), mean=gz.AR(1), start=h[0])
    expected = stats.norm.logpdf(u, scale=np.sqrt(h[:-40])).sum()
    assert model.log_likelihood(y, params) == pytest.approx(expected, rel=1e-11)
    assert jax.jit(lambda p: p.fast_filter(params)[1])(model.posterior(y)) == pytest.approx(expected, rel=1e-11)
    fit = fit_with_draws(y, model, **params)
    assert fit.volatility()["variance"].to_numpy()[1:] == pytest.approx(h[:-40], rel=1e-10)
    assert fit.forecast(40, paths=100)["variance"].to_numpy() == pytest.approx(h[-40:], rel=1e-10)
    scores = fit_with_draws(y[:-20], model, **params).score(y[-20:])
    assert scores["variance"].to_numpy() == pytest.approx(h[-60:-40], rel=1e-10)


def test_figarch_goes_day_by_day_where_the_mean_waits_on_the_variance():
    model, y = gz.Model(gz.FIGARCH(), mean=gz.InMean()), Y[:100]
    expected = gz.Model(gz.FIGARCH()).log_likelihood(y, PARAMS)
    assert model.log_likelihood(y, PARAMS | {"kappa": 0.0}) == pytest.approx(expected, rel=1e-11)
    assert abs(model.log_likelihood(y, PARAMS | {"kappa": 0.3}) - expected) > 1


def test_figarch_rests_at_its_resting_variance(x64):
    level = 0.02 / (1 - lag_weights(0.2, 0.45, 0.5).sum())
    fit = fit_with_draws(0.02 + np.sqrt(level) * (-1.0) ** np.arange(20), "figarch-normal", **PARAMS)
    assert fit.volatility()["variance"].to_numpy() == pytest.approx(level)
    assert fit.derived()["variance"].iloc[0] == pytest.approx(level)


@pytest.mark.external
@pytest.mark.parametrize("number", range(4))
def test_the_figarch_of_arch(number):
    theirs = [each for each in zoo_values()["arch"]["fits"] if each["model"] == "figarch"][number]
    y, params = zoo_series(theirs["data"]).iloc[:, -1].to_numpy(), theirs["params"]
    model = gz.get_model("figarch-t" if "nu" in params else "figarch-normal").replace(start=theirs["h_first"])
    assert model.log_likelihood(y, params) == pytest.approx(theirs["loglik"], abs=1e-7)
    found = fit_with_draws(y[:-1], model, **params).score([y[-1], 0.0])["variance"]
    assert found.tolist() == pytest.approx([theirs["h_last"], theirs["h_next"]], rel=1e-10)


@pytest.mark.external
def test_the_component_garch_of_rugarch(x64):
    """It starts q at its long-run level, and h that much above the mean square. Its skewness c is converted."""
    theirs = zoo_values()["component"]
    y, params = zoo_series("nasdaq")["nasdaqret"].to_numpy(), dict(theirs["params"])
    params["skew"] = (params["xi"] ** 2 - 1) / (params["xi"] ** 2 + 1)
    dynamics, q = gz.Model(gz.ComponentGARCH(), gz.SkewT(), mean=gz.ZeroMean()).dynamics, 0.008419 / (1 - 0.995956)
    first = dynamics.init(params, gz.Model().posterior(y).data)._replace(variance=(q, q + np.square(y).mean()))

    def step(state, today):
        return dynamics.update(params, state, today, {}), dynamics.predict(params, state, {}).log_density(today)

    terms = jax.lax.scan(step, likelihood.as_floats(first), y)[1]
    assert terms.sum() == pytest.approx(-5629.850521, abs=1e-6)
    assert terms[1:].sum() + step(first, 0.0)[1] == pytest.approx(theirs["loglik"], abs=1e-3)


@pytest.mark.parametrize(
    ("name", "params", "like_garch"),
    [
        ("igarch", {"omega": 0.01, "alpha": 0.1}, {"omega": 0.01, "alpha": 0.1, "beta": 0.9}),
        ("nagarch", {"omega": 0.1, "alpha": 0.1, "gamma": 0, "beta": 0.8}, {"omega": 0.1, "alpha": 0.1, "beta": 0.8}),
        (
            "cgarch",
            {"omega": 0.1, "alpha": 0, "beta": 0.5, "rho": 0.9, "phi": 0.1},
            {"omega": 0.1, "alpha": 0.1, "beta": 0.8},
        ),
    ],
)
def test_each_has_garch_as_a_case(name, params, like_garch):
    expected = gz.Model().log_likelihood(Y, {"mu": 0.1, **like_garch})
    assert gz.get_model(f"{name}-normal").log_likelihood(Y, {"mu": 0.1, **params}) == pytest.approx(expected, rel=1e-11)


def test_a_fall_raises_nagarchs_variance_more_than_a_rise():
    fit = fit_with_draws([2.0, -2.0] * 5, "nagarch-normal", mu=0, omega=0.1, alpha=0.1, gamma=0.5, beta=0.8)
    assert fit.news_impact([-3.0, 3.0])["variance"].tolist() == pytest.approx([0.1 + 1.6 + 3.2, 0.1 + 0.4 + 3.2])


def test_igarch_is_not_bound_by_stationarity_and_simulates_with_no_start(x64):
    model, params = gz.get_model("igarch-normal"), {"mu": 0.0, "omega": 0.02, "alpha": 0.1}
    assert np.isfinite(model.posterior(Y).log_prior(params))
    assert model.simulate(params, 10)["variance"][0] == pytest.approx(2.0)


def test_a_name_that_another_part_has_taken_gets_a_suffix():
    model = gz.Model(gz.ComponentGARCH(), gz.NormalMixture(), mean=gz.AR(1))
    assert model.parameters == ("mu", "phi", "omega", "alpha", "beta", "rho_h", "phi_h", "rho", "lam")
    assert model.prior_set == "learned"
